"""Records that stand for several edges: `--split`, typed lists, incidence tables and baskets."""

import itertools
import json
import random

import apache_beam as beam
import fastavro
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import beam_triangles as bt
from beam_triangles.errors import InputError, UsageError
from beam_triangles.table import lists
from tests.library.pipelines import results
from tests.reading import read_all, splits_of
from tests.support import summary_of


def arcs(path, command="project", **options):
    return " ".join(f"{row[0]}>{row[1]}" for row in read_all(path, command, **options).rows)


def random_messages(seed):
    rng = random.Random(seed)
    return [
        {
            "source": [f"u{n}" for n in rng.sample(range(30), rng.choice([1, 1, 2]))],
            "target": [f"u{n}" for n in rng.sample(range(30), rng.randint(1, 5))],
            "size": rng.randrange(1, 9),
        }
        for _ in range(50)
    ]


def saved(messages, form, path):
    if form == "parquet":
        pq.write_table(pa.Table.from_pylist(messages), path)
    elif form == "jsonl":
        path.write_text("".join(json.dumps(message) + "\n" for message in messages))
    elif form == "avro":
        ids = {"type": "array", "items": ["null", "string"]}
        fields = [{"name": n, "type": "long" if n == "size" else ids} for n in messages[0]]
        with open(path, "wb") as file:
            fastavro.writer(file, {"type": "record", "name": "m", "fields": fields}, messages)
    else:
        frame = pd.DataFrame(messages)
        for name in ("source", "target"):
            frame[name] = [f" {form} ".join(ids) + form for ids in frame[name]]
        frame[["target", "size", "source"]].to_csv(path, index=False)
        return {"split": form}
    return {}


@pytest.mark.parametrize("form", [";", ",", "|", " ", "::", "parquet", "jsonl", "avro"])
def test_a_record_is_an_edge_from_each_source_to_each_target(tmp_path, monkeypatch, form):
    monkeypatch.setattr(lists, "BATCH_ROWS", 7)
    messages = random_messages(form)
    options = saved(messages, form, tmp_path / "t")
    read = read_all(tmp_path / "t", where="size > 2", weight="size", **options)
    kept = [message for message in messages if message["size"] > 2]
    expected = [
        (*pair, m["size"]) for m in kept for pair in itertools.product(m["source"], m["target"])
    ]
    assert (sorted(read.rows), read.summary.records) == (sorted(expected), 50)


def test_lists_in_memory_give_the_graph_of_their_pairs():
    messages = random_messages(0)
    pairs = [pair for m in messages for pair in itertools.product(m["source"], m["target"])]
    expected = bt.summarize(pairs)["triangles"]
    summary = bt.summarize(pd.DataFrame(messages))
    assert (summary["triangles"], summary["counters"]["expanded"]) == (expected, len(pairs) - 50)
    assert bt.summarize([(m["source"], m["target"]) for m in messages])["triangles"] == expected
    joined = [("+".join(m["source"]), "+".join(m["target"])) for m in messages]
    (row,) = results(lambda p: p | beam.Create(joined) | bt.CountTriangles(split="+"))
    assert row.triangles == expected


def test_a_tuple_is_no_list():
    with pytest.raises(InputError, match="cannot hold ids"):
        bt.summarize(pd.DataFrame({"source": [(0, 1)], "target": [(0, 2)]}))


def test_one_bad_id_spoils_its_whole_record_and_an_empty_list_is_told_of(write):
    path = write("source,target\n1,2;3\n1,4;1.23457E+17\n2,;\n3,\n", "t.csv")
    read = read_all(path, split=";", max_bad_records=2)
    assert (read.rows, read.summary.rejected) == ([("1", "2"), ("1", "3")], 2)
    assert any("line 4: '2,;' lists no id" in note for note in read.summary.notes)


def test_vast_lists_are_refused_or_warned_of(write):
    many = ";".join(map(str, range(100_000)))
    assert len(read_all(write(f"source,target\na,{many}\n"), split=";").rows) == 100_000
    with pytest.raises(InputError, match="line 3: its lists make 10,000,000,000 edges"):
        read_all(write(f"source,target\na,b\n{many},{many}\n"), split=";")
    some = ";".join(map(str, range(1000)))
    (task, *_) = splits_of(write("source,target\n" + f"{some},{some}\n" * 200), split=";")
    assert "--split will make about" in task.schema.warnings[0]


