"""A field book as one row for each reading, and the note that says how it was understood."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.dtypes import StringDType
from numpy.typing import NDArray

from calibration.arrays import Integers
from calibration.notices import Notice, listed
from edmlink.files.books import repeats
from edmlink.files.books.as_above import cell_sources, filled_lines
from edmlink.files.books.repeats import DISTANCES, column_title
from edmlink.files.books.row_roles import NAME_COLUMNS, Role, row_roles, row_text
from edmlink.files.tables.cell_kinds import Kind
from edmlink.files.tables.headers import words_of
from edmlink.files.tables.line_names import written_ends
from edmlink.files.tables.repeat_labels import face_in
from edmlink.files.tables.table import Table
from edmlink.files.tables.times import time_texts
from edmlink.messages import UserError, count
from edmlink.survey.readings import Readings, Texts, texts

_LISTED = 5
_STATION_HEADING = re.compile(
    r"(?:station|stn|standpunkt|[iİ]stasyon|durulan(?: nokta)?|instrument (?:at|on))"
    r"(?: pillar)?[:.\s]+(\S+)",
    re.IGNORECASE,
)


class Book(NamedTuple):
    """The readings of a table, with what the user should know about how it was read."""

    readings: Readings
    notes: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()


def read_book(table: Table, names: list[str], fill_stations: bool) -> Book:
    """Read the columns `names` of a field book. Afterwards the table has only its readings' rows.

    Without `fill_stations`, an empty station stays empty, for --station to name.
    """
    notices = repeats.sort_columns(table)
    notes = list(_column_notes(table))
    start, end = _written_names(table)
    roles = row_roles(table, start, end)
    kept = np.flatnonzero(roles == Role.READING)
    if not kept.size:
        raise UserError(f"{table.name}: there is no reading under the header row.")
    names_filled = bool(((start[kept] == "") & ("from_pillar" in table) | (end[kept] == "")).any())
    start, end = filled_lines(table, roles, start, end, fill_stations)
    sources = cell_sources(table, roles, start, end)
    notes += [*_filling_note(table, kept, sources, names_filled), *_row_notes(table, roles)]
    table.keep_rows(kept, sources)
    for key in repeats.distance_keys(table):  # a distance that is merged over rows is one reading
        cells = table.cells[table.position(key)]
        if (merged := cells.kinds == Kind.DITTO).any():
            table.cells[table.position(key)] = cells.taken(
                np.where(merged, -1, np.arange(kept.size))
            )
    if kept.size < roles.size:
        start, end = start[kept], end[kept]
    del roles, kept, sources
    readings = one_row_a_reading(table, names, start, end)
    if notes:
        summary = f"Read {count(len(readings), 'reading')} from {count(len(table.rows), 'row')}."
        notes = [" ".join((f"{table.name}: {summary}", *notes))]
    return Book(readings, tuple(notes), tuple(notices))


def one_row_a_reading(table: Table, names: list[str], start: Texts, end: Texts) -> Readings:
    """Return the readings in the table's rows, with repeats that stand side by side in order."""
    columns: dict[str, Any] = {"from_pillar": start, "to_pillar": end}
    columns["time"] = np.array(time_texts(table), StringDType())
    for name in (name for name in names if name in table and name not in (*columns, *DISTANCES)):
        columns[name] = table.numbers(name) if table.found[name].unit else texts(table.labels(name))
    if "face" in columns:
        face = cache(lambda cell: face_in(words_of(cell)))
        columns["face"] = texts([face(cell) for cell in columns["face"]])
    rows = np.array(table.rows)
    distances = {n: repeats.repeated_distances(table, n) for n in DISTANCES if n in table}
    headed_faces = texts(repeats.faces(table, next(iter(distances))))
    if headed_faces.size == 1 and not headed_faces[0]:
        return Readings.of(rows, **columns, **{name: one[:, 0] for name, one in distances.items()})
    measured = np.any([~np.isnan(one) for one in distances.values()], axis=0)
    measured[:, 0] |= ~measured.any(axis=1)  # such a row is excluded, or will be refused
    row, repeat = np.nonzero(measured)
    columns = {name: values[row] for name, values in columns.items()}
    columns |= {name: values[row, repeat] for name, values in distances.items()}
    if (headed_faces != "").any():
        columns["face"] = headed_faces[repeat]
    return Readings.of(rows[row], **columns)


def _written_names(table: Table) -> tuple[Texts, Texts]:
    """Return the pillars that each row names itself, which a ditto mark does not.

    A row that says only "Station 2" names the station 2.
    """
    table.reads_dittos = False
    start, end = written_ends(table)
    for name in (name for name in NAME_COLUMNS if name in table):
        unwritten = table.cells[table.position(name)].kinds <= Kind.DITTO
        for names in {"from_pillar": [start], "to_pillar": [end]}.get(name, [start, end]):
            names[unwritten] = ""
    alone = np.flatnonzero((end == "") & (start != ""))
    if alone.size and not any(map(_STATION_HEADING.fullmatch, set(end))):
        for index in alone.tolist():
            if "line" not in table and (found := _STATION_HEADING.fullmatch(start[index])):
                start[index] = found[1]
    return start, end


def _column_notes(table: Table) -> Iterator[str]:
    """Say which columns were read as what, unless each simply has a name of its own."""
    header = table.grid.header
    if header.rows[1:]:
        yield f"The header takes rows {header.rows[0][0]} to {header.rows[-1][0]}."
    for name in DISTANCES:
        keys = table.repeats(name)
        titles = listed((column_title(table, table.position(key)) for key in keys), 20)
        if keys[1:]:
            yield f"{titles} are repeats of the {name.replace('_', ' ')}."
        elif keys and table.found[name].meaning.label.mean:
            yield f"The mean in {titles} counts as one reading."
    if "line" in table:
        yield f"{column_title(table, table.position('line'))} names both pillars."
    for found in table.found.values():
        if found.position in table.choice.stated:
            title = column_title(table, found.position)
            yield f"{title} is {found.meaning.column.name}, as stated."
    if unread := [column_title(table, position) for position in repeats.unread_columns(table)]:
        yield f"Columns not used: {listed(unread, 20)}."
    for rule in table.choice.idle_rules:
        yield f"No header here fits --column {rule}."


def _filling_note(
    table: Table, kept: Integers, sources: dict[str, Integers], names_filled: bool
) -> Iterator[str]:
    filled = [name for name, rows in sources.items() if ((rows >= 0) & (rows != kept)).any()]
    titles = ["the line"] * names_filled + [column_title(table, table.position(n)) for n in filled]
    if titles:
        yield f"Written once and taken for the other rows too: {listed(titles, 20)}."


def _row_notes(table: Table, roles: NDArray[np.uint8]) -> Iterator[str]:
    """Say which rows were skipped, and quote those that hold words."""
    if (means := np.flatnonzero((roles == Role.MEAN) | (roles == Role.SUMMARY))).size:
        numbers = listed((str(table.rows[index]) for index in means), _LISTED)
        yield f"Skipped {count(means.size, 'row')} of means or other statistics ({numbers})."
    for role, noun in ((Role.NOTE, "note"), (Role.UNMEASURED, "empty line")):
        if (rows := np.flatnonzero(roles == role)).size:
            quoted = zip(rows, row_text(table, rows), strict=True)
            each = (f'row {table.rows[index]} "{text[:40]}"' for index, text in quoted)
            yield f"Skipped {count(rows.size, noun)}: {listed(each, _LISTED)}."
