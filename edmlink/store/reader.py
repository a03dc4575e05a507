"""Reading a session, also while it is being recorded."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import quote

import msgspec
from sqlite_utils import Database

from drivers.readings import Identity
from edmlink.files.source import is_database
from edmlink.messages import UserError
from edmlink.store.records import INSTRUMENT, Device, R, Run
from edmlink.store.schema import APPLICATION_ID, FORMAT


class Session:
    """One consistent, read-only view of a session file."""

    def __init__(self, path: Path, db: Database) -> None:
        self.path = path
        self._db = db
        self.blank = not db.table_names()
        """True for a file that was created and never written."""

    def all(self, kind: type[R], run: int | None = None) -> list[R]:
        """In the order of writing; of one run, or of all."""
        where = None if run is None else f"run = {run:d}"
        rows = () if self.blank else self._db.table(kind.table).rows_where(where, order_by="rowid")
        return [msgspec.convert(row, kind) for row in rows]

    def runs(self) -> list[Run]:
        """At least one."""
        if runs := self.all(Run):
            return runs
        raise UserError(f"{self.path}: nothing was ever recorded in this file.")

    def instrument(self) -> Identity:
        """The first instrument that answered. The logger measures with no other."""
        for one in self.all(Device):
            if one.device == INSTRUMENT:
                return Identity(one.model, one.serial_number, one.firmware)
        return Identity()


@contextmanager
def open_session(path: Path) -> Iterator[Session]:
    if not is_database(path):
        what = "this is not a session" if path.exists() else "there is no such session"
        raise UserError(f"{path}: {what}. Check its name and folder.")
    try:
        # Not as_uri(), which puts a network share's host where SQLite allows none.
        address = "file:///" + quote(
            os.fsencode(path.resolve().as_posix()).removeprefix(b"/"), ":/"
        )
        with closing(sqlite3.connect(f"{address}?mode=ro", uri=True)) as connection:
            db = Database(connection, execute_plugins=False)
            db.begin()
            session = Session(path, db)
            if not session.blank:
                _check_format(path, db)
            yield session
    except (sqlite3.Error, msgspec.DecodeError) as error:
        raise UserError(
            f"{path}: this is not a readable session ({error}). If it is a copy, copy it again, "
            f"together with {path.name}-wal if there is one."
        ) from None


def _check_format(path: Path, db: Database) -> None:
    if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise UserError(f"{path}: this database is not an edmlink session. Name another file.")
    if (found := db.execute("PRAGMA user_version").fetchone()[0]) > FORMAT:
        raise UserError(
            f"{path}: a newer edmlink wrote this session, in format {found}; this one reads up to "
            f"format {FORMAT}. Upgrade edmlink."
        )
