"""Two slabs exchange molecules through one membrane. Lengths are in units of √(D·dt)."""

import math

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import brentq

import pyrid_like as pl
from examples.validation.checks import Check

WIDTH, SLAB = 20.0, 8.0


def share_across(forward: float, backward: float, times: np.ndarray) -> np.ndarray:
    """Return the exact share in the second slab, from a uniform first one. Its modes decay at x²/L²."""
    total = (forward + backward) * SLAB
    brackets = [(n * math.pi, (n + 0.5) * math.pi) for n in range(60)]
    roots = np.array([brentq(lambda x: x * math.sin(x) - total * math.cos(x), *each) for each in brackets])
    weights = 2 * total**2 / (roots**2 * (roots**2 + total**2 + total))
    return forward / (forward + backward) * (1 - np.exp(-np.outer(times, roots**2) / SLAB**2) @ weights)


def simulate(forward: float, backward: float, count: int, times: np.ndarray) -> np.ndarray:
    """Return the share of the molecules in the second slab at these steps."""
    model = pl.Model(pl.Box((WIDTH, WIDTH, 2 * SLAB), ("periodic", "periodic", "reflective")))
    model.add_molecule("G", diffusion=1)
    model.add_sheet("membrane", pl.Mesh.plane(WIDTH, edge_length=5))
    model.add_reaction("G@in <-> G@out", rate=(forward, backward))
    sim, shares = pl.Simulation(model, 1, seed=1), []
    sim.place("G", count, inside=pl.OUTSIDE, within=pl.shapes.Cuboid((WIDTH, WIDTH, SLAB), (0, 0, -SLAB / 2)))
    for steps in np.diff(times, prepend=0):
        sim.run(int(steps), progress=False)
        shares.append(np.mean(sim.state.positions[:, 2] > 0))
    return np.array(shares)


def run(figure: Figure) -> list[Check]:
    checks, ax, count, times = [], figure.subplots(), 100_000, np.array([1, 3, 10, 30, 100, 300])
    for forward, backward in ((0.03, 0.01), (0.5, 1), (30, 10)):
        found, exact = simulate(forward, backward, count, times), share_across(forward, backward, times)
        label = f"κ·√(dt/D) = {forward}, {backward}"
        for time, ours, mean in list(zip(times, found, exact, strict=True))[1::2]:
            error = math.sqrt(mean * (1 - mean) / count)
            checks.append(Check(f"Share across after {time} steps, {label}", ours, error, mean, "exact"))
        fine = np.geomspace(0.7, 400)
        (line,) = ax.semilogx(fine, share_across(forward, backward, fine), label=label)
        ax.semilogx(times, found, "o", color=line.get_color())
    ax.set(xlabel="steps", ylabel="share in the second slab")
    ax.legend()
    return checks
