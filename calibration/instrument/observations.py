"""Readings gathered into sets, and the settings that every kind of survey shares."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, TypedDict, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from calibration.adjustment.model import Model
from calibration.adjustment.priors import Prior
from calibration.adjustment.terms import Terms
from calibration.adjustment.weights import (
    Budget,
    Conditions,
    Errors,
    Source,
    Weighting,
    budget_errors,
    equal_errors,
    repeat_errors,
)
from calibration.arrays import Floats, floats
from calibration.blunders.snooping import Method, OutlierTest
from calibration.instrument.sets import Repeats, number_sets, resolution_of, screen_repeats
from calibration.instrument.term_selection import Solution, solve, solve_auto
from calibration.lines import Lines
from calibration.notices import CalibrationError, refuse_first, require_at_most

MOST_SETS = 10_000


class Keywords(TypedDict, total=False):
    """The fields of `Settings`, as keyword arguments."""

    measured_m: ArrayLike | None
    sets: ArrayLike | None
    pointings: ArrayLike | None
    conditions: Conditions
    unit_length_m: float | None
    terms: str
    priors: Sequence[Prior]
    weights: Weighting
    budget: Budget
    outliers: Method
    sigma_mm: float | None
    robust_c: float | None
    alpha: float
    resolution_mm: float | None
    floor_mm: float
    floor_ppm: float


@dataclass(frozen=True)
class Settings:
    """The options of a calibration. docs/reference/python-api.md describes each one."""

    measured_m: ArrayLike | None = None
    sets: ArrayLike | None = None
    pointings: ArrayLike | None = None
    conditions: Conditions = field(default_factory=Conditions)
    unit_length_m: float | None = None
    terms: str = "auto"
    priors: Sequence[Prior] = ()
    weights: Weighting = "budget"
    budget: Budget = field(default_factory=Budget)
    outliers: Method = "search"
    sigma_mm: float | None = None
    robust_c: float | None = None
    alpha: float = 0.05
    resolution_mm: float | None = None
    floor_mm: float = 0.0
    floor_ppm: float = 0.0

    def __post_init__(self) -> None:
        for name, kind in (("outliers", Method), ("weights", Weighting)):
            if getattr(self, name) not in get_args(kind):
                raise CalibrationError("bad-argument", f"{name} must be one of {get_args(kind)}.")
        if not 0 < self.alpha < 1:
            raise CalibrationError("bad-argument", "alpha must lie between 0 and 1.")
        for name in ("unit_length_m", "sigma_mm", "resolution_mm", "robust_c"):
            if (value := getattr(self, name)) is not None and not 0 < value < math.inf:
                raise CalibrationError("bad-argument", f"{name} must be positive.")
        if not all(0 <= floor < math.inf for floor in (self.floor_mm, self.floor_ppm)):
            raise CalibrationError(
                "bad-argument", "floor_mm and floor_ppm must be zero or positive."
            )


class Observations(NamedTuple):
    """A survey's readings, grouped into sets and screened, ready to be adjusted."""

    settings: Settings
    test: OutlierTest
    resolution_mm: float
    reading_m: Floats
    """Per reading; the arrays below are per set."""
    repeats: Repeats
    lines: Lines
    distance_m: Floats
    measured_m: Floats
    conditions: Conditions

    def model(self, known_m: Floats | None, geometry: Floats, *reference: Source) -> Model:
        """Build the least-squares model of these sets; `known_m` is None if no length is known.

        `reference` holds the errors of `known_m`, besides that of their scale.
        """
        if known_m is not None:
            scale_mm = self.settings.budget.scale_sigma_ppm * known_m[:, None] / 1e3
            reference = (Source("baseline scale", scale_mm), *reference)
        return Model(
            misclosure_mm=((0 if known_m is None else known_m) - self.distance_m) * 1e3,
            geometry=geometry,
            distance_m=self.distance_m,
            measured_m=self.measured_m,
            unit_length_m=self.settings.unit_length_m,
            has_scale=known_m is not None,
            errors=self._errors(reference),
            priors=tuple(self.settings.priors),
        )

    def solve(self, model: Model, base: Terms) -> Solution:
        """Solve the model for the terms that the settings name. `auto` always includes `base`."""
        if self.settings.terms.strip().lower() == "auto":
            return solve_auto(model, base, self.test)
        return solve(model, Terms.parse(self.settings.terms), self.test)

    def _errors(self, reference: tuple[Source, ...]) -> Errors:
        """Return the errors of the sets under the weighting that the settings name."""
        settings, repeats, count = self.settings, self.repeats, floats(self.repeats.count)
        if settings.weights == "equal":
            return equal_errors(count.size)
        if settings.weights == "repeats":
            spread_mm = repeats.spread(self.reading_m) * 1e3
            return repeat_errors(spread_mm, count, repeats.pooled_mm, self.resolution_mm)
        # Repeats that all show the same digits do not average their rounding away.
        rounding_mm, pooled_mm = self.test.least_sigma_mm, repeats.pooled_mm or 0.0
        repeatability = Source("repeatability", np.full(count.size, rounding_mm))
        if pooled_mm > rounding_mm:
            repeatability = Source("repeatability", pooled_mm / count**0.5, float(sum(count - 1)))
        return budget_errors(
            settings.budget,
            self.distance_m,
            self.conditions,
            repeatability,
            reference,
            settings.sigma_mm,
        )


def group_into_sets(shots: Lines, distance_m: Floats, settings: Settings) -> Observations:
    """Gather the readings into sets, and screen each set's repeats."""
    measured = distance_m if settings.measured_m is None else floats(settings.measured_m)
    labels: NDArray[Any] | None = None if settings.sets is None else np.asarray(settings.sets)
    resolution_mm = settings.resolution_mm or resolution_of(measured)
    test = OutlierTest(
        settings.outliers,
        settings.alpha,
        settings.sigma_mm,
        resolution_mm / math.sqrt(12),
        settings.robust_c,
    )
    set_of = number_sets(shots.start, shots.end, labels)
    require_at_most(MOST_SETS, int(set_of.max()) + 1, "sets of readings")
    repeats = screen_repeats(distance_m, set_of, test, resolution_mm)
    first = np.unique(set_of, return_index=True)[1]
    per_set = (
        repeats.mean(np.broadcast_to(floats(getattr(settings.conditions, one.name)), set_of.shape))
        for one in fields(Conditions)
    )
    return Observations(
        settings=settings,
        test=test,
        resolution_mm=resolution_mm,
        reading_m=distance_m,
        repeats=repeats,
        lines=Lines(shots.pillars, shots.start[first], shots.end[first]),
        distance_m=repeats.mean(distance_m),
        measured_m=repeats.mean(measured),
        conditions=Conditions(*per_set),
    )


def check_readings(distance: Floats, settings: Settings, *others: ArrayLike) -> None:
    """Refuse no readings, arrays of unequal length, and distances that are not positive numbers."""
    measured = distance if settings.measured_m is None else floats(settings.measured_m)
    given = [one for one in (measured, settings.sets, settings.pointings) if one is not None]
    conditions = [getattr(settings.conditions, one.name) for one in fields(Conditions)]
    given += [one for one in conditions if np.ndim(one)]
    if distance.ndim != 1 or any(np.shape(one) != distance.shape for one in (*given, *others)):
        raise CalibrationError("bad-argument", "Each array needs one value per reading.")
    if not distance.size:
        raise CalibrationError("too-few-lines", "There are no readings.")
    refuse_first(
        ~(np.isfinite(distance + measured) & (distance > 0)),
        "not-a-number",
        lambda _: "a distance is not a positive, finite number.",
    )
