"""What every instrument driver must do, through the real logger and against its simulator."""

from contextlib import suppress
from itertools import combinations

import pytest
from pytest import approx

from drivers.errors import NoReply, NoSignal
from drivers.readings import Line
from drivers.registry import INSTRUMENTS, SIMULATORS
from edmlink.files.options import InputOptions
from edmlink.messages import UserError
from edmlink.pipeline.load.inputs import load_survey
from edmlink.store import records
from edmlink.tools.verify.session import verify_session
from tests.bench import (
    Bench,
    assert_replays_exactly,
    assert_true_distances,
    exported,
    short_slices,
    steadily_linked,
)

DRIVERS = [name for name in INSTRUMENTS if name in SIMULATORS]
LINES = list(combinations("1234567", 2))
NO_CYCLIC_ERROR = {"cos1_mm": 0, "sin1_mm": 0}
PATIENT = "retry_s = 100"  # simulated seconds, which a busy computer uses up quickly

# The event that each fault leaves, and the drivers to which it looks otherwise.
UNSEEN = {"topcon": "no-signal", "nikon": "no-signal", "geodimeter": "no-signal"}
EVENTS = {
    "no-prism": ("no-signal", {}),
    "broken-beam": ("no-signal", {}),
    "no-values": ("no-signal", {"geocom": "bad-reply"}),
    "stale": ("stray-line", {"geocom": "no-signal", "gsi": "no-signal", "geodimeter": "no-signal"}),
    "late": ("no-reply", UNSEEN),
    "noise": ("bad-reply", {}),
    "split": (None, {}),
    "splice": ("no-reply", UNSEEN),
    "restart": ("no-reply", UNSEEN),
    "silence": ("no-reply", UNSEEN),
    "unplug": ("port-lost", {}),
}

every_driver = pytest.mark.parametrize("driver", DRIVERS)


@pytest.fixture
def bench(tmp_path):
    bench = Bench(tmp_path, speed=1000)
    bench.ask_weather_every(30)
    with short_slices():
        yield bench


def strike_at(edm, fault, measurement):
    """Counted from now."""
    edm.faults = f"{fault}@{edm._measurements + measurement}"


def instrument_events(bench):
    return [one.code for one in bench.all(records.Event) if one.device == "instrument"]


def test_every_instrument_with_a_port_is_here():
    assert {"geocom", "gsi", "sokkia", "topcon", "geodimeter", "nikon", "dimetix"} <= set(DRIVERS)


@every_driver
def test_a_campaign_recovers_the_planted_truth(bench, edmlink, driver):
    planted = {"zero_offset_mm": 7.3, "scale_ppm": -9.0, "cos1_mm": 1.4, "sin1_mm": -0.9}
    bench.use(driver, **planted, **({} if driver == "dimetix" else {"ppm": -37.0}))
    bench.certify()
    assert {one["state"] for one in bench.measure(*LINES)} == {"done"}
    assert instrument_events(bench) == []
    result = edmlink("calibrate", bench.session, "--json", "--terms", "zero,scale,cyclic1").json()
    found = result | {f"{part}1_mm": result["cyclic"][0][f"{part}_mm"] for part in ("cos", "sin")}
    for term, truth in planted.items():
        assert found[term]["value"] == approx(truth, abs=1 if term == "scale_ppm" else 0.3)
    assert "heights-disagree" not in [one["code"] for one in result["warnings"]]


@every_driver
def test_each_fault_is_an_event_and_costs_no_reading(bench, edmlink, driver):
    """Each strikes the first measurement of a set, and then the second of the next set."""
    # Retries vary with timing, so noise on each shot would differ from run to run.
    bench.use(driver, noise_mm=0, **NO_CYCLIC_ERROR)
    bench.certify(PATIENT, readings=2)
    spare = driver == "sokkia"  # it measures once to learn the ppm
    plan = [(fault, reading) for fault in EVENTS for reading in (1, 2)]
    lines, seen = [*LINES, *LINES][: len(plan) + 1], {}
    with bench.recording() as operator:
        operator.measure(lines[0])
        for line, (fault, reading) in zip(lines[1:], plan, strict=True):
            strike_at(bench.edm, fault, reading + spare)
            before = len(instrument_events(bench))
            assert operator.measure(line)["state"] == "done", fault
            seen[fault, reading] = instrument_events(bench)[before:]
    for (fault, _), events in seen.items():
        usual, otherwise = EVENTS[fault]
        expected = otherwise.get(driver, usual)
        # A late reply from the sets before may land anywhere, even in place of a lost one.
        assert set(events) <= {expected, "stray-line"}, (fault, events)
        assert events or not expected, fault
    for fault, (usual, otherwise) in EVENTS.items():
        assert otherwise.get(driver, usual) in (None, *seen[fault, 1], *seen[fault, 2]), fault
    assert len(exported(edmlink, bench.session)) == 2 * len(lines)
    assert_true_distances(bench, edmlink, lines)
    assert_replays_exactly(edmlink, bench.session)


