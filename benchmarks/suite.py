"""Every benchmark: what it measures, beside what, and its target."""

import os
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import systems
from benchmarks.report import Check, Profile, Row
from benchmarks.setup_jobs import JOBS
from benchmarks.workers import Workers
from pyrid_like.networks.bng_blocks import read_layout
from pyrid_like.networks.bngl import generate_net

Lines = Iterator[Row | Check | Profile]
BENCHMARKS: dict[str, Callable[[Workers], Lines]] = {}
OURS_ONLY: set[str] = set()
NOISE = 1.05  # what two runs of the same code may differ by


def benchmark(function: Callable[[Workers], Lines]) -> Callable[[Workers], Lines]:
    BENCHMARKS[function.__name__.rstrip("_")] = function
    return function


def without_peers(function: Callable[[Workers], Lines]) -> Callable[[Workers], Lines]:
    OURS_ONLY.add(function.__name__)
    return benchmark(function)


@benchmark
def crowded(workers: Workers) -> Lines:
    """10,000 spheres that repel and react. LAMMPS leaves the reactions out."""
    yield from _race(workers, "crowded", {"ReaDDy": 20, "LAMMPS": 2})
    yield from _agreement(workers, "crowded", ["LAMMPS"], steps=100, speedup=0)
    yield from _agreement(workers, "crowded", ["ReaDDy"], steps=100, speedup=300)


@benchmark
def polydisperse(workers: Workers) -> Lines:
    """Spheres of two sizes that fill half of the box."""
    yield from _race(workers, "polydisperse", {"ReaDDy": 80})
    yield from _agreement(workers, "polydisperse", ["ReaDDy"], steps=30)


@benchmark
def patchy(workers: Workers) -> Lines:
    """Rigid molecules that bind. No peer here has them, so the yardstick is ReaDDy's cost on `crowded`."""
    [ours] = _costs(workers, {"workload": "patchy", "warm_up": 3000}) or [{}]
    theirs = workers.peer("ReaDDy", "cost", workload="crowded", seconds=workers.seconds) or {}
    yield Row("patchy", ours.get("samples"), "ReaDDy on crowded", theirs.get("samples"), faster=6)
    if ours:
        yield Profile(ours["shares"])


@benchmark
def polymers(workers: Workers) -> Lines:
    """500 stiff chains of 20 beads."""
    yield from _race(workers, "polymers", {"ReaDDy": 6})
    yield from _agreement(workers, "polymers", ["ReaDDy"], steps=200)


@benchmark
def dilute(workers: Workers) -> Lines:
    """100,000 points that react at 10 µM."""
    yield from _race(workers, "dilute", {"Smoldyn": 40, "ReaDDy": None})
    yield from _agreement(workers, "dilute", ["Smoldyn", "ReaDDy"], steps=200, n=10_000, speedup=100)


@benchmark
def vesicle(workers: Workers) -> Lines:
    """50,000 points inside a mesh of 5,120 faces."""
    yield from _race(workers, "vesicle", {"Smoldyn": 6})
    yield from _agreement(workers, "vesicle", ["Smoldyn"], steps=100, n=20_000)


@benchmark
def membrane(workers: Workers) -> Lines:
    """50,000 points on a mesh of 5,120 faces."""
    yield from _race(workers, "membrane", {"Smoldyn": 10})
    yield from _agreement(workers, "membrane", ["Smoldyn"], steps=100, n=20_000)


@benchmark
def enzyme(workers: Workers) -> Lines:
    """Smoldyn's own benchmark: 10,000 molecules with Michaelis–Menten kinetics, at steps of 1 ms."""
    yield from _race(workers, "enzyme", {"Smoldyn": 5})
    yield from _against_rate_equations(workers, "enzyme", steps=3000)


@benchmark
def calcium(workers: Workers) -> Lines:
    """5,000 molecules in and on a spine head of 1,280 faces, at steps of 1 µs."""
    yield from _race(workers, "calcium", {"Smoldyn": 3})
    yield from _against_rate_equations(workers, "calcium", steps=200)


@benchmark
def min_(workers: Workers) -> Lines:
    """The Min oscillation: 5,400 molecules in and on a bacterium, at steps of 2 ms. Smoldyn has analytic panels."""
    # The cost rises for the first 10 s, while MinD leaves its cap.
    yield from _race(workers, "min_proteins", {"Smoldyn": 4}, label="min", warm_up=5000)
    yield from _agreement(workers, "min_proteins", ["Smoldyn"], steps=1000, inert=True)
    yield from _against_rate_equations(workers, "min_proteins", steps=500, released=True)


