"""Builds the text of each dashboard panel. Colour only repeats what the words and signs say."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from rich.text import Text

from edmlink.daemon.set_text import describe_set
from edmlink.live.advice import Advice, Status, duration
from edmlink.live.plan import lines_to_do
from edmlink.live.solution import Solution
from edmlink.messages import count, freedom, rounded_up
from edmlink.reports import phrases
from edmlink.reports.terminal import plain

Line = tuple[str, str]

LEGEND = "· to do  > next  ok done  ?? suspect"
_ALARM = "bold red"
_BARS = "▁▂▃▄▅▆▇█"
_LEAST_RANGE_MM = 0.8
_SHORT = {"temperature": "", "wet_bulb": "wet ", "humidity": "", "pressure": ""}
_TREND_STEP = {"temperature": 0.2, "wet_bulb": 0.2, "humidity": 2, "pressure": 0.2}
_NEWLINE = Text("\n")


def headline(name: str, status: Status) -> Text:
    """Return the top line: the recording's state, the session's name and the instrument."""
    instrument = status["devices"][0]
    state = {"aiming": "AIM AGAIN", "measuring": "MEASURING"}.get(status["state"], status["state"])
    parts = (
        "replay" if status.get("replay") else "",
        "FOLLOWING" if status["following"] and state == "idle" else state,
        name,
        instrument["model"] and f"{instrument['model']} no. {instrument['serial_number'] or '?'}",
    )
    return plain(" " + " | ".join(filter(None, parts)))


def plan_title(status: Status) -> str:
    """Return the plan's title, with the next line and the number of lines left."""
    todo = lines_to_do(status)
    if not status["pillars"]:
        return "Plan"
    return f"Plan: next {todo[0][0]}–{todo[0][1]}, {len(todo)} to do" if todo else "Plan: complete"


