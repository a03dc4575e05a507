"""Times whole commands against importing the libraries that their work needs."""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.speed.jobs import EXAMPLES, simulated_job
from benchmarks.speed.measuring import Row, seconds
from benchmarks.speed.processes import EDMLINK, recording, run

_NUMERICS = "import numpy, scipy.special"
_TYPESETTING = f"{_NUMERICS}, matplotlib.figure, matplotlib.backends.backend_svg, typst"


def rows(folder: Path) -> Iterator[Row]:
    """Yield the rows of the short commands, and that of a certificate."""
    yield from _short_commands(folder)
    yield _certificate(folder / "demo")


def _certificate(demo: Path) -> Row:
    """Return the time from the demo's session to a PDF with its attachments, as a new process."""
    run(EDMLINK, "demo", "--headless", "--out", demo)
    report = ("--report", demo / "certificate.pdf", "--overwrite")
    beside, own = seconds(
        partial(run, sys.executable, "-c", _TYPESETTING),
        partial(run, EDMLINK, "calibrate", demo / "session.db", *report),
        rounds=81,
    )
    name = "A PDF certificate from a session, whole process"
    return Row(name, own, beside, "s", at_most=1.5)


def _short_commands(folder: Path) -> Iterator[Row]:
    """Yield the time of `calibrate`, `--help` and `ctl status`, each as a new process."""
    session = folder / "session.db"
    commands = {
        "`calibrate` on the Ankara table": (("calibrate", EXAMPLES / "ankara.csv"), 1.5),
        "`--help`": (("--help",), 0.5),
        "`ctl status`": (("ctl", session, "status"), 0.5),
    }
    with recording(simulated_job(folder), session):
        beside, *times = seconds(
            partial(run, sys.executable, "-c", _NUMERICS),
            *(partial(run, EDMLINK, *arguments) for arguments, _ in commands.values()),
            rounds=121,
        )
    for (name, (_, goal)), own in zip(commands.items(), times, strict=True):
        yield Row(name, own * 1e3, beside * 1e3, "ms", at_most=goal)
