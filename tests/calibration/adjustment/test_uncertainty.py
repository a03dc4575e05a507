"""The budget and priors, against generalised least squares written out by hand."""

from dataclasses import fields, replace

import numpy as np
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from benchmarks.coverage import coverage
from calibration import Budget, Conditions, Prior, calibrate_baseline, calibrate_rail
from calibration.adjustment.significance import effective_dof
from tests.calibration.surveys import ALL_LINES, CERTIFIED, NAMES, POSITIONS, codes, refusal, survey
from tests.support import EXAMPLES, example

NOTHING = Budget(**{field.name: 0 for field in fields(Budget)})
TRUE_M = np.array([POSITIONS[b] - POSITIONS[a] for a, b in ALL_LINES])
STRAIGHT = {**CERTIFIED, "terms": "zero,scale", "outliers": "none"}


def generalised(design, observed, covariance):
    weight = np.linalg.inv(covariance)
    cofactor = np.linalg.inv(design.T @ weight @ design)
    values = cofactor @ design.T @ weight @ observed
    residuals = design @ values - observed
    return values, cofactor, residuals @ weight @ residuals


@settings(max_examples=30)
@given(st.lists(st.floats(0.05, 2), min_size=8, max_size=8), st.sampled_from([0.01, 5]))
def test_the_budget_is_the_full_covariance(figures, noise_mm):
    centring, height, bias, pressure, humidity, path, scale, pillar = figures
    start, end, measured = survey(np.ones_like, noise_mm)
    result = calibrate_baseline(
        start,
        end,
        measured,
        **STRAIGHT,
        budget=Budget(centring, height, bias, pressure, humidity, path, scale),
        conditions=Conditions(0.9, -0.3, 0.01, grade=0.1),
        pillar_sigma_mm=pillar * np.arange(7),
        resolution_mm=0.1,
    )
    km, test = measured / 1e3, result.budget_test
    ends = np.array([np.eye(7)[b] - np.eye(7)[a] for a, b in ALL_LINES]) * pillar * np.arange(7)
    own = 0.1**2 / 12 + 2 * centring**2 + 2 * (0.1 * height) ** 2 + (0.9 * path * km) ** 2
    common = (0.9 * bias) ** 2 + (0.3 * pressure) ** 2 + (0.01 * humidity) ** 2
    covariance = np.diag(own) + common * np.outer(km, km) + ends @ ends.T
    covariance += scale**2 * np.outer(TRUE_M, TRUE_M) / 1e6
    equations = np.column_stack([km**0, km]), (TRUE_M - measured) * 1e3
    assert test.statistic == approx(generalised(*equations, covariance)[2])
    assert test.critical == approx(30.144, abs=0.001)
    values, cofactor, squares = generalised(*equations, covariance + test.added_mm**2 * np.eye(21))
    assert squares == approx(min(test.statistic, 19))
    assert result.correction.values == approx(values, abs=1e-6)
    assert result.correction.covariance == approx(cofactor)
    assert result.correction.at(500).sigma ** 2 == approx([1, 0.5] @ cofactor @ [1, 0.5])


def test_a_thermometers_bias_goes_whole_into_the_scale_however_often_one_measures():
    for lines in (ALL_LINES, ALL_LINES * 6):
        budget = replace(NOTHING, temperature_c=0.4, centring_mm=0.3)
        result = calibrate_baseline(*survey(np.ones_like, lines=lines), **STRAIGHT, budget=budget)
        assert result.correction.contributions(np.array([0, 1]))["thermometer"] == approx(0.4)
        assert result.correction.contributions(np.array([1, 0]))["thermometer"] < 1e-6


