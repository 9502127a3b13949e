"""Writes batches of rows as one CSV or Parquet shard."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from beam_triangles import files
from beam_triangles.blocks.dictionary import encode
from beam_triangles.blocks.ids import TEXT
from beam_triangles.settings import Settings
from beam_triangles.settings.declarations import GROUP, ID

_BYTES_PER_ROW_IN_FLIGHT = 1024
# Ids that already start with apostrophes get one more, so that no two ids become one.
_FORMULA = r"^('*\s*[=+\-@\t\r])"
_NEGATIVE_NUMBER = r"^-[0-9]+$"


def batch_rows(budget: int) -> int:
    return max(min(budget, 256 << 20) // _BYTES_PER_ROW_IN_FLIGHT, 1 << 10)


class Shard:
    def __init__(self, path: str, schema: pa.Schema, file_format: str, verbatim: bool) -> None:
        self.path, self.rows = path, 0
        self._guards_formulas = file_format == "csv" and not verbatim
        self._writer: Any
        with files.writing(path):
            self._stream = files.create(path)
            if file_format == "parquet":
                self._writer = pyarrow.parquet.ParquetWriter(self._stream, schema)
            else:
                self._stream.write(f"{','.join(schema.names)}\n".encode())
                options = pyarrow.csv.WriteOptions(include_header=False, batch_size=1 << 15)
                self._writer = pyarrow.csv.CSVWriter(self._stream, schema, write_options=options)

    def write(self, table: pa.Table) -> None:
        if self._guards_formulas:
            table = pa.table([_as_plain_text(c) for c in table.columns], schema=table.schema)
        with files.writing(self.path):
            self._writer.write_table(table)
        self.rows += len(table)

    def close(self) -> None:
        with files.writing(self.path):
            self._writer.close()
            self._stream.close()


def _as_plain_text(column: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run."""
    if not (pa.types.is_large_string(column.type) or pa.types.is_string(column.type)):
        return column
    risky = pc.match_substring_regex(column, _FORMULA)
    if not pc.any(risky).as_py():
        return column
    guarded = pc.replace_substring_regex(column, _FORMULA, r"'\1", max_replacements=1)
    return pc.if_else(pc.match_substring_regex(column, _NEGATIVE_NUMBER), column, guarded)


def schema_of(settings: Settings, id_type: str, group_type: str = "") -> pa.Schema:
    types = {ID: id_type, GROUP: TEXT if settings.every or not group_type else group_type}
    columns = settings.declaration.columns
    return pa.schema({name: types.get(kind, kind) for name, kind in columns.items()})


def spell_groups(groups: pa.Array, every: str | None) -> pa.Array:
    """Periods travel as their start in hours since 1970, and are written as ISO 8601 has it."""
    if not every:
        return groups
    places, distinct = encode(groups)
    starts = distinct.to_numpy().astype("datetime64[h]")
    spelled = np.datetime_as_string(starts, "s" if every == "hour" else "D", timezone="UTC")
    return pa.array(spelled.tolist(), TEXT).take(places)
