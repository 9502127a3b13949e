"""Writes batches of rows as one CSV or Parquet shard."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from beam_triangles import files
from beam_triangles.sinks.sink import Receipt

# Ids that already start with apostrophes get one more, so that no two ids become one.
_FORMULA_START = r"('*\s*[=+\-@\t\r])"
_NEGATIVE_NUMBER = r"^-[0-9]+$"


class Shard:
    def __init__(
        self, receipt: Receipt, schema: pa.Schema, file_format: str, verbatim: bool
    ) -> None:
        self._receipt, self.path, self.rows = receipt, receipt.address, 0
        self._guards_formulas = file_format == "csv" and not verbatim
        self._writer: Any
        with files.writing(self.path):
            self._stream = files.create(self.path)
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

    def close(self) -> Receipt:
        with files.writing(self.path):
            self._writer.close()
            self._stream.close()
        return self._receipt


def _as_plain_text(column: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run."""
    if not (pa.types.is_large_string(column.type) or pa.types.is_string(column.type)):
        return column
    risky = pc.match_substring_regex(column, f"^{_FORMULA_START}")
    if not pc.any(risky).as_py():
        return column
    guarded = pc.replace_substring_regex(column, f"^{_FORMULA_START}", r"'\1", max_replacements=1)
    return pc.if_else(pc.match_substring_regex(column, _NEGATIVE_NUMBER), column, guarded)


def without_formula_guards(texts: pa.ChunkedArray) -> pa.ChunkedArray:
    """Remove the apostrophes that a CSV shard puts before text that looks like a formula."""
    return pc.replace_substring_regex(texts, f"^'{_FORMULA_START}", r"\1", max_replacements=1)
