"""Adds weather to a survey, from separate logs joined by time or from one stated humidity."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta, tzinfo
from itertools import product

import numpy as np

from calibration.arrays import Floats, filled, floats
from calibration.notices import Notice
from calibration.reduction.weather import LIMITS, Met, impossible_samples, interpolate
from edmlink.files.options import InputOptions
from edmlink.files.source import Source
from edmlink.files.tables.times import ASK_ORDER, DAY_S, EPOCH, Times, read_times
from edmlink.files.weather_log import WeatherLog, parse_weather_log
from edmlink.messages import UserError, count
from edmlink.survey.readings import Survey

_DECIMALS = 3
_MOISTURE = ("humidity", "wet_bulb")
_ZONE_STEP_S = 900  # every zone changes its offset on a quarter of an hour


def with_logged_weather(survey: Survey, options: InputOptions) -> Survey:
    """Return the survey with the --weather logs interpolated to the time of each reading.

    A quantity that the logs have replaces the input's own, which may be a mere setting.
    """
    logs, notices = [], []
    for path in options.weather:
        log, left_out = _without_impossible(parse_weather_log(Source.read(path, options.aside())))
        logs.append(log)
        notices += left_out
    readings, reach_s = survey.readings, survey.job.reduction.typed_weather_gap_s
    own = read_times(readings.time.tolist(), options.dates)
    if not own[0].clocked.any():
        raise UserError(
            f"{survey.source}: the readings have no time of day, so --weather cannot be joined to "
            "them. Add the column time to the table, or to an export of the file."
        )
    ways = []
    for times, choice in product(own, range(2 if any(log.times[1:] for log in logs) else 1)):
        at_s, sample_s = _common_times(survey, times, logs, choice, options)
        ways.append((_interpolated(at_s, sample_s, logs, reach_s), at_s, sample_s))
    covering = [way for way, _, _ in ways if any(np.isfinite(v).any() for v in way.values())]
    names = ", ".join(log.name for log in logs)
    if not covering:
        raise UserError(
            f"{names}: no sample is within {reach_s:g} s of a reading. The log runs "
            f"{_span(ways[0][2])}, and the readings {_span(ways[0][1])}. Check the file, "
            "--time-zone and --weather-time-zone."
        )
    columns = covering[0]
    if any(not np.array_equal(way[n], columns[n], True) for way in covering for n in columns):
        raise UserError(f"{names}: the dates could have the day or the month first. {ASK_ORDER}")
    found = int(np.isfinite(list(columns.values())).any(axis=0).sum())
    message = f"{names} gave {', '.join(columns)} for {found} of {count(len(readings), 'reading')}."
    if not (options.time_zone or own[0].zoned.any()):
        message += " Neither states a time zone, so both clocks were taken to agree."
    for end, (one, other) in product(("", "_target"), (_MOISTURE, _MOISTURE[::-1])):
        if one + end in columns:
            columns.setdefault(other + end, np.full(len(readings), np.nan))
    notices.append(Notice("weather-from-log", message))
    readings = replace(readings, **columns)  # type: ignore[arg-type]
    return replace(survey, readings=readings, notices=(*survey.notices, *notices))


def with_humidity(survey: Survey, percent: float) -> Survey:
    """Return the survey with this humidity for readings that have no humidity or wet bulb."""
    readings = survey.readings
    lacking = np.isnan([getattr(end, name) for end in readings.ends for name in _MOISTURE]).all(0)
    if not lacking.any():
        return survey
    message = (
        f"{count(int(lacking.sum()), 'reading')} got the stated humidity of {percent:g} %. Check "
        "that their temperature and pressure were measured, and are not an instrument's defaults."
    )
    humidity = filled(readings.humidity, np.where(lacking, percent, np.nan))
    notices = (*survey.notices, Notice("humidity-stated", message))
    return replace(survey, readings=replace(readings, humidity=humidity), notices=notices)


def _without_impossible(log: WeatherLog) -> tuple[WeatherLog, list[Notice]]:
    """Blank the log's physically impossible samples, and return it with a warning if any were."""
    nothing = np.full(log.times[0].seconds.size, np.nan)
    causes: dict[int, str] = {}
    for end in ("", "_target"):
        causes |= impossible_samples(Met(**{q: log.columns.get(q + end, nothing) for q in LIMITS}))
    if not causes:
        return log, []
    message = f"{count(len(causes), 'sample')} of {log.name} cannot be used; the first because "
    message += causes[min(causes)]
    if len(causes) == nothing.size:
        raise UserError(f'{message} For another unit, name the column as in "pressure (inHg)".')
    for values in log.columns.values():
        values[list(causes)] = np.nan
    return log, [Notice("weather-left-out", message)]


