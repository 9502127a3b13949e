"""The base of the public transforms, each of which is a dataclass of its keywords."""

import dataclasses
import difflib
import inspect
from dataclasses import dataclass

import apache_beam as beam
from typing_extensions import Self

from beam_triangles.errors import UsageError, printable


@dataclass(eq=False, repr=False)
class KeywordTransform(beam.PTransform):
    def __new__(cls, *_: object, **options: object) -> Self:
        """An unknown keyword is a UsageError, as any other wrong option is."""
        parameters = inspect.signature(cls.__init__).parameters
        if all(each.kind is not each.VAR_KEYWORD for each in parameters.values()):
            known = list(parameters)[1:]
            for name in options.keys() - known:
                nearest = [f"did you mean {n}? " for n in difflib.get_close_matches(name, known, 1)]
                raise UsageError(
                    f"{cls.__name__} has no option '{printable(name)}': "
                    f"{''.join(nearest)}it takes {', '.join(known)}"
                )
        return object.__new__(cls)

    def __post_init__(self) -> None:
        super().__init__()

    def _given(self) -> dict[str, object]:
        """The keywords that differ from their defaults."""
        values = ((field, getattr(self, field.name)) for field in dataclasses.fields(self))
        return {
            field.name: value
            for field, value in values
            if value is not None and (field.default is None or value != field.default)
        }
