"""Measuring sets of repeated distances."""

from collections.abc import Callable
from dataclasses import asdict
from threading import Event
from typing import TypeVar

from drivers.clock import Clock
from drivers.errors import Cancelled, DeviceError, NoReply, PortError
from drivers.readings import Identity, Instrument, Line, Settings
from edmlink.daemon.devices import Attached
from edmlink.job import MeasureJob
from edmlink.store import records

T = TypeVar("T")

_PAUSE_S = 0.5
_PPM_TOLERANCE = 0.05


class WrongInstrument(DeviceError):
    code = "wrong-instrument"


class SettingsChanged(DeviceError):
    code = "settings-changed"


class SetMeasurer:
    def __init__(
        self,
        device: Attached[Instrument],
        job: MeasureJob,
        serial_number: str | None,
        clock: Clock,
        stop: Event,
    ) -> None:
        """`serial_number` is that of the instrument in the session so far."""
        self._device, self._job, self._clock, self._stop = device, job, clock, stop
        self._serial_number = serial_number
        self._verified = False

    def connect(self) -> Identity:
        """Make sure that the session's own instrument is at the other end."""
        identity = self._device.connect()
        if self._serial_number not in (None, identity.serial_number):
            raise WrongInstrument(
                f"this session belongs to serial number {self._serial_number}, but "
                f"{identity.serial_number} is connected. Record it into a session of its own."
            )
        self._serial_number, self._verified = identity.serial_number, True
        return identity

    def measure(self, number: int, line: Line) -> str | None:
        """Measure one set. Gives the cause if it fails."""
        device = self._device
        try:
            before = self._settings(number, "before")
            device.link.announce(line)
            for _ in range(self._job.readings):
                distance = self._persist(device.driver.measure)
                values = asdict(distance) | {"flags": " ".join(distance.flags)}
                device.writer.add(
                    records.Reading, device.link.received, set_number=number, **values
                )
            _require_same(before, self._settings(number, "after"))
        except Cancelled:
            return "the recording was stopped."
        except SettingsChanged as error:
            device.report(error.code, str(error))
            return str(error)
        except DeviceError as error:
            return self.describe(error)
        return None

    def describe(self, error: DeviceError) -> str:
        """The fault with its way out."""
        if isinstance(error, NoReply):
            return f"on port {self._device.link.port.name}, {error} {self._device.advice}"
        return str(error)

    def _settings(self, number: int, moment: str) -> Settings:
        settings = self._persist(self._device.driver.settings)
        self._device.writer.add(
            records.SetSettings, set_number=number, moment=moment, **asdict(settings)
        )
        return settings

    def _persist(self, action: Callable[[], T]) -> T:
        """Try again, reconnecting if need be, until `retry_s` after the first failure."""
        deadline = None
        while True:
            try:
                if not self._verified:
                    self.connect()
                return action()
            except DeviceError as error:
                self._device.report(error.code, str(error))
                if isinstance(error, NoReply | PortError):
                    self._verified = False  # the cable may come back on another instrument
                deadline = deadline or self._clock.elapsed_s() + self._job.retry_s
                if self._clock.elapsed_s() >= deadline:
                    raise
            if self._stop.wait(self._clock.real_s(_PAUSE_S)):
                raise Cancelled


def _require_same(before: Settings, after: Settings) -> None:
    """Nobody knows at which reading a setting changed, so none of the set can be used."""
    for name, old, new, tolerance in (
        ("ppm", before.ppm, after.ppm, _PPM_TOLERANCE),
        ("prism constant (mm)", before.prism_constant_mm, after.prism_constant_mm, 0.001),
    ):
        if old is not None and new is not None and abs(new - old) > tolerance:
            raise SettingsChanged(
                f"the instrument's {name} changed from {old:g} to {new:g} during the set. "
                "Measure the line again."
            )
