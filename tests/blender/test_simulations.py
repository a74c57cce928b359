"""Import of real simulations into Blender, and round trips from Blender through a simulation."""

from pathlib import Path

import numpy as np
import pytest

import pyrid_like as pl
from tests.blender.remote import pair_up
from tests.geometry.meshes import region_areas
from tests.view import staged

LOPSIDED = """
bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=2, location=(0.7, -0.3, 1.1), rotation=(0.3, 0.8, -0.5))
cell = bpy.context.object
cell.name, cell.scale, settings.unit = "drawn", (-1, 0.6, 1.4), 40
cell.data.vertices[3].co *= 1.5
cell.modifiers.new("twist", "SIMPLE_DEFORM")
cell.data.materials.append(None)
cell.data.materials.append(bpy.data.materials.new("dock"))
for face in cell.data.polygons:
    face.material_index = int(face.center.x + face.center.z > 0.7)
"""


def exported(sim, steps, path):
    sim.record(pl.observe.Trajectory(), every=10)
    results = sim.run(steps, progress=False)
    results.export(path)
    return results


def test_instances_match_the_simulated_beads(blender, tmp_path):
    model = pl.Model(pl.Box((60, 40, 50), center=(10, 0, -5)))
    model.add_molecule("A", radius=1.5)
    model.add_molecule("α", radius=0.7)
    model.add_bead("lobe", 2)
    model.add_molecule("dimer", beads=[("lobe", (0, 0, 2)), ("lobe", (0, 0, -2))])
    model.add_reaction("A -> A + α", rate=0.3, radius=3)
    sim = pl.Simulation(model, dt=0.1, seed=1)
    sim.place({"A": 30, "dimer": 10})
    frames = exported(sim, 40, tmp_path / "run.npz").trajectory
    assert len(frames[4].ids) > len(frames[0].ids)

    blender.press("import_run", filepath=tmp_path / "run.npz")
    for index in (0, 1, 4, 2, 3):
        blender.go_to(index)
        centers, radii, materials = blender.beads()
        rows = pair_up(centers, frames[index].beads.positions)
        assert radii[rows] == pytest.approx(frames[index].beads.radii, rel=1e-5)
        assert list(materials[rows]) == list(frames[index].beads.types)


def test_bonds_and_the_box_follow_chains_under_a_barostat(blender, tmp_path):
    model = pl.Model(pl.Box(20))
    model.add_molecule("M", radius=1, diffusion=0.05)
    model.add_bond_potential("M", "M", pl.potentials.HarmonicBond(k=10, length=2))
    model.add_topology("chain", ["M"] * 6)
    sim = pl.Simulation(model, dt=0.1, seed=1)
    sim.place("chain", 20)
    sim.barostat = pl.Barostat(pressure=0.1, tau=50, compressibility=10, method="berendsen")
    last = exported(sim, 50, tmp_path / "run.npz").trajectory[5]
    blender.press("import_run", filepath=tmp_path / "run.npz")
    blender.go_to(5)

    size = last.box.size
    assert size[0] < 19.9
    assert np.ptp(blender.rods("box"), axis=(0, 1)) == pytest.approx(size, rel=1e-5)
    gaps = np.abs(np.diff(last.beads.positions[last.bonds], axis=1)[:, 0])
    lengths, crossing = np.linalg.norm(np.minimum(gaps, size - gaps), axis=1), (gaps > size / 2).any(axis=1)
    assert crossing.any()
    drawn = np.linalg.norm(np.diff(blender.rods("bonds"), axis=1)[:, 0], axis=1)
    assert sorted(drawn) == pytest.approx(sorted([*lengths[~crossing], *np.repeat(lengths[crossing] / 2, 2)]), rel=1e-4)


