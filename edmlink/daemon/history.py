"""What an existing session holds that a resumed recording must know."""

from dataclasses import dataclass
from pathlib import Path

from edmlink.files.source import is_database
from edmlink.messages import UserError
from edmlink.store import records
from edmlink.store.reader import open_session


@dataclass(frozen=True)
class History:
    last_run: records.Run | None = None
    serial_number: str | None = None
    starts: tuple[records.SetStart, ...] = ()
    readings: tuple[records.Reading, ...] = ()
    ends: tuple[records.SetEnd, ...] = ()

    @property
    def interrupted(self) -> list[records.SetStart]:
        ended = {end.set_number for end in self.ends}
        return [start for start in self.starts if start.number not in ended]


def read_history(path: Path) -> History:
    """Empty for a new session. Any other existing file is refused, and stays as it is."""
    if not path.exists() or (path.is_file() and not path.stat().st_size):
        return History()
    if not is_database(path):
        raise UserError(
            f"{path}: this exists, and is not a session. Name a new file to record into."
        )
    with open_session(path) as session:
        return History(
            last_run=next(reversed(session.all(records.Run)), None),
            serial_number=session.instrument().serial_number,
            starts=tuple(session.all(records.SetStart)),
            readings=tuple(session.all(records.Reading)),
            ends=tuple(session.all(records.SetEnd)),
        )
