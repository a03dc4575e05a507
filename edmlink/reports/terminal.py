"""Results for a terminal. They read the same without colour."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

import numpy as np
from rich import box
from rich.console import Group, RenderableType
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from calibration.findings import Notice
from calibration.result import Calibration
from edmlink.messages import count, printable
from edmlink.pipeline.calibrate import Result
from edmlink.pipeline.reduce import Reduced
from edmlink.reports import phrases

_GRID_COLUMNS = 8
_STEPS = (  # heading, field, meaning
    ("Own", "instrument_ppm_mm", "the instrument's own ppm, taken out"),
    ("K'", "velocity_mm", "the ppm of the air"),
    ("K1", "beam_curvature_mm", "beam curvature"),
    ("Offset", "offset_mm", "pillars beside the axis"),
    ("K2", "slope_mm", "slope"),
    ("K3", "height_mm", "to the reference height"),
    ("K4", "arc_mm", "chord to arc"),
    ("K5", "ellipsoid_mm", "to the ellipsoid"),
)


def plain(text: str, style: str = "") -> Text:
    """Text that is never taken for markup or control codes."""
    return Text(printable(text), style)


def table(first: str, *headings: str) -> Table:
    """A column of names, then columns of numbers. A number that does not fit is never cut."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    grid.add_column(plain(first), overflow="fold")
    for heading in headings:
        grid.add_column(plain(heading), justify="right", overflow="fold")
    return grid


def calibration_view(result: Result) -> Group:
    calibration = result.calibration
    kind = "certified" if result.certified else "unknown"
    sets = count(len(calibration.sets), "set")
    return Group(
        plain(phrases.subject(result), "bold"),
        plain(
            f"{result.survey.source}: {count(len(result.used), 'reading')} in {sets}, "
            f"on {kind} distances"
        ),
        _correction(calibration),
        _terms(result),
        *_statistics(result),
        *_sections(calibration),
        *_residuals(calibration),
        *_list("Left out", list(phrases.left_out(result)) or ["Nothing."]),
        *_warnings(result.warnings),
    )


def _correction(calibration: Calibration) -> Panel:
    parts = phrases.formula_parts(calibration)
    straight = len(parts) - 2 * len(calibration.cyclic)
    lead = "true distance = D"
    lines = [" ".join([lead, *parts[:straight]])]
    lines += [f"{'':{len(lead)}} {part}" for part in parts[straight:]]
    symbols = "D is the reduced distance" + (
        ", d the slope distance." if calibration.cyclic else "."
    )
    words = [*phrases.sign_in_words(calibration), symbols]
    body = Group(plain("\n".join(lines), "bold"), "", plain("\n".join(words)))
    return Panel(body, title="Correction to add", title_align="left", expand=False)


def _terms(result: Result) -> RenderableType:
    grid = table("Term", "Value", "± 95 %", "Sigma", "t", "")
    grid.columns[-1].justify = "left"
    grid.columns[-1].header = f"Verdict at {result.options.alpha * 100:g} %"
    for label, estimate, unit, _ in phrases.terms(result.calibration):
        numbers = f"{estimate.u95:.2f}", f"{estimate.sigma:.2f}", f"{estimate.t:.1f}"
        verdict = "significant" if estimate.significant else "not significant: may be zero"
        grid.add_row(f"{label} ({unit})", f"{estimate.value:+.2f}", *numbers, verdict)
    return grid if grid.rows else "No terms were asked for."


def _statistics(result: Result) -> Iterator[RenderableType]:
    calibration = result.calibration
    yield ""
    if test := calibration.f_test:
        verdict = "significant" if test.significant else "not significant"
        yield plain(
            f"All terms together: F = {test.statistic:.2f}, limit {test.critical:.2f}: {verdict}."
        )
    scatter = f"A set scatters by {calibration.s0_mm:.2f} mm ({calibration.dof} degrees of freedom)"
    if calibration.repeatability_mm is not None:
        scatter += f", a repeat by {calibration.repeatability_mm:.2f} mm"
    yield plain(f"{scatter}.")
    yield plain("Uncertainties come from this scatter alone and leave out systematic effects.")
    if not result.certified:
        yield plain("The scale cannot be found without certified distances.")
    if result.survey.job.instrument.from_catalogue():
        yield plain("Instrument constants come from the catalogue: check them in your manual.")


