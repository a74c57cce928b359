"""Patchy particles separate into a liquid and a vapor.

Hard spheres with five sticky sites condense at zero pressure. The box is then made longer, and the slab of liquid
settles beside its vapor. The model is that of Espinosa et al. (2020), with the parameters that PyRID gives for it.
At this depth of the well the published density hardly depends on the depth.
"""

import numpy as np
from matplotlib.figure import Figure

import pyrid_like as pl
from examples.validation.checks import Check

COUNT, RADIUS, DEPTH, DT = 300, 2.5, 13.7, 0.0025
WIDTH = 27.5  # of the slab: 5.5 diameters
CORE_VOLUME = 4 / 3 * np.pi * RADIUS**3
BONDING, CONDENSING, SETTLING, MEASURING = 300, 30_000, 2000, 8000  # ns
PUBLISHED = {"Espinosa et al.": 0.356, "PyRID": 0.340}  # read off a figure, to about 0.004


def patchy_model(length: float) -> pl.Model:
    model = pl.Model(pl.Box((length, WIDTH, WIDTH)), temperature=179.71)
    model.add_bead("core", RADIUS)
    model.add_bead("site", 0)
    bipyramid = [(0, 0, 1), (0, 0, -1)] + [(np.cos(a), np.sin(a), 0) for a in np.radians([0, 120, 240])]
    model.add_molecule("P", beads=[("core", (0, 0, 0))] + [("site", RADIUS * np.array(u)) for u in bipyramid])
    model.add_pair_potential("core", "core", pl.potentials.PseudoHardSphere(epsilon=model.kT / 1.5))
    model.add_pair_potential("site", "site", pl.potentials.SquareWell(DEPTH, width=0.6, softness=0.05))
    return model


def condense() -> pl.Results:
    """From a volume fraction of 0.3, well below the liquid's."""
    sim = pl.Simulation(patchy_model(COUNT * CORE_VOLUME / 0.3 / WIDTH**2), DT, seed=1)
    sim.place("P", COUNT)
    sim.record(pl.observe.Volume(), every="20 ns")
    sim.record(pl.observe.Trajectory(), every="100 ns")
    sim.run(time=BONDING, progress=False)
    sim.barostat = pl.Barostat(pressure=0, tau=20, compressibility=20, axes="x")
    return sim.run(time=CONDENSING, progress=False)


def slab(liquid: pl.Frame) -> pl.Results:
    sim = pl.Simulation(patchy_model(2 * liquid.box.size[0]), DT, seed=2)
    sim.place_from(liquid)
    sim.record(pl.observe.Trajectory(), every="20 ns")
    return sim.run(time=SETTLING + MEASURING, progress=False)


def run(figure: Figure) -> list[Check]:
    liquid = condense()
    frames = slab(liquid.trajectory[-1]).trajectory
    phases = pl.analysis.coexistence(frames[int(np.searchsorted(frames.times, SETTLING)) :], "P", bins=40)
    dense, error = phases["dense"] * CORE_VOLUME, phases["dense_error"] * CORE_VOLUME

    left, right = figure.subplots(1, 2, sharey=True)
    left.plot(liquid["volume"].time / 1000, COUNT * CORE_VOLUME / liquid["volume"], label="ours")
    left.set(xlabel="time at zero pressure (µs)", ylabel="volume fraction", ylim=(0, 0.42))
    right.plot(phases.position, phases["profile"] * CORE_VOLUME, ".-")
    right.set(xlabel="distance from the slab's middle (nm)")
    for ax in (left, right):
        for (source, value), style in zip(PUBLISHED.items(), "-:", strict=True):
            ax.axhline(value, color="k", linestyle=style, label=source)
    left.legend()
    return [
        Check("Volume fraction of the liquid", dense, error, value, source, reference_error=0.004)
        for source, value in PUBLISHED.items()
    ]