@without_peers
def long_steps(workers: Workers) -> Lines:
    """The cost of `enzyme` grows neither with the time step nor with the number of molecules."""
    variants = ({"dt": 1e4}, {"dt": 1e7}, {}, {"n": 100_000})
    short, long, usual, many = _samples(workers, *({"workload": "enzyme"} | each for each in variants))
    yield Row("enzyme, dt = 10 ms", long, "dt = 10 µs", short, within=2)
    yield Row("enzyme, 100,000 molecules", many, "10,000", usual, within=2)


@without_peers
def egfr(workers: Workers) -> Lines:
    """A published network of 356 species and 3,749 reactions. It needs Blinov_2006.bngl in PYRID_LIKE_DATA."""
    data = os.environ.get("PYRID_LIKE_DATA")
    if not (rules := data and next(Path(data).rglob("Blinov_2006.bngl"), None)):
        yield Row("egfr: skipped without its file", None)
        return
    with tempfile.TemporaryDirectory() as folder:
        net = Path(folder, "egfr.net")
        net.write_text(generate_net(read_layout(rules.read_text(encoding="utf-8"), rules.name)), encoding="utf-8")
        variant = {"workload": "egfr", "path": str(net)}
        network, enzyme = _costs(workers, variant | {"warm_up": 5000}, {"workload": "enzyme"})
        first_step = workers.ours("first_steps", variants=[variant], launched=time.time())
    yield Row("egfr, from launch to the first step", first_step, unit="s", limit=10)
    yield Row("egfr", network["samples"], "enzyme", enzyme["samples"], within=2)
    yield Profile(network["shares"])


@without_peers
def scaling(workers: Workers) -> Lines:
    """Cost and memory from a hundred molecules to a million."""
    few, usual, many = _samples(workers, *({"workload": "crowded", "n": n} for n in (100, 10_000, 1_000_000)))
    yield Row("crowded, 100 molecules", few, "10,000", usual, within=3)
    yield Row("crowded, 1,000,000 molecules", many, "10,000", usual, within=2)
    idle, full = (workers.ours("memory", workload="crowded", n=n) for n in (100, 1_000_000))
    yield Row("memory a molecule at 1,000,000", [(full - idle) / 1e6], unit="B", limit=600)


@without_peers
def threads(workers: Workers) -> Lines:
    """What a second thread gains, and that the default never loses."""
    for workload, n in (("crowded", 100), ("crowded", 10_000), ("crowded", 100_000), ("vesicle", 100_000)):
        counts = [1, None, 2] if n == 100_000 and (os.cpu_count() or 1) > 1 else [1, None]
        one, default, *two = _samples(workers, *({"workload": workload, "n": n, "threads": t} for t in counts))
        yield Row(f"{workload}, {n:,}, default threads", default, "one thread", one, within=NOISE)
        if two:
            yield Row(f"{workload}, {n:,}, two threads", two[0], "one thread", one, faster=1.5)


@without_peers
def faces(workers: Workers) -> Lines:
    """`vesicle` with a mesh that is 64 times finer."""
    coarse, fine = _costs(workers, *({"workload": "vesicle", "subdivisions": n} for n in (4, 7)))
    yield Row("vesicle, 327,680 faces", fine["samples"], "5,120 faces", coarse["samples"], within=2)
    yield Row("its set-up, to the first step", [fine["set_up"]], unit="s", limit=10)


@without_peers
def sparse(workers: Workers) -> Lines:
    """Empty space costs nothing."""
    variants = [{"workload": "crowded", "n": 1000, "box": box} for box in (300, 100_000)]
    small, large = _samples(workers, *variants)
    yield Row("1,000 molecules in 100,000³", large, "in 300³", small, within=2)
    small, large = ([workers.ours("memory", **variant) / 1e6] for variant in variants)
    yield Row("the whole process's memory", large, "in 300³", small, unit="MB", within=2)


@without_peers
def recording(workers: Workers) -> Lines:
    """Counts every 100 steps and frames every 1,000, to a file."""
    bare, recorded = _samples(workers, *({"workload": name, "stride": 2000} for name in ("crowded", "recorded")))
    yield Row("crowded, recorded", recorded, "not recorded", bare, within=1.05)


@without_peers
def sampling(workers: Workers) -> Lines:
    """What recording in every step adds to a step of 100 molecules, including the way into the store."""
    for case, samples in workers.ours("sample_costs", steps=100_000).items():
        yield Row(case, samples, unit="µs", limit=3)


