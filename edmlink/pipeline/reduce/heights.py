"""Finds the heights of both ends of each line, and the height to which distances are reduced."""

from typing import NamedTuple

import numpy as np

from calibration.arrays import Floats, filled
from calibration.notices import Notice, refuse_first
from calibration.reduction.geometry import heights_from_rises_m, rise_from_zenith_m
from edmlink.survey.readings import Readings, Survey

_DISAGREEMENT_MM = 0.5
_DISAGREEMENT_M = 0.5  # of undulation, which makes 0.08 ppm


class Beams(NamedTuple):
    """The end heights and the sideways offset of each reading's line, and the reference height."""

    from_height_m: Floats
    to_height_m: Floats
    """NaN where the zenith angle has to give the slope."""
    offset_m: Floats
    reference_height_m: float
    undulation_m: float
    """The geoid undulation for the correction K5."""
    notices: list[Notice]


def find_beams(survey: Survey, readings: Readings) -> Beams:
    """Find each line's end heights from the baseline table, or else from zenith angles."""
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
        notices += _check_against_zenith(survey, readings, to_height - start - instrument, sighted)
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
    undulation, remarks = _undulation(survey)
    # Beside a zenith angle the instrument's height enters only K3, at 0.04 ppm for a tribrach.
    start = start + np.nan_to_num(instrument)
    return Beams(start, to_height, offset, reference, undulation, notices + remarks)


def _undulation(survey: Survey) -> tuple[float, list[Notice]]:
    """Return the geoid undulation for K5, and warnings about it.

    It is the job's, or else the mean of the baseline table's (Deniz 1.22). A table does not say on
    which surface its certified distances lie, so only the job can put measured distances on the
    ellipsoid beside them.
    """
    stated, baseline = survey.job.baseline.undulation_m, survey.baseline
    if baseline is None or baseline.undulation_m is None:
        return stated or 0.0, []
    mean = float(baseline.undulation_m.mean())
    ppm = -mean / survey.job.baseline.earth_radius_m * 1e6
    listed = f"{baseline.source} gives a mean undulation of {mean:.3f} m"
    if stated == 0 or not mean:
        return stated or 0.0, []
    if stated:
        message = (
            f"{listed}, and [baseline] undulation_m {stated:.3f} m. K5 used the job's figure; "
            "correct the one that is wrong."
        )
        differ = abs(stated - mean) > _DISAGREEMENT_M
        return stated, [Notice("undulations-disagree", message)] * differ
    if baseline.distance_m is not None:
        message = (
            f"{listed}, but K5 was not applied: the certified distances were taken to hold at the "
            "reference height above the geoid. If they were reduced to the ellipsoid, the scale is "
            f"off by {abs(ppm):.2f} ppm: set [baseline] undulation_m = {mean:.3f}."
        )
        return 0.0, [Notice("undulation-not-applied", message)]
    message = (
        f"{listed}, so K5 changed each slope distance by {ppm:+.2f} ppm: the reference height "
        "counts from the ellipsoid. To stay on the geoid, set [baseline] undulation_m = 0."
    )
    return mean, [Notice("undulation-from-table", message)]


def _reference_assumed(what: str) -> Notice:
    return Notice(
        "reference-height-assumed",
        f"Distances were reduced to {what}. Each 6.4 m between that and the height of certified "
        "distances makes 1 ppm of scale. Set [baseline] reference_height_m, and give each "
        "pillar's height.",
    )


def _check_against_zenith(
    survey: Survey, readings: Readings, rise_m: Floats, sighted_m: Floats
) -> list[Notice]:
    """Warn if heights and zenith angle give different slope corrections, as after a typo."""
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
