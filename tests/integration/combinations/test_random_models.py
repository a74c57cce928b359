"""Models with random features conserve molecules, do not leak, stay finite, and are bitwise reproducible.

`PYRID_LIKE_EXAMPLES=1000` runs that many. With `NUMBA_BOUNDSCHECK=1`, the engine checks every row index as well.
"""

import itertools
import os
import re
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, assume, given, note, settings
from hypothesis import strategies as st

import pyrid_like as pl
from tests.integration.combinations.features import STEPS
from tests.integration.combinations.invariants import assert_conserved, assert_frame_is_valid, assert_nothing_leaked
from tests.integration.combinations.plans import FEATURES, Plan
from tests.simulation.scenarios import assert_same_frame, assert_same_results

pytestmark = pytest.mark.filterwarnings("ignore::pyrid_like.AccuracyWarning")  # coarse steps give more events

EXAMPLES = int(os.environ.get("PYRID_LIKE_EXAMPLES", 14))
OPTIONAL = [name for name in FEATURES if not name.startswith("base")]
# An equation in which a molecule changes sides: under its own name, or alone and under any name.
CHANGES_SIDES = re.compile(r"(\w+)@(\w+).*>.*\b\1@(?!\2)|: \S+@\S+ <?-> \S+@\S+$")


def record(sim, plan):
    observe = pl.observe
    others = [observe.Counts(), observe.BeadCounts(), observe.BondCounts(), observe.ReactionCounts(), observe.Volume()]
    others += [observe.Energy(by_term=True, by_species=True), observe.Pressure(tensor=True, average=True)]
    others += [observe.RDF("A", "site", 3, bins=3), observe.Profile("z", bins=3), observe.TopologySizes()]
    matches = [observe.Matches(["site.site_p", "*--*--*", "P.*--*"], average=True)] * ("conditions" in plan.features)
    for observable in [observe.ReactionEvents(), *matches, *plan.rng("record").sample(others, 2)]:
        sim.record(observable, every=25)


def apply_operations(sim, plan):
    for step, function in plan.operations:
        if step == sim.step:
            function(sim)


def run_to(sim, step):
    """Run to a step, continuing past the one error that set-up cannot raise, since it depends on molecule locations."""
    while sim.step < step:
        try:
            sim.run(step - sim.step, progress=False)
        except pl.SimulationError as error:
            if "Tag the sides" not in str(error):
                raise


def run_with_checks(plan):
    """Run on one thread and in memory, checking all invariants around every operation. Return the simulation."""
    sim = plan.start(threads=1)
    record(sim, plan)
    sim.run(0, progress=False)
    seen = 0
    for stop in sorted({*(step for step, _ in plan.operations), STEPS // 2, STEPS} - {0}):
        earlier = sim.state
        apply_operations(sim, plan)
        before = sim.state
        assert_nothing_leaked(earlier, before, [])
        assert_frame_is_valid(plan, before)
        run_to(sim, stop)
        events = sim.results["reaction_events"].isel(event=slice(seen, None))
        names, after = events.reaction.values.tolist(), sim.state
        assert_frame_is_valid(plan, after)
        assert_conserved(plan, before, after, Counter(names))
        assert_nothing_leaked(before, after, events.ids.values[[bool(CHANGES_SIDES.search(name)) for name in names]])
        seen += len(names)
    return sim


def run_in_pieces(plan, path):
    """Run on two threads and into a file, in other pieces and with other searches, and resume twice. Return the end."""
    rng = plan.rng("pieces")
    sim = plan.start(threads=2, output=path)
    record(sim, plan)
    sim.run(0, progress=False)
    restarts = rng.sample(range(1, STEPS), 2)
    for stop in sorted({*(step for step, _ in plan.operations), *restarts, rng.randrange(STEPS), STEPS} - {0}):
        sim._engine.search = rng.choice(["direct", "list", None])
        apply_operations(sim, plan)
        run_to(sim, stop)
        if stop in restarts:
            sim.run(0, progress=False)  # for a checkpoint, even if an error ended the run
            sim = pl.Simulation.resume(path, callables=plan.callables, threads=rng.choice([1, 2]))
    return sim


def assert_forces_are_those_of_a_fresh_copy(plan, sim):
    """Assert that earlier bonds, types and neighbor lists have left no stale state that affects the forces."""
    if sim.barostat is None:
        fresh = pl.Simulation(sim.model, sim.dt, seed=0)
        fresh.place_from(sim.state)
        found, expected = sim.state, fresh.state
        rows = ~(found.on_surface & ("left" in plan.membranes))  # a membrane that touches theirs may push either way
        np.testing.assert_allclose(found.forces[rows], expected.forces[rows], rtol=1e-5, atol=1e-5)
        np.testing.assert_allclose(found.torques[rows], expected.torques[rows], rtol=1e-5, atol=1e-5)


def check_all(plan):
    sim = run_with_checks(plan)
    assert not any("traced" in cause for cause in sim.refusals)
    for name, series in sim.results.items():
        assert name in ("rdf", "reaction_events") or np.isfinite(series).all(), name
    assert np.isfinite(sim.results["reaction_events"].position).all()
    assert_forces_are_those_of_a_fresh_copy(plan, sim)
    with tempfile.TemporaryDirectory() as folder:
        twin = run_in_pieces(plan, Path(folder) / "run.h5")
        assert_same_frame(twin.state, sim.state)
        assert_same_results(twin.results, sim.results)
    return sim


@settings(max_examples=EXAMPLES, phases=[Phase.generate])  # shrinking takes minutes; leave out features instead
@given(st.tuples(*[st.booleans()] * len(OPTIONAL)), st.integers(0, 2**32))
def test_any_combination_works_or_is_refused(chosen, seed):
    features = set(itertools.compress(OPTIONAL, chosen))
    note(f"Plan({features}, {seed})")
    plan = Plan(features, seed)
    note(plan)
    try:
        check_all(plan)
    except pl.ModelError as error:
        assume("Tag the sides" not in str(error))  # refused by name, once it is known where the molecules are
        raise


def test_the_invariants_detect_a_lost_molecule_and_a_leak():
    plan = Plan({"membranes"}, 1)
    sim = plan.start()
    before, strayed = sim.state, sim.state
    row = np.flatnonzero(~before.on_surface)[0]
    strayed._data.compartment[row] = not before._data.compartment[row]
    sim.remove(before.ids[row])
    with pytest.raises(AssertionError):
        assert_frame_is_valid(plan, strayed)
    with pytest.raises(AssertionError):
        assert_nothing_leaked(before, strayed, [])
    with pytest.raises(AssertionError):
        assert_conserved(plan, before, sim.state, {})
