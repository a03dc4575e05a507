"""What every simulated device has: commands in, and bytes out when they are due."""

import heapq
import itertools
import math
import re
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass

from drivers.simulators.field import Air, Field


@dataclass
class Device(ABC):
    """The fields after `field` are the options of its `sim://` URL."""

    field: Field
    _: KW_ONLY
    silent: bool = False

    def __post_init__(self) -> None:
        self._typed = b""
        self._outbox: list[tuple[float, int, bytes]] = []
        self._order = itertools.count()

    @abstractmethod
    def obey(self, command: str) -> None:
        """Act on one command, which may be empty."""

    def receive(self, data: bytes) -> None:
        *commands, self._typed = re.split(rb"\r\n?", self._typed + data)
        for command in commands:
            self.obey(command.decode("latin-1"))

    def send(self, text: str, after_s: float = 0.0) -> None:
        if not self.silent:
            due = self.field.clock.elapsed_s() + after_s
            heapq.heappush(self._outbox, (due, next(self._order), text.encode("latin-1")))

    def output(self) -> bytes:
        """Take the bytes that are due."""
        due = b""
        while self._outbox and self._outbox[0][0] <= self.field.clock.elapsed_s():
            due += heapq.heappop(self._outbox)[2]
        return due

    def next_output_s(self) -> float:
        """When the next bytes are due, on the field's clock."""
        return self._outbox[0][0] if self._outbox else math.inf


@dataclass(kw_only=True)
class WeatherDevice(Device):
    at: str = "instrument"
    stream_s: float = 0.0
    """Sends a message this often, unasked; zero waits for requests."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.at not in ("instrument", "target"):
            raise ValueError("at must be instrument or target")
        self._chance = self.field.chance(f"{type(self).__name__} {self.at}")
        self._next_message_s = self.field.clock.elapsed_s()
        self._joined_late = True

    @abstractmethod
    def message(self, air: Air) -> str: ...

    def sample(self) -> str:
        true, noise = self.field.air_at(self.at), self._chance.gauss
        return self.message(Air(*map(noise, true, (0.02, 0.03, 0.2))))

    def output(self) -> bytes:
        now = self.field.clock.elapsed_s()
        if self.stream_s and now >= self._next_message_s:
            # Whoever opens the port of a streaming device comes in halfway through a line.
            self.send(self.sample()[5 if self._joined_late else 0 :])
            self._next_message_s, self._joined_late = now + self.stream_s, False
        return super().output()

    def next_output_s(self) -> float:
        return min(super().next_output_s(), self._next_message_s if self.stream_s else math.inf)
