"""Reading and writing the readings table, which has one row for each measured distance."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.units import find_unit
from edmlink.files.books.book import Book, one_row_a_reading, read_book
from edmlink.files.books.repeats import distance_keys, sort_columns
from edmlink.files.books.row_roles import NO_DISTANCE
from edmlink.files.output import csv_text
from edmlink.files.source import Source
from edmlink.files.tables.cell_kinds import shown
from edmlink.files.tables.column_choice import IGNORE
from edmlink.files.tables.formulas import escape_formula
from edmlink.files.tables.headers import Column
from edmlink.files.tables.line_names import written_ends
from edmlink.files.tables.table import Table, header_matcher, open_grid
from edmlink.files.tables.times import TIME_COLUMNS
from edmlink.messages import UserError
from edmlink.survey.readings import Imported, Readings, texts

LONGEST_M = 200_000
MOUNT_LIMIT_M = 10
_PIECE_ROWS = 8192
_WEATHER = {"temperature": "C", "pressure": "hPa", "humidity": "%", "wet_bulb": "C"}
WEATHER_COLUMNS = tuple(
    Column(name + end, name, unit) for end in ("", "_target") for name, unit in _WEATHER.items()
)
COLUMNS = (
    Column("from_pillar", aliases=("from",)),
    Column("to_pillar", aliases=("to",)),
    Column("set"),
    Column("pointing"),
    Column("face"),
    Column("time"),
    Column("slope_distance", "length", "m", repeats=True),
    Column("horizontal_distance", "length", "m", repeats=True),
    Column("height_of_instrument", "length", "m", ("instrument_height",)),
    Column("height_of_target", "length", "m", ("target_height",)),
    Column("zenith_angle", "angle", aliases=("zenith",)),
    Column("direction", "angle"),
    *WEATHER_COLUMNS,
    Column("applied_ppm", "ratio", "ppm"),
    Column("prism_constant", "length"),
    Column("measuring_mode"),
    Column("target_type"),
    Column("flags"),
    Column("excluded"),
)
_WRITTEN_UNITS = {"zenith_angle": "deg", "direction": "deg", "prism_constant": "mm"}
"""These columns have no default unit."""
MODEL, SERIAL_NUMBER, CONSTANT_TO_ADD = "instrument_model", "instrument_serial", "constant_to_add"
_INSTRUMENT_COLUMNS = (Column(MODEL), Column(SERIAL_NUMBER), Column(CONSTANT_TO_ADD))
_LINE = Column("line", unless="to_pillar")
_ALL_COLUMNS = (*COLUMNS, _LINE, *TIME_COLUMNS, *_INSTRUMENT_COLUMNS)
_ONLY_IF_KNOWN = ("horizontal_distance", "face", "measuring_mode", "target_type")
"""An export leaves these columns out where they would be empty."""
MEANINGS = (*dict.fromkeys(one.name for one in (*COLUMNS, _LINE, *TIME_COLUMNS)), IGNORE)
"""What --column can say that a column holds. A unit in brackets may follow."""
_EXAMPLE_ROWS = 3


class ColumnReading(NamedTuple):
    """One column of a user's table, and how its header was understood."""

    key: str
    """How --column names it."""
    header: str
    meaning: str
    """One of `MEANINGS`, or empty if the column is not read."""
    examples: tuple[str, ...]


def describe_columns(source: Source) -> list[ColumnReading]:
    """Return each column of a readings table with its meaning, even if the table is refused."""
    grid, choice = open_grid(source, _ALL_COLUMNS)
    meanings = {i: name for name, positions in choice.chosen().items() for i in positions}
    with suppress(UserError):
        table = Table(source, _ALL_COLUMNS)
        if distance_keys(table):
            sort_columns(table)
        meanings = {found.position: found.meaning.column.name for found in table.found.values()}
    rows = [cells for _, cells in islice(grid.body(), _EXAMPLE_ROWS)]
    return [
        ColumnReading(
            choice.key(i),
            header,
            meanings.get(i, ""),
            tuple(filter(None, (shown(cell) for cells in rows for cell in cells[i : i + 1]))),
        )
        for i, header in enumerate(choice.headers)
    ]


def sheets_of_readings(source: Source) -> list[str]:
    """Return the titles of a workbook's sheets that have the columns; of those named, if any."""
    from edmlink.files.tables.workbook import fitting_sheets

    return fitting_sheets(source, header_matcher(source, _ALL_COLUMNS))


