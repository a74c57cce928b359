"""A cap on a sphere that is fenced, or in which diffusion is slower. Lengths are in units of √(D·dt)."""

import numpy as np
from matplotlib.figure import Figure

import pyrid_like as pl
from examples.validation.checks import Check

RADIUS, BASE = 10.0, 4.0
CAP = pl.shapes.Cuboid((30, 30, 10), (0, 0, BASE + 5))


def build(permeability: object = None, diffusion: float | None = None) -> pl.Model:
    model = pl.Model(pl.Box(30))
    model.add_molecule("R", diffusion=1)
    model.add_compartment("cell", pl.Mesh.sphere(RADIUS, 2).with_region("cap", CAP))
    if permeability is not None:
        model.add_fence("R", region="cap", permeability=permeability)
    if diffusion is not None:
        model.set_diffusion("R", diffusion, region="cap")
    return model


def escaped(count: int, steps: int) -> int:
    """Return how many molecules have left a cap with an impermeable fence."""
    sim = pl.Simulation(build(0), 1, seed=1)
    sim.place("R", count, on="cell", region="cap")
    sim.run(steps, progress=False)
    return int((sim.state.positions[:, 2] < BASE - 1e-6).sum())


def enrichment(model: pl.Model, count: int, samples: int) -> tuple[np.ndarray, np.ndarray]:
    """Return samples of the density in the cap over that outside, and the heights of all molecules at the end."""
    sim, ratios = pl.Simulation(model, 1, seed=1), []
    sim.place("R", count, on="cell")
    sim.run(1000, progress=False)
    cap = model.area("cell", "cap")
    for _ in range(samples):
        sim.run(25, progress=False)
        inside = (sim.state.positions[:, 2] > BASE).sum()
        ratios.append(inside / cap / ((count - inside) / (model.area("cell") - cap)))
    return np.array(ratios), sim.state.positions[:, 2]


def run(figure: Figure) -> list[Check]:
    checks, ax = [Check("Escaped through a closed fence", escaped(10_000, 2000), 0, 0, "exact")], figure.subplots()
    for label, model, exact in (
        ("permeabilities 0.3, 0.1", build((0.3, 0.1)), 3),
        ("permeabilities 10, 20, a tenth of D", build((10, 20), 0.1), 0.5),
        ("a tenth of D", build(diffusion=0.1), 1),
    ):
        ratios, heights = enrichment(model, 10_000, 300)
        checks.append(
            Check(f"Density inside over outside, {label}", *pl.analysis.mean_and_error(ratios), exact, "exact")
        )
        counts, edges = np.histogram(heights, 10, (-RADIUS, RADIUS))  # equal slices of a sphere have equal areas
        (line,) = ax.plot((edges[1:] + edges[:-1]) / 2, counts / counts[:7].mean(), "o", label=label)
        ax.plot([-RADIUS, BASE, BASE, RADIUS], [1, 1, exact, exact], color=line.get_color())
    ax.set(xlabel="z / √(D·dt)", ylabel="density / mean outside the cap")
    ax.legend()
    return checks
