"""Which columns are the nodes: the right ones or a refusal, and never another graph."""

import json
import random

import pyarrow as pa
import pyarrow.feather
import pyarrow.orc
import pyarrow.parquet
import pytest

from beam_triangles import InputError
from tests.reading import read_splits, records_of, splits_of
from tests.support import outcome_of
from tests.table.decoys import table_with_decoys

FORMS = ["csv", "bare csv", "tsv", "bare tsv", "bare blanks", "commented", "jsonl", "parquet"]
FORMS += ["orc", "arrow"]
WRITERS = {
    "parquet": pyarrow.parquet.write_table,
    "orc": pyarrow.orc.write_table,
    "arrow": pyarrow.feather.write_feather,
}


def saved(columns, form, path):
    rows = list(zip(*columns.values(), strict=True))
    if form in WRITERS:
        WRITERS[form](pa.table(columns), path)
    elif form == "jsonl":
        path.write_text(
            "".join(json.dumps(dict(zip(columns, r, strict=True))) + "\n" for r in rows)
        )
    else:
        delimiter = "," if "csv" in form else " " if "blanks" in form else "\t"
        lines = [delimiter.join(map(str, row)) for row in [columns, *rows]]["bare" in form :]
        path.write_text("# " * (form == "commented") + "\n".join(lines) + "\n")
    return str(path)


def outcome(seed, folder, **kind):
    columns, edges = table_with_decoys(seed, **kind)
    path = saved(columns, FORMS[seed % len(FORMS)], folder / "graph")
    try:
        splits = splits_of(path)
    except InputError as error:
        assert "--columns" in str(error)
        return "refused"
    right = read_splits(splits) == ([(str(a), str(b)) for a, b in edges], [])
    return "wrong" if not right else "doubted" if splits[0].schema.warnings else "right"


def test_among_decoys_the_right_graph_or_a_refusal(tmp_path):
    outcomes = [outcome(seed, tmp_path) for seed in range(500)]
    assert [seed for seed, found in enumerate(outcomes) if found == "wrong"] == []
    assert outcomes.count("refused") < 0.1 * len(outcomes)


# Tables in which a pair of decoys scores as well as the nodes: a count beside a sorted list,
# the two times of a span, a rising tick that overlaps a count.
@pytest.mark.parametrize("seed", [547, 953, 1024, 1944, 2379, 2607, 2708, 2809, 3293, 3342, 3614])
def test_decoys_that_overlap_the_ids_are_not_taken_for_nodes(tmp_path, seed):
    assert outcome(seed, tmp_path) in {"right", "refused"}


@pytest.mark.parametrize("seed", [1115, 1695, 1813, 1923, 6177, 6369, 6482, 6847, 6863, 6995])
def test_measures_that_overlap_do_not_displace_a_bipartite_list(tmp_path, seed):
    assert outcome(seed, tmp_path, nodes_first=True, bipartite=True) in {"right", "refused"}


@pytest.mark.parametrize("seed", [127, 1690, 6307])
def test_a_few_spans_named_start_and_end_leave_the_nodes_first(tmp_path, seed):
    assert outcome(seed, tmp_path, nodes_first=True) == "right"


@pytest.mark.parametrize("bipartite", [False, True])
def test_nodes_that_come_first_are_taken_without_a_word(tmp_path, bipartite):
    outcomes = [outcome(s, tmp_path, nodes_first=True, bipartite=bipartite) for s in range(150)]
    # A whole-number weight in the range of one side's ids can pass for a set of nodes.
    assert set(outcomes) <= {"right", "refused"}
    assert outcomes.count("refused") <= (0.04 * len(outcomes) if bipartite else 0)


