"""What programs and users have from releases 1.0, 1.1 and 1.2 keeps working.

The folders `stored/release-*` were written by those releases. Each has one result, and a
`surface.json` with its names, options and keywords, and the keys and columns of its new jobs.
"""

import dataclasses
import importlib
import inspect
import io
import json
import shutil
import subprocess
import sys
import tarfile

import pytest

import beam_triangles
import beam_triangles.library
from beam_triangles.cli.arguments import parse_arguments
from tests.in_process import run_here
from tests.support import EXAMPLE, ROOT, read_table, summary_of

COMMITS = {"1.0": "0c11a76", "1.1": "7369c2b", "1.2": "57ddcc8"}
STORED = ROOT / "tests/stored"
SURFACES = {
    release: json.loads((STORED / f"release-{release}/surface.json").read_text())
    for release in ("1.1", "1.2")
}
JOBS = {job: pinned for surface in SURFACES.values() for job, pinned in surface["jobs"].items()}
NAMES = {
    "": "ClusteringCoefficients CountTriangles DataLossError DirectedCycles EdgeSupport InputError "
    "ListTriangles PlanJoin ReadEdges SimplifyGraph TrianglesError TwoStepReach UsageError "
    "summarize",
    ".library": "CountTriangles ReadEdges summarize",
    ".errors": "TrianglesError UsageError",
    ".cli.main": "program",
    ".cli.worker": "main",
    ".cli.arguments": "parse_arguments",
    ".runners.flags": "BeamFlags",
    ".launch": "launch",
    ".networkx_backend": "describe",
    ".networkx_backend.interface": "can_run convert_from_nx convert_to_nx should_run",
    ".settings": "COMMANDS OPTIONS make_settings",
    ".settings.declarations": "DECLARATIONS Declaration",
    ".unattended": "RunJob unattended_pipeline",
}
FLAGS = (
    "--input a b --max_id 9 --max_bad_records 1 --reverse --output o --output_format parquet "
    "--overwrite --verbatim_ids --report r.html --strategy broadcast --order id --top all "
    "--sample 0.5 --seed 1 --task_memory 1GB --scratch none --delimiter tab --header --columns 1,3 "
    "--encoding utf-16 --ids int --quotes line --comments none --json --quiet --verbose"
)
LATER_FLAGS = [
    "clustering --directed --format csv",
    "suggest --max_degree 5",
    "features --where a>1 --where b<2 --group_by t --every week --time_format ms",
    "features --weight w --merge min --nodes n",
    "project --min_common 2",
]
COUNT = "nodes edges triangles triplets transitivity"
KEYS = {
    "count": (COUNT, "wedges"),
    "clustering": (f"{COUNT} average_clustering average_clustering_degree_2_plus", "wedges"),
    "list": (COUNT, "wedges"),
    "support": (COUNT, "wedges"),
    "cycles": ("nodes arcs paths2 cycles", "directed_wedges"),
    "reach": ("nodes arcs top", ""),
    "simplify": ("nodes edges", ""),
    "plan": (
        "nodes edges arcs max_degree wedges_by_id wedges_by_degree paths2 colours strategies",
        "wedges",
    ),
}


def test_names_and_flags():
    for module, names in NAMES.items():
        assert all(
            hasattr(importlib.import_module(f"beam_triangles{module}"), n) for n in names.split()
        )
    assert set(NAMES[""].split()) <= set(beam_triangles.__all__)
    assert list(inspect.signature(beam_triangles.summarize).parameters)[:3] == [
        "edges",
        "command",
        "beam_args",
    ]
    parsed = parse_arguments(FLAGS.split())
    assert (parsed.beam, parsed.settings.input, parsed.settings.header) == ([], ("a", "b"), True)
    shared = {"max_id": 9, "task_memory": "1GB", "scratch": "none"}
    joins = "CountTriangles ClusteringCoefficients ListTriangles EdgeSupport DirectedCycles".split()
    options = dict.fromkeys(joins, {"strategy": "broadcast", "order": "id"})
    options |= {"TwoStepReach": {"top": 1, "id_type": int}, "PlanJoin": {"order": "id"}}
    for name, own in options.items():
        assert getattr(beam_triangles, name)(**shared, **own).label == name


@pytest.mark.parametrize("release", SURFACES)
def test_later_names_flags_and_keywords(release):
    surface = SURFACES[release]
    assert set(surface["names"].split()) <= set(beam_triangles.__all__)
    assert all(hasattr(beam_triangles.library, name) for name in surface["keywords"])
    typed = set()
    for flags in [FLAGS, *LATER_FLAGS]:
        parsed = parse_arguments([*flags.split(), "--input", "a"])
        assert parsed.beam == []
        typed |= parsed.settings.given
    options = surface["options"].split()
    assert set(options) <= typed
    assert beam_triangles.analyze(EXAMPLE, **dict.fromkeys(options)).summary["triangles"] == 8
    for name, keywords in surface["keywords"].items():
        given = dict.fromkeys(keywords.split()) | ({"paths": "a"} if name == "ReadEdges" else {})
        assert getattr(beam_triangles, name)(**given).label == name


