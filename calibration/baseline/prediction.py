"""What a calibration on a layout would achieve, from the model that will adjust it."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from calibration.adjustment.model import Model
from calibration.adjustment.terms import Terms
from calibration.adjustment.weighted_fit import Fit
from calibration.adjustment.weights import Budget, Conditions, Errors, Source, budget_errors
from calibration.arrays import Floats, floats
from calibration.blunders.screening import detectable_mm
from calibration.blunders.snooping import OutlierTest
from calibration.blunders.success_rates import Rate, success_rates
from calibration.instrument.term_selection import solve
from calibration.lines import Lines
from calibration.notices import CalibrationError

_PHASES = 24  # per wave of the highest harmonic
_SCALE = Terms(scale=True)
_UNTESTED = OutlierTest("none", 0.05)


@dataclass(frozen=True)
class Noise:
    """The standard deviation of a set's mean, as mm + ppm.

    With a budget this is only the repeatability, and the budget adds the other errors.
    """

    mm: float
    ppm: float = 0.0
    budget: Budget | None = None

    def errors(self, length_m: Floats, grade: Floats | float = 0.0, *reference: Source) -> Errors:
        """Return the errors of sets of these lengths, with the baseline's own in `reference`."""
        own = Source("repeatability", self.mm + self.ppm * length_m / 1e3)
        if self.budget is None:
            return Errors((own,), tuple(s for s in reference if s.effect_mm.any()), absolute=True)
        return budget_errors(self.budget, length_m, Conditions(grade=grade), own, reference, None)


@dataclass(frozen=True)
class Campaign:
    """A planned survey: the lines to measure, their noise, and the terms to find."""

    lines: Lines
    noise: Noise
    terms: Terms
    unit_lengths_m: tuple[float, ...]

    def wanted(self, certified: bool) -> Terms | None:
        """Return the terms that this many lines could determine, or None if there are none.

        Harmonics are dropped from the highest down, and the scale needs certified distances.
        """
        pillars = len(self.lines.pillars)
        terms, sections = (self.terms, 0) if certified else (self.terms - _SCALE, pillars - 1)
        room = min(math.comb(pillars, 2), self.lines.start.size - 1) - sections
        while terms.size > room and terms.harmonics:
            terms = terms.without_harmonic(terms.harmonics[-1])
        return terms if 0 < terms.size <= room else None


@dataclass(frozen=True)
class Layout:
    """The positions of a baseline's pillars, with their heights and uncertainties if known."""

    position_m: Floats
    height_m: Floats | None = None
    """Height differences lengthen the lines, and so change their phases."""
    pillar_root_mm: Floats | None = None
    """This matrix times its transpose is the covariance of the certified positions."""
    scale_sigma_ppm: float = 0.0

    def slopes_m(self, lines: Lines) -> Floats:
        """Return the slope distance of each line."""
        return np.hypot(lines.lengths(self.position_m), self._rises_m(lines))

    def _rises_m(self, lines: Lines) -> Floats:
        return lines.lengths(0 * self.position_m if self.height_m is None else self.height_m)

    def model(self, campaign: Campaign, unit_length_m: float, certified: bool) -> Model:
        """Return the adjustment model of the campaign on this layout, with perfect readings."""
        lines, reference = campaign.lines, []
        length_m = lines.lengths(self.position_m)
        if certified:
            scale_mm = self.scale_sigma_ppm * length_m[:, None] / 1e3
            reference.append(Source("baseline scale", scale_mm))
        if certified and self.pillar_root_mm is not None:
            effect_mm = lines.stretch(self.position_m) @ self.pillar_root_mm
            reference.append(Source("pillars", effect_mm))
        return Model(
            misclosure_mm=np.zeros(length_m.size),
            geometry=np.empty((length_m.size, 0)) if certified else -lines.spans(),
            distance_m=length_m,
            measured_m=self.slopes_m(lines),
            unit_length_m=unit_length_m,
            has_scale=certified,
            errors=campaign.noise.errors(length_m, self._rises_m(lines) / length_m, *reference),
        )


@dataclass(frozen=True)
class Prediction:
    """The precision and reliability expected for one unit length, certified or not."""

    unit_length_m: float
    certified: bool
    sigma: dict[str, float]
    """The sigma of each term that can be found, by its label; in mm, the scale in ppm."""
    missing: tuple[int, ...]
    """The harmonics that cannot be found."""
    dof: int
    worst_mm: float | None
    weakest: int
    """The line with the least redundancy."""
    redundancy: float
    detectable_mm: float | None
    """The smallest blunder that would be detected on the weakest line."""
    rates: tuple[Rate, ...]
    weighted_alike: float
    """The largest factor by which a term's sigma grows if all sets get the same weight."""


