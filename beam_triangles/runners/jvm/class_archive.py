"""Keeps the JVM's archive of loaded classes, which saves a job server a fifth of its start-up."""

import contextlib
import os
import subprocess
import zlib
from collections.abc import Iterator
from pathlib import Path

from beam_triangles.runners.engine import Session
from beam_triangles.runners.jvm.jars import cached

_ARCHIVE = "classes.jsa"


@contextlib.contextmanager
def class_archive(java: str, jar: str, cache: Path, session: Session) -> Iterator[list[str]]:
    """Yield the JVM's flags for the archive. The first job to succeed lists and archives classes.

    The archive is optional: a JVM still starts if it is missing or incompatible.
    """
    versions = [(os.path.realpath(path), os.path.getmtime(path)) for path in (java, jar)]
    folder = cache / f"classes-{zlib.crc32(repr(versions).encode()):08x}"
    if folder.is_dir():
        archive = folder / _ARCHIVE
        yield [f"-XX:SharedArchiveFile={archive}"] if archive.exists() else []
        return
    listed = session.folder / "classes.txt"
    yield [f"-XX:DumpLoadedClassList={listed}"]

    def dump(into: Path) -> None:
        session.say(f"archiving the job server's classes (about 100 MB, once, into {cache})")
        # The JVM was killed, so the last line of its list may be incomplete.
        listed.write_bytes(listed.read_bytes().rpartition(b"\n")[0] + b"\n")
        flags = [f"-XX:SharedClassListFile={listed}", f"-XX:SharedArchiveFile={into / _ARCHIVE}"]
        command = [java, "-Xshare:dump", "-XX:-UsePerfData", *flags, "-cp", jar]
        if subprocess.run(command, cwd=session.folder, capture_output=True).returncode:
            (into / _ARCHIVE).unlink(missing_ok=True)  # The empty folder prevents another attempt.

    with contextlib.suppress(OSError):  # The cache may be read-only.
        cached(folder, dump)
