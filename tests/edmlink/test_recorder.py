"""The logger on simulated ports, in this process."""

import csv
import io
import sqlite3
from contextlib import closing, contextmanager
from dataclasses import replace

import pytest
from pytest import approx

from drivers.simulators.bench import plugged
from drivers.simulators.field import Field
from drivers.simulators.geocom import GeoComSimulator
from drivers.simulators.vaisala import VaisalaSimulator
from edmlink.daemon.recorder import Recorder
from edmlink.messages import UserError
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


class Watched(GeoComSimulator):
    """Keeps its traffic, and lets a test act before a numbered shot."""

    def __post_init__(self):
        super().__post_init__()
        self.heard, self.said, self.shots, self.before_shot = b"", b"", 0, {}

    def receive(self, data):
        self.heard += data
        if data.endswith(b":1,1\r\n"):
            self.shots += 1
            self.before_shot.get(self.shots, lambda: None)()
        super().receive(data)

    def output(self):
        data = super().output()
        self.said += data
        return data


class Bench:
    def __init__(self, folder):
        self.field = Field(speed=200)
        self.edm, self.met = Watched(self.field), VaisalaSimulator(self.field)
        self.job, self.session = folder / "job.toml", folder / "s.db"
        self.job.write_text(JOB)

    @contextmanager
    def recording(self):
        with (
            plugged({"sim://edm": self.edm, "sim://met": self.met}),
            Recorder(self.job, self.session, self.field.clock) as recorder,
        ):
            yield recorder

    def measure(self, *lines):
        with self.recording() as recorder:
            return [recorder.measure(*line)[1].result() for line in lines]

    def all(self, kind):
        with open_session(self.session) as session:
            return session.all(kind)

    def events(self):
        return [event.code for event in self.all(records.Event)]

    def at_shot(self, number, thing, name, value):
        self.edm.before_shot[number] = lambda: setattr(thing, name, value)


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


def exported(edmlink, session):
    return list(csv.DictReader(io.StringIO(edmlink("export", session).out)))


def test_every_byte_is_in_the_session_and_no_setting_is_changed(bench):
    bench.measure("12")
    traffic = [one for one in bench.all(records.Traffic) if one.device == "instrument"]
    assert b"".join(one.data for one in traffic if one.flow == "out") == bench.edm.heard
    assert b"".join(one.data for one in traffic if one.flow == "in") == bench.edm.said
    calls = [int(request.split(b",")[1]) for request in bench.edm.heard.split()]
    assert calls == [0, 5004, 5003, 5034, 108, 2126, 17009, *[2008, 2008, 2108] * 3, 2126, 17009]
    assert sorted(path.name for path in bench.session.parent.iterdir()) == ["job.toml", "s.db"]


def test_a_finished_set_is_in_the_main_file_even_without_its_wal(bench, edmlink, write):
    with bench.recording() as recorder:
        recorder.measure("1", "2")[1].result()
        assert len(exported(edmlink, bench.session)) == 3
        with closing(sqlite3.connect(f"file:{bench.session}?immutable=1", uri=True)) as main_file:
            assert main_file.execute("select count(*) from readings").fetchone() == (3,)


def test_a_broken_beam_is_retried(bench):
    bench.at_shot(2, bench.field, "beam_blocked", True)
    bench.at_shot(3, bench.field, "beam_blocked", False)
    [summary] = bench.measure("12")
    assert (summary["state"], summary["readings"], bench.events()) == ("done", 3, ["no-signal"])


def test_a_set_that_fails_keeps_its_readings_out_of_the_result(bench, edmlink):
    bench.at_shot(6, bench.field, "beam_blocked", True)
    good, bad = bench.measure("12", "13")
    assert (good["state"], bad["state"]) == ("done", "failed")
    assert "no prism was found" in bad["failure"]
    assert [bool(row["excluded"]) for row in exported(edmlink, bench.session)] == [0, 0, 0, 1, 1]


@pytest.mark.parametrize("setting", ["ppm", "prism_constant_mm"])
def test_a_setting_changed_within_a_set_fails_it(bench, setting):
    bench.at_shot(2, bench.edm, setting, 30.0)
    [summary] = bench.measure("12")
    assert "to 30 during the set" in summary["failure"]


def test_settings_changed_between_sets_and_zenith_angles_for_heights(bench, edmlink):
    with bench.recording() as recorder:
        for number, line in enumerate(["12", "13", "14", "15", "23", "24", "25", "34", "35", "45"]):
            bench.edm.ppm = 40.0 * number
            bench.edm.prism_constant_mm = 34.4 * (line == "24")
            recorder.measure(*line)[1].result()
    result = edmlink("calibrate", bench.session, "--terms", "zero", "--json").json()
    assert result["zero_offset_mm"]["value"] == approx(-1.8, abs=1)
    assert result["s0_mm"] < 1
    assert [(one["from"], one["to"]) for one in result["excluded"]] == [("2", "4")]
    assert result["instrument"]["prism_constant_mm"] == 0


