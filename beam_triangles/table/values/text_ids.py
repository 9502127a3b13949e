"""Decides what the ids cut from a file mean: integers, text, or a mistake."""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles import id_arrays
from beam_triangles.errors import printable
from beam_triangles.kernels import numbers
from beam_triangles.kernels.compiler import Array
from beam_triangles.sources.log import BadRecord, Cause, ReadLog
from beam_triangles.sources.text.refusals import is_number
from beam_triangles.table.schema import IdRule, PartSchema

_FLOAT_REMARK = "{} is read as an integer, like others of its kind; --ids text keeps them as typed"
_TEXT_REMARK = "{} is not a plain 64-bit integer, so all ids are read as text"
_MISSING = r"an id is missing: \N is the null of Hive and MySQL"
_UNLIKE_A_NAME = r"[ \t,;|]|^[-+.0-9eE]*[0-9]$"


def rule_for(ids: Sequence[str]) -> IdRule:
    """Choose by a text file's first ids: numbers if most are, and none has a fraction."""
    found = [id_ for id_ in ids if is_number(id_)]
    are_whole = all(re.fullmatch(r"[^.]*(\.0*)?|.*[eE][-+].*", id_) for id_ in found)
    return IdRule.NUMBERS if are_whole and 2 * len(found) >= len(ids) else IdRule.NAMES


class IdReading:
    """Judges the ids of some rows, which come two to a row as text or a dictionary of it."""

    def __init__(self, texts: pa.Array, schema: PartSchema) -> None:
        words, places = texts, None
        if pa.types.is_dictionary(texts.type):
            words, places = texts.dictionary, texts.indices.to_numpy()
        self._words, self._places, self._schema, self._rule = words, places, schema, schema.ids
        read = numbers.read_numbers(*id_arrays.to_arrays(words))
        self._spellings, self._values, self._negatives = (
            part if places is None else part[places] for part in read
        )
        accepted = [numbers.PLAIN]
        if schema.ids in (IdRule.NUMBERS, IdRule.INTEGER):
            accepted.append(numbers.WHOLE_FLOAT)
        if schema.ids is IdRule.INTEGER:
            accepted.append(numbers.PADDED)
        self._is_integer = np.isin(np.arange(numbers.MISSING + 1), accepted)[self._spellings]
        self._refused = self._spellings == numbers.MISSING
        if schema.ids is IdRule.INTEGER:
            self._refused = ~self._is_integer
        elif schema.ids is not IdRule.TEXT:
            self._refused |= self._spellings == numbers.INEXACT_FLOAT
        self._nodes = schema.declared_nodes if schema.dialect.has_indices else None
        if self._nodes is not None:
            self._refused |= (self._values < self._nodes.start) | (self._values >= self._nodes.stop)

    @cached_property
    def _texts(self) -> pa.Array:
        return self._words if self._places is None else self._words.take(self._places)

    @property
    def integer_rows(self) -> Array:
        return self._is_integer[::2] & self._is_integer[1::2]

    @property
    def refused_rows(self) -> Array:
        return self._refused[::2] | self._refused[1::2]

    @property
    def rows_beyond_doubt(self) -> Array:
        """Flag the rows that, if they are short, can only lack something after their ids."""
        if self._rule is not IdRule.NAMES or not self._schema.dialect.numbers_follow:
            return self.integer_rows
        is_no_name = np.array(pc.match_substring_regex(self._texts, _UNLIKE_A_NAME))
        return self.integer_rows | ~(is_no_name[::2] | is_no_name[1::2])

    def bad_record(self, row: int, line: int, text: bytes) -> BadRecord:
        """Say why a row is among the refused ones."""
        place = 2 * row + (not self._refused[2 * row])
        if self._spellings[place] == numbers.MISSING:
            return BadRecord(line, _MISSING, text, cause=Cause.NO_ID)
        return BadRecord(line, self._why_refused(place), text)

    def _why_refused(self, place: int) -> str:
        id_ = printable(self._texts[place].as_py(), 60)
        if self._is_integer[place] and self._nodes is not None:
            return f"{id_} is outside the declared 1 to {len(self._nodes)}"
        if self._spellings[place] == numbers.INEXACT_FLOAT:
            return (
                f"{id_} is a rounded or fractional number, not an id (export the ids in full, "
                "or add --ids text)"
            )
        return f"{id_} is not a 64-bit integer"

    def ids(self, good_rows: Array, lines: Array, log: ReadLog) -> pa.Array:
        """Return the ids of the good rows, as integers if all of them are."""
        good = np.repeat(good_rows, 2)
        floats = good & self._is_integer & (self._spellings == numbers.WHOLE_FLOAT)
        if self._rule is IdRule.NUMBERS:
            # Where each column has ids of its own, text in one does not change the other.
            makes_all_text = good & ~self._is_integer & (not self._schema.is_two_mode)
            for remark, places in ((_FLOAT_REMARK, floats), (_TEXT_REMARK, makes_all_text)):
                if places.any():
                    place = int(places.argmax())
                    log.remark(remark, int(lines[place // 2]), self._texts[place].as_py())
        if self._rule is not IdRule.TEXT and self._is_integer[good].all():
            values, negatives = self._values[good], self._negatives[good]
            past_signed = (values.view(np.int64) < 0) & ~negatives
            if not past_signed.any():
                return pa.array(values.view(np.int64))
            if not negatives.any():
                return pa.array(values)
        texts = self._texts
        reformatted = good & self._is_integer & (self._spellings != numbers.PLAIN)
        if reformatted.any():
            signed = pa.array(self._values.view(np.int64)).cast(texts.type)
            unsigned = pa.array(self._values).cast(texts.type)
            texts = pc.if_else(reformatted, pc.if_else(self._negatives, signed, unsigned), texts)
        return texts if good.all() else texts.filter(good)
