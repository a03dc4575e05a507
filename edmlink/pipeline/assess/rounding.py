"""Rounds a figure for a certificate: two digits of uncertainty, and the value to match."""

import math
from typing import NamedTuple

from edmlink.messages import units_rounded_up

_FINEST = 4  # decimals of a mm or a ppm
_WITHOUT_UNCERTAINTY = 2


class Rounded(NamedTuple):
    """A value and its expanded uncertainty, as they are stated."""

    value: float
    u95: float
    decimals: int

    def text(self, sign: str = "+") -> str:
        """Return the value as text. With `sign` set to "-", a positive one gets no plus."""
        return f"{self.value:{sign}z.{max(self.decimals, 0)}f}"

    @property
    def u95_text(self) -> str:
        """The uncertainty as text."""
        return f"{self.u95:.{max(self.decimals, 0)}f}"


def decimals_for(u95: float) -> int:
    """Return the number of decimals at which an uncertainty, rounded up, has two digits."""
    if not u95 > 0:
        return _WITHOUT_UNCERTAINTY
    decimals = 1 - math.floor(math.log10(u95))
    return min(decimals - (units_rounded_up(u95, decimals) >= 100), _FINEST)


def rounded(value: float, u95: float, decimals: int | None = None) -> Rounded:
    """Round an uncertainty up, and its value to the same place. `decimals` sets that place."""
    decimals = decimals_for(u95) if decimals is None else decimals
    up = round(units_rounded_up(u95, decimals) / 10.0**decimals, decimals)
    return Rounded(round(value, decimals), up, decimals)
