"""The one table of readings that every input becomes, with what is known about it."""

from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from calibration.arrays import Floats, Integers, Mask
from calibration.notices import Notice
from calibration.reduction.weather import Met
from edmlink.survey.amendments import Amended
from edmlink.survey.job import Job
from edmlink.survey.pillars import Baseline

Texts: TypeAlias = NDArray[np.object_]
ROWS_PER_INPUT = 100_000_000
"""In a survey of several inputs, `Readings.row` is raised by this for each earlier input."""


def texts(values: Any) -> Texts:
    """Return the values as a column of text."""
    return np.array(values, dtype=object)


@dataclass(frozen=True)
class Readings:
    """One row per shot, in metres, degrees, °C, % and hPa. Unknown is NaN, or "" for text."""

    row: Integers
    """The number by which a message names the reading."""
    from_pillar: Texts
    to_pillar: Texts
    set: Texts
    set_number: Integers
    """The number by which users know the set, from 1; 0 until the sets have been numbered."""
    face: Texts
    """Either "1" or "2", where a field book says so. Otherwise the zenith angle tells."""
    pointing: Texts
    """Readings of a set with the same label share one aiming."""
    time: Texts
    slope_distance: Floats
    horizontal_distance: Floats
    height_of_instrument: Floats
    height_of_target: Floats
    zenith_angle: Floats
    direction: Floats
    """The horizontal circle's reading, as in face one."""
    temperature: Floats
    wet_bulb: Floats
    humidity: Floats
    pressure: Floats
    temperature_target: Floats
    wet_bulb_target: Floats
    humidity_target: Floats
    pressure_target: Floats
    applied_ppm: Floats
    prism_constant: Floats
    measuring_mode: Texts
    target_type: Texts
    """These two as the instrument reported them to a recording."""
    flags: Texts
    """The instrument's warnings. The reading is used all the same."""
    excluded: Texts
    """Why the reading must not be used."""

    def __len__(self) -> int:
        return self.row.size

    @classmethod
    def of(cls, row: Integers, **columns: Any) -> "Readings":
        """Build a table from some columns. The others are unknown; constant ones take no memory."""
        no_text, no_number = (np.broadcast_to(one, row.shape) for one in (texts(""), np.nan))
        unknown: dict[str, Any] = {
            f.name: no_text if f.type is Texts else no_number for f in fields(cls)
        }
        unknown |= {"row": row, "set_number": np.broadcast_to(0, row.shape)}
        return cls(**(unknown | {name: _compact(one) for name, one in columns.items()}))

    def __getitem__(self, chosen: Mask | Integers) -> "Readings":
        """Return the chosen rows. Columns may be shared, so copy one before writing to it."""
        if chosen.dtype == bool and chosen.all():
            return self
        row = self.row[chosen]
        columns = {f.name: getattr(self, f.name) for f in fields(self)}
        return Readings(
            **{
                name: np.broadcast_to(one[:1], row.shape) if one.strides == (0,) else one[chosen]
                for name, one in columns.items()
            }
        )

    @property
    def own_row(self) -> Integers:
        """Each reading's row within its own input."""
        return self.row % ROWS_PER_INPUT

    @property
    def slope_without_ppm(self) -> Floats:
        """The slope distances with the instrument's ppm taken out, where that is recorded."""
        return self.slope_distance / (1 + np.nan_to_num(self.applied_ppm) * 1e-6)

    @property
    def ends(self) -> tuple[Met, Met]:
        """The weather at the instrument and at the target."""
        return (
            Met(self.temperature, self.wet_bulb, self.humidity, self.pressure),
            Met(
                self.temperature_target,
                self.wet_bulb_target,
                self.humidity_target,
                self.pressure_target,
            ),
        )


def _compact(values: NDArray[Any]) -> NDArray[Any]:
    """Store a column whose values are all the same as one value."""
    first = values[:1].copy()
    if values.size > 1 and ((values == first) | ((values != values) & (first != first))).all():
        return np.broadcast_to(first, values.shape)
    return values


def numbered(*columns: NDArray[Any]) -> Integers:
    """Number the rows from 0, in order of appearance; rows equal in all columns share a number."""
    seen: dict[tuple[Any, ...], int] = {}
    numbers = (seen.setdefault(row, len(seen)) for row in zip(*columns, strict=True))
    return np.fromiter(numbers, np.intp, columns[0].size)


@dataclass(frozen=True)
class Imported:
    """What a table or an instrument's file holds."""

    readings: Readings
    model: str = ""
    serial_number: str = ""
    constant_added: bool = False
    """Whether the file has its distances without the prism constant, which was then added."""
    notices: tuple[Notice, ...] = ()
    notes: tuple[str, ...] = ()
    """How a table was understood, and what was skipped. These are no warnings."""


@dataclass(frozen=True)
class Part:
    """One of the inputs of a survey that has several."""

    source: str
    recorded: bool
    sha256: str


@dataclass(frozen=True)
class Survey:
    """Readings with their job and baseline: everything that a calibration starts from."""

    source: str
    readings: Readings
    job: Job
    baseline: Baseline | None
    recorded: bool = False
    """Whether the source is a session."""
    notices: tuple[Notice, ...] = ()
    file_sha256: str | None = None
    """The checksum of the input file; None for a session."""
    logo: Path | None = None
    """The laboratory's logo. Only a job file that the user named can give it."""
    rail: bool = False
    """Whether the baseline's distances are those of a rail."""
    file_states: tuple[tuple[str, str], ...] = ()
    """What a file says beside its readings, as the further columns of its export."""

    notes: tuple[str, ...] = ()
    """How each table was understood, and what was skipped. These are no warnings."""
    parts: tuple[Part, ...] = ()
    """The inputs, if there are several."""
    amendments: tuple[Amended, ...] = ()
    """What the job's amendments changed in the readings."""
    unamended: Readings | None = None
    """The readings before that; None if nothing was amended."""

    @property
    def simulated(self) -> bool:
        """Whether the readings came from simulated ports."""
        return any(notice.code == "simulated" for notice in self.notices)

    def with_amendments_as_warnings(self) -> "Survey":
        """Add a warning for each amendment, for a side tool whose report has no list of them."""
        amended = (Notice("amended", str(one)) for one in self.amendments)
        return replace(self, notices=(*self.notices, *amended))

    def place(self, row: int) -> str:
        """Name a reading for a message: by its row in a file, or its number in a session."""
        if not self.parts:
            return f"{'reading' if self.recorded else 'row'} {row}"
        part = self.parts[row // ROWS_PER_INPUT]
        return f"{'reading' if part.recorded else 'row'} {row % ROWS_PER_INPUT} of {part.source}"
