"""Synthetic surveys with a planted truth."""

from itertools import combinations

import numpy as np
import pytest

from calibration import CalibrationError, calibrate_baseline

POSITIONS = np.array([0, 60.833, 162.777, 305.833, 428.333, 509.722, 550.0])  # Schwendener, U = 10
NAMES = list("ABCDEFG")
CERTIFIED = {"pillars": NAMES, "certified_m": POSITIONS}
ALL_LINES = list(combinations(range(7), 2))


def survey(correction_mm, noise_mm=0.3, seed=0, lines=ALL_LINES, repeats=1):
    """Distances to which `correction_mm(d)` must be added."""
    start, end = np.repeat(lines, repeats, axis=0).T
    true = measured = abs(POSITIONS[end] - POSITIONS[start])
    for _ in range(12):
        measured = true - correction_mm(measured) / 1e3
    noise = np.random.default_rng(seed).normal(0, noise_mm, start.size)
    return np.array(NAMES)[start], np.array(NAMES)[end], measured + noise / 1e3


def refusal(*arguments, **options):
    with pytest.raises(CalibrationError) as caught:
        calibrate_baseline(*arguments, **options)
    return caught.value.code


def codes(result):
    return [warning.code for warning in result.warnings]


def rejected(result):
    return sorted(f"{one.from_pillar}>{one.to_pillar}" for one in result.rejected)
