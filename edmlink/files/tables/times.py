"""Parsing dates and times in their usual spellings."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from calibration.arrays import Floats, Mask
from edmlink.files.tables.headers import Column, name_key
from edmlink.files.tables.table import Table

TIME_COLUMNS = (Column("time"), Column("date"))
ORDERS = ("dmy", "mdy")
EPOCH = datetime(1970, 1, 1)
DAY_S = 86400
ASK_ORDER = "Give --dates dmy or --dates mdy."

_MONTHS = {
    name: number
    for names in (
        "jan feb mar apr may jun jul aug sep oct nov dec",
        "oca sub mar nis may haz tem agu eyl eki kas ara",
        "jan feb mrz apr mai jun jul aug sep okt nov dez",
    )
    for number, name in enumerate(names.split(), 1)
}
_ISO = re.compile(r"(?:19|2[01])[0-9]{2}-[0-9]{2}-[0-9]{2}(?:$|[T ][0-9]{2}:)")
_CLOCK = re.compile(
    r"(?<![0-9:])([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,]([0-9]{1,9}))?)?"
    r"\s*(?:([ap])\.?m\.?|uhr)?\s*(z|utc|gmt)?\s*(?:([-+])([01]?[0-9]):?([0-5][0-9])?)?$",
    re.IGNORECASE,
)
_SERIAL = re.compile(r"[3-6][0-9]{4}(?:[.,][0-9]+)?")
_UNIX = re.compile(r"1[0-9]{9}(?:[0-9]{3}|\.[0-9]+)?")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_LONGEST = 60


def time_texts(table: Table) -> list[str]:
    """Return each row's date and time as one text, marked as UTC if the header says so."""
    times = table.texts("time")
    if "date" in table:
        times = [
            clock if len(clock) > 12 and ":" not in clock[:3] else f"{day} {clock}".strip()
            for day, clock in zip(table.texts("date"), times, strict=True)
        ]
    if re.search(r"utc|gmt", table.header("time").lower()):
        times = [f"{text}Z" if _lacks_zone(text) else text for text in times]
    return times


def _lacks_zone(text: str) -> bool:
    found = _CLOCK.search(text[-_LONGEST:])
    return found is not None and not any(found.groups()[5:])


def parse_time(text: str, order: str) -> datetime | date | time | None:
    """Parse a date, a time of day or both, or return None if the text is neither.

    `order` (dmy or mdy) matters only for a date such as 01/02/2026.
    """
    if len(text) > _LONGEST:
        return None
    try:
        if _ISO.match(text):
            return datetime.fromisoformat(text) if text[10:] else date.fromisoformat(text)
    except ValueError:
        pass  # such as a time with "pm"
    if _SERIAL.fullmatch(text):
        seconds = round(float(text.replace(",", ".")) * DAY_S)
        moment = _SPREADSHEET_EPOCH + timedelta(seconds=seconds)
        return moment.date() if text.isdigit() else moment
    if _UNIX.fullmatch(text):
        return datetime.fromtimestamp(float(text) / (1e3 if float(text) > 1e11 else 1), UTC)
    with suppress(ValueError):
        if not (found := _CLOCK.search(text)):
            return _date(text, order)
        clock, day = _clock(found), text[: found.start()].rstrip(" ,T_-")
        return datetime.combine(_date(day, order), clock) if day else clock
    return None


def _clock(found: re.Match[str]) -> time:
    """Build the time of day from a match of `_CLOCK`."""
    hour, minute, second, fraction, half, utc, sign, hours, minutes = found.groups("")
    zone = UTC if utc else None
    if sign:
        zone = timezone(timedelta(hours=int(sign + hours), minutes=int(sign + (minutes or "0"))))
    hour24 = int(hour) % 12 + 12 * (half in "pP") if half and int(hour) <= 12 else int(hour)
    return time(hour24, int(minute), int(second or 0), int(fraction.ljust(6, "0")[:6]), zone)


