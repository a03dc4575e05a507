"""A recording in the foreground, answering `ctl` until it is told to stop."""

import signal
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import datetime
from pathlib import Path
from threading import Event

from edmlink.daemon.control import Message, Server, claimed
from edmlink.daemon.recorder import Recorder
from edmlink.messages import UserError
from edmlink.reports.recording import describe_set
from edmlink.store import records

_STOP_SIGNALS = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")]


def serve(job_path: Path, session: Path, say: Callable[[str], None]) -> None:
    """Returns when `ctl stop`, Ctrl-C or a signal has ended the recording."""
    closed = Event()
    last_said = ""

    def log(record: records.Record) -> None:
        nonlocal last_said
        text = _describe(record, recorder)
        if text and text != last_said:
            last_said = text
            with suppress(OSError):  # a closed terminal must not cost a reading
                say(f"{datetime.fromtimestamp(record.utc_s):%H:%M:%S} {text}")

    def answer(request: Message) -> Message:
        match request:
            case {"command": "status"}:
                return recorder.status.snapshot()
            case {"command": "measure", "from": str(start), "to": str(end), "wait": bool(wait)}:
                number, finished = recorder.measure(start, end)
                return finished.result() if wait else recorder.status.set_summary(number)
            case {"command": "stop"}:
                recorder.stop()
                closed.wait()
                return {}
        raise UserError("The recording does not know this command. Use one version of edmlink.")

    _on_stop_signals(signal.default_int_handler)
    with suppress(KeyboardInterrupt), claimed(session), ExitStack() as afterwards:
        recorder = Recorder(job_path, session, on_commit=log)
        with recorder:
            afterwards.callback(Server(session, answer).close)
            afterwards.callback(closed.set)
            say(f"Recording into {session}. In another terminal:")
            say(f"  edmlink ctl {session} measure FROM TO --wait | status | stop")
            try:
                while not recorder.stopping.wait(0.5):  # Windows sees Ctrl-C only between waits
                    pass
            finally:
                _on_stop_signals(signal.SIG_IGN)  # a second Ctrl-C must not cut the closing short
    with suppress(OSError):
        say("The recording has ended.")


def _on_stop_signals(handler: Callable[..., object] | signal.Handlers) -> None:
    for number in _STOP_SIGNALS:
        if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, handler)


def _describe(record: records.Record, recorder: Recorder) -> str | None:
    match record:
        case records.Device() if record.model:
            serial = f", serial number {record.serial_number}" if record.serial_number else ""
            return f"{record.device}: {record.model}{serial}"
        case records.SetEnd():
            return describe_set(recorder.status.set_summary(record.set_number))
        case records.Event():
            return f"{record.device or 'note'}: {record.message}"
    return None