def plan(
    status: Status, advice: Sequence[Advice], cursor: Line | None, width: int, height: int
) -> Text:
    """Draw the plan as a grid, with the instrument's pillar in rows and the prism's in columns.

    If the grid does not fit, only the part around the cursor is drawn.
    """
    pillars = status["pillars"]
    if not pillars:
        return Text("The job has no baseline table.\nPress m to name each line.")
    todo = lines_to_do(status)
    suspect = {one.set_number for one in advice if one.urgent}
    marks = {line: plain("·") for line in todo} | {line: plain(">", "bold") for line in todo[:1]}
    sound = {"done": plain("ok", "green"), "measuring": plain("..", "green")}
    for one in sorted(status["sets"], key=lambda one: one["number"] in suspect):
        if one["number"] in suspect:
            marks[one["from"], one["to"]] = plain("??", _ALARM)
        elif one["state"] in sound:
            marks[one["from"], one["to"]] = sound[one["state"]]
    side = min(max(map(len, pillars)), 6)
    cell = max(side + 1, 4)
    rows = _window(pillars, cursor and cursor[0], height - 2)
    columns = _window(pillars, cursor and cursor[1], (width - side) // cell)
    lines = [plain(" " * side + "".join(f"{name[-side:]:^{cell}}" for name in columns), "bold")]
    for start in rows:
        row = plain(f"{start[-side:]:>{side}}", "bold")
        for end in columns:
            mark = marks.get((start, end), Text()).copy()
            mark.align("center", 2)
            if (start, end) == cursor:
                mark = Text.assemble("[", mark, "]", style="reverse")
            mark.align("center", cell)
            row = Text.assemble(row, mark)
        lines.append(row)
    return _NEWLINE.join([*lines, Text(LEGEND)])


def _window(names: list[str], centre: str | None, room: int) -> list[str]:
    """Return up to `room` consecutive names around `centre`."""
    first = names.index(centre) - room // 2 if centre in names else 0
    return names[max(0, min(first, len(names) - room)) :][: max(room, 1)]


def set_title(status: Status) -> str:
    """Return the newest set's number, pillars and progress as a title."""
    if not status["sets"]:
        return "Current set"
    one = status["sets"][-1]
    progress = f"{one['readings']}/{one['planned']} {one['state']}"
    return f"Set {one['number']}: {one['from']}–{one['to']}, {progress}"


def current_set(status: Status, width: int) -> Text:
    """Show the newest set's last distance, mean and spread, and a bar for each reading."""
    distances = status["distances_m"]
    if not distances:
        return Text("No reading yet.")
    one = status["sets"][-1]
    spread = "" if one["spread_mm"] is None else f"spread {one['spread_mm']:.2f} mm "
    shown = distances[-max(1, width - len(spread)) :]
    range_m = max(max(shown) - min(shown), _LEAST_RANGE_MM / 1e3)
    low_m = (max(shown) + min(shown) - range_m) / 2
    bars = "".join(_BARS[round((value - low_m) / range_m * (len(_BARS) - 1))] for value in shown)
    return Text(f"last {distances[-1]:.4f} m  mean {one['mean_m']:.4f} m\n{spread}{bars}")


def ports_title(status: Status) -> str:
    """Return the title of the ports panel, with the atmospheric correction if it is known."""
    ppm = status["atmosphere_ppm"]
    return "Ports and weather" + ("" if ppm is None else f": {ppm:+.1f} ppm")


def ports(status: Status) -> Text:
    """List each device with its state, its port and its newest weather."""
    return _NEWLINE.join(_port_lines(status))


def _port_lines(status: Status) -> Iterator[Text]:
    typed = [{"name": "typed", "fault": None, "port": ""}] * any(
        one["device"] == "typed" for one in status["weather"]
    )
    for device in (*status["devices"], *typed):
        own = [one for one in status["weather"] if one["device"] == device["name"]]
        health = plain("FAULT", _ALARM) if device["fault"] else plain("ok", "green")
        if status["state"] == "finished":
            health = plain("closed")
        age = f"{duration(min(one['age_s'] for one in own))} ago " if own else ""
        yield Text.assemble(f"{device['name']} ", health, plain(f" {age}{device['port']}"))
        if own:
            yield Text("  " + "  ".join(map(_weather_value, own)))


def _weather_value(one: dict[str, Any]) -> str:
    trend, step = one["trend"], _TREND_STEP[one["quantity"]]
    arrow = "" if trend is None else "↑" if trend > step else "↓" if trend < -step else "→"
    return f"{_SHORT[one['quantity']]}{one['value']:.1f} {one['unit']}{arrow}"


def terms_title(solution: Solution) -> str:
    """Return the title of the panel that shows the instrument correction."""
    return "Correction to add, ± 95 %" if solution.result else "Live solution"


def terms(solution: Solution) -> Text:
    """List the terms of the instrument correction so far, or say why there are none yet."""
    if solution.result is None:
        return plain(f"Not yet: {solution.refusal}" if solution.refusal else "Working...")
    calibration = solution.result.calibration
    lines = [
        f"{label:<14}{estimate.value:+8.2f} ± {rounded_up(estimate.u95)} {unit}"
        for label, estimate, unit, _ in phrases.terms(calibration)
    ]
    sets = count(len(calibration.sets), "set")
    if calibration.rejected:
        sets = f"{len(calibration.sets) - len(calibration.rejected)} of {sets}"
    scatter = f"{sets}, {freedom(calibration.dof)}"
    return plain("\n".join([*lines, scatter]))


def residuals(solution: Solution, width: int, height: int) -> Text:
    """Plot residuals against distance. A rejected set is an X, at the edge if it is off scale."""
    sets = list(solution.sets.values())
    half, columns = (height - 2) // 2, width - 7
    if not sets or half < 1 or columns < 2:
        return Text()
    limit_mm = max([0.1, *(abs(one.residual_mm) for one in sets if not one.rejection)])
    longest_m = max(one.distance_m for one in sets)
    grid = [["─" if row == half else " "] * columns for row in range(2 * half + 1)]
    for one in sorted(sets, key=lambda one: one.rejection is not None):
        row = half - round(max(-1.0, min(1.0, one.residual_mm / limit_mm)) * half)
        grid[row][round(one.distance_m / longest_m * (columns - 1))] = "X" if one.rejection else "o"
    labels = {0: f"{limit_mm:+.1f}", half: "0", 2 * half: f"{-limit_mm:+.1f}"}
    lines = [f"{labels.get(row, ''):>5} │{''.join(cells)}" for row, cells in enumerate(grid)]
    plot = Text("\n".join([*lines, f"{'0':>8}{f'{longest_m:.0f} m':>{columns - 1}}"]))
    plot.highlight_words(["X"], _ALARM)
    return plot


def advice_title(advice: Sequence[Advice]) -> str:
    """Return the title of the advice panel, with the number of urgent items."""
    urgent = sum(one.urgent for one in advice)
    return f"Advice: {urgent} to act on" if urgent else "Advice"


def advice_lines(advice: Sequence[Advice]) -> Text:
    """List the advice, marking urgent items with an exclamation mark."""
    lines = [
        plain(f"! {a.message}", _ALARM) if a.urgent else plain(f"- {a.message}") for a in advice
    ]
    return _NEWLINE.join(lines or [Text("- Nothing to report.")])


def log(status: Status) -> Text:
    """List every set and the newest events."""
    events = (
        f"{datetime.fromtimestamp(e['utc_s']):%H:%M:%S} {e['device'] or 'note'}: {e['message']}"
        for e in status["events"]
    )
    sets = map(describe_set, status["sets"])
    blocks = (
        plain("Sets", "bold"),
        *map(plain, sets),
        plain("\nEvents", "bold"),
        *map(plain, events),
    )
    return _NEWLINE.join(blocks)
