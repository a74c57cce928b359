"""Check meshes for leaks and for uniform density: `python -m benchmarks.leaks FOLDER_OR_FILE ...`.

Each closed object is simulated for 10⁸ molecule-steps in its volume and as many on its surface, with step lengths from
a hundredth to ten times its median edge. The check shares no code with the package. It casts lines through each
molecule and finds the faces that they cross. The signed crossings give the winding number. At uniform density, a
molecule's position along its chord is uniformly distributed, for any shape. The exit status is 1 if a molecule is lost
or leaks, or if a density is not uniform.

With `--sheets`, each mesh is cut into two open sheets. Together they must confine the volume as the closed mesh does,
and a molecule on one of them must stay on it. With `--barriers`, a closed fence divides the surface and must keep every
molecule on its side, and the membrane is transparent to a further species, which must be the only one to cross it.
"""

import argparse
import math
import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy import stats
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import pyrid_like as pl

SHARES = {0.01: 0.45, 0.1: 0.45, 1.0: 0.08, 10.0: 0.02}  # fraction of the steps, by rms step length in median edges
SPECIES = {"round": 0.5, "flat": 0.25, "screw": 0.25}
SUFFIXES = (".obj", ".ply", ".stl", ".off", ".glb")
SKEW = Rotation.from_rotvec((0.4, 0.9, 0.3))  # so that no line runs along a face
PENNED = 0.4  # the share of the faces of each membrane that a fence encloses
BINS = 20
SIGNIFICANCE = 1e-4


@dataclass
class Crossings:
    """The intersections of a mesh with parallel lines through a set of points. Each array has one row per crossing."""

    point: np.ndarray
    face: np.ndarray
    distance: np.ndarray  # signed, from the point
    leaves: np.ndarray  # +1 if the line passes out of the mesh there, and −1 if into it
    weights: np.ndarray  # barycentric


def crossings(mesh: pl.Mesh, points: np.ndarray, axis: int) -> Crossings:
    frame = np.roll(SKEW.as_matrix(), -axis, axis=1)
    corners, points = mesh.vertices[mesh.faces] @ frame, points @ frame
    middles = corners[..., 1:].mean(axis=1)
    radii = np.linalg.norm(corners[..., 1:] - middles[:, None], axis=2).max(axis=1)
    near = KDTree(points[:, 1:]).query_ball_point(middles, radii, return_sorted=False)
    face, point = np.repeat(np.arange(len(near)), [len(each) for each in near]), np.concatenate(near).astype(int)
    x, y, z = (corners[face, :, k] - points[point, k, None] for k in range(3))
    areas = y[:, [1, 2, 0]] * z[:, [2, 0, 1]] - z[:, [1, 2, 0]] * y[:, [2, 0, 1]]
    hit = (areas > 0).all(axis=1) | (areas < 0).all(axis=1)
    weights = areas[hit] / areas[hit].sum(axis=1, keepdims=True)
    return Crossings(point[hit], face[hit], (weights * x[hit]).sum(axis=1), np.sign(areas[hit, 0]), weights)


def winding_numbers(mesh: pl.Mesh, points: np.ndarray) -> np.ndarray:
    found = crossings(mesh, points, 0)
    return np.bincount(found.point, found.leaves * (found.distance > 0), len(points))


def chords(mesh: pl.Mesh, points: np.ndarray, axis: int) -> np.ndarray:
    """Return the distances to the nearest face behind and ahead of each point, shape (2, n)."""
    found, ends = crossings(mesh, points, axis), np.full((2, len(points)), np.inf)
    np.minimum.at(ends, ((found.distance > 0).astype(int), found.point), np.abs(found.distance))
    return ends


def evenness(fractions: np.ndarray) -> float:
    """Return the p-value of a χ² test that `fractions` are uniformly distributed between 0 and 1."""
    return float(stats.chisquare(np.histogram(fractions, BINS, (0, 1))[0]).pvalue)


