"""Publishes a result in the `--output` folder as a whole, replacing only files that we wrote."""

import json
import posixpath
import re
from collections.abc import Callable, Mapping
from typing import Any

from beam_triangles import files
from beam_triangles.errors import MissingShard, TrianglesError, printable
from beam_triangles.settings import COMMANDS
from beam_triangles.sinks.lock import locked
from beam_triangles.sources.finding.results import MANIFEST, SUMMARY, Json, read_json

# With `--summary`, this copy marks the result as whole. Readers of folders skip its name.
HIDDEN_SUMMARY = ".beam_triangles.committed"
_REJECTED_FOLDERS = ("rejected/", "_rejected/")
_TABLE = re.compile(rf"({'|'.join(COMMANDS)}|_?rejected/rejected)-\d{{5,}}\.(csv|parquet)")
_STAGING = re.compile(r"\.beam_triangles-[0-9a-f-]+(?=/)")


def staging_folder(output: str, run: str) -> str:
    return files.join(output, f".{run}")


def check_free(output: str, command: str, overwrite: bool) -> None:
    """Refuse a folder in which the result would replace or mix with something it must not."""
    if files.is_local(output) and files.exists(output) and not files.is_folder(output):
        raise TrianglesError(f"--output {printable(output)} is a file; it must be a folder")
    _Contents(output).check_free(command, overwrite)


def check_not_overtaken(output: str) -> None:
    """Raise if another run has published here, which would have removed our staged files."""
    if read_summary(output) is not None:
        raise TrianglesError(
            f"another run put its result in {printable(output)} while this one was running: "
            "give each run its own --output"
        )


def publish(
    output: str,
    run: str,
    tables: Mapping[str, str],
    summary: Mapping[str, Any],
    overwrite: bool,
    summary_name: str = SUMMARY,
) -> None:
    """Move the staged `tables` (by final name) into place, and the summary last.

    All that needs disk space is done before the earlier result is touched. The call can be
    repeated, after a crash or a success, and the manifest lets a later run finish the tidying.
    The run's own staging folder is left for the caller to remove.
    """
    with locked(output) as check_lock:
        found = _Contents(output)
        moves = found.moves_left(tables)
        if not found.is_result_of(run, summary):
            found.check_free(summary["command"], overwrite)
        _replace(found, run, tables, moves, summary, summary_name, check_lock)
        others = {match[0] for name in found.names if (match := _STAGING.match(name))}
        for name in others - {f".{run}"}:
            files.remove_folder(files.join(output, name))


def read_summary(output: str) -> Json | None:
    found = (read_json(files.join(output, name)) for name in (SUMMARY, HIDDEN_SUMMARY))
    return next((summary for summary in found if summary is not None), None)


class _Contents:
    """Lists the files in an output folder, leaving out subfolders that are not ours."""

    def __init__(self, output: str) -> None:
        self.output, prefix = output, files.join(output, "")
        self.names: set[str] = set()
        for child in files.children(output):
            name = child.path[len(prefix) :]
            if not name.endswith("/"):
                self.names.add(name)
            elif name in _REJECTED_FOLDERS or _STAGING.match(name):
                self.names |= {entry.path[len(prefix) :] for entry in files.walk(child.path)}
        self.summary = read_summary(output) if self.names & {SUMMARY, HIDDEN_SUMMARY} else None
        has_manifest = MANIFEST in self.names
        self.manifest = (has_manifest and read_json(files.join(output, MANIFEST))) or {}
        self.tables = {name for name in self.manifest.get("tables", []) if _TABLE.fullmatch(name)}

    def check_free(self, command: str, overwrite: bool) -> None:
        if self.summary is not None:
            if not {"format_version", "command", "counters"} <= self.summary.keys():
                raise TrianglesError(
                    f"{self._shown(SUMMARY)} was not written by beam_triangles: "
                    "choose another --output"
                )
            if not overwrite:
                raise TrianglesError(
                    f"{printable(self.output)} holds an earlier result: "
                    "add --overwrite to replace it"
                )
        lookalike = re.compile(rf"{command}-[^/]*\.(csv|parquet)|_?rejected/rejected-\d+\.csv")
        for name in sorted(self.names - self.tables):
            if lookalike.fullmatch(name):
                raise TrianglesError(
                    f"{self._shown(name)} was not written by beam_triangles, and "
                    "would pass for part of the result: move it, or choose another --output"
                )

    def is_result_of(self, run: str, summary: Mapping[str, Any]) -> bool:
        """Return whether this run has already published. With no manifest, go by the figures."""
        same_figures = (self.summary or {}) | {"seconds": 0} == {**summary, "seconds": 0}
        return same_figures and self.manifest.get("run", run) == run

    def moves_left(self, tables: Mapping[str, str]) -> dict[str, str]:
        """Map each staged file to its final path, unless an earlier attempt has moved it."""
        moves, start = {}, len(files.join(self.output, ""))
        for name, staged in tables.items():
            moved = self.manifest.get("staged", {}).get(name) == posixpath.basename(staged)
            if staged[start:] in self.names:
                moves[staged] = files.join(self.output, name)
            elif not (moved and name in self.names):
                check_not_overtaken(self.output)
                raise MissingShard(
                    f"{printable(staged)}, for {name}, is missing: every worker must see --output"
                )
        return moves

    def _shown(self, name: str) -> str:
        return printable(files.join(self.output, name))


def _replace(
    found: _Contents,
    run: str,
    tables: Mapping[str, str],
    moves: Mapping[str, str],
    summary: Mapping[str, Any],
    summary_name: str,
    check_lock: Callable[[], None],
) -> None:
    output, manifest = found.output, files.join(found.output, MANIFEST)

    def stage(name: str, content: Any) -> str:
        path = files.join(staging_folder(output, run), name)
        files.write(path, [json.dumps(content, indent=2).encode(), b"\n"])
        return path

    def remove(*names: str) -> None:
        check_lock()
        files.remove(*(files.join(output, name) for name in names if name in found.names))

    # The earlier tables go before the manifest changes, so it always names all that is here.
    kept = {name for name, staged in tables.items() if staged not in moves}
    earlier = found.tables - kept
    staged = {name: posixpath.basename(path) for name, path in tables.items()}
    new_summary = stage(SUMMARY, summary)
    record = {"run": run, "tables": sorted(tables), "staged": staged}
    if provenance := summary.get("provenance"):
        record["escaping"] = provenance["escaping"]
    new_manifest = stage("manifest.json", record) if tables else None

    stale = {SUMMARY, HIDDEN_SUMMARY} - (set() if earlier or moves else {summary_name})
    remove(*stale)
    remove(*earlier)
    if new_manifest:
        files.move_all({new_manifest: manifest}, check_lock)
    else:
        remove(MANIFEST)
    files.move_all(moves, check_lock)
    for folder in _REJECTED_FOLDERS:
        files.remove_if_empty(files.join(output, folder))
    files.move_all({new_summary: files.join(output, summary_name)}, check_lock)
