"""Compares a simulated session after twelve hours and after one, at a set every five minutes."""

import asyncio
import sqlite3
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import partial
from itertools import cycle, permutations
from multiprocessing import get_context
from pathlib import Path
from statistics import median

from benchmarks.speed.jobs import simulated_job
from benchmarks.speed.measuring import Row, seconds
from benchmarks.speed.processes import EDMLINK, await_recording, memory_mb, recording, run
from drivers.clock import Clock
from edmlink.daemon.control import ask
from edmlink.daemon.recorder import job_sources
from edmlink.daemon.serve import Recording, run_in_background, wait_for
from edmlink.dashboard.app import Dashboard
from edmlink.live.solution import solve_session

_SPEED = 400
_SET_S = 300
_NOISE = 1.1  # what "flat" and "no slower" allow


def _record(job: Path, session: Path) -> None:
    with run_in_background(
        session, lambda: Recording(job_sources(job), session, clock=Clock(_SPEED))
    ) as end:
        wait_for(end)


def _survey(job: Path, hour: Path, day: Path) -> list[float]:
    """Record the session `day`, and copy its first hour to `hour`.

    Return the daemon's memory in MB after one hour and after twelve.
    """
    daemon = get_context("spawn").Process(target=_record, args=(job, day))
    daemon.start()
    await_recording(day)
    clock, memory, lines = Clock(_SPEED), [], cycle(permutations("1234567", 2))
    for number in range(1, 12 * 3600 // _SET_S + 1):
        start, end = next(lines)
        ask(day, {"command": "measure", "from_pillar": start, "to_pillar": end, "wait": True})
        ask(day, {"command": "status"})
        time.sleep(max(clock.real_s(number * _SET_S - clock.elapsed_s()), 0))
        if number * _SET_S == 3600:
            memory.append(memory_mb(daemon.pid))
            with closing(sqlite3.connect(day)) as source, closing(sqlite3.connect(hour)) as copy:
                source.backup(copy)
    memory.append(memory_mb(daemon.pid))
    ask(day, {"command": "stop"})
    daemon.join()
    return memory


def _attach_s(session: Path) -> float:
    """Return the seconds until the dashboard has first drawn the recording's state."""

    async def first_picture() -> float:
        start, drawn = time.perf_counter(), asyncio.get_running_loop().create_future()

        app = Dashboard(session)
        draw = app._draw

        def draw_once() -> None:
            draw()
            if not drawn.done():
                drawn.set_result(time.perf_counter() - start)

        app._draw = draw_once
        async with app.run_test(size=(80, 24)):
            return await drawn

    return asyncio.run(first_picture())


def rows(folder: Path) -> Iterator[Row]:
    """Yield the memory and the response times after twelve hours, beside those after one."""
    sessions = day, hour = folder / "day.db", folder / "hour.db"
    hour_mb, day_mb = _survey(simulated_job(folder, _SPEED), hour, day)
    yield Row("Memory after 12 hours", day_mb, hour_mb, "MB", at_most=_NOISE)
    with ExitStack() as stack:
        for session in sessions:
            stack.enter_context(recording(simulated_job(folder), session))
        status = seconds(*(partial(run, EDMLINK, "ctl", s, "status") for s in sessions), rounds=61)
        attach = zip(*([_attach_s(s) for s in sessions] for _ in range(121)), strict=True)
        solved = seconds(*(partial(solve_session, s) for s in sessions), rounds=11)
        yield Row("`ctl status` then", *(1e3 * one for one in status), "ms", at_most=_NOISE)
        yield Row("Attaching then", *(1e3 * median(own) for own in attach), "ms", at_most=_NOISE)
        yield Row("The live solution then", *(1e3 * one for one in solved), "ms", at_most=3)
