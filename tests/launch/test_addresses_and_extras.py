"""A Flink address with no port, and the extras that Dataflow's workers are told to install."""

import zipfile

import pytest

from beam_triangles import UsageError
from beam_triangles.runners import flink
from beam_triangles.runners.dataflow import own_wheel
from beam_triangles.runners.engine import Session
from beam_triangles.runners.flags import BeamFlags
from beam_triangles.runners.flink import cluster
from tests.files.mocks import serving


@pytest.mark.parametrize("master", ["127.0.0.1", "http://127.0.0.1", "http://127.0.0.1/"])
@pytest.mark.parametrize("is_on_the_web_port", [False, True])
def test_flink_is_found_with_no_port(tmp_path, monkeypatch, master, is_on_the_web_port):
    with (
        serving(lambda *_: (200, {"slots-available": 6})) as rest,
        serving(lambda *_: (404, b"<html>")) as other,
    ):
        usual, web = (other, rest) if is_on_the_web_port else (rest, other)
        monkeypatch.setattr(cluster, "_FLINKS_PORT", usual.server_port)
        monkeypatch.setitem(cluster._SCHEMES_PORTS, "http", web.server_port)
        flags = BeamFlags(["--flink_submit_uber_jar", f"--flink_master={master}"])
        with flink.start(flags, Session(tmp_path, print)) as engine:
            assert engine.workers == 6
            assert engine.options.get_all_options()["flink_master"] == rest.url


@pytest.mark.parametrize("master", ["127.0.0.1:web", "127.0.0.1:99999", ":8081", "spark://a:1"])
def test_a_malformed_flink_address(master):
    with pytest.raises(UsageError, match="expected HOST or HOST:PORT"):
        cluster.rest_address(master)


def test_workers_get_the_extras_that_are_installed_here(write, tmp_path, monkeypatch):
    def install(name, *lines):
        fields = ["Metadata-Version: 2.1", f"Name: {name}", "Version: 1", *lines]
        write("\n".join(fields), f"site/{name}-1.dist-info/METADATA")

    def extra(name, *packages):
        needs = [f'Requires-Dist: {package}; extra == "{name}"' for package in packages]
        return [f"Provides-Extra: {name}", *needs]

    def required(**options):
        with zipfile.ZipFile(own_wheel.write_wheel(tmp_path, **options)) as wheel:
            (name,) = (name for name in wheel.namelist() if name.endswith("METADATA"))
            lines = wheel.read(name).decode().splitlines()
        return [line.partition(" ")[2] for line in lines if line.startswith("Requires-Dist")]

    install("sheets")
    install("engine", *extra("near", "sheets"), *extra("far", "not_here"))
    install(
        "beam_triangles",
        "Requires-Dist: engine",
        *extra("excel", "sheets>=1"),
        *extra("delta", "engine>=1", "not_here"),
        *extra("hadoop", "engine[near]"),
        *extra("aws", "engine[far]"),
        *extra("test", "pytest"),
    )
    monkeypatch.syspath_prepend(tmp_path / "site")
    assert required() == ["engine", "sheets>=1", "engine[near]"]
    assert required(with_extras=False) == ["engine"]
