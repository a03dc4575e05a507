"""The one layer between drivers and pyserial: framing, deadlines, and a tap on every byte."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from threading import Event
from typing import Literal, Protocol, TypeAlias, runtime_checkable

import serial

from drivers.clock import Clock, Stamp
from drivers.errors import Cancelled, PortError
from drivers.ports import Port
from drivers.readings import Line
from drivers.system import PORT_ERRORS

Flow: TypeAlias = Literal["open", "out", "in", "close"]
Tap: TypeAlias = Callable[[Stamp, Flow, bytes], None]

MAX_LINE_BYTES = 4096
_LINE_END = re.compile(rb"[\r\n]")
_READ_SLICE_S = 0.1  # fixed when the port opens: changing a timeout reconfigures the port
_SHORTEST_SLICE_S = 0.005
_SETTLE_S = 0.15


@runtime_checkable
class Staged(Protocol):
    """A port whose far end has no operator to carry the prism."""

    def set_up(self, line: Line) -> None: ...


class Link:
    """One port, used by one thread."""

    def __init__(
        self,
        port: Port,
        clock: Clock | None = None,
        tap: Tap | None = None,
        cancel: Event | None = None,
    ) -> None:
        self.port = port
        self._clock = clock or Clock()
        self._tap = tap or (lambda *_: None)
        self._cancel = cancel or Event()
        self._serial: serial.SerialBase | None = None
        self._buffer = b""
        self._untapped = b""
        self._mid_line = False
        self.received = self._clock.stamp()
        """When the newest byte arrived."""

    @property
    def is_open(self) -> bool:
        return self._serial is not None

    def open(self) -> None:
        """Open the port. A line that was already under way is dropped: its tail can look whole."""
        self._serial = self.port.open(max(self._clock.real_s(_READ_SLICE_S), _SHORTEST_SLICE_S))
        self._buffer = b""
        self._tap(self._clock.stamp(), "open", b"")
        deadline = self._clock.elapsed_s() + _SETTLE_S
        while not self._buffer and self._clock.elapsed_s() < deadline:
            self._fill()
        self._mid_line = bool(self._buffer)

    def close(self) -> None:
        if self._serial is not None:
            port, self._serial = self._serial, None
            with suppress(*PORT_ERRORS):
                port.close()
            self._flush_tap()
            self._tap(self._clock.stamp(), "close", b"")

    def announce(self, line: Line) -> None:
        """Say which line is about to be measured. It sends no byte."""
        if isinstance(self._serial, Staged):
            self._serial.set_up(line)

    def write(self, data: bytes) -> None:
        with self._guarded() as port:
            self._flush_tap()
            self._tap(self._clock.stamp(), "out", data)
            port.write(data)

    def lines(self, timeout_s: float) -> Iterator[bytes]:
        """Whole lines as they arrive, without their CR or LF, until the time is up."""
        deadline = self._clock.elapsed_s() + timeout_s
        yield from self._buffered_lines()
        while True:
            # Decided before reading, so that a stalled computer cannot miss a punctual reply.
            last_look = self._clock.elapsed_s() >= deadline
            self._fill(wait=not last_look)
            yield from self._buffered_lines()
            if last_look:
                return

    def _buffered_lines(self) -> Iterator[bytes]:
        while end := _LINE_END.search(self._buffer):
            line, self._buffer = self._buffer[: end.start()], self._buffer[end.end() :]
            whole, self._mid_line = not self._mid_line, False
            if whole and 0 < len(line) <= MAX_LINE_BYTES:
                yield line
        if len(self._buffer) > MAX_LINE_BYTES:
            self._buffer, self._mid_line = b"", True

    def _fill(self, wait: bool = True) -> None:
        if self._cancel.is_set():
            raise Cancelled
        with self._guarded() as port:
            if wait:
                self._keep(port.read(1))
            if waiting := port.in_waiting:  # type: ignore[attr-defined]
                self._keep(port.read(waiting))
        # One row per line, not per byte, although a slow port delivers them one by one.
        quiet = self._clock.elapsed_s() - self.received.monotonic_s >= _READ_SLICE_S
        if quiet or _LINE_END.search(self._untapped) or len(self._untapped) > MAX_LINE_BYTES:
            self._flush_tap()

    def _keep(self, data: bytes) -> None:
        if data:
            self.received = self._clock.stamp()
            self._buffer += data
            self._untapped += data

    def _flush_tap(self) -> None:
        if self._untapped:
            self._tap(self.received, "in", self._untapped)
            self._untapped = b""

    @contextmanager
    def _guarded(self) -> Iterator[serial.SerialBase]:
        if self._serial is None:
            raise PortError(f"port {self.port.name} is closed.")
        try:
            yield self._serial
        except PORT_ERRORS as error:
            self.close()  # while a dead port is held open, the adapter returns under a new name
            raise PortError(
                f"port {self.port.name} was lost ({error}). Check the cable."
            ) from error
