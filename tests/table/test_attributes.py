"""Weights, groups and periods as the readers give them; unused columns, and idle options."""

import csv
import gzip
import random
from datetime import date, datetime, timedelta
from decimal import Decimal

import duckdb
import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.feather
import pyarrow.orc
import pyarrow.parquet as pq
import pytest

from beam_triangles.errors import InputError, UsageError
from beam_triangles.periods import Periods
from beam_triangles.settings import make_settings
from beam_triangles.settings.values import NAMED_PERIODS
from beam_triangles.sources.log import ReadLog
from beam_triangles.table.attributes.request import with_parsed_conditions
from tests.reading import read_all, read_split, splits_of
from tests.table.test_conditions import written

WEIGHTS = [0, 1e-12, 2.5, 2**64 + 2**20, 1e24]


def last_column(path, **options):
    return [row[-1] for row in read_all(path, **options).rows]


@pytest.mark.parametrize(
    "cells",
    [
        WEIGHTS,
        pa.array(map(float, WEIGHTS)),
        pa.array([Decimal(str(weight)) for weight in WEIGHTS], pa.decimal128(38, 12)),
        pa.array(map(str, WEIGHTS)),
    ],
)
def test_weights_of_any_size(tmp_path, cells):
    read = read_all(written(tmp_path, cells), weight="x")
    assert [row[2] for row in read.rows] == list(map(float, WEIGHTS))
    assert read.summary.weight == pytest.approx(sum(WEIGHTS), rel=1e-12)


@pytest.mark.parametrize(
    "cells, message",
    [
        ([1, -1, -2, -3], "line 3: x is '-1', .*negative .*--where \"x >= 0\".*3 of the 4 [^,]*$"),
        ([1, ""], "line 3: x is empty, and a weight is needed"),
        ([1, "inf"], "not a finite number"),
        ([1, "1e999"], "not a finite number"),
        ([1, "heavy"], "x is 'heavy', not a finite number"),
        (pa.array([1, float("nan")]), "row 2: x is 'nan', not a finite number"),
        (pa.array([1, -float("inf")]), "not a finite number"),
        (pa.array([1, None]), "a weight is needed"),
    ],
)
def test_a_bad_weight_is_a_bad_record(tmp_path, cells, message):
    with pytest.raises(InputError, match=message):
        read_all(path := written(tmp_path, cells), weight="x")
    assert read_all(path, weight="x", max_bad_records=3).rows == [("0", "1", 1.0)]


@pytest.mark.parametrize("name", ["value", "weight", "3", "c3"])
def test_the_values_of_a_matrix_are_weights(tmp_path, name):
    banner = "%%MatrixMarket matrix coordinate real symmetric\n"
    (path := tmp_path / "m.mtx").write_text(banner + "4 4 2\n2 1 0.5\n3 2 2e3\n")
    assert read_all(path, weight=name).rows == [("2", "1", 0.5), ("3", "2", 2000)]


def test_the_attributes_in_an_edge_list_of_networkx_are_columns(tmp_path):
    graph = nx.Graph()
    graph.add_edge(1, 2, weight=np.float64(2.5), kind="it's, {so}")
    graph.add_edge(2, 3, kind="plain", weight=4)
    graph.add_edge(3, 4)
    nx.write_edgelist(graph, path := tmp_path / "g.edgelist")
    read = read_all(path, where="weight is not null", weight="weight", group_by="kind")
    assert read.rows == [("1", "2", 2.5, "it's, {so}"), ("2", "3", 4, "plain")]
    assert "columns not used: weight, kind" in read_all(path).summary.notes[1]


@pytest.mark.parametrize(
    "cells, expected",
    [
        ([7, -3], [7, -3]),
        (["7", "007", "=1+1"], ["7", "007", "=1+1"]),
        (['"5" nails', '"5" screws', '"5" '], ["5 nails", "5 screws", "5"]),
        ([1, 2**63], ["1", str(2**63)]),
        (pa.array([1, 2**63], pa.uint64()), ["1", str(2**63)]),
        (pa.array(["7", "8", "7"]), ["7", "8", "7"]),
        (pa.array([7.0, 8.0]), [7, 8]),
        (pa.array([1e15, 0.5]), [str(10**15), "0.5"]),
        (pa.array([True, False]), ["true", "false"]),
        (pa.array([date(2024, 3, 1)]), ["2024-03-01"]),
        (pa.array([0], pa.timestamp("ms", "Asia/Tokyo")), ["1970-01-01 00:00:00.000Z"]),
    ],
)
def test_groups_are_integers_or_the_text_that_was_written(tmp_path, cells, expected):
    assert last_column(written(tmp_path, cells), group_by="x") == expected


