"""`--report`."""

import re
from collections import Counter
from html.parser import HTMLParser

import networkx as nx
import pytest

from beam_triangles import TrianglesError
from beam_triangles.settings import COMMANDS
from tests import oracle
from tests.support import EXAMPLE, outcome_of, summary_of

RECORDS = oracle.random_records(14, nodes=500, records=3000)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = Counter(), set(), ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags[tag] += 1
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, text):
        self.text += f"{text}\n"


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_a_self_contained_page(write, tmp_path, command):
    summary = summary_of(command, write(RECORDS), report=tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    assert f"{summary['nodes']:,} nodes" in page.text and "3,001" in page.text
    assert page.tags["svg"] == (2 if command in ("clustering", "features") else 1)
    assert not page.tags["script"] and not page.attributes & {"src", "href"}
    assert (tmp_path / "r.html").stat().st_size < 20_000


def test_the_plots_hold_the_graphs_figures(write, tmp_path):
    graph = oracle.graph_of(RECORDS)
    charts = outcome_of(
        "clustering", write(RECORDS), report=tmp_path / "r.html", task_memory="16KB"
    ).charts
    for low, high, count, clustering in charts["degrees"]:
        nodes = [node for node, degree in graph.degree if low <= degree <= high]
        assert (count, clustering) == (
            len(nodes),
            pytest.approx(nx.average_clustering(graph, nodes)),
        )
    assert sum(count for _, _, count, _ in charts["degrees"]) == len(graph) - nx.number_of_isolates(
        graph
    )
    leaders = sorted(nx.triangles(graph).items(), key=lambda item: (-item[1], item[0]))
    assert list(map(tuple, charts["top"]["nodes by triangles"])) == leaders[:10]


def test_ids_and_paths_are_escaped(write, tmp_path):
    path = write("a\t<script>alert(1)</script>\n<img src=x>\ta\n", "<b onload=x>.txt")
    summary_of("reach", path, report=tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    assert not page.tags["script"] and not page.attributes & {"src", "onload"}
    assert "<img src=x>" in page.text and "<b onload=x>.txt" in page.text


def test_estimates_and_empty_graphs(write, tmp_path):
    summary_of("count", write(RECORDS), sample=0.5, report=tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    assert re.search("About .* estimated", page.text) and "95% interval" in page.text
    assert not page.tags["svg"]
    summary_of("reach", write(""), report=tmp_path / "r.html")
    assert "0 nodes" in Page(tmp_path / "r.html").text


def test_a_report_replaces_only_a_page(write):
    with pytest.raises(TrianglesError, match="not a page"):
        summary_of("count", EXAMPLE, report=write("1 2\n"))
