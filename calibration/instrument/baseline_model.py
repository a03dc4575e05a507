"""Calibration on a line of pillars, with certified or unknown distances."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from calibration.adjustment.terms import Terms
from calibration.adjustment.weighted_fit import Fit
from calibration.adjustment.weights import Source
from calibration.arrays import Floats, floats
from calibration.instrument.diagnosed import calibration_with_evidence, with_usual_faults
from calibration.instrument.observations import (
    Keywords,
    Observations,
    Settings,
    check_readings,
    group_into_sets,
)
from calibration.instrument.pillar_covariance import BaselineSurvey, is_correlation, pillar_root_mm
from calibration.instrument.pillar_order import pillar_order, require_connected
from calibration.instrument.result import Calibration, Section
from calibration.lines import Lines, number_pillars
from calibration.notices import CalibrationError, require_at_most

_MOST_SETS_TIMES_PILLARS = 500_000
_OUT_OF_ORDER_MM = 1000


def calibrate_baseline(
    from_pillar: ArrayLike,
    to_pillar: ArrayLike,
    distance_m: ArrayLike,
    *,
    pillars: Sequence[object] | None = None,
    certified_m: ArrayLike | None = None,
    pillar_sigma_mm: ArrayLike = 0.0,
    pillar_correlation: ArrayLike | None = None,
    **keywords: Unpack[Keywords],
) -> Calibration:
    """Find the correction of an instrument from reduced distances, one per reading.

    `pillars` names them in order along the line; without it the order is found from the distances.
    `certified_m` gives each pillar's distance from the start, and `pillar_sigma_mm` its standard
    uncertainty; without it the sections are unknowns. `pillar_correlation` is the matrix of those
    uncertainties' correlations. docs/reference/python-api.md lists the keywords.
    """
    known = pillars, certified_m, pillar_sigma_mm, pillar_correlation
    return with_usual_faults(adjust_baseline(from_pillar, to_pillar, distance_m, *known, keywords))


def adjust_baseline(
    from_pillar: ArrayLike,
    to_pillar: ArrayLike,
    distance_m: ArrayLike,
    pillars: Sequence[object] | None,
    certified_m: ArrayLike | None,
    pillar_sigma_mm: ArrayLike,
    pillar_correlation: ArrayLike | None,
    keywords: Keywords,
) -> Calibration:
    """Do as `calibrate_baseline`, but leave the causes of a misfit for the caller to weigh."""
    settings, distance = Settings(**keywords), floats(distance_m)
    check_readings(distance, settings, from_pillar, to_pillar)
    observed = group_into_sets(number_pillars(from_pillar, to_pillar, pillars), distance, settings)
    size = observed.distance_m.size * len(observed.lines.pillars)
    require_at_most(_MOST_SETS_TIMES_PILLARS, size, "sets times pillars")
    if certified_m is None:
        return _on_unknown_distances(observed, ordered=pillars is not None)
    position_m = _certified_positions(certified_m, pillars)
    root_mm = _pillar_errors(position_m.size, floats(pillar_sigma_mm), pillar_correlation)
    return _on_certified(observed, position_m, root_mm)


def _pillar_errors(count: int, sigma: Floats, correlation: ArrayLike | None) -> Floats:
    """Check the pillars' sigmas and correlations, and return a square root of their covariance."""
    if sigma.shape not in ((), (count,)) or not np.all((sigma >= 0) & (sigma < np.inf)):
        raise CalibrationError("bad-argument", "pillar_sigma_mm needs a sigma for each pillar.")
    matrix = None if correlation is None else floats(correlation)
    if matrix is not None and not (matrix.shape == (count, count) and is_correlation(matrix)):
        raise CalibrationError(
            "bad-argument",
            "pillar_correlation is no correlation matrix of these pillars. It needs a row for "
            "each, and must be symmetric and positive semidefinite with ones on its diagonal.",
        )
    return pillar_root_mm(np.broadcast_to(sigma, count), matrix)


def _on_certified(observed: Observations, position_m: Floats, root_mm: Floats) -> Calibration:
    """Calibrate against certified pillar positions, which also give the scale."""
    lines = observed.lines
    effect_mm = lines.stretch(position_m) @ root_mm
    model = observed.model(
        lines.lengths(position_m),
        np.empty((lines.start.size, 0)),
        Source("pillars", effect_mm[:, effect_mm.any(axis=0)]),
    )
    solution = observed.solve(model, Terms(zero=True, scale=True))
    return calibration_with_evidence(observed, model, solution, position_m)


def _on_unknown_distances(observed: Observations, ordered: bool) -> Calibration:
    """Calibrate with the section lengths as unknowns; find the pillar order unless `ordered`."""
    lines = observed.lines.among(np.union1d(observed.lines.start, observed.lines.end))
    require_connected(lines.start, lines.end, lines.pillars)
    if not ordered:
        lines = lines.among(pillar_order(lines.start, lines.end, observed.distance_m))
    observed = observed._replace(lines=lines)
    model = observed.model(None, -lines.spans())
    solution = observed.solve(model, Terms(zero=True))
    if ordered and abs(solution.fit.residual_mm).max() > _OUT_OF_ORDER_MM:
        _refuse_swapped_pillars(lines, observed.distance_m)
    sections = list(_sections(lines, solution.fit))
    position_m = np.cumsum([0, *(one.distance_m for one in sections)])
    calibration = calibration_with_evidence(observed, model, solution, position_m, sections)
    return BaselineSurvey.of(calibration, solution.fit)


def _refuse_swapped_pillars(lines: Lines, distance_m: Floats) -> None:
    """Raise if the distances put exactly two pillars in each other's listed place."""
    listed = order = np.arange(len(lines.pillars))
    with suppress(CalibrationError):
        order = pillar_order(lines.start, lines.end, distance_m)
    misplaced = min((np.flatnonzero(way != listed) for way in (order, order[::-1])), key=len)
    if misplaced.size == 2:
        a, b = (lines.pillars[i] for i in misplaced)
        raise CalibrationError(
            "wrong-order",
            f"The labels of pillars {a} and {b} seem to be swapped: the distances put each in "
            "the other's place.",
        )


def _certified_positions(certified_m: ArrayLike, pillars: Sequence[object] | None) -> Floats:
    position = floats(certified_m)
    if pillars is None or position.shape != (len(pillars),) or not np.isfinite(position).all():
        raise CalibrationError(
            "bad-argument", "certified_m needs one finite distance for each name in pillars."
        )
    return position


def _sections(lines: Lines, fit: Fit) -> Iterator[Section]:
    """Yield the adjusted sections, and refuse one whose length is not positive."""
    for i, length_mm in enumerate(fit.geometry):
        near, far = lines.pillars[i : i + 2]
        if length_mm <= 0:
            raise CalibrationError(
                "wrong-order",
                f"The section from {near} to {far} comes out as {length_mm / 1e3:.3f} m, so the "
                "pillars are out of order or lines are mislabelled.",
            )
        yield Section(near, far, float(length_mm / 1e3), float(fit.geometry_sigma[i]))
