"""The mean life of molecules in a sphere that absorbs them, with steps of up to a tenth of its radius."""

import math

import numpy as np
from matplotlib.figure import Figure

import pyrid_like as pl
from examples.validation.checks import Check


def mean_life(constant: float, step: float, count: int) -> tuple[float, float, float]:
    """Return the mean life for R = D = 1 and a step of √(2·D·dt), its standard error, and the exact value."""
    model = pl.Model(pl.Box(3))
    model.add_molecule("X", diffusion=1)
    model.add_compartment("cell", pl.Mesh.sphere(1, 4))
    model.add_reaction("X@in -> 0", rate=constant)
    exact, dt = 1 / 15 + 1 / (3 * constant), step**2 / 2
    sim = pl.Simulation(model, dt, seed=1)
    sim.place("X", count, inside="cell")
    sim.record(pl.observe.Counts(), every=1)
    survivors = sim.run(round(25 * exact / dt), progress=False)["counts"].sel(species="X").values
    lives = np.repeat((np.arange(len(survivors) - 1) + 0.5) * dt, -np.diff(survivors.astype(int)))
    return lives.mean(), lives.std() / math.sqrt(count), exact


def run(figure: Figure) -> list[Check]:
    checks, ax, steps = [], figure.subplots(), (0.025, 0.05, 0.1)
    for constant in (1, 30, math.inf):
        means, errors, exact = np.transpose([mean_life(constant, step, 100_000) for step in steps])
        for index in (0, -1):
            name = f"Mean life, κR/D = {constant}, step {steps[index]}·R"
            checks.append(Check(name, means[index], errors[index], exact[0], "R²/15D + R/3κ", within=0.03 * exact[0]))
        ax.errorbar(steps, means / exact, errors / exact, fmt="o-", label=f"κR/D = {constant}")
    ax.axhline(1, color="k", linewidth=0.6)
    ax.set(xlabel="√(2·D·dt) / R", ylabel="mean life / exact", ylim=(0.95, 1.05))
    ax.legend()
    return checks
