"""Every sensor driver and every example of the manual, through the real logger.

They all record at once, each on its own port, so that one session tries a fault on all of them.
"""

import re
import shutil
import sqlite3
from contextlib import closing, contextmanager
from itertools import cycle
from pathlib import Path
from zipfile import ZipFile

import pytest
from pytest import approx

from drivers.registry import SENSORS
from drivers.simulators.device_urls import plugged
from drivers.simulators.field import Field
from drivers.simulators.geocom import GeoComSimulator
from drivers.simulators.vaisala import VaisalaSimulator
from edmlink.daemon.recorder import Recorder, job_sources
from edmlink.pipeline.adjust.adjustment import calibrate_survey
from edmlink.pipeline.adjust.options import Options
from edmlink.pipeline.load.inputs import load_survey
from edmlink.store import records
from edmlink.store.reader import open_session
from edmlink.store.weather import unusable_samples
from edmlink.survey.plan import planned_lines
from edmlink.tools.verify.session import verify_session
from tests.bench import CERTIFIED, Operator, assert_replays_exactly, baseline_table, exported
from tests.drivers.met.sensor_examples import (
    EXAMPLES,
    TOLERANCE,
    Example,
    H,
    P,
    SteadyField,
    T,
    W,
    assert_is_the_air,
)
from tests.support import ROOT

ALL = set(EXAMPLES)
IN_THE_CAR = Example("Several sensors", {P}, {})


class Site:
    def __init__(self, folder, field, examples=EXAMPLES, keys=lambda name: "", readings=2):
        self.field, self.session, self.job = field, folder / "s.db", folder / "job.toml"
        self.edm = GeoComSimulator(field, measure_s=0.5)
        self.sensors = {name: one.simulator(field) for name, one in examples.items()}
        self.names = {f"sensor {number}": name for number, name in enumerate(examples, 1)}
        self.job.write_text(
            '[instrument]\ndriver = "geocom"\nport = "sim://edm"\n'
            + "".join(
                one.block.replace("COM5", f"sim://{name}") + keys(name)
                for name, one in examples.items()
            )
            + f"[measure]\nreadings = {readings}\n{CERTIFIED}"
        )
        (folder / "baseline.csv").write_text(baseline_table(field))

    @contextmanager
    def recording(self):
        ports = {f"sim://{name}": one for name, one in (self.sensors | {"edm": self.edm}).items()}
        with (
            plugged(ports),
            Recorder(job_sources(self.job), self.session, self.field.clock) as recorder,
        ):
            yield Operator(recorder)

    def now_s(self):
        return self.field.clock.elapsed_s()

    def wait_for_weather(self, operator, since_s):
        """Until every sensor has given each of its quantities after that moment."""
        wanted = {(name, quantity) for name in self.sensors for quantity in EXAMPLES[name].gives}

        def given():
            # Read first, so that a stall can only make a value seem older than it is.
            span_s = self.now_s() - since_s
            young = (one for one in operator.recorder.status.weather() if one["age_s"] < span_s)
            return {(self.names[one["device"]], one["quantity"]) for one in young} >= wanted

        operator.wait_for(given)

    def all(self, kind):
        with open_session(self.session) as session:
            return session.all(kind)

    def reporting(self, *codes):
        return {self.names.get(e.device) for e in self.all(records.Event) if e.code in codes}

    def assert_only_the_air_is_used(self):
        samples = self.all(records.MetSample)
        left_out = unusable_samples(samples)
        for index, sample in enumerate(samples):
            values = {q: v for q in TOLERANCE if (v := getattr(sample, q)) is not None}
            assert values.keys() <= EXAMPLES[self.names[sample.device]].gives
            assert_is_the_air({} if index in left_out else values)


def test_every_driver_and_example_is_in_the_suite():
    page = (ROOT / "docs" / "reference" / "sensors.md").read_text(encoding="utf-8")
    on_ports = re.sub(r"(?s)## `manual`.*?\n## ", "", page)  # that one is in test_manual
    assert on_ports.count("```toml") == len({one.block for one in [*EXAMPLES.values(), IN_THE_CAR]})
    drivers = {name for name in SENSORS if SENSORS[name].create.__module__.startswith("drivers.")}
    assert {one.keys["driver"] for one in EXAMPLES.values()} == drivers


