"""Reversible adsorption on a flat membrane and in a sphere. Lengths are in units of √(D·dt)."""

import numpy as np
from matplotlib.figure import Figure

import pyrid_like as pl
from examples.validation.checks import Check

RADIUS, FAST = 12.0, 0.43
MESH = pl.Mesh.sphere(RADIUS, 2)
DEPTHS = np.array([0, 0.25, 0.5, 1, 2, 3, 5])


def gauge(points: np.ndarray) -> np.ndarray:
    """Return for each point the factor by which the convex mesh must shrink to pass through it."""
    corners = MESH.vertices[MESH.faces]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    return (points @ (normals / (normals * corners[:, 0]).sum(axis=1, keepdims=True)).T).max(axis=1)


def simulate(constant: float, off_rate: float, count: int, samples: int, flat: bool = False) -> tuple[np.ndarray, ...]:
    """Return samples of the bound molecules per area over c·κ/k_off, and of the density at `DEPTHS` over its mean."""
    model = pl.Model(pl.Box((20, 20, 2 * RADIUS), ("periodic", "periodic", "reflective")) if flat else pl.Box(30))
    model.add_molecule("L", diffusion=1)
    model.add_compartment("cell", pl.Mesh.plane(20, edge_length=5) if flat else MESH)
    model.add_reaction("L@in <-> L@surface", macroscopic_rate=(constant, off_rate))
    expected = model.area("cell") * constant / off_rate / model.volume("cell")
    sim = pl.Simulation(model, 1, seed=1)
    sim.place("L", round(count / (1 + expected)), inside="cell")
    sim.place("L", round(count * expected / (1 + expected)), on="cell")
    sim.run(100, progress=False)
    ratios, profiles = [], []
    shares = -np.diff((1 - DEPTHS / RADIUS) ** (1 if flat else 3))
    for _ in range(samples):
        sim.run(40 if flat else 10, progress=False)
        free = sim.state.positions[~sim.state.on_surface]
        ratios.append((len(sim.state.positions) / len(free) - 1) / expected)
        depths = -free[:, 2] if flat else RADIUS * (1 - gauge(free))
        profiles.append(np.histogram(depths, DEPTHS)[0] / len(free) / shares)
    return np.array(ratios), np.array(profiles)


def run(figure: Figure) -> list[Check]:
    checks, ax = [], figure.subplots()
    for constant, off_rate, flat in ((3, 0.5, True), (0.05, 0.02, False), (0.4, 0.5, False), (3, 0.5, False)):
        ratios, profiles = simulate(constant, off_rate, 10_000, 200, flat)
        label = f"{'flat' if flat else 'sphere'}, κ·√(dt/D) = {constant}, k_off·dt = {off_rate}"
        means, errors = np.transpose([pl.analysis.mean_and_error(each) for each in profiles.T])
        bias = 0.5 / RADIUS if constant > FAST and not flat else 0.0  # a fast reaction feels the curvature
        bound = pl.analysis.mean_and_error(ratios)
        checks.append(Check(f"Bound over c·κ/k_off, {label}", *bound, 1, "exact", known_difference=bias))
        checks.append(Check(f"Density at the wall, {label}", means[0], errors[0], 1, "uniform", known_difference=bias))
        ax.errorbar((DEPTHS[1:] + DEPTHS[:-1]) / 2, means, errors, fmt="o-", label=label)
    ax.axhline(1, color="k", linewidth=0.6)
    ax.set(xlabel="distance from the membrane / √(D·dt)", ylabel="density / mean", ylim=(0.98, 1.05))
    ax.legend()
    return checks