def _common_times(
    survey: Survey, own: Times, logs: list[WeatherLog], choice: int, options: InputOptions
) -> tuple[Floats, Floats]:
    """Return the times of the readings and of all samples, in seconds on one time scale.

    `choice` picks the order of day and month for a log whose dates allow both.
    """
    logged = [log.times[-choice] for log in logs]
    zones = options.time_zone, options.weather_time_zone or options.time_zone
    zoned = any(zones) or any(times.zoned.any() for times in (own, *logged))
    faces = np.concatenate([times.seconds for times in logged])
    if not own.dated.any() and logged[0].dated.any():
        if np.unique(faces // DAY_S).size > 1:
            raise UserError(
                f"{survey.source}: the readings have no date, and the log has several. Add the "
                "column date, or give a log of that day alone."
            )
        own = own._replace(seconds=own.seconds + faces[0] // DAY_S * DAY_S)
    sides = [(survey.source, own, zones[0])]
    sides += [(log.name, times, zones[1]) for log, times in zip(logs, logged, strict=True)]
    at_s, *sample_s = (_utc_s(*side) if zoned else side[1].seconds for side in sides)
    return np.where(own.clocked, at_s, np.nan), np.concatenate(sample_s)


def _utc_s(name: str, times: Times, zone: tzinfo | None) -> Floats:
    """Convert times to UTC, taking those without a time zone to be in `zone`."""
    local, seconds = times.clocked & ~times.zoned, times.seconds.copy()
    if not local.any():
        return seconds
    if zone is None:
        raise UserError(
            f"{name}: its times state no time zone, and those to be joined with them do. Give the "
            "zone of its clock, as in --time-zone +03:00 or --time-zone Europe/Berlin."
        )
    steps, step = np.unique(seconds[local] // _ZONE_STEP_S, return_inverse=True)
    seconds[local] -= floats(list(_offsets_s(name, steps * _ZONE_STEP_S, zone)))[step]
    return seconds


def _offsets_s(name: str, faces_s: Floats, zone: tzinfo) -> Iterator[float]:
    """Yield the zone's UTC offset at each local time, refusing one that a clock change blurs."""
    for face_s in faces_s.tolist():
        moment = EPOCH + timedelta(seconds=face_s)
        offset = zone.utcoffset(moment)
        if offset is None or offset != zone.utcoffset(moment.replace(fold=1)):
            raise UserError(
                f"{name}: the clocks were changed at {moment:%Y-%m-%d %H:%M}. Give --time-zone as "
                "an offset, as in +02:00."
            )
        yield offset.total_seconds()


def _interpolated(
    at_s: Floats, sample_s: Floats, logs: list[WeatherLog], reach_s: float
) -> dict[str, Floats]:
    """Interpolate every logged quantity to the times `at_s`."""
    columns = {}
    for name in dict.fromkeys(name for log in logs for name in log.columns):
        each = [log.columns.get(name, np.full(log.times[0].seconds.size, np.nan)) for log in logs]
        columns[name] = np.round(
            interpolate(at_s, sample_s, np.concatenate(each), reach_s), _DECIMALS
        )
    return columns


def _span(seconds: Floats) -> str:
    first, last = (EPOCH + timedelta(seconds=f(seconds)) for f in (np.nanmin, np.nanmax))
    return f"from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}"
