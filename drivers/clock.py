"""Time as the logger sees it."""

import time
from typing import NamedTuple


class Stamp(NamedTuple):
    """A moment by two clocks, because a laptop's calendar clock can step."""

    utc_s: float
    monotonic_s: float


class Clock:
    """The computer's clocks, running `speed` times as fast from the moment of creation."""

    def __init__(self, speed: float = 1.0) -> None:
        self.speed = speed
        self._origin = time.monotonic()

    def elapsed_s(self) -> float:
        return (time.monotonic() - self._origin) * self.speed

    def stamp(self) -> Stamp:
        elapsed = self.elapsed_s()
        return Stamp(time.time() + elapsed - elapsed / self.speed, elapsed)

    def real_s(self, seconds: float) -> float:
        """How long `seconds` on this clock take."""
        return seconds / self.speed
