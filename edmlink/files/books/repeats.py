"""The columns of distances in a book: which are repeats, and whether any other looks like one."""

import math
from collections.abc import Iterator

import numpy as np

from calibration.arrays import Floats, Integers, Mask, floats
from calibration.notices import Notice, listed
from edmlink.files.tables.cell_kinds import Kind, shown
from edmlink.files.tables.headers import words_of
from edmlink.files.tables.numbers import parse_number, split_unit
from edmlink.files.tables.repeat_labels import MEAN_WORDS, read_label
from edmlink.files.tables.table import Table
from edmlink.messages import UserError

DISTANCES = ("slope_distance", "horizontal_distance")
_SAME_LINE = 0.01
"""Two distances within this share of each other may be of one line."""
_SAMPLE_ROWS = 400
_OTHER_UNITS = (1, 1e3, 1e-3, 0.3048, 1 / 0.3048)
_NOT_READINGS = MEAN_WORDS | {
    *("known", "certified", "nominal", "published", "true", "reference", "design", "planned"),
    *("bilinen", "gercek", "soll", "sollstrecke", "solldistanz", "sollwert", "min", "max"),
}


def distance_keys(table: Table) -> list[str]:
    """Return the names of all columns of distances that are read."""
    return [key for name in DISTANCES for key in table.repeats(name)]


def rough_numbers(table: Table, position: int, rows: Integers) -> Floats:
    """Return some cells of any column as they stand, with NaN for all that is no number."""

    def number(cell: str) -> float:
        try:
            return parse_number(split_unit(shown(cell))[0], {".": True, ",": True})
        except ValueError:
            return math.nan

    return floats([number(cell) for cell in table.cells[position].at(rows)])


def rough_distances(table: Table, rows: Integers) -> Floats:
    """Return the first distance in each of these rows, in the table's own unit, or NaN."""
    found = np.full(rows.size, np.nan)
    for key in distance_keys(table):
        missing = np.isnan(found)
        found[missing] = rough_numbers(table, table.position(key), rows[missing])
    return found


def of_one_line(first: Floats, second: Floats) -> Mask:
    """Return where two distances are near enough to be of one line."""
    return abs(first - second) <= _SAME_LINE * abs(second)


def sort_columns(table: Table) -> list[Notice]:
    """Read the unnamed repeats beside a column of distances, and warn of other such columns."""
    dropped = []
    for position in unread_columns(table):
        rows = np.flatnonzero(table.cells[position].kinds == Kind.FIGURE)[:_SAMPLE_ROWS]
        values, distances = rough_numbers(table, position, rows), rough_distances(table, rows)
        if not any(_mostly(values * factor, distances) for factor in _OTHER_UNITS):
            continue
        if _is_no_reading(table, position) or _is_mean(table, rows, values):
            continue
        left = next((k for k in distance_keys(table) if table.position(k) == position - 1), None)
        label = read_label(words_of(table.choice.headers[position]))
        first = distance_keys(table)[0]
        if label and label.counter and table.found[first].meaning.label.counter:
            left = left or first  # "Dist 1" and "Dist 2" need not be neighbours
        if left and label and _is_repeat(values, distances):
            meaning = table.found[left].meaning
            label = label._replace(face=label.face or meaning.label.face)
            table.add_repeat(position, meaning._replace(label=label))
        else:
            dropped.append(position)
    _refuse_unequal_kinds(table)
    return [_dropped_warning(table, dropped)] if dropped else []


def unread_columns(table: Table) -> Iterator[int]:
    """Yield the position of each column that holds something and is not read."""
    read = {found.position for found in table.found.values()}
    return (i for i, cells in enumerate(table.cells) if i not in read and cells.kinds.any())


def column_title(table: Table, position: int) -> str:
    """Name a column for a message, by its header or else its number."""
    header = table.choice.headers[position]
    return f'"{header[:40]}"' if header else f"column {position + 1}"


