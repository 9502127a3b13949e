"""A typed table gives one answer however it is stored, and one odd cell spoils one record."""

import random
from datetime import timedelta

import duckdb
import pytest

from beam_triangles.errors import InputError
from tests.table.stored_tables import (
    FIRST_DAY,
    FORMS,
    KINDS,
    Stored,
    as_arrow,
    month_number,
    random_rows,
)

SEEDS = [*range(4), *(pytest.param(seed, marks=pytest.mark.extended) for seed in range(4, 40))]
BY_MONTH = {"weight": "amount", "group_by": "day", "every": "month"}


def by_month(rows):
    return sorted(
        (r["sender"], r["receiver"], float(r["amount"]), month_number(r["day"])) for r in rows
    )


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("form", FORMS)
def test_it_gives_one_answer(tmp_path, form, seed):
    rows = random_rows(seed)
    read = Stored(rows, form, tmp_path, seed).read(where="fee is not null", **BY_MONTH)
    assert sorted(read.rows) == by_month(row for row in rows if row["fee"] is not None)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("form", ["csv", "jsonl", "sqlite", "frame", "elements"])
def test_a_spoiled_cell_is_one_bad_record(tmp_path, form, seed):
    rng, rows = random.Random(seed), random_rows(seed)
    row, column = rng.randrange(len(rows)), rng.choice(["amount", "day"])
    stored = Stored(rows, form, tmp_path, seed, spoiled=(row, column))
    options = {"where": "amount > '0.005'", **BY_MONTH}
    with pytest.raises(InputError, match=f"{column} is 'oops'"):
        stored.read(**options)
    if form != "elements":  # A PCollection has no bad records to skip.
        read = stored.read(max_bad_records=1, **options)
        assert sorted(read.rows) == by_month(rows[:row] + rows[row + 1 :])
        assert read.summary.rejected == 1


def random_test(rng, rows):
    sign, negated = rng.choice(["=", "<>", "<", "<=", ">", ">="]), rng.choice(["", "NOT "])
    amounts = [str(row["amount"]) for row in rng.sample(rows, rng.choice([3, 20]))]
    days = [f"'{FIRST_DAY + timedelta(rng.randrange(100))}'" for _ in amounts]
    money = rng.choice(["amount", "fee"])
    return rng.choice(
        [
            f"{money} {sign} {amounts[0]}",
            f"{money} {negated}IN ({', '.join(amounts)})",
            f"fee {sign} amount",
            f"fee IS {negated}NULL",
            f"day {sign} {days[0]}",
            f"day {negated}BETWEEN {days[0]} AND {days[1]}",
            f"day {negated}IN ({', '.join(days)})",
            f"kind {sign} '{rng.choice(KINDS)}'",
            f"kind {negated}LIKE 'CA%'",
            f"kind IS {negated}NULL",
            f"{negated}flagged",
        ]
    )


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("form", FORMS)
def test_random_conditions_agree_with_duckdb(tmp_path, form, seed):
    rng, rows = random.Random(f"{seed}{form}"), random_rows(seed)
    stored, database = Stored(rows, form, tmp_path, seed), duckdb.connect(config={"threads": 1})
    database.from_arrow(as_arrow(rows)).create("t")
    for _ in range(4):
        shape = rng.choice(["{}", "{} AND {}", "{} OR {}", "NOT ({} OR {})"])
        where = shape.format(random_test(rng, rows), random_test(rng, rows))
        expected = database.sql(f"SELECT sender, receiver FROM t WHERE {where}").fetchall()
        assert sorted(stored.read(where=where).rows) == sorted(expected), where
