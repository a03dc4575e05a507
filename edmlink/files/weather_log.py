"""Reading a weather log kept apart from the readings: a table or a RINEX meteorological file."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from calibration.arrays import Floats, floats
from edmlink import limits
from edmlink.files.instruments.values import Damaged, number
from edmlink.files.readings_table import WEATHER_COLUMNS
from edmlink.files.source import Source
from edmlink.files.tables.table import Table
from edmlink.files.tables.times import TIME_COLUMNS, Times, read_times, time_texts
from edmlink.messages import UserError

GPS_AHEAD = timedelta(seconds=18)
"""GPS time minus UTC, since 2017. Earlier it was less, by too little for the weather to change."""

_RINEX_TYPES = {"PR": "pressure", "TD": "temperature", "HR": "humidity"}
_RINEX_MISSING = -999


class WeatherLog(NamedTuple):
    """The times and values of the samples in one weather log."""

    name: str
    times: list[Times]
    """The parsed times; two versions if it is unknown whether the day or the month is first."""
    columns: dict[str, Floats]
    """The columns that have any value, by their names in the readings table."""


def is_rinex_met(source: Source) -> bool:
    """Return whether the file is a RINEX meteorological file."""
    return "METEOROLOGICAL DATA" in source.head().lstrip()[:200].upper()


def parse_weather_log(source: Source) -> WeatherLog:
    """Read a weather log from a table or a RINEX meteorological file."""
    texts, columns = _read_rinex(source) if is_rinex_met(source) else _read_table(source)
    columns = {name: values for name, values in columns.items() if not np.isnan(values).all()}
    if not columns:
        raise UserError(f"{source.name}: the log has no temperature, pressure or humidity.")
    return WeatherLog(source.name, read_times(texts, source.options.dates), columns)


def _read_table(source: Source) -> tuple[list[str], dict[str, Floats]]:
    """Return the time texts and the weather columns of a table."""
    table = Table(source, (*TIME_COLUMNS, *WEATHER_COLUMNS))
    table.require("time", "date")
    table.require(*(column.name for column in WEATHER_COLUMNS))
    texts = time_texts(table)
    clocked = read_times(texts, source.options.dates)[0].clocked
    if not clocked.all():
        index = int(np.argmin(clocked))
        raise table.error(
            index, f'"{texts[index]}" has no time of day. Write it as in 2026-05-31 09:30.'
        )
    return texts, {column.name: table.numbers(column.name) for column in WEATHER_COLUMNS}


def _read_rinex(source: Source) -> tuple[list[str], dict[str, Floats]]:
    """Return the UTC time texts and the weather columns of a RINEX file."""
    lines = ((row, line.rstrip()) for row, line in enumerate(source.lines(), 1) if line.strip())
    types: list[str] = []
    for _, line in lines:
        if "TYPES OF OBSERV" in line:
            types += line[6:60].split()
        if "END OF HEADER" in line:
            break
    if not types:
        raise UserError(f"{source.name}: the RINEX header lists no types. Copy the file again.")
    texts, samples = [], []
    for row, line in lines:
        try:
            moment, values = _read_rinex_record(line, lines, len(types))
        except (Damaged, ValueError, OverflowError):
            raise UserError(
                f"{source.name}, row {row}: this RINEX record is damaged or cut short. Delete it, "
                "or copy the file again."
            ) from None
        texts.append(f"{(moment - GPS_AHEAD).isoformat()}Z")
        samples.append(values)
        if len(samples) > limits.READINGS:
            raise UserError(f"{source.name}: over {limits.READINGS:,} samples. Split the file.")
    table = floats(samples).reshape(-1, len(types))
    table[table <= _RINEX_MISSING] = np.nan
    return texts, {_RINEX_TYPES[t]: table[:, i] for i, t in enumerate(types) if t in _RINEX_TYPES}


def _read_rinex_record(
    line: str, lines: Iterator[tuple[int, str]], count: int
) -> tuple[datetime, list[float]]:
    """Return the GPS time and `count` values of a RINEX record, with its continuation lines."""
    width = 20 if len(line.split()[0]) == 4 else 18
    year, month, day, hour, minute, second = map(int, line[:width].split())
    year += 0 if width == 20 else 2000 if year < 80 else 1900
    parts = [(line[width:], 8)]
    parts += [(next(lines, (0, "    ?"))[1][4:], 10) for _ in range((count + 1) // 10)]
    if len(line) < width or any(len(text) % 7 for text, _ in parts):
        raise Damaged
    values = [number(text[7 * i : 7 * i + 7]) for text, room in parts for i in range(room)]
    return datetime(year, month, day, hour, minute, second), values[:count]
