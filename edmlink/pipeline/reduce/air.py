"""Chooses each reading's atmospheric correction, so that it is applied exactly once."""

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from calibration.adjustment.weights import Conditions
from calibration.arrays import Floats, Mask, filled, floats
from calibration.notices import CalibrationError, Notice
from calibration.reduction.atmosphere import first_velocity_ppm, refractivity, vapour_from_humidity
from calibration.reduction.weather import Air, check_pressure, path_air
from edmlink.messages import UserError
from edmlink.pipeline.file_context import warning_with_place, with_file_context
from edmlink.survey.job import InstrumentJob, ReductionJob
from edmlink.survey.pillars import altitude_m
from edmlink.survey.readings import Readings, Survey, Texts, texts

Atmosphere: TypeAlias = Literal["raw", "applied"]

_NEEDED = ("", "temperature", "pressure", "humidity or wet_bulb")
_CHUNK = 50_000
_USUAL_WAVELENGTH_NM = 700  # from 650 to 1550 nm the sensitivities differ by 3 %


class AirCorrection(NamedTuple):
    """The atmospheric correction of each reading, and the warnings about it."""

    applied_ppm: Floats
    """The ppm that the instrument had applied, which is removed."""
    atmosphere_ppm: Floats
    """The ppm that is applied in its place."""
    excluded: Texts
    """Why a reading cannot be corrected."""
    notices: list[Notice]


def correct_air(survey: Survey, readings: Readings, atmosphere: Atmosphere | None) -> AirCorrection:
    """Compute each reading's atmospheric correction.

    A ppm that the input records is removed and replaced. For the other readings, `atmosphere` says
    whether the instrument had corrected them.
    """
    applied, recompute, notices = _choose_corrections(survey, readings, atmosphere)
    own_ppm = applied.copy()  # taken out and put back, unless it is recomputed
    lacking = np.zeros(len(readings), dtype=np.intp)
    if recompute.any():
        chosen = readings[recompute]
        with with_file_context(survey, chosen):
            lacking[recompute], pressure_hpa, own_ppm[recompute] = _in_chunks(
                survey, chosen, partial(_weather_correction, survey)
            )
            if lacking[recompute].all():
                raise _missing_weather_error(survey, _NEEDED[lacking[recompute][0]])
            doubts = check_pressure(pressure_hpa, altitude_m(survey.job, survey.baseline))
        notices += [warning_with_place(survey, chosen, doubt) for doubt in doubts]
        _require_constants(survey)
        notices += _disputed_constants(survey.job.instrument)
    reasons = texts([what and f"no {what} was measured with it." for what in _NEEDED])
    return AirCorrection(applied, own_ppm, reasons[lacking], notices)


def air_conditions(survey: Survey, readings: Readings) -> Conditions:
    """Compute how many ppm an error of each weather sensor makes, for the uncertainty budget.

    The measured weather is used where there is any, and usual values elsewhere.
    """
    usual, instrument = Conditions(), survey.job.instrument.completed()

    def group(air: Air) -> Floats:
        wavelength_nm = instrument.wavelength_nm or _USUAL_WAVELENGTH_NM
        return refractivity(wavelength_nm, air.temperature_c, air.pressure_hpa, air.vapour_hpa)

    def answers(air: Air) -> list[Floats]:
        def per(otherwise: ArrayLike, **changed: Floats) -> Floats:
            return filled(group(air) - group(air._replace(**changed)), floats(otherwise))

        percent_hpa = vapour_from_humidity(air.temperature_c, 1)
        return [
            per(usual.ppm_per_c, temperature_c=air.temperature_c + 1),
            per(usual.ppm_per_hpa, pressure_hpa=air.pressure_hpa + 1),
            per(usual.ppm_per_percent, vapour_hpa=air.vapour_hpa + percent_hpa),
            velocity_ppm(instrument, survey.job.reduction, air),
        ]

    try:
        per_c, per_hpa, per_percent, air_ppm = _in_chunks(survey, readings, answers)
    except CalibrationError:
        return usual  # weather that had to be applied has been refused before this
    return Conditions(
        ppm_per_c=per_c, ppm_per_hpa=per_hpa, ppm_per_percent=per_percent, air_ppm=air_ppm
    )


def _in_chunks(survey: Survey, readings: Readings, derive: Callable[[Air], list[Floats]]) -> Floats:
    """Apply `derive` to the air of each reading, in chunks to save memory, and join the results."""
    parts = []
    for start in range(0, len(readings) or 1, _CHUNK):
        piece = readings[np.arange(start, min(start + _CHUNK, len(readings)))]
        try:
            parts.append(derive(path_air(*piece.ends, survey.job.reduction.iced_bulb)))
        except CalibrationError as error:
            error.index = None if error.index is None else error.index + start
            raise
    return floats(np.concatenate(parts, axis=1))


