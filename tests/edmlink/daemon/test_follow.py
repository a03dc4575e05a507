"""One person on the baseline: the logger follows the prism."""

import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from drivers.readings import Distance, Line
from drivers.simulators.field import Pillar
from edmlink.daemon.following.prism_watch import Stillness
from edmlink.messages import UserError
from edmlink.store import records
from edmlink.tools.verify.session import verify_session
from tests.bench import Bench, SteadyClock, assert_replays_exactly, exported, short_slices


@pytest.fixture
def bench(tmp_path):
    bench = Bench(tmp_path)
    bench.field.clock, bench.edm.measure_s = SteadyClock(1000), 2
    bench.ask_weather_every(30)
    with short_slices():
        yield bench


def follow_to_the_end(operator, station):
    operator("follow", from_pillar=station)
    operator.until(lambda status: status["following"] is None)


def by_hand(bench):
    """Let the test place the prism, instead of the simulator's own walker."""
    bench.field.carry_to = lambda _: None
    bench.field.set_up(Line("1", "nowhere"))


def place(bench, operator, line, short_by_m=0.0):
    """Put the prism down, and wait for three times as long as it must stand still."""
    bench.field.short_by_m = short_by_m
    bench.field.set_up(Line(*line))
    until = bench.edm.shots + 9
    operator.until(lambda status: bench.edm.shots > until and status["state"] == "idle")


def lines_of(operator):
    return [one["from"] + one["to"] for one in operator("status")["sets"]]


@pytest.mark.parametrize("certified", [True, False])
def test_a_whole_campaign_recovers_the_planted_truth(bench, edmlink, certified):
    bench.edm.zero_offset_mm, bench.edm.scale_ppm, bench.edm.narrow_beam = 7.3, -9.0, True
    bench.certify("both_faces = true", readings=4, certified=certified)
    with bench.recording() as operator:
        for station in "123456":
            follow_to_the_end(operator, station)
        assert len(set(lines_of(operator))) == len(lines_of(operator)) == 21
    rows = bench.all(records.Reading)
    assert bench.edm.shots > 2 * len(rows) == 2 * 21 * 4  # no searching shot is among them
    assert [row.zenith_rad > math.pi for row in rows] == [False, False, True, True] * 21
    terms = "zero,scale,cyclic1" if certified else "zero,cyclic1"
    result = edmlink("calibrate", bench.session, "--json", "--terms", terms).json()
    assert result["zero_offset_mm"]["value"] == approx(7.3, abs=0.3)
    assert result["cyclic"][0]["cos_mm"]["value"] == approx(0.6, abs=0.25)
    if certified:
        assert result["scale_ppm"]["value"] == approx(-9.0, abs=1)
        assert_replays_exactly(edmlink, bench.session)


def test_only_a_prism_at_rest_on_an_open_pillar_gives_a_set(bench):
    bench.certify()
    by_hand(bench)
    with bench.recording() as operator:
        operator("follow", from_pillar="1")
        place(bench, operator, ("1", "nowhere"))
        assert "No prism is in sight" in operator("status")["follow_message"]
        place(bench, operator, "14", short_by_m=0.4)  # on the ground beside its pillar
        assert "on no pillar" in operator("status")["follow_message"]
        first = bench.edm.shots + 2  # a car that passes pillar 3, and a prism that sways on it
        for shot, by_m in enumerate([0.0, 0.0, 9.0, *[0.0, 0.02] * 50], first):
            bench.edm.before_shot[shot] = lambda by_m=by_m: (
                bench.field.set_up(Line("1", "3")),
                setattr(bench.field, "short_by_m", by_m),
            )
        operator.until(lambda _: bench.edm.shots > first + 12)
        assert lines_of(operator) == []
        bench.edm.before_shot.clear()
        for line in ("15", "13", "15"):  # not in the plan's order, and back to one that is done
            place(bench, operator, line)
        assert "Pillar 5 is done" in operator("status")["follow_message"]
        operator("follow")
        assert (lines_of(operator), operator("status")["following"]) == (["15", "13"], None)
    assert bench.events() == ["no-pillar"]
    assert verify_session(bench.session).difference is None


def test_a_car_during_the_set_gives_no_reading(bench, edmlink):
    bench.certify("retry_s = 100")
    shoot, cars = bench.edm.shoot, [True, False]
    with bench.recording() as operator:

        def with_a_car(sight):
            passing = operator("status")["state"] == "measuring" and cars and cars.pop()
            return shoot(sight._replace(slope_m=30.0) if passing else sight)

        bench.edm.shoot = with_a_car
        operator("follow", from_pillar="6")
        operator.until(lambda status: status["sets"] and status["sets"][0]["state"] == "done")
    assert "no-signal" in bench.events()
    distances = [float(row["slope_distance"]) for row in exported(edmlink, bench.session)]
    assert distances[:3] == approx([65.63] * 3, abs=0.02)