def _sections(calibration: Calibration) -> Iterator[RenderableType]:
    grid = table("Section", "Length (m)", "Sigma (mm)")
    for section in calibration.sections:
        name = plain(f"{section.from_pillar} to {section.to_pillar}")
        grid.add_row(name, f"{section.distance_m:.5f}", f"{section.sigma_mm:.2f}")
    yield from ("", grid) if grid.rows else ()


def _residuals(calibration: Calibration) -> Iterator[RenderableType]:
    """A pillar-by-pillar grid, in which one bad pillar shows as a row or a column."""
    cells: dict[tuple[str, str], list[Text]] = {}
    for one in calibration.sets:
        value = f"{one.residual_mm:+z.1f}"
        cell = plain(f"[{value}]", "bold red") if one.rejection else plain(value)
        cells.setdefault((one.from_pillar, one.to_pillar), []).append(cell)
    targets = [p for p in calibration.pillars if any(p == end for _, end in cells)]
    yield ""
    yield Text.assemble(("Residuals", "bold"), " in mm, corrected minus true; [ ] was left out")
    for first in range(0, len(targets), _GRID_COLUMNS):
        shown = targets[first : first + _GRID_COLUMNS]
        grid = table("From / to", *shown)
        for start in calibration.pillars:
            row = [cells.get((start, end), []) for end in shown]
            if any(row):
                grid.add_row(plain(start), *map(Text("\n").join, row))
        yield grid


def _list(heading: str, items: Iterable[str], style: str = "bold") -> Iterator[RenderableType]:
    grid = Table.grid(padding=(0, 1))
    grid.add_column()
    grid.add_column(overflow="fold")
    for item in items:
        grid.add_row("-", plain(item))
    yield from ("", plain(heading, style), grid) if grid.rows else ()


def _warnings(notices: Sequence[Notice]) -> Iterator[RenderableType]:
    return _list("Warnings", (notice.message for notice in notices), "bold red")


def truth_view(calibration: Calibration, planted: dict[str, float]) -> Table:
    """What a simulator planted, by label, beside what was found."""
    found = {term.label: term for term in phrases.terms(calibration)}
    grid = table("Term", "Planted truth", "Found", "± 95 %", "Truth inside?")
    for label, truth in planted.items():
        if term := found.get(label):
            value, u95 = term.estimate.value, term.estimate.u95
            inside = "yes" if abs(value - truth) <= u95 else "no, as in 1 of 20"
            cells = f"{truth:+.2f}", f"{value:+.2f}", f"{u95:.2f}", inside
            grid.add_row(f"{label} ({term.unit})", *cells)
        elif truth:
            grid.add_row(label, f"{truth:+.2f}", "not found")
    return grid


def reduction_lines(reduced: Reduced) -> Iterator[RenderableType]:
    """One line per reading, under its line's name. Not a rich table: there can be very many."""
    readings, steps = reduced.readings, reduced.steps
    columns = {
        "Row": [str(row) for row in readings.row],
        "Shown m": _figures(readings.slope_distance, 4),
        "ppm": _figures(reduced.atmosphere_ppm, 2),
        **{heading: _figures(getattr(steps, name), 2) for heading, name, _ in _STEPS},
        "Reduced m": _figures(steps.reduced_m, 5),
    }
    widths = [max(map(len, [heading, *cells])) for heading, cells in columns.items()]

    def line(cells: Iterable[str]) -> str:
        return " ".join(cell.rjust(width) for cell, width in zip(cells, widths, strict=True))

    yield plain(line(columns), "bold")
    names = zip(readings.from_pillar, readings.to_pillar, strict=True)
    rows = zip(names, zip(*columns.values(), strict=True), readings.excluded, strict=True)
    for (start, end), run in groupby(rows, lambda row: row[0]):
        yield plain(f"{start} to {end}", "bold")
        yield plain(
            "\n".join(line(cells) + (why and f"  left out: {why}") for _, cells, why in run)
        )


def reduction_notes(reduced: Reduced) -> Group:
    legend = "; ".join(f"{heading}: {meaning}" for heading, _, meaning in _STEPS)
    height = reduced.reference_height_m
    reference = "" if height is None else f" The reference height is {height:.3f} m."
    return Group("", plain(f"Steps are in mm. {legend}.{reference}"), *_warnings(reduced.notices))


def _figures(values: Iterable[float], decimals: int) -> list[str]:
    return ["-" if np.isnan(value) else f"{value:z.{decimals}f}" for value in values]
