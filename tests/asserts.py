"""Comparisons with theory that allow four standard errors."""

import numpy as np


def assert_binomial(count, trials, chance):
    miss = abs(count - trials * chance)
    assert miss == 0 or miss < 4 * np.sqrt(trials * chance * (1 - chance)), f"{count}/{trials}, not {chance}"


def assert_poisson(count, expected):
    assert abs(count - expected) < 4 * np.sqrt(expected), f"{count}, not {expected}"


def assert_mean(samples, expected):
    """For independent samples along the first axis."""
    mean, error = np.mean(samples, axis=0), np.std(samples, axis=0) / np.sqrt(len(samples))
    assert np.all(np.abs(mean - expected) <= 4 * error), f"{mean} ± {error}, not {expected}"
