"""Weights for the sets: equal, from their repeated readings, or from an uncertainty budget."""

import math
from dataclasses import dataclass, fields
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from calibration.arrays import Floats, filled, floats
from calibration.notices import CalibrationError

Weighting: TypeAlias = Literal["budget", "equal", "repeats"]

SCATTER = "scatter"


@dataclass(frozen=True)
class Budget:
    """The uncertainty budget of a survey, as standard uncertainties.

    The defaults suit forced centring and calibrated sensors.
    """

    centring_mm: float = 0.2
    height_mm: float = 0.5
    temperature_c: float = 0.2
    pressure_hpa: float = 0.3
    humidity_percent: float = 3.0
    path_temperature_c: float = 0.5
    scale_sigma_ppm: float = 0.0
    """The uncertainty of the scale of the certified or known distances."""
    rail_zero_mm: float = 0.0
    """The uncertainty of the distance from the instrument to the rail."""

    def __post_init__(self) -> None:
        if not all(0 <= getattr(self, key.name) < math.inf for key in fields(self)):
            raise CalibrationError("bad-argument", "A budget's figures must be zero or positive.")


@dataclass(frozen=True)
class Conditions:
    """The sensitivity of each reading to errors in the weather and in the heights.

    The defaults are those of a level line at 15 °C.
    """

    ppm_per_c: ArrayLike = 1.0
    ppm_per_hpa: ArrayLike = -0.28
    ppm_per_percent: ArrayLike = 0.007
    grade: ArrayLike = 0.0
    """Height difference over distance."""
    air_ppm: ArrayLike = math.nan
    """The correction that the measured weather calls for, whoever applied it."""


class Source(NamedTuple):
    """One named source of error, such as centring or the thermometer's bias."""

    name: str
    effect_mm: Floats
    """How far one standard uncertainty moves each set; if shared, a column for each error."""
    dof: float | None = None
    """None for a figure that is stated, not estimated."""


class Errors(NamedTuple):
    """The covariance of the sets: a diagonal from `own`, plus G·Gᵀ for each of `shared`."""

    own: tuple[Source, ...]
    shared: tuple[Source, ...] = ()
    absolute: bool = False
    """Whether these are millimetres, or only ratios that the residuals must scale."""

    @property
    def sigma_mm(self) -> Floats:
        """The standard deviation of each set from its own errors, without the shared ones."""
        return floats(np.sqrt(sum(source.effect_mm**2 for source in self.own)))


def equal_errors(count: int) -> Errors:
    """Return errors that give all `count` sets the same weight."""
    return Errors((Source(SCATTER, np.ones(count)),))


def repeat_errors(
    spread_mm: Floats, count: Floats, pooled_mm: float | None, resolution_mm: float
) -> Errors:
    """Return errors that weight each set by its repeats, as n / s² (Deniz 4.3.3.2).

    The weights have a mean of one. No spread counts as smaller than the resolution.
    """
    if pooled_mm is None:
        raise CalibrationError(
            "no-repeats",
            "The sets cannot be weighted by their repeats: no set has repeated readings.",
        )
    weight = count / np.maximum(filled(spread_mm, pooled_mm), resolution_mm) ** 2
    return Errors((Source(SCATTER, np.sqrt(weight.mean() / weight)),))


def budget_errors(
    budget: Budget,
    distance_m: Floats,
    conditions: Conditions,
    repeatability: Source,
    reference: tuple[Source, ...],
    sigma_mm: float | None,
) -> Errors:
    """Return the errors of the sets as the uncertainty budget states them.

    `conditions` are per set. `reference` holds the errors of the known distances. `sigma_mm`, if
    given, replaces repeatability, centring, heights and path temperature.
    """
    km, each = distance_m / 1e3, np.ones_like(distance_m)
    per_c, ends = floats(conditions.ppm_per_c) * km, math.sqrt(2) * each
    own: tuple[Source, ...] = (
        repeatability,
        Source("centring", budget.centring_mm * ends),
        Source("heights", budget.height_mm * floats(conditions.grade) * ends),
        Source("path temperature", budget.path_temperature_c * per_c),
    )
    if sigma_mm is not None:
        own = (Source("stated sigma", sigma_mm * each),)
    biases = {
        "thermometer": budget.temperature_c * per_c,
        "barometer": budget.pressure_hpa * floats(conditions.ppm_per_hpa) * km,
        "hygrometer": budget.humidity_percent * floats(conditions.ppm_per_percent) * km,
    }
    shared = (*(Source(name, effect[:, None]) for name, effect in biases.items()), *reference)
    return Errors(own, tuple(one for one in shared if one.effect_mm.any()), absolute=True)
