"""`python -m benchmarks.table_peers NAME FILE FOLDER` writes that peer's table into the folder.

The columns have our names, so that their totals can be compared. As in `peers`, each gets its
best path, and imports only what it uses.
"""

import sys
from pathlib import Path
from typing import Any

from benchmarks import question_peers
from benchmarks.peer_tools import MAX_DEGREE, columns_of, connect_duckdb, write_columns
from benchmarks.peers import dense_pairs, graphblas_triangles, networkit_graph, read_pairs


def _write_nodes(to: Path, ends: Any, **columns: Any) -> None:
    """A library has a node for every number up to the largest id; only those in `ends` count."""
    import numpy as np

    nodes = np.flatnonzero(np.bincount(np.concatenate(ends)))
    write_columns(to, node=nodes, **{name: np.asarray(c)[nodes] for name, c in columns.items()})


def graphblas_days(path: str, to: Path) -> None:
    frame = columns_of(path, "source", "target", "time").to_pandas()
    size = int(max(frame.source.max(), frame.target.max())) + 1
    frame = frame[frame.source != frame.target]
    triangles = [
        graphblas_triangles(day.source.to_numpy(), day.target.to_numpy(), size)
        for _, day in frame.groupby(frame.time.dt.floor("D"))
    ]
    write_columns(to, triangles=triangles)


def duckdb_days(path: str, to: Path) -> None:
    _duckdb_by_period(path, to, "time::DATE")


def duckdb_months(path: str, to: Path) -> None:
    _duckdb_by_period(path, to, "date_trunc('month', time)::DATE")


def _duckdb_by_period(path: str, to: Path, period: str) -> None:
    connect_duckdb().execute(f"""
        CREATE TABLE edges AS
            SELECT DISTINCT {period} g, least(source, target) a, greatest(source, target) b
            FROM '{path}' WHERE source <> target;
        CREATE TABLE ranks AS SELECT g, node, (row_number() OVER (ORDER BY count(*)))::INT AS r
            FROM (SELECT g, a node FROM edges UNION ALL SELECT g, b FROM edges)
            GROUP BY g, node HAVING count(*) > 1;
        CREATE TABLE up AS SELECT e.g, least(x.r, y.r) v, greatest(x.r, y.r) w FROM edges e
            JOIN ranks x ON e.g = x.g AND a = x.node JOIN ranks y ON e.g = y.g AND b = y.node;
        SET disabled_optimizers = 'join_order,build_side_probe_side';
        COPY (SELECT g, coalesce(found, 0) triangles FROM (SELECT DISTINCT g FROM edges) LEFT JOIN (
            SELECT c.g, count(*) found FROM up p JOIN up q ON p.v = q.v AND p.w < q.w
                JOIN up c ON c.v = p.w AND c.w = q.w GROUP BY c.g) USING (g)) TO '{to}';
    """)


def duckdb_count(path: str, to: Path) -> None:
    connect_duckdb().execute(f"""
        CREATE TABLE edges AS SELECT DISTINCT least(source, target) a, greatest(source, target) b
            FROM '{path}' WHERE source <> target;
        CREATE TABLE ranks AS SELECT node, (row_number() OVER (ORDER BY count(*)))::INT AS r
            FROM (SELECT a node FROM edges UNION ALL SELECT b FROM edges)
            GROUP BY node HAVING count(*) > 1;
        CREATE TABLE up AS SELECT least(x.r, y.r) v, greatest(x.r, y.r) w FROM edges
            JOIN ranks x ON a = x.node JOIN ranks y ON b = y.node;
        SET disabled_optimizers = 'join_order,build_side_probe_side';
        COPY (SELECT count(*) triangles FROM up p JOIN up q ON p.v = q.v AND p.w < q.w
            JOIN up c ON c.v = p.w AND c.w = q.w) TO '{to}';
    """)


def scipy_project(path: str, to: Path) -> None:
    import numpy as np
    import scipy.sparse

    users, items = (column.to_numpy() for column in columns_of(path, "source", "target").columns)
    holders = scipy.sparse.coo_array((np.ones(len(users), bool), (items, users))).tocsr()
    holders = holders[np.diff(holders.indptr) <= MAX_DEGREE].astype(np.int32)
    pairs = scipy.sparse.triu(holders.T.tocsr() @ holders, 1)
    write_columns(to, source=pairs.row, target=pairs.col, common=pairs.data)


