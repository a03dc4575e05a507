"""Splitting a CSV file into rows of text."""

import csv
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from edmlink.files.source import Source
from edmlink.files.tables.cell_kinds import MERGED, is_label
from edmlink.files.tables.header_rows import Header, Row, find_header
from edmlink.files.tables.headers import HeaderMatcher
from edmlink.messages import UserError

_DELIMITERS = ",;\t"
_BARE_DITTO = re.compile(r'\s*-?"-?\s*')


class MalformedText(UserError):
    """A text cannot be split into rows of cells."""


class Grid(NamedTuple):
    """The rows of a CSV file or a sheet as text, with the header row that was found."""

    name: str
    """How a message names it."""
    rows: Callable[[], Iterator[Row]]
    header: Header
    delimiter: str | None = None
    """None for a workbook's sheet."""

    def body(self) -> Iterator[Row]:
        """Yield the rows under the header, without any repetition of the header's rows."""
        last = self.header.rows[-1][0]
        known = {_trimmed(cells) for _, cells in self.header.rows}
        starts = {cells[0] for _, cells in self.header.rows} | {MERGED}
        for row in self.rows():
            number, cells = row
            if number > last and not (cells[0].strip() in starts and _trimmed(cells) in known):
                yield row


def _trimmed(cells: list[str]) -> str:
    return "\0".join(cell.replace(MERGED, "").strip() for cell in cells).rstrip("\0")


def text_grid(source: Source, matcher: HeaderMatcher) -> Grid:
    """Read a CSV file with the delimiter (comma, semicolon or tab) that gives the best header."""
    grids, failure = [], None
    head = source.head()
    for delimiter in [one for one in _DELIMITERS if one in head] or ",":
        rows = partial(_rows, source, delimiter)
        try:
            grids.append(Grid(source.name, rows, find_header(rows(), matcher), delimiter))
        except UserError as error:
            failure = failure or error
    best = max(grids, key=lambda grid: grid.header.score, default=None)
    if failure and (best is None or best.header.score < 2):
        raise failure
    assert best is not None
    return best


def _rows(source: Source, delimiter: str) -> Iterator[Row]:
    """Yield the rows that are not blank or comments, and refuse a file that is cut short."""
    last_line, number, width = "", 0, 0

    def lines() -> Iterator[str]:
        nonlocal last_line
        for line in source.lines():
            last_line = line
            starts_row = '"' in line and reader.line_num == number
            yield _quote_dittos(line, delimiter, width) if starts_row else line

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            start = number + 1
            if reader.line_num > start and any(_holds_rows(c, delimiter, width) for c in cells):
                raise csv.Error("a cell runs on over the rows below it")
            number = reader.line_num
            text = "".join(cells).strip()
            if not text or (text.startswith(("#", "```")) and text == cells[0].strip()):
                continue
            if 1 < len(cells) < width and start > 2 and _is_cut_short(last_line, cells):
                raise MalformedText(
                    f"{source.name}, row {start}: the file ends in the middle of this row. Copy "
                    "the file again, or check the row and press Enter after it."
                )
            width = len(cells)
            yield start, cells
    except csv.Error as error:
        raise MalformedText(
            f"{source.name}, row {number + 1}: {error}. Look for a quote that is not closed."
        ) from None


def _quote_dittos(line: str, delimiter: str, width: int) -> str:
    """Quote the ditto marks in a line that was typed by hand, where they would open a quotation."""
    body = line.rstrip("\r\n")
    cells = body.split(delimiter)
    if len(cells) != width or not all(_BARE_DITTO.fullmatch(c) for c in cells if '"' in c):
        return line
    return delimiter.join('""""' if '"' in cell else cell for cell in cells) + line[len(body) :]


def _is_cut_short(line: str, cells: list[str]) -> bool:
    """Return whether a short row ends the file without a line end, and is no signature."""
    return line[-1] not in "\r\n" and not is_label(cells[0].strip())


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    """Return whether a cell seems to contain the rows below it.

    An unclosed quote in a remark would otherwise swallow the readings after it unnoticed.
    """
    return width > 1 and any(
        line.count(delimiter) >= max(width - 2, 1) for line in cell.splitlines()[1:]
    )
