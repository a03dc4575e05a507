"""A running recording in words. It imports nothing heavy, so that `ctl` answers at once."""

from collections.abc import Iterator
from typing import Any

from edmlink.messages import count


def describe_set(summary: dict[str, Any]) -> str:
    name = f"Set {summary['number']}, {summary['from']} to {summary['to']}"
    progress = f"{summary['readings']} of {count(summary['planned'], 'reading')}"
    if summary["state"] == "failed":
        return f"{name}, failed after {progress}: {summary['failure']}"
    parts = [
        f"measuring, {progress}"
        if summary["state"] == "measuring"
        else count(summary["readings"], "reading")
    ]
    if summary["mean_m"] is not None:
        parts.append(f"mean {summary['mean_m']:.4f} m")
    if summary["spread_mm"] is not None:
        parts.append(f"spread {summary['spread_mm']:.2f} mm")
    return f"{name}: {', '.join([*parts, *summary['flags']])}"


def describe_status(status: dict[str, Any]) -> Iterator[str]:
    sets = count(len(status["sets"]), "set")
    yield f"{status['state'].capitalize()}. {count(status['readings'], 'reading')} in {sets}."
    for device in status["devices"]:
        model = f" ({device['model']})" if device["model"] else ""
        yield f"{device['name']} on {device['port']}{model}: {device['fault'] or 'no fault'}"
        for one in status["weather"]:
            if one["device"] == device["name"]:
                yield (
                    f"  {one['quantity'].replace('_', ' ')} {one['value']:.1f} {one['unit']} "
                    f"at the {one['at']}, {one['age_s']:.0f} s ago"
                )
    yield from map(describe_set, status["sets"])