def duckdb_project(path: str, to: Path) -> None:
    connect_duckdb().execute(f"""
        CREATE TABLE held AS SELECT DISTINCT source, target item FROM '{path}';
        CREATE TABLE rare AS FROM held
            WHERE item IN (SELECT item FROM held GROUP BY item HAVING count(*) <= {MAX_DEGREE});
        COPY (SELECT a.source, b.source target, count(*) common
            FROM rare a JOIN rare b ON a.item = b.item AND a.source < b.source
            GROUP BY a.source, b.source) TO '{to}';
    """)


def duckdb_rings(path: str, to: Path) -> None:
    connect_duckdb().execute(f"""
        CREATE TABLE e AS SELECT source a, target b, time t FROM '{path}' WHERE source <> target;
        COPY (SELECT count(*) rings FROM e x
            JOIN e y ON y.a = x.b AND y.t > x.t AND y.t <= x.t + INTERVAL 72 HOUR
            JOIN e z ON z.a = y.b AND z.b = x.a AND z.t > y.t AND z.t <= x.t + INTERVAL 72 HOUR
        ) TO '{to}';
    """)


def raphtory_hour(path: str, to: Path) -> None:
    _raphtory_motifs(path, to, 3600)


def raphtory_day(path: str, to: Path) -> None:
    _raphtory_motifs(path, to, 86_400)


def _raphtory_motifs(path: str, to: Path, seconds: int) -> None:
    """It also counts the motifs of stars, and lets events at one time follow one another."""
    import raphtory

    graph = raphtory.Graph()
    graph.load_edges(path, time="time", src="source", dst="target")
    counts = raphtory.algorithms.global_temporal_three_node_motif(graph, 1000 * seconds)
    write_columns(to, motifs=counts[-8:])


def _igraph(ends: Any, directed: bool = False) -> Any:
    import igraph
    import numpy as np

    return igraph.Graph(int(max(map(np.max, ends))) + 1, np.column_stack(ends), directed)


def igraph_barrat(path: str, to: Path) -> None:
    *ends, amounts = (c.to_numpy() for c in columns_of(path, "source", "target", "amount").columns)
    graph = _igraph(ends)
    graph.es["weight"] = amounts
    graph.simplify(combine_edges="sum")
    barrat = graph.transitivity_local_undirected(weights="weight", mode="zero")
    _write_nodes(to, ends, strength=graph.strength(weights="weight"), clustering_barrat=barrat)


def igraph_core(path: str, to: Path) -> None:
    ends = [column.to_numpy() for column in read_pairs(path).columns]
    _write_nodes(to, ends, core=_igraph(ends).simplify().coreness())


def networkit_core(path: str, to: Path) -> None:
    import networkit
    import numpy as np

    table = read_pairs(path)
    decomposition = networkit.centrality.CoreDecomposition(networkit_graph(*dense_pairs(table)))
    cores = np.array(decomposition.run().scores(), np.int64)
    _write_nodes(to, [column.to_numpy() for column in table.columns], core=cores)


def igraph_features(path: str, to: Path) -> None:
    """All but `cycles`, which igraph cannot count for each node."""
    import numpy as np

    ends = [column.to_numpy() for column in read_pairs(path).columns]
    graph = _igraph(ends, directed=True).simplify()
    in_degree, out_degree = np.array(graph.indegree()), np.array(graph.outdegree())
    graph.to_undirected()
    degree = np.array(graph.degree())
    clustering = np.array(graph.transitivity_local_undirected(mode="zero"))
    _write_nodes(
        to,
        ends,
        degree=degree,
        in_degree=in_degree,
        out_degree=out_degree,
        mutual=in_degree + out_degree - degree,
        triangles=np.round(clustering * degree * (degree - 1) / 2).astype(np.int64),
        clustering=clustering,
        core=graph.coreness(),
        neighbour_degree=np.nan_to_num(graph.knn()[0]),
    )


_OF_TABLES = (
    graphblas_days,
    duckdb_count,
    duckdb_days,
    duckdb_months,
    scipy_project,
    duckdb_project,
    duckdb_rings,
    raphtory_hour,
    raphtory_day,
)
_OF_NODES = (igraph_barrat, igraph_core, networkit_core, igraph_features)
PEERS = {peer.__name__: peer for peer in _OF_TABLES + _OF_NODES + question_peers.PEERS}

if __name__ == "__main__":
    _, name, source, folder = sys.argv
    Path(folder).mkdir()
    PEERS[name](source, Path(folder, "table.parquet"))