@every_driver
@pytest.mark.parametrize(("after_s", "lost"), [(0, False), (0.3, False), (0.7, False), (0.7, True)])
def test_a_late_reply_never_passes_for_the_next_line(bench, driver, after_s, lost):
    """It comes before, within or after the next measurement of 0.5 s, whose reply may be lost."""
    bench.use(driver)
    edm, field, withheld = bench.edm, bench.field, []
    send, begin = edm.send_measurement, edm.begin_measurement
    stated = {key: "m" for key in INSTRUMENTS[driver].requires if key == "distance_unit"}
    with steadily_linked(edm) as link:
        instrument = INSTRUMENTS[driver].create(link, **stated)
        instrument.identify()
        edm.send_measurement = lambda text, *_: withheld.append(text)
        with pytest.raises((NoReply, NoSignal)):
            instrument.measure()
        field.set_up(Line("1", "7"))
        edm.send_measurement = send
        edm.begin_measurement = lambda: (withheld and edm.send(withheld.pop(), after_s), begin())
        strike_at(edm, "silence", int(lost))
        distances = []
        for _ in range(3):
            with suppress(NoReply, NoSignal):
                distances.append(instrument.measure().slope_m)
    assert not withheld
    assert len(distances) >= 3 - lost
    assert distances == approx([field.sight().slope_m] * len(distances), abs=0.05)


@pytest.mark.parametrize("driver", [one for one in DRIVERS if one != "dimetix"])
@pytest.mark.parametrize("within_set", [True, False])
def test_a_changed_ppm_enters_no_result_unknown(bench, edmlink, driver, within_set):
    bench.use(driver, **NO_CYCLIC_ERROR)
    bench.certify(readings=3)
    stated = "ppm" in INSTRUMENTS[driver].requires
    lines = ["12", "17", "26", "37"]
    with bench.recording() as operator:
        operator.measure(lines[0])
        strike_at(bench.edm, "ppm-change", 3) if within_set else bench.edm.strike("ppm-change")
        outcome = operator.measure(lines[1])
        assert (outcome["state"] == "failed") == (within_set or stated)
        if outcome["state"] == "failed":
            assert "changed from" in outcome["failure"]
            bench.edm.ppm -= 20 * stated  # the job's ppm holds for the whole session
            assert operator("repeat")["state"] == "done"
        for line in lines[2:]:
            operator.measure(line)
    assert "settings-changed" in bench.events()
    assert_true_distances(bench, edmlink, lines)
    assert_replays_exactly(edmlink, bench.session)


@pytest.mark.parametrize("driver", ["geocom", "gsi", "sokkia", "dimetix"])  # they tell a number
@pytest.mark.parametrize("within_set", [True, False])
def test_another_instrument_on_the_port_gives_no_reading(bench, edmlink, driver, within_set):
    bench.use(driver)
    with bench.recording() as operator:
        operator.measure("12")
        strike_at(bench.edm, "other-instrument", int(within_set))
        bench.edm.serial_number += not within_set
        assert "belongs to serial number 1000001" in operator.measure("13")["failure"]
    assert "wrong-instrument" in bench.events()
    assert len(exported(edmlink, bench.session)) == 3


@every_driver
def test_a_set_fails_with_its_cause_after_at_least_ten_seconds(bench, edmlink, driver):
    bench.ask_weather_every(5)
    bench.use(driver)
    with bench.recording() as operator:
        bench.edm.silent = True
        began_s = bench.field.clock.elapsed_s()
        assert "does not answer" in operator.measure("12")["failure"]
        assert bench.field.clock.elapsed_s() - began_s > 10
        assert bench.all(records.MetSample)[-1].monotonic_s > began_s  # the sensor went on
        bench.edm.silent, bench.field.beam_blocked = False, True
        assert "Aim at" in operator("repeat")["failure"]
        bench.field.beam_blocked = False
        assert operator("repeat")["state"] == "done"
    assert_replays_exactly(edmlink, bench.session)


@every_driver
def test_a_slow_distance_is_waited_for_as_long_as_the_job_says(bench, driver):
    bench.use(driver, measure_s=17)
    bench.certify("retry_s = 0", readings=1)
    assert bench.measure("12")[0]["state"] == "done"
    bench.edm.measure_s = 50
    bench.certify("retry_s = 0\nwait_s = 90", readings=1)
    assert bench.measure("13")[0]["mean_m"] == approx(78.7, abs=0.05)
    assert instrument_events(bench) == []
    bench.certify("retry_s = 0\nwait_s = 10", readings=1)
    assert bench.measure("14")[0]["state"] == "failed"


@every_driver
def test_a_port_that_falls_silent_is_opened_again(bench, driver):
    bench.use(driver)
    bench.certify(PATIENT, readings=2)
    with bench.recording() as operator:
        bench.edm.strike("mute")
        assert operator.measure("12")["state"] == "done"
        strike_at(bench.edm, "mute", 2)
        assert operator.measure("13")["mean_m"] == approx(78.7, abs=0.05)
    own = [one.flow for one in bench.all(records.Traffic) if one.device == "instrument"]
    assert own.count("open") >= 3
    assert verify_session(bench.session).difference is None


