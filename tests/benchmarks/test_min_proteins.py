"""The workload `min`, the reference that it is checked against, and the period in validation case M8."""

import dataclasses
import math

import numpy as np
import pytest

from benchmarks import measuring, ours, systems
from examples.validation import m08_min_oscillation


def test_adsorption_in_the_rate_equations_empties_the_volume_at_its_constant_times_area_over_volume():
    system = systems.min_proteins(released=True)
    found = systems.mass_action(dataclasses.replace(system, reactions=system.reactions[:1]), 5e9)
    left = math.exp(-0.025 * 4 * math.pi / (11 / 12 * math.pi) * 5)  # in µm and s
    assert found["D"] == pytest.approx((4000 * left, math.sqrt(4000 * left * (1 - left))), rel=1e-3)


def test_released_min_proteins_follow_their_rate_equations():
    expected = systems.mass_action(systems.min_proteins(released=True), 1e9)
    for name, (count, error) in ours.probe("min_proteins", {"released": True}, steps=500).items():
        assert abs(count - expected[name][0]) < 4 * error, name


def test_molecules_beyond_a_capsule_count_as_escaped():
    class Still:
        def advance(self, steps):
            pass

        def snapshot(self):
            inside, outside = [(0, 0, 2000), (500, 0, -1500)], [(0, 0, -2001), (501, 0, 0), (400, 0, 1900)]
            return measuring.Snapshot(np.arange(5), np.full(5, "E"), np.array(inside + outside, dtype=float))

    system = dataclasses.replace(systems.min_proteins(inert=True), species=(systems.Species("E", 5, 0, 0),))
    assert measuring.observed(system, Still(), steps=1)["escaped or lost"] == (3, 0)


def test_the_period_ignores_noise_around_zero_and_needs_an_oscillation():
    times = np.arange(0, 200, 0.5)
    noise = np.random.default_rng(1).normal(0, 60, times.shape)
    assert m08_min_oscillation.period(times, 700 * np.sin(2 * np.pi * times / 30) + noise) == pytest.approx(30, abs=0.5)
    assert math.isnan(m08_min_oscillation.period(times, noise))
