"""The commands that read a session or a table: calibrate, reduce and export."""

import math
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from edmlink.cli.output import Json, console, print_json


class Atmosphere(StrEnum):
    RAW = "raw"
    APPLIED = "applied"


class Weights(StrEnum):
    EQUAL = "equal"


class Outliers(StrEnum):
    NONE = "none"
    BAARDA = "baarda"
    POPE = "pope"


def _positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("it must be a positive number.")
    return value


def _level(value: float) -> float:
    if not 0 < value <= 0.5:
        raise typer.BadParameter("give it as a fraction up to 0.5, such as 0.05 for 5 %.")
    return value


def _terms(text: str) -> str:
    from calibration.correction import Terms

    if text.strip().lower() == "auto":
        return "auto"
    try:
        return ",".join(Terms.parse(text).names) or "none"
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


Input = Annotated[Path, typer.Argument(metavar="INPUT", help="A session, or a CSV table.")]
JobFile = Annotated[
    Path | None, typer.Option("--job", help="A job file. Its keys go before a session's own.")
]
BaselineFile = Annotated[
    Path | None, typer.Option("--baseline", help="The pillars, instead of the job's table.")
]
AtmosphereOption = Annotated[
    Atmosphere | None,
    typer.Option(help="Whether the instrument had corrected the slope distances for the air."),
]
UnitLength = Annotated[
    float | None, typer.Option(help="The instrument's unit length in m.", callback=_positive)
]


def calibrate(
    source: Input,
    job: JobFile = None,
    baseline: BaselineFile = None,
    atmosphere: AtmosphereOption = None,
    unit_length: UnitLength = None,
    terms: Annotated[
        str,
        typer.Option(help="auto, none, or a list such as zero,scale,cyclic1.", callback=_terms),
    ] = "auto",
    weights: Annotated[Weights, typer.Option(help="How sets are weighted.")] = Weights.EQUAL,
    outliers: Annotated[Outliers, typer.Option(help="The test for blunders.")] = Outliers.POPE,
    sigma_mm: Annotated[
        float | None,
        typer.Option(
            help="Standard deviation of a set's mean, for Baarda's test.", callback=_positive
        ),
    ] = None,
    alpha: Annotated[float, typer.Option(help="The level of all tests.", callback=_level)] = 0.05,
    as_json: Json = False,
) -> None:
    """Find the zero offset, scale and cyclic error."""
    from edmlink.pipeline.calibrate import Options, calibrate_survey
    from edmlink.pipeline.inputs import load_survey

    options = Options(
        _word(atmosphere), unit_length, terms, _word(weights), _word(outliers), sigma_mm, alpha
    )
    result = calibrate_survey(load_survey(source, job, baseline), options)
    if as_json:
        from edmlink.reports.documents import calibration_document

        print_json(calibration_document(result))
    else:
        from edmlink.reports.terminal import calibration_view

        console().print(calibration_view(result))


def reduce(
    source: Input,
    job: JobFile = None,
    baseline: BaselineFile = None,
    atmosphere: AtmosphereOption = None,
    as_json: Json = False,
) -> None:
    """Show every correction of every reading."""
    from edmlink.pipeline.inputs import load_survey
    from edmlink.pipeline.reduce import reduce_survey

    reduced = reduce_survey(load_survey(source, job, baseline), _word(atmosphere))
    if as_json:
        from edmlink.reports.documents import reduction_document

        print_json(reduction_document(reduced))
    else:
        from edmlink.reports.terminal import reduction_lines, reduction_notes

        screen = console()
        for lines in reduction_lines(reduced):
            screen.print(lines, soft_wrap=True)
        screen.print(reduction_notes(reduced))


def export(source: Input, job: JobFile = None, baseline: BaselineFile = None) -> None:
    """Print the readings as a CSV table, in UTF-8."""
    from edmlink.files.readings_table import format_readings
    from edmlink.messages import printable
    from edmlink.pipeline.inputs import load_survey

    survey = load_survey(source, job, baseline)
    sys.stdout.buffer.write(format_readings(survey.readings).encode())
    for notice in survey.notices:
        print(printable(notice.message), file=sys.stderr)


def _word(choice: StrEnum | None) -> Any:
    """The plain word behind an option's choice."""
    return choice and choice.value


COMMANDS = (calibrate, reduce, export)