def test_an_export_of_release_1_opens(blender):
    """The expected values are those that data/make_release1.py sets."""
    blender.press("import_run", filepath=Path(__file__).parent / "data" / "release1.npz")
    pair_up(blender.beads()[0], [(8, 1, -2), (12, 1, -2)])
    blender.go_to(1)
    centers, radii, materials = blender.beads()
    rows = pair_up(centers, [(8, 1, -2), (12, 1, -2), (30, -15, 12)])
    assert (radii[rows], list(materials[rows])) == (pytest.approx([1.5, 1.5, 0.5]), ["A", "A", "α"])
    pair_up(blender.rods("bonds")[0], [(8, 1, -2), (12, 1, -2)])
    edges, cell = blender.rods("box"), blender.surface("cell")
    pair_up([edges.min(axis=(0, 1)), edges.max(axis=(0, 1))], [(-20, -20, -30), (40, 20, 20)])
    assert 100 * np.mean(cell["corners"], axis=(0, 1)) == pytest.approx([10, 0, -5], abs=1e-4)
    assert (len(cell["materials"]), cell["materials"].count("top"), blender.get("run.time")) == (12, 2, 1)


def test_a_box_far_from_the_origin_is_drawn_and_exported_precisely(blender, tmp_path):
    center = np.array([1e7 + 0.3, -2e7, 4])
    origin, cube = np.array([1e7, -2e7, 4]), pl.Mesh.cuboid(20.5, center=center)
    model = pl.Model(pl.Box(50, center=center))
    model.add_compartment("cell", cube)
    model.add_molecule("A", radius=1)
    sim = pl.Simulation(model, dt=0.1, seed=1)
    sim.place("A", 20, inside="cell")
    frames = exported(sim, 10, tmp_path / "run.npz").trajectory
    blender.press("import_run", filepath=tmp_path / "run.npz")
    blender.go_to(1)
    pair_up(blender.beads()[0] + origin, frames[1].beads.positions)
    assert blender.rods("box").min(axis=(0, 1)) + origin == pytest.approx(center - 25, abs=1e-4, rel=0)
    assert "Origin at (10000000, -20000000, 4) nm" in blender.sidebar()
    blender.press("export_compartments", filepath=tmp_path / "again.obj", selected_only=False)
    pair_up(pl.read_mesh(tmp_path / "again.obj").vertices, cube.vertices)


def test_an_asymmetric_mesh_round_trips_to_the_same_position(blender, tmp_path):
    blender.run(LOPSIDED)
    blender.press("export_compartments", filepath=tmp_path / "cell.obj")
    mesh = pl.read_meshes(tmp_path / "cell.obj")["drawn"]
    model = pl.Model(pl.Box.around(mesh, margin=5))
    model.add_compartment("cell", mesh)
    model.add_molecule("R", radius=1, diffusion=0)
    sim = pl.Simulation(model, dt=0.1, seed=1)
    sim.place("R", 40, on="cell", region="dock")
    exported(sim, 10, tmp_path / "run.npz")
    blender.press("import_run", filepath=tmp_path / "run.npz")

    drawn, returned = blender.surface("drawn"), blender.surface("cell")
    rows = pair_up(np.mean(returned["corners"], axis=1), np.mean(drawn["corners"], axis=1), tolerance=1e-6)
    for ours, theirs in zip(drawn["corners"], np.array(returned["corners"])[rows], strict=True):
        pair_up(theirs, ours, tolerance=1e-6)
    in_region = np.array(drawn["materials"]) == "dock"
    assert 5 < in_region.sum() < 40
    assert (np.char.startswith(returned["materials"], "dock")[rows] == in_region).all()

    blender.go_to(1)
    receptors = blender.beads(unit=1)[0]
    assert len(receptors) == 40
    triangles = np.array(drawn["corners"])[in_region]
    assert all(lies_on(point, triangles) for point in receptors)


def lies_on(point, triangles):
    """Return whether the point is on any triangle: the areas of its three sub-triangles then sum to its area."""
    arms = triangles - point
    parts = np.cross(arms, np.roll(arms, 1, axis=1))
    return (np.linalg.norm(parts, axis=2).sum(axis=1) < 1.0001 * np.linalg.norm(parts.sum(axis=1), axis=1)).any()


