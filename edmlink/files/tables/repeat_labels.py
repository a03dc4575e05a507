"""The words that tell repeated columns apart, as in "SD 2", "Face II" and "Mean"."""

import re
from collections.abc import Sequence
from typing import NamedTuple

MEAN_WORDS = frozenset(
    {"mean", "means", "average", "avg", "ortalama", "ortalamasi", "ort"}
    | {"mittel", "mittelwert", "durchschnitt"}
)
"""Like all words here, without capitals or accents."""

_FACE_WORDS = {"face", "f", "lage", "fernrohrlage", "kl", "durum"}
_FACES = {
    **dict.fromkeys(("fl", "left", "direct", "links", "sol"), "1"),
    **dict.fromkeys(("fr", "right", "reverse", "rechts", "sag"), "2"),
}
_FACE_MARKS = {"1": "1", "i": "1", "l": "1", "2": "2", "ii": "2", "r": "2"}
_COUNTER = re.compile(r"[0-9]{1,2}|i{1,3}|iv|vi{0,3}|i?x|[a-e]")
_FILLERS = re.compile(
    r"readings?|rdg|obs|observations?|observed|measured|measurements?|raw|repeats?|shots?|set"
    r"|dist|distances?|[drs]|no|nr|st|nd|rd|th|okuma(lar)?i?|olcu(ler)?|olcum(ler)?|olculen|mesafe"
    r"|seri|l[ae]r|messung(en)?|ablesung(en)?|gemessene?|messwerte?|strecke|distanz|satz|e?n"
)


class RepeatLabel(NamedTuple):
    """What a header says beside its column's name."""

    counter: str = ""
    """Which repeat it is, as written: 2, ii or b."""
    face: str = ""
    """The telescope's face, 1 or 2, if the header names it."""
    mean: bool = False


def read_label(words: Sequence[str]) -> RepeatLabel | None:
    """Return what the words beside a column's name say, or None if any is not understood."""
    rest, face = list(words), ""
    for index, word in enumerate(rest):
        beside = [i for i in (index + 1, index - 1) if 0 <= i < len(rest)]
        if word in _FACE_WORDS and (marks := [i for i in beside if rest[i] in _FACE_MARKS]):
            face = _FACE_MARKS[rest.pop(marks[0])]
            break
    face = face or next((_FACES[word] for word in rest if word in _FACES), "")
    rest = [word for word in rest if not (face and (word in _FACES or word in _FACE_WORDS))]
    counters = [word for word in rest if _COUNTER.fullmatch(word)]
    if counters[1:]:
        counters = [word for word in counters if word != "d"]  # D1 is distance 1
    others = (word for word in rest if word not in counters and word not in MEAN_WORDS)
    if counters[1:] or not all(map(_FILLERS.fullmatch, others)):
        return None
    return RepeatLabel("".join(counters), face, not MEAN_WORDS.isdisjoint(rest))


def face_in(words: Sequence[str]) -> str:
    """Return the face, 1 or 2, that a cell such as "II" or "FL" names, or else nothing."""
    label = read_label(["face", *words])
    return label.face if label and not label.counter else ""
