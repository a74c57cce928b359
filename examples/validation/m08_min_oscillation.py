"""The Min oscillation of E. coli (Huang, Meir and Wingreen 2003), with measured constants and no radius given."""

import math

import numpy as np
from matplotlib.figure import Figure

import pyrid_like as pl
from examples.validation.checks import Check

REACTIONS = {
    "D@in -> d@surface": "0.025 um/s",
    "d@surface + D@in -> d@surface + d@surface": "0.0015 um^3/s",
    "de@surface + D@in -> de@surface + d@surface": "0.0015 um^3/s",
    "d@surface + E@in -> de@surface": "0.093 um^3/s",
    "de@surface -> Dadp@in + E@in": "0.7 /s",
    "Dadp -> D": "1 /s",
}
SOURCE, TOLERANCE = "Smoldyn 2.74", 0.1  # two runs of 240 s, with analytic panels and the same step
PERIOD, COUNTS = 41, {"d": 907, "de": 1331, "D": 830, "Dadp": 932}
TRANSIENT, DURATION = 40, 240  # s


def start(seed: int, dt: str = "2 ms") -> pl.Simulation:
    model = pl.Model(pl.Box((1020, 1020, 4020)))
    model.add_compartment("cell", pl.Mesh.capsule(500, 3000))
    for name, diffusion in {"D": 2.5, "Dadp": 2.5, "E": 2.5, "d": 0.01, "de": 0.01}.items():
        model.add_molecule(name, diffusion=f"{diffusion} um^2/s")
    for equation, constant in REACTIONS.items():
        model.add_reaction(equation, macroscopic_rate=constant)
    sim = pl.Simulation(model, dt, seed=seed)
    sim.place("d", 4000, on="cell", region="top")
    sim.place("E", 1400, inside="cell")
    return sim


def period(times: np.ndarray, center: np.ndarray, threshold: float = 300) -> float:
    """Return twice the mean time between swings of `center` from one side to the other, or NaN for under three swings.

    A swing ends when `center` passes ±`threshold`, so that noise around zero is not counted.
    """
    beyond = np.abs(center) > threshold
    swings = times[beyond][1:][np.diff(np.sign(center[beyond])) != 0]
    return 2 * np.diff(swings).mean() if len(swings) >= 3 else math.nan


def run(figure: Figure) -> list[Check]:
    periods, counts = [], []
    for seed, ax in enumerate(figure.subplots(2, sharex=True), 1):
        sim = start(seed)
        sim.record(pl.observe.Counts(), every="0.5 s")
        sim.record(pl.observe.Profile("z", bins=40), every="0.5 s")
        results = sim.run(time=f"{DURATION} s", progress=False)
        bound = results["profile"].sel(species=["d", "de"]).sum("species")
        seconds, center = bound.time.values / 1e9, (bound @ bound.position / bound.sum("position")).values
        late = seconds >= TRANSIENT
        periods.append(period(seconds[late], center[late]))
        counts.append(results["counts"].sel(species=list(COUNTS))[late].mean("time").values)
        ax.pcolormesh(seconds, bound.position / 1000, bound.T, cmap="magma", vmax=float(bound[late].max()))
        ax.set(ylabel="z (µm)")
    ax.set(xlabel="time (s); the color is the density of MinD on the membrane, in two runs")
    checks = [Check("Period (s)", np.mean(periods), 0, PERIOD, SOURCE, within=TOLERANCE * PERIOD)]
    for (name, expected), found in zip(COUNTS.items(), np.mean(counts, axis=0), strict=True):
        checks.append(
            Check(f"Mean {name} after {TRANSIENT} s", found, 0, expected, SOURCE, within=TOLERANCE * expected)
        )
    return checks
