"""Deciding which of a table's columns are read as what, by their headers and by --column."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from drivers.units import Unit
from edmlink.files.options import TableOptions
from edmlink.files.tables.header_names import COLUMN_NAMES
from edmlink.files.tables.headers import (
    HeaderMatcher,
    Heading,
    Meaning,
    is_unit,
    name_and_unit,
    name_key,
    unit_of,
)
from edmlink.files.tables.repeat_labels import RepeatLabel
from edmlink.messages import UserError, did_you_mean

IGNORE = "ignore"


class FoundColumn(NamedTuple):
    """Where a column was found in a file, with the header and unit that it has there."""

    position: int
    header: str
    meaning: Meaning
    unit: Unit | None


class ColumnChoice:
    """The meaning of each column of one table. `place` names the table in messages."""

    def __init__(
        self, place: str, headings: Sequence[Heading], matcher: HeaderMatcher, options: TableOptions
    ) -> None:
        self._place, self._headings, self.matcher = place, headings, matcher
        self._options = options
        self.headers = [heading.text for heading in headings]
        self.meanings = [matcher.match(heading) for heading in headings]
        self.stated: set[int] = set()
        """The positions of the columns that --column names."""
        self.idle_rules: list[str] = []
        """The --column rules that fit no header here."""
        for rule in getattr(options, "column", ()):
            self._apply(rule)

    def key(self, position: int) -> str:
        """Return how --column names a column: by its header or, if that is unclear, as #3."""
        header = self.headers[position]
        clear = name_key(header) and list(map(_spelling, self.headers)).count(_spelling(header)) < 2
        return header if clear and not re.search(r"^#|\*", header) else f"#{position + 1}"

    def chosen(self) -> dict[str, list[int]]:
        """Return the positions that give each column. Several are repeats, or else a conflict.

        What the user states goes before a header, and a standard name before a synonym. A mean
        is read only where there are no single readings.
        """
        groups: dict[str, dict[int, Meaning]] = {}
        for position, meaning in enumerate(self.meanings):
            if meaning and _has_usable_unit(meaning):
                groups.setdefault(meaning.column.name, {})[position] = meaning
        singles = any(
            one.column.repeats and not one.label.mean for g in groups.values() for one in g.values()
        )
        chosen = {}
        for name, group in groups.items():
            kept = {i: one for i, one in group.items() if not (singles and one.label.mean)}
            if kept and next(iter(kept.values())).column.unless not in groups:
                chosen[name] = self._preferred(kept)
        return chosen

    def found(self) -> dict[str, FoundColumn]:
        """Return the columns that are read, by name. Repeats are "name", "name#2" and so on."""
        columns = {}
        for name, positions in self.chosen().items():
            self._refuse_conflict(name, positions)
            for number, position in enumerate(positions, 1):
                meaning = self.meanings[position]
                assert meaning is not None
                columns[name + f"#{number}" * (number > 1)] = self.column_at(position, meaning)
        return columns

    def column_at(self, position: int, meaning: Meaning) -> FoundColumn:
        """Return the column at a position with its unit, and refuse a unit that is not known."""
        header, column = self.headers[position], meaning.column
        name = meaning.unit or column.unit or ""
        try:
            unit = unit_of(column.quantity, name, self._options.feet) if column.quantity else None
        except ValueError as error:
            way_out = (
                ""
                if is_unit(column.quantity, name)
                else (
                    f' If it is no unit, give --column "{self.key(position)}={column.name} '
                    f'({column.unit or "UNIT"})".'
                )
            )
            raise UserError(f'{self._place}, column "{header}": {error}.{way_out}') from None
        return FoundColumn(position, header or f"column {position + 1}", meaning, unit)

    def _preferred(self, group: dict[int, Meaning]) -> list[int]:
        """Return those of the columns with one meaning that are read."""
        stated = [i for i in group if i in self.stated]
        labelled = [i for i, one in group.items() if one.label.counter or one.label.face]
        plain = [i for i in group if i not in labelled and i not in stated]
        plain = [i for i in plain if group[i].own_name] or plain
        if not next(iter(group.values())).column.repeats:
            return stated or plain
        if labelled:  # "SD, SD 2" are repeats, but in "SD 1, SD 2, SD" the last may be anything
            counts_on = group[labelled[0]].label.counter in ("2", "ii", "b")
            counts_on |= self.headers[labelled[0]].endswith(".1")  # as programs rename a copy
            plain = [i for i in plain if counts_on and i == labelled[0] - 1]
        return sorted({*stated, *labelled, *plain})

    def _refuse_conflict(self, name: str, positions: list[int]) -> None:
        """Refuse two columns with one meaning, unless their headers show that they are repeats."""
        meanings = {i: meaning for i in positions if (meaning := self.meanings[i])}
        if meanings[positions[0]].column.repeats:
            plain = (i for i, one in meanings.items() if one.label == RepeatLabel())
            spelled = {_spelling(self.headers[i]): i for i in plain if i not in self.stated}
            positions = list(spelled.values())
        if positions[1:]:
            first, second = (self.headers[position] for position in positions[:2])
            raise UserError(
                f'{self._place}: both "{first}" and "{second}" give the {name}. Remove or rename '
                f'one, or say what it holds, as in --column "{self.key(positions[1])}={IGNORE}".'
            )

    def _apply(self, rule: str) -> None:
        """Give the columns that a --column rule names its meaning.

        In a command's secondary files, a rule only explains a header that is not understood.
        """
        pattern, _, text = (part.strip() for part in rule.rpartition("="))
        meaning, binding = self.matcher.match_text(text), self._options.binding
        ignore = name_key(text) == IGNORE
        if not pattern:
            raise UserError(f'--column {rule}: write it as in --column "Dist 1=slope_distance".')
        if not (meaning or ignore):
            if binding and name_and_unit(text)[0] not in COLUMN_NAMES:
                names = [*dict.fromkeys(one.name for one in self.matcher.columns), IGNORE]
                raise UserError(
                    f'--column {rule}: "{text}" is no column. {did_you_mean(text, names)}'
                )
            return
        positions = [i for i in range(len(self.headers)) if self._fits(pattern, i)]
        if not binding:
            positions = [i for i in positions if not (self.meanings[i] or pattern.startswith("#"))]
        elif not positions:
            self.idle_rules.append(rule)
        for position in positions:
            self.meanings[position] = meaning and self._with_header_unit(meaning, position)
            self.stated.add(position)

    def _fits(self, pattern: str, position: int) -> bool:
        """Return whether a rule names a column: by its number, header, or a cell of its header."""
        heading = self._headings[position]
        texts = (heading.text, *heading.parts)
        spellings = {_spelling(one) for text in texts for one in (text, name_and_unit(text)[0])}
        wanted = ".*".join(map(re.escape, re.split(r"\*+", _spelling(pattern), maxsplit=3)))
        return pattern == f"#{position + 1}" or any(re.fullmatch(wanted, s) for s in spellings if s)

    def _with_header_unit(self, meaning: Meaning, position: int) -> Meaning:
        """Return a stated meaning with the unit in the column's header, unless it has its own."""
        units = [
            name_and_unit(part)[1] or "".join(re.findall(r"[(\[](\D+)[)\]]$", part))
            for part in self._headings[position].parts
        ]
        unit = meaning.unit or next(filter(None, reversed(units)), "")
        return meaning._replace(own_name=True, unit=unit)


def _spelling(header: str) -> str:
    """Return a header without case, accents, spaces or punctuation, but for any asterisk."""
    return "*".join(map(name_key, header.split("*")))


def _has_usable_unit(meaning: Meaning) -> bool:
    """Return whether a column can be read: one without a default unit needs it in the header."""
    column = meaning.column
    if not column.quantity or column.unit:
        return True
    return bool(meaning.unit) and (meaning.own_name or is_unit(column.quantity, meaning.unit))
