"""Lists the files of a Delta table's current snapshot."""

import json
import posixpath
import re
import tempfile
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

import pyarrow as pa

from beam_triangles import files
from beam_triangles.errors import InputError, import_extra, printable
from beam_triangles.sources.part import Partitions

LOG = "_delta_log"
# These features change nothing in the rows of a data file. The last two are checked separately.
_HARMLESS_FEATURES = {
    *("timestampNtz", "v2Checkpoint", "vacuumProtocolCheck", "typeWidening", "variantType"),
    *("deletionVectors", "columnMapping"),
}
_URI = re.compile(
    r"(?:(?P<scheme>[A-Za-z][-+.\w]+):(?=/))?(?://(?P<host>[^/]*))?(?P<path>.*)", re.S
)
_SAME_STORE = {"s3a": "s3", "s3n": "s3", "file": ""}


class LiveFile(NamedTuple):
    partitions: Partitions
    partition_types: tuple[tuple[str, pa.DataType], ...]
    table_columns: tuple[str, ...]  # These are the table's columns now, apart from its partitions.


def snapshot(root: str) -> dict[str, LiveFile]:
    """Return the live files by path. `deltalake` reads a copy of the log, and so no store."""
    deltalake = import_extra("deltalake", "delta", f"the Delta table {printable(root)}")
    with tempfile.TemporaryDirectory(prefix="beam_triangles-") as copy:
        _copy_log(files.join(root, LOG), Path(copy, LOG))
        try:
            table = deltalake.DeltaTable(copy)
            feature = _unsupported_feature(table)
            keys = table.metadata().partition_columns
            columns = tuple(each.name for each in table.schema().fields if each.name not in keys)
            actions = pa.table(table.get_add_actions(flatten=False))
        except Exception as error:  # deltalake raises many kinds, some of them from Rust.
            cause = printable(str(error).replace(copy, root), 200)
            raise InputError(f"cannot read the Delta table {printable(root)}: {cause}") from None
    if feature:
        raise InputError(
            f"the Delta table {printable(root)} uses {printable(feature)}, so its files are not "
            "its rows: export it as Parquet or CSV"
        )
    wanted = [name for name in ("path", "partition") if name in actions.column_names]
    declared = actions.schema.field("partition").type if "partition" in wanted else ()
    types = tuple((field.name, field.type) for field in declared)
    return {
        _data_file(root, action["path"]): LiveFile(
            _partitions(action.get("partition")), types, columns
        )
        for action in actions.select(wanted).to_pylist()
    }


def _partitions(values: dict[str, object] | None) -> Partitions:
    """Write typed values as Delta's protocol does, which spells booleans in lower case."""
    return tuple(
        (key, None if value is None else json.dumps(value) if type(value) is bool else str(value))
        for key, value in (values or {}).items()
    )


def _data_file(root: str, uri: str) -> str:
    """Resolve a URI from the log, which is relative, or absolute as in a shallow clone."""
    file, table = _URI.match(uri), _URI.match(root)
    assert file and table
    store, path = table["scheme"] or "", unquote(file["path"])
    if not file["scheme"] and not path.startswith("/"):
        if not {".", ".."} & set(path.split("/")):
            return files.join(root, path)
        path = posixpath.normpath(files.join(table["path"], path))
    if file["scheme"] and _SAME_STORE.get(file["scheme"], file["scheme"]) != store:
        raise InputError(
            f"the Delta table {printable(root)} keeps rows in another store, at {printable(uri)}: "
            "read the table there, or export it as Parquet or CSV"
        )
    if not store:
        return path
    if store != "hdfs":
        return f"{store}://{file['host'] or table['host']}{path}"
    # A job has one NameNode, under the name that the user gave it. Beam's paths name none.
    has_no_host = path.startswith(f"/{table['host']}/")
    return f"hdfs:/{path}" if has_no_host else f"hdfs://{table['host']}{path}"


def _copy_log(log: str, copy: Path) -> None:
    marker = files.join(log, "_last_checkpoint")
    try:
        checkpoint = int(json.loads(files.read(marker))["version"]) if files.exists(marker) else 0
    except (ValueError, KeyError, TypeError):
        checkpoint = 0
    for entry in files.walk(log):
        name = entry.path[len(log) + 1 :]
        version = re.match(r"\d{20}", name)
        if ".." not in name.split("/") and (not version or int(version[0]) >= checkpoint):
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            (copy / name).write_bytes(files.read(entry.path))


def _unsupported_feature(table: Any) -> str | None:
    features = set(table.protocol().reader_features or ())
    if table.metadata().configuration.get("delta.columnMapping.mode", "none") != "none":
        return "column mapping"
    if "deletionVectors" in features:
        try:
            in_use = any(len(batch) for batch in pa.table(table.deletion_vectors()).to_batches())
        except Exception:  # Vectors that have files of their own were not copied with the log.
            in_use = True
        if in_use:
            return "deletion vectors"
    return min(features - _HARMLESS_FEATURES, default=None)
