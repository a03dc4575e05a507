"""The one reader of users' tables: it finds the header, and gives columns in default units."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from calibration.arrays import Floats
from drivers.units import Unit, find_unit
from edmlink.files.source import Source
from edmlink.messages import UserError

FORMULA_START = re.compile(r"'*[=+\-@\t\r]")
"""Text that a spreadsheet would run. `export` writes an apostrophe before it; we take that off."""

_DELIMITERS = ",;\t"
_TITLE_ROWS = 50
_HEADER = re.compile(r"(?P<name>.*?)\s*(?:[(\[](?P<unit>[^()\[\]]*)[)\]])?", re.DOTALL)
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(?:\{mark}[0-9]{{3}})+") for mark in ",."}


@dataclass(frozen=True)
class Column:
    name: str
    quantity: str | None = None
    """A key of `drivers.units`, or None for text."""
    unit: str | None = None
    """The unit where the header gives none. Without one, such a column is not read."""
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Found:
    position: int
    header: str
    unit: Unit | None


class Table:
    def __init__(self, source: Source, columns: Sequence[Column]) -> None:
        self.name = source.name
        text = source.text()
        known = {_key(name): c for c in columns for name in (c.name, *c.aliases)}
        tops = [(d, *row) for d in _DELIMITERS for row in islice(self._rows(text, d), _TITLE_ROWS)]
        if not tops:
            raise UserError(f"{self.name}: the file is empty. Save the table again.")
        delimiter, header_row, self._headers = max(
            tops, key=lambda row: sum(_key(_split(header)[0]) in known for header in row[2])
        )
        self._found = self._find_columns(known)
        self._cells: dict[str, list[str]] = {name: [] for name in self._found}
        self.rows: list[int] = []
        """Each row's line in the file."""
        for number, cells in self._rows(text, delimiter):
            if number > header_row and cells != self._headers:
                self._keep(number, cells)

    def __contains__(self, name: str) -> bool:
        return name in self._found

    def require(self, *names: str) -> None:
        """Refuse a table that has none of these columns."""
        if not any(name in self for name in names):
            wanted = " or ".join(f'"{name}"' for name in names)
            has = ", ".join(self._headers)
            raise UserError(
                f"{self.name}: the column {wanted} is missing. Add it, or rename the column that "
                f"holds it. The header row has: {has[:300]}."
            )

    def error(self, index: int, message: str) -> UserError:
        return UserError(f"{self.name}, row {self.rows[index]}: {message}")

    def texts(self, name: str) -> list[str]:
        cells = self._cells.get(name, [""] * len(self.rows))
        return [c[1:] if c[:1] == "'" and FORMULA_START.match(c) else c for c in cells]

    def names(self, name: str) -> list[str]:
        """Text that must be there, such as pillars. A spreadsheet may have turned 1 into 1.0."""
        self.require(name)
        cells = self.texts(name)
        if "" in cells:
            raise self.error(cells.index(""), f"{name} is empty. Fill it in, or delete the row.")
        tidy = {
            c: re.sub(r"^([0-9]+)[.,]0+$", r"\1", unicodedata.normalize("NFC", c)) for c in cells
        }
        return [tidy[cell] for cell in cells]

    def numbers(self, name: str) -> Floats:
        """In the default unit; NaN for an empty cell or a missing column."""
        if name not in self:
            return np.full(len(self.rows), np.nan)
        found, cells = self._found[name], self._cells[name]
        assert found.unit is not None
        distinct = dict.fromkeys(cells)
        mixed = all(any(mark in cell for cell in distinct) for mark in ",.")
        values = {}
        for cell in distinct:
            try:
                values[cell] = found.unit.convert(_number(cell, mixed)) if cell else np.nan
            except ValueError as error:
                raise self.error(cells.index(cell), f'{found.header} "{cell}" {error}.') from None
        return np.array([values[cell] for cell in cells])

    def _rows(self, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
        )
        try:
            for cells in reader:
                stripped = [cell.strip() for cell in cells]
                if any(stripped):
                    yield reader.line_num, stripped
        except csv.Error as error:
            raise UserError(
                f"{self.name}, row {reader.line_num}: {error}. Look for a quote that is not closed."
            ) from None

    def _find_columns(self, known: dict[str, Column]) -> dict[str, _Found]:
        found: dict[str, _Found] = {}
        for position, header in enumerate(self._headers):
            name, unit_name = _split(header)
            column = known.get(_key(name))
            if column is None or (column.quantity and not (unit_name or column.unit)):
                continue
            if column.name in found:
                raise UserError(
                    f'{self.name}: both "{found[column.name].header}" and "{header}" give the '
                    f"{column.name}. Remove or rename one."
                )
            try:
                unit_name = unit_name or column.unit or ""
                unit = find_unit(column.quantity, unit_name) if column.quantity else None
            except ValueError as error:
                raise UserError(f'{self.name}, column "{header}": {error}.') from None
            found[column.name] = _Found(position, header, unit)
        return found

    def _keep(self, number: int, cells: list[str]) -> None:
        self.rows.append(number)
        if self._found and any(cells[len(self._headers) :]):
            raise self.error(
                -1,
                f"it has {len(cells)} cells under {len(self._headers)} headers. If numbers have "
                "decimal commas, separate the cells with semicolons.",
            )
        for name, found in self._found.items():
            self._cells[name].append(cells[found.position] if found.position < len(cells) else "")


def _split(header: str) -> tuple[str, str | None]:
    """A header's name, and the unit in its brackets."""
    parts = _HEADER.fullmatch(header)
    assert parts is not None
    return parts["name"], parts["unit"]


def _key(name: str) -> str:
    """A name without case, accents, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name.replace("ı", "i")).casefold())


def _number(cell: str, mixed: bool) -> float:
    """`mixed` says that the column has both points and commas."""
    text = cell.replace("−", "-")
    if "," in text and "." in text:
        decimal, grouping = (",", ".") if text.rfind(",") > text.rfind(".") else (".", ",")
        if _GROUPED[grouping].fullmatch(text.rpartition(decimal)[0]):
            text = text.replace(grouping, "")
    elif mixed and any(grouped.fullmatch(text) for grouped in _GROUPED.values()):
        raise ValueError(
            "could mean decimals or thousands, since the column has both points and commas. "
            "Save it without thousands separators"
        )
    text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text):
        raise ValueError("is not a number. Correct it, or leave the cell empty")
    return float(text)
