"""Each workload for our engine, as a function that returns a placed simulation. `options` go to `pl.Simulation`."""

import math
from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

import pyrid_like as pl
from benchmarks import systems
from pyrid_like.geometry import example_meshes
from pyrid_like.potentials import HarmonicAngle, HarmonicBond, HarmonicRepulsion, HarmonicWell


def crowded(n: int = 10_000, box: float | None = None, speedup: float = 1, **options: Any) -> pl.Simulation:
    return _shared(systems.crowded(n, box, speedup), options)


def polydisperse(ratio: float = 4, **options: Any) -> pl.Simulation:
    return _shared(systems.polydisperse(ratio), options)


def polymers(**options: Any) -> pl.Simulation:
    return _shared(systems.polymers(), options)


def dilute(n: int = 100_000, speedup: float = 1, **options: Any) -> pl.Simulation:
    return _shared(systems.dilute(n, speedup), options)


def vesicle(n: int = 50_000, subdivisions: int = 4, **options: Any) -> pl.Simulation:
    return _shared(systems.vesicle(n, subdivisions), options)


def membrane(n: int = 50_000, subdivisions: int = 4, **options: Any) -> pl.Simulation:
    return _shared(systems.membrane(n, subdivisions), options)


def enzyme(n: int = 10_000, dt: float = 1e6, **options: Any) -> pl.Simulation:
    return _shared(systems.enzyme(n, dt), options)


def calcium(dt: float = 1000, **options: Any) -> pl.Simulation:
    return _shared(systems.calcium(dt), options)


def min_proteins(released: bool = False, inert: bool = False, **options: Any) -> pl.Simulation:
    return _shared(systems.min_proteins(released, inert), options)


def egfr(path: str, **options: Any) -> pl.Simulation:
    """The EGF receptor network, from its .net file: 18,000 molecules in 1 µm³, at the step of `enzyme`."""
    network, model = pl.read_network(path), pl.Model(pl.Box("1 um"))
    model.add_network(network, diffusion="10 um^2/s", scale=0.01)
    sim = pl.Simulation(model, "1 ms", seed=1, **options)
    sim.place(network)
    return sim


def recorded(n: int = 10_000, **options: Any) -> pl.Simulation:
    """`crowded`, with counts and frames that go to a file in the current folder."""
    sim = crowded(n, output=f"recorded-{n}.h5", overwrite=True, **options)
    sim.record(pl.observe.Counts(), every=100)
    sim.record(pl.observe.Trajectory(), every=1000)
    return sim


def patchy(**options: Any) -> pl.Simulation:
    """Rigid cores with four patches, which bind into a well and part when they leave it."""
    model = pl.Model(pl.Box(78.3))
    model.add_bead("core", 2.5)
    model.add_bead("patch", 0, valence=1)
    corners = 2.5 / math.sqrt(3) * np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)])
    model.add_molecule("P", beads=[("core", (0, 0, 0)), *[("patch", corner) for corner in corners]])
    model.add_pair_potential("core", "core", HarmonicRepulsion(k=100))
    model.add_bond_potential("patch", "patch", HarmonicWell(k=100, depth=15, cutoff=1))
    model.add_reaction("patch + patch -> patch--patch", rate=1, radius=1)
    model.add_reaction("patch--patch -> patch + patch", rate=math.inf, beyond=1)
    sim = pl.Simulation(model, 0.02, seed=1, **options)
    sim.place("P", 2000, overlap=True)
    return sim


def gel(shape: Sequence[int] = (20, 25, 20), **options: Any) -> pl.Simulation:
    """One topology on a fixed cubic lattice: an even number of sheets, whose bonds to each other come and go."""
    model = pl.Model(pl.Box(shape))
    model.add_topology("gel")
    for name in "ab":
        model.add_molecule(name, radius=0.5, diffusion=0)
    model.add_bond_potential(["a", "b"], ["a", "b"], HarmonicBond(k=10, length=1))
    model.add_reaction("gel(a) + gel(b) -> gel(a--b)", rate=1, radius=1.2)
    model.add_reaction("a--b -> a + b", rate=1)
    sim = pl.Simulation(model, 0.05, seed=1, **options)
    sites, ids = np.moveaxis(np.indices(shape), 0, -1) + 0.5 - np.array(shape) / 2, np.empty(shape, dtype=int)
    for first, name in enumerate("ab"):
        ids[first::2].flat = sim.place(name, positions=sites[first::2].reshape(-1, 3))
    for axis in range(3):
        sim.bond(ids.ravel(), np.roll(ids, 1, axis).ravel(), topology="gel")
    sim.record(pl.observe.ReactionCounts(), every=50)
    return sim


