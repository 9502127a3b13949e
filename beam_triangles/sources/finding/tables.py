"""Finds the tables that some files belong to. A table's folder keeps files that it has dropped."""

import functools
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence

from beam_triangles import files
from beam_triangles.errors import InputError, printable
from beam_triangles.sources.finding import delta, folders
from beam_triangles.sources.part import Part


def identity(path: str) -> str:
    """Return a key that is the same for every path to one file."""
    return os.path.realpath(path) if files.is_local(path) else path


def current_files(
    found: Sequence[Part], whole_tables: set[str], warn: Callable[[str], None]
) -> list[Part]:
    """Keep only the live files of Delta tables, and all of them for a table in `whole_tables`."""
    roots = whole_tables | _tables_above((part.path for part in found), whole_tables)
    if not roots:
        return list(found)
    snapshots = {root: delta.snapshot(root) for root in sorted(roots)}
    live = {identity(p): file for snapshot in snapshots.values() for p, file in snapshot.items()}
    current = {identity(part.path): part for part in found}
    for root in snapshots:
        within = {key: s.path for key, s in current.items() if s.path.startswith(f"{root}/")}
        dropped = within.keys() - live.keys()
        folder = _above_partitions(os.path.commonprefix(list(within.values())))
        if dropped and len(dropped) == len(within) and folder != root and root not in whole_tables:
            warn(
                f"{printable(folder)} is read as it is, though it lies in the Delta table "
                f"{printable(root)} and holds none of its current files"
            )
        else:
            current = {key: part for key, part in current.items() if key not in dropped}
    for root in sorted(whole_tables):
        for path in snapshots[root]:
            if (key := identity(path)) not in current:
                current[key] = _file_of(root, path)
    for key in current.keys() & live.keys():
        current[key] = current[key]._replace(**live[key]._asdict())
    return list(current.values())


def _file_of(root: str, path: str) -> Part:
    for entry in files.walk(path, lambda _: False):
        if entry.path == path and entry.size >= 0:
            return Part(*entry)
    raise InputError(f"{printable(path)} is missing from the Delta table {printable(root)}")


def _tables_above(paths: Iterable[str], known: set[str]) -> set[str]:
    """Find the Delta tables that hold these files at any depth, as writers may add folders."""
    roots, is_table = set(known), functools.cache(_is_delta_table)
    for parent in sorted({_above_partitions(path) for path in paths if path.endswith(".parquet")}):
        above = list(_folders_above(parent))
        if roots.intersection([parent, *above]):
            continue
        if is_table(parent):
            roots.add(parent)
            continue
        for folder in above:
            try:
                if is_table(folder):
                    roots.add(folder)
                    break
            except OSError:  # The user may have no right to look so far up.
                break
    return roots


def _above_partitions(path: str) -> str:
    return re.sub(r"(/[^/=]+=[^/]*)*/[^/]*$", "", path)


def _folders_above(path: str) -> Iterator[str]:
    while (path := path.rpartition("/")[0]) and not path.endswith(":/"):
        yield path


def _is_delta_table(folder: str) -> bool:
    """Say whether the folder is a Delta table. Raise if it is another kind of table."""
    parent, _, name = folder.rpartition("/")
    beside = [files.join(folder, ".hoodie")]
    if name == "data" and not parent.endswith(":/"):
        beside.append(files.join(parent, "metadata"))
    markers = [entry.path for path in beside for entry in files.walk(path, lambda _: False)]
    folders.refuse_other_tables(folder, markers)
    return bool(files.walk(files.join(folder, delta.LOG)))