@pytest.mark.parametrize("form", ["csv", "parquet", "jsonl"])
@pytest.mark.parametrize("name", ["f{}", "_c{}", "column{}", "col_{}", "x{}"])
@pytest.mark.parametrize("rows", [4, 60])
def test_columns_that_a_tool_numbered_name_no_pair(tmp_path, name, form, rows):
    rng = random.Random(rows)
    edges = [tuple(f"user{n}" for n in rng.sample(range(15), 2)) for _ in range(rows)]
    values = [*zip(*edges, strict=True), [rng.randrange(2015, 2023) for _ in edges]]
    columns = {name.format(place): cells for place, cells in enumerate(values)}
    splits = splits_of(saved(columns, form, tmp_path / "graph"), header=True)
    assert read_splits(splits) == (edges, [])


@pytest.mark.parametrize("seed", [40389, 41378, 41458, 42429, 42623, 43214])
def test_times_that_come_first_are_not_taken_for_nodes(tmp_path, seed):
    assert outcome(seed, tmp_path) in {"right", "refused"}


def test_ratings_by_users_whose_ids_look_like_times_are_read(write):
    rng = random.Random(6)
    edges = [(10**9 + rng.randrange(50), rng.randrange(80)) for _ in range(300)]
    path = write("".join(f"{a} {b} {rng.randint(1, 5)}\n" for a, b in edges))
    assert records_of(path) == " ".join(f"{a}>{b}" for a, b in edges)


def test_start_and_end_are_nodes_unless_they_are_spans_of_time(write):
    rng = random.Random(5)

    def table(pairs):
        rows = (f"{a},{b},u{rng.randrange(30)},i{rng.randrange(30)}\n" for a, b in pairs)
        return write("start,end,wer,was\n" + "".join(rows))

    visits = [(t, t + rng.randrange(1, 60)) for t in range(1_600_000_000, 1_600_009_000, 90)]
    with pytest.raises(InputError, match="Add --columns wer,was"):
        splits_of(table(visits))
    accounts = [sorted(rng.sample(range(10**9, 10**9 + 40), 2)) for _ in range(100)]
    path = [(n, n + 1) for n in range(100)]
    for pairs in (accounts, path):
        assert records_of(table(pairs)) == " ".join(f"{a}>{b}" for a, b in pairs)


@pytest.mark.parametrize("seed", [21693, 22641, 24252])
def test_one_large_id_in_two_columns_is_no_chance(tmp_path, seed):
    assert outcome(seed, tmp_path) in {"right", "refused"}


@pytest.mark.parametrize(
    ("rows", "columns", "records"),
    [
        ("t1,ann,bob t2,bob,eve t3,eve,ann", "2,3", "ann>bob bob>eve eve>ann"),
        ("ann,knows,bob bob,knows,eve", "1,3", "ann>bob bob>eve"),
        ("101,1,2 102,1,3 103,2,3 104,3,4", "2,3", "1>2 1>3 2>3 3>4"),
        ("wer,wen,start,end ann,bob,0,5 bob,eve,5,10", "start,end", "0>5 5>10"),
        ("x,1000001,2000002 y,2000002,3000003", "2,3", "1000001>2000002 2000002>3000003"),
    ],
)
def test_a_few_rows_whose_nodes_may_be_in_other_columns_are_refused(write, rows, columns, records):
    path = write(rows.replace(" ", "\n"))
    with pytest.raises(InputError, match=f"Add --columns {columns}"):
        splits_of(path)
    assert records_of(path, columns=columns) == records


@pytest.mark.parametrize(
    ("rows", "records"),
    [
        ("1,10,5 2,11,1 3,10,2", "1>10 2>11 3>10"),
        ("u1,i1,yes,no u2,i1,no,yes", "u1>i1 u2>i1"),
        ("1,2,3 2,3,1 3,1,2", "1>2 2>3 3>1"),
        ("SrcHost,DstHost,end,start a,b,5,0 b,c,10,5", "a>b b>c"),
        ("u1,i1,1600000000,1600009000 u2,i1,1600009000,1600020000", "u1>i1 u2>i1"),
    ],
)
def test_a_few_rows_with_their_nodes_first_are_read(write, rows, records):
    assert records_of(write(rows.replace(" ", "\n"))) == records


