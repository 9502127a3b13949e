"""Reads an SQLite database's only table, or its table of edges. It never writes to the file."""

import contextlib
import os
import sqlite3
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import pyarrow as pa

from beam_triangles.errors import InputError, printable
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources import typed
from beam_triangles.sources.batches import TypedRows
from beam_triangles.sources.containers import damaged, open_content
from beam_triangles.sources.formats import SQLITE_LOGS
from beam_triangles.sources.log import ReadLog
from beam_triangles.sources.part import Part
from beam_triangles.sources.python_values import column_of, column_of_ids, field_of
from beam_triangles.sources.sample import SAMPLE_ROWS
from beam_triangles.sources.source import Inspection, Split
from beam_triangles.sources.typed import NAMES_OF_EDGES

_BATCH_ROWS = 1 << 15
# A view or a virtual table would run code that the file chooses.
_TABLES = (
    "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0 "
    r"AND name NOT LIKE 'sqlite\_%' ESCAPE '\'"
)


def inspect(part: Part, options: ReadOptions) -> Inspection:
    with _opened(part) as database:
        name = _table_of_edges(part, database)
        (rows,) = database.execute(f"SELECT count(*) FROM {_quoted(name)}").fetchone()
        cursor = database.execute(f"SELECT * FROM {_quoted(name)} LIMIT {8 * SAMPLE_ROWS}")
        sample = _as_table(cursor.fetchall(), [column for column, *_ in cursor.description])
    title = printable(f"SQLite, table {name}")
    dialect = typed.table_dialect("sqlite", title, rows, details=name)
    sample_of = typed.columns_in(sample)
    return typed.inspect_table(part, dialect, sample.schema, sample_of, types_are_guessed=True)


def read(split: Split, log: ReadLog) -> Iterator[TypedRows]:
    dialect, names = split.dialect, typed.wanted_names(split)
    table: str = dialect.details
    endpoints = typed.endpoint_names(split)
    with _opened(split.part) as database:
        # With an index, the rows would come in another order than that of their numbers.
        query = f"SELECT {', '.join(map(_quoted, names))} FROM {_quoted(table)} NOT INDEXED"
        cursor = database.execute(query)
        while rows := cursor.fetchmany(_BATCH_ROWS):
            log.note_progress(log.lines + len(rows), dialect.estimated_records)
            yield from typed.read_table(split, log, [_as_table(rows, names, endpoints)])


@contextlib.contextmanager
def _opened(part: Part) -> Iterator[sqlite3.Connection]:
    """Open a database, if possible as immutable, so that SQLite makes no files beside it."""
    path = Path(part.path).resolve()
    is_in_use = any(os.path.exists(f"{path}{ending}") for ending in SQLITE_LOGS)
    address = f"{path.as_uri()}?mode=ro{'' if is_in_use else '&immutable=1'}"
    with open_content(part) as content:
        try:
            with contextlib.closing(sqlite3.connect(address, uri=True)) as database:
                database.text_factory = lambda raw: raw.decode(errors="backslashreplace")
                database.execute("PRAGMA trusted_schema = OFF")
                yield database
        except sqlite3.OperationalError as error:
            raise InputError(f"cannot read {part.name}: {printable(str(error))}") from None
        except sqlite3.Error as error:
            raise damaged(part, printable(str(error))) from None
        content.stream.read(1)  # This fails if the file has changed.


def _table_of_edges(part: Part, database: sqlite3.Connection) -> str:
    names = [name for (name,) in database.execute(_TABLES).fetchall()]
    if not names:
        raise InputError(f"{part.name} is an SQLite database with no table")
    filled = [n for n in names if database.execute(f"SELECT 1 FROM {_quoted(n)}").fetchone()]
    named = [name for name in names if name.lower() in NAMES_OF_EDGES]
    if len(filled) > 1 and len(named) != 1:
        raise InputError(
            f"{part.name} has several tables ({printable(', '.join(filled))}): "
            "name one of them edges, or export it as CSV"
        )
    return str((named if len(named) == 1 else filled or names)[0])


def _as_table(
    rows: Sequence[Sequence[object]], names: Sequence[str], endpoints: Collection[str] = ()
) -> pa.Table:
    columns, fields = [], []
    for place, name in enumerate(names):
        values = [row[place] for row in rows]
        column = column_of(values)
        if name in endpoints and not pa.types.is_primitive(column.type):
            column = column_of_ids(values)
        columns.append(column)
        fields.append(field_of(name, column.type, values))
    return pa.table(columns, schema=pa.schema(fields))


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