def spine(parts: Sequence[str] = ("scaffolds", "receptors", "ligands"), **options: Any) -> pl.Simulation:
    """20,000 rigid molecules in and on the demo's spine, in a bath of ligands. Each part also runs alone."""
    mesh = example_meshes.spine()
    model = pl.Model(pl.Box.around(mesh, margin=30, boundary="open"))
    model.add_compartment("spine", mesh)
    solid = [bead for part in parts for bead in _SPINE_PARTS[part](model)]
    model.add_pair_potential(solid, solid, HarmonicRepulsion(k=10))
    if "receptors" in parts and "ligands" in parts:
        model.add_bead("full", 2)
        model.add_pair_potential("full", [*solid, "full"], HarmonicRepulsion(k=10))
        model.add_reaction("site + L@out -> full", rate=0.05, radius=4)
        model.add_reaction("full -> site + L@out", rate=1e-3, radius=4)
    if "receptors" in parts and "scaffolds" in parts:
        _binds(model, "tail", "hook")
    sim = pl.Simulation(model, 0.1, seed=1, **options)
    if "receptors" in parts:
        sim.place("R", 3000, on="spine")
    if "scaffolds" in parts:
        sim.place("S", 17_000, inside="spine")
    if "ligands" in parts:
        sim.place("L", concentration="100 uM", inside=pl.OUTSIDE)
    return sim


def _scaffolds(model: pl.Model) -> list[str]:
    """Dumbbells that bind end to end."""
    model.add_bead("lobe", 1.5)
    model.add_bead("hook", 0, valence=1)
    model.add_molecule(
        "S", beads=[(bead, (0, 0, z * side)) for bead, z in (("lobe", 1.5), ("hook", 3)) for side in (-1, 1)]
    )
    model.add_wall_potential("lobe", k=10)
    _binds(model, "hook", "hook")
    return ["lobe"]


def _receptors(model: pl.Model) -> list[str]:
    """They span the membrane, and pair up side by side."""
    model.add_bead("site", 2)
    model.add_bead("stem", 2)
    model.add_bead("flank", 0, valence=1)
    model.add_bead("tail", 0, valence=1)
    model.add_molecule(
        "R", beads=[("site", (0, 0, 4)), ("stem", (0, 0, 0)), ("flank", (2, 0, 0)), ("tail", (0, 0, -3))]
    )
    _binds(model, "flank", "flank")
    return ["site", "stem"]


def _ligands(model: pl.Model) -> list[str]:
    model.add_molecule("L", radius=1)
    model.add_wall_potential("L", k=10)
    model.add_bath("L", "100 uM", inside=pl.OUTSIDE)
    return ["L"]


_SPINE_PARTS = {"scaffolds": _scaffolds, "receptors": _receptors, "ligands": _ligands}


def _binds(model: pl.Model, a: str, b: str) -> None:
    model.add_bond_potential(a, b, HarmonicBond(k=2, length=0))
    model.add_reaction(f"{a} + {b} <-> {a}--{b}", rate=(0.5, 0.005), radius=2)


def _shared(system: systems.System, options: dict[str, Any]) -> pl.Simulation:
    """A system that the peers run too."""
    sim = pl.Simulation(_shared_model(system), system.dt, seed=1, **options)
    if system.vesicle:
        for species in system.species:
            sim.place(species.name, species.number, **{"on" if species.on_surface else "inside": "vesicle"})
        return sim
    if system.capsule:
        for species in system.species:
            place = {"on": "cell", "region": "top"} if species.on_surface else {"inside": "cell"}
            sim.place(species.name, species.number, **place)
        return sim
    for name, positions in system.start().items():
        ids = sim.place(name, positions=positions)
        if system.chains:
            chains = np.reshape(ids, (-1, system.chains.beads))
            sim.bond(chains[:, :-1].ravel(), chains[:, 1:].ravel())
    return sim


def _shared_model(system: systems.System) -> pl.Model:
    model = pl.Model(pl.Box(system.edges), temperature=system.temperature)
    for species in system.species:
        model.add_molecule(species.name, radius=species.radius, diffusion=species.diffusion)
    if system.repulsion:
        for a, b in combinations_with_replacement(system.species, 2):
            model.add_pair_potential(a.name, b.name, HarmonicRepulsion(k=system.repulsion))
    if binding := system.binding:
        model.add_reaction("A + B -> C", rate=binding.on, radius=binding.radius)
        model.add_reaction("C -> A + B", rate=binding.off, radius=binding.radius)
    if chains := system.chains:
        model.add_bond_potential("M", "M", HarmonicBond(chains.bond_k, chains.bond_length), exclude_pair=False)
        model.add_angle_potential("M", "M", "M", HarmonicAngle(chains.angle_k, math.pi))
    if system.vesicle:
        model.add_compartment("vesicle", pl.Mesh.sphere(system.vesicle.radius, system.vesicle.subdivisions))
    if system.capsule:
        model.add_compartment("cell", pl.Mesh.capsule(*system.capsule))
    for reaction in system.reactions:
        rates = reaction.forward if reaction.backward is None else (reaction.forward, reaction.backward)
        model.add_reaction(_equation(system, reaction), macroscopic_rate=rates)
    return model


def _equation(system: systems.System, reaction: systems.MassAction) -> str:
    sides = reaction.reactants, reaction.products
    beside = "@in" if system.on_surface.intersection(sum(sides, ())) else ""
    left, right = (
        " + ".join(name + ("@surface" if name in system.on_surface else beside) for name in names) for names in sides
    )
    return f"{left} {'->' if reaction.backward is None else '<->'} {right}"
