"""Check that docs/file-format.md lists every field of real files with its type. Files are read with h5py and numpy."""

import json
import re
from pathlib import Path

import h5py
import numpy as np
import pytest

import pyrid_like as pl
from tests.simulation.scenarios import everything, run

PAGE = (Path(__file__).parents[2] / "docs" / "file-format.md").read_text(encoding="utf-8")


def section(heading):
    return PAGE.split(f"# {heading}")[1].split("\n#")[0]


def table(text, first_heading):
    """Parse a Markdown table into {name in first cell: other cells}. A placeholder such as *i* becomes "#"."""
    rows = text.split(f"\n| {first_heading} |")[1].split("\n\n")[0].splitlines()[2:]
    cells = [[cell.strip() for cell in row.split("|")[1:-1]] for row in rows]
    return {
        re.sub(r"\*\w+\*", "#", name.replace("`", "")): rest for names, *rest in cells for name in names.split(", ")
    }


def assert_listed(arrays, listed):
    """Assert that `arrays`, a mapping from names to (dtype, shape), matches the documented table."""
    arrays = {re.sub(r"\d+", "#", name): each for name, each in arrays.items()}
    assert arrays.keys() == listed.keys()
    for name, (dtype, shape) in arrays.items():
        types, shapes = listed[name][:2]
        assert ("text" if dtype.kind == "U" else dtype.name) in types.replace("integer", "int64"), name
        pattern = re.sub(r"[A-Za-z]+", r"\\d+", re.escape(shapes).replace(r"\),\ \(", r"\)|\("))
        assert shapes == "flat" or re.fullmatch(pattern, str(tuple(shape))), name


def assert_named(keys, text):
    assert not [key for key in keys if f"`{key}`" not in text]


def as_json(dataset):
    return json.loads(dataset[:].tobytes())


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    sim = everything(size=1, output=tmp_path_factory.mktemp("format") / "run.h5")
    sim.record(pl.observe.Counts(within=pl.Mesh.cuboid(5), name="in a mesh"), every=10)
    sim.record(pl.observe.Trajectory("L", name="some"), every=10)
    sim._engine.state.beads.sibling_id[:] = 0  # or the checkpoint would leave out the columns of siblings
    return run(sim, 100, wall_time=0)


@pytest.fixture(scope="module")
def file(results):
    with h5py.File(results.path) as opened:
        yield opened


def test_root_attributes_and_groups_are_documented(file):
    text = section("The result file")
    assert set(file.attrs) == table(text, "Root attribute").keys()
    assert set(file) == {path.split("/")[0] for path in table(text, "Path")}
    described = as_json(file["run"])
    assert_named([*described, *described["catalog"]], table(text, "Path")["run"][1])


def test_series_and_event_datasets_are_documented(file):
    text = section("Series and events")
    for entry in as_json(file["index"]):
        if entry["kind"] != "frames":
            fields = entry.get("fields", {})
            assert_named(entry.keys() - {"name", "kind"} | {key for each in fields.values() for key in each}, text)
    stored = {name for group in file["observables"].values() for name in group}
    assert stored - {"reaction", "ids", "position"} == table(text, "Dataset").keys() - {"#"}


def test_frame_datasets_are_documented(file):
    text, group = section("Frames"), file["trajectories/trajectory"]
    assert_listed({name: (each.dtype, each.shape) for name, each in group.items()}, table(text, "Dataset"))
    assert [entry for entry in as_json(file["index"]) if entry["kind"] == "frames"] == [
        {"kind": "frames", "name": "trajectory", "forces": True, "species": None},
        {"kind": "frames", "name": "some", "forces": False, "species": ["L"]},
    ]


def test_checkpoint_fields_are_documented(file):
    text, (group,) = section("Checkpoints"), file["checkpoints"].values()
    assert (set(group), set(group.attrs)) == ({"description", "arrays", "lengths"}, {"finished"})
    description = as_json(group["description"])
    arrays = {each["name"]: (np.dtype(each["dtype"]), each["shape"]) for each in description["arrays"]}
    assert_listed(arrays, table(text, "Array"))
    meta, listed = description["meta"], table(text, "Key in `meta`")
    assert meta.keys() == listed.keys()
    for key in ("goal", "counters", "calls", "recorders"):
        assert_named(meta[key] if isinstance(meta[key], dict) else meta[key][0], listed[key][0])
    assert_named(meta["calls"][0]["schedule"], text)


def test_npz_arrays_are_documented(tmp_path):
    model, cube = pl.Model(pl.Box(20)), pl.Mesh.cuboid(10)
    model.add_compartment("cell", pl.Mesh(cube.vertices, cube.faces, {"patch": [0]}))
    model.add_molecule("A", radius=1)
    model.add_fence("A", region="patch")
    sim = pl.Simulation(model, dt=0.1, seed=1)
    sim.record(pl.observe.Trajectory(), every=1)
    with np.load(run(sim, 0).export(tmp_path / "run.npz")) as found:
        arrays = {name: (each.dtype, each.shape) for name, each in found.items()}
    assert_listed(arrays, table(section("The `.npz` export"), "Key"))
