"""Tables whose two columns are not simply one set of nodes, and columns with another use."""

import random

import pyarrow as pa
import pyarrow.parquet
import pytest

from beam_triangles import InputError, UsageError, summarize
from beam_triangles.settings import make_settings
from beam_triangles.sources.log import ReadLog
from beam_triangles.sources.part import Part
from beam_triangles.sources.sample import Sample
from beam_triangles.table.columns.choice import choose_columns
from beam_triangles.table.edges import WEIGHT
from tests.reading import read_split, read_splits, records_of, splits_of
from tests.support import outcome_of, summary_of

_RNG = random.Random(3)
USERS, ITEMS = zip(
    *sorted({(_RNG.randint(1, 12), _RNG.randint(1, 16)) for _ in range(80)}), strict=True
)
CELLS = {
    "user": USERS,
    "item": ITEMS,
    "stars": [_RNG.randint(1, 5) for _ in USERS],
    "time": [1_400_000_000 + _RNG.randrange(10**7) for _ in USERS],
    "row": range(len(USERS)),
    "name": [f"name{user}" for user in USERS],
}
MATRIX = "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 0.5\n2 3 4\n"


def sample_of(header, cells="user item", partitions=()):
    columns = [list(map(str, CELLS[name])) for name in cells.split()]
    names = tuple(header.split(",")) if header else ("",) * len(columns)
    return Sample(Part("t.csv", 0, partitions=partitions), names, columns)


def choice_of(header, cells="user item", command="count", **options):
    return choose_columns([sample_of(header, cells)], make_settings(command, options))


def projected(path):
    return read_splits(splits_of(path, "project"))


@pytest.mark.parametrize(
    "header",
    """userId,movieId userid,itemid customer,product author_id,paper_id Actors,Movies uid,iid
    drug,disease playlist_id,track_id Person.id,Post.id :START_ID(A),:END_ID(B)
    who:START_ID(A),what:END_ID(B)""".split(),
)
def test_two_kinds_with_ids_in_common_are_refused_unless_forced_or_projected(header):
    with pytest.raises(InputError, match="two kinds.*`project`.*--columns"):
        choice_of(header)
    assert "read as one node" in choice_of(header, columns="1,2").warnings[0]
    choice = choice_of(header, command="project")
    assert choice.columns == (0, 1) and not choice.warnings and not choice.error_if_ids_overlap


@pytest.mark.parametrize(
    "header",
    """user_id,friend_id employee_id,manager_id paper,cited_paper from_user,to_user user1,user2
    buyer_id,seller_id post_author,comment_author id,parent_id user,follower page_from,page_to
    wer,wen :START_ID(A),:END_ID(A)""".split(),
)
def test_one_kind_under_two_names_is_read_without_a_word(header):
    assert not choice_of(header).warnings


@pytest.mark.parametrize("header", ["user_id,pizza_id", "boat_id,harbour_id", "student,teacher"])
def test_names_that_may_be_two_kinds_are_a_warning(header):
    assert "two kinds" in choice_of(header).warnings[0]


def test_two_kinds_are_refused_in_any_table(tmp_path):
    table = pa.table({"user_id": USERS, "item_id": ITEMS})
    pyarrow.parquet.write_table(table, tmp_path / "t.parquet")
    with pytest.raises(InputError, match="two kinds"):
        splits_of(str(tmp_path / "t.parquet"))
    with pytest.raises(InputError, match="two kinds"):
        summarize(table)


def test_two_kinds_are_read_until_an_id_is_at_both_ends(write):
    apart = "user,item\n" + "".join(f"{100 + n},{n % 5 + 1}\n" for n in range(50_000))
    assert summary_of("count", write(apart))["triangles"] == 0
    with pytest.raises(InputError, match="two kinds"):
        summary_of("count", write(apart + "3,1\n"))


@pytest.mark.parametrize(
    ("header", "cells", "columns"),
    [
        ("userId,movieId,rating,timestamp", "user item stars time", (0, 1)),
        ("", "user item stars time", (0, 1)),
        ("id,user_id,user_name,movie_id", "row user name item", (1, 3)),
        ("when,wer,was", "time user item", (1, 2)),
        ("n,source,target", "row user item", (1, 2)),
        ("", "row user item", None),
        ("wer,heisst,was", "user name item", None),
    ],
)
def test_the_columns_of_a_two_mode_table(header, cells, columns):
    if columns:
        assert choice_of(header, cells, "project").columns == columns
    else:
        with pytest.raises(InputError, match="cannot tell.*--columns"):
            choice_of(header, cells, "project")


@pytest.mark.parametrize(
    "start", ["% bip unweighted\n", "%%MatrixMarket matrix coordinate pattern general\n2 3 2\n"]
)
def test_files_that_declare_two_modes_are_for_project(write, start):
    path = write(start + "1 3\n2 1\n")
    with pytest.raises(InputError, match="`project`"):
        splits_of(path)
    assert projected(path) == ([("1", "3"), ("2", "1")], [])


def test_columns_force_one_set_of_ids_on_a_bipartite_network(write):
    assert records_of(write("% bip\n1 3\n2 1\n"), columns="1,2") == "1>3 2>1"


def test_project_is_not_told_that_its_ends_differ(write):
    notes = outcome_of("project", write("1 i1\n2 i1\n")).notes
    assert not any("both a source and a target" in note or "warning" in note for note in notes)


