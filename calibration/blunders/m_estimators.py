"""Robust estimation with the M-estimators of Huber, Andrews and Tukey (Berber 5 and 6)."""

from collections.abc import Callable

import numpy as np

from calibration.adjustment.model import Equations
from calibration.adjustment.significance import t_quantile
from calibration.arrays import Floats, floats
from calibration.blunders.snooping import (
    UNCHECKED,
    OutlierTest,
    Rejection,
    rivals_of,
    standardised_residuals,
)
from calibration.blunders.subset_search import confirm_suspects

_ROUNDS = 200
_SETTLED_SIGMAS = 1e-3
_LEAST_WEIGHT = 1e-8  # not zero, so that the unknowns stay determined


def huber(u: Floats) -> Floats:
    """Return Huber's weight for u = |v| / c (Berber 6.1)."""
    return 1 / np.maximum(u, 1)


def andrews(u: Floats) -> Floats:
    """Return Andrews' weight for u = |v| / c (Berber 6.2)."""
    return np.where(u <= np.pi, np.sinc(u / np.pi), 0)


def tukey(u: Floats) -> Floats:
    """Return Tukey's weight for u = |v| / c (Berber 6.3)."""
    return floats((1 - np.minimum(u, 1) ** 2) ** 2)


WEIGHTS: dict[str, Callable[[Floats], Floats]] = {
    "huber": huber,
    "andrews": andrews,
    "tukey": tukey,
}


def robust_residuals(equations: Equations, method: str, c: Floats) -> Floats:
    """Return the residuals, in sigmas, after iterative reweighting with an M-estimator.

    Every method starts from Huber's solution: after a gross blunder the other two would give every
    set a weight of zero.
    """
    everything = equations.everything
    residual = equations.solve(everything).residuals[: c.size]
    for weight in dict.fromkeys([huber, WEIGHTS[method]]):
        for _ in range(_ROUNDS):
            root = np.sqrt(np.maximum(weight(abs(residual) / c), _LEAST_WEIGHT))
            adjustment = equations._replace(sigma=equations.sigma / root).solve(everything)
            before, residual = residual, adjustment.residuals[: c.size] / root
            if abs(residual - before).max() < _SETTLED_SIGMAS:
                break
    return residual


def reweight(equations: Equations, test: OutlierTest) -> list[Rejection]:
    """Find blunders with an M-estimator, and return the sets to reject.

    A set whose robust residual exceeds c is a suspect. It is rejected only if it also fails the
    outlier test, whose significance level holds for all sets together.
    """
    kept = equations.everything
    plain, sets = equations.solve(kept), kept.size
    c = np.sqrt(np.maximum(plain.redundancy[:sets], UNCHECKED)) * t_quantile(plain.dof, test.alpha)
    if test.robust_c:
        c = np.full(sets, test.robust_c)
    u = abs(robust_residuals(equations, test.method, c)) / c
    suspects = {}
    for worst in np.argsort(-u)[: np.sum(u > 1)].tolist():
        adjustment, index = equations.solve(kept), np.flatnonzero(kept)
        row = int(kept[:worst].sum())
        if adjustment.dof > 1 and adjustment.redundancy[row] > UNCHECKED:
            rivals = index[
                rivals_of(adjustment, standardised_residuals(adjustment, index.size), row)
            ]
            suspects[worst] = test.critical(sets, plain.dof), tuple(rivals.tolist())
            kept[worst] = False
    return confirm_suspects(equations, test, suspects)
