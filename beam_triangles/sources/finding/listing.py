"""Lists the files that the `--input` paths stand for."""

import re
from collections.abc import Sequence

from beam_triangles import files
from beam_triangles.errors import InputError, printable
from beam_triangles.sources.finding import delta, folders, results, tables
from beam_triangles.sources.part import Part
from beam_triangles.sources.source import Listing


def list_inputs(paths: str | Sequence[str], flag: str = "--input") -> Listing:
    lister = _Lister(flag)
    found: dict[str, Part] = {}
    path = ""
    try:
        for path in [paths] if isinstance(paths, str) else paths:
            for part in lister.expand(files.with_slashes(path) if files.is_local(path) else path):
                if part.size < 0:
                    raise InputError(f"{part.name} is a pipe, a device or a broken link")
                found.setdefault(tables.identity(part.path), part)
        current = results.with_origins(lister.current_files(list(found.values())))
    except (OSError, ValueError) as error:
        name = printable(getattr(error, "filename", None) or path)
        raise InputError(f"cannot read {name}: {files.reason(error)}") from None
    return Listing(sorted(current, key=lambda part: part.path), list(lister.warnings))


class _Lister:
    def __init__(self, flag: str) -> None:
        self._flag = flag
        self.warnings: dict[str, None] = {}
        self._whole_tables: set[str] = set()  # These Delta tables lie in the named folders.
        self._has_folders = False

    def expand(self, path: str) -> list[Part]:
        is_glob = re.search(r"[*?[]", path) and not (files.is_local(path) and files.exists(path))
        if not is_glob:
            sources = self._walk(path)
            if sources or path.rstrip("/") in self._whole_tables:  # A clone may have only a log.
                return sources
            problem = "holds no data files" if files.exists(path) else "does not exist"
            raise InputError(f"{self._flag} {printable(path)} {problem}")
        self._has_folders = True
        root = re.split(r"[*?[]", path)[0].rpartition("/")[0]
        matches = files.expand_glob(path)
        if not path.rstrip("/").rpartition("/")[2].startswith("*"):
            sources = [source for match in matches for source in self._walk(match)]
        else:
            found = {name: s for match in matches for name, s in self._below(match, root).items()}
            sources = self._data_files(root, found)
            if path.rpartition("*")[2].strip("/"):  # `*.txt` takes `_part.txt`, but `*` does not.
                plain = {re.sub(r"(^|/)_+(?=[^/]*$)", r"\1", n): s for n, s in found.items()}
                sources += [s for n, s in plain.items() if n not in found and folders.is_data(n)]
        if not sources:
            raise InputError(f"{self._flag} {printable(path)} matches no files")
        return sources

    def current_files(self, found: list[Part]) -> list[Part]:
        """Drop the files that are no part of the graph, even if a shell's glob named them."""
        if len(found) == 1 and not self._has_folders:
            return found
        by_path = {part.path: part for part in found}
        found = [part for part in found if not folders.is_companion(part.path, by_path)]
        return tables.current_files(found, self._whole_tables, self.warnings.setdefault)

    def _walk(self, path: str) -> list[Part]:
        root = path.rstrip("/")
        found = self._below(path, root)
        if list(found) == [""]:  # A file that the user names is read, whatever its name.
            folders.check_file_finished(found[""])
            return [found[""]]
        self._has_folders = True
        return self._data_files(root, found)

    def _below(self, path: str, root: str) -> dict[str, Part]:
        entries = files.walk(path, enter=folders.is_worth_entering)
        return {
            entry.path[len(root) :].lstrip("/"): Part(*entry, folders.partitions_of(entry.path))
            for entry in entries
        }

    def _data_files(self, root: str, found: dict[str, Part]) -> list[Part]:
        logs = (s.path.rpartition(f"/{delta.LOG}/") for s in found.values())
        self._whole_tables |= {table for table, log, _ in logs if log}
        return folders.data_files(root, found, self.warnings.setdefault)
