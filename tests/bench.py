"""Test helpers that run a recording on simulated ports, in the test's own process."""

import csv
import io
import json
import time
from contextlib import closing, contextmanager
from pathlib import Path
from threading import Condition, Lock
from unittest.mock import patch

from pytest import approx

from drivers.link import Link
from drivers.ports import Port
from drivers.registry import INSTRUMENTS, SIMULATORS
from drivers.simulators.device_urls import plugged
from drivers.simulators.field import Field, FieldClock
from drivers.simulators.geocom import GeoComSimulator
from drivers.simulators.meter import REFERENCE_INDEX, UNIT_LENGTH_M, WAVELENGTH_NM
from drivers.simulators.vaisala import VaisalaSimulator
from edmlink.daemon.command_handler import CommandHandler
from edmlink.daemon.recorder import Recorder, job_sources
from edmlink.store import records
from edmlink.store.reader import open_session

JOB = """
[instrument]
driver = "geocom"
port = "sim://edm"
[[sensor]]
driver = "vaisala"
port = "sim://met"
[measure]
readings = 3
"""
CERTIFIED = """instrument_height_m = 0.235
target_height_m = 0.235
[baseline]
file = "baseline.csv"
reference_height_m = 315
"""


def baseline_table(field, certified=True):
    """Return the simulated baseline as CSV text, with its distances only if `certified`."""
    rows = (
        f"{p.name},{p.distance_m if certified else ''},{p.height_m},{p.offset_m}\n"
        for p in field.pillars.values()
    )
    return "pillar,distance,height,offset\n" + "".join(rows)


def exported(edmlink, session):
    """Return the rows of `edmlink export` as dictionaries."""
    return list(csv.DictReader(io.StringIO(edmlink("export", session).out)))


def observations(path):
    """Return the rows that a replay must reproduce, sorted so that thread timing has no effect."""
    kinds = records.Reading, records.MetSample, records.SetStart, records.SetChange, records.Command
    with open_session(path) as session:
        rows = [row for kind in kinds for row in session.all(kind)]
        rows += [row for row in session.all(records.Traffic) if row.flow in ("in", "out")]
    return sorted(map(repr, rows))


def assert_replays_exactly(edmlink, session, speed="max"):
    """Assert that a replay gives the same stored rows and the same export."""
    outcome = edmlink("replay", session, "again.db", "--speed", speed, "--headless")
    assert outcome.code == 0, outcome.error
    assert observations(Path("again.db")) == observations(session)
    assert edmlink("export", "again.db").out == edmlink("export", session).out


def assert_true_distances(bench, edmlink, lines):
    """Assert that the used readings and the calibration agree with the simulator's true values."""
    edm, pillars = bench.edm, bench.field.pillars
    readings = edmlink("reduce", bench.session, "--json").json()["readings"]
    for one in (one for one in readings if not one["excluded"]):
        true_m = pillars[one["to"]].distance_m - pillars[one["from"]].distance_m
        correction_m = (-1.8 + edm.scale_ppm * true_m / 1e3) / 1e3
        assert one["reduced_m"] + correction_m == approx(true_m, abs=0.002)
    result = edmlink("calibrate", bench.session, "--json", "--terms", "zero,scale").json()
    assert len(result["sets"]) == len(lines)
    for key, truth in (("zero_offset_mm", -1.8), ("scale_ppm", edm.scale_ppm)):
        assert result[key]["value"] == approx(truth, abs=result[key]["u95"])


class SteadyClock(FieldClock):
    """A simulated clock that pauses while the computer is busy, so that no deadline is missed."""

    def __init__(self, speed):
        super().__init__(speed)
        self._lock, self._seen_s, self._elapsed_s = Lock(), time.perf_counter(), 0.0

    def elapsed_s(self):
        """Return the simulated time, which advances by at most a second between calls."""
        with self._lock:
            before_s, self._seen_s = self._seen_s, time.perf_counter()
            self._elapsed_s += min((self._seen_s - before_s) * self.speed, 1.0)
            return self._elapsed_s


@contextmanager
def steadily_linked(device):
    """Yield an open link to `device` on which no wait depends on how busy the computer is."""
    device.field.clock = SteadyClock(1000)
    link = Link(Port("sim://test"), device.field.clock)
    with plugged({"sim://test": device}), short_slices(), closing(link):
        link.open()
        yield link


def short_slices():
    """Shorten a link's shortest read, which at a speed of 1000 lasts five simulated seconds."""
    return patch("drivers.link._SHORTEST_SLICE_S", 0.001)