@dataclass
class Verdict:
    lost: int = 0
    leaked: int = 0  # found outside the volume, or off the surface
    refused: int = 0
    crossed: int | None = None  # of the species to which the membrane is transparent, if there is one
    p_values: list[float] = field(default_factory=list)
    at_wall: int = 0
    expected_at_wall: float = 0.0

    @property
    def p_value(self) -> float:
        """The smallest p-value of the uniformity tests, with the Bonferroni correction."""
        return min(1.0, min(self.p_values) * len(self.p_values))

    @property
    def passes(self) -> bool:
        return not self.lost and not self.leaked and self.crossed != 0 and self.p_value > SIGNIFICANCE

    def judge_volume(self, mesh: pl.Mesh, points: np.ndarray, step: float) -> None:
        """Count the points outside the mesh, and test the density along chords and in a layer at the wall.

        The layer is one step thick, or a tenth of the chord if that is less.
        """
        inside = winding_numbers(mesh, points) > 0
        self.leaked += int((~inside).sum())
        for axis in range(3):
            ends = chords(mesh, points[inside], axis)
            self.p_values.append(evenness(ends[0] / ends.sum(axis=0)))
        layer = np.minimum(step / ends.sum(axis=0), 0.1)
        found, expected = int((ends.min(axis=0) < layer * ends.sum(axis=0)).sum()), float(2 * layer.sum())
        self.p_values.append(2 * min(stats.poisson.cdf(found, expected), stats.poisson.sf(found - 1, expected)))
        self.at_wall, self.expected_at_wall = self.at_wall + found, self.expected_at_wall + expected

    def judge_surface(self, mesh: pl.Mesh, points: np.ndarray) -> None:
        """Count the points off the surface, and test that the density is uniform among faces and within each face."""
        found = crossings(mesh, points, 0)
        touching = np.flatnonzero(np.abs(found.distance) < 1e-8 * np.ptp(mesh.vertices, axis=0).max())
        own = touching[np.unique(found.point[touching], return_index=True)[1]]
        self.leaked += len(points) - len(own)
        a, b, c = mesh.vertices[mesh.faces].transpose(1, 0, 2)
        areas, face, weights = np.linalg.norm(np.cross(b - a, c - a), axis=1), found.face[own], found.weights[own]
        self.p_values.append(evenness((np.cumsum(areas)[face] - areas[face] * (1 - weights[:, 0]) ** 2) / areas.sum()))
        self.p_values.append(evenness((1 - 3 * weights.min(axis=1)) ** 2))

    def judge_sheet(self, sheet: pl.Mesh, points: np.ndarray) -> None:
        """Count the points that have left an open mesh."""
        self.leaked += int((~lies_on(sheet, points)).sum())

    def judge_fence(self, pen: pl.Mesh, before: np.ndarray, after: np.ndarray) -> None:
        """Count the points that have entered or left the faces within a fence."""
        self.leaked += int((lies_on(pen, before) != lies_on(pen, after)).sum())


def lies_on(mesh: pl.Mesh, points: np.ndarray) -> np.ndarray:
    found = crossings(mesh, points, 0)
    touching = np.abs(found.distance) < 1e-8 * np.ptp(mesh.vertices, axis=0).max()
    return np.isin(np.arange(len(points)), found.point[touching])


def median_edge(mesh: pl.Mesh) -> float:
    corners = mesh.vertices[mesh.faces]
    return float(np.median(np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)))


def faces_in_order(mesh: pl.Mesh) -> np.ndarray:
    """Return the indices of the faces, sorted along a skew direction. Any run of them has a jagged rim."""
    return np.argsort(mesh.vertices[mesh.faces].mean(axis=1) @ SKEW.as_matrix()[0])


def halves(mesh: pl.Mesh) -> dict[str, pl.Mesh]:
    """Cut a mesh along its edges into two open meshes."""
    parts = zip(("lower", "upper"), np.array_split(faces_in_order(mesh), 2), strict=True)
    return {name: pl.Mesh(mesh.vertices, mesh.faces[faces]) for name, faces in parts}


def with_pen(mesh: pl.Mesh) -> pl.Mesh:
    """Return the mesh with the region "pen", for a fence to enclose."""
    return pl.Mesh(mesh.vertices, mesh.faces, {"pen": faces_in_order(mesh)[: math.ceil(PENNED * len(mesh.faces))]})


def model_of(mesh: pl.Mesh, sheets: dict[str, pl.Mesh], barriers: bool = False) -> pl.Model:
    """Return a model with the sheets or else the mesh, and three species with a mean diffusion coefficient of 1.

    "round" is isotropic. "flat" is anisotropic and never rotates, so that errors cannot average out over orientations.
    "screw" has translation–rotation coupling, and rotates by about 0.2 radians in the longest step.
    """
    edge = median_edge(mesh)
    model = pl.Model(pl.Box.around(mesh, margin=10 * edge))
    for name, sheet in sheets.items():
        model.add_sheet(name, with_pen(sheet))
    if not sheets:
        model.add_compartment("mesh", with_pen(mesh))
    shape, turning = np.array([2.4, 0.4, 0.2]), (0.2 / (max(SHARES) * edge)) ** 2
    model.add_molecule("round", radius=edge, diffusion=1)
    model.add_molecule("flat", radius=edge, diffusion=shape, rotational_diffusion=0)
    coupling = np.diag(0.8 * np.sqrt(shape * turning))
    model.add_molecule("screw", radius=edge, diffusion=shape, rotational_diffusion=turning, coupling=coupling)
    if barriers:
        model.add_fence(list(SPECIES), region="pen")
        model.add_molecule("permeant", radius=edge, diffusion=1)
        model.add_reaction("permeant@in <-> permeant@out", rate=(math.inf, math.inf))
        for name in SPECIES:  # so that the stage that passes molecules follows their steps too
            model.add_reaction(f"{name}@out -> {name}@in", rate=1 / edge)
    return model


