"""`--where`: random conditions against DuckDB, and then each corner of their meaning."""

import json
import pickle
import random
import subprocess
import sys
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal

import duckdb
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from beam_triangles.errors import InputError, UsageError
from beam_triangles.settings import make_settings
from beam_triangles.sources.formats.tables import parquet
from beam_triangles.sources.log import ReadLog
from beam_triangles.table.attributes.request import with_parsed_conditions
from tests.reading import read_all, read_split, splits_of
from tests.support import ROOT, outcome_of

START = datetime(2024, 2, 27)
WORDS = ["WIRE", "wire", "CASH", "W_RE", "50%", "a\\b", "é,x", 'say "so"', "it's", "two\nlines"]
VALUES = {
    "amount": (pa.float64(), [-1.5, 0.0, 0.1, 0.3, 2.0, 99.99, 100.0, 1e-12, 1e24]),
    "big": (pa.int64(), [-(2**63) + 1, -1, 0, 2, 2**53, 2**53 + 1, 2**53 + 2, 2**63 - 1]),
    "small": (pa.int64(), [-1, 0, 1, 2, 10, 2**53 + 1]),
    "price": (pa.decimal128(12, 2), [Decimal(n) / 100 for n in (-150, 0, 10, 29, 9999, 10000)]),
    "type": (pa.string(), WORDS),
    "day": (pa.date32(), [START.date() + timedelta(n) for n in range(6)]),
    "at": (
        pa.timestamp("us"),
        [START + timedelta(hours=n * 12, microseconds=n % 3) for n in range(9)],
    ),
    "flag": (pa.bool_(), [True, False]),
}
PAIRS = [("big", "small"), ("amount", "price"), ("day", "at"), ("source", "small")]
SIGNS = ["=", "<>", "!=", "<", "<=", ">", ">="]


def literal(rng, name):
    value = rng.choice(VALUES[name][1])
    if rng.random() < 0.04:
        return "NULL"
    if isinstance(value, str | date):
        return "'" + str(value).replace("'", "''") + "'"
    return f"{value}.5" if name == "small" and rng.random() < 0.3 else str(value)


def random_test(rng):
    name, negated = rng.choice(list(VALUES)), rng.choice(["", "NOT "])
    column, value = f'"{name}"', literal(rng, name)
    pattern = "".join(rng.choices(["%", "%", "_", "W", "w", "RE", "\\", "é", "!%", "s"], k=3))
    like = rng.choice(["LIKE", "ILIKE"])
    return rng.choice(
        [
            f"{column} {rng.choice(SIGNS)} {value}",
            f"{value} {rng.choice(SIGNS)} {column}",
            f"{column} {negated}IN ({value}, {literal(rng, name)}, {literal(rng, name)})",
            f"{column} {negated}BETWEEN {value} AND {literal(rng, name)}",
            f"{column} IS {negated}NULL",
            f"type {negated}{like} '{pattern}'" + rng.choice(["", " ESCAPE '!'"]),
            '"{1}" {0} "{2}"'.format(rng.choice(SIGNS), *rng.choice(PAIRS)),
            rng.choice(["flag", f"flag IS {negated}TRUE", f"flag IS {negated}FALSE"]),
        ]
    )


def random_condition(rng, depth=2):
    if not depth or rng.random() < 0.3:
        return random_test(rng)
    parts = [random_condition(rng, depth - 1) for _ in range(2)]
    return rng.choice(["{} AND {}", "{} OR {}", "NOT ({} AND {})", "NOT ({} or {})"]).format(*parts)


@pytest.fixture(scope="module")
def payments(tmp_path_factory):
    """Some row groups are sorted, constant or all null, so that statistics can skip them."""
    rng, folder, rows = random.Random(1), tmp_path_factory.mktemp("payments"), 96
    columns = {"source": pa.array(range(rows)), "target": pa.array(range(1, rows + 1))}
    for name, (kind, values) in VALUES.items():
        cells = sorted(rng.choices(values, k=48)) + [None] * 12 + [values[1]] * 12
        columns[name] = pa.array(cells + rng.choices([*values, None, None], k=24), kind)
    table = pa.table(columns)
    pq.write_table(table, folder / "t.parquet", row_group_size=12)
    pyarrow.csv.write_csv(table, folder / "quoted.csv")
    plain = table.filter(
        pa.array([word in (None, *WORDS[:6]) for word in table["type"].to_pylist()])
    )
    pyarrow.csv.write_csv(
        plain, folder / "plain.csv", pyarrow.csv.WriteOptions(quoting_style="none")
    )
    return folder, table, plain


