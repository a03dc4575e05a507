"""Weighs possible faults against each other and against a sound survey, by their odds.

The odds of a fault are its chance beforehand, times how much likelier it makes the residuals, times
how much likelier it makes the zero offset and scale that remain. The noise, the cyclic error and
the blunders are not known, so each likelihood is summed over a few guesses at them. A fault that
the residuals hint at counts for more if it would move the result beyond its uncertainty.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from calibration.adjustment.least_squares import Adjustment
from calibration.adjustment.model import Equations
from calibration.adjustment.terms import Terms
from calibration.arrays import Floats, Mask, floats
from calibration.blunders.snooping import UNCHECKED, standardised_residuals
from calibration.instrument.evidence import Evidence, Hypothesis
from calibration.notices import CalibrationError

MANY_SETS = 200  # from here on the residuals alone tell the noise and the blunders well enough
_USUAL_SIGMA_MM = 0.4  # where the weights are only ratios
_NOISE = ((0.75, 0.0, 5), (0.25, 4.0, 2))  # chance; sigmas added; degrees of freedom of the guess
_CYCLIC = ((0.7, 0.3), (0.3, 3.0))  # chance; size of the first harmonic in sigmas
_BLUNDER_CHANCE = 0.02  # per set
_BLUNDER_RANGE = 16  # twice the natural logarithm of the range over which blunders' sizes spread
_SUSPECT_SIGMAS, _MOST_SUSPECTS = 2.5, 3
_INSTRUMENT_DOF = 4  # of the t distribution of sound instruments' errors
_USUAL_ALPHA = 0.05
_LOG_STAKES = math.log(8)  # a wrong result that is signed costs more than a needless doubt
_LOG_HINT = math.log(7)  # how much likelier a fault must make the residuals for its stakes to count


class Finding(NamedTuple):
    """A fault with its odds, its size, and the result that the survey would give without it."""

    hypothesis: Hypothesis
    log_odds: float
    """The natural logarithm of its odds against a sound survey, with its stakes."""
    log_chance: float
    """The same, before the distances were looked at."""
    size: float
    zero_mm: float | None
    scale_ppm: float | None
    """Either is None if it is not solved for, or if the fault cannot be told from it."""
    lost: tuple[str, ...]
    """The terms, "zero offset" or "scale", that are solved for and cannot be told from it."""
    scatter_mm: float


class _Faults(NamedTuple):
    """The hypotheses as arrays with one row each. The first row is the sound survey."""

    known_mm: Floats
    pattern_mm: Floats
    spread: Floats
    start: Floats
    usual: Floats
    scale_spread_ppm: Floats


def weigh(evidence: Evidence, hypotheses: Sequence[Hypothesis]) -> list[Finding]:
    """Return a finding for each fault, the likeliest first; none if there are too few sets."""
    every = [Hypothesis("sound", 1.0, "", "", spread=0.0), *hypotheses]
    faults, guesses = _as_arrays(every, evidence.numbers.size), list(noise_guesses(evidence))
    trials = []
    for used, (chance, dof, equations) in product(_sets_to_trust(evidence, guesses[0][2]), guesses):
        if (adjustment := solve_if_redundant(equations, used)) is not None:
            trials.append(_trial(evidence, faults, equations, used, adjustment, dof))
            trials[-1][:2] += math.log(chance)
    if not trials:
        return []
    table = np.array(trials)
    likelihoods = np.logaddexp.reduce(table[:, :2])
    gains, of_residuals = likelihoods - likelihoods[:, :1]
    best = table[table[:, 0].argmax(axis=0), 2:, np.arange(len(every))]
    harmful = (abs(best[:, 1:3] - best[0, 1:3]) > _u95_of_terms(evidence)).any(axis=1)
    stakes = _LOG_STAKES * (harmful & (of_residuals > _LOG_HINT))
    findings = []
    for one, gain, stake, (size, zero, scale, scatter) in zip(
        every, gains.tolist(), stakes.tolist(), best.tolist(), strict=True
    ):
        before = math.log(one.chance * evidence.alpha / _USUAL_ALPHA) + stake
        terms = ("zero offset", zero), ("scale", scale)
        lost = tuple(name for name, term in terms if math.isinf(term))
        zero, scale = (term if math.isfinite(term) else None for term in (zero, scale))
        findings.append(Finding(one, before + gain, before, size, zero, scale, lost, scatter))
    return sorted(findings[1:], key=lambda one: -round(one.log_odds, 6))


def _u95_of_terms(evidence: Evidence) -> list[float]:
    """Return the expanded uncertainties of zero offset and scale; infinite for one not solved."""
    correction = evidence.fit.correction
    columns = iter(range(correction.terms.size))
    return [
        correction.term(next(columns), _USUAL_ALPHA).u95 if solved else math.inf
        for solved in (correction.terms.zero, correction.terms.scale)
    ]


def _as_arrays(every: Sequence[Hypothesis], sets: int) -> _Faults:
    known, pattern = np.empty((2, len(every), sets))
    for row, one in enumerate(every):
        known[row], pattern[row] = one.known_mm, one.pattern_mm
    figures = [(one.spread, one.start, one.usual, one.scale_spread_ppm) for one in every]
    return _Faults(known, pattern, *np.array(figures, dtype=float).T)


def _free_terms(evidence: Evidence) -> Terms:
    """Return the terms that are unknown while faults are weighed, whichever the user asked for."""
    model = evidence.model
    scale = evidence.fit.free.scale or (model.has_scale and evidence.position_m is not None)
    return Terms(zero=True, scale=scale) - model.given


def noise_guesses(evidence: Evidence) -> Iterator[tuple[float, int, Equations]]:
    """Yield guesses at the noise and the cyclic error: chance, degrees of freedom and equations.

    The harmonics enter as errors that the sets share, so that one which `auto` missed is not taken
    for a fault, and one which it took for a fault does not hide it.
    """
    model = evidence.model
    plain = model.equations(_free_terms(evidence))
    sigma = plain.sigma * (1 if model.errors.absolute else _USUAL_SIGMA_MM)
    orders = sorted({1, 2, *evidence.fit.free.harmonics}) if model.unit_length_m else []
    waves = model.columns(Terms(harmonics=tuple(orders))) / np.repeat(orders, 2)
    jitter_mm = _weather_jitter_mm(evidence)
    guesses = product(_NOISE, _CYCLIC if orders else [(1.0, 0.0)])
    if sigma.size > MANY_SETS:
        guesses = product([(1.0, 0.0, 1)], _CYCLIC[-1:])
    for (chance, added, dof), (cyclic_chance, cyclic) in guesses:
        wider = np.hypot(sigma, added * sigma.mean())
        design = np.hstack([plain.design, waves * cyclic * wider.mean(), jitter_mm])
        shared = plain.shared + waves.shape[1] + jitter_mm.shape[1]
        yield chance * cyclic_chance, dof, plain._replace(design=design, sigma=wider, shared=shared)


def _weather_jitter_mm(evidence: Evidence) -> Floats:
    """Return, as one column or none, what the booked weather's scatter about its trend makes.

    That scatter may be the thermometer's and not the air's. The errors then follow the correction
    for the air, just as if it had been applied twice.
    """
    air_ppm = evidence.air_ppm
    if not np.isfinite(air_ppm).all():
        return np.empty((air_ppm.size, 0))
    trend = np.vander(evidence.place / air_ppm.size, 3)
    jitter_ppm = air_ppm - trend @ np.linalg.lstsq(trend, air_ppm)[0]
    return floats((jitter_ppm * evidence.km)[:, None])


def solve_if_redundant(equations: Equations, used: Mask) -> Adjustment | None:
    """Adjust the sets in `used`, or return None if they are too few."""
    try:
        return equations.solve(used)
    except CalibrationError:
        return None


def _sets_to_trust(evidence: Evidence, equations: Equations) -> list[Mask]:
    """Return guesses at which sets are free of blunders.

    They are all sets, those that the blunder test kept, and all but the one to three worst.
    """
    used = equations.everything
    masks = [used, evidence.fit.kept]
    for _ in range(_MOST_SUSPECTS if used.size <= MANY_SETS else 0):
        adjustment = solve_if_redundant(equations, used)
        if adjustment is None or adjustment.dof < 2:
            break
        sigmas = standardised_residuals(adjustment, int(used.sum()))
        if sigmas.max() < _SUSPECT_SIGMAS:
            break
        used = used & (np.arange(used.size) != np.flatnonzero(used)[sigmas.argmax()])
        masks.append(used)
    return list({mask.tobytes(): mask for mask in masks}.values())


def split_by_model(adjustment: Adjustment, weighted: Floats) -> tuple[Floats, Floats]:
    """Split rows of weighted errors into what the unknowns absorb, and what the residuals show."""
    sets = weighted.shape[1]
    absorbed = weighted @ adjustment.basis[:sets]
    shown = -absorbed @ adjustment.basis.T
    shown[:, :sets] += weighted
    return absorbed, shown


def _trial(
    evidence: Evidence,
    faults: _Faults,
    equations: Equations,
    used: Mask,
    adjustment: Adjustment,
    guess_dof: int,
) -> Floats:
    """Return rows with each fault's log likelihoods, size, zero offset, scale and scatter.

    The first likelihood is the whole one, and the second that of the residuals alone.
    A term is NaN if it is not solved for, and infinite if the fault cannot be told from it.
    """
    sigma = equations.sigma[used]
    pattern = faults.pattern_mm[:, used] / sigma
    known_in_model, known = split_by_model(adjustment, faults.known_mm[:, used] / sigma)
    pattern_in_model, shown = split_by_model(adjustment, pattern)
    misfit = -adjustment.residuals - known
    weight = np.sum(shown**2, axis=1)
    hidden = weight <= UNCHECKED * np.sum(pattern**2, axis=1)
    weight, pull = np.where(hidden, 0, [weight, np.sum(shown * misfit, axis=1)])
    magnitude = np.hypot(faults.start + pull / np.where(hidden, 1, weight), faults.usual)
    variance = np.where(np.isnan(faults.spread), magnitude, faults.spread) ** 2
    size = pull * variance / (1 + weight * variance)
    squares = np.maximum(np.sum(misfit**2, axis=1) - size * pull, 0)

    dof = adjustment.dof
    likelihood = (
        _log_student(squares, dof, guess_dof)
        - np.log1p(weight * variance) / 2
        + np.linalg.slogdet(adjustment.root)[1]
        - np.log(sigma).sum()
        + _log_blunders(equations, used, adjustment)
    )
    of_residuals = likelihood.copy()
    noise = (guess_dof + squares) / (guess_dof + dof)
    variance = variance / (1 + weight * variance / noise)
    free, sound = _free_terms(evidence), evidence.sound
    usual = [(0, sound.zero_mm, sound.zero_spread_mm, np.zeros(size.size))] * free.zero
    usual += [(1, 0.0, sound.scale_spread_ppm, faults.scale_spread_ppm)] * free.scale
    terms, from_terms = np.full((2, size.size), np.nan), np.zeros(size.size)
    for column, (row, expected, spread, loose) in enumerate(usual):
        root = adjustment.root[column]
        per_size = pattern_in_model @ root
        value = adjustment.unknowns[column] - known_in_model @ root - size * per_size
        of_fault = per_size**2 * variance + loose**2
        total = spread**2 + noise * adjustment.cofactor[column, column] + of_fault
        likelihood += _log_student((value - expected) ** 2 / total, 1, _INSTRUMENT_DOF)
        likelihood -= np.log(total) / 2
        from_terms += hidden * per_size * variance * (value - expected) / total
        terms[row] = np.where(of_fault > spread**2, np.inf, value)
    scatter_mm = np.sqrt(squares / dof) * sigma.mean()
    return np.array(
        [likelihood, of_residuals, faults.start + size + from_terms, *terms, scatter_mm]
    )


def _log_student(squares: Floats, dimensions: int, dof: int) -> Floats:
    """Return the log density of a t distribution in some dimensions, at a sum of squares."""
    return floats(
        math.lgamma((dof + dimensions) / 2)
        - math.lgamma(dof / 2)
        - dimensions / 2 * math.log(dof * math.pi)
        - (dof + dimensions) / 2 * np.log1p(squares / dof)
    )


def _log_blunders(equations: Equations, used: Mask, adjustment: Adjustment) -> float:
    """Return the log density of the sets left out, as blunders of any order of magnitude."""
    miss_mm = equations.design[~used] @ adjustment.unknowns - equations.observed[~used]
    size_mm = np.hypot(miss_mm, 3 * equations.sigma[~used])
    return float(np.log(_BLUNDER_CHANCE / (_BLUNDER_RANGE * size_mm)).sum())
