"""Builds a wheel of this package as installed, without build tools, for workers that lack it."""

import base64
import hashlib
import importlib.metadata
import zipfile
from pathlib import Path

from packaging.requirements import Requirement

import beam_triangles
from beam_triangles.errors import TrianglesError

NAME = "beam_triangles"
_NOT_FOR_WORKERS = {"benchmark", "dev", "lint", "test", "yaml"}  # names of extras


def write_wheel(folder: Path, with_extras: bool = True) -> Path:
    """Write the wheel into `folder`. With `with_extras`, it requires each extra installed here."""
    package = Path(beam_triangles.__file__).parent
    release = f"{NAME}-{beam_triangles.__version__}"
    contents = {
        path.relative_to(package.parent).as_posix(): path.read_bytes()
        for path in sorted(package.rglob("*"))
        if path.is_file() and "__pycache__" not in path.relative_to(package).parts
    }
    metadata = ["Metadata-Version: 2.1", f"Name: {NAME}", f"Version: {beam_triangles.__version__}"]
    metadata += [f"Requires-Dist: {requirement}" for requirement in _requirements(with_extras)]
    kind = ["Wheel-Version: 1.0", f"Generator: {NAME}", "Root-Is-Purelib: true"]
    contents[f"{release}.dist-info/METADATA"] = _lines(metadata)
    contents[f"{release}.dist-info/WHEEL"] = _lines([*kind, "Tag: py3-none-any"])
    record = [f"{name},sha256={_digest(data)},{len(data)}" for name, data in contents.items()]
    contents[f"{release}.dist-info/RECORD"] = _lines([*record, f"{release}.dist-info/RECORD,,"])
    wheel = folder / f"{release}-py3-none-any.whl"
    with zipfile.ZipFile(wheel, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in contents.items():
            archive.writestr(name, data)
    return wheel


def _requirements(with_extras: bool) -> list[str]:
    try:
        own = importlib.metadata.distribution(NAME)
    except importlib.metadata.PackageNotFoundError:
        raise TrianglesError(
            f"{NAME} must be installed to be sent to the workers: `pip install` its folder"
        ) from None
    lines = [line for line in own.requires or () if "extra ==" not in line]
    extras = set(own.metadata.get_all("Provides-Extra") or ()) if with_extras else set()
    for extra in sorted(extras - _NOT_FOR_WORKERS):
        needed = _needed_for(own, extra)
        if all(map(_is_installed, needed)):
            lines += [str(each).partition(";")[0].strip() for each in needed]
    return list(dict.fromkeys(lines))


def _needed_for(package: importlib.metadata.Distribution, extra: str) -> list[Requirement]:
    listed = [Requirement(line) for line in package.requires or () if "extra ==" in line]
    return [each for each in listed if each.marker and each.marker.evaluate({"extra": extra})]


def _is_installed(requirement: Requirement) -> bool:
    try:
        package = importlib.metadata.distribution(requirement.name)
    except importlib.metadata.PackageNotFoundError:
        return False
    further = (each for extra in requirement.extras for each in _needed_for(package, extra))
    return all(map(_is_installed, further))


def _lines(lines: list[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