@pytest.mark.parametrize(
    ("faults", "event", "reported_by"),
    [
        (["noise"], "bad-reply", ALL - {"reinhardt"}),  # whose pattern skips such a line
        (["splice"], "bad-reply", ALL),
        (["restart", "silence"], "bad-reply", {"vaisala", "framed", "ptb210", "wxt"}),
        (
            ["invalid", "split", "late"],
            "weather-unusable",
            {"hmp", "comet", "own-map", "greisinger", "sdi12"},
        ),
        (["unplug", "clock-step", "sleep"], "port-lost", ALL),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, list) else "",
)
def test_faults_are_events_give_no_wrong_weather_and_replay(
    tmp_path, edmlink, faults, event, reported_by
):
    site = Site(tmp_path, SteadyField(speed=50))
    with site.recording() as operator:
        for _ in range(2 * ("splice" in faults)):  # a Digiquartz is at first asked more than P3
            site.wait_for_weather(operator, site.now_s() + 9)
        for fault in faults:
            striking = list(site.sensors.values())
            for sensor in striking[:1] if fault in ("clock-step", "sleep") else striking:
                sensor.strike(fault)
            site.wait_for_weather(operator, site.now_s() + 5)
        site.wait_for_weather(operator, site.now_s() + 25 * ("late" in faults))
        assert operator.measure("12")["state"] == "done"
    assert site.reporting(event) >= reported_by
    assert site.reporting("pressures-disagree") == {"airmar"}
    site.assert_only_the_air_is_used()
    assert_replays_exactly(edmlink, site.session)


def test_sensors_that_are_off_at_first_or_fall_silent_are_reported_and_return(tmp_path, edmlink):
    def all_silent(status):
        """The fault shown is the newest event's, and a request may fail just after the report."""
        reports = (one for one in status["events"] if "no weather has come" in one["message"])
        told = {one["device"] for one in reports if one["utc_s"] > since_s}
        return told == site.names.keys() and all(one["fault"] for one in status["devices"][1:])

    site = Site(tmp_path, SteadyField(speed=50))
    for sensor in site.sensors.values():
        sensor.silent = True
    since_s = 0
    with site.recording() as operator:
        for _ in range(2):
            operator.until(all_silent)
            assert operator.measure("12")["state"] == "done"
            for sensor in site.sensors.values():
                sensor.silent = False
            site.wait_for_weather(operator, site.now_s())
            since_s = site.field.clock.stamp().utc_s
            for sensor in site.sensors.values():
                sensor.silent = True
    assert site.reporting("sensor-back") == ALL
    site.assert_only_the_air_is_used()
    assert_replays_exactly(edmlink, site.session)


def test_a_campaign_recovers_its_truth_through_each_sensor(tmp_path):
    """One recording, then a result from each sensor's samples and what a PTU300 must add."""
    far = {"wxt", "digiquartz", "hmp", "almemo1036"}
    site = Site(tmp_path, Field(speed=50), keys=lambda name: 'at = "target"\n' * (name in far))
    site.edm.ppm = -40
    for name in far:
        site.sensors[name].at = "target"
    with site.recording() as operator:
        for line in planned_lines(list(site.field.pillars), both_ways=False):
            operator.measure(line)
    for device, name in [*site.names.items(), ("all", None)]:
        alone = shutil.copy(site.session, tmp_path / f"{name}.db")
        if name and device != "sensor 1":
            replaced = {H if one == W else one for one in EXAMPLES[name].gives}
            blank = ", ".join(f"{one} = null" for one in replaced)
            change(alone, f"update met set {blank} where device = 'sensor 1'")
        if name:
            change(alone, f"delete from met where device not in ('sensor 1', '{device}')")
        options = Options(terms="zero,scale,cyclic1", weights="equal")
        result = calibrate_survey(load_survey(alone), options).calibration
        assert result.zero_offset_mm.value == approx(site.edm.zero_offset_mm, abs=0.4), name
        assert result.scale_ppm.value == approx(site.edm.scale_ppm, abs=1.2), name


