"""Causes in the heights and offsets with which the slope distances were reduced."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from calibration.arrays import Floats, Mask, filled, floats
from calibration.instrument.slope_faults import fit_slope_faults, slope_effect_mm
from calibration.notices import listed
from edmlink.pipeline.assess.doubts.cause import Case, Cause
from edmlink.pipeline.assess.doubts.doubt import Remedy
from edmlink.survey.pillars import Baseline

_ODD_M = 0.05  # set-up heights that differ by less are alike
_USUAL_SLIP_M = 0.3
_UNLIKE = 3.0  # the odds of a slip that would make the heights of instrument and prism alike
_FOOT_M = 0.3048
_UNIT_FACTORS = (0.1, 0.01, _FOOT_M)  # a misplaced decimal point, centimetres, and feet
_CHECK_BOOK = "Check the field book, and correct {column} there or with an amendment."


class _Slip(NamedTuple):
    """A wrong value, of unknown size, that changes the rise or the offset of some lines."""

    code: str
    chance: float
    change: Floats
    """How far one metre of it changes each set's rise or offset."""
    claim: Callable[[float], str]
    advice: str
    pillars: tuple[str, ...] = ()


class _End(NamedTuple):
    """The instrument's or the prism's end of each set."""

    name: str
    column: str
    sign: int
    """Whether a greater height makes the line rise (1) or fall (-1)."""
    pillar: Floats
    height_m: Floats


def wrong_heights(case: Case) -> Iterator[Cause]:
    """Yield the causes in the heights of the pillars, the instrument and the prism."""
    survey, lines, sets = case.result.survey, case.evidence.lines, case.sets
    table, job = survey.baseline, survey.job.measure
    if table is None or table.height_m is None or survey.rail:
        return
    instrument = filled(sets.height_of_instrument, job.instrument_height_m)
    target = filled(sets.height_of_target, job.target_height_m)
    ends = (
        _End("instrument", "height_of_instrument", -1, floats(lines.start), instrument),
        _End("prism", "height_of_target", 1, floats(lines.end), target),
    )
    ground_m = table.along(table.height_m, sets.from_pillar, sets.to_pillar)
    used = np.isnan(sets.horizontal_distance) & ~np.isnan(instrument + target)
    yield from _slope_not_applied_once(case, ground_m + np.nan_to_num(target - instrument))
    if not used.any():
        return
    rise_m = np.where(used, ground_m + target - instrument, 0)
    slips = [*_of_pillars(case, table, "height", table.height_m), *_of_set_ups(case, ends)]
    yield from _fitted(case, rise_m, used, slips)
    for end, other in (ends, ends[::-1]):
        yield from _misbooked_set_ups(case, end, other, rise_m, used)
    for factor, claim, advice in (
        (_FOOT_M, "seem to be in feet", 'Name the column "height (ift)" or "height (usft)".'),
        (-1, "seem to have the wrong sign", "Correct them there."),
    ):
        true_m = rise_m + used * (factor - 1) * ground_m
        claim = f"The heights in {table.source} {claim}."
        yield _exact(case, "pillar-height", 0.002, claim, advice, rise_m, true_m)


def wrong_offsets(case: Case) -> Iterator[Cause]:
    """Yield the causes in the pillars' offsets from the axis of the baseline."""
    table, sets = case.result.survey.baseline, case.sets
    if table and table.offset_m is not None and table.offset_m.any():
        used = np.isnan(sets.horizontal_distance)
        across_m = used * table.along(table.offset_m, sets.from_pillar, sets.to_pillar)
        slips = list(_of_pillars(case, table, "offset", table.offset_m))
        yield from _fitted(case, across_m, used, slips)


def _fitted(case: Case, used_m: Floats, used: Mask, slips: list[_Slip]) -> Iterator[Cause]:
    """Yield the slips that fit best as causes, each at its best size."""
    changes = np.array([one.change for one in slips]) * used
    for found in fit_slope_faults(case.evidence, used_m, changes):
        slip = slips[found.fault]
        yield Cause(
            slip.code,
            slip.chance,
            slip.claim,
            slip.advice,
            known_mm=found.effect_mm,
            pattern_mm=found.per_m,
            start=found.size_m,
            usual=_USUAL_SLIP_M,
            pillars=slip.pillars,
        )


def _of_pillars(case: Case, table: Baseline, column: str, values_m: Floats) -> Iterator[_Slip]:
    """Yield a slip for each pillar's figure in a column of the baseline table."""
    lines, listed_m = case.evidence.lines, table.by_name(values_m)

    def claim(name: str) -> Callable[[float], str]:
        return lambda size_m: (
            f"The misfit follows the {column} of pillar {name}: {table.source} has "
            f"{listed_m[name]:.3f} m, and the distances fit about {listed_m[name] + size_m:.2f} m."
        )

    for pillar, name in enumerate(lines.pillars):
        yield _Slip(
            f"pillar-{column}",
            0.006 if column == "height" else 0.002,
            floats(lines.end == pillar) - (lines.start == pillar),
            claim(name),
            f"Copy that {column} again from the baseline's certificate.",
            (name,),
        )


