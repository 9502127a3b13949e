"""A job has one schema: parts are matched to it by name, and one that contradicts it is named."""

import sqlite3

import apache_beam as beam
import deltalake
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import beam_triangles as bt
from beam_triangles.errors import InputError, UsageError
from beam_triangles.sources.formats.tables import parquet
from tests.library.pipelines import results
from tests.reading import read_all
from tests.support import outcome_of, summary_of, timeless


@pytest.fixture
def folder(write, tmp_path):
    def folder(*texts):
        for name, text in zip("abcd", texts, strict=False):
            write(text.replace(" / ", "\n") + "\n", f"in/{name}.csv")
        return tmp_path / "in"

    return folder


def arcs(path, command="cycles", **options):
    return " ".join(f"{row[0]}>{row[1]}" for row in read_all(path, command, **options).rows)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("payer,payee / 1,2", "payee,payer / 4,3", "1>2 3>4"),
        ("payee,payer / 2,1", "payer,payee / 3,4", "1>2 3>4"),
        ("wer,wen / 1,2", "n,WEN,WER / 9,4,3", "1>2 3>4"),
        ("src,dst / 1,2", "to,from / 4,3", "1>2 3>4"),
        ("wer,wen / 1,2", "3,4", "1>2 3>4"),
    ],
)
def test_columns_that_share_names_are_matched_by_name(folder, first, second, expected):
    assert arcs(folder(first, second)) == expected


def test_a_position_counts_within_each_file(folder):
    path = folder("payer,payee / 1,2", "payee,payer / 4,3")
    assert arcs(path, columns="1,2") == "1>2 4>3"
    assert arcs(path, reverse=True) == "2>1 4>3"


@pytest.mark.parametrize("second", ["wen,wem / 3,4", "wer,wen,source,target / 1,2,3,4"])
def test_a_name_in_another_role_stops_the_job(folder, second):
    with pytest.raises(InputError, match=r"b.csv seems .* and .*a.csv in wer -> wen: .*--columns"):
        arcs(folder("wer,wen / 1,2", second))


def test_a_part_of_another_type_is_named_with_the_part_that_gave_the_type(folder):
    path = folder("source,target,x / 1,2,5 / 2,3,6 / 3,4,7", "source,target,x / 3,1,low / 4,1,high")
    with pytest.raises(InputError, match=r"x holds numbers in .*a.csv, but .*'low' in .*b.csv"):
        read_all(path, where="x > 1", max_bad_records=9)
    assert len(read_all(path, group_by="x").rows) == 5


def test_declared_types_that_contradict_each_other_are_named(tmp_path):
    for name, cells in {"a": ["x"], "b": [7]}.items():
        table = pa.table({"source": [1], "target": [2], "kind": cells})
        pq.write_table(table, tmp_path / f"{name}.parquet")
    with pytest.raises(InputError, match=r"b.parquet: .* In .*a.parquet, kind holds text"):
        read_all(tmp_path, where="kind = 'x'")


def test_a_part_that_shows_no_type_has_that_of_the_others(folder):
    path = folder("source,target,x / 1,2,NA / 2,3,", "source,target,x / 3,4,9 / 4,5,10")
    assert arcs(path, where="x is null") == "1>2 2>3"
    assert arcs(path, where="x > '9'") == "4>5"


def test_a_word_for_null_in_a_column_of_no_type_stops_the_job(folder):
    path = folder("source,target,x / 1,2,NA / 2,3,")
    with pytest.raises(UsageError, match="--types"):
        arcs(path, where="x is null")
    assert arcs(path, where="x is null", types="x=text") == "2>3"
    assert arcs(path, where="x is null", types="x=number") == "1>2 2>3"


def test_numbers_and_text_are_not_ordered_as_text(folder):
    path = folder("source,target,x,y / 1,2,9,010 / 2,3,10,09")
    with pytest.raises(UsageError, match="--types"):
        arcs(path, where="x < y")
    assert arcs(path, where="x < y", types="y=number") == "1>2"


def weights(path, **options):
    return [row[2] for row in read_all(path, weight="x", **options).rows]


def test_a_part_has_the_jobs_notation_unless_its_own_cells_prove_another(folder):
    commas, open_ = "source;target;x / 1;2;2,5 / 2;3;0,25", "source;target;x / 3;4;1.234"
    assert weights(folder(commas, open_)) == [2.5, 0.25, 1234]
    points = "source|target|x / 3|4|1.234 / 4|5|2.5 / 5|6|0.75"
    assert weights(folder(commas, points)) == [2.5, 0.25, 1.234, 2.5, 0.75]
    with pytest.raises(InputError, match="c.csv does not show whether a point or a comma"):
        weights(folder(commas, points, open_))


def test_one_odd_cell_in_a_small_part_proves_nothing(folder):
    path = folder("source|target|x / 1|2|2.5 / 2|3|0.25", "source|target|x / 3|4|1.234 / 4|5|7,5")
    assert weights(path, max_bad_records=1) == [2.5, 0.25, 1.234]


def test_a_part_has_the_order_of_day_and_month_that_the_others_show(folder):
    day_first = "source,target,t / 1,2,25/01/2024 / 2,3,26/01/2024"
    open_ = "source,target,t / 3,4,01/02/2024"
    assert arcs(folder(day_first, open_), where="t >= '2024-02-01'") == "3>4"
    month_first = "source,target,t / 5,6,02/25/2024 / 6,7,01/26/2024"
    assert arcs(folder(day_first, month_first), where="t >= '2024-02-01'") == "5>6"
    with pytest.raises(InputError, match="c.csv.*the day or the month"):
        arcs(folder(day_first, month_first, open_), where="t >= '2024-02-01'")


