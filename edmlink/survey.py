"""The one table of readings that every input becomes, with what is known about it."""

from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from calibration.arrays import Floats, Integers, Mask
from calibration.findings import Notice
from calibration.weather import Met
from edmlink.job import Job

Texts: TypeAlias = NDArray[np.object_]


def texts(values: Any) -> Texts:
    return np.array(values, dtype=object)


@dataclass(frozen=True)
class Readings:
    """One row per shot, in metres, degrees, °C, % and hPa. Unknown is NaN, or "" for text."""

    row: Integers
    """The number by which a message names the reading."""
    from_pillar: Texts
    to_pillar: Texts
    set: Texts
    pointing: Texts
    """Readings of a set with the same label share one aiming."""
    time: Texts
    slope_distance: Floats
    horizontal_distance: Floats
    height_of_instrument: Floats
    height_of_target: Floats
    zenith_angle: Floats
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
    flags: Texts
    """The instrument's warnings. The reading is used all the same."""
    excluded: Texts
    """Why the reading must not be used."""

    def __len__(self) -> int:
        return self.row.size

    @classmethod
    def of(cls, row: Integers, **columns: Any) -> "Readings":
        """The columns that are not given are unknown."""
        unknown: dict[str, Any] = {
            f.name: texts([""] * row.size) if f.type is Texts else np.full(row.size, np.nan)
            for f in fields(cls)
        }
        return replace(cls(**(unknown | columns)), row=row)

    def __getitem__(self, chosen: Mask) -> "Readings":
        return Readings(**{f.name: getattr(self, f.name)[chosen] for f in fields(self)})

    @property
    def slope_without_ppm(self) -> Floats:
        """With the instrument's ppm taken out, where that is recorded."""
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


@dataclass(frozen=True)
class Baseline:
    """The pillars in order along the line. A column that the table lacks is None."""

    source: str
    pillars: list[str]
    distance_m: Floats | None
    height_m: Floats | None
    offset_m: Floats | None
    sigma_mm: Floats | None = None

    def lacks(self, pillar: str) -> str:
        """The message for a pillar that is not in the table."""
        return (
            f'pillar "{pillar}" is not in {self.source}, which has {", ".join(self.pillars)}. '
            "Correct the name, or add the pillar there."
        )

    def by_name(self, column: Floats | None) -> dict[str, float]:
        """A column's value for each pillar; empty for a missing column."""
        return {} if column is None else dict(zip(self.pillars, column.tolist(), strict=True))

    def along(self, column: Floats | None, start: Texts, end: Texts) -> Floats:
        """By how much a column grows from each `start` to its `end`."""
        return self.per_reading(column, end) - self.per_reading(column, start)

    def per_reading(self, column: Floats | None, names: Texts) -> Floats:
        """A column's value for each name; NaN for a missing column or an unknown pillar."""
        values = self.by_name(column)
        return np.array([values.get(name, np.nan) for name in names])


def altitude_m(job: Job, baseline: Baseline | None) -> float | None:
    """The site's height above the sea, as far as anything tells it."""
    if job.baseline.altitude_m is not None:
        return job.baseline.altitude_m
    if baseline and baseline.height_m is not None:
        return float(baseline.height_m.mean())
    return job.baseline.reference_height_m or None  # zero is a datum, not a site


@dataclass(frozen=True)
class Survey:
    source: str
    readings: Readings
    job: Job
    baseline: Baseline | None
    recorded: bool = False
    """Whether the source is a session."""
    notices: tuple[Notice, ...] = ()
    file_sha256: str | None = None
    """Of a table's bytes."""
    logo: Path | None = None
    """Only ever from a job file that the user named."""
    rail: bool = False
    """Whether the baseline's distances are those of a rail."""

    @property
    def simulated(self) -> bool:
        return any(notice.code == "simulated" for notice in self.notices)

    def place(self, row: int) -> str:
        return f"{'reading' if self.recorded else 'row'} {row}"
