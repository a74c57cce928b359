"""Reversible adsorption on the inside of a sphere, at long steps. Lengths are in units of √(D·dt)."""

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


def simulate(constant: float, off_rate: float, count: int, samples: int) -> tuple[np.ndarray, np.ndarray]:
    """Return samples of the bound molecules per area over c·κ/k_off, and of the density at `DEPTHS` over its mean."""
    model = pl.Model(pl.Box(30))
    model.add_molecule("L", diffusion=1)
    model.add_compartment("cell", MESH)
    model.add_reaction("L@in <-> L@surface", macroscopic_rate=(constant, off_rate))
    expected = model.area("cell") * constant / off_rate / model.volume("cell")
    sim = pl.Simulation(model, 1, seed=1)
    sim.place("L", round(count / (1 + expected)), inside="cell")
    sim.place("L", round(count * expected / (1 + expected)), on="cell")
    sim.run(100, progress=False)
    ratios, profiles, shells = [], [], 1 - DEPTHS / RADIUS
    for _ in range(samples):
        sim.run(10, progress=False)
        free = sim.state.positions[~sim.state.on_surface]
        ratios.append((len(sim.state.positions) / len(free) - 1) / expected)
        profiles.append(np.histogram(-gauge(free), -shells)[0] / len(free) / -np.diff(shells**3))
    return np.array(ratios), np.array(profiles)


def run(figure: Figure) -> list[Check]:
    checks, ax = [], figure.subplots()
    for constant, off_rate in ((0.05, 0.02), (0.4, 0.5), (3, 0.5)):
        ratios, profiles = simulate(constant, off_rate, 10_000, 200)
        label = f"κ·√(dt/D) = {constant}, k_off·dt = {off_rate}"
        checks.append(Check(f"Bound over c·κ/k_off, {label}", *pl.analysis.mean_and_error(ratios), 1, "exact"))
        means, errors = np.transpose([pl.analysis.mean_and_error(each) for each in profiles.T])
        curvature = 0.5 / RADIUS if constant > FAST else 0.0  # only a fast reaction is not exact on a curved membrane
        checks.append(Check(f"Density at the wall, {label}", means[0], errors[0], 1, "uniform", within=curvature))
        ax.errorbar((DEPTHS[1:] + DEPTHS[:-1]) / 2, means, errors, fmt="o-", label=label)
    ax.axhline(1, color="k", linewidth=0.6)
    ax.set(xlabel="distance from the membrane / √(D·dt)", ylabel="density / mean", ylim=(0.95, 1.05))
    ax.legend()
    return checks
