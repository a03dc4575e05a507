"""Find the likely cause of a misfit, by testing faults that spoil sets in a known pattern."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from calibration.adjustment.least_squares import Adjustment
from calibration.adjustment.model import Model
from calibration.adjustment.significance import Estimate, alpha_per_test, estimate
from calibration.adjustment.terms import Terms
from calibration.adjustment.weighted_fit import Fit
from calibration.arrays import Floats
from calibration.blunders.snooping import UNCHECKED
from calibration.instrument.evidence import Evidence, Hypothesis
from calibration.instrument.fault_odds import MANY_SETS, Finding, weigh
from calibration.notices import Notice

AS_LIKELY = "This fits about as well: "
_RIVAL_LOG_ODDS = math.log(7)
_HOPELESS_LOG_ODDS = -5
_MOST_RIVALS = 3
_LEAST_EFFECT_MM = 0.5
_MOST_FAULTS = 2
_MOST_WEIGHED = 30  # of each survey with many sets
# Scales alpha: naming a false cause on a certificate should be rarer than dropping a good set.
_CAUTION = 0.2

Faults: TypeAlias = Callable[[Evidence], Iterable[Hypothesis]]
"""A list of causes: it gives the hypotheses to weigh on some evidence."""


class Diagnosis(NamedTuple):
    """The faults of a survey that are likelier than not, and the odds of all that were weighed."""

    groups: tuple[tuple[Finding, ...], ...]
    """Each is one fault, then the rivals that would explain the same misfit about as well."""
    findings: Sequence[Finding]


@dataclass(frozen=True)
class Explanation:
    """A fault that the residuals support, with its message, size and test statistic."""

    code: str
    message: str
    size_mm: float | None
    statistic: float
    critical: float


def fit_pattern(adjustment: Adjustment, pattern: Floats) -> tuple[float, float] | None:
    """Return the size and cofactor that `pattern` would have as one more unknown.

    `pattern` is a design column for the first rows, divided by their sigmas. The result is None if
    the model's own unknowns would absorb it.
    """
    absorbed = adjustment.basis[: pattern.size].T @ pattern
    left = float(pattern @ pattern - absorbed @ absorbed)
    if left <= UNCHECKED * (pattern @ pattern):
        return None
    return float(-pattern @ adjustment.residuals[: pattern.size]) / left, 1 / left


def added_term(solution: Fit, column: Floats, alpha: float) -> Estimate | None:
    """Estimate one more unknown with the design `column`, using an a posteriori sigma.

    The result is None if the survey cannot determine it.
    """
    adjustment = solution.adjustment
    found = fit_pattern(adjustment, (column / solution.equations.sigma)[solution.kept])
    if found is None or adjustment.dof < 2:
        return None
    size, cofactor = found
    variance = max(adjustment.squares - size**2 / cofactor, 0) / (adjustment.dof - 1)
    return estimate(size, math.sqrt(max(variance, 1e-6) * cofactor), adjustment.dof - 1, alpha)


def diagnose(evidence: Evidence, faults: Faults) -> Diagnosis:
    """Let the faults compete. The winner's effect is then taken out, to look for a second one."""
    groups: list[tuple[Finding, ...]] = []
    first = findings = weigh(evidence, _shortlist(evidence, faults(evidence)))
    while group := _winners(findings, _RIVAL_LOG_ODDS if groups else 0):
        groups.append(group)
        if len(groups) == _MOST_FAULTS or group[0].hypothesis.rough:
            break
        evidence, codes = _without(evidence, group[0]), {one.hypothesis.code for one in group}
        others = (one for one in faults(evidence) if one.code not in codes)
        findings = weigh(evidence, _shortlist(evidence, others))
    return Diagnosis(tuple(groups), first)


def _winners(findings: Sequence[Finding], least: float) -> tuple[Finding, ...]:
    """Return the likeliest fault if its log odds exceed `least`, then others about as likely.

    The variants of one fault, such as a quick and a slow warm-up, pool their odds in the likeliest.
    """
    pooled: dict[tuple[str, tuple[str, ...]], Finding] = {}
    for one in findings:
        if one.log_odds > _HOPELESS_LOG_ODDS and _matters(one):
            key = one.hypothesis.code, one.hypothesis.pillars
            if best := pooled.get(key):
                total = float(np.logaddexp(best.log_odds, one.log_odds))
                pooled[key] = best._replace(log_odds=total)
            else:
                pooled[key] = one
    ranked = sorted(pooled.values(), key=lambda one: -round(one.log_odds, 6))[:_MOST_RIVALS]
    return tuple(
        one for one in ranked if one.log_odds > max(least, ranked[0].log_odds - _RIVAL_LOG_ODDS)
    )