def phase_rows(terms: Terms) -> Floats:
    """Return the design rows of the terms for phases all round the unit length, at 0 and 1 km."""
    steps = _PHASES * max(terms.harmonics, default=1)
    phase = np.tile(np.arange(steps) / steps, 2)
    return terms.design(np.repeat([0.0, 1e3], steps), phase, 1.0)


def worst_mm(
    layout: Layout, campaign: Campaign, unit_length_m: float, certified: bool
) -> float | None:
    """Return the sigma of the whole correction at the distance and phase where it is largest.

    It includes every wanted term, however weakly determined. It is None if the lines cannot tell
    the terms apart at all.
    """
    terms = campaign.wanted(certified)
    if terms is None:
        return None
    model = layout.model(campaign, unit_length_m, certified)
    equations, rows = model.equations(terms), phase_rows(terms)
    if terms.scale:  # a variance is convex in the distance, so its largest is at one end
        ends_km = floats([model.distance_m.min(), model.distance_m.max()]) / 1e3
        rows[:, int(terms.zero)] = np.repeat(ends_km, len(rows) // 2)
    try:
        root = equations.solve(equations.everything).root[: terms.size]
    except CalibrationError:
        return None
    found = float(np.linalg.norm(rows @ root, axis=1).max())
    return found if found < 1e4 * equations.sigma.max() else None  # beyond that it is rounding


def predict(
    layout: Layout,
    campaign: Campaign,
    unit_length_m: float,
    certified: bool,
    test: OutlierTest,
    trials: int,
    seed: int,
) -> Prediction | None:
    """Predict the terms' sigmas, and how well blunders would be found, on this layout.

    Returns None if there are too few lines to determine any term.
    """
    wanted, model = campaign.wanted(certified), layout.model(campaign, unit_length_m, certified)
    fit = wanted and _fit_determinable_terms(model, wanted)
    if not fit:
        return None
    sets, sigma = model.distance_m.size, np.sqrt(np.diag(fit.correction.covariance))
    redundancy = fit.adjustment.redundancy[:sets]
    weakest = int(np.argmin(np.round(redundancy, 9)))
    unit_weight_mm = float(np.mean(fit.equations.sigma**-2.0) ** -0.5)
    told = replace(test, sigma_mm=unit_weight_mm) if test.method == "baarda" else test
    detectable = float(detectable_mm(fit, told)[weakest])
    return Prediction(
        unit_length_m=unit_length_m,
        certified=certified,
        sigma=dict(zip(fit.free.labels, sigma.tolist(), strict=True)),
        missing=(campaign.terms - fit.free).harmonics,
        dof=fit.adjustment.dof,
        worst_mm=worst_mm(layout, campaign, unit_length_m, certified),
        weakest=weakest,
        redundancy=float(redundancy[weakest]),
        detectable_mm=None if math.isnan(detectable) else detectable,
        rates=success_rates(fit.equations, test, trials, seed),
        weighted_alike=float(np.max(_sigma_weighted_alike(fit) / sigma)),
    )


def _sigma_weighted_alike(fit: Fit) -> Floats:
    """Return the terms' real sigmas if the sets are given their mean variance, not their own."""
    sigma = fit.equations.sigma
    alike = fit.equations._replace(sigma=np.full(sigma.size, np.sqrt(np.mean(sigma**2))))
    influence = alike.solve(alike.everything).influence[: fit.free.size]
    real = np.append(sigma / alike.sigma, np.ones(alike.shared))
    return floats(np.linalg.norm(influence * real, axis=1))


def _fit_determinable_terms(model: Model, wanted: Terms) -> Fit | None:
    """Fit the wanted terms, with only those harmonics that a calibration would accept."""
    try:
        fit = solve(model, replace(wanted, harmonics=()), _UNTESTED).fit
    except CalibrationError:
        return None
    for order in wanted.harmonics:
        with suppress(CalibrationError):
            fit = solve(model, fit.free.with_harmonic(order), _UNTESTED).fit
    return fit


def phases_deg(slope_m: Floats, unit_length_m: float) -> Floats:
    """Return where each distance ends within the unit length, from 0° to 360°."""
    return floats(np.round(360 * slope_m / unit_length_m, 5) % 360)


def largest_gap_deg(phase_deg: Floats) -> float:
    """Return the widest part of the unit length on which no line ends."""
    ordered = np.sort(phase_deg)
    return float(np.diff(ordered, append=ordered[0] + 360).max())
