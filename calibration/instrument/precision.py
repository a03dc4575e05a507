"""The instrument's precision from its readings alone, without a budget (Deniz 1981, 4 and 5)."""

import math
from dataclasses import dataclass

import numpy as np

from calibration.adjustment.model import Equations, Model
from calibration.adjustment.significance import (
    Check,
    Estimate,
    FTest,
    chi2_quantile,
    f_quantile,
    f_test,
)
from calibration.adjustment.variance_factor import LEAST_SIGMA_MM
from calibration.adjustment.weighted_fit import Fit
from calibration.arrays import Floats, Integers, Mask, floats
from calibration.instrument.diagnosis import added_term
from calibration.instrument.observations import Observations

_LEAST_DOF_FOR_PPM = 5
_MOST_POINTINGS = 10
_MOST_SET_UPS = 100


@dataclass(frozen=True)
class Pointing:
    """The spread within sets, split into reading and pointing error (Deniz 4.15 to 4.17)."""

    reading_mm: float
    pointing_mm: float
    f_test: FTest


@dataclass(frozen=True)
class Accuracy:
    """The standard deviation of a corrected set, as a mm + b ppm."""

    mm: float
    ppm: float
    ppm_significant: bool


@dataclass(frozen=True)
class Precision:
    """The precision figures and their tests. None marks what the survey cannot tell."""

    inner_mm: float | None
    """The standard deviation of a reading about its set's mean (Deniz 4.3)."""
    outer_mm: float
    """The standard deviation of an uncorrected reading about the true distance (Deniz 4.4)."""
    outer_test: FTest | None
    """Whether there are systematic errors (Deniz 4.9)."""
    corrected_mm: float
    """The outer precision that is left after the correction."""
    bartlett: Check | None
    cochran: Check | None
    pointing: Pointing | None
    curvature_mm_per_km2: Estimate | None
    """A term in D². A zero offset that grew in step with D would be a scale."""
    accuracy: Accuracy | None
    set_up_mm: float
    """The part of a set's scatter that its repeats do not show."""


@dataclass(frozen=True)
class Effort:
    """The set-ups and pointings that a wanted uncertainty takes; None if it cannot be reached."""

    wanted_mm: float
    distance_m: float
    set_ups: int | None
    pointings: int | None
    """The pointings in each set-up. None also where the survey had no repeats to tell."""
    best_mm: float
    """What the correction's own uncertainty leaves, however often one measures."""


def equal_weight_equations(model: Model, fit: Fit) -> Equations:
    """Return equations for the corrected sets under equal weights.

    They have no shared errors, which would absorb part of the scatter.
    """
    return Equations(model.design(fit.free), -fit.residual_mm, np.ones(fit.kept.size))


def analyse_precision(observed: Observations, model: Model, fit: Fit) -> Precision:
    """Compute the inner and outer precision of the instrument, and their tests."""
    repeats, kept, alpha = observed.repeats, fit.kept, observed.settings.alpha
    count = repeats.count[kept]
    spread = np.nan_to_num(repeats.spread(observed.reading_m)[kept] * 1e3)
    within, inner_dof = float((count - 1) @ spread**2), int(sum(count - 1))
    inner = math.sqrt(within / inner_dof) if inner_dof else None
    correction_mm = model.columns(fit.correction.terms) @ floats(fit.correction.values)
    outer_dof = int(count.sum()) - model.geometry.shape[1]
    outer = math.sqrt((within + count @ (fit.residual_mm - correction_mm)[kept] ** 2) / outer_dof)
    left = (within + count @ fit.residual_mm[kept] ** 2) / (outer_dof - fit.free.size)
    least = observed.test.least_sigma_mm
    plain = equal_weight_equations(model, fit)
    adjustment = plain.solve(kept)
    equal = fit._replace(equations=plain, adjustment=adjustment)
    return Precision(
        inner_mm=inner,
        outer_mm=outer,
        outer_test=(
            None
            if inner is None
            else f_test((outer / max(inner, least)) ** 2, outer_dof, inner_dof, alpha)
        ),
        corrected_mm=math.sqrt(left),
        bartlett=bartlett(spread, count - 1, alpha),
        cochran=cochran(spread, count - 1, alpha),
        pointing=_pointing(observed, kept),
        curvature_mm_per_km2=added_term(equal, (model.distance_m / 1e3) ** 2, alpha),
        accuracy=_accuracy(plain, kept, model.distance_m, alpha),
        set_up_mm=math.sqrt(max(adjustment.s0**2 - (inner or 0) ** 2 * np.mean(1 / count), 0)),
    )