def test_a_whole_budget_agrees_with_gtc():
    """GTC, the GUM library, carries each physical error through a weighted straight line."""
    import GTC

    start, end, measured = survey(lambda d: 1 + 2 * d / 1e3, 0.25, repeats=5)
    budget, grade = Budget(0.2, 0.5, 0.2, 0.3, 3, 0.5, 0.3), 0.05
    result = calibrate_baseline(
        start,
        end,
        measured,
        **STRAIGHT,
        budget=budget,
        conditions=Conditions(0.95, -0.28, 0.007, grade),
        pillar_sigma_mm=0.15,
    )
    assert result.budget_test.added_mm == 0

    sets = measured.reshape(21, 5)
    pooled_mm = 1e3 * np.sqrt(sets.var(axis=1, ddof=1).mean())
    repeats = GTC.multiple_ureal([0] * 21, [pooled_mm / 5**0.5] * 21, 84)  # one shared estimate
    thermometer, barometer, hygrometer, scale = (GTC.ureal(0, u) for u in (0.2, 0.3, 3, 0.3))
    pillars = [GTC.ureal(1e3 * at, 0.15) for at in POSITIONS]
    misclosures = []
    for (a, b), mean_m, repeat in zip(ALL_LINES, sets.mean(axis=1), repeats, strict=True):
        ppm = 0.95 * (thermometer + GTC.ureal(0, 0.5)) - 0.28 * barometer + 0.007 * hygrometer
        ends = sum(GTC.ureal(0, 0.2) + grade * GTC.ureal(0, 0.5) for _ in range(2))
        known = (pillars[b] - pillars[a]) * (1 + scale / 1e6)
        misclosures.append(known - (1e3 * mean_m * (1 + ppm / 1e6) + repeat + ends))
    weight = np.linalg.inv([[GTC.get_covariance(x, y) for x in misclosures] for y in misclosures])
    design = np.column_stack([np.ones(21), sets.mean(axis=1) / 1e3])
    zero, slope = (
        sum(float(factor) * one for factor, one in zip(row, misclosures, strict=True))
        for row in np.linalg.solve(design.T @ weight @ design, design.T @ weight)
    )

    ours = result.zero_offset_mm, result.scale_ppm, result.correction.at(500)
    for found, peer in zip(ours, (zero, slope, zero + 0.5 * slope), strict=True):
        assert (found.value, found.sigma) == approx((peer.x, peer.u), rel=1e-5)
        assert found.dof == approx(min(peer.df, 10_000), rel=1e-3)
        assert found.u95 == approx(GTC.reporting.k_factor(peer.df) * peer.u, rel=1e-3)
    shares = result.correction.contributions_at(500)
    for name, error in (("thermometer", thermometer), ("baseline scale", scale)):
        assert shares[name] == approx(GTC.component(zero + 0.5 * slope, error), rel=1e-4)


def test_welch_satterthwaite_as_in_the_gums_end_gauge():
    """JCGM 100:2008, H.1.6, which rounds the result down to 16."""
    parts = [(25**2, 18), (9.7**2, 25.6), (2.9**2, 50), (16.6**2, 2)]
    assert effective_dof(parts) == approx(16.7, abs=0.1)


def test_an_old_instrument_is_noisy_and_not_full_of_blunders():
    result = calibrate_baseline(*example("ankara"))
    assert len(result.rejected) == 1
    *budget, choice = result.correction.parts
    assert choice.source == "choice of model"  # the rejection is a narrow one
    zero = replace(result.correction, parts=tuple(budget)).term(0, 0.05)
    assert zero.sigma == approx(1.651, abs=0.01)
    assert zero.dof == approx(23, abs=1)
    assert "budget-widened" in codes(result)


def test_a_wide_budget_does_not_hide_a_poor_instrument():
    lines = survey(np.ones_like, 3)
    wide = calibrate_baseline(*lines, **STRAIGHT, budget=Budget(centring_mm=30), pillar_sigma_mm=20)
    peer = scipy.stats.linregress(lines[2], (TRUE_M - lines[2]) * 1e3)
    assert wide.s0_mm == approx(peer.stderr * lines[2].std() * 21**0.5)
    assert "budget-too-wide" in codes(wide)


def test_weights_from_repeats_agree_with_numpy():
    start, end, measured = survey(np.ones_like, 1, repeats=4)
    mean, spread = measured.reshape(21, 4).mean(axis=1), measured.reshape(21, 4).std(axis=1, ddof=1)
    values, covariance = np.polyfit(mean / 1e3, (TRUE_M - mean) * 1e3, 1, w=1 / spread, cov=True)
    result = calibrate_baseline(start, end, measured, **STRAIGHT, weights="repeats")
    assert result.correction.values == approx(values[::-1])
    assert result.scale_ppm.sigma == approx(covariance[0, 0] ** 0.5)
    assert refusal(*example("ankara"), weights="repeats") == "no-repeats"


