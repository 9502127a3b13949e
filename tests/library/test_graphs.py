"""Pairs, arrays, sparse matrices, and the graphs of NetworkX and igraph."""

import io

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import beam_triangles as bt
from tests.library.graphs import RECORDS, SOURCES, TARGETS, TRIANGLES, assert_same_graph, rows_of
from tests.support import EXAMPLE

ARRAY = np.array(RECORDS)


class Tensor:
    def __array__(self, dtype=None, copy=None):
        return ARRAY.T


def assert_like_networkx(graph, given=None, **options):
    simple = nx.Graph(graph)
    simple.remove_edges_from(list(nx.selfloop_edges(simple)))
    triangles, clustering = nx.triangles(simple), nx.clustering(simple)
    rows = rows_of(graph if given is None else given, "clustering", **options)
    assert len(rows) == len(simple)
    assert set(rows) == {(n, simple.degree(n), triangles[n], clustering[n]) for n in simple}


ROWS = {
    "iterator": (lambda: iter(RECORDS), int),
    "numbers and text": (lambda: [(str(a), b) for a, b in RECORDS], str),
    "edge view": (lambda: nx.Graph(RECORDS).edges, int),
    "edges with data": (lambda: nx.Graph(RECORDS).edges(data=True), int),
    "weights by pair": (lambda: dict.fromkeys(RECORDS, 1.0), int),
    "series of pairs": (lambda: pd.Series(RECORDS), int),
    "wide array": (lambda: np.c_[ARRAY, ARRAY].astype(np.uint16), int),
    "float array": (lambda: np.c_[ARRAY, ARRAY / 7], float),
    "text array": (lambda: ARRAY.astype(str), str),
    "object array": (lambda: ARRAY.astype(object), int),
    "tensor as edge_index": (Tensor, int),
}


@pytest.mark.parametrize("kind", ROWS)
def test_rows_in_any_container(kind):
    make, name = ROWS[kind]
    assert_same_graph(make(), name)


def test_two_by_two_is_two_rows():
    assert sorted(rows_of(np.array([[1, 2], [3, 4]]), "support")) == [(1, 2, 0), (3, 4, 0)]


def test_nothing_and_paths():
    assert bt.summarize([])["nodes"] == 0
    assert bt.summarize([EXAMPLE], "reach", top=1)["top"] == [{"node": "ada", "reach": 6}]