def test_an_unclear_pillar_is_never_guessed(bench):
    bench.field.pillars = {name: Pillar(name, 50.0 * n, 315.0) for n, name in enumerate("1234")}
    bench.certify()
    by_hand(bench)
    with bench.recording() as operator:
        operator("follow", from_pillar="2")
        place(bench, operator, "23")
        assert "fits pillars 1 and 3" in operator("status")["follow_message"]
        assert operator.measure("23")["state"] == "done"  # by hand, and the following goes on
        place(bench, operator, "23")
        place(bench, operator, "24")
        assert lines_of(operator) == ["23", "24"]
        operator.measure("34")  # the instrument has moved
        assert operator("status")["following"] is None
    assert "pillar-unclear" in bench.events()
    assert verify_session(bench.session).difference is None


def test_without_distances_a_prism_out_of_order_gives_no_set(bench):
    bench.certify(certified=False)
    by_hand(bench)
    with bench.recording() as operator:
        operator("follow", from_pillar="1")
        place(bench, operator, "12")
        place(bench, operator, "12", short_by_m=10)
        assert lines_of(operator) == ["12"]


def test_without_distances_the_pillar_after_a_failed_one_is_not_taken_for_it(bench):
    bench.certify(certified=False)
    by_hand(bench)
    bench.edm.edm_mode = 6
    with bench.recording() as operator:
        operator("follow", from_pillar="1")
        bench.field.set_up(Line("1", "2"))
        operator.until(lambda s: s["events"] and s["events"][-1]["code"] == "pillar-given-up")
        bench.edm.edm_mode = 2
        place(bench, operator, "13")
        assert lines_of(operator) == ["12"] * 3
        assert "on no pillar" in operator("status")["follow_message"]


@pytest.mark.parametrize("has_zenith", [True, False])
def test_a_steep_line_without_pillar_heights_is_recognised(bench, has_zenith):
    bench.use("geocom" if has_zenith else "dimetix", measure_s=2)
    pillars = bench.field.pillars
    pillars["7"] = replace(pillars["7"], height_m=317.63 + 65.6 * math.tan(0.1))
    bench.certify()
    table = "".join(f"{one.name},{one.distance_m}\n" for one in pillars.values())
    bench.job.with_name("baseline.csv").write_text(f"pillar,distance\n{table}")
    with bench.recording() as operator:
        operator("follow", from_pillar="6")
        operator.until(lambda status: status["sets"])
        assert lines_of(operator)[0] == "67"


def test_a_line_that_keeps_failing_is_given_up(bench):
    bench.certify()
    bench.edm.edm_mode = 6
    with bench.recording() as operator:
        operator("follow", from_pillar="1")
        operator.until(lambda s: s["events"] and s["events"][-1]["code"] == "pillar-given-up")
        assert [one["state"] for one in operator("status")["sets"]] == ["failed"] * 3


def test_an_instrument_without_automatic_aiming_is_followed_all_the_same(bench):
    bench.certify()
    bench.edm.lacks = "9037"
    with bench.recording() as operator:
        operator("follow", from_pillar="1")
        operator.until(lambda status: status["sets"] and status["sets"][0]["state"] == "done")
    assert "not-centred" in bench.events()


def test_what_cannot_be_followed_is_refused_with_the_way_out(bench):
    with bench.recording() as operator, pytest.raises(UserError, match="needs a baseline table"):
        operator("follow", from_pillar="1")
    bench.certify('pointing = "prompt"')
    with bench.recording() as operator, pytest.raises(UserError, match="somebody must stay"):
        operator("follow", from_pillar="1")
    bench.certify()
    with bench.recording() as operator, pytest.raises(UserError, match='"9" is not in'):
        operator("follow", from_pillar="9")
    bench.certify("both_faces = true")
    bench.edm.motorised = False
    with pytest.raises(UserError, match="cannot change face"):
        bench.measure()


def test_a_fault_while_changing_face_does_not_turn_the_instrument_back(bench):
    bench.certify("both_faces = true\nretry_s = 100", readings=3)
    aim, failures = bench.edm._aim, ["8710"]
    bench.edm._aim = lambda rpc, to: failures.pop() if rpc == 9037 and failures else aim(rpc, to)
    assert bench.measure("12")[0]["state"] == "done"
    rows = bench.all(records.Reading)
    assert [row.zenith_rad > math.pi for row in rows] == [False, False, True]


@given(st.lists(st.none() | st.sampled_from([100.0, 100.001, 100.003, 100.006, 130.0]), max_size=9))
def test_a_prism_is_at_rest_when_the_last_five_seconds_agree(slopes):
    stillness = Stillness(5)
    for number, slope in enumerate(slopes):  # one shot in two seconds
        last = slopes[max(0, number - 3) : number + 1]
        still = len(last) == 4 and None not in last and max(last) - min(last) <= 0.004
        assert bool(stillness.at_rest(2 * number, slope and Distance(slope), 0.004)) == still
