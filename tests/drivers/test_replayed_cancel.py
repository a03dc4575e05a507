"""A wait that was cancelled is cancelled at the same place in a replay."""

import math
from contextlib import closing

import pytest

from drivers.clock import Stamp
from drivers.errors import Cancelled
from drivers.link import Link, Tap
from drivers.ports import Port
from drivers.replay.protocol_replay import url_of
from drivers.replay.tape import Entry, Tape
from drivers.simulators.device_urls import plugged
from tests.support import Script


class Keeping(Tap):
    def __init__(self):
        self.entries = []

    def record(self, stamp, flow, data):
        self.entries.append(Entry(stamp, "sensor", flow, data))


def replaying(entries):
    track = Tape(entries[0].stamp, entries, math.inf).track("sensor")
    return closing(Link(Port(url_of(track)), track))


def steps_before_the_cancel(link):
    """Open the port, ask and listen, as a driver does when it connects."""
    steps = link.open, lambda: link.write(b"VERS\r"), lambda: list(link.lines(1))
    for done, step in enumerate(steps):
        try:
            step()
        except Cancelled:
            return done
    return None


def test_a_cancel_while_the_port_opens_is_replayed_at_the_same_step():
    tap = Keeping()
    with plugged({"sim://test": Script((b"VERS\r", b""))}):
        link = Link(Port("sim://test"), tap=tap)
        link.cancel.set()
        recorded = steps_before_the_cancel(link)
    with replaying(tap.entries) as again:
        assert steps_before_the_cancel(again) == recorded == 2


def opened_and_cancelled(after_s):
    return [
        Entry(Stamp(5.0, 5.0), "sensor", "open", b"COM5"),
        Entry(Stamp(5 + after_s, 5 + after_s), "sensor", "cancel", b""),
    ]


@pytest.mark.parametrize("after_s", [0.0, 0.1])
def test_an_older_session_that_was_cancelled_while_the_port_settled(after_s):
    with replaying(opened_and_cancelled(after_s)) as link:
        assert steps_before_the_cancel(link) == 0


def test_a_later_cancel_belongs_to_the_next_wait():
    with replaying(opened_and_cancelled(0.2)) as link:
        link.open()
        with pytest.raises(Cancelled):
            list(link.lines(1))
