"""Recognising which column a header names, and in which unit."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, lru_cache
from itertools import combinations
from typing import NamedTuple

from drivers.units import Unit, find_unit
from edmlink.files.tables.header_names import other_names
from edmlink.files.tables.repeat_labels import RepeatLabel, read_label

_LONGEST_HEADER = 100
_BRACKETS = re.compile(r"(.*)[(\[]([^()\[\]]*)[)\]]", re.DOTALL)
_LAST_WORD = re.compile(r"(.*?)(?:\sin)?[\s_/]+([^\s_/]+)", re.DOTALL)
_NO_LETTER = re.compile(r"[\W_]")
_WORD = re.compile(r"[^\W\d_]+|\d+")
_GLUED_LABEL = re.compile(r"\b(sd|hd)(i{1,3}|iv|f[lr]?|[abc])(?![a-z])")
_MOST_WORDS = 10
_PLURAL_ENDINGS = ("", "s", "n", "en", "ler", "lar")
_QUANTITIES = ("length", "temperature", "pressure", "humidity", "angle", "ratio")
_FEET = {"ft", "feet", "foot"}
_UNIT_WORDS = {
    **dict.fromkeys(("meter", "meters", "metre", "metres"), "m"),
    **dict.fromkeys(("ftus", "usfeet", "ussurveyfeet", "ussurveyft", "sft"), "usft"),
    **dict.fromkeys(("intft", "intlft", "intlfeet", "internationalfeet"), "ift"),
    **dict.fromkeys(("degree", "degrees", "derece"), "deg"),
    **dict.fromkeys(("%rf", "rh%"), "%"),
    "celsius": "C",
    "fahrenheit": "F",
}


class Column(NamedTuple):
    """A column that a kind of table may have, with its quantity and default unit."""

    name: str
    """The standard name. `header_names.py` lists its synonyms."""
    quantity: str | None = None
    """A key of `drivers.units`, or None for text."""
    unit: str | None = None
    """The unit where the header gives none. Without one, such a column is not read."""
    aliases: tuple[str, ...] = ()
    repeats: bool = False
    """Whether it may stand several times, under one header or numbered ones."""
    unless: str = ""
    """The name of a column that makes this one needless."""


class Heading(NamedTuple):
    """The header cells above one column, from the top down, without the empty ones."""

    parts: tuple[str, ...]
    spread: int = 0
    """How many of the first parts stand over a group of columns that began further left."""

    @property
    def text(self) -> str:
        return " ".join(" ".join(self.parts).split())


class Meaning(NamedTuple):
    """What a header says: its column, its unit as written, and which repeat it is."""

    column: Column
    own_name: bool
    """Whether it uses the column's standard name, not a synonym."""
    unit: str = ""
    label: RepeatLabel = RepeatLabel()


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """Return a name without case, accents, spaces or punctuation, for comparing names."""
    return _NO_LETTER.sub("", unicodedata.normalize("NFKD", name.replace("ı", "i")).casefold())


@cache
def _synonym_keys(column: str) -> list[str]:
    """Return the `name_key` of each of a column's synonyms. One pass over them all is quicker."""
    names = unicodedata.normalize("NFKD", ",".join(other_names(column)).replace("ı", "i"))
    return re.findall("[^,]+", re.sub("[^a-z0-9,]+", "", names))


def words_of(text: str) -> list[str]:
    """Split a text into its words and numbers, without case or accents."""
    letters = unicodedata.normalize("NFKD", text.replace("ı", "i")).casefold()
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return _WORD.findall(_GLUED_LABEL.sub(r"\1 \2", plain))


def unit_of(quantity: str, name: str, feet: str | None) -> Unit:
    """Return the unit that `name` spells, or raise ValueError with a message for users."""
    word = re.sub(r"[\s._-]", "", name.lower())
    if quantity == "length" and word in _FEET:
        if feet is None:
            raise ValueError(
                "the file does not say which foot it uses, and the two differ by 2 ppm. Give "
                "--feet us or --feet international"
            )
        name = "usft" if feet == "us" else "ift"
    elif quantity in ("temperature", "wet_bulb"):
        name = re.sub(r"^[^ -~]{1,4}(?=[CF]$)", "", name)  # a degree sign in any code page
    return find_unit(quantity, _UNIT_WORDS.get(word, name))


def is_unit(quantity: str | None, name: str) -> bool:
    """Return whether `name` spells a unit of the quantity."""
    with suppress(ValueError):
        return bool(quantity and unit_of(quantity, name, "us"))
    return False


@lru_cache(maxsize=4096)
def is_any_unit(name: str) -> bool:
    """Return whether `name` spells a unit of any quantity."""
    return any(is_unit(quantity, name) for quantity in _QUANTITIES)