class Watched(GeoComSimulator):
    """A GeoCOM simulator that keeps its traffic, and lets a test act before a numbered shot."""

    def __post_init__(self):
        super().__post_init__()
        self.heard, self.said, self.shots, self.before_shot = b"", b"", 0, {}

    def receive(self, data):
        """Keep the request, and run any action that is planned before this shot."""
        self.heard += data
        if data.endswith(b":1,1\r\n"):
            self.shots += 1
            self.before_shot.get(self.shots, lambda: None)()
        super().receive(data)

    def output(self):
        """Keep and return the simulator's reply."""
        data = super().output()
        self.said += data
        return data


class Operator:
    """Sends commands to a recorder as a client would, and waits for each set to end."""

    def __init__(self, recorder):
        self.recorder, self._handler = recorder, CommandHandler(recorder)
        self._commits = Condition()
        recorder.on_commit = lambda _: self._notify()

    def __call__(self, command, **arguments):
        return self._handler.answer({"command": command, "wait": True, **arguments})

    def measure(self, line, **arguments):
        """Measure a line, given as a pair of pillar names, and return the set's summary."""
        return self("measure", from_pillar=line[0], to_pillar=line[1], **arguments)

    def until(self, holds):
        """Wait for a status of which `holds` is true."""
        self.wait_for(lambda: holds(self("status")))

    def wait_for(self, condition):
        """Wait until `condition` is true, asking it after each record that is stored."""
        with self._commits:
            assert self._commits.wait_for(condition, 30)

    def _notify(self):
        with self._commits:
            self._commits.notify_all()


class Bench:
    """A simulated instrument and weather sensor, with a job file and a session in one folder."""

    def __init__(self, folder, speed=200):
        self.field = Field(speed=speed)
        self.edm, self.met = Watched(self.field, measure_s=0.5), VaisalaSimulator(self.field)
        self.job, self.session = folder / "job.toml", folder / "s.db"
        self._instrument_keys, self._sensor_keys = 'driver = "geocom"', 'driver = "vaisala"'
        self.job.write_text(self._job_text)

    @property
    def _job_text(self):
        text = JOB.replace('driver = "geocom"', self._instrument_keys)
        return text.replace('driver = "vaisala"', self._sensor_keys)

    def ask_weather_every(self, seconds):
        """Set the sensor's interval. On a fast clock, the usual 5 s keep a processor busy."""
        self._sensor_keys = f'driver = "vaisala"\ninterval_s = {seconds}'
        self.job.write_text(self._job_text)

    def use(self, driver, **options):
        """Put another instrument on the port. The job states only what its driver requires."""
        self.field.clock = SteadyClock(self.field.clock.speed)
        self.edm = SIMULATORS[driver](self.field, **{"measure_s": 0.5} | options)
        stated = {key: getattr(self.edm, key) for key in INSTRUMENTS[driver].requires} | {
            "driver": driver,
            "wavelength_nm": WAVELENGTH_NM,
            "reference_index": REFERENCE_INDEX,
            "unit_length_m": UNIT_LENGTH_M,
        }
        lines = (f"{key} = {json.dumps(value)}" for key, value in stated.items())
        self._instrument_keys = "\n".join(lines)
        self.job.write_text(self._job_text)

    def certify(self, keys="", readings=3, certified=True):
        """Give the job a baseline, and further keys under [measure]."""
        self.job.write_text(
            f"{self._job_text}{keys}\n{CERTIFIED}".replace("readings = 3", f"readings = {readings}")
        )
        (self.job.parent / "baseline.csv").write_text(baseline_table(self.field, certified))

    def plugged(self):
        """Return a context in which the simulators answer on the job's ports."""
        return plugged({"sim://edm": self.edm, "sim://met": self.met})

    @contextmanager
    def recording(self):
        """Start a recording, and yield its `Operator`."""
        with (
            self.plugged(),
            Recorder(job_sources(self.job), self.session, self.field.clock) as recorder,
        ):
            yield Operator(recorder)

    def measure(self, *lines):
        """Record one set on each line, and return their summaries."""
        with self.recording() as operator:
            return [operator.measure(line) for line in lines]

    def all(self, kind):
        """Return the session's records of one kind."""
        with open_session(self.session) as session:
            return session.all(kind)

    def events(self):
        """Return the codes of the session's events."""
        return [event.code for event in self.all(records.Event)]

    def at_shot(self, number, thing, name, value):
        """Set an attribute of `thing` just before the shot with this number."""
        self.edm.before_shot[number] = lambda: setattr(thing, name, value)