@pytest.mark.parametrize(
    ("header", "options", "columns"),
    [
        ("", {"weight": "1"}, (1, 2)),
        ("", {"group_by": "c2"}, (0, 2)),
        ("a,b,c", {"group_by": "A"}, (1, 2)),
        ("a,b,c", {"group_by": "a", "columns": "a,b"}, (0, 1)),
    ],
)
def test_a_column_with_another_use_is_never_guessed_to_be_an_end(header, options, columns):
    assert choice_of(header, "user item stars", "clustering", **options).columns == columns


@pytest.mark.parametrize(
    ("header", "options", "words"),
    [
        ("source,target,n", {"group_by": "source"}, "Add --columns source,target"),
        ("a,b,c", {"group_by": "a", "weight": "c"}, "besides that of --weight and --group_by"),
        ("a,b,amount", {"weight": "amont"}, r"no column 'amont' \(nearest first: amount, a"),
        ("", {"weight": "4"}, "no header, so its columns are c1, c2, c3"),
    ],
)
def test_flags_that_leave_no_ends_or_name_no_column_are_refused(header, options, words):
    with pytest.raises((InputError, UsageError), match=words):
        choice_of(header, "user item stars", "clustering", **options)


def test_partition_keys_are_columns():
    sample = sample_of("", partitions=(("day", "1"),))
    assert [sample.find(column) for column in ("c2", "day", "3", "c4")] == [1, 2, 2, None]


@pytest.mark.parametrize("cell", ["{};{}", "{}, {}", "{}|{}", "{} {}", "[{}, {}]", "['{}', '{}']"])
@pytest.mark.parametrize("name", ["k{}", "p{}@example.org"])
def test_several_ids_in_a_cell_are_refused(write, cell, name):
    ids = [name.format(n) for n in range(90)]
    rows = (f"{ids[n]}\t{cell.format(ids[n + 1], ids[n + 2])}\t1\n" for n in range(0, 90, 3))
    path = write("from\tto\tweight\n" + "".join(rows))
    with pytest.raises(InputError, match="column to holds several ids.*--columns from,to"):
        splits_of(path)
    assert "several ids" in splits_of(path, columns="from,to")[0].schema.choice.warnings[0]


@pytest.mark.parametrize("name", ["Li, {}", "({0}, {0})", "[{0}, {0}]", "Route {}", "1,00{}"])
def test_a_name_with_a_separator_is_one_id(write, name):
    edges = [(name.format(n), name.format((n + 3) % 9)) for n in range(9)]
    path = write("from\tto\n" + "".join(f"{a}\t{b}\n" for a, b in edges))
    assert read_splits(splits_of(path)) == (edges, [])


def test_lists_under_a_header_are_read_by_the_flags_that_are_offered(write):
    path = write("name\tfriends\nann\tbob,cy\nbob\tcy\ncy\tann,bob,di\ndi\tann,bob\n")
    with pytest.raises(InputError, match="--format adjlist --header yes"):
        splits_of(path)
    assert records_of(path, format="adjlist", header=True).startswith("ann>bob ann>cy bob>cy cy>")


@pytest.mark.parametrize("line", ["{}\t[{}]", "{} [{}]", "{}: {{{}}}", "{},[{}]"])
def test_neighbours_as_a_printed_list(write, line):
    lists = {"ann": "bob, Cy Ko", "bob": "ann", "di": ""}
    path = write("".join(line.format(*item) + "\n" for item in lists.items()))
    assert records_of(path) == "ann>bob ann>Cy Ko bob>ann"


@pytest.mark.parametrize(
    ("words", "content"),
    [
        ("adjacency list with quoted names", "ann\t['bob', 'cy']\nbob\t['cy']\n"),
        ("adjacency list with weights", "ann\t[(bob, 0.5), (cy, 1)]\nbob\t[(cy, 2)]\n"),
        ("LGL", "# ann\nbob\ncy\n# di\ncy\n"),
        ("LGL", "# ann\nbob 0.5\ncy 2\n# di\ncy 1\n"),
        ("LGL", "# 1\n2 5\n3 1\n# 2\n3 7\n"),
        ("igraph", "IGRAPH U--- 3 2 --\n+ edges:\n0--1 1--2\n"),
        ("igraph", "+ 2/2 edges from 1a2b3c4:\n[1] 1->2 2->3\n"),
        ("R prints", "     [,1] [,2]\n[1,]    1    2\n[2,]    2    3\n"),
    ],
)
def test_other_printed_forms_are_refused_by_name(write, words, content):
    with pytest.raises(InputError, match=words):
        splits_of(write(content))


def test_comments_of_one_word_do_not_make_an_lgl_file(write):
    assert records_of(write("# monday\n1 2\n2 3\n# tuesday\n3 1\n")) == "1>2 2>3 3>1"


@pytest.mark.parametrize(
    ("content", "column"),
    [
        *((MATRIX, column) for column in ("3", "c3", "value", "weight")),
        ("% asym posweighted\n1 2 0.5 77\n2 3 4 78\n", "weight"),
        ("1 -> 2 0.5\n2 -> 3 4\n", "4"),
        ("# wer wen oft\n1 2 0.5\n2 3 4\n", "oft"),
    ],
)
def test_a_dialect_names_its_attribute_columns(write, content, column):
    (split,) = splits_of(write(content), "simplify", weight=column)
    batch = next(read_split(split, ReadLog()))
    assert (batch.ids.to_pylist(), batch.attributes[WEIGHT].tolist()) == ([1, 2, 2, 3], [0.5, 4])