@pytest.mark.parametrize("name", ["t.parquet", "quoted.csv", "plain.csv"])
def test_a_random_condition_agrees_with_duckdb(payments, name):
    folder, table, plain = payments
    database, rng = duckdb.connect(config={"threads": 1}), random.Random(name)
    database.from_arrow(plain if name == "plain.csv" else table).create("t")
    for _ in range(100):
        where = random_condition(rng)
        expected = database.sql(f"SELECT source::TEXT FROM t WHERE {where}").fetchall()
        read = read_all(folder / name, where=where, columns="source,target")
        assert [row[:1] for row in read.rows] == expected, where


def written(tmp_path, cells, delimiter=",", name="x"):
    """A table whose sources count its rows from 0: Parquet from an array, and else text."""
    if isinstance(cells, pa.Array):
        ends = {"source": range(len(cells)), "target": range(1, len(cells) + 1)}
        pq.write_table(pa.table({**ends, name: cells}), path := tmp_path / "t.parquet")
        return path
    rows = [("source", "target", name), *((n, n + 1, cell) for n, cell in enumerate(cells))]
    text = "".join(delimiter.join(map(str, row)) + "\n" for row in rows)
    (path := tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return path


def kept(path, where, **options):
    return [int(row[0]) for row in read_all(path, where=where, **options).rows]


BIG = [2**64 - 2, 2**64 - 1, 2**53, 2**53 + 1]
NANOS = [1709251200 * 10**9 + n for n in (-1, 0, 1)]
IN_PARIS = pa.array(NANOS, pa.timestamp("ns", "Europe/Paris"))
ZONED = ["2024-03-01T00:30+01:00", "2024-02-29 19:00:00-05", "2024-03-01 00:00:00.000000001 UTC"]


@pytest.mark.parametrize(
    "cells, where, expected",
    [
        (BIG, f"x = {2**64 - 1} or x = {2**53}", [1, 2]),
        (pa.array(BIG, pa.uint64()), f"x in ({2**64 - 1}, {2**53}, -1)", [1, 2]),
        (pa.array([1, 2], pa.int8()), f"x < {10**30} and x > 1.5 and x < 1e999", [1]),
        ([10**30, 10**30 + 1, "1e30"], f"x > {10**30}", [1]),
        (pa.array([Decimal(10**30), Decimal(10**30 + 1)]), f"x > {10**30}", [1]),
        (pa.array([Decimal("0.100000000000000000001"), Decimal("0.1")]), "x > 0.1", [0]),
        (pa.array([0.1, 0.2], pa.float32()), "x = 0.1 or x in (0.3)", [0]),
        (["+5", ".5", "5.", "-0", "", r"\N", '" 7 "'], "x in (5, 0.5, 0, 7)", [0, 1, 2, 3, 6]),
        (["", r"\N", '""', "a"], "x is null", [0, 1, 2]),
        (pa.array(["", None, "a"]), "x is null", [1]),
        (pa.array(["9", "10", ""]), "x > 9", [1]),
        (["9", "10", "11"], "x > '9'", [1, 2]),
        (["007", "7"], "x = '007'", [0]),
        (["007", "7"], "x = 7", [0, 1]),
        (pa.array([9, 10]), "x > '9'", [1]),
        (pa.array([1.0, float("nan"), None]), "x > 5", [1]),
        (pa.array([1.0, float("nan"), 1.0]), "x <> 1", [1]),
        (IN_PARIS, "x > '2024-03-01'", [2]),
        (IN_PARIS, "x = timestamp '2024-03-01 01:00:00+01:00'", [1]),
        (IN_PARIS, "x >= '2024-03'", [1, 2]),
        (ZONED, "x >= '2024-03-01'", [1, 2]),
        (ZONED, "x = date '2024-03-01'", [1]),
        (["1709251199.5", "1709251200", "2024/3/2", "-1"], "x >= '2024-03-01'", [1, 2]),
        (pa.array([1709251199, 1709251200]), "x >= '2024-03-01'", [1]),
        (pa.array([20240229, 20240301]), "x >= '2024-03-01'", [1]),
        (["2024-02", "2024-03"], "x >= '2024-03-01'", [1]),
        (["2011-12", "2012-13", "2013-14"], "x > '2011-12'", [1, 2]),
        (pa.array([date(2024, 3, 5), date(2024, 4, 1)]), "x like '2024-03%'", [0]),
        (["TRUE", "f", "yes", "0", ""], "not x", [1, 3]),
        (pa.array([True, False, None]), "x = 1 or x = 'true'", [0]),
        (pa.array([b"a", b"b"]), "x = 'b'", [1]),
        (pa.array(["a", None, "b", "a"]).dictionary_encode(), "not x = 'a' or x is null", [1, 2]),
        (pa.array([[1], None]), "x is not null", [0]),
        (["a", "b"], "1 = 1 and (x = 'a' or 'p' > 'q' or null)", [0]),
        (["a", "b"], ["x <> 'c'", "target > source and 2 in (source, target)"], [1]),
        (["a", "b"], " or ".join(f"x = 'b{'b' * n}'" for n in range(1200)), [1]),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_the_meaning_of_a_condition(tmp_path, cells, where, expected):
    assert kept(written(tmp_path, cells), where) == expected


@pytest.mark.parametrize(
    "name, typed",
    [
        *[
            ("Unit Price", typed)
            for typed in ('"Unit Price"', "`unit price`", "[Unit Price]", '"3"')
        ],
        *[
            (name, name)
            for name in ("order", "select", "show", "case", "date", "id.bytes", "größe")
        ],
    ],
)
def test_a_column_may_have_any_name(tmp_path, name, typed):
    assert kept(written(tmp_path, [1, 5], name=name), f"{typed} > 2", columns="1,2") == [1]


def test_with_no_header_the_columns_are_numbered(tmp_path):
    (path := tmp_path / "t.txt").write_text("# a note\n1  2\t5 \n2 3 7\r\n3 1  9\n")
    assert kept(path, "c3 > 5 and c1 <> 3") == [2]


@pytest.mark.parametrize(
    "cells, expected",
    [
        (["1,5", "1,234", "1.234,5", "1.000", "2e3"], [2, 3, 4]),
        (["1,5", "999,25", "1000"], [2]),
        (["1.5", "1,234", "1,234,567.25", "1.234"], [1, 2]),
    ],
)
def test_decimal_commas_and_thousands_are_told_by_the_other_cells(tmp_path, cells, expected):
    assert kept(written(tmp_path, cells, ";"), "x >= 1000") == expected


def test_another_column_may_show_that_points_part_thousands(tmp_path):
    (path := tmp_path / "t.csv").write_text("source;target;x;fee\n1;2;1.234;0,5\n2;3;800;1\n")
    assert kept(path, "x > 1000") == [1]
    read = read_all(written(tmp_path, ["1.234", "800"], ";"), where="x < 1000")
    assert "1.234 in x is read with a decimal point" in read.summary.notes[-1]


@pytest.mark.parametrize(
    "cells, where, message",
    [
        (["1,234", "5"], "x > 1", "line 2: x is '1,234', .*decimal comma or a thousands"),
        (["1,5", "2,5", "3.5"], "x > 1", "line 4: x is '3.5', .*decimal comma"),
        (["1", "lots"], "x > 1 or source = 1", "line 3: x is 'lots', not a finite number"),
        (["1", "NaN"], "x > 1", "line 3: x is 'NaN'"),
        (["yes", "maybe"], "x", "line 3: x is 'maybe', neither true nor false"),
        (["2024-02-29", "2023-02-29"], "x > '2024-01-01'", "line 3: .*not a time"),
        (["1709251200000"], "x > '2024-01-01'", "--time_format ms"),
        (["03/04/2024 10:00"], "x > '2024-01-01'", "'%d/%m/%Y %H:%M' or '%m/%d/%Y %H:%M'"),
    ],
)
def test_a_cell_that_cannot_be_read_is_a_bad_record(tmp_path, cells, where, message):
    with pytest.raises(InputError, match=message):
        kept(written(tmp_path, cells, ";"), where)


def test_dates_with_the_day_first_are_never_ordered_as_text(tmp_path):
    (path := tmp_path / "t.csv").write_text("source,target,a,b\n1,2,31/01/2024,01/02/2024\n")
    with pytest.raises(InputError, match="whether the day or the month"):
        kept(path, "a < b")
    with pytest.raises(UsageError, match="write a date as"):
        kept(path, "a > '2025'")
    assert kept(path, "a < b", time_format="%d/%m/%Y") == [1]


def test_times_are_read_by_the_format_that_is_given(tmp_path):
    path = written(tmp_path, ["03/04/2024", "04/03/2024"])
    assert kept(path, "x > '2024-04-01'", time_format="%d/%m/%Y") == [0]
    assert kept(path, "x > '04/01/2024'", time_format="%m/%d/%Y") == [1]
    assert kept(written(tmp_path, NANOS), "x > '2024-03-01'", time_format="ns") == [2]
    read = read_all(written(tmp_path, IN_PARIS), where="x > '2024-03-01'", time_format="ms")
    assert any("--time_format has no effect" in note for note in read.summary.notes)


@pytest.mark.parametrize(
    "where, message",
    [
        ("a > 1 and", "something must follow `and` at character 7"),
        ("a > > 1", "`>` at character [35]"),
        ("a > 1,5", "`,` at character 6"),
        ("(a > 1", "character 6"),
        ("a > 1) or b", "`\\)` at character 6"),
        ("a = 1 b = 2", "`b` at character 7"),
        ("a = 'x' or b = 'y", "quote at character 16"),
        ("day < 2024-03-01", "`-` at character 11: there is no arithmetic"),
        ("a * 2 > 1", "`\\*` at character 3"),
        ("lower(a) = 'x'", "cannot call `lower` at character 1"),
        ("a in (select 1)", "character 14"),
        ("a = 1; b = 2", "`;` at character 6"),
        ("a in ()", "cannot use"),
        ("a < b < c", "cannot use `.a. < .b.`"),
        ("5", "cannot use `5`"),
        ("a like 5", "LIKE takes 'text'"),
        ("a < '2024-02-30'", "no such date"),
        ("a < '03/04/2024'", "day or the month first"),
        ("(" * 500 + "a" + ")" * 500, "too many brackets"),
        ("a = '\udcff'", "not valid text"),
        (" ", "empty|expected"),
    ],
    ids=lambda value: value[:20],
)
def test_a_condition_outside_the_grammar_is_refused_with_its_place(where, message):
    with pytest.raises(UsageError, match=message):
        with_parsed_conditions(make_settings("count", {"where": where}))


@pytest.mark.parametrize(
    "cells, where, message",
    [
        ([1], "amuont > 1", r"no column 'amuont' \(nearest first: amount"),
        ([1], "amount = WIRE", "'text' goes in single quotes"),
        (pa.array([1]), "amount = 'x'", "t.parquet: .*amount: it holds numbers"),
        (IN_PARIS, "amount > 5", "it holds times"),
        (pa.array([[1]]), "amount = 1", "its type is list"),
    ],
)
def test_a_column_that_does_not_fit_is_refused_before_any_reading(tmp_path, cells, where, message):
    with pytest.raises(UsageError, match=message):
        splits_of(str(written(tmp_path, cells, name="amount")), where=where)


def test_a_worker_needs_no_sql_parser(tmp_path):
    settings = with_parsed_conditions(make_settings("count", {"where": "x in ('a') and not y > 1"}))
    program = (
        "import pickle, sys; from beam_triangles.table.attributes import request;"
        "settings = request.with_parsed_conditions(pickle.load(sys.stdin.buffer));"
        "assert settings.attribute_names == ['x', 'y'] and 'sqlglot' not in sys.modules"
    )
    subprocess.run(
        [sys.executable, "-c", program], input=pickle.dumps(settings), check=True, cwd=ROOT
    )


@pytest.mark.parametrize("form", ["csv", "parquet", "jsonl"])
def test_a_record_that_is_dropped_is_never_bad(tmp_path, form):
    names = ["source", "target", "w", "g", "type"]
    rows = [[1, 2, 1.5, "a", "ok"], [None, 3, -1.0, None, "no"], [2, 3, 2.0, "b", "ok"]]
    table = pa.Table.from_pylist([dict(zip(names, row, strict=True)) for row in rows])
    pq.write_table(table, tmp_path / "parquet")
    pyarrow.csv.write_csv(table, tmp_path / "csv")
    (tmp_path / "jsonl").write_text("\n\n".join(map(json.dumps, table.to_pylist())))
    read = read_all(tmp_path / form, where="type = 'ok'", weight="w", group_by="g")
    assert read.rows == [("1", "2", 1.5, "a"), ("2", "3", 2.0, "b")]
    assert (read.summary.records, read.summary.filtered, read.summary.weight) == (3, 1, 3.5)
    assert len(read_all(tmp_path / form, weight="w", group_by="g", max_bad_records=1).bad) == 1


def test_the_text_ids_of_dropped_records_do_not_make_the_others_text(tmp_path):
    (path := tmp_path / "t.csv").write_text("source,target,x\n1,2,1\ntotal,all,0\n2,3,1\n")
    (split,) = splits_of(str(path), where="x = 1")
    assert [batch.ids.to_pylist() for batch in read_split(split, ReadLog())] == [[1, 2, 2, 3]]


@pytest.mark.parametrize("odd", ["3,4,5", "3,4,5,6,7"])
@pytest.mark.parametrize("header", ["", "source,target,a,b\n"])
def test_a_row_whose_cells_may_have_shifted_is_bad(tmp_path, header, odd):
    (path := tmp_path / "t.csv").write_text(header + "1,2,3,4\n" * 600 + odd + "\n")
    with pytest.raises(InputError, match="fields than the other rows"):
        read_all(path, where='"3" > 100', columns="1,2")


@pytest.mark.parametrize(
    "cells, where, told",
    [
        ([5, 70, 9], "x > 100", "x runs from 5 to 70"),
        (pa.array([5, 70, 9]), "x > 100", "x runs from 5 to 70"),
        (["WIRE", "CASH"], "x = 'wire'", "x has 'CASH', 'WIRE'"),
        (["2024-01-05", "2024-01-02"], "x > '2025-01-01'", "x runs from 2024-01-02 to 2024-01-05"),
    ],
)
def test_a_condition_that_keeps_nothing_is_told_what_is_there(tmp_path, cells, where, told):
    notes = read_all(written(tmp_path, cells), where=where).summary.notes
    assert notes[2:] == (f"warning: --where keeps no record: {told}",)


@pytest.mark.parametrize(
    "values, where",
    [
        (pa.array(range(100)), "x between 20 and 29"),
        (pa.array(range(100), pa.uint64()), "x in (20, 21, 22, 23, 24, 25, 26, 27, 28, 29)"),
        (pa.array(map(float, range(100))), "not (x < 20 or x >= 30)"),
        (pa.array(map(Decimal, range(100)), pa.decimal128(5, 2)), "x >= 20 and x < 30"),
        (pa.array(range(100), pa.timestamp("ns", "UTC")), "x < '1970-01-01T00:00:00.00000001'"),
        (pa.array(range(100), pa.date32()), "x < '1970-01-11'"),
        (pa.array(range(100)), "x < '1970-01-01 00:00:10'"),
        (pa.array([f"k{n // 10}" for n in range(100)]), "x like '_3'"),
        (pa.array([None] * 10 + [1] * 90), "x is null"),
    ],
)
def test_row_groups_that_cannot_match_are_not_read(tmp_path, monkeypatch, values, where):
    table = pa.table({"source": range(100), "target": range(1, 101), "x": values})
    pq.write_table(table, path := tmp_path / "t.parquet", row_group_size=10)
    groups_read, read_table = [], parquet.typed.read_table
    monkeypatch.setattr(
        parquet.typed, "read_table", lambda *a: groups_read.append(1) or read_table(*a)
    )
    read = read_all(path, where=where)
    assert (len(groups_read), read.summary.records, read.summary.filtered) == (1, 100, 90)


def test_partitions_that_cannot_match_are_never_opened(tmp_path):
    for day in ("2024-02-28", "2024-02-29", "2024-03-01", "__HIVE_DEFAULT_PARTITION__"):
        (tmp_path / f"day={day}").mkdir()
        (tmp_path / f"day={day}" / "part.parquet").write_bytes(b"PAR1\0 damaged")
    table = pa.table({"source": [1, 2, 3, 3], "target": [2, 3, 1, 4], "x": [1, 1, 1, 0]})
    pq.write_table(table, tmp_path / "day=2024-03-01" / "part.parquet")
    outcome = outcome_of("count", tmp_path, where="day >= '2024-03-01' and x > 0")
    counters = outcome.summary["counters"]
    assert (outcome.summary["triangles"], counters["records"], counters["filtered"]) == (1, 4, 1)
    assert "files not read, as --where rules out their partitions: 3" in outcome.notes
    outcome = outcome_of("count", tmp_path, where="day > '2025-01-01'")
    assert outcome.summary["nodes"] == 0
    assert [note for note in outcome.notes if "warning" in note] == [
        "warning: --where keeps no record: day runs from 2024-02-28 to 2024-03-01"
    ]
    with pytest.raises(InputError, match="2024-02-28"):
        read_all(tmp_path, where="day >= '2024-03-01' or x > 0")


def test_a_time_in_utc_is_the_same_however_it_is_written(tmp_path):
    rng = random.Random(2)
    moments = [START + timedelta(seconds=rng.randrange(-(10**10), 10**10)) for _ in range(300)]
    zones = [timezone(timedelta(minutes=15 * rng.randrange(-48, 48))) for _ in moments]
    in_utc = [moment.replace(tzinfo=timezone.utc) for moment in moments]
    texts = [
        moment.astimezone(zone).isoformat() for moment, zone in zip(in_utc, zones, strict=True)
    ]
    listed = ", ".join(f"'{moment}'" for moment in moments[::3])
    assert kept(written(tmp_path, texts), f"x in ({listed})") == list(range(0, 300, 3))
