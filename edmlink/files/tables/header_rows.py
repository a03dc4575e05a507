"""Finding a table's header, which may stand below a title and take several rows."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby, islice, pairwise, zip_longest
from typing import NamedTuple, TypeAlias

from edmlink import limits
from edmlink.files.tables.cell_kinds import MERGED
from edmlink.files.tables.headers import (
    HeaderMatcher,
    Heading,
    is_any_unit,
    name_and_unit,
    name_key,
)

Row: TypeAlias = tuple[int, list[str]]
"""The number that the user sees, and the cells. Blank rows are left out."""

ENOUGH_COLUMNS = 3
"""A row that names so many columns is a header beyond doubt."""
_TITLE_ROWS = 50
_HEADER_ROWS = 4
_NUMBER = re.compile(r"[-+]?[.,]?\d[-\d.,:/ T]*(.*)", re.DOTALL)
_COUNTER = re.compile(r"([0-9]{1,2})\.?")


class Header(NamedTuple):
    """The rows of a header, and the heading that they give each column."""

    rows: Sequence[Row] = ()
    headings: Sequence[Heading] = ()
    score: int = -1
    """The number of known columns."""
    detail: int = 0
    """How many cells, units and labels were understood, to choose between equal scores."""


def find_header(rows: Iterable[Row], matcher: HeaderMatcher) -> Header:
    """Find the rows near the top that together name most columns.

    The search ends where distances begin, so that no reading is taken for part of a title.
    """
    best, window = Header(), list[Row]()
    for number, cells in islice(rows, _TITLE_ROWS):
        cells = [cell.replace(MERGED, "").strip() for cell in cells[: limits.SHEET_COLUMNS]]
        if _names_distances(best, matcher) and sum(map(_is_value, cells)) > 1:
            if not _may_continue(window, cells, matcher):
                break
        elif window and not _may_continue(window, cells, matcher):
            window = []
        window = [*window[1 - _HEADER_ROWS :], (number, cells)]
        for start in reversed(range(len(window))):
            header = _header_of(window[start:], matcher)
            if (header.score, header.detail) > (best.score, best.detail):
                best = header
        if _is_title(cells) and best.rows[0][0] != number:
            window = window if best.rows[-1][0] == number else []
    return best


def _is_value(cell: str) -> bool:
    """Return whether a cell is a number or a time, with or without a unit."""
    found = _NUMBER.fullmatch(cell)
    return found is not None and (len(found[1]) < 2 or is_any_unit(found[1]))


def _is_title(cells: Sequence[str]) -> bool:
    """Return whether a row belongs to a title, and so names no group of the columns below it."""
    alone = bool(cells[0]) and not any(cells[1:])
    return alone or any(cell.endswith(":") or _is_value(cell) for cell in cells)


def _names_distances(header: Header, matcher: HeaderMatcher) -> bool:
    meanings = filter(None, map(matcher.match, header.headings))
    return header.score >= ENOUGH_COLUMNS and any(one.column.repeats for one in meanings)


def _says_nothing(cells: Sequence[str]) -> bool:
    """Return whether a row only rules the header off, or numbers all its columns."""
    marks = [cell.strip("()") for cell in cells if cell]
    numbered = len(marks) > 4 and marks == [str(number + 1) for number in range(len(marks))]
    return numbered or not "".join(marks).strip("-=")


def _may_continue(above: Sequence[Row], cells: list[str], matcher: HeaderMatcher) -> bool:
    """Return whether a row may be part of the header above it: it has no values but 1, 2, 3."""
    values = {position: cell for position, cell in enumerate(cells) if _is_value(cell)}
    if not values or _says_nothing(cells):
        return bool(above)
    counters = [int(found[1]) for cell in values.values() if (found := _COUNTER.fullmatch(cell))]
    in_order = all(after in (1, before + 1) for before, after in pairwise([0, *counters]))
    if not (above and len(counters) == len(values) > 1 and in_order):
        return False
    headings = _stack([*(row for _, row in above), cells], matcher)
    meanings = filter(None, (matcher.match(headings[position]) for position in values))
    return all(meaning.column.repeats for meaning in meanings)


def _header_of(rows: Sequence[Row], matcher: HeaderMatcher) -> Header:
    """Return the header that these rows would make, with its score."""
    levels = [cells for i, (_, cells) in enumerate(rows) if not (i and _says_nothing(cells))]
    headings = _stack(levels, matcher)
    known, detail = set(), len(rows) - len(levels)
    for heading in headings:
        if meaning := matcher.match(heading):
            known.add(meaning.column.name)
            unit = meaning.unit and any(name_and_unit(part)[1] for part in heading.parts)
            label = meaning.label
            detail += 1 + sum(map(bool, (unit, label.counter, label.face, label.mean)))
        elif name_key(heading.text) in matcher.stated:
            known.add(heading.text)
    return Header(rows, headings, len(known), detail)


def _stack(levels: Sequence[Sequence[str]], matcher: HeaderMatcher) -> list[Heading]:
    """Give each column its heading. A group's name spreads over the empty cells to its right."""
    headings: list[Heading] = []
    left = [""] * len(levels)
    for column in zip_longest(*levels, fillvalue=""):
        cells, spread = [cell if cell.strip("-") else "" for cell in column], 0
        for level in range(len(levels) - 1):
            both_go_on = any(cells[level + 1 :]) and any(left[level + 1 :])
            if not both_go_on or cells[level] not in ("", left[level]):
                break
            if not cells[level] and _ends_group(headings[-1], cells, matcher):
                break
            cells[level], spread = left[level], spread + bool(left[level])
        headings.append(Heading(tuple(filter(None, cells)), spread))
        left = cells
    return _named_at_the_right(headings, levels) if len(levels) == 2 else headings


def _named_at_the_right(headings: list[Heading], levels: Sequence[Sequence[str]]) -> list[Heading]:
    """Give columns such as "Dist 2", "Dist 1" their group's name, where only the last bears it."""
    columns = enumerate(zip_longest(*levels, fillvalue=""))
    for stem, group in groupby(columns, lambda column: column[1][1].rstrip("0123456789 ")):
        *others, (_, (name, _)) = group
        if stem and name and all(not top and below != stem for _, (top, below) in others):
            for position, (_, below) in others:
                headings[position] = Heading((name, below), 1)
    return headings


def _ends_group(left: Heading, cells: Sequence[str], matcher: HeaderMatcher) -> bool:
    """Return whether a column is of another family than its neighbour: a height after distances."""
    before, own = matcher.match(left), matcher.match(Heading(tuple(filter(None, cells))))
    return bool(before and own and before.column.repeats != own.column.repeats)