def _of_set_ups(case: Case, ends: tuple[_End, _End]) -> Iterator[_Slip]:
    """Yield a slip for the set-up heights of the whole survey, and for those on each pillar."""
    instrument, prism = ends
    booked_m = float(np.nanmedian(prism.height_m - instrument.height_m))
    yield _Slip(
        "set-up-height",
        0.02,
        np.ones(len(case.sets)),
        lambda size_m: (
            f"The misfit follows the set-up heights: the prism is booked {booked_m:+.3f} m above "
            f"the instrument, and the distances fit about {booked_m + size_m:+.2f} m."
        ),
        _CHECK_BOOK.format(column="height_of_instrument or height_of_target"),
    )

    def claim(end: _End, there: Mask, name: str) -> Callable[[float], str]:
        booked_m = float(np.median(end.height_m[there]))
        return lambda size_m: (
            f"The misfit follows the height of the {end.name} on pillar {name}: it is booked as "
            f"{booked_m:.3f} m, and the distances fit about {booked_m + size_m:.2f} m."
        )

    for end in ends:
        for pillar, name in enumerate(case.evidence.lines.pillars):
            if np.count_nonzero(there := end.pillar == pillar) > 1:
                advice = _CHECK_BOOK.format(column=end.column)
                change = floats(end.sign * there)
                yield _Slip("set-up-height", 0.0005, change, claim(end, there, name), advice)


def _misbooked_set_ups(
    case: Case, end: _End, other: _End, rise_m: Floats, used: Mask
) -> Iterator[Cause]:
    """Yield the causes whose right height the book itself suggests.

    They are a few heights unlike the rest, and a whole column in another unit or left at zero.
    """
    usual_m, other_m = (float(np.median(one.height_m[used])) for one in (end, other))
    advice = _CHECK_BOOK.format(column=end.column)

    def cause(chance: float, claim: str, true_m: Floats, remedy: Remedy | None) -> Cause:
        true_rise_m = rise_m + np.where(used, end.sign * (true_m - end.height_m), 0)
        return _exact(case, "set-up-height", chance, claim, advice, rise_m, true_rise_m, remedy)

    like_m = _most_ordinary(end.height_m[used], other.height_m[used])
    odd = used & (abs(end.height_m - like_m) > _ODD_M)
    for height_m in np.unique(end.height_m[odd])[-5:].tolist():
        rows = odd & (end.height_m == height_m)
        claim = (
            f"The height of the {end.name} is booked as {height_m:g} m in "
            f"{_sets_named(case, rows)}, but the distances fit the usual {like_m:g} m."
        )
        numbers = case.evidence.numbers[rows].tolist()
        amendments = tuple({"set": number, end.column: like_m} for number in numbers)
        remedy = Remedy(f"Make it {like_m:g} m", amendments)
        other_unit = any(abs(height_m * factor - like_m) < _ODD_M for factor in _UNIT_FACTORS)
        chance = _UNLIKE if other_unit and height_m else 0.05
        yield cause(chance, claim, np.where(rows, like_m, end.height_m), remedy)
    for factor in _UNIT_FACTORS if usual_m else ():
        true_m = round(usual_m * factor, 4)
        claim = (
            f"The height of the {end.name} is booked as {usual_m:g} m, but the distances fit "
            f"{true_m:g} m{', as if it were in feet' * (factor == _FOOT_M)}."
        )
        remedy = Remedy(f"Make it {true_m:g} m", ({"all": True, end.column: true_m},))
        alike = np.ptp(end.height_m[used]) == 0
        chance = _UNLIKE if abs(true_m - other_m) < _ODD_M < abs(usual_m - other_m) else 0.002
        yield cause(chance, claim, end.height_m * factor, remedy if alike else None)
    if usual_m == 0 and other_m > _ODD_M:
        claim = (
            f"The height of the {end.name} is booked as zero, and that of the {other.name} as "
            f"{other_m:g} m. The two are usually alike."
        )
        yield cause(_UNLIKE, claim, other.height_m, None)


def _most_ordinary(heights_m: Floats, others_m: Floats) -> float:
    """Return the middle one of these heights; of two, the one more like those at the other end."""
    middle_m = np.sort(heights_m)[[(heights_m.size - 1) // 2, heights_m.size // 2]]
    return float(middle_m[np.argmin(abs(middle_m - np.median(others_m)))])


def _sets_named(case: Case, rows: Mask) -> str:
    """Name some sets by number; one or two by their lines too, which is all a paper book has."""
    chosen, numbers = np.flatnonzero(rows).tolist(), case.evidence.numbers
    if len(chosen) > 2:
        return f"sets {listed(map(str, numbers[chosen]))}"
    return " and ".join(f"set {numbers[i]} ({case.evidence.lines.name(i)})" for i in chosen)


def _slope_not_applied_once(case: Case, rise_m: Floats) -> Iterator[Cause]:
    """Yield the cause that the column of distances has the wrong name: slope or horizontal."""
    level = ~np.isnan(case.sets.horizontal_distance)
    for rows, used_m, true_m, named, true in (
        (level, 0 * rise_m, rise_m, "horizontal", "slope"),
        (~level, rise_m, 0 * rise_m, "slope", "horizontal"),
    ):
        if rows.any():
            claim = f"The {named} distances seem to be {true} distances: the misfit follows the "
            claim += "slope of each line."
            advice = f"Name their column {true}_distance."
            yield _exact(case, "slope-suspect", 0.01, claim, advice, rows * used_m, rows * true_m)


def _exact(
    case: Case,
    code: str,
    chance: float,
    claim: str,
    advice: str,
    used_m: Floats,
    true_m: Floats,
    remedy: Remedy | None = None,
) -> Cause:
    """Return a cause that says what the true rise of every line is."""
    effect_mm = slope_effect_mm(case.evidence.model.distance_m, used_m, true_m)
    return Cause(code, chance, claim, advice, known_mm=effect_mm, spread=0.0, remedy=remedy)
