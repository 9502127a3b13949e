"""The NetworkX backend."""

import os
import pickle
import random
import re
import subprocess
import sys

import networkx as nx
import pytest

from beam_triangles.networkx_backend import FUNCTIONS
from tests.library.graphs import RECORDS

BACKEND = "beam_triangles"


@pytest.fixture
def graph():
    graph = nx.relabel_nodes(nx.Graph(RECORDS), lambda n: (n, "a") if n % 2 else n)
    graph.add_nodes_from(["lonely", 1, "1"])
    return graph


@pytest.mark.parametrize("function", [nx.triangles, nx.clustering])
def test_every_node_in_the_graphs_order(graph, function):
    assert list(function(graph, backend=BACKEND).items()) == list(function(graph).items())


@pytest.mark.filterwarnings("ignore:Note. conversions")
def test_some_nodes_and_the_whole_graph(graph):
    one = next(node for node in graph if isinstance(node, tuple))
    some = [*list(graph)[:5], "lonely", "absent"]
    assert nx.triangles(graph, one, backend=BACKEND) == nx.triangles(graph, one)
    assert nx.clustering(graph, iter(some), backend=BACKEND) == nx.clustering(graph, some)
    options = {"nodes": some, "count_zeros": False}
    average = nx.average_clustering(graph, **options)
    assert nx.average_clustering(graph, **options, backend=BACKEND) == average
    assert nx.transitivity(graph, backend=BACKEND) == nx.transitivity(graph)
    with pytest.raises(nx.NetworkXError):
        nx.triangles(graph, 12345, backend=BACKEND)
    assert list(pickle.loads(pickle.dumps(graph))) == list(graph)  # with its cached conversion


@pytest.mark.filterwarnings("ignore:Note. conversions")
def test_directed_graphs_and_edges(graph):
    arcs = nx.DiGraph(RECORDS)
    assert nx.clustering(arcs, backend=BACKEND) == pytest.approx(nx.clustering(arcs))
    assert nx.reciprocity(arcs, backend=BACKEND) == nx.reciprocity(arcs)
    for each in (arcs, graph):
        each.remove_edges_from(list(nx.selfloop_edges(each)))
    assert nx.triadic_census(arcs, backend=BACKEND) == nx.triadic_census(arcs)
    pairs = [*graph.edges, *list(nx.non_edges(graph))[::7]]
    for function in (nx.jaccard_coefficient, nx.adamic_adar_index, nx.resource_allocation_index):
        expected = [(u, v, pytest.approx(value)) for u, v, value in function(graph, pairs)]
        assert list(function(graph, pairs, backend=BACKEND)) == expected
    with pytest.raises(nx.NodeNotFound):
        nx.preferential_attachment(graph, [("lonely", "absent")], backend=BACKEND)
    for function, nodes in ((nx.effective_size, None), (nx.constraint, ["lonely", *pairs[0]])):
        expected = pytest.approx(function(graph, nodes), nan_ok=True)
        assert function(graph, nodes, backend=BACKEND) == expected


@pytest.mark.filterwarnings("ignore:Note. conversions")
def test_a_view_of_a_graph_that_has_changed():
    graph = nx.complete_graph(5)
    view = graph.subgraph([3, 1, 2, 0])
    assert nx.triangles(view, backend=BACKEND) == nx.triangles(view)
    graph.remove_edge(0, 1)
    graph.remove_node(3)
    assert nx.triangles(view, backend=BACKEND) == {0: 0, 1: 0, 2: 0}


@pytest.mark.filterwarnings("ignore:Note. conversions")
def test_weights_with_a_default_a_heavy_loop_and_a_change_by_hand(graph):
    rng = random.Random(1)
    for _, _, data in list(graph.edges(data=True))[::2]:
        data["w"] = rng.choice([0, 3, rng.random(), 1e-9])
    expected = nx.clustering(graph, weight="w")
    assert nx.clustering(graph, weight="w", backend=BACKEND) == pytest.approx(expected, rel=1e-9)
    loop = next(nx.nodes_with_selfloops(graph))
    graph[loop][loop]["w"] = 50  # which leaves NetworkX's cache as it is
    options = {"weight": "w", "count_zeros": False}
    average = pytest.approx(nx.average_clustering(graph, **options), rel=1e-9)
    assert nx.average_clustering(graph, **options, backend=BACKEND) == average


@pytest.mark.parametrize("weight", [-1, float("nan"), float("inf"), 10**400, None, "2", 0])
def test_weights_that_are_declined(weight):
    graph = nx.complete_graph(3)
    nx.set_edge_attributes(graph, dict.fromkeys(graph.edges, weight), "w")
    with pytest.raises(NotImplementedError):
        nx.clustering(graph, weight="w", backend=BACKEND)


def test_core_numbers(graph):
    with pytest.raises(nx.NetworkXNotImplemented, match="self loops"):
        nx.core_number(graph, backend=BACKEND)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    for each in (graph, nx.DiGraph(list(graph.edges))):
        assert list(nx.core_number(each, backend=BACKEND).items()) == list(
            nx.core_number(each).items()
        )


@pytest.mark.parametrize(
    ("function", "kind", "arguments"),
    [
        (nx.clustering, nx.MultiGraph, ()),
        (nx.clustering, nx.DiGraph, (None, "weight")),
        (nx.core_number, nx.DiGraph, ()),
        (nx.transitivity, nx.DiGraph, ()),
        (nx.triadic_census, nx.DiGraph, ([RECORDS[0][0]],)),
        (nx.jaccard_coefficient, nx.Graph, ()),
    ],
)
def test_what_it_cannot_do_is_declined(function, kind, arguments):
    with pytest.raises(NotImplementedError):
        function(kind(RECORDS), *arguments, backend=BACKEND)


def test_importing_networkx_imports_nothing_heavy(tmp_path):
    check = (
        "import sys, networkx as nx\n"
        f"assert {BACKEND!r} in nx.triangles.backends\n"
        f"nx.config.backend_priority = [{BACKEND!r}]\n"
        "assert nx.transitivity(nx.complete_graph(4)) == 1\n"
        "assert not {'apache_beam', 'numba', 'pyarrow'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", check], check=True, cwd=tmp_path)


@pytest.mark.extended
def test_networkx_own_tests_pass(tmp_path):
    """From another folder, so that the backend is found as it is installed."""
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-rP"]
    modules = ("cluster", "triads", "reciprocity", "link_prediction", "core", "structuralholes")
    command += [
        "--log-level=DEBUG",
        "--pyargs",
        *(f"networkx.algorithms.tests.test_{m}" for m in modules),
    ]
    classes = "Triangles Clustering DirectedClustering Transitivity AverageClustering "
    classes += "Reciprocity Jaccard AdamicAdar PreferentialAttachment StructuralHoles "
    classes += "ResourceAllocationIndex"
    command += [
        "-k",
        " or ".join(
            [
                *(f"Test{name}" for name in classes.split()),
                "triadic_census",
                "core_number",
                "test_trivial",
                "test_directed_core",
            ]
        ),
    ]
    settings = {"NETWORKX_TEST_BACKEND": BACKEND, "NETWORKX_FALLBACK_TO_NX": "True"}
    done = subprocess.run(
        command, cwd=tmp_path, env=os.environ | settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-3000:]
    used = set(re.findall(rf"Using backend '{BACKEND}' for call to '(\w+)'", done.stdout))
    assert used == set(FUNCTIONS)
