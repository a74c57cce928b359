"""The shared systems of points in Smoldyn."""

import ctypes
import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import smoldyn
import trimesh

from benchmarks.measuring import Snapshot, serve_peer
from benchmarks.systems import System

MOLECULES_PER_BOX = {"dilute": [4, 1, 0.3], "vesicle": [16, 4, 1], "membrane": [4, 1, 0.3]}
MOLECULES_PER_BOX |= {"enzyme": [4, 1, 0.3], "calcium": [4, 1, 0.3], "min_proteins": [16, 4, 1]}


def statements(system: System, per_box: float) -> Iterator[str]:
    yield from ["dim 3", "random_seed 1", "time_start 0", "time_stop 1e15", f"time_step {system.dt}"]
    yield f"molperbox {per_box}"
    yield from (f"boundaries {axis} {-edge / 2} {edge / 2} p" for axis, edge in enumerate(system.edges))
    for species in system.species:
        yield from [f"species {species.name}", f"difc {species.name}(all) {species.diffusion}"]
    if binding := system.binding:
        yield f"reaction on A + B -> C {binding.macroscopic}"
        yield f"reaction off C -> A + B {binding.off}"
        yield f"product_placement off unbindrad {0.75 * binding.radius}"  # the mean distance in a ball
    yield from list_statements(system)
    if system.vesicle:
        yield from vesicle_statements(system)
    elif system.capsule:
        yield from capsule_statements(system)
    else:
        for name, positions in system.start().items():
            yield from (f"mol 1 {name} {x} {y} {z}" for x, y, z in positions)
    yield from reaction_statements(system)
    yield "end_file"


def list_statements(system: System) -> Iterator[str]:
    """Each species gets a molecule list of its own, so that Smoldyn searches only the pairs that can react."""
    for name in (species.name for species in system.species if system.reactions):
        yield from [f"molecule_lists list_{name}", f"mol_list {name}(all) list_{name}"]


def reaction_statements(system: System) -> Iterator[str]:
    on_surface = system.on_surface
    for number, reaction in enumerate(system.reactions):
        if system.adsorbs(reaction):
            [free], [adsorbed] = reaction.reactants, reaction.products
            yield f"surface membrane rate {free} bsoln up {reaction.forward} {adsorbed}"
            continue
        beside = "(bsoln)" if on_surface.intersection(reaction.reactants) else ""
        left, right = (
            " + ".join(name + ("(up)" if name in on_surface else beside) for name in names)
            for names in (reaction.reactants, reaction.products)
        )
        yield f"reaction forward{number} {left} -> {right} {reaction.forward}"
        if reaction.backward:
            yield f"reaction backward{number} {right} -> {left} {reaction.backward}"
            yield f"product_placement backward{number} pgemmax 0.2"


def vesicle_statements(system: System) -> Iterator[str]:
    mesh = trimesh.creation.icosphere(system.vesicle.subdivisions, system.vesicle.radius)
    yield from ["start_surface membrane", "action all both reflect"]
    yield from (f"panel tri {' '.join(map(str, corners.ravel()))} t{i}" for i, corners in enumerate(mesh.triangles))
    if system.on_surface:
        yield from (f"neighbors t{i} t{j}\nneighbors t{j} t{i}" for i, j in mesh.face_adjacency)
    yield "end_surface"
    rng = np.random.default_rng(1)
    for seed, species in enumerate(system.species, 2):
        if species.on_surface and species.number:
            yield f"surface_mol {species.number} {species.name}(up) membrane all all"
        elif species.number:
            # A point on the surface, drawn toward the center, is uniform inside. Smoldyn's own way is far slower.
            points = trimesh.sample.sample_surface(mesh, species.number, seed=seed)[0]
            points *= np.cbrt(rng.random((species.number, 1)))
            yield from (f"mol 1 {species.name} {x} {y} {z}" for x, y, z in points)


def capsule_statements(system: System) -> Iterator[str]:
    """Three analytic panels. The last two numbers of each are only for drawing."""
    radius, end = system.capsule.radius, system.capsule.length / 2
    yield from ["start_surface membrane", "action all both reflect"]
    yield f"panel cyl 0 0 {-end} 0 0 {end} {radius} 10 10 side"
    yield f"panel hemi 0 0 {end} {radius} 0 0 -1 10 10 top"
    yield f"panel hemi 0 0 {-end} {radius} 0 0 1 10 10 bottom"
    yield from ["neighbors side top bottom", "neighbors top side", "neighbors bottom side", "end_surface"]
    yield from ["start_compartment cell", "surface membrane", "point 0 0 0", "end_compartment"]
    for species in system.species:
        if species.on_surface and species.number:
            yield f"surface_mol {species.number} {species.name}(up) membrane hemi top"
        elif species.number:
            yield f"compartment_mol {species.number} {species.name} cell"


class Smoldyn:
    warm_up = stride = 1

    def __init__(self, system: System, per_box: float = 4) -> None:
        self.size, self.names = system.size, np.array([species.name for species in system.species])
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "system.txt")).write_text("\n".join(statements(system, per_box)))
            self.simulation = smoldyn.Simulation.fromFile(path, "q")
        self.simulation.updateSim()

    def advance(self, steps: int) -> float:
        start = time.perf_counter()
        for _ in range(steps):
            self.simulation.runTimeStep()
        return time.perf_counter() - start

    def snapshot(self) -> Snapshot:
        """Between steps, Smoldyn can list its molecules only by printing them."""
        with tempfile.TemporaryFile() as listing:
            ctypes.CDLL(None).fflush(None)
            screen = os.dup(1)
            os.dup2(listing.fileno(), 1)
            self.simulation.runCommand("listmols2 stdout")
            os.dup2(screen, 1)
            os.close(screen)
            listing.seek(0)
            rows = np.loadtxt(listing)  # call, species, state, x, y, z, serial number
        return Snapshot(rows[:, 6].astype(int), self.names[rows[:, 1].astype(int) - 1], rows[:, 3:6])


if __name__ == "__main__":
    serve_peer(Smoldyn, "molperbox", MOLECULES_PER_BOX)
