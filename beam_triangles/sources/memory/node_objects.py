"""Defines an Arrow type for nodes that are neither all integers nor all text, such as tuples.

Each is stored as its `repr`, which other tools can show and files can hold.
"""

import ast
import math
import threading
from collections.abc import Hashable, Iterable
from typing import Any

import pyarrow as pa

# These nodes cannot be rebuilt from their text. They are kept, as a column may outlive its graph.
_kept: dict[str, Hashable] = {}
_labels: dict[tuple[type, Hashable], str] = {}
_keeping = threading.Lock()


def labels_of(nodes: Iterable[Hashable]) -> pa.Array:
    """Return a label for each node. No two nodes get the same one."""
    labels = [repr(node) if _is_literal(node) else _keep(node) for node in nodes]
    return pa.array(labels, pa.large_string())


def _is_literal(node: Any) -> bool:
    kind = type(node)
    if kind is tuple:
        return all(map(_is_literal, node))
    return kind in (int, str, bytes, bool, type(None)) or (kind is float and math.isfinite(node))


def _keep(node: Hashable) -> str:
    with _keeping:
        if (type(node), node) not in _labels:
            label = _labels[type(node), node] = f"{node!a} #{len(_kept)}"
            _kept[label] = node
        return _labels[type(node), node]


def _node_of(label: str) -> Any:
    return _kept[label] if label in _kept else ast.literal_eval(label)


class _NodeScalar(pa.ExtensionScalar):
    def as_py(self, **_: Any) -> Any:
        return None if self.value is None else _node_of(self.value.as_py())


class _AsCategories:
    def __from_arrow__(self, column: Any) -> Any:
        import pandas  # The caller is `to_pandas`, so pandas is installed.

        chunks = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
        labels = pa.chunked_array([chunk.storage for chunk in chunks], pa.large_string())
        encoded = labels.combine_chunks().dictionary_encode()
        nodes = list(map(_node_of, encoded.dictionary.to_pylist()))
        categories = pandas.Index(nodes, dtype=object, tupleize_cols=False)
        return pandas.Categorical.from_codes(encoded.indices.fill_null(-1).to_numpy(), categories)


class _NodeType(pa.ExtensionType):
    def __init__(self) -> None:
        super().__init__(pa.large_string(), "beam_triangles.node")

    def __arrow_ext_serialize__(self) -> bytes:
        return b""

    @classmethod
    def __arrow_ext_deserialize__(cls, *_: Any) -> "_NodeType":
        return NODE

    def __arrow_ext_scalar_class__(self) -> type:
        return _NodeScalar

    def to_pandas_dtype(self) -> Any:
        return _AsCategories()


NODE = _NodeType()