@pytest.mark.parametrize(
    "cells",
    [
        ["a", ""],
        [1, r"\N"],
        ["a", "b" * 70_000],
        pa.array(["a", ""]),
        pa.array(["a", None]),
        pa.array([1.0, float("nan")]),
        pa.array([0.5, float("nan")]),
    ],
    ids=lambda _: "",
)
def test_an_empty_or_vast_group_is_a_bad_record(tmp_path, cells):
    read = read_all(written(tmp_path, cells), group_by="x", max_bad_records=1)
    assert len(read.rows) == len(read.bad) == 1 and "a group" in read.bad[0]


@pytest.mark.parametrize("every", NAMED_PERIODS)
def test_periods_agree_with_duckdb_however_times_are_written(tmp_path, every):
    rng, epoch = random.Random(every), datetime(1970, 1, 1)
    seconds = [rng.randrange(-(10**9), 4 * 10**9) for _ in range(200)]
    moments = [epoch + timedelta(seconds=count) for count in seconds]
    spelling = "%Y-%m-%dT%H:%M:%SZ" if every in ("minute", "hour") else "%Y-%m-%d"
    query = f"SELECT strftime(date_trunc('{every}', unnest(?)), '{spelling}')"
    expected = [row[0] for row in duckdb.execute(query, [moments]).fetchall()]
    ways = [(moments, None), (seconds, None), (pa.array(moments), None), (pa.array(seconds), None)]
    ways += [([1000 * count + 999 for count in seconds], "ms")]
    for pattern in ("%d/%m/%Y %H:%M", "%b %d %Y %I:%M %p", "%Y-%j %H:%M:%S.%f"):
        ways.append(([moment.strftime(pattern) for moment in moments], pattern))
    for cells, time_format in ways:
        options = {"group_by": "x", "every": every, "time_format": time_format}
        numbers = np.array(last_column(written(tmp_path, cells), **options))
        assert Periods(every).names(numbers) == expected, time_format


def test_a_pattern_takes_no_day_or_year_that_is_not_there(tmp_path):
    path = written(tmp_path, ["30/04/2024", "31/04/2024", "29/02/2023", "01/05/24", "1/5/2024"])
    read = read_all(path, group_by="x", every="day", time_format="%d/%m/%Y", max_bad_records=3)
    assert [row[0] for row in read.rows] == ["0", "4"]


def test_years_are_not_taken_for_seconds(tmp_path):
    path = written(tmp_path, [1970, 1971], name="year")
    assert last_column(path, group_by="year", every="year") == [0, 1]


@pytest.mark.parametrize(
    "options",
    [
        {"group_by": "x", "every": "day", "time_format": "dd/MM/yyyy"},
        {"group_by": "x", "every": "day", "time_format": "%d/%m"},
        {"group_by": "x", "every": "day", "time_format": "%Y %Q"},
        {"where": "x > 5", "time_format": "ms"},
    ],
)
def test_a_time_format_that_can_do_nothing_is_refused(options):
    with pytest.raises(UsageError, match="--time_format"):
        with_parsed_conditions(make_settings("count", options))


