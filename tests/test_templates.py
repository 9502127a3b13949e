"""The Flex, classic and YAML templates. Those for clusters run with the cluster tests."""

import csv
import json
import os
import re
import subprocess
import sys

import apache_beam as beam
import networkx as nx
import pytest
from google.cloud.dataflow_v1beta3 import TemplateMetadata

from beam_triangles.settings import COMMANDS, OPTIONS
from beam_triangles.unattended import RunJob
from tests import oracle
from tests.support import EXAMPLE, ROOT, as_flags, needed_options, read_table, summary_of, timeless

TEMPLATES = ROOT / "templates"
RECORDS = oracle.random_records(1, nodes=2000, records=20_000)  # enough to go through scratch


def python(*arguments, check=True):
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True)
    assert not check or done.returncode == 0, done.stderr[-4000:]
    return done


def extended(*values):
    return pytest.param(*values, marks=pytest.mark.extended)


def stored(folder):
    return timeless(json.loads((folder / "summary.json").read_text()))


def test_flex_metadata_is_valid_and_current():
    text = (TEMPLATES / "flex/metadata.json").read_text()
    assert text == python(TEMPLATES / "flex/metadata.py").stdout
    parameters = {p.name: p for p in TemplateMetadata.from_json(text).parameters}
    assert parameters.keys() == {"command", *OPTIONS}
    assert [name for name, p in parameters.items() if not p.is_optional] == ["input", "output"]
    assert all(re.match(parameters["command"].regexes[0], command) for command in COMMANDS)
    assert re.match(parameters["task_memory"].regexes[0], "1.5GB")
    assert not re.match(parameters["top"].regexes[0], "0")


@pytest.mark.parametrize(
    "command", [c if c in ("count", "list") else extended(c) for c in COMMANDS]
)
def test_flex_entry_point(write, tmp_path, command):
    path, out, temp = write(RECORDS), tmp_path / "out", tmp_path / "temp"
    parameters = [f"--command={command}", f"--input={path}", f"--output={out}", "--max_id="]
    parameters += ["--overwrite=false", "--reverse=true", f"--report={tmp_path}/report.html"]
    parameters += as_flags(needed := needed_options(command))
    launcher = ["--runner=FnApiRunner", "--job_name=j", "--project=p", f"--temp_location={temp}"]
    python(TEMPLATES / "flex/main.py", *parameters, *launcher)
    assert stored(out) == timeless(summary_of(command, path, reverse=True, **needed))
    assert list(temp.iterdir()) == []
    assert command in (tmp_path / "report.html").read_text()


def test_flex_job_fails_whole_and_tidies_up(write, tmp_path):
    flags = [f"--input={write([*RECORDS, (1, '')])}", f"--output={tmp_path}/out"]
    flags += ["--runner=FnApiRunner", f"--temp_location={tmp_path}/temp"]
    done = python(TEMPLATES / "flex/main.py", *flags, check=False)
    assert done.returncode == 1
    assert f"line {len(RECORDS) + 1}" in done.stderr
    assert not (tmp_path / "out").exists()
    assert list((tmp_path / "temp").iterdir()) == []


@pytest.mark.parametrize("command", ["count", extended("reach")])
def test_classic_template_builds_offline(tmp_path, command):
    for folder in ("temp", "staging"):
        (tmp_path / folder).mkdir()
    python(
        *(TEMPLATES / "classic/build.py", command, "--runner=DataflowRunner", "--no_auth"),
        *("--project=p", "--region=r", "--dataflow_endpoint=http://localhost:1"),
        *(f"--temp_location={tmp_path}/temp", f"--staging_location={tmp_path}/staging"),
        *("--sdk_location=container", f"--template_location={tmp_path}/template"),
    )
    options = json.loads((tmp_path / "template").read_text())["environment"]["sdkPipelineOptions"]
    assert options["options"][
        "templateLocation" if "templateLocation" in options["options"] else "template_location"
    ]
    assert b"CoGroupByKey" in next((tmp_path / "staging").rglob("pipeline.pb")).read_bytes()


LAUNCH_TWICE = """
import json, runpy, sys
from apache_beam.options.value_provider import RuntimeValueProvider
from apache_beam.runners.portability.fn_api_runner.fn_runner import FnApiRunner

script, launches, *flags = sys.argv[1:]
pipeline = runpy.run_path(script)["build"](flags)
graph = pipeline.to_runner_api(default_environment=pipeline.runner._default_environment)
for launch in json.loads(launches):
    RuntimeValueProvider.set_runtime_options(launch)
    stored = type(graph).FromString(graph.SerializeToString())
    FnApiRunner().run_via_runner_api(stored, pipeline.options)
"""


def test_one_classic_graph_serves_two_launches(write, tmp_path):
    graphs = [RECORDS, [(f"n{a}", f"n{b}") for a, b in oracle.random_records(2)]]
    launches = [
        {"input": write(records, f"{n}.txt"), "output": str(tmp_path / f"out{n}")}
        for n, records in enumerate(graphs)
    ]
    flags = ["list", "--runner=FnApiRunner", f"--temp_location={tmp_path}/temp"]
    python("-c", LAUNCH_TWICE, TEMPLATES / "classic/build.py", json.dumps(launches), *flags)
    for n, records in enumerate(graphs):
        assert sorted(read_table(tmp_path / f"out{n}", "list")) == oracle.node_iterator(records)
    assert list((tmp_path / "temp").iterdir()) == []


