"""Layouts and predictions, against Deniz's tables, hand figures, peers and simulated campaigns."""

from itertools import combinations

import numpy as np
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from benchmarks.blunders import DESIGN
from calibration import Budget, CalibrationError, calibrate_baseline
from calibration.adjustment.model import Equations
from calibration.adjustment.terms import Terms
from calibration.baseline import optimal_layout
from calibration.baseline.classic_layouts import classic_sections_m
from calibration.baseline.optimal_layout import Site, optimal_positions_m, worst_sigmas_mm
from calibration.baseline.prediction import (
    Campaign,
    Layout,
    Noise,
    largest_gap_deg,
    predict,
    worst_mm,
)
from calibration.blunders.screening import kept_after, screen
from calibration.blunders.search_trials import search_trials
from calibration.blunders.snooping import OutlierTest
from calibration.blunders.success_rates import snoop_trials, success_rates
from calibration.lines import number_pillars

ALL = "zero,scale,cyclic1,cyclic2"
BAARDA = OutlierTest("baarda", 0.05)
POSITION = np.array([0, 21.9176, 78.6811, 186.9988, 352.3759, 474.3943, 540.0097])


def campaign(pillars=7, noise=None, terms=ALL, units=(1.5,)):
    """Return a plan that measures each pair of pillars once."""
    lines = number_pillars(*zip(*combinations(range(pillars), 2), strict=True), range(pillars))
    return Campaign(lines, noise or Noise(1.0), Terms.parse(terms), units)


@pytest.mark.parametrize(
    ("of_b", "of_d"),
    [  # Deniz, tables 3.1 and 3.3
        ([1, 3, 2, 0], [3, 7, 5, 1]),
        ([1, 3, 4, 2, 0], [3, 7, 9, 5, 1]),
        ([1, 3, 5, 4, 2, 0], [3, 7, 11, 9, 5, 1]),
        ([1, 3, 5, 6, 4, 2, 0], [3, 7, 11, 13, 9, 5, 1]),
    ],
)
def test_the_classic_layouts_are_those_of_the_tables(of_b, of_d):
    count, plain = len(of_b), 12 + 21 * np.array(of_b)
    asked = 3, 12, plain.sum() + 4, count + 1
    assert classic_sections_m("witte-froehlich", *asked) == approx(plain)
    assert classic_sections_m("schwendener", *asked) == approx(
        plain + np.array(of_d) * 3 / count**2
    )


@given(st.integers(4, 30), st.sampled_from([0.3746, 1.5, 10]), st.floats(1, 50), st.floats(1, 9))
def test_a_classic_layout_of_any_size_keeps_its_promises(pillars, unit, shortest, room):
    steps = (pillars - 1) * (pillars - 2) / 2
    length = (pillars - 1) * (shortest + unit) + unit + room * steps * unit
    plain = classic_sections_m("witte-froehlich", unit, shortest, length, pillars)
    assert plain / unit == approx(np.round(plain / unit))
    assert plain.min() >= shortest - 1e-6
    assert abs(plain.sum() - length) <= steps * unit / 2 + 1e-6
    total = classic_sections_m("schwendener", unit, shortest, length, pillars).sum() / unit
    assert total == approx(round(total))


def test_the_zero_offset_has_the_sigma_of_iso_17123_4():
    found = predict(Layout(POSITION), campaign(terms="zero"), 1.5, False, BAARDA, 100, 1)
    assert (found.sigma, found.dof) == ({"zero": approx(5**-0.5)}, 14)
    certified = predict(Layout(POSITION), campaign(terms="zero"), 1.5, True, BAARDA, 100, 1)
    assert certified.worst_mm == approx(21**-0.5)
    assert certified.redundancy == approx(20 / 21)
    limit = scipy.stats.norm.isf((1 - 0.95 ** (1 / 21)) / 2)
    assert certified.detectable_mm == approx((limit + scipy.stats.norm.ppf(0.8)) / (20 / 21) ** 0.5)
    assert largest_gap_deg(np.array([350.0, 100, 130])) == 220


@pytest.mark.parametrize("certified", [True, False])
def test_predictions_match_simulated_campaigns_to_a_tenth(certified):
    """Each campaign draws every error of the budget, and goes through the whole calibration."""
    budget = Budget(0.2, 0, 0.4, 0, 0, 0.8, scale_sigma_ppm=0.5)
    plan, random = campaign(noise=Noise(0.03, budget=budget)), np.random.default_rng(6)
    layout = Layout(POSITION, pillar_root_mm=0.15 * np.eye(7), scale_sigma_ppm=0.5)
    found = predict(layout, plan, 1.5, certified, BAARDA, 100, 1)
    lines, values = plan.lines, []
    true = POSITION[lines.end] - POSITION[lines.start]
    keywords = {"unit_length_m": 1.5, "budget": budget, "outliers": "none"}
    keywords["terms"] = ALL if certified else ALL.replace("scale,", "")
    for z in whitened(random.normal(size=(100, 93))):
        error_mm = (
            0.03 * z[:21]
            + 0.2 * (z[21:42] + z[42:63])
            + (0.8 * z[63:84] + 0.4 * z[84]) * true / 1e3
        )
        stated = POSITION * (1 + 0.5e-6 * z[85]) + 0.15e-3 * z[86:]
        known = {"certified_m": stated, "pillar_sigma_mm": 0.15} if certified else {}
        result = calibrate_baseline(
            lines.start, lines.end, true + error_mm / 1e3, pillars=range(7), **known, **keywords
        )
        values.append(result.correction.values)
    assert np.std(values, axis=0) == approx(list(found.sigma.values()), rel=0.1)


