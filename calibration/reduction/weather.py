"""Check weather readings and turn them into the air along a line. NaN means "not measured"."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from calibration.arrays import Floats, Mask, filled, floats, mean_of_present
from calibration.notices import Notice, refuse_first
from calibration.reduction.atmosphere import ZERO_C_K, vapour_from_humidity, vapour_from_wet_bulb

# What the air of a baseline can be. Hygrometers read a little over 100 % in fog.
LIMITS = {
    "temperature": (-60.0, 60.0, "°C"),
    "wet_bulb": (-60.0, 45.0, "°C"),
    "humidity": (0.0, 105.0, "%"),
    "pressure": (450.0, 1100.0, "hPa"),
}
_WET_BULB_SLACK_C = 0.2  # two thermometers in saturated air need not agree better
_DRYNESS_SLACK_HPA = 0.2
_UNLIKELY_PRESSURE = 0.04  # of the standard pressure; 350 m of height makes as much
_IMPOSSIBLE_PRESSURE = 0.82  # the deepest storm on record had 0.86; mmHg read as hPa gives 0.75
_PPM_PER_HPA = 0.27


@dataclass(frozen=True)
class Met:
    """The weather measured at one end of the line, per reading, in °C, % and hPa."""

    temperature: Floats
    wet_bulb: Floats
    humidity: Floats
    pressure: Floats


class Air(NamedTuple):
    """The mean temperature, pressure and vapour pressure along the line, per reading."""

    temperature_c: Floats
    pressure_hpa: Floats
    vapour_hpa: Floats


def path_air(instrument: Met, target: Met, iced: bool = True) -> Air:
    """Return the air along the line as the mean of both ends, and refuse impossible weather.

    Where an end has both a humidity and a wet bulb, the humidity is used, because the wet bulb is
    then usually derived from it.
    """
    temperature = mean_of_present(instrument.temperature, target.temperature)
    pressure = mean_of_present(instrument.pressure, target.pressure)
    ends = [
        replace(
            end,
            temperature=filled(end.temperature, temperature),
            pressure=filled(end.pressure, pressure),
        )
        for end in (instrument, target)
    ]
    vapour = []
    for end in ends:
        for fault in _faults(end, iced):
            refuse_first(*fault)
        from_bulb = vapour_from_wet_bulb(end.temperature, end.wet_bulb, end.pressure, iced)
        from_humidity = vapour_from_humidity(end.temperature, end.humidity)
        vapour.append(filled(from_humidity, np.maximum(from_bulb, 0)))
    return Air(temperature, pressure, mean_of_present(*vapour))


def impossible_samples(samples: Met) -> dict[int, str]:
    """Return the index of each physically impossible weather sample, with the reason."""
    causes: dict[int, str] = {}
    with np.errstate(all="ignore"):  # a sensor's error value can overflow the formulas
        for faulty, _, describe in _faults(samples, iced=True):
            for index in np.flatnonzero(faulty).tolist():
                causes.setdefault(index, describe(index))
    return causes


def _faults(met: Met, iced: bool) -> Iterator[tuple[Mask, str, Callable[[int], str]]]:
    """Yield each weather check as the readings that fail it, its code and its message maker."""
    for quantity, (low, high, _) in LIMITS.items():
        values = getattr(met, quantity)
        code = f"impossible-{quantity.replace('_', '-')}"
        yield (values < low) | (values > high), code, partial(_beyond_limits, quantity, values)
    yield (
        (met.humidity > 0) & (met.humidity <= 1),
        "humidity-fraction",
        lambda i: (
            f"humidity {met.humidity[i]:g} % is drier than a desert, and looks like a fraction."
        ),
    )
    dry, wet = met.temperature, met.wet_bulb
    if np.isnan(wet).all():
        return
    yield (
        wet > dry + _WET_BULB_SLACK_C,
        "wet-above-dry",
        lambda i: f"the wet bulb, {wet[i]:g} °C, is above the dry bulb, {dry[i]:g} °C.",
    )
    thinnest_hpa = filled(met.pressure, LIMITS["pressure"][0])
    yield (
        vapour_from_wet_bulb(dry, wet, thinnest_hpa, iced) < -_DRYNESS_SLACK_HPA,
        "impossible-wet-bulb",
        lambda i: f"no air at {dry[i]:g} °C is dry enough to cool a wet bulb to {wet[i]:g} °C.",
    )


def _beyond_limits(quantity: str, values: Floats, index: int) -> str:
    low, high, unit = LIMITS[quantity]
    return (
        f"{quantity.replace('_', ' ')} {values[index]:g} {unit} cannot be right; "
        f"it must lie between {low:g} and {high:g}."
    )


def carry_pressure(pressure_hpa: Floats, temperature_c: Floats, rise_m: Floats) -> Floats:
    """Return the pressure `rise_m` above the barometer, by the hypsometric equation."""
    return floats(pressure_hpa * np.exp(-9.80665 * rise_m / (287.05 * (temperature_c + ZERO_C_K))))


def standard_pressure_hpa(altitude_m: float) -> float:
    """Return the pressure of the ICAO standard atmosphere at a height above the sea."""
    return float(1013.25 * max(1 - 2.25577e-5 * altitude_m, 0.1) ** 5.25588)


def check_pressure(pressure_hpa: Floats, altitude_m: float | None) -> list[Notice]:
    """Refuse a pressure too low for the site's height above the sea; warn of an unlikely one."""
    if altitude_m is None:
        return [
            Notice(
                "pressure-unchecked",
                f"pressure {pressure_hpa[i]:g} hPa is plausible only at a site 2000 m or more "
                "above the sea.",
                i,
            )
            for i in np.flatnonzero(pressure_hpa < 795)[:1].tolist()
        ]
    expected = standard_pressure_hpa(altitude_m)

    def far(i: int) -> str:
        return (
            f"pressure {pressure_hpa[i]:g} hPa is far from the {expected:.0f} hPa "
            f"expected at {altitude_m:.0f} m."
        )

    refuse_first(pressure_hpa < _IMPOSSIBLE_PRESSURE * expected, "pressure-too-low", far)
    excess = abs(pressure_hpa - expected)
    return [
        Notice(
            "pressure-unlikely",
            f"{far(i)} The difference changes distances by {excess[i] * _PPM_PER_HPA:.0f} ppm.",
            i,
        )
        for i in np.flatnonzero(excess > _UNLIKELY_PRESSURE * expected)[:1].tolist()
    ]


def interpolate(at_s: Floats, sample_s: Floats, values: Floats, reach_s: float) -> Floats:
    """Interpolate sensor samples to the times `at_s`, using only samples within `reach_s`.

    With a sample in reach on one side only, its value is used. With none, the result is NaN.
    """
    present = ~np.isnan(values)
    order = np.argsort(sample_s[present], kind="stable")
    times, values = sample_s[present][order], values[present][order]
    if not times.size:
        return np.full(at_s.shape, np.nan)
    following = np.searchsorted(times, at_s)
    before, after = np.maximum(following - 1, 0), np.minimum(following, times.size - 1)
    near_before = abs(at_s - times[before]) <= reach_s
    near_after = abs(times[after] - at_s) <= reach_s
    return np.select(
        [near_before & near_after, near_before, near_after],
        [np.interp(at_s, times, values), values[before], values[after]],
        np.nan,
    )