@every_driver
def test_the_prism_is_followed_from_pillar_to_pillar(bench, driver):
    bench.use(driver, measure_s=2)
    bench.certify(readings=2)
    with bench.recording() as operator:
        operator("follow", from_pillar="5")
        operator.until(lambda status: len(status["sets"]) > 1 and status["state"] == "idle")
        first, second, *_ = operator("status")["sets"]
    assert [(one["to"], one["state"], one["readings"]) for one in (first, second)] == [
        ("6", "done", 2),
        ("7", "done", 2),
    ]
    assert (first["mean_m"], second["mean_m"]) == approx((122.07, 187.70), abs=0.02)
    assert verify_session(bench.session).difference is None


# For the drivers that can tell: the simulator's number of the mode, and the job key that allows it.
@pytest.mark.parametrize(
    ("driver", "edm_mode", "key", "value"),
    [
        ("geocom", 5, "target", "reflectorless"),
        ("geocom", 6, "measuring_mode", "tracking"),
        ("gsi", 6, "target", "reflectorless"),
        ("gsi", 5, "measuring_mode", "tracking"),
    ],
)
def test_a_mode_that_the_job_does_not_ask_for_is_refused(bench, driver, edm_mode, key, value):
    bench.use(driver, edm_mode=edm_mode)
    (refused,) = bench.measure("12")
    assert (refused["state"], refused["readings"]) == ("failed", 0)
    assert f'write {key} = "{value}"' in refused["failure"]
    text = bench.job.read_text().replace("[instrument]", f'[instrument]\n{key} = "{value}"')
    bench.job.write_text(text)
    assert bench.measure("12")[0]["state"] == "done"
    assert getattr(load_survey(bench.session).job.instrument, key) == value
    bench.edm.edm_mode = type(bench.edm).edm_mode  # the job now asks for what it no longer has
    assert f'Set it to "{value}"' in bench.measure("13")[0]["failure"]


@pytest.mark.parametrize(("driver", "fast"), [("geocom", 3), ("gsi", 1)])
def test_a_change_of_mode_is_objected_to_at_once_and_in_the_result(bench, driver, fast):
    bench.use(driver)
    bench.measure("12")
    standard, bench.edm.edm_mode = bench.edm.edm_mode, fast  # between two runs
    with bench.recording() as operator:
        assert '"standard" in set 1 but "fast" in set 2' in operator.measure("13")["warnings"][0]
        survey = load_survey(bench.session)
        assert "mode-changed" in [one.code for one in survey.notices]
        assert survey.job.instrument.measuring_mode == "standard and fast"
        amended = load_survey(bench.session, options=InputOptions(exclude_set=(2,)))
        assert "mode-changed" not in [one.code for one in amended.notices]
        assert amended.job.instrument.measuring_mode == "standard"
        operator("discard", set_number=1)
        assert operator("status")["warnings"] == []
        assert load_survey(bench.session).job.instrument.measuring_mode == "fast"
        shoot = bench.edm.shoot
        bench.edm.shoot = lambda sight: setattr(bench.edm, "edm_mode", standard) or shoot(sight)
        assert 'from "fast" to "standard" during' in operator.measure("14")["failure"]


@pytest.mark.parametrize(
    ("driver", "options", "named"),
    [
        ("geocom", {"projection_scale": 0.9996}, "projection scale of 0.9996"),
        ("geocom", {"projection_scale": 0.99999, "lacks": "2126"}, "projection scale of 0.99999"),
        ("geocom", {"height_ppm": -49.4}, "height reduction of -49.4 ppm"),
        ("geocom", {"projection_scale": 0.9996, "lacks": "2151,2154"}, "-387.5 ppm"),
        ("gsi", {"ppm": -387.5}, "-387.5 ppm"),
    ],
)
def test_a_projection_scale_is_never_taken_for_the_air(bench, driver, options, named):
    bench.use(driver, **options)
    (refused,) = bench.measure("12")
    assert (refused["state"], refused["readings"]) == ("failed", 0)
    assert named in refused["failure"]
    assert "Switch off the projection scale" in refused["failure"]


@every_driver
def test_no_other_device_passes_for_the_instrument(bench, driver):
    for other in (*(one for one in DRIVERS if one != driver), "vaisala"):
        with steadily_linked(SIMULATORS[other](bench.field)) as link, pytest.raises(NoReply):
            INSTRUMENTS[driver].create(link).identify()


@pytest.mark.parametrize(
    ("driver", "key"),
    [
        *(("topcon", "ppm"), ("topcon", "prism_constant_mm")),
        *(("nikon", "ppm"), ("nikon", "distance_unit"), ("geodimeter", "distance_unit")),
    ],
)
def test_the_job_must_state_what_the_protocol_cannot_tell(bench, driver, key):
    bench.use(driver)
    bench.job.write_text(bench.job.read_text().replace(f"\n{key} =", "\n#"))
    with pytest.raises(UserError, match=f"cannot ask the device for {key}"):
        bench.measure()