def change(session, sql):
    with closing(sqlite3.connect(session)) as connection, connection:
        connection.executescript(sql)


def test_sensors_combine_at_both_ends_and_one_in_the_car_gives_only_pressure(tmp_path, edmlink):
    class InTheCar(VaisalaSimulator):
        def message(self, air):
            return super().message(air._replace(temperature_c=41, humidity_percent=12))

    examples = {"car": IN_THE_CAR}
    examples |= {name: EXAMPLES[name] for name in ("pattern", "lutron", "hmp")}
    site = Site(
        tmp_path, SteadyField(speed=100), examples, lambda n: 'at = "target"\n' * (n == "hmp")
    )
    site.sensors["car"] = InTheCar(site.field)
    with site.recording() as operator:
        operator.measure("12")
    row = {
        key: float(text)
        for key, text in exported(edmlink, site.session)[0].items()
        if text and key.startswith(tuple(TOLERANCE))
    }
    assert set(row) == {T, W, H, f"{T}_target", f"{H}_target", f"{P}_target"}
    for key, value in row.items():
        assert_is_the_air({key.removesuffix("_target"): value})
    assert_replays_exactly(edmlink, site.session)


def test_a_slow_barometer_is_read_at_a_short_interval(tmp_path, edmlink):
    examples = {"digiquartz": EXAMPLES["digiquartz"]}
    site = Site(tmp_path, SteadyField(speed=100), examples, lambda _: "interval_s = 0.5\n")
    send = site.sensors["digiquartz"].send_measurement
    site.sensors["digiquartz"].send_measurement = lambda text: send(text, after_s=1)
    with site.recording() as operator:
        site.wait_for_weather(operator, site.now_s())
    site.assert_only_the_air_is_used()
    assert_replays_exactly(edmlink, site.session)


def test_a_slow_pattern_holds_up_neither_a_recording_nor_its_replay(tmp_path, edmlink, monkeypatch):
    monkeypatch.setattr("drivers.met.timed_pattern._LIMIT_S", 0.01)
    site = Site(tmp_path, SteadyField(speed=100), {"pattern": EXAMPLES["pattern"]})
    site.job.write_text(site.job.read_text().replace("'DRY ", r"'^(\d|\d\d)+$|DRY "))
    site.sensors["pattern"].message = lambda air: "1" * 90 + "x\r\n"
    with site.recording() as operator:
        operator.until(lambda status: any("too long" in e["message"] for e in status["events"]))
    assert_replays_exactly(edmlink, site.session)


def test_a_released_versions_session_of_these_faults_replays_as_it_was(tmp_path, edmlink):
    with ZipFile(ROOT / "tests" / "data" / "sensor-faults-0.1.0.zip") as archive:
        session = Path(archive.extract("session.db", tmp_path))
    assert_replays_exactly(edmlink, session)
    assert verify_session(session).difference is None


def test_a_sensor_that_lacks_the_wanted_quantity_is_named(tmp_path):
    examples = {"ptb210": EXAMPLES["ptb210"]}
    site = Site(tmp_path, SteadyField(speed=100), examples, lambda _: 'quantities = ["humidity"]\n')
    with site.recording() as operator:
        assert "It gives only pressure" in operator("status")["devices"][1]["fault"]


@pytest.mark.parametrize(("name", "options"), [("lutron", {}), ("nmea", {"kind": "apart"})])
def test_the_start_waits_for_quantities_that_come_one_by_one(tmp_path, name, options):
    site = Site(tmp_path, SteadyField(speed=100), {name: EXAMPLES[name]})
    site.sensors[name] = sensor = EXAMPLES[name].simulator(site.field, stream_s=1, **options)
    lines = cycle(sensor.message(SteadyField.AIR).splitlines(keepends=True))
    sensor.message = lambda air: next(lines)
    with site.recording() as operator:
        assert {one["quantity"] for one in operator("status")["weather"]} == EXAMPLES[name].gives
