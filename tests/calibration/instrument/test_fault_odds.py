"""The odds of a fault, against the densities that SciPy computes."""

from dataclasses import replace

import numpy as np
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from calibration import calibrate_rail
from calibration.instrument.evidence import Hypothesis
from calibration.instrument.fault_odds import noise_guesses, weigh
from calibration.instrument.result import evidence_of
from calibration.instrument.slope_faults import slope_effect_mm

KNOWN_M = np.arange(10.0, 22)


@settings(max_examples=10)
@given(st.integers(0, 1000), st.floats(0.1, 3))
def test_the_odds_are_a_ratio_of_multivariate_t_densities(seed, spread):
    random = np.random.default_rng(seed)
    measured_m = KNOWN_M + random.uniform(-2e-4, 2e-4, KNOWN_M.size)  # so that none is a suspect
    evidence = evidence_of(calibrate_rail(KNOWN_M, measured_m, weights="equal", outliers="none"))
    evidence = replace(evidence, sound=replace(evidence.sound, zero_spread_mm=1e6))
    known, pattern = random.normal(0, 0.3, (2, KNOWN_M.size))
    [found] = weigh(evidence, [Hypothesis("fault", 0.01, "", "", known, pattern, spread)])

    contrasts = scipy.linalg.null_space(np.ones((1, KNOWN_M.size))).T  # free of the zero offset
    misclosure_mm = (KNOWN_M - measured_m) * 1e3

    def density(effect_mm, shared_mm):
        return sum(
            chance
            * scipy.stats.multivariate_t(
                contrasts @ effect_mm,
                contrasts @ (np.diag(one.sigma**2) + np.outer(shared_mm, shared_mm)) @ contrasts.T,
                df=dof,
            ).pdf(contrasts @ misclosure_mm)
            for chance, dof, one in noise_guesses(evidence)
        )

    ratio = density(known, spread * pattern) / density(0 * known, 0 * pattern)
    assert found.log_odds == approx(np.log(0.01 * ratio), abs=1e-5)


def test_the_effect_of_a_wrong_rise_is_that_of_pythagoras():
    # A slope of 13 m was reduced to 12 m with a rise of 5 m, and the line is level.
    assert slope_effect_mm(np.array([12.0]), np.array([5.0]), np.zeros(1)) == approx([1000])
