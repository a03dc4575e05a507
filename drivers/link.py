"""The one layer between drivers and pyserial: framing, deadlines, and a tap on every byte."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Event
from typing import Protocol, runtime_checkable

import serial

from drivers.clock import Clock, Stamp
from drivers.errors import Cancelled, PortError
from drivers.ports import Port, Whereabouts
from drivers.readings import Line
from drivers.system import PORT_ERRORS

MAX_LINE_BYTES = 4096
MAX_BYTES_PER_S = 5000
"""What a device may send in the long run, besides one line for each request."""
DISTANCE_WAIT_S = 30.0
CHANGE = "since"
"""The flow of a row that names a change which the recording's drivers had."""
_BURST_BYTES = 256_000
LINE_END = re.compile(rb"[\r\n]+")
_READ_SLICE_S = 0.1  # fixed when the port opens: changing a timeout reconfigures the port
_SHORTEST_SLICE_S = 0.005
_LONGEST_READ_S = 1.0  # any longer, and it was the computer that stood still, not the device
_SETTLE_S = 0.15


@runtime_checkable
class Staged(Protocol):
    """A simulated port, which must be told on which pillars instrument and prism stand."""

    def set_up(self, line: Line) -> None: ...

    def carry_to(self, line: Line) -> None: ...


class Tap:
    """Sees all that happens on a link. This one keeps nothing."""

    def record(self, stamp: Stamp, flow: str, data: bytes) -> None:
        """Store one piece of traffic.

        `flow` is `open`, `out`, `in`, `lost`, `close`, `since`, or the mark of a decision.
        """

    def remark(self, stamp: Stamp, code: str, message: str) -> None:
        """Something was wrong, and the driver got by."""

    def rest(self) -> None:
        """Mark a point of rest for a replay.

        The link's user has dealt with everything recorded so far.
        """


