"""From a job's instrument and sensors to drivers on links."""

from dataclasses import asdict, dataclass
from threading import Event
from typing import Any, Generic, TypeVar

from drivers.clock import Clock, Stamp
from drivers.link import Flow, Link
from drivers.ports import Port
from drivers.readings import Identity, Instrument, Sensor
from drivers.registry import INSTRUMENTS, SENSORS, Driver
from edmlink.job import InstrumentJob, Job, SensorJob
from edmlink.messages import UserError, did_you_mean
from edmlink.store import records
from edmlink.store.writer import SessionWriter

D = TypeVar("D", Instrument, Sensor)


@dataclass(frozen=True)
class Attached(Generic[D]):
    """A device of the job, with every byte of its link going into the session."""

    name: str
    link: Link
    driver: D
    advice: str
    """What to check when it is silent."""
    writer: SessionWriter

    def connect(self) -> Identity:
        if not self.link.is_open:
            self.link.open()
        identity = self.driver.identify()
        self.writer.add(records.Device, device=self.name, **asdict(identity))
        return identity

    def report(self, code: str, message: str) -> None:
        self.writer.event(self.name, code, message)


def attach_all(
    job: Job, job_name: str, writer: SessionWriter, clock: Clock, stop: Event
) -> tuple[Attached[Instrument], list[Attached[Sensor]]]:
    """Check the job's devices and build their drivers. No port is opened yet."""
    taken: dict[str, str] = {}

    def attach(
        name: str,
        entry: InstrumentJob | SensorJob,
        registry: dict[str, Driver[D]],
        keys: dict[str, Any],
    ) -> Attached[D]:
        def tap(stamp: Stamp, flow: Flow, data: bytes) -> None:
            writer.add(records.Traffic, stamp, device=name, flow=flow, data=data)

        try:
            driver, port = _choose(entry, registry, keys)
            if taken.setdefault(port.name, name) != name:
                raise ValueError(f"{taken[port.name]} has port {port.name} too. Give each its own")
            link = Link(port, clock, tap, stop)
            advice = f"Check the cable, the power, that it is set to {port.baud} {port.framing}"
            advice += f", and that {driver.advice}."
            return Attached(name, link, driver.create(link, **keys), advice, writer)
        except ValueError as error:
            raise UserError(f"{job_name}, {name}: {error}".rstrip(".") + ".") from None

    return attach(records.INSTRUMENT, job.instrument, INSTRUMENTS, {}), [
        attach(f"sensor {number}", sensor, SENSORS, sensor.driver_keys())
        for number, sensor in enumerate(job.sensor, 1)
    ]


def _choose(
    entry: InstrumentJob | SensorJob, registry: dict[str, Driver[D]], keys: dict[str, Any]
) -> tuple[Driver[D], Port]:
    if not entry.driver or not entry.port:
        raise ValueError(
            'recording needs its driver and port, as in driver = "geocom" and port = "COM4"'
        )
    if entry.driver not in registry:
        raise ValueError(
            f'there is no driver "{entry.driver}". {did_you_mean(entry.driver, registry)}'
        )
    driver = registry[entry.driver]
    if foreign := [key for key in keys if key not in driver.keys]:
        raise ValueError(f"the driver {entry.driver} takes no key {foreign[0]}. Remove it")
    return driver, Port(entry.port, entry.baud or driver.baud, entry.framing or driver.framing)