def name_and_unit(text: str) -> tuple[str, str]:
    """Split a header into its name and its unit, either of which may be empty."""
    text = unicodedata.normalize("NFKC", text).strip()
    if parts := _BRACKETS.fullmatch(text):
        name, inner = parts[1].strip(), parts[2].strip()
        if is_any_unit(inner) or not (name or read_label(words_of(inner))):
            return name, inner
    if is_any_unit(text):
        return "", text
    if (parts := _LAST_WORD.fullmatch(text)) and is_any_unit(parts[2]):
        return parts[1], parts[2]
    return text, ""


class HeaderMatcher:
    """Recognises the columns of one kind of table by any of their names."""

    def __init__(self, columns: Sequence[Column], rules: Sequence[str] = ()) -> None:
        self.columns = columns
        self.stated = {name_key(rule.rpartition("=")[0]) for rule in rules} - {""}
        """The headers that the --column `rules` name, which help to find the header row."""
        self._own = {name_key(name): c for c in columns for name in (c.name, *c.aliases)}
        self._known = {key: c for c in columns for key in _synonym_keys(c.name)} | self._own
        self.match_text = cache(self._match_text)

    def match(self, heading: Heading) -> Meaning | None:
        """Return what a heading of one or several rows means, or None if it is not known."""
        if not heading.parts or len(heading.text) > _LONGEST_HEADER:
            return None
        if (whole := self.match_text(heading.text)) or len(heading.parts) == 1:
            return whole
        names, units = zip(*map(name_and_unit, heading.parts), strict=True)
        for top in range(len(names)):
            lower = [name for name in names[top:] if name]
            found = self.match_text(" ".join(lower)) or self.match_text(" ".join(lower[::-1]))
            if found and not self._qualifies(names[:top], found):
                above = [unit for unit in units[:top] if is_unit(found.column.quantity, unit)]
                stated = [unit for unit in (*above, found.unit, *units[top:]) if unit]
                return found._replace(unit="".join(stated[-1:]))
        if not heading.spread and (found := self.match_text(heading.parts[0])):
            # Words under a quantity that are not understood are refused as an unknown unit.
            return found._replace(unit=found.unit or units[1] or names[1])
        return None

    def _qualifies(self, above: Sequence[str], lower: Meaning) -> bool:
        """Return whether a word only qualifies the quantity above it, as "Start" does "Temp"."""
        groups = filter(None, map(self.match_text, above))
        return not lower.column.quantity and any(group.column.quantity for group in groups)

    def _match_text(self, header: str) -> Meaning | None:
        """Return what a header in one piece means."""
        header = unicodedata.normalize("NFKC", header).strip()
        candidates = []
        if parts := _BRACKETS.fullmatch(header):
            candidates.append((parts[1], parts[2].strip()))
        if not (candidates and self._has_unit(*candidates[0])):
            candidates.insert(0, (header, ""))  # "temperature (target)" is all name
        if (parts := _LAST_WORD.fullmatch(header)) and self._has_unit(parts[1], parts[2]):
            candidates.append((parts[1], parts[2]))
        for name, unit in candidates:
            if column := self._known.get(name_key(name)):
                plain = Meaning(column, name_key(name) in self._own, unit)
                labelled = unit and column.repeats and not is_unit(column.quantity, unit)
                return (self._match_repeat(header) if labelled else None) or plain
        return self._match_repeat(header)

    def _match_repeat(self, header: str) -> Meaning | None:
        """Return the meaning of a header such as "SD 2 (m)", with a label beside the name."""
        brackets = re.finditer(r"[(\[]([^()\[\]]*)[)\]]|(?<=[\s_/])([^\s_/()\[\]]+)$", header)
        units = [one for one in brackets if is_unit("length", one[1] or one[2] or "")]
        for one in reversed(units):
            header = f"{header[: one.start()]} {header[one.end() :]}"
        unit = units[-1][1] or units[-1][2] if units else ""
        words = words_of(header)
        if len(words) > _MOST_WORDS:
            return None
        for start, end in combinations(range(len(words) + 1), 2):
            key = "".join(words[start:end])
            singulars = (key.removesuffix(ending) for ending in _PLURAL_ENDINGS)
            column = next(filter(None, map(self._known.get, singulars)), None)
            if column and column.repeats and (label := read_label(words[:start] + words[end:])):
                return Meaning(column, key in self._own, unit, label)
        return None

    def _has_unit(self, name: str, unit: str) -> bool:
        column = self._known.get(name_key(name))
        return column is not None and is_unit(column.quantity, unit)
