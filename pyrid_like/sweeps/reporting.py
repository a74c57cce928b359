"""Telling the caller what went wrong in the workers."""

import warnings
from collections import defaultdict

from pyrid_like.errors import AccuracyWarning, SimulationError, counted
from pyrid_like.sweeps.grid import Run
from pyrid_like.sweeps.jobs import Outcome

_MOST_LISTED = 5


def report(runs: list[Run], outcomes: list[Outcome]) -> None:
    """Warn of failures, repeat each of the runs' warnings once, and raise an error if no run has finished."""
    pairs = list(zip(runs, outcomes, strict=True))
    failed = [(run, outcome) for run, outcome in pairs if outcome.error]
    if len(failed) == len(runs):
        run, outcome = failed[0]
        error = SimulationError(f"sweep: no run has finished. The one with {run.title} gave {outcome.error}")
        error.add_note(f"\nIn its worker:\n{outcome.traceback}")
        raise error
    if failed:
        listed = "".join(f"\n  {run.title}: {outcome.error}" for run, outcome in failed[:_MOST_LISTED])
        _warn(f"{len(failed):,} of {len(runs):,} runs failed, and their values are NaN. See .failures.{listed}")
    affected = defaultdict(list)
    for run, outcome in pairs:
        for warning in outcome.warnings:
            affected[warning].append(run)
    for (category, message), those in affected.items():
        where = f"in {counted(len(those), 'run')}, such as {those[0].title}" if those[1:] else f"in {those[0].title}"
        _warn(f"{where}: {message}", AccuracyWarning if category == AccuracyWarning.__name__ else UserWarning)
    seeds = [outcome.results.seed for outcome in outcomes if outcome.results is not None]
    if len(set(seeds)) < len(seeds):
        _warn(
            "some runs used the same seed, so they are not independent. Pass seed= to the Simulation.", AccuracyWarning
        )


def _warn(message: str, category: type[Warning] = UserWarning) -> None:
    warnings.warn(f"sweep: {message}", category, stacklevel=4)
