"""Reads the table that `fit` takes: pairs of x and y, and perhaps their sigmas."""

import re
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats
from calibration.fitting.curve import Pairs
from calibration.reduction.weather import LIMITS
from edmlink.files.source import Source
from edmlink.files.tables.headers import Column
from edmlink.files.tables.table import Table
from edmlink.messages import UserError

_VALUES = (
    Column("x", aliases=("shown", "sensor")),
    Column("y", aliases=("reference",)),
)
_SIGMAS = (
    Column("sigma_x", aliases=("sx", "x_sigma", "sigma_shown", "sigma_sensor")),
    Column("sigma_y", aliases=("sy", "y_sigma", "sigma_reference")),
)
_LARGEST, _SMALLEST = 1e15, 1e-15


@dataclass(frozen=True)
class PairsTable:
    """The pairs of x and y from a file, with the row that each came from."""

    source: str
    rows: list[int]
    pairs: Pairs
    units_stated: bool


def _unit_name(table: Table, name: str) -> str:
    """Return the unit in brackets at the end of a column's header, or an empty string."""
    found = re.search(r"[(\[]([^()\[\]]*)[)\]]$", table.header(name))
    return found[1].strip() if found else ""


def _required_numbers(table: Table, name: str) -> Floats:
    """Return a column's numbers, and refuse empty cells and extreme values."""
    table.require(name)
    values = table.numbers(name)
    table.refuse(np.isnan(values), f"{name} is empty. Fill it in, or delete the row.")
    extreme = (abs(values) > _LARGEST) | ((abs(values) < _SMALLEST) & (values != 0))
    table.refuse(extreme, f"{name} is too large or too small. Use another unit.")
    return values


def parse_pairs(
    source: Source, sensor: str | None, sigma_x: float | None, sigma_y: float | None
) -> PairsTable:
    """Read the pairs and their sigmas. A sensor's values are converted to °C, hPa or %.

    A sigma is in the unit of its column. `sigma_x` and `sigma_y` override the table's sigmas.
    """
    usual = LIMITS[sensor][2] if sensor else None
    table = Table(source, [*(c._replace(quantity=sensor, unit=usual) for c in _VALUES), *_SIGMAS])
    values, sigmas = [], []
    for name, given in (("x", sigma_x), ("y", sigma_y)):
        values.append(_required_numbers(table, name))
        unit, column = table.unit(name), f"sigma_{name}"
        if sensor:
            _require_weather(table, name, values[-1], sensor)
        if given is not None:
            sigmas.append(np.full(len(table.rows), given * unit.factor))
        elif column in table:
            if _unit_name(table, column) not in ("", _unit_name(table, name)):
                raise UserError(
                    f"{source.name}: {column} must be in the unit of {name}. Convert it."
                )
            sigmas.append(_required_numbers(table, column) * unit.factor)
    if len(sigmas) == 1:
        missing = "y" if sigma_x is not None or "sigma_x" in table else "x"
        raise UserError(
            f"{source.name}: only one coordinate has a sigma. Add the column sigma_{missing}, or "
            f"give --sigma-{missing}; 0 says that {missing} has no error."
        )
    sigma = np.column_stack(sigmas) if sigmas else None
    pairs = Pairs(
        values[0], values[1], sigma, _resolution(values[1] / unit.factor - unit.shift) * unit.factor
    )
    return PairsTable(
        source.name,
        list(table.rows),
        pairs,
        bool(_unit_name(table, "x") and _unit_name(table, "y")),
    )


def _require_weather(table: Table, name: str, values: Floats, sensor: str) -> None:
    """Refuse values outside the possible range of the sensor's quantity."""
    low, high, unit = LIMITS[sensor]
    if (faulty := (values < low) | (values > high)).any():
        index = int(np.argmax(faulty))
        raise table.error(
            index,
            f"{name} is {values[index]:g} {unit}, outside {low:g} to {high:g}. Correct it. For "
            f'another unit, add it to the header, as in "{name} (F)" or "{name} (inHg)".',
        )


def _resolution(values: Floats) -> float:
    """Return the last decimal place that the values use, such as 0.01, or 0 if there is none."""
    rounded = (
        10.0**-places
        for places in range(10)
        if np.allclose(values.round(places), values, 1e-13, 1e-13)
    )
    return next(rounded, 0.0)
