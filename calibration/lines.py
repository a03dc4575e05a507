"""The lines of a survey: which two pillars each reading or set runs between."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from calibration.arrays import Floats, Integers, floats
from calibration.notices import CalibrationError, refuse_first, require_at_most

MOST_PILLARS = 500


class Lines(NamedTuple):
    """The start and end pillar of each line, as indices into `pillars`."""

    pillars: list[str]
    start: Integers
    end: Integers

    def name(self, index: int) -> str:
        """Return a line's name for messages, such as "1 to 4"."""
        return f"{self.pillars[self.start[index]]} to {self.pillars[self.end[index]]}"

    def among(self, chosen: Integers) -> "Lines":
        """Return the same lines with only the `chosen` pillars, renumbered in that order."""
        place = np.empty(len(self.pillars), dtype=np.intp)
        place[chosen] = np.arange(chosen.size)
        return Lines([self.pillars[i] for i in chosen], place[self.start], place[self.end])

    def spans(self) -> Floats:
        """Return a matrix of lines by sections, with 1 where the line covers the section."""
        section = np.arange(len(self.pillars) - 1)
        near, far = np.minimum(self.start, self.end), np.maximum(self.start, self.end)
        return floats((near[:, None] <= section) & (section < far[:, None]))

    def lengths(self, position_m: Floats) -> Floats:
        """Return each line's length in metres, from the pillars' positions along the baseline."""
        return abs(position_m[self.end] - position_m[self.start])

    def stretch(self, position_m: Floats) -> Floats:
        """Return how much each line (row) lengthens when a pillar (column) moves.

        The pillar moves one unit away from the start of the baseline.
        """
        unit = np.eye(len(self.pillars))
        direction = np.sign(position_m[self.end] - position_m[self.start])
        return floats((unit[self.end] - unit[self.start]) * direction[:, None])


def number_pillars(
    from_pillar: ArrayLike, to_pillar: ArrayLike, pillars: Sequence[object] | None
) -> Lines:
    """Turn the pillar names of each reading into `Lines`, in the order of `pillars`.

    Without `pillars` the names are sorted. An unknown pillar, or a line from a pillar to itself, is
    refused.
    """
    ends, seen = (np.asarray(from_pillar), np.asarray(to_pillar)), dict[object, int]()
    numbers = (seen.setdefault(name, len(seen)) for end in ends for name in end)
    number, found = np.fromiter(numbers, np.intp), [str(name) for name in seen]
    require_at_most(MOST_PILLARS, len(found), "pillars")
    names = [str(name) for name in (sorted(set(found)) if pillars is None else pillars)]
    if len(set(names)) < len(names):
        raise CalibrationError("bad-argument", "A pillar is named twice.")
    place = np.array([names.index(name) if name in names else -1 for name in found])
    start, end = place[number].reshape(2, -1)
    refuse_first(
        (start < 0) | (end < 0),
        "unknown-pillar",
        lambda i: (
            f'pillar "{ends[0 if start[i] < 0 else 1][i]}" is not on the baseline, '
            f"which has {', '.join(names)}."
        ),
    )
    refuse_first(
        start == end, "same-pillar", lambda i: f'the line starts and ends at "{ends[0][i]}".'
    )
    return Lines(names, start, end)
