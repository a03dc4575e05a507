"""The one thread that writes a session. Ports never wait for the disk."""

import sqlite3
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from queue import SimpleQueue
from threading import Thread
from typing import Any

from msgspec.structs import asdict
from sqlite_utils import Database

from drivers.clock import Clock, Stamp
from edmlink.messages import UserError
from edmlink.store.records import Event, R, Record, Run, SetEnd
from edmlink.store.schema import migrations


class SessionWriter:
    """Takes records from any thread, and holds them until `start` has opened the file."""

    def __init__(
        self,
        path: Path,
        run: int,
        clock: Clock,
        on_commit: Callable[[Record], None],
        on_failure: Callable[[Exception], None],
    ) -> None:
        self._path, self._run, self._clock = path, run, clock
        self._on_commit, self._on_failure = on_commit, on_failure
        self._queue: SimpleQueue[Record | Future[None] | None] = SimpleQueue()
        self._thread: Thread | None = None
        self._failure: Exception | None = None

    def add(self, kind: type[R], stamp: Stamp | None = None, **values: Any) -> R:
        record = kind(self._run, *(stamp or self._clock.stamp()), **values)
        self._queue.put(record)
        return record

    def event(self, device: str | None, code: str, message: str) -> None:
        self.add(Event, device=device, code=code, message=message)

    def flush(self) -> None:
        """Return once everything added so far is on disk."""
        done: Future[None] = Future()
        self._queue.put(done)
        done.result()

    def start(self) -> None:
        try:
            connection = sqlite3.connect(self._path, timeout=30, check_same_thread=False)
            db = Database(connection, execute_plugins=False)
            db.execute("PRAGMA journal_mode = WAL")
            db.execute("PRAGMA synchronous = FULL")  # NORMAL can lose commits when power fails
            db.execute("PRAGMA foreign_keys = ON")
            with db.atomic():
                migrations.apply(db)
        except sqlite3.Error as error:
            raise self._cannot_write(error) from None
        self._thread = Thread(target=self._write, args=(db,), name="session writer")
        self._thread.start()

    def close(self) -> None:
        if self._thread:
            self._queue.put(None)
            self._thread.join()

    def _write(self, db: Database) -> None:
        closing = False
        while not closing:
            batch = [self._queue.get()]
            batch += [self._queue.get() for _ in range(self._queue.qsize())]
            if self._failure is None:
                try:
                    self._commit(db, [item for item in batch if isinstance(item, Record)])
                except Exception as error:  # noqa: BLE001 (whoever waits for the disk must hear)
                    disk = isinstance(error, sqlite3.Error)
                    self._failure = self._cannot_write(error) if disk else error
                    self._on_failure(self._failure)
            for waiter in (item for item in batch if isinstance(item, Future)):
                waiter.set_exception(self._failure) if self._failure else waiter.set_result(None)
            closing = None in batch
        with suppress(sqlite3.Error):  # with a reader attached it stays in WAL mode, and is whole
            db.execute("PRAGMA busy_timeout = 500")
            db.execute("PRAGMA journal_mode = DELETE")  # one file, which opens on read-only media
        db.close()

    def _commit(self, db: Database, records: list[Record]) -> None:
        with db.atomic():
            for table, rows in groupby(records, lambda record: record.table):
                db.table(table).insert_all(asdict(row) for row in rows)
        if any(isinstance(record, Run | SetEnd) for record in records):
            db.execute("PRAGMA wal_checkpoint(PASSIVE)")  # users copy the .db without its -wal
        for record in records:
            self._on_commit(record)

    def _cannot_write(self, error: Exception) -> UserError:
        return UserError(
            f"{self._path}: cannot be written ({error}). Record into an existing folder on a "
            "local disk with free space."
        )