def _weather_correction(survey: Survey, air: Air) -> list[Floats]:
    """Return for each reading the index in `_NEEDED` of what it lacks, its pressure and its ppm."""
    missing = [np.isnan(values) for values in (air.temperature_c, air.pressure_hpa, air.vapour_hpa)]
    ppm = velocity_ppm(survey.job.instrument, survey.job.reduction, air)
    return [floats(np.select(missing, [1, 2, 3], 0)), air.pressure_hpa, ppm]


def _choose_corrections(
    survey: Survey, readings: Readings, atmosphere: Atmosphere | None
) -> tuple[Floats, Mask, list[Notice]]:
    """Return the ppm to remove, a mask of the readings to correct from weather, and warnings."""
    applied = filled(readings.applied_ppm, None if atmosphere else survey.job.instrument.ppm)
    known = ~np.isnan(applied)
    if atmosphere is None and not known.all():
        raise UserError(
            f"{survey.source}, {survey.place(readings.row[np.argmin(known)])}: nothing says "
            "whether the instrument had corrected this slope distance for the air.\n"
            "Give --atmosphere applied if it had, or --atmosphere raw if its ppm was zero. For "
            "another setting, write ppm under [instrument] in the job file."
        )
    recompute = known | (atmosphere == "raw")
    notices = []
    if atmosphere == "applied" and known.any() and not _has_weather(readings):
        recompute[:] = False
        message = "The weather is not all known, so the instrument's own ppm setting was trusted."
        if not applied[known].any():
            message += " It was zero: these distances have no correction for the air at all."
        notices.append(Notice("instrument-ppm-kept", message))
    elif atmosphere and (known & ((atmosphere == "applied") | (applied != 0))).any():
        message = (
            f"The input records the instrument's ppm, which goes before --atmosphere {atmosphere}: "
            "it was taken out, and the measured weather was applied."
        )
        notices.append(Notice("atmosphere-from-input", message))
    if not recompute.any() and any(one.code == "weather-from-log" for one in survey.notices):
        message = "The log was not used: with --atmosphere applied, the instrument's ppm stays in."
        notices.append(Notice("weather-unused", message))
    return filled(applied, 0), recompute, notices


def _has_weather(readings: Readings) -> bool:
    """Return whether any reading has temperature, pressure, and humidity or wet bulb."""

    def measured(*names: str) -> Mask:
        columns = [getattr(end, name) for end in readings.ends for name in names]
        return np.asarray(~np.isnan(columns).all(axis=0))

    whole = measured("temperature") & measured("pressure") & measured("humidity", "wet_bulb")
    return bool(whole.any())


def _missing_weather_error(survey: Survey, lacking: str) -> UserError:
    fill = "Export the session and fill in that column" if survey.recorded else "Add that column"
    fill += ", give a --weather log" + (" or --humidity" if "humidity" in lacking else "")
    return UserError(
        f"{survey.source}: the correction for the air needs {lacking}, which is missing.\n"
        f"{fill}, or give --atmosphere applied if the instrument had the right ppm."
    )


def velocity_ppm(instrument: InstrumentJob, options: ReductionJob, air: Air) -> Floats:
    """Compute the first velocity correction, or NaN if the instrument's constants are unknown."""
    instrument = instrument.completed()
    group = refractivity(
        instrument.wavelength_nm or np.nan,
        air.temperature_c,
        air.pressure_hpa,
        air.vapour_hpa,
        options.refractivity,
        options.co2_ppm,
    )
    return first_velocity_ppm(instrument.reference_index or np.nan, group)


def _require_constants(survey: Survey) -> None:
    if lacking := survey.job.instrument.missing_constants():
        raise UserError(f"{survey.source}: {lacking}")


def _disputed_constants(instrument: InstrumentJob) -> list[Notice]:
    """Warn if the reference index is a family's, which the sources deny for this model."""
    entry = instrument.catalogue_entry()
    if not (entry and entry.disagreement and "reference_index" in instrument.from_catalogue()):
        return []
    if entry.wavelength_nm is None:  # the user has settled the dispute by giving the wavelength
        return []
    message = (
        f'"{instrument.model}" was corrected with the reference index {entry.reference_index} and '
        f"{entry.wavelength_nm:g} nm of its family, but the sources give {entry.disagreement}. "
        "Write the figures from its manual under [instrument] in the job."
    )
    return [Notice("catalogue-disputed", message)]