def test_the_floor_raises_u95_and_nothing_else():
    lines = survey(np.ones_like)
    free = calibrate_baseline(*lines, **STRAIGHT)
    floored = calibrate_baseline(*lines, **STRAIGHT, floor_mm=0.8, floor_ppm=2)
    assert floored.zero_offset_mm == replace(free.zero_offset_mm, u95=0.8)
    assert (floored.scale_ppm.u95, floored.correction.at(500).u95) == approx((2, 1.8))


def test_a_prior_and_the_survey_combine_as_a_weighted_mean():
    lines = survey(lambda d: 1 + 2 * d / 1e3, 0.1)
    alone = calibrate_baseline(*lines, **STRAIGHT).scale_ppm
    both = calibrate_baseline(*lines, **STRAIGHT, priors=[Prior.of("scale", 2.5, 0.4)])
    weights = np.array([alone.sigma, 0.4]) ** -2
    assert both.scale_ppm.value == approx(np.average([alone.value, 2.5], weights=weights))
    assert both.scale_ppm.sigma == approx(weights.sum() ** -0.5)
    assert "prior-disagrees" not in codes(both)


@pytest.mark.parametrize("weights", ["budget", "equal"])
def test_a_frequency_measurement_gives_an_unknown_baseline_its_scale(weights):
    lines, prior = survey(lambda d: 1 + 20 * d / 1e3, 0.05), Prior.of("scale", 20, 0.3)
    result = calibrate_baseline(*lines, terms="zero,scale", priors=[prior], weights=weights)
    assert (result.scale_ppm.value, result.scale_ppm.sigma) == approx((20, 0.3), abs=1e-4)
    assert [one.distance_m for one in result.sections] == approx(np.diff(POSITIONS), abs=1e-4)
    assert result.dof == 14


@pytest.mark.parametrize("sigma", [0, 0.05])
@pytest.mark.parametrize("weights", ["budget", "equal"])
def test_a_prior_with_the_wrong_sign_is_called_out(weights, sigma):
    def warned(value):
        priors = [Prior.of("zero", value, sigma)]
        result = calibrate_baseline(
            *survey(np.ones_like), **STRAIGHT, priors=priors, weights=weights
        )
        return "prior-disagrees" in codes(result)

    assert (warned(1), warned(-1)) == (False, True)


def test_the_rails_cyclic_error_moves_the_baselines_zero_offset_as_deniz_found():
    """His 4.20 and 4.24: 1.1 mm on baseline I, of which the rail explains 0.7 mm."""
    known, measured = np.loadtxt(EXAMPLES / "rail-di3.csv", delimiter=",", skiprows=1).T
    options = {"unit_length_m": 10, "weights": "equal"}
    rail = calibrate_rail(known, measured, **options)
    assert rail.terms == ["zero", "cyclic1"]
    assert (rail.zero_offset_mm.value, rail.cyclic[0].amplitude_mm) == approx(
        (-0.74, 2.05), abs=0.01
    )
    cos, sin = rail.cyclic[0].cos_mm, rail.cyclic[0].sin_mm
    held, loose = (
        calibrate_baseline(
            *example("istanbul-1-di3"),
            priors=[Prior.of("cyclic1", [cos.value, sin.value], sigma)],
            **options,
        ).zero_offset_mm
        for sigma in (0, 0.2)
    )
    assert held.value == approx(1.1 - 0.7, abs=0.05)
    assert loose.sigma == approx(np.hypot(held.sigma, 0.2), abs=0.01)


def test_a_rails_zero_goes_whole_into_the_zero_offset():
    known = np.arange(10, 12, 0.1)
    result = calibrate_rail(known, known - 0.002, budget=replace(NOTHING, rail_zero_mm=0.5))
    assert (result.zero_offset_mm.value, result.zero_offset_mm.sigma) == approx((2, 0.5), abs=0.07)


def test_priors_that_make_no_sense_are_refused():
    twice = [Prior.of("zero", 1), Prior.of("zero", 2, 1)]
    assert refusal(*survey(np.ones_like), pillars=NAMES, priors=twice) == "bad-prior"
    with pytest.raises(ValueError, match="cosine and a sine"):
        Prior.of("cyclic1", 1.0)


def test_the_stated_95_percent_is_true():
    found = coverage(100, ["budget", "equal"])
    assert all(found["budget"] > 90)  # 100 campaigns scatter by 2.2 %
    assert found["budget"].mean() < 99
    assert found["equal"][2] < 85
