"""Deniz's analysis of precision, and the tests of ISO 17123-4."""

from dataclasses import astuple, replace

import numpy as np
import pytest
import scipy
from pytest import approx

from calibration import calibrate_baseline
from calibration.adjustment.significance import estimate
from calibration.instrument import iso
from calibration.instrument.conformity import conformity
from calibration.instrument.precision import Pointing, bartlett, cochran, effort
from tests.calibration.surveys import ALL_LINES, CERTIFIED, POSITIONS, survey
from tests.support import example

PLAIN = {**CERTIFIED, "outliers": "none"}


def test_inner_and_outer_precision_and_bartletts_test():
    start, end, measured = survey(lambda d: 2 + 0 * d, 0.8, repeats=5)
    true = np.array([POSITIONS[b] - POSITIONS[a] for a, b in ALL_LINES])
    errors = (measured.reshape(21, 5) - true[:, None]) * 1e3
    found = calibrate_baseline(start, end, measured, **PLAIN).precision
    inner, outer = errors.var(axis=1, ddof=1).mean(), np.mean(errors**2)
    assert (found.inner_mm**2, found.outer_mm**2) == approx((inner, outer))
    assert (found.outer_test.statistic, found.outer_test.dof) == (approx(outer / inner), (105, 84))
    assert found.corrected_mm == approx(0.8, abs=0.1)
    assert found.bartlett.statistic == approx(scipy.stats.bartlett(*errors).statistic)
    assert found.bartlett.critical == approx(31.40, abs=0.02)  # Deniz, table 4.12


def test_bartletts_test_on_the_spreads_of_deniz():
    """Table 4.8, printed to 0.1 mm; from the unrounded ones he has 29.08, and finds them alike."""
    tenths = [13, 10, 12, 18, 21, 17, 14, 16, 20, 13, 12, 17, 7, 14, 15, 8, 7, 13, 11, 11, 14]
    spread = np.array([*tenths, 0]) / 10
    found = bartlett(spread, np.full(22, 9), 0.05)
    assert (found.statistic, found.dof, found.passed) == (approx(29.08, abs=1.5), 20, True)


def test_cochrans_test_as_akcin_and_azar_print_it():
    found = cochran(np.sqrt([16.887, 11.867]), np.array([7, 7]), 0.05)
    assert (found.statistic, found.critical) == approx((0.587, 0.8332), abs=5e-4)


def test_reading_error_is_told_from_pointing_error():
    start, end, measured = survey(np.ones_like, 0.9, repeats=24)
    measured += np.repeat(np.random.default_rng(5).normal(0, 1.3e-3, 21 * 8), 3)
    labels = np.arange(measured.size) // 3 % 8
    found = calibrate_baseline(start, end, measured, pointings=labels, **PLAIN).precision.pointing
    shots = measured.reshape(21, 8, 3) * 1e3
    reading = shots.var(axis=2, ddof=1).mean()
    pointing = shots.mean(axis=2).var(axis=1, ddof=1).mean() - reading / 3
    assert (found.reading_mm**2, found.pointing_mm**2) == approx((reading, pointing))
    assert (found.f_test.significant, found.f_test.dof) == (True, (147, 336))


@pytest.mark.parametrize("baseline", [CERTIFIED, {}])
def test_a_zero_offset_that_depends_on_distance(baseline):
    def curvature(planted):
        lines = survey(lambda d: 1 + planted * (d / 1e3) ** 2, 0.1)
        return calibrate_baseline(
            *lines, **baseline, outliers="none"
        ).precision.curvature_mm_per_km2

    assert (curvature(20).value, curvature(20).significant) == (approx(20, abs=2), True)
    assert not curvature(0).significant


@pytest.mark.parametrize(("mm", "ppm"), [(1, 0), (0.5, 4)])
def test_the_instruments_mm_and_ppm(mm, ppm):
    start, end, measured = survey(np.ones_like, 0, lines=ALL_LINES * 10)
    noises = np.random.default_rng(2).normal(0, mm + ppm * measured / 1e3, (9, measured.size)) / 1e3
    found = [
        astuple(calibrate_baseline(start, end, measured + noise, **PLAIN).precision.accuracy)
        for noise in noises
    ]
    assert list(np.median(found, axis=0)) == [approx(mm, abs=0.15), approx(ppm, abs=0.6), ppm > 0]


def test_how_many_pointings_and_set_ups():
    """With the DI3's 0.9 and 1.3 mm, one pointing has a variance of 2.5; a set-up adds 0.25."""
    some = calibrate_baseline(*survey(np.ones_like), **PLAIN).precision
    precision = replace(some, set_up_mm=0.5, pointing=Pointing(0.9, 1.3, None))
    correction = replace(estimate(0, 0.3, 10, 0.05), u95=0.6)
    plans = [effort(precision, correction, 500, wanted) for wanted in (2, 1.25, 0.5)]
    # (4 - 0.36) / 4 = 0.91 >= 0.25 + 2.5 / 4; and 0.30 >= (0.25 + 2.5 / 8) / 2
    assert [(one.set_ups, one.pointings) for one in plans] == [(1, 4), (2, 8), (None, None)]


def test_the_full_procedure_on_the_survey_of_deniz():
    """His table 4.13, I-2. For these 21 lines the sigma of K is s / √5, whatever else is fitted."""
    found = iso.evaluate(calibrate_baseline(*example("istanbul-1-di3")))
    assert (found.full_procedure, found.dof) == (True, 14)
    assert (found.zero_offset_mm, found.s_mm) == approx((1.1, 1.0), abs=0.03)
    assert found.zero_sigma_mm == approx(found.s_mm / 5**0.5)
    assert iso.question_a(found.s_mm, 14, 1, 0.05).critical == approx(1.30, abs=0.005)
    assert iso.question_b(found, found, 0.05).critical == approx(2.98, abs=0.005)
    assert not iso.question_b(found, replace(found, s_mm=0.5), 0.05).passed
    assert iso.question_c(found, 0, 0.05).critical == approx(2.145 * 0.440, abs=0.002)
    assert [iso.question_c(found, k, 0.05).passed for k in (0, 1)] == [False, True]
    assert not iso.evaluate(calibrate_baseline(*example("ankara"))).full_procedure


def test_the_standards_figures_do_not_depend_on_the_certified_distances():
    lines = survey(lambda d: 2 + d / 100 + np.sin(0.2 * np.pi * d))
    certified = iso.evaluate(calibrate_baseline(*lines, **PLAIN, unit_length_m=10))
    plain = calibrate_baseline(*lines, weights="equal", outliers="none")
    assert certified.zero_offset_mm == approx(plain.zero_offset_mm.value)
    assert certified.s_mm == approx(plain.s0_mm)


def test_a_change_between_two_calibrations():
    found = iso.change(estimate(1.0, 0.3, 14, 0.05), estimate(2.1, 0.4, 14, 0.05), 0.05)
    assert (found.t, found.t_critical, found.significant) == (
        approx(2.2),
        approx(2.048, abs=1e-3),
        True,
    )


def test_a_limit_is_judged_with_the_uncertainty_and_at_the_worst_phase():
    lines = survey(lambda d: 2 + np.sin(0.2 * np.pi * d), 0.01)
    result = calibrate_baseline(*lines, **CERTIFIED, unit_length_m=10)
    outcomes = [conformity(result, mm, 0, "error").outcome for mm in (2.5, 3.1, 4)]
    assert outcomes == ["fail", "undecided", "pass"]
    assert [conformity(result, mm, 0, "uncertainty").outcome for mm in (0.1, 1)] == ["fail", "pass"]
