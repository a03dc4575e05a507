"""Adjust the sets' standard deviations so that they agree with the residuals."""

import math

import numpy as np

from calibration.adjustment.model import Equations
from calibration.arrays import Mask

LEAST_SIGMA_MM = 1e-6  # stands in for a perfect fit, so that statistics stay finite
_ROUNDS = 50
_SETTLED = 1e-8


def widen_sigmas(equations: Equations, kept: Mask) -> Equations:
    """Add one common variance to every set, so that χ² falls to its degrees of freedom.

    Equations whose χ² is no larger than that are returned unchanged.
    """
    for _ in range(_ROUNDS):
        adjustment = equations.solve(kept)
        excess = adjustment.squares / adjustment.dof - 1
        if excess < _SETTLED:
            break
        slope = np.sum((adjustment.residuals[: kept.sum()] / equations.sigma[kept]) ** 2)
        step = adjustment.squares * excess / slope  # Newton's, on 1/χ², which is nearly straight
        equations = equations._replace(sigma=np.sqrt(equations.sigma**2 + step))
    return equations


def rescale_sigmas(equations: Equations, kept: Mask, least_mm: float = LEAST_SIGMA_MM) -> Equations:
    """Multiply the sets' sigmas by one factor, so that they become a posteriori sigmas.

    Priors keep their own sigmas, so with priors the factor is found by iteration.
    """
    sets, shape, unit = int(kept.sum()), equations.sigma, 1.0
    for _ in range(_ROUNDS if equations.shared else 1):
        adjustment = equations.solve(kept)
        own = adjustment.residuals[:sets]
        redundancy = max(float(adjustment.redundancy[:sets].sum()), _SETTLED)
        before, unit = unit, max(unit * math.sqrt(own @ own / redundancy), least_mm)
        equations = equations._replace(sigma=shape * unit)
        if abs(unit / before - 1) < _SETTLED:
            break
    return equations
