"""Chooses the files of a folder or an archive that are the graph, by their writers' customs."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple
from urllib.parse import unquote

from beam_triangles.errors import InputError, printable
from beam_triangles.sources.part import Part, Partitions

_NOT_DATA = re.compile(
    r"[._].*|.*\.(crc|md5|sha1|sha256|sha512)|(md5|sha\d+)sums(\.txt)?|checksums?(\.txt)?"
    r"|(readme|licen[cs]e)(\..*)?|summary\.json|thumbs\.db|desktop\.ini|.*_\$folder\$",
    re.IGNORECASE,
)
_PARTITION = re.compile(r"([^.=/][^=/]*)=([^/]*)")
# Hive, Flink, DuckDB up to 1.4 and early Polars give these names to the partition of nulls.
_NULL_PARTITIONS = ("__HIVE_DEFAULT_PARTITION__", "__DEFAULT_PARTITION__", "NULL", "null")
_UNFINISHED_FILE = re.compile(r"[^/]*\.(_COPYING_|crdownload|filepart|inprogress(\.[^/]*)?)$")
_UNFINISHED_FOLDER = re.compile(r"_temporary|\.(hive|spark)-staging[^/]*")
_PERHAPS_UNFINISHED = (".tmp", ".part", ".partial")
_KONECT_EXTRA = re.compile(r"(?:meta|ent|rel)\.([^.]+)(\..*)?")


class _OtherTable(NamedTuple):
    kind: str
    marker: re.Pattern[str]
    advice: str = "export it as Parquet or CSV"


_OTHER_TABLES = (
    _OtherTable(
        "an Iceberg table",
        re.compile(r"(^|/)metadata/[^/]*\.metadata\.json(\.gz)?$"),
        "give iceberg://CATALOG/NAMESPACE.TABLE, or export it as Parquet or CSV",
    ),
    _OtherTable("a Hudi table", re.compile(r"(^|/)\.hoodie(/|_partition_metadata)")),
    _OtherTable(
        "a Hive ACID table", re.compile(r"(^|/)(delete_delta_\d+_\d+[^/]*/|_orc_acid_version)")
    ),
)


def is_data(relative_path: str) -> bool:
    """Say whether a file holds rows, unlike the markers, checksums and notes beside it."""
    *folders, name = relative_path.split("/")
    plain = [folder for folder in folders if not _PARTITION.fullmatch(folder)]
    return not any(map(_NOT_DATA.fullmatch, [*plain, name]))


def is_worth_entering(folder: str) -> bool:
    telling = folder in ("_delta_log", ".hoodie") or _UNFINISHED_FOLDER.fullmatch(folder)
    return bool(telling) or is_data(f"{folder}/")


def partitions_of(path: str) -> Partitions:
    """Return the columns that `key=value` folders give a file, as Hive and Spark write them."""
    found = filter(None, map(_PARTITION.fullmatch, path.split("/")[:-1]))
    columns = {unquote(part[1]): unquote(part[2]) for part in found}
    return tuple((key, None if v in _NULL_PARTITIONS else v) for key, v in columns.items())


def refuse_other_tables(folder: str, names: list[str]) -> None:
    """Refuse table formats whose folders keep rows that were replaced or deleted."""
    for kind, marker, advice in _OTHER_TABLES:
        if any(map(marker.search, names)):
            raise InputError(
                f"{printable(folder)} holds {kind}, whose files are not its current rows: {advice}"
            )


def data_files(folder: str, found: Mapping[str, Part], warn: Callable[[str], None]) -> list[Part]:
    """Choose the graph's files. `found` has every file, by its path within the folder."""
    refuse_other_tables(folder, list(found))
    for name, part in found.items():
        _check_finished(name, part, found, warn)
    left_out = ("rejected/",) if "summary.json" in found else ()  # It is our own output.
    return [
        part._replace(partitions=tuple(dict(part.partitions + partitions_of(name)).items()))
        for name, part in found.items()
        if is_data(name) and not name.startswith(left_out) and not is_companion(name, found)
    ]


def is_companion(path: str, others: Mapping[str, Part]) -> bool:
    """Say whether this file only accompanies another: KONECT's `out.NAME`, or a SQLite database."""
    name = path.rpartition("/")[2]
    if extra := _KONECT_EXTRA.fullmatch(name):
        return f"{path.removesuffix(name)}out.{extra[1]}" in others
    database, _, ending = path.rpartition("-")
    return ending in ("wal", "shm", "journal") and database in others


def check_file_finished(part: Part) -> None:
    if _UNFINISHED_FILE.search(part.member or part.label or part.path):
        raise InputError(
            f"{part.name} is still being written, so the graph is not whole: "
            "wait for it, or remove it"
        )


def _check_finished(
    name: str, part: Part, found: Mapping[str, Part], warn: Callable[[str], None]
) -> None:
    parts = name.split("/")
    depth = next((n for n, p in enumerate(parts[:-1]) if _UNFINISHED_FOLDER.fullmatch(p)), None)
    if depth is None:
        check_file_finished(part)
        if name.endswith(_PERHAPS_UNFINISHED) and is_data(name):
            warn(f"{part.name} is read as part of the graph, though named as unfinished")
        return
    place = part.name.partition(f"{parts[depth]}/")[0] + printable(parts[depth])
    if "/".join([*parts[:depth], "_SUCCESS"]) not in found:
        raise InputError(
            f"{place} holds the work of a job that has not finished, so the graph is not whole: "
            "wait for it, or remove that folder"
        )
    warn(f"{place} holds unfinished work, which is left out")