class Link:
    """One port, used by one thread. Only `cancel` may be set from another."""

    def __init__(self, port: Port, clock: Clock | None = None, tap: Tap | None = None) -> None:
        self.port = port
        self.clock = clock or Clock()
        self.cancel = Event()
        """While it is set, waiting raises `Cancelled`; all but the short wait in `open`."""
        self.received = self.clock.stamp()
        """When the newest byte arrived."""
        self.distance_wait_s = DISTANCE_WAIT_S
        """How long a driver is to wait for one distance."""
        self._tap = tap or Tap()
        self._serial: serial.SerialBase | None = None
        self._whereabouts = Whereabouts()
        self._quiet_s = 0.0
        self._buffer = b""
        self._untapped = b""
        self._end = LINE_END
        self._mid_frame = False
        self._changes: set[str] = set()
        self._backlog_bytes, self._backlog_s = 0.0, 0.0

    @property
    def is_open(self) -> bool:
        """Whether the port is open."""
        return self._serial is not None

    @property
    def has_frame(self) -> bool:
        """Whether a line or frame has arrived that nobody has taken yet."""
        return bool(self._end.search(self._buffer))

    def open(self) -> None:
        """Open the port. A line that was already under way is dropped: its tail can look whole."""
        self._tap.rest()
        port = self._whereabouts.find(self.port)
        try:
            self._serial = port.open(max(self.clock.real_s(_READ_SLICE_S), _SHORTEST_SLICE_S))
        except PortError as error:
            self._record("lost", str(error).encode())
            raise
        self._whereabouts.remember(port)
        self._quiet_s = 0.0
        self._record("open", port.name.encode())
        self._buffer = b""
        deadline = self.clock.elapsed_s() + _SETTLE_S
        while not self._buffer and not self.clock.passed(deadline):
            self._fill(cancellable=False)  # or a replay could not tell which wait was cancelled
        self._mid_frame = bool(self._buffer)

    def close(self) -> None:
        """Close the port, if it is open."""
        if self._serial is not None:
            port, self._serial, self._buffer = self._serial, None, b""
            with suppress(*PORT_ERRORS):
                port.close()
            self._record("close")

    def close_if_silent(self, seconds: float) -> bool:
        """Close the port if so long a wait has brought nothing, and return whether it did.

        A lost Bluetooth or network link raises no error, and only opening it again mends it.
        """
        if not self.is_open or self.has_frame:
            return False
        if silent := self.decide("reopen", self._quiet_s >= seconds):
            self.close()
        return silent

    def announce(self, line: Line, on_foot: bool = False) -> None:
        """Say which line is next; `on_foot` if the prism has yet to get there. It sends no byte."""
        if isinstance(self._serial, Staged):
            (self._serial.carry_to if on_foot else self._serial.set_up)(line)

    def remark(self, code: str, message: str) -> None:
        """Report a fault that did not make the call fail."""
        self._tap.remark(self.received, code, message)

    def decide(self, mark: str, now: bool) -> bool:
        """Take a step that depends on timing or on another thread, so that a replay can too."""
        if decided := self.clock.decide(mark, now):
            self._record(mark)
        return decided

    def since(self, change: str) -> bool:
        """Whether to behave as drivers do since the named change.

        On a real port the answer is always yes, and the session notes the name. A replay says yes
        only if its recording did, so a driver that keeps its old branch replays old sessions.
        """
        if change not in self._changes and self.clock.includes(change):
            self._changes.add(change)
            self._tap.record(self.clock.stamp(), CHANGE, change.encode())
        return change in self._changes

    def pause(self, seconds: float) -> None:
        """Wait for `seconds`, or raise `Cancelled` if `cancel` is set."""
        self._tap.rest()
        if self.decide("cancel-pause", self.cancel.wait(self.clock.real_s(seconds))):
            raise Cancelled

    def write(self, data: bytes) -> None:
        """Send bytes to the device and record them."""
        if not self.has_frame:  # which must reach the disk together with what is made of it
            self._tap.rest()
        with self._guarded() as port:
            port.write(data)
        self._record("out", data)
        self._backlog_bytes = max(self._backlog_bytes - MAX_LINE_BYTES, 0)

    def lines(self, timeout_s: float) -> Iterator[bytes]:
        """Whole lines as they arrive, without their CR or LF, until the time is up."""
        for frame in self.frames(LINE_END, timeout_s):
            if line := frame.rstrip(b"\r\n"):
                yield line

    def frames(self, end: re.Pattern[bytes], timeout_s: float) -> Iterator[bytes]:
        """Return the bytes up to and including each match of `end`, until the time is up."""
        self._end = end
        deadline = self.clock.elapsed_s() + timeout_s
        yield from self._buffered_frames()
        while True:
            # Decided before reading, so that a stalled computer cannot miss a punctual reply.
            last_look = self.clock.passed(deadline)
            self._fill(wait=not last_look)
            yield from self._buffered_frames()
            if last_look:
                return

    def discard(self) -> bytes:
        """Take all that has arrived, whole or not, so that it cannot pass for the next reply.

        Follow it with `write`: in a replay it takes all that came before the next request.
        """
        taken = b"".join(self.frames(self._end, 0)) + self._buffer
        self._buffer, self._mid_frame = b"", False
        return taken

    def _buffered_frames(self) -> Iterator[bytes]:
        while end := self._end.search(self._buffer):
            frame, self._buffer = self._buffer[: end.end()], self._buffer[end.end() :]
            whole, self._mid_frame = not self._mid_frame, False
            if whole and end.start() <= MAX_LINE_BYTES:
                self._flush_tap()
                yield frame
        if len(self._buffer) > MAX_LINE_BYTES:
            self._buffer, self._mid_frame = b"", True

    def _fill(self, wait: bool = True, cancellable: bool = True) -> None:
        self._tap.rest()
        if self.decide("cancel", cancellable and self.cancel.is_set()):
            raise Cancelled
        if self.decide("babbling", self._backlog() > _BURST_BYTES):
            self.close()
            raise PortError(
                f"port {self.port.name} brings more than {MAX_BYTES_PER_S} bytes a second, which "
                "would fill the disk. Check that it is the right device, and slow its output."
            )
        began_s = self.clock.elapsed_s()
        with self._guarded() as port:
            self._read(port, wait)
        if self.received.monotonic_s < began_s:
            self._quiet_s += min(self.clock.elapsed_s() - began_s, _LONGEST_READ_S)
        # One row per line, not per byte, although a slow port delivers them one by one.
        quiet = self.clock.rested(self.received.monotonic_s + _READ_SLICE_S)
        if quiet or LINE_END.search(self._untapped) or len(self._untapped) > MAX_LINE_BYTES:
            self._flush_tap()

    def _read(self, port: serial.SerialBase, wait: bool) -> None:
        """Take what has arrived. A socket admits to only one byte at a time."""
        before = len(self._buffer)
        try:
            if wait:
                self._keep(port.read(1))
            while waiting := port.in_waiting:  # type: ignore[attr-defined]
                data = port.read(min(waiting, _BURST_BYTES))
                self._keep(data)
                if len(data) != 1 or len(self._buffer) - before >= _BURST_BYTES:
                    break
        except PORT_ERRORS:
            if len(self._buffer) == before:  # else those bytes count, and the next read will fail
                raise

    def _backlog(self) -> float:
        """Return the bytes by which the device is ahead of what it may send."""
        now_s = self.clock.elapsed_s()
        allowed, self._backlog_s = (now_s - self._backlog_s) * MAX_BYTES_PER_S, now_s
        self._backlog_bytes = max(self._backlog_bytes - allowed, 0)
        return self._backlog_bytes

    def _keep(self, data: bytes) -> None:
        if data:
            self._backlog_bytes += len(data)
            self.received, self._quiet_s = self.clock.stamp(), 0.0
            self._buffer += data
            self._untapped += data

    def _record(self, flow: str, data: bytes = b"") -> None:
        self._flush_tap()
        self._tap.record(self.clock.stamp(), flow, data)

    def _flush_tap(self) -> None:
        if self._untapped:
            self._tap.record(self.received, "in", self._untapped)
            self._untapped = b""

    @contextmanager
    def _guarded(self) -> Iterator[serial.SerialBase]:
        if self._serial is None:
            raise PortError(f"port {self.port.name} is closed.")
        try:
            yield self._serial
        except PORT_ERRORS as error:
            self._record("lost", str(error).encode())
            self.close()  # while a dead port is held open, the adapter returns under a new name
            raise PortError(
                f"port {self.port.name} was lost ({error}). Check the cable or the radio link."
            ) from error