def check(
    mesh: pl.Mesh,
    on_surface: bool,
    molecules: int,
    steps: int,
    seed: int = 1,
    as_sheets: bool = False,
    barriers: bool = False,
) -> Verdict:
    """Simulate `molecules` molecules for `steps` steps in total, and test their positions after each step length."""
    sheets = halves(mesh) if as_sheets else {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*overlaps itself", pl.AccuracyWarning)
        sim, verdict = pl.Simulation(model_of(mesh, sheets, barriers), dt=1, seed=seed), Verdict()
    for name, share in SPECIES.items():
        inside = {"inside": pl.OUTSIDE, "within": mesh} if sheets else {"inside": "mesh"}
        where = {"on": list(sheets) or "mesh"} if on_surface else {**inside, "orientations": (1, 0, 0, 0)}
        sim.place(name, round(share * molecules), **where)
    if barriers and not on_surface:
        sim.place("permeant", molecules // 10, **inside)
    start, pens = sim.state, [with_pen(each) for each in (sheets or {"mesh": mesh}).values()]
    pens = [pl.Mesh(each.vertices, each.faces[each.regions["pen"]]) for each in pens if barriers and on_surface]
    for length, share in SHARES.items():
        step = length * median_edge(mesh)
        sim.dt = step**2 / (4 if on_surface else 6)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*(too long for|short enough for|can never)", pl.AccuracyWarning)
            sim.run(math.ceil(share * steps), progress=False)
        frame = sim.state
        for name in SPECIES:
            points = frame.positions[frame.species == name]
            verdict.judge_surface(mesh, points) if on_surface else verdict.judge_volume(mesh, points, step)
        for name, sheet in sheets.items() if on_surface else ():
            verdict.judge_sheet(sheet, frame.positions[np.isin(frame.ids, start.ids[start.compartment == name])])
        for pen in pens:
            verdict.judge_fence(pen, start.positions, frame.positions)
    if barriers and not on_surface:
        verdict.crossed = int((winding_numbers(mesh, frame.positions[frame.species == "permeant"]) <= 0).sum())
    verdict.lost, verdict.refused = len(start.ids) - len(frame.ids), sum(sim.refusals.values())
    return verdict


def closed_meshes(paths: list[Path]) -> Iterator[tuple[str, pl.Mesh]]:
    for path in paths:
        files = sorted(each for each in path.rglob("*") if each.suffix.lower() in SUFFIXES) if path.is_dir() else [path]
        for file in files:
            for name, mesh in pl.read_meshes(file).items():
                if mesh.is_closed:
                    yield f"{file.name}: {name}", mesh
                else:
                    print(f"{file.name}: {name} is not closed, and is skipped.", file=sys.stderr)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path, help="mesh files, or folders of them")
    parser.add_argument("--molecules", type=int, default=40_000)
    parser.add_argument("--steps", type=int, default=2_500)
    parser.add_argument("--sheets", action="store_true", help="cut each mesh into two open sheets")
    parser.add_argument("--barriers", action="store_true", help="add a closed fence, and a species that may cross")
    options = parser.parse_args(arguments)
    print(
        "| Mesh | Faces | Lost | Leaked | Refused | Density at the wall | p, volume | p, surface |\n" + "|---" * 8 + "|"
    )
    passed = []
    for name, mesh in closed_meshes(options.paths):
        inside, on = (
            check(
                mesh, on_surface, options.molecules, options.steps, as_sheets=options.sheets, barriers=options.barriers
            )
            for on_surface in (False, True)
        )
        density = f"{inside.at_wall / inside.expected_at_wall:.3f} ± {inside.expected_at_wall**-0.5:.3f}"
        print(
            f"| {name} | {len(mesh.faces):,} | {inside.lost + on.lost} | {inside.leaked + on.leaked} "
            f"| {inside.refused + on.refused} | {density} | {inside.p_value:.2g} | {on.p_value:.2g} |",
            flush=True,
        )
        passed.append(inside.passes and on.passes)
    if not passed:
        parser.error("there is no closed mesh in these paths")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
