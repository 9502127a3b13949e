"""Folders and globs mean the same on every file system."""

import glob

import pytest

from beam_triangles import InputError, files
from tests.files.places import EVERY_STORE, EVERYWHERE, OBJECT_STORES
from tests.support import summary_of

pytest_plugins = ["tests.files.places"]

TREE = {
    "g/top.txt": b"1 2\n",
    "g/top.csv": b"2 3\n",
    "g/empty.txt": b"",
    "g/.hidden.txt": b"8 9\n",
    "g/a/one.txt": b"2 3\n",
    "g/a/deep/er/two.txt": b"3 1\n",
    "g/b c/é+%41.txt": b"3 4\n",
    "g/.staging/one.txt": b"7 8\n",
    "g-other/one.txt": b"5 6\n",
    "g.txt": b"6 7\n",
}
PATTERNS = (
    "* g* g/* g/*/ g/** g/**/ g/*.txt g/**/*.txt **/one.txt g/**/deep g/**/er/* g/*/one.txt "
    "g/.* g/.*/* g/top.??? g/[ab]* g/[!a]*/* */a/*/*/two.txt g/a/**/**/two.txt g/no* no/*/x"
).split()


def fill(place, tree=TREE):
    for name, data in tree.items():
        place.put(name, data)


def listed(place, path, **how):
    entries = files.walk(f"{place.root}/{path}", **how)
    assert all(entry.version for entry in entries)
    return sorted((entry.path[len(place.root) + 1 :], entry.size) for entry in entries)


def sizes(*starts):
    return sorted((name, len(data)) for name, data in TREE.items() if name.startswith(starts))


@EVERYWHERE
def test_walk(place):
    fill(place)
    assert listed(place, "g") == listed(place, "g/") == sizes("g/")
    assert listed(place, "g/top.txt") == sizes("g/top.txt")
    assert listed(place, "g/empty.txt") == [("g/empty.txt", 0)]
    assert listed(place, "g/to") == listed(place, "absent/folder") == []
    shallow = listed(place, "g", enter=lambda name: name == "a")
    assert shallow == sizes("g/top", "g/empty", "g/.hidden", "g/a/one")
    assert files.walk(f"{place.root}/g/a/one.txt")[0] in files.walk(place.root)
    there = [files.exists(f"{place.root}/{name}") for name in ("g", "g/a/", "g.txt", "g/to")]
    assert there == [True, True, True, False]


@EVERYWHERE
def test_globs_match_what_python_finds_on_a_disk(place, write, tmp_path):
    fill(place)
    for name, data in TREE.items():
        write(data, f"model/{name}")
    for pattern in PATTERNS:
        found = {m[len(place.root) + 1 :] for m in files.expand_glob(f"{place.root}/{pattern}")}
        expected = glob.glob(pattern, root_dir=tmp_path / "model", recursive=True)
        assert found == set(expected), pattern


@EVERY_STORE
def test_two_stars_inside_a_name_cross_folders_as_in_beam(place):
    fill(place)
    found = files.expand_glob(f"{place.root}/g/**.txt")
    assert found == files.expand_glob(f"{place.root}/g/**/*.txt")
    assert len(found) == 5


@EVERYWHERE
def test_through_the_program(place):
    fill(place)
    for path, edges in {"g/**/*.txt": 4, "g/a": 2, "g/*/one.txt": 1}.items():
        assert summary_of("count", f"{place.root}/{path}", *place.flags)["edges"] == edges
    with pytest.raises(InputError, match="does not exist"):
        summary_of("count", f"{place.root}/g/to", *place.flags)


@OBJECT_STORES
def test_an_empty_object_named_as_a_folder_hides_nothing(place):
    fill(place)
    markers = ["g", "g/", "g/a", "g/a/", "g/a/deep"]
    if place.kind == "gcs":  # the emulator cannot store them beside the folders' own files
        markers = [name for name in markers if not name.endswith("/")]
    fill(place, dict.fromkeys(markers, b""))
    assert listed(place, "g") == sizes("g/")
    assert summary_of("count", f"{place.root}/g/a", *place.flags)["edges"] == 2
    assert summary_of("count", f"{place.root}/g/[a]", *place.flags)["edges"] == 2


@EVERYWHERE
def test_the_children_of_a_folder(place):
    for name in ("out/a1", "out/a2/deep/x", "out/a2/y", "out/b", "out-2"):
        place.put(name, b"x")
    out = f"{place.root}/out"
    assert sorted(child[:2] for child in files.children(out, "a")) == [
        (f"{out}/a1", 1),
        (f"{out}/a2/", 0),
    ]
    assert len(files.children(out)) == 3
    assert files.children(f"{out}/b") == files.children(f"{out}/absent") == []