def test_partitions_have_one_type(write, tmp_path):
    for number, code in enumerate(["7", "60", "600", "a", "b", "c", "d"]):
        write(f"source,target\n{number},9\n", f"in/code={code}/part.csv")
    assert arcs(tmp_path / "in", where="code < '65'") == "1>9 2>9"


def test_delta_declares_the_types_of_its_partitions(tmp_path):
    table = pa.table({"source": [1, 2], "target": [2, 3], "code": ["10", "9"], "n": [7, 8]})
    deltalake.write_deltalake(tmp_path, table, partition_by=["code", "n"])
    assert arcs(tmp_path, where="code > '5'") == "2>3"
    assert arcs(tmp_path, where="n = '007'") == "1>2"


@pytest.mark.parametrize(("early", "late"), [(9, "oops"), ("oops", 9)])
def test_sqlite_keeps_a_columns_type_from_batch_to_batch(tmp_path, early, late):
    rows = [(1, 2, early), *[(2, 3, 9)] * 40_000, (3, 4, 10), (4, 5, late)]
    with sqlite3.connect(tmp_path / "t.db") as database:
        database.execute("CREATE TABLE edges (source, target, x)")
        database.executemany("INSERT INTO edges VALUES (?, ?, ?)", rows)
    assert arcs(tmp_path / "t.db", where="x > '9'", max_bad_records=1) == "3>4"


def test_workers_that_saw_other_types_stop_the_job():
    tables = [pa.table({"source": [1], "target": [2], "x": [x]}) for x in (10, "9")]
    with pytest.raises(Exception, match="x holds .* say what it is with --types"):
        results(lambda p: p | beam.Create(tables) | bt.CountTriangles(where="x > '5'"))


@pytest.fixture
def small_files(tmp_path):
    """300 files of a ring of triangles, and the same rows as one file."""
    tables = [
        pa.table({"source": [n, n], "target": [(n + 1) % 300, (n + 2) % 300], "x": [n, 0.5]})
        for n in range(300)
    ]
    (tmp_path / "in").mkdir()
    for number, table in enumerate(tables):
        pq.write_table(table, tmp_path / f"in/{number:03}.parquet")
    pq.write_table(pa.concat_tables(tables), tmp_path / "one.parquet")
    return tmp_path / "in"


def test_small_files_are_joined_and_give_the_answer_of_one(small_files, monkeypatch):
    options = {"where": "x < 200", "weight": "x"}
    expected = timeless(summary_of("clustering", small_files.parent / "one.parquet", **options))
    inspected, inspect = [], parquet.inspect
    monkeypatch.setattr(parquet, "inspect", lambda *a: inspected.append(1) or inspect(*a))
    assert timeless(summary_of("clustering", small_files, **options)) == expected
    assert len(inspected) < 150


def test_a_joined_file_still_answers_for_its_own_rows(small_files):
    reordered = pa.table({"x": [1.0], "target": [1], "source": [0]})
    pq.write_table(reordered, small_files / "101.parquet")
    spoiled = pa.table({"source": [5, None], "target": [6, 7], "x": [1.0, 2.0]})
    pq.write_table(spoiled, small_files / "203.parquet")
    with pytest.raises(InputError, match="203.parquet, row 2: an id is missing"):
        outcome_of("count", small_files)
    counters = summary_of("cycles", small_files, max_bad_records=1)["counters"]
    assert (counters["records"], counters["rejected"], counters["duplicates"]) == (599, 1, 2)
    (small_files / "206.parquet").write_bytes((small_files / "206.parquet").read_bytes()[:-30])
    with pytest.raises(InputError, match="206.parquet is cut short"):
        outcome_of("count", small_files, max_bad_records=1)


def test_a_typed_cell_has_the_limit_of_a_line(tmp_path):
    table = pa.table({"source": [1, 2], "target": [2, 3], "memo": ["x", "x" * (5 << 20)]})
    pq.write_table(table, tmp_path / "t.parquet")
    with pytest.raises(InputError, match="row 2: memo is 'xxx.*longer than the limit of 4.0 MB"):
        read_all(tmp_path / "t.parquet", where="memo like 'x%'")


def test_a_long_list_is_read_as_a_short_one_is(folder):
    path = folder("source,target,x,y / 1,2,-3,it's / 2,3,4.5,in (1) / 3,4,99,z")
    filler = ", ".join(map(str, range(100, 200)))
    assert arcs(path, where=f"x IN ({filler},\n-3, 4.50) and y <> 'in ({filler})'") == "1>2 2>3"
    quoted = filler.replace(", ", "', '")
    assert arcs(path, where=f"y not in ('{quoted}', 'it''s', 'in (1)')") == "3>4"
    assert arcs(path, where=f"150 in ({filler}) and x not in ({filler}, null)") == ""


def test_a_row_that_starts_with_a_spreadsheets_error_is_no_comment(folder):
    read = read_all(folder("x,source,target / #N/A,1,2 / 5,2,3 / #7,3,4"), where="x is null")
    assert read.rows == [("1", "2")]
    assert any("'#7,3,4' is skipped as a comment" in note for note in read.summary.notes)


@pytest.mark.parametrize("reverse", [False, True])
def test_money_goes_from_the_payer_whichever_column_comes_first(folder, reverse):
    path = folder("payee,amount,payer / 2,9,1")
    assert arcs(path, reverse=reverse) == "1>2"
    notes = read_all(path, reverse=reverse).summary.notes
    assert any("use --columns payee,payer in its place" in note for note in notes) == reverse


def test_a_workbook_may_have_notes_and_numbers_as_text(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Exported on Monday"])
    sheet = book.create_sheet("Data")
    for row in (["source", "target", "x"], [1, 2, "3,538.92"], [2, 3, 1.234]):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    assert weights(tmp_path / "t.xlsx") == [3538.92, 1.234]