def whitened(draws):
    """Return the draws with exactly unit variances and no correlations, so that few will do."""
    return np.linalg.qr(draws - draws.mean(axis=0))[0] * len(draws) ** 0.5


def errors_with_blunders(certified, trials):
    """Return the equations, and errors for each trial with a blunder in about one line in ten."""
    plan, random = campaign(noise=Noise(0.5, 1.0)), np.random.default_rng(2)
    equations = Layout(POSITION).model(plan, 1.5, certified).equations(Terms(True, certified))
    blunders = random.normal(0, 8, (trials, 21)) * (random.random((trials, 21)) < 0.1)
    return equations, (random.normal(size=(trials, 21)) + blunders) * equations.sigma


@pytest.mark.parametrize("method", ["baarda", "pope", "t"])
@pytest.mark.parametrize("certified", [True, False])
def test_the_trials_give_the_verdicts_of_the_screening(method, certified):
    equations, errors = errors_with_blunders(certified, 150)
    test = OutlierTest(method, 0.05, sigma_mm=1.0)
    rejected = snoop_trials(equations, errors, test)
    assert {0, 1, 2, 3} <= set(rejected.sum(axis=1))
    for observed, row in zip(errors, rejected, strict=True):
        alone = screen(Equations(equations.design, observed, equations.sigma), test, True)
        assert sorted(one.index for one in alone) == np.flatnonzero(row).tolist()


def test_the_trials_give_the_verdicts_of_statsmodels():
    import statsmodels.api as sm

    equations, errors = errors_with_blunders(True, 100)
    design = equations.design / equations.sigma[:, None]
    for observed, row in zip(errors, snoop_trials(equations, errors, BAARDA), strict=True):
        kept = list(range(21))
        while True:
            fit = sm.OLS((observed / equations.sigma)[kept], design[kept]).fit()
            w = abs(fit.resid) / np.sqrt(1 - fit.get_influence().hat_matrix_diag)
            if w.max() <= scipy.stats.norm.isf((1 - 0.95 ** (1 / len(kept))) / 2):
                break
            del kept[w.argmax()]
        assert kept == np.flatnonzero(~row).tolist()


def test_trials_of_the_default_test_reject_what_calibrate_would():
    random, test = np.random.default_rng(4), OutlierTest("search", 0.05)
    errors = random.normal(size=(80, 21)) * random.choice([1, 1, 2.5], size=(80, 1))
    errors += 6 * (random.random(errors.shape) < 0.08)
    equations = Equations(DESIGN, np.zeros(21), np.ones(21))
    one_by_one = [
        ~kept_after(screen(equations._replace(observed=row), test, absolute=True), 21)
        for row in errors
    ]
    assert {0, 1, 2, 3} <= set(np.sum(one_by_one, axis=1).tolist())
    assert np.all(search_trials(equations, errors, test) == one_by_one, axis=1).mean() > 0.97


def test_success_rates_follow_the_normal_distribution_where_lines_barely_interact():
    equations = Equations(np.ones((40, 1)), np.zeros(40), np.full(40, 0.7))
    clean, one, _, _, two, _, _ = success_rates(equations, BAARDA, 4000, 1)
    power = scipy.stats.norm.sf(
        scipy.stats.norm.isf((1 - 0.95 ** (1 / 40)) / 2) - 4 * (39 / 40) ** 0.5
    )
    assert clean.noticed == approx(0.05, abs=0.012)
    assert (one.caught, two.caught) == approx((0.95 * power, 0.95 * power**2), abs=0.025)


def test_the_search_ranks_by_what_is_reported():
    plan = campaign(noise=Noise(0.5, 2.0), units=(1.5, 3.0))
    exact = [worst_mm(Layout(POSITION), plan, u, c) for u in (1.5, 3.0) for c in (True, False)]
    assert worst_sigmas_mm(plan.lines.lengths(POSITION)[None], plan) == approx([max(exact)], 1e-4)


@settings(max_examples=30)
@given(
    st.integers(4, 9),
    st.floats(1, 30),
    st.lists(st.tuples(st.floats(0, 300), st.floats(1, 90)), max_size=3),
)
def test_the_search_keeps_to_any_site_or_refuses_it(pillars, shortest, stretches):
    excluded = tuple((start, start + width) for start, width in stretches)
    free = [x for x in np.arange(0, 300, 0.25) if not any(a < x < b for a, b in excluded)]
    packed = free[:1]
    for x in free:
        packed += [x] * bool(x - packed[-1] >= shortest)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(optimal_layout, "_MOST_STEPS", 10)
        try:
            found = optimal_positions_m(Site(300, shortest, excluded), campaign(pillars), 1)
        except CalibrationError:
            assert len(packed) < pillars
            return
    assert found.size == pillars
    assert 0 <= found[0] < found[-1] <= 300
    assert np.diff(found).min() >= shortest - 1e-6
    assert not any(a + 1e-6 < x < b - 1e-6 for x in found for a, b in excluded)