@pytest.mark.parametrize(("height", "cut", "area"), [(60, True, 4000), (20, True, 4000), (60, False, 7600)])
def test_membrane_on_or_beyond_a_wall_is_cut_off_and_regions_survive(blender, tmp_path, height, cut, area):
    """A bar of 20 × 20 runs from z = −25 to `height`, in a box that ends at z = 20."""
    bar = pl.Mesh.cuboid((20, 20, height + 25), center=(0, 0, (height - 25) / 2))
    x, _, z = bar.vertices[bar.faces].mean(axis=1).T
    model = pl.Model(pl.Box((60, 60, 60), boundary="reflective", center=(0, 0, -10)))
    model.add_compartment("bar", pl.Mesh(bar.vertices, bar.faces, {"end": z == -25, "L": (z == -25) | (x == 10)}))
    model.add_molecule("A", radius=1)
    exported(pl.Simulation(model, dt=0.1, seed=1), 10, tmp_path / "run.npz")
    blender.press("import_run", filepath=tmp_path / "run.npz", cut_at_box=cut)
    assert "pyrid_like.runs[0].membranes[0].regions[1].color" in blender.sidebar()

    blender.press("export_compartments", filepath=tmp_path / "again.obj", selected_only=False)
    again, length = pl.read_mesh(tmp_path / "again.obj"), 45 if cut else height + 25
    assert again.area == pytest.approx(area, rel=1e-5)
    assert region_areas(again) == pytest.approx({"end": 400, "L": 400 + 20 * length}, rel=1e-5)
    assert blender.surface("bar")["materials"].count("end") == 2
    blender.press("clear_run")
    assert blender.get("len(objects), len(bpy.data.meshes), len(bpy.data.materials)") == [0, 0, 0]


def test_a_sheet_survives_a_round_trip_with_its_sides_and_regions(blender, tmp_path):
    model = pl.Model(pl.Box(60))
    model.add_sheet("patch", pl.Mesh.plane(20).with_region("left", pl.shapes.HalfSpace("x")))
    model.add_compartment("cell", pl.Mesh.cuboid(40))
    model.add_molecule("A", radius=1)
    exported(pl.Simulation(model, dt=0.1, seed=1), 10, tmp_path / "run.npz")
    blender.press("import_run", filepath=tmp_path / "run.npz")
    assert blender.get("[objects[name].pyrid_like_sheet for name in ('patch', 'cell')]") == [True, False]
    blender.press("export_compartments", filepath=tmp_path / "again.obj", selected_only=False)
    assert "Warning" not in blender.printed
    again = pl.read_meshes(tmp_path / "again.obj")["patch"]
    a, b, c = again.vertices[again.faces].transpose(1, 0, 2)
    assert np.cross(b - a, c - a).sum(axis=0) / 2 == pytest.approx([0, 0, 400], abs=1e-3)
    assert region_areas(again) == pytest.approx({"left": 200}, rel=1e-5)


def test_fences_and_captions_are_imported_and_fences_are_not_exported(blender, tmp_path):
    model = pl.Model(pl.Box(60))
    model.add_molecule("A", radius=1)
    model.add_compartment("cell", pl.Mesh.cylinder(20, 30))
    model.add_fence("A", region="top")
    model.add_clamp("A@in", 1e-3, region="bottom")
    model.add_reaction("A@out -> 0", rate=1)
    staged.results(model, [staged.frame(model, {})]).export(tmp_path / "run.npz")
    blender.press("import_run", filepath=tmp_path / "run.npz")
    x, y, z = blender.rods("fence around top: A").reshape(-1, 3).T
    assert z == pytest.approx(15, abs=1e-3) and np.hypot(x, y) == pytest.approx(20, rel=0.01)
    cell = "run.membranes['cell']"
    found = [blender.get(f"{cell}.{part}.caption") for part in ("look", "regions['bottom']", "regions['top']")]
    assert found == ["absorbs A", "clamps A", ""]
    blender.press("export_compartments", filepath=tmp_path / "cell.obj", selected_only=False)
    assert list(pl.read_meshes(tmp_path / "cell.obj")) == ["cell"]
