"""The warning that the time step is too long."""

import math
import re

import pytest

import pyrid_like as pl
from tests.simulation.scenarios import points, run


def advice(sim):
    """The dt that the warning advises, and the longest that it lets pass."""
    with pytest.warns(pl.AccuracyWarning, match="too long") as caught:
        run(sim, 0)
    return [float(each) for each in re.findall(r"(?:Use|Up to) dt = (\S+)", str(caught[0].message))]


def started(model, *names):
    sim = pl.Simulation(model, 0.01, seed=1)
    sim.place(dict.fromkeys(names, 1))
    return sim


@pytest.mark.parametrize(
    ("add", "culprit"),
    [
        (lambda model: model.add_reaction("A -> B", rate=500), 'rate 500 /ns of "A -> B"'),
        (lambda model: model.add_reaction("A + B -> A", rate=1, radius=0.05), 'radius 0.05 nm of "A + B -> A"'),
        (lambda model: model.add_pair_potential("A", "B", pl.potentials.HarmonicRepulsion(1e3)), "HarmonicRepulsion"),
    ],
)
def test_one_warning_names_the_culprit_and_a_dt_that_would_do(add, culprit):
    model = points("AB")
    add(model)
    sim = started(model, *"AB")
    with pytest.warns(pl.AccuracyWarning, match=re.escape(culprit)) as caught:
        run(sim, 1)
        run(sim, 1)
    assert len(caught) == 1 and caught[0].filename.endswith("scenarios.py")
    for dt in advice(started(model, *"AB")):
        sim = started(model, *"AB")
        sim.dt = dt
        run(sim, 1)


def test_the_advice_meets_every_rule_of_thumb_and_says_where_the_warning_ends():
    model = points("AB")
    model.add_reaction("A -> B", rate=50)
    assert advice(started(model, "A")) == [0.1 / 50, 0.25 / 50]
    model.add_pair_potential("A", "B", pl.potentials.HarmonicRepulsion(k=45 * model.kT))  # k·D·dt/kT = 0.9
    assert advice(started(model, "A")) == [0.001, 0.25 / 50]


def fast_decay():
    """Of C, which nothing makes so far."""
    model = points("ABC", boundary="open")
    model.add_reaction("C -> 0", rate=500)
    model.add_pair_potential("A", "C", pl.potentials.HarmonicRepulsion(1e3))
    model.add_bond_potential(list("ABC"), list("ABC"), pl.potentials.HarmonicBond(1, 1))
    model.add_topology("T", ["A"])
    return model


def test_what_cannot_appear_is_warned_of_only_once_it_can():
    model = fast_decay()
    model.add_reaction("A + B -> C", rate=1, radius=1)
    model.add_reaction("A -> B", rate=0, name="start")
    model.add_topology_reaction("T", 1, lambda view, rng: None, name="edit")
    sim = started(model, "A")
    run(sim, 1)
    sim.set_rate("start", 1)
    run(sim, 1, reactions=False)
    assert advice(sim)[0] == 0.0001  # the repulsion has k·D/kT = 820 /ns


@pytest.mark.parametrize(
    "supply",
    [
        lambda model: model.add_reaction("0 -> C", rate=1e-3),
        lambda model: model.add_reaction("A -> C", rate=math.inf),
        lambda model: model.add_reaction("A--B -> C + B", rate=0),
        lambda model: model.add_bath("C", 1e-3),
        lambda model: model.add_topology_reaction("T", 1, lambda view, rng: None, name="edit"),
    ],
    ids=["source", "conversion", "orphan", "bath", "action"],
)
def test_what_is_absent_but_may_appear_is_warned_of(supply):
    model = fast_decay()
    run(started(model, "T", "B"), 1)
    supply(model)
    assert advice(started(model, "T", "B"))


def test_a_call_might_place_anything():
    sim = started(fast_decay())
    sim.call(lambda sim: sim.place("C", 1), at=5)
    assert advice(sim)
