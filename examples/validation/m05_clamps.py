"""Steady diffusion along a cylinder with a clamp on each cap. Lengths are in units of √(D·dt)."""

import numpy as np
from matplotlib.figure import Figure

import pyrid_like as pl
from examples.validation.checks import Check

RADIUS, LENGTH, LAYERS = 4.0, 12.0, 12


def exact_profile(low: float, high: float) -> np.ndarray:
    return low + (high - low) * (np.arange(LAYERS) + 0.5) / LAYERS


def simulate(low: float, high: float, samples: int) -> tuple[np.ndarray, np.ndarray]:
    """Return samples of the concentration in each layer, and of the flux over D·A·Δc/L."""
    model = pl.Model(pl.Box(20))
    model.add_molecule("X", diffusion=1)
    model.add_compartment("neck", pl.Mesh.cylinder(RADIUS, LENGTH, edge_length=2))
    model.add_clamp("X@in", low, region="bottom", name="low")
    model.add_clamp("X@in", high, region="top", name="high")
    area, sim, profiles = model.area("neck", "top"), pl.Simulation(model, 1, seed=1), []
    sim.run(200, progress=False)
    sim.record(pl.observe.ReactionCounts(), every=20)
    for _ in range(samples):
        results = sim.run(20, progress=False)
        profiles.append(np.histogram(sim.state.positions[:, 2], LAYERS, (-LENGTH / 2, LENGTH / 2))[0])
    events = results["reaction_counts"][1:]
    net = (events.sel(reaction="low:forward") - events.sel(reaction="low:backward")).values / 20
    return np.array(profiles) * LAYERS / (area * LENGTH), net / (area * (high - low) / LENGTH)


def run(figure: Figure) -> list[Check]:
    ax, low, high = figure.subplots(), 1.0, 5.0
    profiles, fluxes = simulate(low, high, 1000)
    exact = exact_profile(low, high)
    means, errors = np.transpose([pl.analysis.mean_and_error(each) for each in profiles.T])
    checks = [Check("Flux over D·A·Δc/L", *pl.analysis.mean_and_error(fluxes), 1, "exact")]
    for name, layer in (("at the low cap", 0), ("in the middle", LAYERS // 2), ("at the high cap", -1)):
        checks.append(Check(f"Concentration {name}", means[layer], errors[layer], exact[layer], "straight line"))
    ax.plot([0, LENGTH], [low, high], "k", label="exact")
    ax.errorbar((np.arange(LAYERS) + 0.5) * LENGTH / LAYERS, means, errors, fmt="o", label="simulated")
    ax.set(xlabel="z / √(D·dt)", ylabel="concentration")
    ax.legend()
    return checks
