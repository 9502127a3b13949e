"""One seeded, typed table of payments, and the many ways in which it can be stored."""

import csv
import json
import random
import sqlite3
from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal

import fastavro
import pandas as pd
import pyarrow as pa
import pyarrow.orc
import pyarrow.parquet as pq

from beam_triangles.engine.stage.steps import COUNTERS
from beam_triangles.library.options import settings_of
from beam_triangles.sources.memory import recognise
from beam_triangles.table.reading import elements
from tests.reading import Read, read_all, read_source, rows_of

TYPES = {
    "sender": pa.string(),
    "receiver": pa.string(),
    "amount": pa.decimal128(12, 2),
    "fee": pa.decimal128(12, 2),
    "day": pa.date32(),
    "kind": pa.string(),
    "flagged": pa.bool_(),
}
KINDS = ["WIRE", "CASH", "NA", "CARD"]
FIRST_DAY = date(2023, 12, 20)
NUMBERS = {
    "plain": str,
    "dollars": "${:,}".format,
    "comma": lambda number: str(number).replace(".", ","),
    "euros": lambda number: f"{number:,} €".translate(str.maketrans(",.", ".,")),
    "blanks": lambda number: f"{number:,}".replace(",", "\u00a0"),
}
DAYS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%b %d, %Y", "%Y%m%d", " %d %B %Y "]
NULLS = ["", "NA", "null", "#N/A"]
FORMS = "csv parquet orc jsonl sqlite avro mixed frame elements".split()


def random_rows(seed, count=90):
    rng = random.Random(seed)

    def money():
        return Decimal(rng.randrange(1, rng.choice([10**3, 10**6, 10**8]))).scaleb(-2)

    return [
        {
            **dict(
                zip(
                    ("sender", "receiver"), (f"u{n}" for n in rng.sample(range(25), 2)), strict=True
                )
            ),
            "amount": money(),
            "fee": rng.choice([None, money(), money()]),
            "day": FIRST_DAY + timedelta(rng.randrange(100)),
            "kind": rng.choice(KINDS),
            "flagged": rng.random() < 0.3,
        }
        for _ in range(count)
    ]


def as_arrow(rows, names=tuple(TYPES)):
    return pa.table({name: pa.array([row[name] for row in rows], TYPES[name]) for name in names})


class Stored:
    """The rows in one form, cut at random into parts, with their columns in a random order.

    `spoiled` is a row and a column whose cell is replaced by a word.
    """

    def __init__(self, rows, form, folder, seed, spoiled=None):
        self.rng = rng = random.Random(f"{form}{seed}")
        self.form, self.folder = form, folder / f"{form}-{seed}"
        self.number, self.day = NUMBERS[rng.choice(list(NUMBERS))], rng.choice(DAYS)
        self.rows = [dict(row) for row in rows]
        if spoiled:
            self.rows[spoiled[0]][spoiled[1]] = "oops"
        if form in ("frame", "elements"):
            return
        key, parts = rng.choice([None, "kind", "flagged"]), defaultdict(list)
        files = rng.choice([1, 3, 8])
        for row in self.rows:
            partition = f"{key}={self._text(row[key])}/" if key else ""
            parts[f"{partition}part-{rng.randrange(files)}"].append(row)
        for name, some in parts.items():
            kind = rng.choice(FORMS[:6]) if form == "mixed" else form
            path = self.folder / f"{name}.{kind}"
            path.parent.mkdir(parents=True, exist_ok=True)
            names = rng.sample([each for each in TYPES if each != key], len(TYPES) - bool(key))
            getattr(self, f"_write_{kind}")(path, some, names)

    def read(self, **options):
        if self.form == "elements":
            return self._read_elements(settings_of("clustering", options))
        if self.form != "frame":
            return read_all(self.folder, **options)
        frame = pd.DataFrame(self.rows)[self.rng.sample(list(TYPES), len(TYPES))]
        return read_source(recognise(frame, settings_of("clustering", options), options))

    def _read_elements(self, settings):
        """Takes the rows as the bundles of a PCollection would."""
        batches, reports, bundles = [], [], self.rng.choice([1, 4])
        for first in range(bundles):
            step = elements._Take(settings)
            step.start_bundle()
            for row in self.rows[first::bundles]:
                batches += step.process(row)
            for output in step.finish_bundle():
                if getattr(output, "tag", None) == COUNTERS:
                    reports.append(output.value.value)
                else:
                    batches.append(output.value)
        summary = elements._settle(reports, settings)
        return Read([row for batch in batches for row in rows_of(batch)], summary, [], batches)

    def _text(self, value):
        if isinstance(value, Decimal):
            return self.number(value)
        if isinstance(value, date):
            return value.strftime(self.day)
        return (
            self.rng.choice(NULLS)
            if value is None
            else str(value).lower()
            if isinstance(value, bool)
            else value
        )

    def _loosely(self, value):
        """Gives what a format with few types would store."""
        return (
            float(value)
            if isinstance(value, Decimal)
            else self._text(value)
            if isinstance(value, date)
            else value
        )

    def _write_csv(self, path, rows, names):
        with open(path, "w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, delimiter=self.rng.choice(",;\t|"))
            writer.writerows([names, *([self._text(row[name]) for name in names] for row in rows)])

    def _write_parquet(self, path, rows, names):
        pq.write_table(as_arrow(rows, names), path, row_group_size=self.rng.choice([4, 100]))

    def _write_orc(self, path, rows, names):
        pyarrow.orc.write_table(as_arrow(rows, names), path)

    def _write_jsonl(self, path, rows, names):
        lines = (json.dumps({name: self._loosely(row[name]) for name in names}) for row in rows)
        path.write_text("\n".join(lines) + "\n")

    def _write_sqlite(self, path, rows, names):
        database = sqlite3.connect(path)
        database.execute(f"CREATE TABLE edges ({', '.join(names)})")
        values = ([self._loosely(row[name]) for name in names] for row in rows)
        database.executemany(f"INSERT INTO edges VALUES ({', '.join('?' * len(names))})", values)
        database.commit()
        database.close()

    def _write_avro(self, path, rows, names):
        money = {"type": "bytes", "logicalType": "decimal", "precision": 12, "scale": 2}
        types = {"amount": money, "fee": ["null", money], "flagged": "boolean"}
        types["day"] = {"type": "int", "logicalType": "date"}
        fields = [{"name": name, "type": types.get(name, "string")} for name in names]
        with open(path, "wb") as file:
            fastavro.writer(file, {"type": "record", "name": "row", "fields": fields}, rows)


def month_number(day):
    """The number by which the month travels: it counts from 1970."""
    return 12 * (day.year - 1970) + day.month - 1
