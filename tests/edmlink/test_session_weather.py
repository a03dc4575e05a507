import numpy as np
from pytest import approx

from edmlink.job import Job
from edmlink.store import records
from edmlink.store.weather import weather_columns


def sample(at_s, utc_s=None, at="instrument", flags="", **values):
    return records.MetSample(1, utc_s or at_s, at_s, f"sensor at {at}", at, flags, **values)


def weather_at(at_s, samples, rise_m=0.0):
    reading = records.Reading(1, at_s, at_s, 1, 100.0, None, None, "")
    return weather_columns([reading], samples, np.array([rise_m]), Job())


def test_weather_is_interpolated_past_unusable_samples():
    samples = [sample(10, temperature=10), sample(20, temperature=12)]
    samples += [sample(14, temperature=999.9), sample(16, flags="sensor-heating", temperature=30)]
    columns, [notice] = weather_at(15, samples)
    assert columns["temperature"] == 11
    assert "2 samples" in notice.message


def test_weather_is_not_interpolated_across_a_sleep():
    columns, _ = weather_at(15, [sample(10, temperature=10), sample(20, 3620, temperature=20)])
    assert columns["temperature"] == 10


def test_one_barometer_is_carried_to_the_middle_and_two_are_left():
    low, high = sample(1, temperature=15, pressure=1013.25), sample(1, at="target", pressure=989.5)
    assert weather_at(1, [low], rise_m=200)[0]["pressure"] == approx(1001.3, abs=0.05)
    assert weather_at(1, [low, high], rise_m=200)[0]["pressure"] == 1013.25
    only_high = weather_at(1, [sample(1, temperature=15), high], rise_m=200)[0]
    assert only_high["pressure_target"] == approx(1001.3, abs=0.05)
