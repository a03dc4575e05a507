"""Starting a recording that outlives its terminal."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from drivers.system import DETACHED
from edmlink.daemon.control import NotRunning, ask, claimed, log_file
from edmlink.messages import UserError


def detach(job: Path, session: Path) -> None:
    """Returns when the recording answers, or raises with what it said when it could not start."""
    with claimed(session):
        log = log_file(session)
    with log.open("wb") as errors:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "edmlink", "record", "--headless", "--", job, session],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=errors,
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            **DETACHED,
        )
    while True:
        with suppress(subprocess.TimeoutExpired):
            process.wait(0.1)
            said = log.read_text(encoding="utf-8", errors="replace").strip()
            raise UserError(said or f"{session}: the recording ended as soon as it began.")
        with suppress(NotRunning):
            ask(session, {"command": "status"})
            return
