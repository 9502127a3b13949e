"""An SQLite database's only table, or its table of edges. The file is never written to."""

import contextlib
import os
import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from beam_triangles.blocks.ids import EdgeBatch
from beam_triangles.errors import InputError, printable
from beam_triangles.input.columns.choice import SAMPLE_ROWS
from beam_triangles.input.containers import damaged, open_content
from beam_triangles.input.form import Inspection, Piece, ReadLog
from beam_triangles.input.formats import SQLITE_LOGS, tables
from beam_triangles.input.formats.tables.edges import NAMES_OF_EDGES
from beam_triangles.input.formats.tables.python_values import column_of
from beam_triangles.input.source import Source
from beam_triangles.settings import Settings

_BATCH_ROWS = 1 << 15
# A view or a virtual table would run code that the file chooses.
_TABLES = (
    "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0 "
    r"AND name NOT LIKE 'sqlite\_%' ESCAPE '\'"
)


class _Table(NamedTuple):
    name: str
    text_columns: frozenset[str]  # in the others, the sample has numbers alone


def inspect(source: Source, settings: Settings) -> Inspection:
    with _opened(source) as database:
        name = _table_of_edges(source, database)
        (rows,) = database.execute(f"SELECT count(*) FROM {_quoted(name)}").fetchone()
        cursor = database.execute(f"SELECT * FROM {_quoted(name)} LIMIT {8 * SAMPLE_ROWS}")
        sample = _as_table(cursor.fetchall(), [column for column, *_ in cursor.description])
    texts = (f.name for f in sample.schema if not pa.types.is_primitive(f.type))
    title = printable(f"SQLite, table {name}")
    return tables.inspect_table(
        source,
        settings,
        tables.table_form("sqlite", title, rows, details=_Table(name, frozenset(texts))),
        sample.schema,
        lambda names: sample.select(names).columns,
        tables.as_one_stream(source),
        types_are_guessed=True,
    )


def read(piece: Piece, log: ReadLog) -> Iterator[EdgeBatch]:
    form, names = piece.form, tables.wanted_names(piece.form)
    table: _Table = form.details
    # Any cell may be text. One such among numbers must not make text of its whole batch in silence.
    ends = {form.header[place] for place in form.columns if place < form.width}
    piece = piece._replace(form=replace(form, untyped=not ends & table.text_columns))
    with _opened(piece.source) as database:
        # With an index, the rows would come in another order than that of their numbers.
        query = f"SELECT {', '.join(map(_quoted, names))} FROM {_quoted(table.name)} NOT INDEXED"
        cursor = database.execute(query)
        while rows := cursor.fetchmany(_BATCH_ROWS):
            log.share_read = min((log.lines + len(rows)) / max(form.estimated_records, 1), 1.0)
            yield from tables.read_table(piece, log, [_as_table(rows, names)])


@contextlib.contextmanager
def _opened(source: Source) -> Iterator[sqlite3.Connection]:
    """SQLite makes files beside a database that it takes to be in use, even to read it."""
    path = Path(source.path).resolve()
    is_in_use = any(os.path.exists(f"{path}{ending}") for ending in SQLITE_LOGS)
    address = f"{path.as_uri()}?mode=ro{'' if is_in_use else '&immutable=1'}"
    with open_content(source) as content:
        try:
            with contextlib.closing(sqlite3.connect(address, uri=True)) as database:
                database.text_factory = lambda raw: raw.decode(errors="backslashreplace")
                database.execute("PRAGMA trusted_schema = OFF")
                yield database
        except sqlite3.OperationalError as error:
            raise InputError(f"cannot read {source.name}: {printable(str(error))}") from None
        except sqlite3.Error as error:
            raise damaged(source, printable(str(error))) from None
        content.stream.read(1)  # which fails if the file has changed


def _table_of_edges(source: Source, database: sqlite3.Connection) -> str:
    names = [name for (name,) in database.execute(_TABLES).fetchall()]
    if not names:
        raise InputError(f"{source.name} is an SQLite database with no table")
    filled = [n for n in names if database.execute(f"SELECT 1 FROM {_quoted(n)}").fetchone()]
    named = [name for name in names if name.lower() in NAMES_OF_EDGES]
    if len(filled) > 1 and len(named) != 1:
        raise InputError(
            f"{source.name} has several tables ({printable(', '.join(filled))}): "
            "name one of them edges, or export it as CSV"
        )
    return str((named if len(named) == 1 else filled or names)[0])


def _as_table(rows: Sequence[Sequence[Any]], names: Sequence[str]) -> pa.Table:
    return pa.table([column_of([row[place] for row in rows]) for place in range(len(names))], names)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
