"""Irreversible adsorption from a half space, from slow to perfect. Lengths are in units of √(D·dt)."""

import math

import numpy as np
from matplotlib.figure import Figure
from scipy.special import erfcx

import pyrid_like as pl
from examples.validation.checks import Check

WIDTH, DEPTH, STEPS = 20.0, 24.0, (1, 4, 16)


def adsorbed_per_concentration(constant: float, time: float) -> float:
    """Return Crank's solution for the amount per area, over the initial concentration, with D = 1."""
    return (erfcx(constant * math.sqrt(time)) - 1) / constant + 2 * math.sqrt(time / math.pi)


def simulate(constant: float, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the numbers that a sheet has adsorbed from its two sides after `STEPS`, and the exact means."""
    model = pl.Model(pl.Box((WIDTH, WIDTH, 2 * DEPTH), ("periodic", "periodic", "reflective")))
    model.add_molecule("L", diffusion=1)
    model.add_molecule("bound", diffusion=0)
    model.add_sheet("wall", pl.Mesh.plane(WIDTH, edge_length=5))
    for side in ("in", "out"):
        model.add_reaction(f"L@{side} -> bound@surface", rate=constant)
    sim = pl.Simulation(model, 1, seed=1)
    sim.place("L", count, inside=pl.OUTSIDE)
    sim.record(pl.observe.Counts(), every=1)
    found = sim.run(STEPS[-1], progress=False)["counts"].sel(species="bound", time=list(STEPS)).values
    return found, np.array([count / DEPTH * adsorbed_per_concentration(constant, time) for time in STEPS])


def run(figure: Figure) -> list[Check]:
    checks, ax, count, times = [], figure.subplots(), 2_000_000, np.geomspace(0.5, 20)
    for constant in (0.01, 0.3, 1, 30, math.inf):
        found, exact = simulate(constant, count)
        for time, ours, mean in list(zip(STEPS, found, exact, strict=True))[::2]:
            checks.append(Check(f"Adsorbed by step {time}, κ·√(dt/D) = {constant}", ours, mean**0.5, mean, "Crank"))
        (line,) = ax.loglog(times, [adsorbed_per_concentration(constant, time) for time in times], label=f"{constant}")
        ax.loglog(STEPS, found * DEPTH / count, "o", color=line.get_color())
    ax.set(xlabel="steps", ylabel="adsorbed per area / (c·√(D·dt))")
    ax.legend(title="κ·√(dt/D)", loc="center left", bbox_to_anchor=(1, 0.5))
    return checks
