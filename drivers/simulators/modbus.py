"""A Modbus RTU sensor: a Comet transmitter, a Vaisala probe, or a made-up one."""

import math
import struct
from dataclasses import dataclass

from drivers.simulators.field import Air
from drivers.simulators.sensor import SensorSimulator, dew_point_c, pressure_in, shift_register

_COMET_FACTORS = {"hPa": 10, "mbar": 10, "mmHg": 10, "kPa": 100, "inHg": 100, "psi": 1000}
_COMET_SERIAL_NUMBER = {0x1034: 0x2693, 0x1035: 0x0001}


def _words(first: int, value: float, low_first: bool) -> dict[int, int]:
    high, low = struct.unpack(">HH", struct.pack(">f", value))
    return dict(enumerate((low, high) if low_first else (high, low), first))


@dataclass(kw_only=True)
class ModbusSimulator(SensorSimulator):
    """Simulates a device for the `modbus` driver. Its fields are the `sim://` options."""

    model: str = "T7410"
    unit: str = "hPa"
    address: int = 0
    """Zero stands for the model's own."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require("model", ("T7410", "T3411", "HMP", "other"))
        self.require("unit", _COMET_FACTORS)
        self.address = self.address or (240 if self.model == "HMP" else 1)
        if not 0 < self.address < 256 or self.stream_s:
            raise ValueError("it needs an address from 1 to 255, and cannot stream")
        self._asked = 3, 0, 0
        self._healthy = True

    def hear(self, data: bytes) -> None:
        """Take a request from the port.

        Each write is one frame, as the pauses on a real line would have it.
        """
        if len(data) == 8 and data[0] == self.address and not shift_register(data, 0xFFFF):
            self._asked = struct.unpack(">BHH", data[1:6])
            if self._asked[1] in _COMET_SERIAL_NUMBER:
                self.send(self.message(self.field.air_at(self.at)))
            else:
                self.send_sample()

    def message(self, air: Air) -> str:
        function, first, count = self._asked
        held = self._registers(air, first)
        wanted = range(first, first + count)
        if function not in (3, 4):
            reply = bytes([function | 0x80, 1])
        elif not 0 < count < 126 or not all(one in held for one in wanted):
            reply = bytes([function | 0x80, 2])
        else:
            data = b"".join((held[one] % 0x10000).to_bytes(2) for one in wanted)
            reply = bytes([function, len(data)]) + data
        frame = bytes([self.address]) + reply
        return (frame + shift_register(frame, 0xFFFF).to_bytes(2, "little")).decode("latin-1")

    def _registers(self, air: Air, first: int) -> dict[int, int]:
        t, _, rh = air
        if self.model == "HMP":
            if first == 0:  # a faulty probe goes on giving a plausible temperature
                self._healthy = not self.struck("invalid")
            floats = {0: rh, 2: t if self._healthy else t + 5, 6: math.nan, 0x12: air.wet_bulb_c}
            words = (_words(at, value, low_first=True) for at, value in floats.items())
            return {0x200: self._healthy} | {at: w for pair in words for at, w in pair.items()}
        if self.model == "other":
            invalid = first == 1 and self.struck("invalid")
            hundredths = 0x8000 if invalid else round(self.degrees(t) * 100)
            pressure = _words(20, pressure_in(self.unit, air), low_first=False)
            return {1: hundredths, 10: round(rh * 100)} | pressure
        tenths = self.degrees(t), rh, self.degrees(dew_point_c(air))
        held = {at: round(value * 10) for at, value in enumerate(tenths, 0x30)}
        if first == 0x30 and self.struck("invalid"):
            held[0x31] = -9999
        if self.model == "T7410":
            held[0x33] = round(pressure_in(self.unit, air) * _COMET_FACTORS[self.unit])
        return held | _COMET_SERIAL_NUMBER


SIMULATOR = ModbusSimulator
