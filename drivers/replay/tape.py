"""One run's traffic, handed out in its recorded order and, if wanted, at its recorded pace."""

import time
from collections import deque
from collections.abc import Callable, Iterable
from threading import Condition
from typing import NamedTuple

from drivers.clock import Clock, Stamp
from drivers.errors import Cancelled, quote
from drivers.link import CHANGE

_LOOKS = 1000  # at an entry, without taking it: the driver is never going to


class Entry(NamedTuple):
    """One recorded row of a device's traffic."""

    stamp: Stamp
    device: str
    flow: str
    data: bytes


class TapeEnded(Cancelled):
    """The recording broke off here."""


class Diverged(Exception):
    """A driver no longer does what it did in the recording."""

    def __init__(self, entry: Entry, instead: str) -> None:
        recorded = f"sent {quote(entry.data)}" if entry.flow == "out" else f'had "{entry.flow}"'
        super().__init__(f"the recording {recorded}, but the driver now {instead}.")
        self.entry = entry


class Tape(Clock):
    """A run's recorded traffic, and a clock that shows the time of the last entry played."""

    def __init__(self, start: Stamp, entries: Iterable[Entry], speed: float) -> None:
        """`speed` may be infinite."""
        super().__init__(speed)
        ordered = sorted(entries, key=lambda entry: entry.stamp.monotonic_s)
        self._entries = deque(entry for entry in ordered if entry.flow != CHANGE)
        self._changes = [entry for entry in ordered if entry.flow == CHANGE]
        self._now = start
        self._turn = Condition()
        self._ended = False
        self._tracks: dict[str, Track] = {}

    @property
    def devices(self) -> set[str]:
        """Those whose track somebody holds."""
        return set(self._tracks)

    def track(self, device: str) -> "Track":
        """Return one device's part of the recording."""
        if device not in self._tracks:
            own = (entry for entry in self._entries if entry.device == device)
            changes = {entry.data for entry in self._changes if entry.device == device}
            self._tracks[device] = Track(self, own, changes)
        return self._tracks[device]

    def stamp(self) -> Stamp:
        return self._now

    def elapsed_s(self) -> float:
        return self._now.monotonic_s

    def end(self) -> None:
        """Make everyone who waits for an entry give up."""
        with self._turn:
            self._ended = True
            self._turn.notify_all()

    def take(self, entry: Entry, check: Callable[[Entry], None] = lambda _: None) -> None:
        """Wait until it is this entry's turn. Meanwhile `check` sees whose turn it is."""
        with self._turn:
            while not self._ended:
                early_s = self._origin + self.real_s(entry.stamp.monotonic_s) - time.perf_counter()
                if self._entries[0] is not entry:
                    check(self._entries[0])
                    self._turn.wait(0.2)
                elif early_s > 0:
                    self._turn.wait(min(early_s, 0.2))
                else:
                    self._now = self._entries.popleft().stamp
                    self._turn.notify_all()
                    return
        raise TapeEnded


class Track(Clock):
    """One device's part of a tape. As its link's clock, it gives the recorded answers."""

    def __init__(self, tape: Tape, entries: Iterable[Entry], changes: set[bytes]) -> None:
        super().__init__()
        self._tape, self._changes = tape, changes
        self._entries = deque(entries)
        self._now = tape.stamp()
        self._looks = 0

    def stamp(self) -> Stamp:
        return self._now

    def elapsed_s(self) -> float:
        return self._now.monotonic_s

    def real_s(self, seconds: float) -> float:
        return 0.0  # the tape does the waiting

    def passed(self, deadline_s: float) -> bool:
        if self.next_flow == "cancel":  # an older session may have one from the wait in `open`
            return self._peek().stamp.monotonic_s >= deadline_s
        return self.next_flow not in ("in", "lost", "babbling")

    def rested(self, until_s: float) -> bool:
        return True  # each read is one recorded row, also half a line

    def decide(self, mark: str, now: bool) -> bool:
        if self._peek().flow == mark:
            self.take(mark)
            return True
        self._looks += 1
        if self._looks > _LOOKS:
            raise Diverged(self._peek(), "only waits")
        return False

    def includes(self, change: str) -> bool:
        return change.encode() in self._changes

    @property
    def next_flow(self) -> str | None:
        return self._entries[0].flow if self._entries else None

    def take(self, flow: str, sent: bytes | None = None) -> bytes:
        """The data of the next entry, which must be of this flow, and hold what was `sent`."""
        entry = self._peek()
        if entry.flow != flow or sent not in (None, entry.data):
            raise Diverged(entry, f"sends {quote(sent)}" if sent else f'wants "{flow}"')
        self._tape.take(entry)
        self._now, self._looks = self._entries.popleft().stamp, 0
        return entry.data

    def _peek(self) -> Entry:
        if not self._entries:
            raise TapeEnded
        return self._entries[0]
