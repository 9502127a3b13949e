"""The peers of `score` and `project --top`, which `table_peers` runs.

A file of pairs is named after its graph. These find only `common` or `jaccard`, where we give all.
"""

from pathlib import Path
from typing import Any

from benchmarks.peer_tools import MAX_DEGREE, columns_of, connect_duckdb, write_columns
from benchmarks.peers import networkit_graph, read_pairs

PAIRS_MARK = ".pairs-"
TOP = 10
_PAIRS_AT_ONCE, _NODES_AT_ONCE = 1 << 13, 1 << 16


def _graph_and_pairs(path: str) -> tuple[Any, Any, int, Any]:
    import numpy as np

    sources, targets = (c.to_numpy() for c in read_pairs(path.partition(PAIRS_MARK)[0]).columns)
    pairs = np.column_stack([c.to_numpy() for c in columns_of(path, "source", "target").columns])
    kept, size = sources != targets, int(max(sources.max(), targets.max(), pairs.max())) + 1
    return sources[kept], targets[kept], size, pairs


def scipy_score(path: str, to: Path) -> None:
    import numpy as np
    import scipy.sparse

    sources, targets, size, pairs = _graph_and_pairs(path)
    arcs = scipy.sparse.coo_array((np.ones(len(sources), bool), (sources, targets)), (size, size))
    graph, parts = (arcs + arcs.T).tocsr(), np.array_split(pairs, len(pairs) // _PAIRS_AT_ONCE + 1)
    common = np.concatenate(
        [np.diff(graph[p[:, 0]].multiply(graph[p[:, 1]]).indptr) for p in parts]
    )
    write_columns(to, common=common * (pairs[:, 0] != pairs[:, 1]))


def igraph_score(path: str, to: Path) -> None:
    import igraph
    import numpy as np

    sources, targets, size, pairs = _graph_and_pairs(path)
    graph = igraph.Graph(size, np.column_stack([sources, targets])).simplify()
    jaccard = np.array(graph.similarity_jaccard(pairs=pairs.tolist(), loops=False))
    write_columns(to, jaccard=jaccard * (pairs[:, 0] != pairs[:, 1]))


def networkit_score(path: str, to: Path) -> None:
    import networkit

    sources, targets, size, pairs = _graph_and_pairs(path)
    graph = networkit_graph(sources, targets, size)  # The index does not keep it alive.
    index = networkit.linkprediction.CommonNeighborsIndex(graph)
    scored = index.runOn([(a, b) for a, b in pairs.tolist() if a != b])
    write_columns(to, common=[int(common) for _, common in scored])


def duckdb_score(path: str, to: Path) -> None:
    """Each pair walks the neighbours of its node of smaller degree."""
    connect_duckdb().execute(f"""
        CREATE TABLE e AS SELECT DISTINCT least(s, t) a, greatest(s, t) b
            FROM read_csv('{path.partition(PAIRS_MARK)[0]}', names = ['s', 't']) WHERE s <> t;
        CREATE TABLE n AS SELECT a, b FROM e UNION ALL SELECT b, a FROM e;
        CREATE TABLE d AS SELECT a, count(*) d FROM n GROUP BY a;
        CREATE TABLE p AS SELECT row_number() OVER () id, if(x.d < y.d, x.a, y.a) low,
                if(x.d < y.d, y.a, x.a) high
            FROM '{path}' JOIN d x ON source = x.a JOIN d y ON target = y.a WHERE source <> target;
        SET disabled_optimizers = 'join_order,build_side_probe_side';
        COPY (SELECT count(*) common FROM p JOIN n x ON x.a = low
            JOIN n y ON y.a = high AND y.b = x.b GROUP BY id) TO '{to}';
    """)


def scipy_best(path: str, to: Path) -> None:
    import numpy as np
    import scipy.sparse

    users, items = (column.to_numpy() for column in columns_of(path, "source", "target").columns)
    holders = scipy.sparse.coo_array((np.ones(len(users), bool), (items, users))).tocsr()
    holders = holders[np.diff(holders.indptr) <= MAX_DEGREE].astype(np.int32)
    held, best = holders.T.tocsr(), []
    sizes = np.diff(held.indptr)
    for first in range(0, len(sizes), _NODES_AT_ONCE):
        pairs = (held[first : first + _NODES_AT_ONCE] @ holders).tocoo()
        rows, others, common = (
            a[pairs.row + first != pairs.col] for a in (pairs.row, pairs.col, pairs.data)
        )
        scores = common / (sizes[rows + first] + sizes[others] - common)
        order = np.lexsort((others, -scores, rows))
        best.append(scores[order[np.arange(len(rows)) - np.searchsorted(rows, rows) < TOP]])
    write_columns(to, score=np.concatenate(best))


def duckdb_best(path: str, to: Path) -> None:
    connect_duckdb().execute(f"""
        CREATE TABLE held AS SELECT DISTINCT source, target item FROM '{path}';
        CREATE TABLE rare AS FROM held
            WHERE item IN (SELECT item FROM held GROUP BY item HAVING count(*) <= {MAX_DEGREE});
        CREATE TABLE sizes AS SELECT source node, count(*) n FROM rare GROUP BY source;
        COPY (SELECT unnest(max(common / (x.n + y.n - common), {TOP})) score
            FROM (SELECT a.source, b.source target, count(*) common
                FROM rare a JOIN rare b ON a.item = b.item AND a.source <> b.source
                GROUP BY a.source, b.source)
            JOIN sizes x ON source = x.node JOIN sizes y ON target = y.node
            GROUP BY source) TO '{to}';
    """)


PEERS = (scipy_score, igraph_score, networkit_score, duckdb_score, scipy_best, duckdb_best)