def test_split_is_refused_where_there_are_no_cells(write):
    with pytest.raises(UsageError, match="--split cannot be used"):
        read_all(write("a b c\n", "g.adjlist"), split=";")


@pytest.mark.parametrize("mark", ";|,")
def test_lists_whose_ids_never_stand_alone_are_refused_without_the_flag(write, mark):
    rng = random.Random(2)
    names = [first + last for first in ("Ann ", "Bo ", "Cy ") for last in ("Li", "Ray", "Oz")]
    rows = (f"{mark.join(rng.sample(names, rng.randint(2, 4)))}\tP{n}\n" for n in range(20))
    with pytest.raises(InputError, match="several ids in a cell.*--split"):
        read_all(write("authors\tpaper\n" + "".join(rows), "t.tsv"), "project")


CLUBS = "person,year,Choir,Chess\nAda,1990,1,0\nBo,1991,1.0,1\nCy,1990,,1\n"


def test_an_incidence_table(write, tmp_path):
    path = write(CLUBS, "t.csv")
    assert arcs(path, where="year = 1990") == "Ada>Choir Cy>Chess"
    assert arcs(path, group_by="year", reverse=True) == "Choir>Ada Choir>Bo Chess>Bo Chess>Cy"
    with pytest.raises(InputError, match="line 2: year is '1990', and an incidence table holds 0"):
        arcs(path, format="incidence")
    with pytest.raises(InputError, match="Use the command `project`"):
        arcs(path, "count", group_by="year")
    with pytest.raises(UsageError, match="use project"):
        arcs(path, "count", format="incidence")


def test_an_incidence_table_of_any_width_or_format(tmp_path):
    rng = random.Random(3)
    pairs = sorted({(f"p{rng.randrange(20)}", f"club{rng.randrange(150)}") for _ in range(400)})
    frame = pd.crosstab(*map(pd.Series, zip(*pairs, strict=True))).rename_axis("who")
    frame.to_csv(tmp_path / "t.csv")
    frame.astype(bool).to_parquet(tmp_path / "t.parquet")
    for name in ("t.csv", "t.parquet"):
        assert sorted(read_all(tmp_path / name, "project").rows) == pairs
    for reverse in (False, True):
        tables = (bt.analyze(each, "project", reverse=reverse).table for each in (frame, pairs))
        ours, theirs = (sorted(map(str, table.to_pylist())) for table in tables)
        assert ours == theirs


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            'tea, oat milk,,\r\n\r\n"eggs, large","6"" pan"\r\n',
            '1>tea 1>oat milk 3>eggs, large 3>6" pan',
        ),
        ("\ufeff7 8  9 \n# a remark\n8\n", "1>7 1>8 1>9 3>8"),
    ],
)
def test_baskets_are_numbered_by_their_lines(write, text, expected):
    assert arcs(write(text), format="baskets") == expected


def test_baskets_in_several_files_are_refused(write, tmp_path):
    write("a,b\n", "in/1.csv"), write("b,c\n", "in/2.csv")
    with pytest.raises(InputError, match="would be merged"):
        arcs(tmp_path / "in", format="baskets")


@pytest.mark.parametrize(
    ("name", "one_way", "both_ways"),
    [
        ("Type", "Directed", "Undirected"),
        ("art", "directed", "mutual"),
        ("directed", "TRUE", "FALSE"),
    ],
)
def test_a_column_can_say_which_edges_are_undirected(write, name, one_way, both_ways):
    rows = [
        f"Source,Target,{name}",
        f"1,2,{both_ways}",
        f"3,2,{both_ways}",
        f"3,1,{one_way}",
        "3,4,",
    ]
    path = write("\n".join(rows) + "\n", "t.csv")
    summary = summary_of("cycles", path)
    assert (summary["arcs"], summary["cycles"]) == (6, 1)
    assert arcs(path) == "1>2 3>2 3>1 3>4"
