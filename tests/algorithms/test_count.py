"""Seeded properties of the count."""

import random
import re

import networkx as nx
import pytest

from tests import oracle
from tests.support import EXAMPLE, outcome_of, program_summary, run_program, summary_of, timeless

SEEDS = range(4)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("order", ["degree", "id"])
@pytest.mark.parametrize(("budget", "several"), [("256MB", False), ("4KB", True)])
@pytest.mark.one_of_each
def test_summary_matches_the_oracles(write, seed, order, budget, several):
    records = oracle.random_records(seed)
    graph = oracle.graph_of(records)
    outcome = outcome_of("count", write(records), order=order, task_memory=budget)
    loops = sum(a == b for a, b in records)
    assert (outcome.details["colours"] > 2) == several
    assert len(oracle.node_iterator(records)) == sum(nx.triangles(graph).values()) // 3
    assert timeless(outcome.summary) == {
        "command": "count",
        "format_version": 1,
        "nodes": len(graph),
        "edges": graph.number_of_edges(),
        "triangles": len(oracle.node_iterator(records)),
        "triplets": sum(d * (d - 1) // 2 for _, d in graph.degree),
        "transitivity": pytest.approx(nx.transitivity(graph)),
        "counters": {
            "records": len(records),
            "rejected": 0,
            "filtered": 0,
            "self_loops": loops,
            "duplicates": len(records) - loops - graph.number_of_edges(),
            "wedges": oracle.wedges(records, order),
        },
    }


RELABELLINGS = {
    "negative": lambda n: -n,
    "far from zero": lambda n: 2**62 + n,
    "32 bits apart": lambda n: n * (2**32 - 1) // 400,
    "sparse": lambda n: (n * 0x9E3779B97F4A7C15) % 2**64 - 2**63,
    "unsigned": lambda n: (n * 0x9E3779B97F4A7C15) % 2**64,
    "top of unsigned": lambda n: 2**64 - 1 - n,
    "signed and unsigned": lambda n: -n if n % 2 else 2**63 + n,
    "text": lambda n: f"ü{n}",
}


@pytest.mark.parametrize("name", RELABELLINGS)
def test_relabelling_changes_nothing(write, name):
    records, label = oracle.random_records(7), RELABELLINGS[name]
    summary = summary_of(
        "count", write((label(a), label(b)) for a, b in records), task_memory="8KB"
    )
    assert summary["triangles"] == len(oracle.node_iterator(records))
    assert summary["nodes"] == len(oracle.graph_of(records))


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(s, marks=pytest.mark.extended) for s in SEEDS[1:])]
)
def test_direction_repeats_and_splitting_change_nothing(write, seed):
    rng, records = random.Random(seed), oracle.random_records(seed)
    mixed = [pair[:: rng.choice([1, -1])] for pair in records * 3]
    rng.shuffle(mixed)
    cuts = [0, *sorted(rng.sample(range(len(mixed)), 4)), len(mixed)]
    paths = [write(mixed[a:b], f"part-{a}") for a, b in zip(cuts, cuts[1:], strict=False)]
    summary = summary_of("count", paths, task_memory=rng.choice(["2KB", "16KB", "1GB"]))
    assert summary["triangles"] == len(oracle.node_iterator(records))


@pytest.mark.parametrize("command", ["count", "cycles", "reach", "plan"])
def test_max_id_is_the_same_as_leaving_the_records_out(write, command):
    records = oracle.random_records(1)
    kept = [pair for pair in records if max(pair) <= 250]
    filtered = timeless(summary_of(command, write(records), max_id=250))
    expected = timeless(summary_of(command, write(kept, "kept.txt")))
    expected["counters"] |= {"records": len(records), "filtered": len(records) - len(kept)}
    assert filtered == expected


@pytest.mark.parametrize("scratch", [None, "none"])
@pytest.mark.parametrize("mode", ["in_memory", "multi_threading", "multi_processing"])
@pytest.mark.one_of_each
def test_every_running_mode(write, mode, scratch):
    records = oracle.random_records(2, nodes=3000, records=250_000)
    flags = [f"--direct_running_mode={mode}", "--direct_num_workers=2", "--runner=DirectRunner"]
    flags += ["--scratch", scratch] if scratch else []
    summary, details = program_summary("--input", write(records), *flags)
    assert summary["triangles"] == sum(nx.triangles(oracle.graph_of(records)).values()) // 3
    assert (details["scratch bytes"] == 0) == (scratch == "none")
    assert details["joining processes"] == (2 if mode == "multi_processing" else 1)


def test_ids_that_differ_by_a_typographic_mark_get_a_warning(write):
    notes = outcome_of("count", write("source,target\nO'Brien,Ann\nO\u2019Brien,Bob\n")).notes
    assert any("Brien" in note and "are two nodes" in note for note in notes)


def test_verbose_ends_with_each_stages_time_and_bytes():
    lines = run_program(EXAMPLE, "--verbose").stderr.rpartition("details: ")[2].splitlines()
    assert lines[1].split()[:2] == ["stage", "seconds"]
    assert re.fullmatch(r"Read +\d+\.\d\d +\d+\.\d\d +\d+ B", lines[2])
    assert re.fullmatch(r"Join +\d+\.\d\d +\d+\.\d\d +\d+ B", lines[-1])
