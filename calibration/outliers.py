"""Baarda's and Pope's tests (Berber 3.1, 3.2): worst observation first, then solve again."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from calibration.adjustment import Adjustment, adjust
from calibration.arrays import Floats, Mask
from calibration.findings import CalibrationError
from calibration.significance import t_quantile

Method: TypeAlias = Literal["none", "baarda", "pope"]

UNCHECKED = 1e-6  # a redundancy below this: no other observation checks this one
_RIVAL_MARGIN = 1.0  # of squared statistics; a likelihood ratio of 1.6


@dataclass(frozen=True)
class OutlierTest:
    method: Method
    alpha: float
    """The chance that a clean family of observations loses any."""
    sigma_mm: float | None = None
    """A priori standard deviation of an observation, for Baarda's test."""
    least_sigma_mm: float = 1e-6
    """A floor for Pope's estimate, so that rounding is no blunder."""

    def critical(self, count: int, dof: int) -> float:
        """The limit for the largest of `count` standardised residuals."""
        if self.method == "none" or dof < 2:
            return math.inf  # with one degree of freedom all residuals look alike
        single = -math.expm1(math.log1p(-self.alpha) / count)
        if self.method == "baarda":
            return float(-special.ndtri(single / 2))
        t = t_quantile(dof - 1, single)
        return t * math.sqrt(dof / (dof - 1 + t**2))

    def statistics(self, adjustment: Adjustment) -> Floats:
        """Baarda's w or Pope's τ for each observation; zero where nothing checks it."""
        sigma = max(adjustment.s0, self.least_sigma_mm)
        if self.method == "baarda":
            if self.sigma_mm is None:
                raise CalibrationError(
                    "no-sigma", "Baarda's test needs the standard deviation of a set's mean."
                )
            sigma = self.sigma_mm
        redundancy = adjustment.redundancy
        return abs(adjustment.residuals) / (
            sigma * np.sqrt(np.where(redundancy > UNCHECKED, redundancy, np.inf))
        )


@dataclass(frozen=True)
class Rejection:
    index: int
    test: Method
    statistic: float
    critical: float
    rivals: tuple[int, ...] = ()
    """Other observations whose removal would have explained the misfit about as well."""


@dataclass(frozen=True)
class Screened:
    adjustment: Adjustment
    """Of the observations that were kept."""
    kept: Mask
    rejections: tuple[Rejection, ...]


def snoop(design: Floats, observed: Floats, test: OutlierTest) -> Screened:
    kept = np.ones(observed.size, dtype=bool)
    rejections: list[Rejection] = []
    while True:
        adjustment = adjust(design[kept], observed[kept])
        statistics = test.statistics(adjustment)
        worst = int(np.argmax(statistics))
        critical = test.critical(statistics.size, adjustment.dof)
        if statistics[worst] <= critical:
            return Screened(adjustment, kept, tuple(rejections))
        index = np.flatnonzero(kept)
        rivals = tuple(int(index[i]) for i in _rivals(adjustment, statistics, worst))
        rejections.append(
            Rejection(int(index[worst]), test.method, float(statistics[worst]), critical, rivals)
        )
        kept[index[worst]] = False


def _rivals(adjustment: Adjustment, statistics: Floats, worst: int) -> list[int]:
    """Observations that stand out as much as the worst because their residuals move with its."""
    redundancy = np.maximum(adjustment.redundancy, UNCHECKED)
    shared = adjustment.basis @ adjustment.basis[worst]
    correlation = abs(shared) / np.sqrt(redundancy * redundancy[worst])
    close = (statistics**2 > statistics[worst] ** 2 - _RIVAL_MARGIN) & (correlation > 0.9)
    return [int(i) for i in np.flatnonzero(close) if i != worst]