def import_table(source: Source) -> Imported:
    """Read and check a readings table.

    A reading may lack its station, which the --station option can then name.
    """
    table, stations_named = Table(source, _ALL_COLUMNS), getattr(source.options, "station", None)
    if "line" not in table:
        if not stations_named:
            table.require("from_pillar")
        table.require("to_pillar")
    table.require("horizontal_distance", "slope_distance")
    if not table.rows:
        raise UserError(f"{table.name}: there is no reading under the header row.")
    names = [column.name for column in COLUMNS]
    if _is_export(table):
        table.reads_dittos = False
        book = Book(one_row_a_reading(table, names, *written_ends(table)))
    else:
        book = read_book(table, names, fill_stations=not stations_named)
    readings = book.readings
    _check_readings(table, readings)
    model, serial_number, to_add = (
        _common_value(table, column.name) for column in _INSTRUMENT_COLUMNS
    )
    if to_add not in ("", "yes"):
        raise UserError(f'{table.name}: {CONSTANT_TO_ADD} must be "yes" in every row, or in none.')
    if to_add:
        readings = with_prism_constant(readings, +1)
    return Imported(readings, model, serial_number, bool(to_add), book.notices, book.notes)


def _is_export(table: Table) -> bool:
    """Return whether the table has the columns of an export, where an empty cell is unknown."""
    written = (column.name for column in COLUMNS if column.name not in _ONLY_IF_KNOWN)
    return all(table.header(name).startswith(name) for name in written)


def with_prism_constant(readings: Readings, sign: int) -> Readings:
    """Add the prism constant to the slope distances (`sign` +1), or take it out (-1)."""
    slope_m = readings.slope_distance + sign * np.nan_to_num(readings.prism_constant)
    return replace(readings, slope_distance=np.round(slope_m, 9))


def _common_value(table: Table, name: str) -> str:
    """Return the one text that a column holds, and refuse rows that disagree."""
    cells = table.labels(name) if name in table else []
    first = next(filter(None, cells), "")
    for index, cell in enumerate(cells):
        if cell != first and (cell or name == CONSTANT_TO_ADD):
            raise table.error(
                index, f'{name} is "{cell}" here and "{first}" elsewhere. Split the table.'
            )
    return first


def _check_readings(table: Table, readings: Readings) -> None:
    """Refuse the first reading that is incomplete or impossible, unless it is excluded."""
    slope, horizontal = readings.slope_distance, readings.horizontal_distance
    faults = {
        "to_pillar is empty. Fill it in, or delete the row.": readings.to_pillar == "",
        NO_DISTANCE: np.isnan(np.fmax(slope, horizontal)),
        "the distance is not positive. Correct it, or delete the row.": (
            np.fmin(slope, horizontal) <= 0
        ),
        'the distance is beyond any instrument. For another unit, add it to the header: "(mm)".': (
            np.fmax(slope, horizontal) > LONGEST_M
        ),
        f"an instrument or target height is over {MOUNT_LIMIT_M} m. For another unit, add it to "
        'the header: "(mm)".': (
            np.fmax(abs(readings.height_of_instrument), abs(readings.height_of_target))
            > MOUNT_LIMIT_M
        ),
        "the line starts and ends at the same pillar. Correct one of them.": (
            readings.from_pillar == readings.to_pillar
        ),
    }
    for message, faulty in faults.items():
        if (faulty := faulty & (readings.excluded == "")).any():
            raise UserError(f"{table.name}, row {readings.row[np.argmax(faulty)]}: {message}")


def readings_columns(
    readings: Readings, about: Sequence[tuple[str, str]] = ()
) -> dict[str, NDArray[Any]]:
    """Return the columns of the readings table by their headers, in the units that are written.

    `about` gives the name and text of each extra column that is the same in every row.
    """
    columns = {}
    for column in COLUMNS:
        values = getattr(readings, column.name)
        if column.quantity and (unit := _WRITTEN_UNITS.get(column.name)):
            factor = find_unit(column.quantity, unit).factor
            columns[f"{column.name} ({unit})"] = np.round(values / factor, 9)
        elif (
            column.name not in _ONLY_IF_KNOWN
            or (~np.isnan(values) if column.quantity else values != "").any()
        ):
            columns[column.name] = values
    return columns | {name: np.broadcast_to(texts(text), len(readings)) for name, text in about}


def format_columns(columns: dict[str, NDArray[Any]]) -> Iterator[str]:
    """Yield the columns as blocks of CSV text, which read back to the same values."""
    yield csv_text([columns])
    for start in range(0, max(map(len, columns.values())), _PIECE_ROWS):
        cells = [_cells(values[start : start + _PIECE_ROWS]) for values in columns.values()]
        yield csv_text(zip(*cells, strict=True))


def _cells(values: NDArray[Any]) -> list[str]:
    """Return a column's cells as text, with numbers to fifteen digits.

    That is all that a spreadsheet keeps, and hides the rounding noise of binary fractions.
    """
    if values.dtype.kind != "f":
        written = {text: escape_formula(text) for text in set(values)}
        return [written[text] for text in values]
    return ["" if math.isnan(value) else f"{value:.15g}" for value in values.tolist()]
