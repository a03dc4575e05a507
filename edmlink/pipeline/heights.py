"""Where each line's beam starts and ends, from the baseline table or from zenith angles."""

from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats, filled
from calibration.findings import Notice, refuse_first
from calibration.geometry import heights_from_rises_m, rise_from_zenith_m
from edmlink.survey import Readings, Survey

_DISAGREEMENT_MM = 0.5


@dataclass(frozen=True)
class Beams:
    from_height_m: Floats
    to_height_m: Floats
    """NaN where the zenith angle has to give the slope."""
    offset_m: Floats
    reference_height_m: float
    notices: list[Notice]


def find_beams(survey: Survey, readings: Readings) -> Beams:
    job, baseline = survey.job, survey.baseline
    ends = readings.from_pillar, readings.to_pillar
    instrument = filled(readings.height_of_instrument, job.measure.instrument_height_m)
    target = filled(readings.height_of_target, job.measure.target_height_m)
    sighted = rise_from_zenith_m(
        readings.slope_distance,
        readings.zenith_angle,
        job.reduction.refraction,
        job.baseline.earth_radius_m,
    )
    reference, notices = job.baseline.reference_height_m, []
    if baseline and baseline.height_m is not None:
        start, end = (baseline.per_reading(baseline.height_m, names) for names in ends)
        to_height = np.where(np.isnan(instrument), np.nan, end + target)
        notices += _cross_check(survey, readings, to_height - start - instrument, sighted)
        if reference is None:
            reference = float(baseline.height_m.mean())
            notices.append(_reference_assumed(f"the mean height of the pillars, {reference:.3f} m"))
    else:
        refuse_first(
            np.isnan(sighted),
            "no-slope",
            lambda _: "the slope of the line is unknown: no pillar heights, and no zenith angle.",
        )
        first, last = np.unique(np.concatenate(ends), return_inverse=True)[1].reshape(2, -1)
        reference = reference or 0.0
        rises = sighted + np.nan_to_num(instrument - target)
        start = reference + heights_from_rises_m(first, last, rises)[first]
        to_height = np.full(len(readings), np.nan)
        notices.append(_reference_assumed("the mean height of the pillars, found by zenith angles"))
    offset = np.zeros(len(readings))
    if baseline and baseline.offset_m is not None:
        offset = baseline.along(baseline.offset_m, *ends)
    # Beside a zenith angle the instrument's height enters only K3, at 0.04 ppm for a tribrach.
    return Beams(start + np.nan_to_num(instrument), to_height, offset, reference, notices)


def _reference_assumed(what: str) -> Notice:
    return Notice(
        "reference-height-assumed",
        f"Distances were reduced to {what}. Each 6.4 m between that and the height of certified "
        "distances makes 1 ppm of scale. Set [baseline] reference_height_m, and give each "
        "pillar's height.",
    )


def _cross_check(
    survey: Survey, readings: Readings, rise_m: Floats, sighted_m: Floats
) -> list[Notice]:
    """A mistyped height shows as a slope correction that the zenith angle does not confirm."""
    effect_mm = abs(rise_m**2 - sighted_m**2) / (2 * readings.slope_distance) * 1e3
    if not (effect_mm > _DISAGREEMENT_MM).any():
        return []
    i = int(np.nanargmax(effect_mm))
    message = (
        f"On {readings.from_pillar[i]} to {readings.to_pillar[i]} ({survey.place(readings.row[i])})"
        f" the heights give a rise of {rise_m[i]:.3f} m and the zenith angle {sighted_m[i]:.3f} m, "
        f"which makes {effect_mm[i]:.1f} mm of distance. The heights were used; check them."
    )
    return [Notice("heights-disagree", message)]
