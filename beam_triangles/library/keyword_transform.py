"""Defines the base of the public transforms. Each also has a first base from `keywords`."""

import difflib
import inspect

import apache_beam as beam
from typing_extensions import Self

from beam_triangles.errors import UsageError, printable


class KeywordTransform(beam.PTransform):
    __signature__: inspect.Signature

    def __init_subclass__(cls) -> None:
        """Set the signature, or `help` on Python 3.10 would show the arguments of `__new__`."""
        super().__init_subclass__()
        _, *parameters = inspect.signature(cls.__init__).parameters.values()
        cls.__signature__ = inspect.Signature(parameters)

    def __new__(cls, *_: object, **options: object) -> Self:
        """Refuse an unknown keyword with a UsageError, like any other wrong option."""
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