@without_peers
def startup(workers: Workers) -> Lines:
    """From launching Python to the first step, with and without compiled code in the cache."""

    def first_steps(cache: str, *variants: dict[str, Any]) -> list[float]:
        return workers.ours("first_steps", cache, variants=variants, launched=time.time())

    example, another = {"workload": "recorded", "n": 5000}, {"workload": "crowded", "n": 4000, "speedup": 2}
    with tempfile.TemporaryDirectory() as cache:
        yield Row("first step ever, recorded crowded", first_steps(cache, example), unit="s", limit=60)
        again, other = zip(*(first_steps(cache, example, another) for _ in range(3)), strict=True)
        yield Row("in a new process", again, unit="s", limit=3)
        yield Row("of another model in that process", other, unit="s", limit=0.2)
    with tempfile.TemporaryDirectory() as cache:
        yield Row("first step ever, spine", first_steps(cache, {"workload": "spine"}), unit="s", limit=120)


@without_peers
def spine(workers: Workers) -> Lines:
    """Features that are fast alone are fast together."""
    parts = ["scaffolds", "receptors", "ligands"]
    runs = _costs(workers, {"workload": "spine"}, *({"workload": "spine", "parts": [part]} for part in parts))
    whole, *alone = (np.multiply(run["samples"], run["size"] / 1000) for run in runs)
    yield Row("spine, a step", list(whole), "the sum of its parts", list(sum(alone)), unit="µs", within=1.5)
    yield Profile(runs[0]["shares"])
    for part, samples in zip(parts, alone, strict=True):
        yield Row(f"  {part} alone", list(samples), unit="µs")


@without_peers
def grid(workers: Workers) -> Lines:
    """What the hierarchical grid gains over one level of cells."""
    for ratio in (4, 10, 50):
        variant = {"workload": "polydisperse", "ratio": ratio}
        several, one = _samples(workers, variant, variant | {"max_levels": 1})
        yield Row(f"polydisperse, size ratio {ratio}", several, "one level", one)


@without_peers
def gel(workers: Workers) -> Lines:
    """Making or breaking a bond costs about the same in a topology of any size."""
    small, large = workers.ours("bond_costs", shapes=[(20, 25, 20), (40, 50, 50)], steps=50)
    yield Row("a bond event, gel of 100,000", large, "gel of 10,000", small, within=3)


@without_peers
def setup(workers: Workers) -> Lines:
    """Set-up, `set_rate`, scheduled calls and placement cost the same per item at 10 and 100 times the usual size."""
    for job, (_, usual) in JOBS.items():
        base, *larger = workers.ours("setup_costs", job=job, factors=[1, 10, 100])
        for factor, samples in zip((10, 100), larger, strict=True):
            yield Row(f"{job}, {usual * factor:,}, each", samples, f"{usual:,}", base, unit="µs", within=3)
        if job == "set_rate":
            yield Row("  one call", larger[-1], unit="µs", limit=1000)


def _costs(workers: Workers, *variants: dict[str, Any]) -> Any:
    return workers.ours("costs", variants=variants, seconds=workers.seconds)


def _samples(workers: Workers, *variants: dict[str, Any]) -> list[list[float]]:
    return [run["samples"] for run in _costs(workers, *variants)]


def _race(workers: Workers, workload: str, targets: dict[str, float | None], label: str = "", **timing: int) -> Lines:
    """Ours beside each peer at its best setting. `warm_up=` gives the steps that each takes before it is timed."""
    [ours] = _costs(workers, {"workload": workload} | timing) or [{}]
    for peer, target in targets.items():
        theirs = workers.peer(peer, "cost", workload=workload, seconds=workers.seconds, **timing) or {}
        against = f"{peer}, {theirs['setting']}" if theirs else peer
        yield Row(label or workload, ours.get("samples"), against, theirs.get("samples"), faster=target)
    if ours:
        yield Profile(ours["shares"])


def _agreement(workers: Workers, workload: str, peers: list[str], steps: int, **options: Any) -> Lines:
    """Whether a short run gives the same physics everywhere. `speedup` makes reactions frequent enough to count."""
    task = {"workload": workload, "options": options, "steps": steps}
    ours = workers.ours("probe", **task) or {}
    for peer in peers:
        theirs = workers.peer(peer, "probe", **task) or {}
        yield from (Check(name, ours.get(name), peer, theirs.get(name)) for name in ours | theirs)


def _against_rate_equations(workers: Workers, workload: str, steps: int, **options: Any) -> Lines:
    """Whether the counts after a short run agree with theory, in our engine and in Smoldyn."""
    system = getattr(systems, workload)(**options)
    expected = systems.mass_action(system, steps * system.dt)
    task = {"workload": workload, "options": options, "steps": steps}
    found = {"ours": workers.ours("probe", **task), "Smoldyn": workers.peer("Smoldyn", "probe", **task)}
    for program, counts in found.items():
        for name in counts or ():
            yield Check(f"{name}, {program}", counts[name], "rate equations", (expected[name][0], 0))