@pytest.mark.parametrize(
    ("rows", "records"),
    [
        ("id,start,end 7,1,2 8,2,3", "1>2 2>3"),
        ("id,kind,start,end 7,x,1,2 8,x,2,3 9,y,1,3", "1>2 2>3 1>3"),
        ("id,kind,start,end 7,x,1,2 8,x,3,2", "1>2 3>2"),
        ("id,kind,from,to 7,x,1,2 8,x,2,3", "1>2 2>3"),
    ],
)
def test_a_few_rows_with_named_nodes_after_other_columns_are_read(write, rows, records):
    assert records_of(write(rows.replace(" ", "\n"))) == records


def test_a_refusal_offers_flags_that_work(write):
    rng = random.Random(1)
    rows = [[n, *rng.sample(range(20), 2), *rng.sample(range(50, 70), 2)] for n in range(500, 600)]
    path = write("".join(",".join(map(str, row)) + "\n" for row in rows))
    with pytest.raises(InputError, match="--columns 2,3") as refusal:
        splits_of(path)
    assert "--columns 4,5" in str(refusal.value)
    assert records_of(path, columns="4,5") == " ".join(f"{row[3]}>{row[4]}" for row in rows)


def test_a_sorted_source_is_told_from_a_label_across_the_file(write):
    rng = random.Random(2)
    edges = [(a, b) for a in range(1000) for b in rng.sample(range(1000), 300) if a != b]
    weighted = write("".join(f"{a} {b} {rng.randrange(1000)}\n" for a, b in edges))
    layered = write(
        "".join(f"{n // 99_000 + 1} {a} {b} 1\n" for n, (a, b) in enumerate(edges)), "l"
    )
    assert [splits_of(path)[0].schema.endpoints for path in (weighted, layered)] == [(0, 1), (1, 2)]


def test_a_sample_of_a_sparse_graph_shares_no_ids(write):
    rng = random.Random(3)
    rows = [(1_600_000_000 + n, rng.getrandbits(40), rng.getrandbits(40)) for n in range(900)]
    assert splits_of(write("".join(f"{t} {a} {b}\n" for t, a, b in rows)))[0].schema.endpoints == (
        1,
        2,
    )


def test_small_parts_are_judged_together(write, tmp_path):
    columns, edges = table_with_decoys(0, nodes_first=True)
    for part in range(0, len(edges), 3):
        rows = (f"{9000 + n},{a},{b}\n" for n, (a, b) in enumerate(edges[part : part + 3], part))
        write("".join(rows), f"in/part-{part:05d}")
    assert records_of(str(tmp_path / "in")) == " ".join(f"{a}>{b}" for a, b in edges)


def warnings_of(path, **options):
    return [note for note in outcome_of("count", path, **options).notes if "warning" in note]


def test_no_node_at_both_ends_is_a_warning_if_other_columns_might_be_meant(write):
    rng = random.Random(4)
    flights = "".join(f"c{n % 3},{n % 3},{','.join(rng.sample('ABCDEFG', 2))}\n" for n in range(30))
    assert "both a source and a target" in warnings_of(write(flights), columns="1,2")[0]
    ratings = "".join(f"u{rng.randrange(9)} i{rng.randrange(9)} {n % 5}\n" for n in range(30))
    assert warnings_of(write(ratings)) == []
    assert any(
        "both a source and a target" in note for note in outcome_of("count", write(ratings)).notes
    )


@pytest.mark.parametrize("twin", ["ZOË", "Zoe\u0308"])
@pytest.mark.parametrize("budget", ["256MB", "16KB"])
def test_ids_that_differ_only_by_case_or_form_are_a_warning(write, twin, budget):
    records = [(f"Name{n}", f"Name{n + 1}") for n in range(900)] + [("Zoë", "a"), ("a", "b")]
    assert warnings_of(write(records), task_memory=budget) == []
    (warning,) = warnings_of(write([*records, ("b", twin)]), task_memory=budget)
    assert "letter case or Unicode form" in warning and "Zoë" in warning
