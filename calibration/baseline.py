"""Calibration on a line of pillars, with certified or unknown distances."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from calibration.arrays import Floats, Integers, floats
from calibration.correction import Terms
from calibration.findings import CalibrationError, Notice, refuse_first
from calibration.layout import pillar_order, require_connected
from calibration.outliers import UNCHECKED, Method, OutlierTest
from calibration.result import Calibration, Harmonic, Section, SetResult
from calibration.sets import Repeats, number_sets, resolution_of, screen_repeats
from calibration.significance import estimate, f_test
from calibration.solution import Model, Solution, solve, solve_auto

_FEW_DOF = 3


@dataclass(frozen=True)
class _Lines:
    """The ends of each set, as places in `pillars`."""

    pillars: list[str]
    start: Integers
    end: Integers

    def name(self, index: int) -> str:
        return f"{self.pillars[self.start[index]]} to {self.pillars[self.end[index]]}"

    def among(self, chosen: Integers) -> "_Lines":
        """The same lines, with only the chosen pillars and in their order."""
        place = np.empty(len(self.pillars), dtype=np.intp)
        place[chosen] = np.arange(chosen.size)
        return _Lines([self.pillars[i] for i in chosen], place[self.start], place[self.end])


def calibrate_baseline(
    from_pillar: ArrayLike,
    to_pillar: ArrayLike,
    distance_m: ArrayLike,
    *,
    pillars: Sequence[object] | None = None,
    certified_m: ArrayLike | None = None,
    measured_m: ArrayLike | None = None,
    sets: ArrayLike | None = None,
    unit_length_m: float | None = None,
    terms: str = "auto",
    outliers: Method = "pope",
    sigma_mm: float | None = None,
    alpha: float = 0.05,
    resolution_mm: float | None = None,
) -> Calibration:
    """Find the correction of an instrument from reduced distances, one per reading.

    `pillars` names them in order along the line; without it the order is found from the distances.
    `certified_m` gives each pillar's distance from the start; without it the sections are unknowns.
    `measured_m` holds the slope distances that set the cyclic phase, and `sets` labels the readings
    that belong together. `sigma_mm` is the a priori standard deviation of a set's mean.
    """
    distance = floats(distance_m)
    measured = distance if measured_m is None else floats(measured_m)
    labels = None if sets is None else np.asarray(sets)
    _check_readings(distance, measured, from_pillar, to_pillar, distance if sets is None else sets)
    _check_options(outliers, alpha, unit_length_m, sigma_mm, resolution_mm)
    shots = _number_pillars(from_pillar, to_pillar, pillars)
    resolution_mm = resolution_mm or resolution_of(measured)
    test = OutlierTest(outliers, alpha, sigma_mm, resolution_mm / math.sqrt(12))

    set_of = number_sets(shots.start, shots.end, labels)
    repeats = screen_repeats(distance, set_of, test, resolution_mm)
    first = np.unique(set_of, return_index=True)[1]
    lines = _Lines(shots.pillars, shots.start[first], shots.end[first])
    mean_m = repeats.mean(distance)

    if certified_m is None:
        lines = lines.among(np.union1d(lines.start, lines.end))
        require_connected(lines.start, lines.end, lines.pillars)
        if pillars is None:
            lines = lines.among(pillar_order(lines.start, lines.end, mean_m))
        geometry = -_spans(lines)
        true_m = np.zeros_like(mean_m)
    else:
        position = _certified_positions(certified_m, pillars)
        geometry = np.empty((mean_m.size, 0))
        true_m = abs(position[lines.end] - position[lines.start])
    model = Model(
        misclosure_mm=(true_m - mean_m) * 1e3,
        geometry=geometry,
        distance_m=mean_m,
        measured_m=repeats.mean(measured),
        unit_length_m=unit_length_m,
        has_scale=certified_m is not None,
    )
    automatic = terms.strip().lower() == "auto"
    solution = solve_auto(model, test) if automatic else solve(model, Terms.parse(terms), test)
    return _result(lines, repeats, distance, model, solution, alpha)


def _check_readings(distance: Floats, measured: Floats, *others: ArrayLike) -> None:
    if distance.ndim != 1 or any(np.shape(a) != distance.shape for a in (measured, *others)):
        raise CalibrationError("bad-argument", "Each array needs one value per reading.")
    if not distance.size:
        raise CalibrationError("too-few-lines", "There are no readings.")
    refuse_first(
        ~(np.isfinite(distance + measured) & (distance > 0)),
        "not-a-number",
        lambda _: "a distance is not a positive, finite number.",
    )


def _check_options(outliers: str, alpha: float, *positive: float | None) -> None:
    if outliers not in get_args(Method):
        raise CalibrationError("bad-argument", f"outliers must be one of {get_args(Method)}.")
    if not 0 < alpha < 1:
        raise CalibrationError("bad-argument", "alpha must lie between 0 and 1.")
    if not all(value is None or 0 < value < math.inf for value in positive):
        raise CalibrationError(
            "bad-argument", "unit_length_m, sigma_mm and resolution_mm must be positive."
        )


def _number_pillars(
    from_pillar: ArrayLike, to_pillar: ArrayLike, pillars: Sequence[object] | None
) -> _Lines:
    """The ends of each reading."""
    ends = np.stack([np.asarray(from_pillar, dtype=str), np.asarray(to_pillar, dtype=str)])
    seen, number = np.unique(ends, return_inverse=True)
    names = [str(name) for name in (seen if pillars is None else pillars)]
    if len(set(names)) < len(names):
        raise CalibrationError("bad-argument", "A pillar is named twice.")
    place = np.array([names.index(name) if name in names else -1 for name in seen])
    start, end = place[number].reshape(2, -1)
    refuse_first(
        (start < 0) | (end < 0),
        "unknown-pillar",
        lambda i: (
            f'pillar "{ends[0 if start[i] < 0 else 1, i]}" is not on the baseline, '
            f"which has {', '.join(names)}."
        ),
    )
    refuse_first(
        start == end, "same-pillar", lambda i: f'the line starts and ends at "{ends[0, i]}".'
    )
    return _Lines(names, start, end)


def _certified_positions(certified_m: ArrayLike, pillars: Sequence[object] | None) -> Floats:
    position = floats(certified_m)
    if pillars is None or position.shape != (len(pillars),) or not np.isfinite(position).all():
        raise CalibrationError("bad-argument", "certified_m needs a number for each of pillars.")
    return position


def _spans(lines: _Lines) -> Floats:
    """One where a line runs over a section."""
    section = np.arange(len(lines.pillars) - 1)
    near, far = np.minimum(lines.start, lines.end), np.maximum(lines.start, lines.end)
    return floats((near[:, None] <= section) & (section < far[:, None]))


def _result(
    lines: _Lines,
    repeats: Repeats,
    distance: Floats,
    model: Model,
    solution: Solution,
    alpha: float,
) -> Calibration:
    terms, adjustment = solution.terms, solution.screened.adjustment
    estimates = [estimate(adjustment, column, alpha) for column in range(terms.size)]
    cyclic = []
    for order in terms.harmonics:
        cos, sin = terms.columns_of(order)
        joint = f_test(adjustment, [cos, sin], alpha)
        cyclic.append(Harmonic(order, estimates[cos], estimates[sin], joint))
    return Calibration(
        zero_offset_mm=estimates[0] if terms.zero else None,
        scale_ppm=estimates[terms.zero] if terms.scale else None,
        cyclic=tuple(cyclic),
        unit_length_m=model.unit_length_m,
        s0_mm=adjustment.s0,
        dof=adjustment.dof,
        f_test=f_test(adjustment, list(range(terms.size)), alpha) if terms.size else None,
        repeatability_mm=repeats.pooled_mm,
        pillars=tuple(lines.pillars),
        sections=tuple(_sections(lines, solution)),
        sets=tuple(_sets(lines, repeats, distance, model, solution)),
        rejected_readings=repeats.rejections,
        warnings=(*solution.notices, *_doubts(lines, repeats, solution)),
    )


def _sections(lines: _Lines, solution: Solution) -> Iterator[Section]:
    adjustment, first = solution.screened.adjustment, solution.terms.size
    sigma_mm = adjustment.s0 * np.sqrt(np.diag(adjustment.cofactor)[first:])
    for i, length_mm in enumerate(adjustment.unknowns[first:]):
        near, far = lines.pillars[i : i + 2]
        if length_mm <= 0:
            raise CalibrationError(
                "wrong-order",
                f"The section from {near} to {far} comes out as {length_mm / 1e3:.3f} m, so the "
                "pillars are out of order or lines are mislabelled.",
            )
        yield Section(near, far, float(length_mm / 1e3), float(sigma_mm[i]))


def _sets(
    lines: _Lines, repeats: Repeats, distance: Floats, model: Model, solution: Solution
) -> Iterator[SetResult]:
    screened = solution.screened
    residual_mm = model.design(solution.terms) @ screened.adjustment.unknowns - model.misclosure_mm
    redundancy = iter(screened.adjustment.redundancy.tolist())
    rejections = {rejection.index: rejection for rejection in screened.rejections}
    spread_mm = repeats.spread(distance) * 1e3
    for i, count in enumerate(repeats.count.tolist()):
        yield SetResult(
            from_pillar=lines.pillars[lines.start[i]],
            to_pillar=lines.pillars[lines.end[i]],
            readings=count,
            distance_m=float(model.distance_m[i]),
            spread_mm=float(spread_mm[i]) if count > 1 else None,
            residual_mm=float(residual_mm[i]),
            redundancy=next(redundancy) if screened.kept[i] else None,
            rejection=rejections.get(i),
        )


def _doubts(lines: _Lines, repeats: Repeats, solution: Solution) -> Iterator[Notice]:
    """What the tests could not settle."""
    screened = solution.screened
    for index in repeats.undecided:
        yield Notice(
            "readings-disagree",
            f"The two readings of {lines.name(index)} disagree, and there is no third to say "
            "which is right. Measure the line again.",
        )
    for rejection in screened.rejections:
        if rejection.rivals:
            yield Notice(
                "blunder-ambiguous",
                f"{lines.name(rejection.index)} was left out, but the fault could as well be in "
                f"{' or '.join(map(lines.name, rejection.rivals))}. Measure these lines again.",
            )
    alone = np.flatnonzero(screened.kept)[screened.adjustment.redundancy <= UNCHECKED]
    if alone.size:
        yield Notice(
            "line-unchecked",
            f"No other line checks {', '.join(map(lines.name, alone))}: a blunder there would go "
            "unseen. Measure more lines.",
        )
    if screened.adjustment.dof < _FEW_DOF:
        yield Notice(
            "few-lines",
            f"With {screened.adjustment.dof} degree(s) of freedom the uncertainties are rough and "
            "a blunder would go unseen. Measure more lines.",
        )