def _matters(found: Finding) -> bool:
    """Return whether a fault changes a set noticeably. Very many sets can prove a trifle."""
    effect_mm = np.max(abs(found.hypothesis.effect_mm(found.size)))
    return bool(effect_mm > _LEAST_EFFECT_MM or found.hypothesis.scale_spread_ppm)


def _without(evidence: Evidence, found: Finding) -> Evidence:
    """Return the evidence with a fault's effect taken out, and whatever it leaves open allowed."""
    model, fault, sound = evidence.model, found.hypothesis, evidence.sound
    effect_mm = fault.effect_mm(found.size)
    mended = model._replace(
        misclosure_mm=model.misclosure_mm - effect_mm,
        distance_m=np.maximum(model.distance_m + effect_mm / 1e3, 1e-3),
    )
    spread_ppm = math.hypot(sound.scale_spread_ppm, fault.scale_spread_ppm)
    return replace(evidence, model=mended, sound=replace(sound, scale_spread_ppm=spread_ppm))


def _shortlist(evidence: Evidence, hypotheses: Iterable[Hypothesis]) -> list[Hypothesis]:
    """Return the hypotheses; of a survey with many sets, only patterns that resemble the misfit."""
    if evidence.numbers.size <= MANY_SETS:
        return list(hypotheses)
    residual_mm, sized = evidence.fit.residual_mm, list[Hypothesis]()

    def of_unknown_size() -> Iterator[Hypothesis]:
        for one in hypotheses:
            if one.spread is None and not one.start:
                yield one
            else:
                sized.append(one)

    def resemblance(one: Hypothesis) -> float:
        pattern = one.pattern_mm - np.mean(one.pattern_mm)
        return float(np.dot(pattern, residual_mm) ** 2 / (np.dot(pattern, pattern) + 1e-12))

    return [*heapq.nlargest(_MOST_WEIGHED, of_unknown_size(), key=resemblance), *sized]


def explanations_of(diagnosis: Diagnosis) -> Iterator[Explanation]:
    """Yield the faults of a diagnosis as the explanations that a result holds.

    The statistic and its critical value are the likelihood ratio and the odds against the fault
    beforehand, each as √(2 ln x), which is on the scale of a t test.
    """
    for found in (one for group in diagnosis.groups for one in group):
        fault = found.hypothesis
        in_mm = fault.spread is None and not fault.start and np.max(np.abs(fault.pattern_mm)) == 1
        against = max(-found.log_chance, 0)
        yield Explanation(
            fault.code,
            f"{fault.seen(found.size)} {fault.advice}",
            found.size if in_mm else None,
            math.sqrt(2 * (found.log_odds + against)),
            math.sqrt(2 * against),
        )


def prior_conflicts(model: Model, solution: Fit, alpha: float) -> Iterator[Notice]:
    """Yield a warning for each prior or held value that the survey contradicts."""
    for prior in model.priors:
        terms = Terms.parse(prior.terms)
        if not model.has_scale:
            terms = replace(terms, scale=False)
        level = alpha_per_test(max(terms.size, 1), alpha * _CAUTION)
        stated = model.errors.sigma_mm if model.errors.absolute else 0.0
        least = math.sqrt(np.mean((stated / solution.equations.sigma) ** 2))
        for column in model.columns(terms).T:
            shift = added_term(solution, column, level)
            found = fit_pattern(
                solution.adjustment, (column / solution.equations.sigma)[solution.kept]
            )
            if not (shift and found and shift.significant):
                continue
            if abs(shift.value) > shift.t_critical * least * math.sqrt(found[1]):
                yield Notice(
                    "prior-disagrees",
                    f"The survey contradicts the value given for {prior.terms}. Check its sign "
                    "and age, or calibrate without it.",
                )
                break
