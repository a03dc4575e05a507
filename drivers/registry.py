"""The drivers that a job file can name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from drivers.edm.geocom import GeoCom
from drivers.met.pattern import PatternSensor
from drivers.met.vaisala import Vaisala
from drivers.readings import Instrument, Sensor

Device = TypeVar("Device")


@dataclass(frozen=True)
class Driver(Generic[Device]):
    create: Callable[..., Device]
    """Takes a link, then the driver's own job keys. Raises `ValueError` for a bad one."""
    baud: int
    framing: str
    advice: str
    """What to check when the device is silent."""
    keys: tuple[str, ...] = ()


INSTRUMENTS: dict[str, Driver[Instrument]] = {
    "geocom": Driver(GeoCom, 19200, "8N1", "its interface is set to GeoCOM"),
}

SENSORS: dict[str, Driver[Sensor]] = {
    "vaisala": Driver(
        Vaisala,
        4800,
        "7E1",
        "the job gives its address if it is in POLL mode",
        ("address", "fields", "units"),
    ),
    "pattern": Driver(
        PatternSensor,
        9600,
        "8N1",
        "the job's request and pattern fit it",
        ("pattern", "request", "units"),
    ),
}