@pytest.mark.parametrize("delimiter", [",", "\t", " "])
@pytest.mark.parametrize("ids", ["{}", "n{}"])
def test_cells_are_cut_as_the_csv_module_wrote_them(tmp_path, delimiter, ids):
    rng, letters = random.Random(ids), ["a", "é", '"', ",", "a b", "\\", *"\n" * (delimiter == ",")]
    rows = [
        [ids.format(n), ids.format(n + 1), *("".join(rng.choices(letters, k=3)) for _ in "xy"), n]
        for n in range(300)
    ]
    with gzip.open(path := tmp_path / "t.gz", "wt", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows([["source", "target", *"xyw"], *rows])
    quotes = "multiline" if delimiter == "," else "line"
    read = read_all(
        path, group_by="y", weight="w", reverse=True, delimiter=delimiter, quotes=quotes
    )
    assert read.rows == [(target, source, w, y) for source, target, _, y, w in rows]


def test_cells_in_a_code_page_are_decoded_as_ids_are(tmp_path):
    (path := tmp_path / "t.csv").write_bytes("source,target,x\n1,2,café\n2,3,b\n".encode("cp1252"))
    assert last_column(path, where="x = 'café'", group_by="x") == ["café"]
    with pytest.raises(InputError, match="line 2: not valid UTF-8"):
        read_all(path, where="x <> 'café'", encoding="utf-8")
    with pytest.raises(InputError, match="line 2: not valid UTF-8"):
        read_all(path, where="x = 'other'", encoding="utf-8")


@pytest.mark.parametrize(
    "write", [pq.write_table, pyarrow.orc.write_table, pyarrow.feather.write_feather, None]
)
def test_a_partition_key_is_a_column(tmp_path, write):
    for tenant in (7, 8, 10):
        (path := tmp_path / f"tenant={tenant}" / "part").parent.mkdir()
        if write:
            write(pa.table({"source": [1, 2], "target": [2, 3], "w": [0.5, tenant]}), str(path))
        else:
            path.write_text(f"source,target,w\n1,2,0.5\n2,3,{tenant}\n")
    (tmp_path / "tenant=8" / "part-without-rows").touch()
    read = read_all(tmp_path, where="tenant > 7 and w >= tenant", weight="w", group_by="tenant")
    assert sorted(read.rows) == [("2", "3", 8, 8), ("2", "3", 10, 10)]


def test_json_values_need_not_be_of_one_type(tmp_path):
    values = ["1", "2.5", str(2**70), '"4"', "null"]
    lines = (f'{{"source": {n}, "target": 9, "w": {value}}}\n' for n, value in enumerate(values))
    (path := tmp_path / "t.jsonl").write_text("".join(lines))
    assert last_column(path, where="w > 1", weight="w") == [2.5, 2**70, 4]


@pytest.mark.parametrize("flag", ["where", "weight", "group_by"])
def test_a_format_with_no_columns_refuses_the_flags(tmp_path, flag):
    (path := tmp_path / "g.adjlist").write_text("1 2 3\n2 3\n")
    with pytest.raises(UsageError, match=f"--{flag} cannot be used: .*g.adjlist.* has no columns"):
        read_all(path, **{flag: "c3"})


def test_an_option_that_a_format_ignores_is_warned_of(tmp_path):
    path = written(tmp_path, pa.array([1]))
    notes = read_all(path, columns="1,2", header="no", delimiter=",").summary.notes
    assert [note.rpartition(": ")[2] for note in notes if note.startswith("warning")] == [
        "--header has no effect on parquet",
        "--delimiter has no effect on parquet",
    ]


def test_one_line_names_the_columns_that_were_not_used(tmp_path):
    for name in "ab":
        (tmp_path / name).write_text(",source,target,amount,time,type\n0,1,2,5,2024-01-01,x\n")
    assert read_all(tmp_path, where="amount > 1").summary.notes[1:] == (
        "columns read: amount as number (decimal point)",
        "columns not used: time, type (see --where, --group_by, --weight)",
    )
    assert (
        read_all(tmp_path, "census").summary.notes[1].endswith("amount, time, type (see --where)")
    )
    assert not read_all(tmp_path, where="type = 'x'", weight="4", group_by="time").summary.notes[2:]


@pytest.mark.parametrize("reverse", [False, True])
def test_a_batch_says_whether_its_sources_were_typed_as_text(tmp_path, reverse):
    pq.write_table(pa.table({"source": ["7"], "target": [7]}), path := tmp_path / "t.parquet")
    (split,) = splits_of(str(path), reverse=reverse)
    assert [batch.has_text_sources for batch in read_split(split, ReadLog())] == [not reverse]