def repeated_distances(table: Table, name: str) -> Floats:
    """Return one row of distances for each row of the table, and refuse columns that disagree."""
    keys = table.repeats(name)
    values = np.column_stack([table.numbers(key) for key in keys])
    for index, key in enumerate(keys[1:], 1):
        both = ~np.isnan(values[:, 0] + values[:, index])
        if both.any() and not _mostly(values[:, index], values[:, 0], share=0.4):
            first, other = (table.position(one) for one in (keys[0], key))
            raise table.error(
                int(np.argmax(both & ~of_one_line(values[:, index], values[:, 0]))),
                f"{column_title(table, first)} and {column_title(table, other)} are headed as "
                "repeats, but do not hold the same distances. Write each reading in full and in "
                f'one unit, or give --column "{table.choice.key(other)}=ignore".',
            )
    return values


def faces(table: Table, name: str) -> list[str]:
    """Return the face of each repeat, where its header tells. I and II are faces without a III."""
    labels = [table.found[key].meaning.label for key in table.repeats(name)]
    roman = {"i": "1", "ii": "2"} if {one.counter for one in labels} == {"i", "ii"} else {}
    return [label.face or roman.get(label.counter, "") for label in labels]


def _mostly(values: Floats, distances: Floats, share: float = 0.5) -> bool:
    """Return whether more than a share of the rows that have both values agree."""
    both = ~np.isnan(values + distances)
    return bool(of_one_line(values, distances).sum() > share * both.sum())


def _is_no_reading(table: Table, position: int) -> bool:
    """Return whether the user or the header says that a column holds no readings."""
    words = words_of(table.choice.headers[position])
    return position in table.choice.stated or not _NOT_READINGS.isdisjoint(words)


def _is_mean(table: Table, rows: Integers, values: Floats) -> bool:
    """Return whether a column is the mean of the repeats in every row, to its last digit."""
    repeats = np.array(
        [rough_numbers(table, table.position(k), rows) for k in distance_keys(table)]
    )
    counts = (~np.isnan(repeats)).sum(axis=0)
    used = (counts > 0) & ~np.isnan(values)
    means = np.nansum(repeats, axis=0)[used] / counts[used]
    digits = max(len(f"{value:.7f}".rstrip("0").partition(".")[2]) for value in values[used])
    return len(repeats) > 1 and bool((abs(values[used] - means) <= 0.51 * 10**-digits).all())


def _is_repeat(values: Floats, distances: Floats) -> bool:
    """Return whether two columns differ only by chance, unlike a distance and its correction."""
    differences = (values - distances)[of_one_line(values, distances)]
    if differences.size < 2:
        return False
    by_chance = 3.5 * differences.std(ddof=1) / math.sqrt(differences.size)
    small = np.median(abs(differences)) <= 1e-5 * np.nanmax(distances) + 0.002
    return bool(small and abs(differences.mean()) <= by_chance + 1e-9)


def _refuse_unequal_kinds(table: Table) -> None:
    """Refuse repeats of one kind of distance beside another number of the other kind."""
    slope, horizontal = (table.repeats(name) for name in DISTANCES)
    if slope and horizontal and len(slope) != len(horizontal):
        key = table.choice.key(table.position(min(slope, horizontal, key=len)[0]))
        raise UserError(
            f"{table.name}: the columns of slope distances ({len(slope)}) and of horizontal "
            f"distances ({len(horizontal)}) do not pair up. Say which to leave out, as in --column "
            f'"{key}=ignore".'
        )


def _dropped_warning(table: Table, positions: list[int]) -> Notice:
    key, name = table.choice.key(positions[0]), distance_keys(table)[0]
    return Notice(
        "distances-not-read",
        f"{table.name}: distances under {listed(column_title(table, i) for i in positions)} were "
        f'not read. If they are readings, give --column "{key}={name}" for each column. If not, '
        f'give --column "{key}=ignore".',
    )
