"""`core` against NetworkX and igraph, with its lists in memory and in a file."""

import os
import re
import tracemalloc

import igraph
import networkx as nx
import numpy as np
import pytest

from beam_triangles import DataLossError, TrianglesError, files
from beam_triangles.algorithms.cores import memory, neighbours, peeling
from beam_triangles.engine import spill_file
from tests import oracle
from tests.engine.test_loss import FAULTS, strike_once
from tests.files.places import on
from tests.support import outcome_of, public_graph, read_table, summary_of

pytest_plugins = ["tests.files.places"]

RECORDS = oracle.random_records(5, nodes=300, records=3000)


@pytest.fixture
def spills(monkeypatch):
    """The size of each file of lists that is made."""
    sizes = []

    def watched(workspace, size):
        sizes.append(size)
        return spill_file.spill_file(workspace, size)

    monkeypatch.setattr(neighbours, "spill_file", watched)
    return sizes


def assert_cores(path, output, expected, *flags, **options):
    outcome = outcome_of("core", path, *flags, output=output, **options)
    assert sorted(read_table(output, "core")) == sorted(expected.items())
    assert outcome.summary["max_core"] == max(expected.values(), default=0)
    assert outcome.summary["nodes"] == len(expected)
    return outcome


def by_networkx(records):
    return nx.core_number(oracle.graph_of(records))


def by_igraph(records):
    ids, ends = np.unique(np.ravel(records), return_inverse=True)
    graph = igraph.Graph(len(ids), ends.reshape(-1, 2)).simplify()
    return dict(zip(ids.tolist(), graph.coreness(), strict=True))


def shuffled(edges):
    """With ids in no order, so that a chain of removals jumps about the lists."""
    edges = np.asarray(edges)
    return np.random.default_rng(0).permutation(edges.max() + 1)[edges].tolist()


def chain_of_cliques(nodes, size):
    """Each overlaps the next in all but one node, so only the two ends can be removed at a time."""
    return [(a, b) for a in range(nodes) for b in range(a + 1, min(a + size, nodes))]


@pytest.mark.parametrize(
    ("seed", "budget", "scratch", "is_spilled"),
    [
        (1, None, None, False),
        (2, "4KB", None, True),
        (3, "8KB", "none", True),
        (4, "30KB", "none", False),
    ],
)
def test_random_graphs(write, tmp_path, spills, seed, budget, scratch, is_spilled):
    records = oracle.random_records(seed, nodes=300, records=3000)
    expected = by_networkx(records)
    assert expected == by_igraph(records)
    assert min(expected.values()) == 0 and len(set(expected.values())) > 6
    outcome = assert_cores(
        write(records), tmp_path / "out", expected, task_memory=budget, scratch=scratch
    )
    assert (outcome.details["colours"] > 2) == bool(budget)
    assert spills == [8 * outcome.summary["edges"]] * is_spilled


def test_text_ids_and_the_report(write, tmp_path):
    records = [(f"n{a}", f"n{b}") for a, b in RECORDS]
    report = tmp_path / "report.html"
    outcome = assert_cores(
        write(records), tmp_path / "out", by_networkx(records), task_memory="8KB", report=report
    )
    counts = np.unique(list(by_networkx(records).values()), return_counts=True)
    assert outcome.charts["cores"] == np.transpose(counts).tolist()


def test_each_group_has_cores_of_its_own(write, tmp_path):
    groups = {f"g{seed}": oracle.random_records(seed, 40, 60 * seed) for seed in range(1, 6)}
    lines = [f"{a},{b},{group}\n" for group, records in groups.items() for a, b in records]
    path = write("source,target,team\n" + "".join(lines), "teams.csv")
    summary = summary_of("core", path, group_by="team", task_memory="6KB", output=tmp_path / "out")
    rows = [(g, *row) for g, records in groups.items() for row in by_networkx(records).items()]
    assert sorted(read_table(tmp_path / "out", "core")) == sorted(rows)
    assert summary["max_core"] == max(core for _, _, core in rows)


def test_listed_nodes_without_edges_have_core_0(write, tmp_path):
    expected = by_networkx(RECORDS) | {5000: 0, 5001: 0}
    nodes = write(f"5000\n5001\n{RECORDS[0][0]}\n", "nodes.txt")
    assert_cores(write(RECORDS), tmp_path / "out", expected, nodes=nodes)


@pytest.mark.parametrize("records", [[], [(1, 1)], [(1, 2)]], ids=["empty", "loop", "edge"])
def test_graphs_with_next_to_nothing(write, tmp_path, records):
    assert_cores(write(records), tmp_path / "out", by_networkx(records))


def test_colours_without_nodes(write, tmp_path):
    records = [(1, 2), (2, 3), (3, 1), (3, 4)] * 2000
    outcome = assert_cores(
        write(records), tmp_path / "out", by_networkx(records), task_memory="1KB"
    )
    assert outcome.details["colours"] > 4


@pytest.mark.parametrize("size", [2, 8], ids=["path", "cliques"])
def test_a_long_chain_reads_each_list_once(write, tmp_path, monkeypatch, spills, size):
    """Through the reader of systems with no `pread`, whose reads can be counted."""
    nodes, reads, read = 30_000, [], spill_file._seek_and_read

    def counted(descriptor, address, size, offset):
        reads.append(offset)
        return read(descriptor, address, size, offset)

    monkeypatch.delattr(os, "pread")
    monkeypatch.setattr(spill_file, "_seek_and_read", counted)
    records = shuffled(chain_of_cliques(nodes, size))
    assert_cores(
        write(records), tmp_path / "out", dict.fromkeys(range(nodes), size - 1), task_memory="700KB"
    )
    assert spills
    assert nodes // 2 < len(reads) < 1.1 * nodes