@pytest.mark.parametrize(
    ("graph", "words"),
    [
        (7, "from int: pass a path"),
        (None, "from NoneType"),
        (io.StringIO("1 2\n"), "pass its path"),
        (np.ones((2, 3), int), "2 x 3 .* each row or in each column"),
        (np.ones((3, 99), int), "3 x 99"),
        (np.ones((4, 4), int), "4 x 4 .* matrix"),
        (np.arange(6), "shape 6"),
        (np.ones((5, 2), bool), "bool"),
        ((SOURCES, TARGETS), "two edges or two columns"),
        ({1: [2, 3], 2: [1, 3], 3: [1, 2]}, "neighbours"),
        ({"a": ["b", "c"], "b": ["a", "c"], "c": ["a", "b"]}, "neighbours"),
        ({"source": [1, 2], "target": [1]}, "different lengths"),
        (pd.DataFrame({"a": [1]}), "too few columns"),
        (pd.DataFrame({"a": [(1, 2)], "b": [(2, 3)]}), "column 'a' .* cannot hold ids"),
        (scipy.sparse.eye(2, 3), "2 x 3: pass a square"),
        (igraph.Graph(2, vertex_attrs={"name": ["a", "a"]}), "a name of their own"),
        ([(1, 2), (1, None)], "None"),
        ([(1, 2), (1.5, 2)], "1.5"),
        ([(1, 2), (True, 2)], "True"),
        ([(1, 2), {1, 2, 3}], "1, 2, 3"),
        ([(1, 2), 7], "7"),
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
def test_what_cannot_be_read_is_named(graph, words):
    with pytest.raises(bt.InputError, match=words):
        bt.summarize(graph)


@pytest.mark.parametrize(
    ("graph", "option"), [(RECORDS, {"header": True}), (pd.DataFrame(RECORDS), {"header": True})]
)
def test_an_option_that_would_do_nothing_is_refused(graph, option):
    with pytest.raises(bt.UsageError, match="applies to files"):
        bt.summarize(graph, **option)


@pytest.mark.parametrize("form", ["csr", "dok", "bsr"])
def test_every_index_of_a_sparse_matrix_is_a_node(form):
    graph = nx.empty_graph(160)
    graph.add_edges_from(RECORDS)
    matrix = nx.to_scipy_sparse_array(graph)
    assert_like_networkx(graph, matrix.tobsr((2, 2)) if form == "bsr" else matrix.asformat(form))


def test_a_stored_zero_is_an_arc_with_a_warning(caplog):
    matrix = scipy.sparse.coo_matrix(([1, 1, 0], ([0, 1, 2], [1, 2, 0])))
    assert bt.summarize(matrix, "cycles")["cycles"] == 1
    assert "eliminate_zeros" in caplog.text


class Thing:
    pass


NAMES = {
    "integers": lambda n: n - 50,
    "text": lambda n: str(n or ""),
    "tuples": lambda n: (n // 10, n % 10),
    "1 and '1'": lambda n: n // 2 if n % 2 else str(n // 2),
    "past 64 bits": lambda n: n << 70,
    "objects": lambda n: Thing() if n % 2 else frozenset([n]),
}


@pytest.mark.parametrize("kind", NAMES)
def test_any_networkx_nodes_with_loops_and_lonely_ones(kind):
    graph = nx.MultiDiGraph(RECORDS)
    graph.add_nodes_from([0, 1, 998, 999])
    assert_like_networkx(nx.relabel_nodes(graph, {n: NAMES[kind](n) for n in graph}))


def test_weights_of_a_graph_and_of_its_file_count_once(tmp_path):
    graph = nx.les_miserables_graph()
    graph.add_node("lonely")
    nx.write_graphml(graph, tmp_path / "graph")
    for given in (graph, tmp_path / "graph"):
        table = bt.analyze(given, "clustering", weight="weight").table.to_pydict()
        assert dict(zip(table["node"], table["strength"], strict=True)) == dict(
            graph.degree(weight="weight")
        )


def test_tuples_come_back_in_the_summary_in_pandas_and_in_files(tmp_path):
    graph = nx.triangular_lattice_graph(3, 22)
    reach = {n: len(nx.single_source_shortest_path_length(graph, n, 2)) - 1 for n in graph}
    best = sorted(graph, key=lambda node: (-reach[node], node))[:10]
    result = bt.analyze(graph, "reach")
    assert result.summary["top"] == [{"node": node, "reach": reach[node]} for node in best]
    assert result.table.to_pandas()["node"].tolist() == best
    assert_like_networkx(graph, output=tmp_path)
    written = pd.concat(map(pd.read_csv, tmp_path.glob("*.csv")))
    assert set(written["node"]) == set(map(str, graph))


@pytest.mark.parametrize("directed", [False, True])
def test_an_undirected_edge_gives_both_arcs(directed):
    ring = [(0, 1), (1, 2), (2, 0)]
    for graph in (
        (nx.DiGraph if directed else nx.Graph)(ring),
        igraph.Graph(ring, directed=directed),
    ):
        assert bt.summarize(graph, "cycles")["cycles"] == (1 if directed else 2)


def test_igraph_ids_are_names_or_indices():
    graph = nx.empty_graph(160)
    graph.add_edges_from(RECORDS)
    given = igraph.Graph(160, RECORDS)
    assert_like_networkx(graph, given)
    given.vs["name"] = [f"n{n}" for n in range(160)]
    assert_like_networkx(nx.relabel_nodes(graph, "n{}".format), given)
    assert bt.summarize(given)["triangles"] == TRIANGLES


@pytest.mark.parametrize("nodes", [0, 3])
def test_graphs_without_edges(nodes):
    for graph in (nx.empty_graph(nodes), igraph.Graph(nodes)):
        assert sorted(rows_of(graph, "cycles")) == [(node, 0) for node in range(nodes)]
