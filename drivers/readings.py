"""What drivers deliver, and what the logger expects of them."""

from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias, runtime_checkable

Quantity: TypeAlias = Literal["temperature", "wet_bulb", "humidity", "pressure"]


@dataclass(frozen=True)
class Line:
    from_pillar: str
    to_pillar: str
    instrument_height_m: float | None = None
    target_height_m: float | None = None


@dataclass(frozen=True)
class Identity:
    """None stands for "the device cannot tell", here and in `Settings`."""

    model: str | None = None
    serial_number: str | None = None
    firmware: str | None = None


@dataclass(frozen=True)
class Settings:
    """What the instrument puts into every distance."""

    ppm: float | None = None
    prism_constant_mm: float | None = None
    prism: str | None = None


@dataclass(frozen=True)
class Distance:
    slope_m: float
    zenith_rad: float | None = None
    direction_rad: float | None = None
    flags: tuple[str, ...] = ()
    """The instrument's warnings about a distance that is still usable."""


@dataclass(frozen=True)
class Weather:
    values: dict[Quantity, float]
    """In °C, % and hPa; only what the sensor measured."""
    flags: tuple[str, ...] = ()
    """Reasons not to use this sample."""


class Instrument(Protocol):
    """Each call gives a result or raises a `DeviceError`."""

    def identify(self) -> Identity: ...

    def settings(self) -> Settings: ...

    def measure(self) -> Distance: ...


@runtime_checkable
class Motorised(Protocol):
    def can_aim(self) -> bool: ...

    def aim_anew(self, last: Distance) -> None:
        """Turn away from where `last` was measured, and find the prism again."""


class Sensor(Protocol):
    """Asking and receiving are apart, since a sensor may talk unasked."""

    def identify(self) -> Identity: ...

    def ask(self) -> None: ...

    def receive(self, timeout_s: float) -> Weather | None:
        """The next sample, if one comes in time. A damaged one raises `BadReply`."""
