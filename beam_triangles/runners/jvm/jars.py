"""Downloads a job server's jars once, and caches them."""

import os
import re
import shutil
import subprocess
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import fasteners
from apache_beam.utils.subprocess_server import JavaJarServer
from apache_beam.version import __version__ as beam_version

from beam_triangles.errors import TrianglesError, printable

_JAR = "job-server.jar"
_OPENS = (
    "java.lang java.lang.invoke java.lang.reflect java.io java.net java.nio java.util "
    "java.util.concurrent java.util.concurrent.atomic sun.nio.ch"
)


@dataclass(frozen=True)
class Recipe:
    """Describes how to get one runner's job server."""

    name: str
    main_class: str
    artifacts: Sequence[str]  # group:artifact:version
    megabytes: int
    gradle_target: str  # This names the jar that Beam itself would download.
    flag: str  # the flag that gives the user's own jar
    bills_of_materials: Sequence[str] = ()


def cache_folder() -> Path:
    default = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "beam_triangles")
    return Path(os.environ.get("BEAM_TRIANGLES_CACHE") or default).absolute()


def cached(folder: Path, fill: Callable[[Path], None]) -> Path:
    """Return `folder`, calling `fill` to make it if missing. It appears atomically, only once."""
    if not folder.is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with fasteners.InterProcessLock(f"{folder}.lock"):
            if not folder.is_dir():
                partial = Path(f"{folder}.partial")
                shutil.rmtree(partial, ignore_errors=True)
                partial.mkdir()
                try:
                    fill(partial)
                    partial.rename(folder)
                finally:
                    shutil.rmtree(partial, ignore_errors=True)
    return folder


def job_server_jar(recipe: Recipe, java: str, cache: Path, say: Callable[[str], None]) -> Path:
    """Return the jar from the cache, else from Maven, which honours mirrors, else from Beam."""

    def fetch(folder: Path) -> None:
        problems = []
        size = f"about {recipe.megabytes} MB, once, into {cache}"
        if shutil.which("mvn"):
            say(f"fetching the {recipe.name} job server with Maven ({size})")
            try:
                resolve_with_maven(folder, recipe.artifacts, recipe.bills_of_materials, java)
                write_launcher_jar(folder, recipe.main_class)
                return
            except TrianglesError as error:
                problems.append(str(error))
                shutil.rmtree(folder / "lib", ignore_errors=True)
        say(f"downloading Beam's {recipe.name} job server ({size})")
        try:
            url = JavaJarServer.path_to_beam_jar(recipe.gradle_target)
            shutil.move(JavaJarServer.local_jar(url, str(folder)), folder / _JAR)
            zipfile.ZipFile(folder / _JAR).close()
        except (RuntimeError, OSError, zipfile.BadZipFile) as error:
            problems.append(f"Beam's download failed ({printable(str(error), 250)})")
            maven = "Name" if shutil.which("mvn") else "Install Maven and name"
            raise TrianglesError(
                f"cannot fetch the {recipe.name} job server of the installed Beam, {beam_version}. "
                f"{'. '.join(problems)}. {maven} a mirror that has it in ~/.m2/settings.xml, "
                f"install a Beam whose runners yours has, or give a jar with {recipe.flag}"
            ) from None

    return (
        cached(cache / f"{recipe.name}-beam-{beam_version}".replace(" ", "-").lower(), fetch) / _JAR
    )


def resolve_with_maven(
    folder: Path, artifacts: Sequence[str], bills_of_materials: Sequence[str], java: str
) -> None:
    """Put the artifacts, and all that they need, in `folder/lib`."""

    def dependencies(names: Sequence[str], extra: str = "") -> str:
        entry = "<dependency><groupId>{}</groupId><artifactId>{}</artifactId><version>{}</version>"
        entries = (entry.format(*name.split(":")) + extra + "</dependency>" for name in names)
        return f"<dependencies>{''.join(entries)}</dependencies>"

    imports = dependencies(bills_of_materials, "<type>pom</type><scope>import</scope>")
    (folder / "pom.xml").write_text(
        "<project><modelVersion>4.0.0</modelVersion><groupId>beam_triangles</groupId>"
        "<artifactId>jars</artifactId><version>1</version>"
        f"<dependencyManagement>{imports}</dependencyManagement>{dependencies(artifacts)}</project>"
    )
    home = Path(java).resolve().parents[1]
    done = subprocess.run(
        ["mvn", "-B", "-q", "-U", "dependency:copy-dependencies", "-DoutputDirectory=lib"],
        cwd=folder,
        env=os.environ | ({"JAVA_HOME": str(home)} if (home / "release").exists() else {}),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode:
        said = re.search(r"ERROR\S* +(\S.*)", done.stdout + done.stderr)
        cause = printable(said[1], 250) if said else f"status {done.returncode}"
        raise TrianglesError(f"Maven failed ({cause})")


def class_path(libraries: Path) -> list[Path]:
    """Return the jars with Beam's runners first, as their classes must shadow the engine's."""
    return sorted(libraries.iterdir(), key=lambda jar: ("beam-runners" not in jar.name, jar))


def write_launcher_jar(folder: Path, main_class: str, *more_jars: str) -> None:
    """Write a jar that holds only a manifest. Its paths are relative, so the folder may move."""
    jars = [f"lib/{quote(jar.name)}" for jar in class_path(folder / "lib")]
    fields = {
        "Manifest-Version": "1.0",
        "Main-Class": main_class,
        "Class-Path": " ".join([*jars, *more_jars]),
        "Add-Opens": " ".join(f"java.base/{package}" for package in _OPENS.split()),
    }
    lines = (f"{name}: {value}" for name, value in fields.items())
    folded = ("\r\n ".join(re.findall(".{1,70}", line)) + "\r\n" for line in lines)
    with zipfile.ZipFile(folder / _JAR, "w") as jar:
        jar.writestr("META-INF/MANIFEST.MF", "".join(folded))
