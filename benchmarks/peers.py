"""`python -m benchmarks.peers NAME FILE` prints that peer's answer: the triangles, unless it says.

Each gets its best path: PyArrow reads, ids are made dense only where they are sparse, and the
peers that do not order by degree themselves are given that order.
"""

import gzip
import importlib.util
import itertools
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

_SLICE = 2048  # rows


def read_pairs(path: str) -> Any:
    import pyarrow.csv as csv

    with gzip.open(path) if path.endswith(".gz") else open(path, "rb") as stream:
        delimiter = "\t" if b"\t" in stream.readline() else " "
    names = csv.ReadOptions(column_names=["s", "t"])
    return csv.read_csv(path, names, csv.ParseOptions(delimiter=delimiter))


def dense_pairs(table: Any) -> tuple[Any, Any, int]:
    """Sources and targets without loops, and the size of the id range."""
    import pyarrow as pa

    sources, targets = (column.to_numpy() for column in table.columns)
    size = int(max(sources.max(), targets.max())) + 1
    if size > len(sources):
        codes = pa.concat_arrays([pa.array(sources), pa.array(targets)]).dictionary_encode()
        sources, targets = codes.indices.to_numpy().reshape(2, -1)
        size = len(codes.dictionary)
    kept = sources != targets
    return sources[kept], targets[kept], size


def graphblas(path: str) -> int:
    return graphblas_triangles(*dense_pairs(read_pairs(path)))


def graphblas_triangles(sources: Any, targets: Any, size: int) -> int:
    import graphblas as gb
    import numpy as np

    # Degrees with repeats are as good an order, and spare building the matrix twice.
    degrees = np.bincount(sources, minlength=size) + np.bincount(targets, minlength=size)
    rank = np.empty(size, np.uint64)
    rank[np.argsort(-degrees)] = np.arange(size, dtype=np.uint64)
    sources, targets = rank[sources], rank[targets]
    rows, columns = np.maximum(sources, targets), np.minimum(sources, targets)
    lower = gb.Matrix.from_coo(rows, columns, True, nrows=size, ncols=size)
    closed = gb.semiring.plus_pair["INT64"](lower @ lower).new(mask=lower.S)
    return int(closed.reduce_scalar(allow_empty=False).value)