def test_an_instrument_that_cannot_tell_its_ppm_is_not_assumed_to_have_none(bench, edmlink):
    bench.edm.lacks, bench.edm.warning = "2126,2151,2154,17009,5034", 1283
    bench.measure("12")
    assert "--atmosphere" in edmlink("reduce", bench.session).refusal()
    outcome = edmlink("reduce", bench.session, "--atmosphere", "raw", "--json")
    assert outcome.json()["readings"][0]["flags"] == ["not-fully-corrected"]
    assert "readings-flagged" in outcome.warnings()


def test_a_silent_sensor_is_told_at_once_and_stops_nothing(bench, edmlink):
    bench.met.silent = True
    [summary] = bench.measure("12")
    assert summary["state"] == "done"
    assert "no temperature" in summary["warnings"][0]
    assert "sensor-silent" in bench.events()
    assert "needs temperature" in edmlink("reduce", bench.session).refusal()


def test_a_silent_instrument_leaves_no_file(bench):
    bench.edm.silent = True
    with pytest.raises(UserError, match=r"does not answer.*19200 8N1.*GeoCOM"):
        bench.measure()
    assert not bench.session.exists()


def test_a_session_resumes_only_with_its_own_instrument(bench, edmlink):
    bench.measure("12")
    bench.job.write_text(JOB.replace("readings = 3", "readings = 2"))
    assert bench.measure("13")[0]["number"] == 2
    assert bench.events() == ["resumed", "job-changed"]
    assert "job-changed" in edmlink("reduce", bench.session, "--json").warnings()
    bench.edm = replace(bench.edm, serial_number=7)
    before = bench.session.read_bytes()
    with pytest.raises(UserError, match="belongs to serial number 1000001, but 7"):
        bench.measure("14")
    assert bench.session.read_bytes() == before


def test_one_set_at_a_time_and_stop_cuts_it_short(bench):
    bench.job.write_text(JOB.replace("readings = 3", "readings = 9999"))
    with bench.recording() as recorder:
        _, finished = recorder.measure("1", "2")
        with pytest.raises(UserError, match="still being measured"):
            recorder.measure("1", "3")
        recorder.stop()
    assert finished.result()["failure"] == "the recording was stopped."


def test_a_failing_disk_acknowledges_nothing(bench, monkeypatch):
    def full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    def measure_on_a_full_disk():
        with bench.recording() as recorder:
            bench.edm.before_shot[2] = lambda: monkeypatch.setattr(
                "sqlite_utils.db.Table.insert_all", full
            )
            assert isinstance(recorder.measure("1", "2")[1].exception(), UserError)

    with pytest.raises(UserError, match="disk is full"):
        measure_on_a_full_disk()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sim://edm", "COM199", "instrument: cannot open port COM199: there is no such port"),
        ("sim://met", "COM199", "sensor 1: cannot open port COM199"),
        ('port = "sim://edm"', "", "instrument: recording needs its driver and port"),
        ("sim://met", "sim://edm", "sensor 1: instrument has port sim://edm too"),
        ("geocom", "geocomm", 'Did you mean "geocom"?'),
        ('"vaisala"', '"pattern"', "the key pattern is missing"),
        ('"vaisala"', '"pattern"\npattern = "("', "no regular expression"),
        ('"vaisala"', '"pattern"\npattern = "(?P<temp>.*)"', "the group temp"),
        ('"vaisala"', '"vaisala"\nrequest = "x"', "takes no key request"),
        ('"vaisala"', '"vaisala"\nunits = {pressure = "mm"}', "no known unit of pressure"),
    ],
)
def test_a_job_that_cannot_record(bench, old, new, message):
    bench.job.write_text(JOB.replace(old, new))
    with pytest.raises(UserError) as refusal:
        bench.measure()
    assert message in str(refusal.value)
    assert not bench.session.exists()


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("pragma application_id = 7", "not an edmlink session"),
        ("pragma user_version = 99", "newer"),
    ],
)
def test_a_foreign_or_newer_database_is_refused_and_untouched(bench, edmlink, sql, message):
    bench.measure()
    with closing(sqlite3.connect(bench.session)) as connection:
        connection.execute(sql)
    before = bench.session.read_bytes()
    assert message in edmlink("calibrate", bench.session).refusal()
    with pytest.raises(UserError, match=message):
        bench.measure()
    assert bench.session.read_bytes() == before


def test_other_files_are_never_overwritten(bench):
    bench.session.write_text("my notes")
    with pytest.raises(UserError, match="is not a session"):
        bench.measure()
    assert bench.session.read_text() == "my notes"


def test_an_empty_and_a_truncated_session(bench, edmlink, write):
    bench.measure()
    assert "no readings yet" in edmlink("calibrate", bench.session).refusal()
    assert exported(edmlink, bench.session) == []
    cut = write("cut.db", bench.session.read_bytes()[:5000])
    assert "not a readable session" in edmlink("calibrate", cut).refusal()
