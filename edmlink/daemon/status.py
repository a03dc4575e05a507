"""The state of a recording, built only from records that are on disk."""

import statistics
from dataclasses import dataclass, field
from threading import Lock
from typing import Any

from calibration.weather import LIMITS
from drivers.clock import Clock
from edmlink.store import records
from edmlink.store.weather import unusable


@dataclass
class _Set:
    start: records.SetStart
    distances_m: list[float] = field(default_factory=list)
    flags: set[str] = field(default_factory=set)
    end: records.SetEnd | None = None

    def summary(self) -> dict[str, Any]:
        distances = self.distances_m
        failure = self.end and self.end.failure
        return {
            "number": self.start.number,
            "from": self.start.from_pillar,
            "to": self.start.to_pillar,
            "state": "failed" if failure else "done" if self.end else "measuring",
            "failure": failure,
            "readings": len(distances),
            "planned": self.start.planned,
            "mean_m": statistics.fmean(distances) if distances else None,
            "spread_mm": statistics.stdev(distances) * 1e3 if len(distances) > 1 else None,
            "flags": sorted(self.flags),
        }


class Status:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._lock = Lock()
        self._sets: dict[int, _Set] = {}
        self._devices: dict[str, dict[str, Any]] = {}
        self._weather: dict[tuple[str, str], records.MetSample] = {}

    def watch(self, device: str, port: str) -> None:
        self._devices[device] = {"name": device, "port": port, "model": None}
        self._devices[device] |= {"serial_number": None, "fault": None}

    def apply(self, record: records.Record) -> None:
        with self._lock:
            match record:
                case records.SetStart():
                    self._sets[record.number] = _Set(record)
                case records.Reading():
                    self._sets[record.set_number].distances_m.append(record.slope_m)
                    self._sets[record.set_number].flags.update(record.flags.split())
                    self._devices[records.INSTRUMENT]["fault"] = None
                case records.SetEnd():
                    self._sets[record.set_number].end = record
                case records.Device():
                    self._devices[record.device]["model"] = record.model
                    self._devices[record.device]["serial_number"] = record.serial_number
                case records.MetSample() if not unusable([record]):
                    measured = (name for name in LIMITS if getattr(record, name) is not None)
                    self._weather |= {(record.device, name): record for name in measured}
                    self._devices[record.device]["fault"] = None
                case records.Event(device=str(device)):
                    self._devices[device]["fault"] = record.message

    def set_summary(self, number: int) -> dict[str, Any]:
        with self._lock:
            return self._sets[number].summary()

    def weather(self) -> list[dict[str, Any]]:
        """The newest usable value of each quantity from each sensor."""
        now = self._clock.elapsed_s()
        with self._lock:
            return [
                {
                    "device": device,
                    "at": sample.at,
                    "quantity": quantity,
                    "value": getattr(sample, quantity),
                    "unit": LIMITS[quantity][2],
                    "age_s": now - sample.monotonic_s,
                }
                for (device, quantity), sample in sorted(self._weather.items())
            ]

    def snapshot(self) -> dict[str, Any]:
        with self._lock:
            sets = [one.summary() for one in self._sets.values()]
            devices = [dict(device) for device in self._devices.values()]
        return {
            "state": "measuring" if sets and sets[-1]["state"] == "measuring" else "idle",
            "readings": sum(one["readings"] for one in sets),
            "sets": sets,
            "devices": devices,
            "weather": self.weather(),
        }
