"""Estimates with their t test, and the F test of several together (Yanıçoğlu 2.2)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from calibration.adjustment import Adjustment

# Stands in for an s0 of zero, so that a perfect fit gives finite statistics. A nanometre.
_LEAST_S0_MM = 1e-6


@dataclass(frozen=True)
class Estimate:
    value: float
    sigma: float
    u95: float
    """Half the width of the 95 % confidence interval."""
    significant: bool
    """Whether a two-sided t test finds that it differs from zero."""
    t: float
    t_critical: float


@dataclass(frozen=True)
class FTest:
    """Whether several unknowns, taken together, differ from zero."""

    statistic: float
    critical: float
    dof: tuple[int, int]
    significant: bool


def t_quantile(dof: float, alpha: float) -> float:
    """The value that |t| exceeds with probability `alpha`."""
    return float(-special.stdtrit(dof, alpha / 2))


def estimate(adjustment: Adjustment, column: int, alpha: float) -> Estimate:
    value = float(adjustment.unknowns[column])
    root = float(np.sqrt(adjustment.cofactor[column, column]))
    sigma = adjustment.s0 * root
    t = abs(value) / (max(adjustment.s0, _LEAST_S0_MM) * root)
    critical = t_quantile(adjustment.dof, alpha)
    u95 = t_quantile(adjustment.dof, 0.05) * sigma
    return Estimate(value, sigma, u95, t > critical, t, critical)


def f_test(adjustment: Adjustment, columns: list[int], alpha: float) -> FTest:
    values = adjustment.unknowns[columns]
    form = values @ np.linalg.solve(adjustment.cofactor[np.ix_(columns, columns)], values)
    statistic = float(form / len(columns) / max(adjustment.s0, _LEAST_S0_MM) ** 2)
    critical = float(special.fdtri(len(columns), adjustment.dof, 1 - alpha))
    return FTest(statistic, critical, (len(columns), adjustment.dof), statistic > critical)