def test_settings_keep_the_flat_paths_that_a_classic_template_replaces():
    settings = dataclasses.replace(parse_arguments(["a.csv"]).settings, input="in", output="out")
    assert (settings.input, settings.output) == ("in", "out")


@pytest.mark.parametrize("job", JOBS)
def test_later_summary_keys_and_columns(job, tmp_path):
    *words, example = job.split()
    done = run_here(*words, "--input", ROOT / "examples" / example, "--output", tmp_path, "--json")
    summary = json.loads(done.stdout)
    headers = [table.read_text().splitlines()[0] for table in tmp_path.glob("*.csv")]
    assert JOBS[job] == {
        "summary": " ".join(summary).removesuffix(" provenance"),
        "counters": " ".join(summary["counters"]),
        "columns": "".join(set(headers)),
    }


@pytest.mark.parametrize("command", KEYS)
def test_summary_keys(command):
    summary, (figures, counters) = summary_of(command, EXAMPLE), KEYS[command]
    assert list(summary) == f"command format_version {figures} counters seconds provenance".split()
    assert (
        list(summary["counters"])
        == f"records rejected filtered self_loops duplicates {counters}".split()
    )


@pytest.mark.parametrize(
    ("folder", "options"),
    [
        ("version-1", {}),
        ("release-1.1/result", {}),
        ("release-1.2/result", {"group_by": "group", "weight": "weight"}),
    ],
)
def test_its_result_folder_opens_whole(tmp_path, folder, options):
    out = shutil.copytree(STORED / folder, tmp_path / "out")
    stored, rows = (
        json.loads((out / "summary.json").read_text()),
        sorted(read_table(out, "simplify")),
    )
    again = summary_of("simplify", out, output=tmp_path / "again", **options)
    assert (again["nodes"], again["edges"], again["format_version"]) == (
        stored["nodes"],
        stored["edges"],
        1,
    )
    assert sorted(read_table(tmp_path / "again", "simplify")) == rows
    assert summary_of("count", EXAMPLE, output=out, overwrite=True)["triangles"] == 8
    assert [path.name for path in out.iterdir()] == ["summary.json"]


@pytest.fixture(
    scope="module",
    params=["1.0", *(pytest.param(later, marks=pytest.mark.extended) for later in SURFACES)],
)
def templates(request, tmp_path_factory):
    archive = subprocess.run(
        ["git", "archive", COMMITS[request.param], "templates"], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        pytest.skip("this copy lacks the release's history")
    folder = tmp_path_factory.mktemp("release")
    tarfile.open(fileobj=io.BytesIO(archive.stdout)).extractall(folder)
    return folder / "templates"


@pytest.mark.parametrize("template", ["flex", "yaml", "cluster"])
def test_its_templates_run(templates, tmp_path, template):
    paths = {"input": EXAMPLE, "output": str(tmp_path)}
    flags = [f"--{name}={path}" for name, path in paths.items()]
    yaml = ["-m", "apache_beam.yaml.main", f"--yaml_pipeline_file={templates}/yaml/pipeline.yaml"]
    command = {
        "flex": [sys.executable, templates / "flex/main.py", *flags],
        "yaml": [sys.executable, *yaml, f"--jinja_variables={json.dumps(paths)}"],
        "cluster": ["env", f"PYTHON={sys.executable}", templates / "cluster/launch.sh", *flags],
    }[template]
    subprocess.run([*command, "--runner=FnApiRunner"], check=True, capture_output=True)
    assert json.loads((tmp_path / "summary.json").read_text())["triangles"] == 8


def test_its_classic_template_and_metadata_build(templates):
    script = "import runpy, sys; build = runpy.run_path(sys.argv[1])['build']; "
    script += "print(build(sys.argv[2:]).to_runner_api())"
    built = [
        sys.executable,
        "-c",
        script,
        templates / "classic/build.py",
        "list",
        "--runner=FnApiRunner",
    ]
    assert b"CoGroupByKey" in subprocess.check_output(built)
    metadata = json.loads(subprocess.check_output([sys.executable, templates / "flex/metadata.py"]))
    assert metadata["parameters"][0]["name"] == "command"


@pytest.mark.extended
@pytest.mark.parametrize("templates", ["1.2"], indirect=True)
def test_its_warming_script_runs(templates):
    subprocess.run([sys.executable, templates / "flex/warm.py"], check=True, capture_output=True)
