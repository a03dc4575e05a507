"""A set as it stands now: what was measured, and what the operator said about it later."""

from dataclasses import dataclass, field

from msgspec.structs import replace

from edmlink.messages import UserError
from edmlink.store import records
from edmlink.store.reader import Session

_AMENDABLE = ("from_pillar", "to_pillar", "instrument_height_m", "target_height_m")


@dataclass
class SetLog:
    start: records.SetStart
    settings: dict[str, records.SetSettings] = field(default_factory=dict)
    readings: list[records.Reading] = field(default_factory=list)
    end: records.SetEnd | None = None
    discarded: str = ""

    @property
    def unusable(self) -> str:
        """Why its readings must stay out of a result; empty if they may go in."""
        if self.discarded:
            return f"the set was discarded: {self.discarded}"
        failure = self.end.failure if self.end else records.INTERRUPTED
        return f"the set did not finish: {failure}" if failure else ""


def apply_to_sets(sets: dict[int, SetLog], record: records.Record) -> None:
    match record:
        case records.SetStart():
            sets[record.number] = SetLog(record)
        case records.SetSettings():
            sets[record.set_number].settings[record.moment] = record
        case records.Reading():
            sets[record.set_number].readings.append(record)
        case records.SetEnd():
            sets[record.set_number].end = record
        case records.SetChange():
            log = sets[record.set_number]
            changes = {key: getattr(record, key) for key in _AMENDABLE}
            log.start = replace(log.start, **{k: v for k, v in changes.items() if v is not None})
            log.discarded = log.discarded if record.discarded is None else record.discarded


def read_sets(session: Session) -> dict[int, SetLog]:
    sets: dict[int, SetLog] = {}
    kinds = records.SetStart, records.SetSettings, records.Reading, records.SetEnd
    try:
        for kind in (*kinds, records.SetChange):
            for record in session.all(kind):
                apply_to_sets(sets, record)
        whole = all("before" in log.settings for log in sets.values() if log.readings)
    except KeyError:
        whole = False
    if not whole:
        raise UserError(f"{session.path}: rows of a set are missing. Use a backup of the session.")
    return sets