@lru_cache(maxsize=1024)
def _date(text: str, order: str) -> date:
    """Parse a date without a time of day, or raise ValueError."""
    text = re.sub(r"^([12][0-9]{3})([01][0-9])([0-3][0-9])$", r"\1-\2-\3", text)
    numbers = re.findall(r"[0-9]+", text)
    months = [
        m for word in re.findall(r"[^\W\d]{3,}", text) if (m := _MONTHS.get(name_key(word)[:3]))
    ]
    if months and len(numbers) == 2:
        month, (day, year) = str(months[0]), numbers[:: -1 if len(numbers[0]) == 4 else 1]
    elif not re.fullmatch(r"[0-9]+(?:[-./] ?[0-9]+){2}\.?", text):
        raise ValueError(text)
    elif len(numbers[0]) == 4:
        year, month, day = numbers
    elif order == "mdy" and "." not in text:  # with points, the day is first everywhere
        month, day, year = numbers
    else:
        day, month, year = numbers
    if len(year) not in (2, 4) or max(len(day), len(month)) > 2:
        raise ValueError(text)
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    if not 1900 <= century + int(year) <= 2200:
        raise ValueError(text)
    return date(century + int(year), int(month), int(day))


class Times(NamedTuple):
    """A column of times, parsed with one order of day and month.

    The masks say which rows have a date, a time of day and a time zone.
    """

    order: str
    seconds: Floats
    """Seconds since 1970, in local time if there is no zone. NaN if the text is not a time."""
    dated: Mask
    clocked: Mask
    zoned: Mask


def read_times(texts: Sequence[str], stated_order: str | None) -> list[Times]:
    """Parse a column of times.

    There are two results if nothing says whether the day or the month is first, and otherwise one.
    """
    first = _read(texts, ORDERS[0])
    if all(text[4:5] == "-" and text[:4].isdigit() for text in texts if text):
        return [first]
    both = [first, _read(texts, ORDERS[1])]
    if np.array_equal(first.seconds, both[1].seconds, equal_nan=True):
        return [first]
    unread = [int(np.isnan(one.seconds).sum()) for one in both]
    both = [one for one, count in zip(both, unread, strict=True) if count == min(unread)]
    return [one for one in both if one.order == stated_order] or both


def _read(texts: Sequence[str], order: str) -> Times:
    seconds, kinds = np.full(len(texts), np.nan), np.zeros(len(texts), dtype=np.uint8)
    previous, value, kind = "", np.nan, 0
    for index, text in enumerate(texts):
        if text != previous:
            previous, (value, kind) = text, _seconds(parse_time(text, order))
        seconds[index], kinds[index] = value, kind
    return Times(order, seconds, kinds & 1 > 0, kinds & 2 > 0, kinds & 4 > 0)


def _seconds(moment: datetime | date | time | None) -> tuple[float, int]:
    """Return the seconds since 1970, and bits for what is known: 1 date, 2 time of day, 4 zone."""
    kind = 3
    if moment is None:
        return np.nan, 0
    if isinstance(moment, time):
        moment, kind = datetime.combine(EPOCH, moment), 2
    elif not isinstance(moment, datetime):
        moment, kind = datetime.combine(moment, time()), 1
    if moment.tzinfo:
        return moment.timestamp(), kind | 4
    return (moment - EPOCH).total_seconds(), kind


def is_iso(text: str) -> bool:
    """Return whether the text is empty or an ISO 8601 date, with or without a time."""
    try:
        return not text or bool(_ISO.match(text) and datetime.fromisoformat(text))
    except ValueError:
        return False


def iso_text(text: str, order: str) -> str:
    """Return a date or time in ISO 8601, or the text unchanged if it is not understood."""
    moment = None if is_iso(text) else parse_time(text, order)
    return text if moment is None else moment.isoformat()


def is_month(word: str) -> bool:
    """Return whether a word is the short name of a month."""
    return name_key(word) in _MONTHS
