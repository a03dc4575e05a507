"""One recording: a thread per port, one writer, and the operator's commands."""

import json
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from threading import Event, Lock
from typing import Any, Self

from calibration.findings import Notice
from drivers.clock import Clock
from drivers.errors import DeviceError, NoReply, PortError
from drivers.readings import Line
from edmlink import __version__
from edmlink.daemon.checks import check_instrument, check_weather
from edmlink.daemon.devices import Attached, attach_all
from edmlink.daemon.history import read_history
from edmlink.daemon.instrument import SetMeasurer
from edmlink.daemon.sensors import SensorPoller
from edmlink.daemon.status import Status
from edmlink.files.baseline_table import parse_baseline
from edmlink.files.job_file import baseline_source, parse_job
from edmlink.files.source import Source
from edmlink.messages import UserError, count
from edmlink.store import records
from edmlink.store.writer import SessionWriter


class Recorder:
    """Use it in a `with` block. A new session file appears only once the instrument has answered.

    `on_commit` sees each record after it is on disk.
    """

    def __init__(
        self,
        job_path: Path,
        session_path: Path,
        clock: Clock | None = None,
        on_commit: Callable[[records.Record], None] = lambda _: None,
    ) -> None:
        clock = clock or Clock()
        self._job_source = Source.read(job_path)
        self._job = job = parse_job(self._job_source)
        self._table = baseline_source(job_path, job)
        self._baseline = parse_baseline(self._table) if self._table else None
        self._history = history = read_history(session_path)
        self._on_commit = on_commit
        self._failure: BaseException | None = None
        self.stopping = Event()
        self.status = Status(clock)

        run = history.last_run.run + 1 if history.last_run else 1
        self._writer = SessionWriter(session_path, run, clock, self._committed, self._fail)
        self._instrument, self._sensors = attach_all(
            job, str(job_path), self._writer, clock, self.stopping
        )
        self._devices: list[Attached[Any]] = [self._instrument, *self._sensors]
        self._measurer = SetMeasurer(
            self._instrument, job.measure, history.serial_number, clock, self.stopping
        )
        self._pollers = [
            SensorPoller(device, entry, clock, self.stopping)
            for device, entry in zip(self._sensors, job.sensor, strict=True)
        ]
        self._threads = ThreadPoolExecutor(1 + len(self._pollers), "port")
        self._commands = Lock()
        self._last_set = max((start.number for start in history.starts), default=0)
        self._measuring: Future[Any] | None = None

    def __enter__(self) -> Self:
        try:
            self._begin_run()
            self._connect()
            self._writer.start()
            for poller in self._pollers:
                self._start(poller.run)
            for poller in self._pollers:  # so that the first set has weather
                while not (poller.settled.wait(0.1) or self.stopping.is_set()):
                    pass
            self._writer.flush()
            self._warn(check_weather(self._job, self._baseline, self.status.weather()))
            self._writer.flush()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        with self._commands:
            self.stopping.set()
        self._threads.shutdown()
        for device in self._devices:
            device.link.close()
        self._writer.close()
        if self._failure:
            raise self._failure

    def measure(self, from_pillar: str, to_pillar: str) -> tuple[int, Future[dict[str, Any]]]:
        """Start a set. The future gives its summary once all of it is on disk."""
        for name in (from_pillar, to_pillar):
            if not name.strip() or name != name.strip() or not name.isprintable():
                raise UserError(
                    f"{name!r} is no pillar name. Use plain text, with no outer spaces."
                )
            if self._baseline and name not in self._baseline.pillars:
                raise UserError(self._baseline.lacks(name))
        if from_pillar == to_pillar:
            raise UserError(f'A line needs two pillars, but both are "{from_pillar}".')
        options = self._job.measure
        line = Line(from_pillar, to_pillar, options.instrument_height_m, options.target_height_m)
        with self._commands:
            if self.stopping.is_set():
                raise UserError("The recording is stopping. Start it again to go on.")
            if self._measuring and not self._measuring.done():
                raise UserError(
                    f"Set {self._last_set} is still being measured. Leave the prism where it is, "
                    "and try again when the set is done."
                )
            self._last_set = number = self._last_set + 1
            self._command("measure", {"from": from_pillar, "to": to_pillar})
            self._writer.add(
                records.SetStart, number=number, planned=options.readings, **asdict(line)
            )
            self._writer.flush()
            self._measuring = self._start(self._measure_set, number, line)
            return number, self._measuring

    def stop(self) -> None:
        """Ask the recording to end. A set under way is cut short, and its readings are kept."""
        with self._commands:
            self._command("stop", {})
            self.stopping.set()

    def _begin_run(self) -> None:
        history, table = self._history, self._table
        for device in self._devices:
            self.status.watch(device.name, device.link.port.name)
        for record in (*history.starts, *history.readings, *history.ends):
            self.status.apply(record)
        run = self._writer.add(
            records.Run,
            version=__version__,
            job_name=Path(self._job_source.name).name,
            job=self._job_source.content,
            baseline_name=table and Path(table.name).name,
            baseline=table and table.content,
        )
        if last := history.last_run:
            held = f"{count(len(history.readings), 'reading')} in {count(self._last_set, 'set')}"
            self._writer.event(None, "resumed", f"the session is resumed, with {held}.")
            if (last.job, last.baseline) != (run.job, run.baseline):
                self._writer.event(
                    None, "job-changed", "the job or its baseline table has changed."
                )
        for start in history.interrupted:
            self._writer.add(records.SetEnd, set_number=start.number, failure=records.INTERRUPTED)

    def _connect(self) -> None:
        """A sensor's missing port stops a new session, as a likely typo, but not a resumed one."""
        for sensor in () if self._history.last_run else self._sensors:
            try:
                sensor.link.open()
            except PortError as error:
                raise UserError(f"{self._job_source.name}, {sensor.name}: {error}") from None
        try:
            identity = None
            with suppress(NoReply):  # a first reply is easily lost to what was in the buffers
                identity = self._measurer.connect()
            identity = identity or self._measurer.connect()
        except DeviceError as error:
            cause = self._measurer.describe(error)
            raise UserError(f"{self._job_source.name}, instrument: {cause}") from None
        self._warn(check_instrument(self._job, identity))

    def _measure_set(self, number: int, line: Line) -> dict[str, Any]:
        self._hurry_sensors()
        failure = self._measurer.measure(number, line)
        self._hurry_sensors()
        self._writer.add(records.SetEnd, set_number=number, failure=failure)
        warnings = self._warn(check_weather(self._job, self._baseline, self.status.weather()))
        self._writer.flush()
        return self.status.set_summary(number) | {"warnings": warnings}

    def _hurry_sensors(self) -> None:
        for poller in self._pollers:
            poller.hurry()

    def _warn(self, notices: Iterable[Notice]) -> list[str]:
        notices = list(notices)
        for notice in notices:
            self._writer.event(None, notice.code, notice.message)
        return [notice.message for notice in notices]

    def _command(self, name: str, arguments: dict[str, Any]) -> None:
        self._writer.add(records.Command, name=name, arguments=json.dumps(arguments))

    def _committed(self, record: records.Record) -> None:
        self.status.apply(record)
        self._on_commit(record)

    def _start(self, work: Callable[..., Any], *arguments: Any) -> Future[Any]:
        def check(done: Future[Any]) -> None:
            if error := done.exception():
                self._fail(error)

        future = self._threads.submit(work, *arguments)
        future.add_done_callback(check)
        return future

    def _fail(self, error: BaseException) -> None:
        """A thread that dies must not leave a recording that only seems to run."""
        self._failure = self._failure or error
        self.stopping.set()
