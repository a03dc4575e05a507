"""The weather that a recording has at hand when a set ends just after a gap in the clock."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from drivers.clock import Clock
from edmlink.daemon.status import Status
from edmlink.store import records
from edmlink.survey.job import Job

GAP_S = 100.0


class StoppedClock(Clock):
    """Stands just after the gap, and tells when it is read."""

    def __init__(self):
        super().__init__()
        self.was_read = Event()

    def elapsed_s(self):
        self.was_read.set()
        return GAP_S + 1


def sample(at_s, **values):
    return records.MetSample(1, at_s, at_s, "sensor 1", "instrument", "", **values)


def values(weather):
    return {one["quantity"]: one["value"] for one in weather}


@pytest.fixture
def clock():
    return StoppedClock()


@pytest.fixture
def status(clock):
    """A status that had weather before the gap, and has none since."""
    status = Status(Job(), None, {}, clock)
    status.apply(sample(GAP_S - 10, temperature=20, pressure=1000, humidity=50))
    assert len(status.weather()) == 3
    status.apply(records.Event(1, GAP_S, GAP_S, None, "clock-gap", "the computer slept."))
    clock.was_read.clear()
    return status


def test_the_weather_from_before_a_gap_is_void(status):
    assert status.weather() == []


def test_every_needed_quantity_is_waited_for(status, clock):
    """The clock is read under the status's lock, so each sample comes while the caller waits."""
    after = {"temperature": 12, "pressure": 990, "humidity": 70}
    with ThreadPoolExecutor(1) as thread:
        waiting = thread.submit(status.weather, patience_s=30)
        for quantity, value in after.items():
            assert clock.was_read.wait(30)
            clock.was_read.clear()
            status.apply(sample(GAP_S + 1, **{quantity: value}))
        assert values(waiting.result()) == after


def test_a_silent_sensor_is_waited_for_only_once(status, monkeypatch):
    assert status.weather(patience_s=0.01) == []
    monkeypatch.setattr(status._lock, "wait", lambda _: pytest.fail("it waited again"))
    assert status.weather(patience_s=30) == []
