from itertools import combinations

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from benchmarks.blunders import Setting, success
from calibration import calibrate_baseline
from calibration.instrument.baseline_model import adjust_baseline
from tests.calibration.surveys import (
    ALL_LINES,
    CERTIFIED,
    NAMES,
    POSITIONS,
    codes,
    refusal,
    rejected,
    survey,
)
from tests.support import example


def test_ankara_as_yanicoglu_prints_it():
    plain = calibrate_baseline(*example("ankara"), terms="none", weights="equal", outliers="none")
    assert (plain.s0_mm, plain.dof) == (approx(5.813, abs=0.001), 25)
    result = calibrate_baseline(*example("ankara"), terms="zero", weights="equal")
    assert result.zero_offset_mm.value == approx(-2.551, abs=0.001)
    assert not result.zero_offset_mm.significant
    assert rejected(result) == ["0+000>0+040"]
    sections = [39.74169, 59.75238, 398.85478, 200.06545, 300.45994]
    assert [one.distance_m for one in result.sections] == approx(sections, abs=1e-5)


@pytest.mark.parametrize(("test", "statistic"), [("baarda", 4.099), ("pope", 3.526)])
def test_the_statistics_of_yanicoglus_blunder(test, statistic):
    result = calibrate_baseline(
        *example("ankara"), terms="none", weights="equal", outliers=test, sigma_mm=5
    )
    assert result.rejected[0].rejection.statistic == approx(statistic, abs=0.002)


def test_istanbul_as_deniz_prints_it_with_the_other_sign():
    result = calibrate_baseline(
        *example("istanbul-2-autoranger"), terms="zero,cyclic1", unit_length_m=10, outliers="none"
    )
    found = result.zero_offset_mm, result.cyclic[0].cos_mm, result.cyclic[0].sin_mm
    assert [one.value for one in found] == approx([-5.0, 2.2, 1.1], abs=0.06)
    assert result.zero_offset_mm.sigma == approx(1.7, abs=0.05)


def test_two_misprints_are_found():
    assert rejected(calibrate_baseline(*example("istanbul-1-autoranger"))) == ["1>6", "5>6"]


def test_offset_scale_and_their_tests_agree_with_scipy():
    start, end, measured = survey(lambda d: 0.3 + d / 1e3, noise_mm=0.5)
    true = np.array([POSITIONS[b] - POSITIONS[a] for a, b in ALL_LINES])
    peer = scipy.stats.linregress(measured / 1e3, (true - measured) * 1e3)
    result = calibrate_baseline(
        start, end, measured, **CERTIFIED, weights="equal", outliers="none", alpha=0.01
    )
    zero, scale = result.zero_offset_mm, result.scale_ppm
    assert (zero.value, zero.sigma) == approx((peer.intercept, peer.intercept_stderr))
    assert (scale.value, scale.sigma) == approx((peer.slope, peer.stderr))
    assert scale.u95 == approx(2.093 * peer.stderr, rel=1e-4)
    assert scale.significant == (peer.pvalue < 0.01)
    assert (scale.t_critical, result.f_test.critical) == approx((2.861, 5.926), abs=0.001)
    explained = np.sum(((true - measured) * 1e3) ** 2) - 19 * result.s0_mm**2
    assert result.f_test.statistic == approx(explained / 2 / result.s0_mm**2)


@given(st.lists(st.floats(-20, 20), min_size=6, max_size=6))
def test_planted_terms_come_back_exactly(planted):
    def correction_mm(d):
        psi = 2 * np.pi * d / 10
        return planted @ np.array(
            [d**0, d / 1e3, *(f(k * psi) for k in (1, 2) for f in (np.cos, np.sin))]
        )

    result = calibrate_baseline(
        *survey(correction_mm, 0), **CERTIFIED, unit_length_m=10, terms="zero,scale,cyclic1,cyclic2"
    )
    assert result.zero_offset_mm.value == approx(planted[0], abs=1e-4)
    assert result.correction_mm([33.3, 480.1]) == approx(
        correction_mm(np.array([33.3, 480.1])), abs=1e-4
    )
    assert not result.rejected


@pytest.mark.parametrize("orders", [(), (1,), (2,), (1, 2)])
@pytest.mark.parametrize(
    ("options", "surveys"), [({"weights": "equal", "outliers": "pope"}, 200), ({}, 15)]
)
def test_auto_takes_the_harmonics_that_are_there_despite_a_blunder(
    orders, options, surveys, monkeypatch
):
    # The analysis of precision comes after the choice, and takes a quarter of the time.
    monkeypatch.setattr("calibration.instrument.build_result.analyse_precision", lambda *_: None)
    exactly_right = 0
    for seed in range(surveys):
        start, end, measured = survey(
            lambda d: 2 + sum(3 * np.sin(0.2 * np.pi * k * d) for k in orders), seed=seed
        )
        measured[8] += 0.5
        keywords = {"unit_length_m": 10, **options}
        result = adjust_baseline(start, end, measured, NAMES, POSITIONS, 0, None, keywords)
        found = tuple(one.order for one in result.cyclic)
        assert set(found) >= set(orders)
        assert result.sets[8].rejection
        assert result.sets[8].residual_mm == approx(500, abs=10)
        exactly_right += found == orders and rejected(result) == ["B>E"]
    assert exactly_right >= 0.76 * surveys  # three tests at 5 % each leave 86 % at best


