"""The base of the public transforms, each of which has a class of `keywords` as its first base."""

import difflib
import inspect

import apache_beam as beam
from typing_extensions import Self

from beam_triangles.errors import UsageError, printable


class KeywordTransform(beam.PTransform):
    __signature__: inspect.Signature

    def __init_subclass__(cls) -> None:
        """Else on Python 3.10 `help` would show the arguments of `__new__`."""
        super().__init_subclass__()
        _, *parameters = inspect.signature(cls.__init__).parameters.values()
        cls.__signature__ = inspect.Signature(parameters)

    def __new__(cls, *_: object, **options: object) -> Self:
        """An unknown keyword is a UsageError, as any other wrong option is."""
        _self, *parameters = inspect.signature(cls.__init__).parameters.values()
        if all(each.kind is not each.VAR_KEYWORD for each in parameters):
            known = [each.name for each in parameters]
            for name in options.keys() - known:
                nearest = [f"did you mean {n}? " for n in difflib.get_close_matches(name, known, 1)]
                raise UsageError(
                    f"{cls.__name__} has no option '{printable(name)}': "
                    f"{''.join(nearest)}it takes {', '.join(known)}"
                )
        return object.__new__(cls)
