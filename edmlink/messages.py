"""The error that users see, and small helpers for wording messages."""

import math
import re
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path


class UserError(Exception):
    """Something cannot be done. The message names the place, the cause and the way out."""


def printable(text: str) -> str:
    """Return the text with control characters spelled out, so that it cannot steer a terminal."""
    if text.replace("\n", "").isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the nearest choice, or else lists them all."""
    choices = list(choices)
    if close := get_close_matches(word, choices, n=1):
        return f'Did you mean "{close[0]}"?'
    return f"Use one of: {', '.join(choices)}."


def units_rounded_up(uncertainty: float, decimals: int) -> int:
    """Count an uncertainty in units of its last decimal, rounded up but for binary noise."""
    return math.ceil(round(uncertainty * 10.0**decimals, 6))


def rounded_up(uncertainty: float) -> str:
    """Format an uncertainty to two decimals, rounded up so that it is never understated."""
    return f"{units_rounded_up(uncertainty, 2) / 100:.2f}"


def count(number: int, noun: str) -> str:
    """Return a number with its noun, such as "1 set" or "3 sets"."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def freedom(dof: int) -> str:
    """Return "1 degree of freedom" or "3 degrees of freedom"."""
    return f"{count(dof, 'degree')} of freedom"


def as_argument(path: Path) -> str:
    """Return a path as it is typed in a command: in quotes if it has a space or the like."""
    return str(path) if re.fullmatch(r"[\w./:\\-]+", str(path)) else f'"{path}"'
