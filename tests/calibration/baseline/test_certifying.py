"""Certified distances, offsets and movement, against planted truths and plain GLS."""

from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from calibration import Budget, CalibrationError, Prior, calibrate_baseline
from calibration.baseline.movement import find_movement
from calibration.baseline.offsets import find_offsets, middle_direction_deg
from calibration.instrument.pillar_covariance import sigma_and_correlation
from calibration.lines import number_pillars

POSITION = np.array([0, 21.9176, 78.6811, 186.9988, 352.3759, 474.3943, 540.0097])
START, END = np.array(list(combinations(range(7), 2))).T
TRUE = POSITION[END] - POSITION[START]
PLAIN = {"pillars": range(7), "budget": Budget(0, 0, 0, 0, 0, 0), "sigma_mm": 0.5}


def surveyed(*priors):
    """Calibrate on noiseless readings that need a correction of 2 mm and 3 ppm."""
    measured = (TRUE - 0.002) / (1 + 3e-6)
    return calibrate_baseline(START, END, measured, terms="zero", priors=priors, **PLAIN)


def test_the_covariance_is_that_of_least_squares_and_the_scale_comes_apart():
    found = surveyed(Prior.of("scale", 3, 0.8))
    assert found.position_m == approx(POSITION, abs=1e-7)
    design = np.column_stack([(np.eye(7)[END] - np.eye(7)[START])[:, 1:], np.ones(21)])
    expected = 0.25 * np.linalg.inv(design.T @ design)[:6, :6]
    covariance, scale_ppm = found.split_covariance()
    assert (covariance[1:, 1:], scale_ppm) == (approx(expected, rel=1e-4), approx(0.8))
    assert found.between(0, 6).sigma ** 2 == approx(expected[5, 5] + (0.8 * 0.54) ** 2, rel=1e-3)


def test_a_scale_that_is_correlated_with_the_zero_offset_loses_nothing():
    found = surveyed(Prior("zero,scale", (2, 3), ((0.25, -0.95), (-0.95, 4.0))))
    covariance, scale_ppm = found.split_covariance()
    assert np.linalg.eigvalsh(covariance).min() > -1e-9
    assert covariance[6, 6] + (scale_ppm * 0.5400097) ** 2 == approx(found.between(0, 6).sigma ** 2)


def test_a_calibration_on_correlated_pillars_is_generalised_least_squares():
    import statsmodels.api as sm

    covariance, _ = surveyed(Prior.of("scale", 3, 0.8)).split_covariance()
    sigma, correlation = sigma_and_correlation(covariance)
    measured = TRUE + np.random.default_rng(1).normal(0, 0.3e-3, 21)
    known = {"certified_m": POSITION, "pillar_sigma_mm": sigma, "terms": "zero,scale", **PLAIN}
    found = calibrate_baseline(START, END, measured, pillar_correlation=correlation, **known)
    ends, design = np.eye(7)[END] - np.eye(7)[START], sm.add_constant(measured / 1e3)
    full = 0.25 * np.eye(21) + ends @ covariance @ ends.T
    peer = sm.GLS((TRUE - measured) * 1e3, design, sigma=full).fit()
    assert found.correction.values == approx(peer.params)
    assert found.correction.covariance == approx(peer.normalized_cov_params)
    with pytest.raises(CalibrationError, match="no correlation"):
        calibrate_baseline(START, END, measured, pillar_correlation=2 * np.eye(7) - 1, **known)


def directions(pairs, offset_m, random):
    """Return the lines and their true directions, with a random orientation at each pillar."""
    start, end = np.array(pairs).T
    azimuth = np.degrees(
        np.arctan2(offset_m[end] - offset_m[start], POSITION[end] - POSITION[start])
    )
    return number_pillars(start, end, range(7)), (azimuth + random.uniform(0, 360, 7)[start]) % 360


@settings(max_examples=20)
@given(st.lists(st.floats(-3, 3), min_size=5, max_size=5), st.sampled_from([6, 12, 42]))
def test_offsets_come_back_whatever_the_orientations(inner, sets):
    planted, pairs = np.array([0, *inner, 0]), list(permutations(range(7), 2))[:sets]
    found = find_offsets(*directions(pairs, planted, np.random.default_rng(1)), POSITION, 0.2, 0.05)
    assert found.offset_m == approx(planted, abs=1e-6)
    assert (found.dof, found.rejected) == (sets - sets // 6 - 5, ())


def test_a_wrong_direction_is_left_out_and_north_is_no_edge():
    planted = np.array([0, 0.03, -0.05, 0.08, 0.05, -0.02, 0])
    lines, seen = directions(list(permutations(range(7), 2)), planted, np.random.default_rng(1))
    seen[9] += 0.05
    found = find_offsets(lines, seen, POSITION, 0.2, 0.05)
    assert (found.offset_m, found.rejected) == (approx(planted, abs=1e-6), (9,))
    assert middle_direction_deg(np.array([359.999, 0.001, np.nan, 180.003])) % 360 == approx(0.001)


@settings(max_examples=60)
@given(
    st.dictionaries(st.integers(0, 6), st.sampled_from([-7, -3, 3, 40]), max_size=2),
    st.floats(-50, 50),
)
def test_moved_pillars_are_named_under_any_datum_and_scale(moves, ppm):
    change = np.array([moves.get(i, 0.0) for i in range(7)])
    change += ppm * POSITION / 1e3 - change[0] + 1234
    root = 0.2 * (np.eye(7) - np.eye(7)[0])  # against the first pillar
    found = find_movement(POSITION, change, root, 1e4, 0.05)
    assert {i: s.mm.value for i, s in enumerate(found.shifts) if s.moved} == approx(moves)
    assert found.slope_ppm.value == approx(ppm, abs=1e-6)
    assert found.rest.passed


def test_a_movement_of_the_stated_size_is_noticed_four_times_in_five_and_none_rarely():
    random, root = np.random.default_rng(3), 0.2 * np.tri(7, k=-1)
    least = find_movement(POSITION, np.zeros(7), root, 1e4, 0.05).shifts[3].detectable_mm

    def named(size):
        change = root @ random.normal(size=7) + size * np.eye(7)[3]
        return [s.moved for s in find_movement(POSITION, change, root, 1e4, 0.05).shifts]

    assert np.mean([any(named(0)) for _ in range(200)]) == approx(0.05, abs=0.035)
    assert np.mean([any(named(least)) for _ in range(200)]) == approx(0.8, abs=0.08)