def test_a_large_cyclic_error_on_few_lines_is_not_taken_for_several_blunders():
    lines = list(combinations((0, 1, 3, 5), 2))
    measured = survey(lambda d: 2 + 5 * np.sin(0.2 * np.pi * d + 2), seed=2, lines=lines)
    options = {"unit_length_m": 10, "weights": "equal", "sigma_mm": 0.3}
    result = calibrate_baseline(*measured, **CERTIFIED, **options)
    assert [one.amplitude_mm for one in result.cyclic] == approx([5], abs=1)
    assert result.zero_offset_mm.value == approx(2, abs=1)


def test_the_scale_needs_certified_distances():
    assert refusal(*example("ankara"), terms="zero,scale") == "scale-needs-certified"
    assert calibrate_baseline(*example("ankara")).scale_ppm is None


def test_a_harmonic_needs_spread_phases():
    lines = example("istanbul-1-di3")
    assert refusal(*lines, terms="zero,cyclic1", unit_length_m=10) == "cyclic-not-determinable"
    assert refusal(*lines, terms="cyclic1") == "no-unit-length"
    automatic = calibrate_baseline(*lines, unit_length_m=10)
    assert automatic.cyclic == ()
    assert "cyclic-not-determinable" in codes(automatic)


@pytest.mark.parametrize("test", ["baarda", "pope"])
def test_about_one_clean_survey_in_twenty_loses_a_set(test):
    assert 92.5 < success(Setting(test), 0, 0, 600) < 97.5


@pytest.mark.parametrize("test", ["baarda", "pope"])
def test_a_stray_reading_goes_and_its_set_stays(test):
    start, end, measured = survey(np.ones_like, repeats=5)
    measured[[12, 13, 77]] += [0.004, 1.0, -0.003]
    result = calibrate_baseline(start, end, measured, outliers=test, sigma_mm=0.2)
    assert sorted(one.index for one in result.rejected_readings) == [12, 13, 77]
    assert (result.sets[2].readings, result.rejected) == (3, ())
    assert result.repeatability_mm == approx(0.3, abs=0.05)


def test_rounding_is_no_outlier():
    start, end, measured = survey(np.ones_like, 0, repeats=4)
    measured = np.round(measured, 4)
    measured[3] += 0.0001
    assert calibrate_baseline(start, end, measured).rejected_readings == ()


def test_of_two_readings_neither_is_dropped_by_chance():
    start, end, measured = survey(np.ones_like, repeats=2)
    measured[4] += 0.05
    result = calibrate_baseline(start, end, measured)
    assert (result.rejected_readings, rejected(result)) == ((), ["A>D"])
    assert "readings-disagree" in codes(result)


def test_sets_are_runs_unless_they_are_labelled():
    lines = [*ALL_LINES, (1, 0), (0, 1)]
    assert len(calibrate_baseline(*survey(np.ones_like, lines=lines, repeats=2)).sets) == 23
    labelled = calibrate_baseline(*survey(np.ones_like, lines=lines), sets=["x"] * 23)
    assert (len(labelled.sets), labelled.sets[0].readings) == (22, 2)


def test_a_blunder_that_cannot_be_placed_is_called_ambiguous():
    lines = [*combinations(range(6), 2), (0, 6), (1, 6)]
    start, end, measured = survey(np.zeros_like, lines=lines)
    measured[-1] += 0.02
    result = calibrate_baseline(start, end, measured, pillars=NAMES, terms="none")
    assert {"blunder-ambiguous", "line-unchecked"} <= set(codes(result))


@given(st.permutations(ALL_LINES), st.integers(0, 4), st.sampled_from([0, 1.0, 37.0]))
def test_the_order_is_found_from_shuffled_incomplete_lines_with_a_blunder(lines, missing, blunder):
    start, end, measured = survey(np.ones_like, 0.1, lines=lines[: 21 - missing])
    measured[0] += blunder * (missing < 2)
    expected = NAMES if POSITIONS[lines[0][0]] < 275 else NAMES[::-1]
    assert list(calibrate_baseline(start, end, measured).pillars) == expected


@pytest.mark.parametrize(
    ("lines", "options", "code"),
    [
        ([(0, 1), (1, 2), (0, 2)], {}, "too-few-lines"),
        ([(0, 1), (1, 0), (2, 3), (3, 2)], {}, "too-few-lines"),
        ([(0, 1), (1, 0), (1, 2), (2, 1)], {"pillars": NAMES}, "not-determinable"),
        ([*combinations(range(4), 2), (3, 4)], {}, "order-unknown"),
        (ALL_LINES, {"pillars": list("ACBDEFG"), "outliers": "none"}, "wrong-order"),
        (ALL_LINES, {"pillars": NAMES[:-1]}, "unknown-pillar"),
        (ALL_LINES, {"outliers": "baarda", "weights": "equal"}, "no-sigma"),
        (ALL_LINES, {"outliers": "grubbs"}, "bad-argument"),
        (ALL_LINES, {"certified_m": POSITIONS}, "bad-argument"),
        (ALL_LINES, {"terms": "cyclic0"}, "unknown-term"),
    ],
)
def test_refusals(lines, options, code):
    assert refusal(*survey(np.ones_like, lines=lines), **options) == code