def test_a_list_longer_than_a_window_and_the_buffer(write, tmp_path, spills):
    leaves = neighbours._READ_BUFFER + 1000
    records = [(0, leaf) for leaf in range(1, leaves)] + list(nx.complete_graph(5).edges)
    assert_cores(write(records), tmp_path / "out", by_igraph(records), task_memory="900KB")
    assert spills


def test_the_task_keeps_to_a_budget_that_the_edges_exceed(write, monkeypatch, spills):
    budget, peaks, peel = 2 << 20, [], peeling.peel

    def peel_and_look(*arguments):
        peeled = peel(*arguments)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        return peeled

    summary_of("core", write(RECORDS), task_memory="4KB")  # loads the kernels
    monkeypatch.setattr(peeling, "check_nodes", lambda *_: tracemalloc.start())
    monkeypatch.setattr(peeling, "peel", peel_and_look)
    records = np.random.default_rng(0).integers(0, 20_000, (600_000, 2)).tolist()
    summary = summary_of("core", write(records), task_memory=budget)
    assert summary["max_core"] == max(by_igraph(records).values())
    assert spills[-1] > 2 * budget
    assert budget / 2 < peaks[0] < 1.05 * budget


@pytest.mark.parametrize(("nodes", "count"), [(800_000, "about"), (699_052, "699,052")])
def test_too_many_nodes_are_refused_with_a_budget_that_does(write, nodes, count):
    """A budget under 16 MB counts as that. Just past the limit, only the exact count can tell."""
    path = write((node, node + 1) for node in range(0, nodes, 2))
    with pytest.raises(TrianglesError, match=f"has {count}.* give --task_memory") as refusal:
        summary_of("core", path, task_memory="8MB")
    enough = re.search(r"--task_memory (\d+)MB", str(refusal.value))[1]
    assert int(enough) < 24
    assert summary_of("core", path, task_memory=f"{enough}MB")["nodes"] == nodes


def test_a_full_disk_is_foreseen(write, monkeypatch):
    made = spill_file.spill_file

    def on_a_full_disk(workspace, size):
        monkeypatch.setattr(files, "free_space", lambda _: size - 1)
        return made(workspace, size)

    monkeypatch.setattr(neighbours, "spill_file", on_a_full_disk)
    with pytest.raises(TrianglesError, match="free: give --scratch a folder on a larger disk"):
        summary_of("core", write(RECORDS), task_memory="4KB")


@pytest.mark.parametrize("harm", ["cut", "flip", "out of range"])
def test_a_damaged_file_of_lists(write, monkeypatch, harm):
    peel = peeling.peel

    def harmed(degrees, lists, read_at):
        if harm == "cut":
            os.ftruncate(lists.descriptor, 400)
        else:
            at = 0 if harm == "flip" else 3
            os.pwrite(lists.descriptor, bytes([os.pread(lists.descriptor, 1, at)[0] ^ 64]), at)
        return peel(degrees, lists, read_at)

    monkeypatch.setattr(peeling, "peel", harmed)
    with pytest.raises(DataLossError, match="lists of neighbours"):
        summary_of("core", write(RECORDS), task_memory="16KB")


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("stage", ["Peel", "Name cores"])
def test_a_fault_in_a_shuffle(write, tmp_path, monkeypatch, stage, fault):
    struck = strike_once(monkeypatch, stage, FAULTS[fault])
    with pytest.raises(DataLossError):
        summary_of("core", write(RECORDS), output=tmp_path / "out", task_memory="30KB")
    assert struck
    assert not (tmp_path / "out").exists()


def test_edges_that_travel_inline_past_the_budget_get_a_warning(write, monkeypatch):
    monkeypatch.setattr(memory, "SMALL_BUDGET", 8 << 10)
    path = write(RECORDS)
    for scratch, budget, is_warned in [("none", "8KB", 1), ("none", "1MB", 0), (None, "8KB", 0)]:
        notes = outcome_of("core", path, task_memory=budget, scratch=scratch).notes
        assert sum("give --scratch" in note for note in notes) == is_warned


@on("s3")
def test_scratch_in_an_object_store(write, tmp_path, place, spills):
    records = oracle.random_records(11, nodes=6000, records=220_000)
    options = {"scratch": f"{place.root}/scratch", "task_memory": "1MB"}
    outcome = assert_cores(
        write(records), tmp_path / "out", by_igraph(records), *place.flags, **options
    )
    assert spills and outcome.details["scratch bytes"]
    assert place.names() == []


@pytest.mark.parametrize(
    ("name", "budget"),
    [("ca-GrQc.txt.gz", "100KB"), ("facebook_combined.txt.gz", None), ("wiki-Vote.txt.gz", "400KB")]
    + [
        pytest.param(name, "2MB", marks=pytest.mark.extended)
        for name in ("email-Enron.txt.gz", "twitter_combined.rebuilt.txt.gz")
    ],
)
def test_public_graphs(tmp_path, name, budget):
    path = public_graph(name)
    assert_cores(path, tmp_path, by_igraph(np.loadtxt(path, np.int64)), task_memory=budget)