@pytest.mark.parametrize(
    ("command", "options"), [extended(None, {}), ("reach", {"top": 3, "reverse": True})]
)
def test_yaml_pipeline(write, tmp_path, command, options):
    variables = {"input": write(RECORDS), "output": str(tmp_path / "out")}
    variables |= {"command": command, "options": options} if command else {}
    python(
        *("-m", "apache_beam.yaml.main", "--runner=FnApiRunner"),
        f"--yaml_pipeline_file={TEMPLATES}/yaml/pipeline.yaml",
        f"--jinja_variables={json.dumps(variables)}",
    )
    expected = summary_of(command or "count", variables["input"], **options)
    assert stored(tmp_path / "out") == timeless(expected)


def test_yaml_rows_between_other_transforms(write, tmp_path):
    pairs = [{"source": a, "target": b} for a, b in [(1, 2), (2, 3), (3, 1), (3, 4)]]
    steps = [
        {"type": "Create", "config": {"elements": pairs}},
        {"type": "ListTriangles", "config": {"id_type": "int"}},
        {"type": "WriteToJson", "config": {"path": str(tmp_path / "found.json")}},
    ]
    spec = {
        "pipeline": {"type": "chain", "transforms": steps},
        "providers": [{"include": str(TEMPLATES / "yaml/provider.yaml")}],
    }
    path = write(json.dumps(spec), "rows.yaml")
    python("-m", "apache_beam.yaml.main", "--runner=FnApiRunner", f"--yaml_pipeline_file={path}")
    assert json.loads(next(tmp_path.glob("found.json*")).read_text()) == {"a": 1, "b": 2, "c": 3}


AWKWARD = """"kind of" in ('a, b', 'it''s $HOME `x` = {y}') and "paid at" >= '2024-01-01'"""
ATTRIBUTES = {
    "by month": {"group_by": "paid at", "every": "month", "time_format": "%d %m %Y"},
    "with nodes": {"nodes": "lonely ones.txt", "time_format": "%d %m %Y"},
}


def run_template(template, options):
    flags = [f"--{name}={value}" for name, value in options.items()]
    if template == "flex":
        python(TEMPLATES / "flex/main.py", *flags, "--runner=FnApiRunner")
    elif template == "classic":
        launch = {name: options.pop(name) for name in ("input", "output")}
        flags = [f"--{name}={value}" for name, value in options.items()]
        build = (TEMPLATES / "classic/build.py", json.dumps([launch]))
        python("-c", LAUNCH_TWICE, *build, *flags, "--runner=FnApiRunner")
    elif template == "yaml":
        variables = {name: options.pop(name) for name in ("command", "input", "output")}
        python(
            *("-m", "apache_beam.yaml.main", "--runner=FnApiRunner"),
            f"--yaml_pipeline_file={TEMPLATES}/yaml/pipeline.yaml",
            f"--jinja_variables={json.dumps(variables | {'options': options})}",
        )
    else:
        with open("job.params", "w") as params:
            params.writelines(f"{name}={value}\n" for name, value in options.items())
        command = [TEMPLATES / "cluster/launch.sh", "job.params", "where=c <> 'no such'"]
        subprocess.run(command, env=os.environ | {"PYTHON": sys.executable}, check=True)


@pytest.mark.one_of_each
@pytest.mark.parametrize("job", ATTRIBUTES)
@pytest.mark.parametrize("template", ["flex", "classic", "yaml", "cluster"])
def test_attribute_columns_with_spaces_and_quotes(write, tmp_path, monkeypatch, template, job):
    kinds = ["a, b", "it's $HOME `x` = {y}", "other"]
    rows = [
        (a, b, n % 7, kinds[n % 3], f"13 0{1 + n % 2} 2024", "c")
        for n, (a, b) in enumerate(oracle.random_records(4, nodes=20, records=120))
    ]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")]))
    monkeypatch.chdir(tmp_path)
    with open("paid.csv", "w", newline="") as file:
        csv.writer(file).writerows(
            [["source", "target", "sum paid", "kind of", "paid at", "c"], *rows]
        )
    write("7777\n8888\n", "lonely ones.txt")
    options = {"command": "simplify", "input": "paid.csv", "output": str(tmp_path / "out")}
    options |= {"where": AWKWARD, "weight": "sum paid", "merge": "max", "order": "id"}
    run_template(template, options | ATTRIBUTES[job])

    kept, heaviest = [row for row in rows if row[3] != "other"], {}
    for a, b, paid, _, day, _ in kept:
        group = [f"2024-{day[3:5]}-01"] if job == "by month" else []
        edge = (*group, min(a, b), max(a, b))
        heaviest |= {edge: max(paid, heaviest.get(edge, 0))} if a != b else {}
    found = read_table(tmp_path / "out", "simplify", ["group"])
    assert sorted(found) == sorted((*edge, paid) for edge, paid in heaviest.items())
    if job == "with nodes":
        assert stored(tmp_path / "out")["nodes"] == len(nx.Graph(row[:2] for row in kept)) + 2


def test_a_job_that_nobody_watches_logs_an_idle_option(caplog, tmp_path):
    beam.Pipeline("FnApiRunner") | RunJob(input=EXAMPLE, output=tmp_path, top=3)
    assert "--top has no effect on count" in caplog.text
