"""Solve a model by weighted least squares, and split its covariance by source of error."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from calibration.adjustment.least_squares import Adjustment
from calibration.adjustment.model import Equations, Model
from calibration.adjustment.propagation import Correction, CovariancePart
from calibration.adjustment.significance import Check, chi2_quantile
from calibration.adjustment.terms import Terms
from calibration.adjustment.variance_factor import rescale_sigmas, widen_sigmas
from calibration.adjustment.weights import SCATTER
from calibration.arrays import Floats, Mask, floats, frozen_matrix

WIDENING = "extra scatter"


@dataclass(frozen=True)
class BudgetTest(Check):
    """The χ² test of the residuals against the uncertainty budget as it was stated."""

    too_wide: bool
    """Whether the residuals are improbably small."""
    budget_mm: float
    """What the budget expects of a set's own errors, as a root mean square."""
    added_mm: float
    """The standard deviation that was added to every set."""


class Fit(NamedTuple):
    """A model's weighted solution, for the `free` terms and the sets marked in `kept`."""

    free: Terms
    kept: Mask
    equations: Equations
    """The equations with their final sigmas, after widening or rescaling."""
    adjustment: Adjustment
    correction: Correction
    geometry: Floats
    geometry_sigma: Floats
    residual_mm: Floats
    """The corrected minus the true distance of every set, kept or not."""
    budget_test: BudgetTest | None


def fit(model: Model, free: Terms, kept: Mask, alpha: float) -> Fit:
    """Solve the model for the `free` terms from the sets kept.

    A budget is widened if the residuals scatter more than it allows. Relative weights are rescaled
    to match the residuals.
    """
    stated = model.equations(free)
    final = widen_sigmas(stated, kept) if model.errors.absolute else rescale_sigmas(stated, kept)
    adjustment = final.solve(kept)
    terms = free | model.given
    offset, transform = to_terms(model, free, adjustment.unknowns.size)
    values = offset + transform @ adjustment.unknowns
    parts = _covariance_parts(model, final, kept, adjustment, transform @ adjustment.influence)
    own = slice(free.size, free.size + model.geometry.shape[1])
    geometry = adjustment.unknowns[own]
    return Fit(
        free=free,
        kept=kept,
        equations=final,
        adjustment=adjustment,
        correction=Correction(terms, model.unit_length_m, tuple(values.tolist()), tuple(parts)),
        geometry=geometry,
        geometry_sigma=np.sqrt(np.diag(adjustment.cofactor)[own]),
        residual_mm=model.design(terms) @ np.append(values, geometry) - model.misclosure_mm,
        budget_test=_budget_test(stated, final, kept, alpha) if model.errors.absolute else None,
    )


def to_terms(model: Model, free: Terms, unknowns: int) -> tuple[Floats, Floats]:
    """Return the offset and matrix for which all terms = offset + matrix @ the unknowns."""
    terms = free | model.given
    offset, transform = np.zeros(terms.size), np.zeros((terms.size, unknowns))
    transform[terms.places_of(free), : free.size] = np.eye(free.size)
    column = free.size + model.geometry.shape[1]
    for prior in model.priors:
        places, root = terms.places_of(Terms.parse(prior.terms)), prior.root
        offset[places] = prior.values
        transform[places, column : column + root.shape[1]] = root
        column += root.shape[1]
    return offset, transform


def _covariance_parts(
    model: Model, final: Equations, kept: Mask, adjustment: Adjustment, influence: Floats
) -> Iterator[CovariancePart]:
    """Yield what each source of error adds to the covariance of the terms.

    `influence` says how far one sigma of each row moves each term.
    """
    row = int(kept.sum())
    of_sets, variance = influence[:, :row], final.sigma[kept] ** 2

    def part(name: str, effects: Floats, dof: float | None) -> CovariancePart:
        return CovariancePart(name, frozen_matrix(effects @ effects.T), dof)

    redundancy = max(round(float(adjustment.redundancy[:row].sum()), 6), 1.0)
    if model.errors.absolute:
        for source in model.errors.own:
            yield part(source.name, of_sets * source.effect_mm[kept] / variance**0.5, source.dof)
        added = floats(np.maximum(variance - model.errors.sigma_mm[kept] ** 2, 0))
        if added.any():
            yield part(WIDENING, of_sets * np.sqrt(added / variance), redundancy)
    else:
        yield part(SCATTER, of_sets, redundancy)
    blocks = [(f"prior of {p.terms}", p.root.shape[1], p.dof) for p in model.priors if not p.held]
    blocks += [(s.name, s.effect_mm.shape[1], s.dof) for s in model.errors.shared]
    for name, width, dof in blocks:
        yield part(name, influence[:, row : row + width], dof)
        row += width


def _budget_test(stated: Equations, final: Equations, kept: Mask, alpha: float) -> BudgetTest:
    adjustment = stated.solve(kept)
    return BudgetTest(
        statistic=adjustment.squares,
        critical=chi2_quantile(adjustment.dof, alpha),
        dof=adjustment.dof,
        too_wide=adjustment.squares < chi2_quantile(adjustment.dof, 1 - alpha),
        budget_mm=float(np.sqrt(np.mean(stated.sigma[kept] ** 2))),
        added_mm=float(np.sqrt(max(final.sigma[0] ** 2 - stated.sigma[0] ** 2, 0))),
    )