def bartlett(spread: Floats, dof: Integers, alpha: float) -> Check | None:
    """Test whether all sets have the same spread (Bartlett's test, Deniz 4.7).

    As in Deniz, spreads of zero are skipped. With fewer than two left, the result is None.
    """
    usable = spread > LEAST_SIGMA_MM
    variance, f, groups = spread[usable] ** 2, dof[usable], int(usable.sum())
    if groups < 2:
        return None
    statistic = f.sum() * math.log(f @ variance / f.sum()) - f @ np.log(variance)
    statistic /= 1 + (np.sum(1 / f) - 1 / f.sum()) / (3 * (groups - 1))
    return Check(float(statistic), chi2_quantile(groups - 1, alpha), groups - 1)


def cochran(spread: Floats, dof: Integers, alpha: float) -> Check | None:
    """Test whether the largest variance stands out (Cochran's test).

    Only the sets with the commonest number of readings are compared.
    """
    f = int(np.argmax(np.bincount(dof, dof > 0)))
    variance = spread[dof == f] ** 2
    groups = variance.size
    if not f or groups < 2 or variance.max() <= LEAST_SIGMA_MM**2:
        return None
    critical = 1 / (1 + (groups - 1) / f_quantile(f, (groups - 1) * f, alpha / groups))
    return Check(float(variance.max() / variance.sum()), critical, f)


def _pointing(observed: Observations, kept: Mask) -> Pointing | None:
    """Separate reading error from pointing error by an analysis of variance."""
    if observed.settings.pointings is None:
        return None
    used = observed.repeats.kept & kept[observed.repeats.set_of]
    labels = np.asarray(observed.settings.pointings)
    label = np.unique(
        labels.astype(str) if labels.dtype == object else labels, return_inverse=True
    )[1]
    set_of = observed.repeats.set_of[used]
    _, first, group = np.unique(
        set_of * label.size + label[used], return_index=True, return_inverse=True
    )
    within_dof, between_dof = set_of.size - first.size, first.size - int(kept.sum())
    if not (within_dof and between_dof):
        return None
    off_mm = (observed.reading_m[used] - observed.distance_m[set_of]) * 1e3
    size = np.bincount(group)
    mean_mm = np.bincount(group, off_mm) / size
    within = float(np.sum((off_mm - mean_mm[group]) ** 2)) / within_dof
    between = float(size @ mean_mm**2) / between_dof
    typical = (set_of.size - np.sum(size**2 / observed.repeats.count[set_of[first]])) / between_dof
    ratio = between / max(within, observed.test.least_sigma_mm**2)
    return Pointing(
        math.sqrt(within),
        math.sqrt(max(between - within, 0) / typical),
        f_test(ratio, between_dof, within_dof, observed.settings.alpha),
    )


def _accuracy(plain: Equations, kept: Mask, distance_m: Floats, alpha: float) -> Accuracy | None:
    """Estimate a set's standard deviation as a mm + b ppm, by restricted maximum likelihood.

    The search runs over the share that b has of the standard deviation of the longest line.
    """
    longest_m, adjustment = distance_m[kept].max(), plain.solve(kept)
    dof = adjustment.dof
    if dof < _LEAST_DOF_FOR_PPM or distance_m[kept].min() > longest_m / 2:
        return None
    trials = []
    for share in np.linspace(0, 1, 11).tolist():
        sigma = 1 - share + share * distance_m / longest_m
        adjustment = plain._replace(sigma=sigma).solve(kept)
        s0 = max(adjustment.s0, LEAST_SIGMA_MM)
        cost = 2 * (dof * math.log(s0) + np.log(sigma[kept]).sum())
        trials.append((float(cost - np.linalg.slogdet(adjustment.cofactor)[1]), share, s0))
    cost, share, s0 = min(trials)
    significant = trials[0][0] - cost > chi2_quantile(1, min(2 * alpha, 1))  # b cannot be negative
    return Accuracy(s0 * (1 - share), float(s0 * share / longest_m * 1e3), significant)


def effort(
    precision: Precision, correction: Estimate, distance_m: float, wanted_mm: float
) -> Effort:
    """Return the fewest set-ups, then pointings, that give a 95 % uncertainty of `wanted_mm`.

    The formula follows Deniz, chapter 5:

    U² = U²(correction) + 2² · (set-up² + (pointing² + reading²) / pointings) / set-ups
    """
    room = (wanted_mm**2 - correction.u95**2) / 4
    shot = precision.inner_mm
    if precision.pointing:
        shot = math.hypot(precision.pointing.reading_mm, precision.pointing.pointing_mm)
    for set_ups in range(1, _MOST_SET_UPS + 1):
        for pointings in range(1, _MOST_POINTINGS + 1):
            if (precision.set_up_mm**2 + (shot or 0) ** 2 / pointings) / set_ups <= room:
                each = None if shot is None else pointings
                return Effort(wanted_mm, distance_m, set_ups, each, correction.u95)
    return Effort(wanted_mm, distance_m, None, None, correction.u95)
