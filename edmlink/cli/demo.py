"""The demo command."""

from pathlib import Path
from typing import Annotated

import typer

from edmlink.cli.output import console, say
from edmlink.cli.recording import Headless
from edmlink.reports.recording import describe_set


def demo(
    headless: Headless = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For the job and session. Default: a new edmlink-demo."),
    ] = None,
    seed: Annotated[int, typer.Option(help="Another seed gives other weather and noise.")] = 1,
) -> None:
    """Run a whole calibration on simulated ports, and compare it with the planted truth."""
    from edmlink.demo import SPEED, demo_instrument, new_folder, planted_terms, run_campaign
    from edmlink.pipeline.calibrate import Options, calibrate_survey
    from edmlink.pipeline.inputs import load_survey
    from edmlink.reports.terminal import calibration_view, truth_view

    folder, instrument = new_folder(out), demo_instrument(seed)
    say(f"Measuring a simulated baseline, {SPEED} times as fast as life.")
    session = run_campaign(folder, instrument, on_set=lambda one: say(describe_set(one)))
    result = calibrate_survey(load_survey(session), Options())
    screen = console()
    screen.print("", calibration_view(result), "", sep="\n")
    screen.print(truth_view(result.calibration, planted_terms(instrument)))
    say(f"\nThe job, baseline and session are in {folder}. Try: edmlink reduce {session}")
