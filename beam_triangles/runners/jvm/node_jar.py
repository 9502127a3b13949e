"""Cuts what a job uploads to its cluster down to one small jar.

Beam uploads its job server's whole class path: some two hundred jars, nearly all of which are the
engine, which the nodes have, or Java's cloud clients, which a Python pipeline never calls.
"""

import os
import re
import shutil
import zipfile
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from beam_triangles.runners.jvm import jars

_NEEDED_JARS = re.compile(
    r"beam-(model|runners|vendor|sdks-java-(core|harness|extensions-avro))-|byte-buddy-|classgraph-"
    r"|commons-(codec|compress|io|lang3)-|jackson-(annotations|core|databind|datatype-jsr310)-"
    r"|joda-time-|opentelemetry-(api|common|context)-"
)
# Nodes need no manifests, classes for newer Javas, or TLS, which workers on loopback do not use.
_UNNEEDED_FILES = re.compile(r"META-INF/(versions/|maven/|native/.*tcnative|[^/]*$)|module-info")
_SERVICES = "META-INF/services/"
# Beam leaves out of the upload any path that has these words in it, and has no flag to do so.
_NOT_UPLOADED = "gradle/wrapper"
_FOR_NODES = "for-nodes.jar"


def with_node_jar(launcher: Path, main_class: str) -> Path:
    """Return a launcher that uploads only the small jar, or Beam's all-in-one jar unchanged."""
    libraries = launcher.parent / "lib"

    def fill(folder: Path) -> None:
        kept_here = folder / _NOT_UPLOADED
        shutil.copytree(libraries, kept_here / "lib", copy_function=_link_or_copy)
        needed = (jar for jar in jars.class_path(libraries) if _NEEDED_JARS.match(jar.name))
        _merge(needed, folder / _FOR_NODES)
        jars.write_launcher_jar(kept_here, main_class, f"../../{_FOR_NODES}")

    if not libraries.is_dir():
        return launcher
    try:
        return jars.cached(Path(f"{launcher.parent}-lean"), fill) / _NOT_UPLOADED / launcher.name
    except OSError:  # The cache may be read-only.
        return launcher


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy(source, target)


def _merge(sources: Iterable[Path], target: Path) -> None:
    """Merge jars as a class path does: the first file of a name wins, and service lists add up."""
    services: dict[str, bytes] = defaultdict(bytes)
    written = set()
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as merged:
        for source in sources:
            with zipfile.ZipFile(source) as jar:
                for name in jar.namelist():
                    if name.endswith("/") or name in written or _UNNEEDED_FILES.match(name):
                        continue
                    if name.startswith(_SERVICES):
                        services[name] += jar.read(name) + b"\n"
                    else:
                        merged.writestr(name, jar.read(name))
                        written.add(name)
        for name, providers in services.items():
            merged.writestr(name, providers)