def networkit_graph(sources: Any, targets: Any, size: int) -> Any:
    import networkit as nk
    import numpy as np

    keys = np.minimum(sources, targets).astype(np.int64) * size + np.maximum(sources, targets)
    keys.sort()
    keys = keys[np.r_[True, keys[1:] != keys[:-1]]]
    graph = nk.Graph(size)
    graph.addEdges((keys // size, keys % size))
    return graph


def networkit(path: str) -> int:
    import networkit as nk

    graph = networkit_graph(*dense_pairs(read_pairs(path)))
    graph.indexEdges()
    scores = nk.sparsification.TriangleEdgeScore(graph)
    scores.run()
    return int(sum(scores.scores())) // 3


def igraph(path: str) -> int:
    import igraph as ig
    import numpy as np

    sources, targets, size = dense_pairs(read_pairs(path))
    graph = ig.Graph(size, np.column_stack([sources, targets]))
    graph.simplify()
    degrees = np.array(graph.degree())
    triplets = int((degrees * (degrees - 1) // 2).sum())
    return int(round(graph.transitivity_undirected() * triplets / 3))


def duckdb(path: str) -> int:
    import duckdb as db

    database = db.connect(config={"temp_directory": tempfile.gettempdir() + "/duckdb"})
    database.register("records", read_pairs(path))
    query = """
        SET enable_progress_bar = false;
        CREATE TABLE edges AS SELECT DISTINCT least(s, t) a, greatest(s, t) b
            FROM records WHERE s <> t;
        CREATE TABLE ranks AS SELECT node, (row_number() OVER (ORDER BY count(*), node))::INT AS r
            FROM (SELECT a node FROM edges UNION ALL SELECT b FROM edges) GROUP BY node;
        CREATE TABLE up AS SELECT least(x.r, y.r) v, greatest(x.r, y.r) w
            FROM edges JOIN ranks x ON a = x.node JOIN ranks y ON b = y.node ORDER BY v, w;
        SET disabled_optimizers = 'join_order,build_side_probe_side';
        SELECT count(*) FROM up p JOIN up q ON p.v = q.v AND p.w < q.w
            JOIN up c ON c.v = p.w AND c.w = q.w;
    """
    return int(database.execute(query).fetchall()[0][0])


def graphx(path: str) -> int:
    found = importlib.util.find_spec("pyspark")
    jars = Path(str(found and found.origin)).parent / "jars"
    opens = ("sun.nio.ch", "java.nio", "java.util", "java.lang", "java.lang.invoke")
    java = ["java", "-Xmx16g", *(f"--add-opens=java.base/{name}=ALL-UNNAMED" for name in opens)]
    source = Path(__file__).with_name("GraphXCount.java")
    command = [*java, "-cp", f"{jars}/*", str(source), path]
    return int(subprocess.check_output(command, env=os.environ | {"SPARK_LOCAL_IP": "127.0.0.1"}))


def textbook(path: str) -> int:
    """MR-NodeIterator++ in Beam, with one element for each edge and each wedge."""
    import apache_beam as beam
    from apache_beam.options.pipeline_options import PipelineOptions

    def point_up(edge: Any, degree: Any) -> Any:
        return tuple(sorted(edge, key=lambda node: (degree[node], node)))

    options = PipelineOptions(["--runner=FnApiRunner"])
    with tempfile.TemporaryDirectory() as folder:
        with beam.Pipeline(options=options) as p:
            edges = (
                p
                | beam.io.ReadFromText(path)
                | beam.Map(lambda line: tuple(sorted(map(int, line.split()))))
                | beam.Filter(lambda edge: edge[0] != edge[1])
                | beam.Distinct()
            )
            degrees = edges | beam.FlatMap(list) | beam.combiners.Count.PerElement()
            wedges = (
                edges
                | beam.Map(point_up, beam.pvalue.AsDict(degrees))
                | beam.GroupByKey()
                | beam.FlatMapTuple(
                    lambda _, ends: ((pair, 1) for pair in itertools.combinations(sorted(ends), 2))
                )
            )
            joined = (wedges, edges | beam.Map(lambda edge: (edge, 1))) | beam.CoGroupByKey()
            closed = joined | beam.MapTuple(lambda _, sides: len(sides[0]) * len(sides[1]))
            closed | beam.CombineGlobally(sum) | beam.io.WriteToText(f"{folder}/count")
        return int(next(Path(folder).glob("count*")).read_text())


def igraph_census(path: str) -> int:
    """The triads of type 030T."""
    import igraph as ig
    import numpy as np

    sources, targets, size = dense_pairs(read_pairs(path))
    graph = ig.Graph(size, np.column_stack([sources, targets]), directed=True)
    return int(graph.simplify().triad_census()["030T"])


def igraph_jaccard(path: str) -> int:
    """Three times the triangles, worked back from every edge's coefficient."""
    import igraph as ig
    import numpy as np

    sources, targets, size = dense_pairs(read_pairs(path))
    graph = ig.Graph(size, np.column_stack([sources, targets])).simplify()
    edges = graph.get_edgelist()
    jaccard = np.array(graph.similarity_jaccard(pairs=edges, loops=False))
    degrees = np.array(graph.degree())[np.array(edges)].sum(axis=1)
    return int(np.round(jaccard * degrees / (1 + jaccard)).sum())


def _suggestions(path: str, product_for: Any) -> int:
    """The rows of the top ten. The product is made in slices, as the whole would not fit."""
    import numpy as np
    import scipy.sparse

    sources, targets, size = dense_pairs(read_pairs(path))
    graph = scipy.sparse.coo_array((np.ones(len(sources), bool), (sources, targets)), (size, size))
    product, rows = product_for((graph + graph.T).tocsr().astype(np.int32)), 0
    for first in range(0, size, _SLICE):
        offsets, nodes, common = product(slice(first, min(first + _SLICE, size)))
        for node, (a, b) in enumerate(itertools.pairwise(offsets.tolist()), first):
            keys = common[a:b].astype(np.int64) << 32 | size - nodes[a:b].astype(np.int64)
            keys = keys[nodes[a:b] != node]
            rows += len(np.partition(keys, -10)[-10:] if len(keys) > 10 else keys)
    return rows


def scipy_suggest(path: str) -> int:
    def product_for(graph: Any) -> Any:
        def product(rows: slice) -> Any:
            paths = graph[rows] @ graph
            paths = paths - paths.multiply(graph[rows])
            return paths.indptr, paths.indices, paths.data

        return product

    return _suggestions(path, product_for)


def graphblas_suggest(path: str) -> int:
    import graphblas as gb

    def product_for(sparse: Any) -> Any:
        graph = gb.io.from_scipy_sparse(sparse)

        def product(rows: slice) -> Any:
            some = graph[rows, :].new()
            return gb.semiring.plus_pair["INT32"](some @ graph).new(mask=~some.S).to_csr(sort=False)

        return product

    return _suggestions(path, product_for)


_COUNTERS = (graphblas, networkit, igraph, duckdb, graphx, textbook)
_OTHERS = (igraph_census, igraph_jaccard, scipy_suggest, graphblas_suggest)
PEERS = {peer.__name__: peer for peer in _COUNTERS + _OTHERS}

if __name__ == "__main__":
    print(PEERS[sys.argv[1]](sys.argv[2]))
