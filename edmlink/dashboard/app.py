"""The dashboard's screen, keys and polling."""

import asyncio
import itertools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import ClassVar

from rich.console import Group
from rich.text import Text
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.content import Content
from textual.filter import LineFilter
from textual.widgets import Static

from edmlink.daemon.control import Message, NotRunning, ask
from edmlink.daemon.status import finished_status
from edmlink.dashboard import panels
from edmlink.dashboard.dialogs import Form, Page
from edmlink.dashboard.forms import distance_title, questions
from edmlink.dashboard.plain_symbols import PlainSymbols
from edmlink.live.advice import Advice, Status, advise
from edmlink.live.plan import awaits_distance, followed_sets, lines_to_do
from edmlink.live.solution import Solution, solve_session
from edmlink.live.status_text import describe_following
from edmlink.messages import UserError, printable
from edmlink.reports.symbols import lacks_symbols
from edmlink.reports.terminal import calibration_view, plain

_POLL_S = 0.35
_IDLE_POLLS = 3  # between sets, only every third look asks the recording
_KEYS = " space next  f follow  r repeat  l relabel  w weather  v details  ? keys  q quit"
_HELP = """\
space   Measure the next line of the plan, confirm a new pointing, or type a distance
arrows  Choose a line in the plan: from down the side, to along the top
m       Measure the chosen line, or any that you name
f       Follow the prism: measure whenever it rests on a pillar. Again: stop following
r       Repeat a set: discard it, and measure its line again
d, u    Discard a set, which also cuts a running one short; bring it back
l       Relabel a set
h       Heights, for a set or for those to come
w       Type the weather in
n       Add a note
v       Details: all advice, the whole result, every set and the events
s       Stop the recording
q       Leave"""
_FORMS = {"m": "measure", "r": "repeat", "d": "discard", "u": "restore", "l": "relabel"}
_FORMS |= {"h": "heights", "w": "met", "n": "note", "s": "stop", "f": "follow"}


def current_status(session: Path, finished: Status | None = None) -> Status:
    """Return the running recording's status, or else `finished`, or else the session file's."""
    try:
        return ask(session, {"command": "status"})
    except NotRunning:
        return finished or finished_status(session)


def _with_state(status: Status, advice: list[Advice]) -> list[Advice]:
    """Return the advice with what the recording itself says about its present state."""
    codes = {one.code for one in advice}
    first = [Advice(**one) for one in status["warnings"] if one["code"] not in codes]
    if status["following"]:
        first.insert(0, Advice("following", describe_following(status), urgent=False))
    sleep = Advice("may-sleep", "The computer may go to sleep. Switch that off.", urgent=False)
    return [*first, *advice, *[sleep] * status["may_sleep"]]


class Dashboard(App[None]):
    """The full-screen view of a session, with a key for each command."""

    CSS_PATH = "dashboard.tcss"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [
        ("space", "next"),
        *((key, f"ask('{kind}')") for key, kind in _FORMS.items()),
        *(("up", "move(-1, 0)"), ("down", "move(1, 0)")),
        *(("left", "move(0, -1)"), ("right", "move(0, 1)")),
        ("v", "details"),
        ("question_mark", "keys"),
        Binding("q,ctrl+c", "quit"),
    ]

    def __init__(
        self, session: Path, stops: bool = False, leave_when: Callable[[], bool] = lambda: False
    ) -> None:
        """Read the session's status. With `stops`, quitting asks to end the recording too."""
        self.status = current_status(session)
        self._symbol_filters = [PlainSymbols()] * lacks_symbols()
        super().__init__()
        self.theme = "ansi-light"
        self._session, self._stops, self._leave_when = session, stops, leave_when
        self.solution = Solution()
        self.advice: list[Advice] = []
        self._chosen: tuple[str, str] | None = None
        self._objection = ""
        self._shown: dict[str, tuple[str, Text]] = {}
        self._outdated = asyncio.Event()

    def get_line_filters(self) -> Sequence[LineFilter]:
        """Add the stand-ins for symbols, where the console's font needs them."""
        return [*super().get_line_filters(), *self._symbol_filters]

    def compose(self) -> ComposeResult:
        """Lay out the panels."""
        yield Static(id="headline")
        with Horizontal(id="upper"):
            yield Static(id="plan", classes="panel")
            with Vertical(id="right"):
                yield Static(id="set", classes="panel")
                yield Static(id="ports", classes="panel")
        with Horizontal(id="lower"):
            yield Static(id="terms", classes="panel")
            yield Static(id="residuals", classes="panel")
        yield Static(id="advice", classes="panel")
        yield Static(_KEYS, id="keys")

    def on_mount(self) -> None:
        """Find the panels."""
        self._panels = {str(widget.id): widget for widget in self.query(Static)}

    def on_ready(self) -> None:
        """Start polling the recording and updating the solution, once the panels have sizes."""
        self.run_worker(self._poll())
        self.run_worker(self._solve())

    async def _poll(self) -> None:
        self._draw()
        self._outdated.set()  # only now, or a long session's solution would hold up the picture
        looks = itertools.count(1)
        while not self._leave_when():
            await asyncio.sleep(_POLL_S)
            if (
                self.status["state"] != "idle"
                or self.status["following"]
                or next(looks) % _IDLE_POLLS == 0
            ):
                await self._fetch()
        self.exit()

    async def _fetch(self) -> None:
        """Get the status and redraw, and mark the solution as outdated if the session changed."""
        old = self.status
        try:
            finished = old if old["state"] == "finished" else None
            self.status = await asyncio.to_thread(current_status, self._session, finished)
        except UserError as error:
            self._objection = str(error)
        if any(one["state"] == "done" for one in followed_sets(old, self.status)):
            self.bell()
        if len({(one["revision"], one["state"] == "finished") for one in (old, self.status)}) > 1:
            self._outdated.set()
        self._draw()

    async def _solve(self) -> None:
        while await self._outdated.wait():
            self._outdated.clear()
            self.solution = await asyncio.to_thread(solve_session, self._session)
            self._draw()

    def _draw(self) -> None:
        status, solution = self.status, self.solution
        self.advice = _with_state(status, advise(status, solution))
        advice = [Advice("refused", self._objection)] * bool(self._objection) + self.advice
        size = {name: widget.content_size for name, widget in self._panels.items()}
        for name, title, content in (
            ("headline", "", panels.headline(self._session.name, status)),
            (
                "plan",
                panels.plan_title(status),
                panels.plan(status, advice, self._cursor, *size["plan"]),
            ),
            ("set", panels.set_title(status), panels.current_set(status, size["set"].width)),
            ("ports", panels.ports_title(status), panels.ports(status)),
            ("terms", panels.terms_title(solution), panels.terms(solution)),
            ("residuals", "Residuals, mm", panels.residuals(solution, *size["residuals"])),
            ("advice", panels.advice_title(advice), panels.advice_lines(advice)),
        ):
            if self._shown.get(name) != (title, content):
                self._shown[name] = title, content
                self._panels[name].border_title = Content(printable(title))
                self._panels[name].update(content, layout=False)

    @property
    def _cursor(self) -> tuple[str, str] | None:
        """The line that is highlighted in the plan: the user's choice, or else the next to do."""
        return self._chosen or next(iter(lines_to_do(self.status)), None)

    async def _send(self, request: Message) -> str | None:
        """Send a command, and return the recording's error message, or None if it is accepted."""
        try:
            await asyncio.to_thread(ask, self._session, request)
        except UserError as error:
            return str(error)
        self._chosen, self._objection = None, ""
        await self._fetch()
        return None

    async def action_next(self) -> None:
        """Take the next step: confirm the aim, ask for a distance, or measure the next line."""
        todo = lines_to_do(self.status)
        if self.status["state"] == "aiming":
            self._objection = await self._send({"command": "aimed"}) or ""
        elif awaits_distance(self.status):
            self.action_ask("distance")
        elif todo:
            request = {"command": "measure", "from_pillar": todo[0][0], "to_pillar": todo[0][1]}
            self._objection = await self._send(request) or ""
            self._offer_typing()
        else:
            self.action_ask("measure")
        if self._objection:
            self.set_timer(5, lambda: setattr(self, "_objection", ""))
        self._draw()

    def action_ask(self, kind: str) -> None:
        """Open the form for one kind of command."""
        chosen = self._cursor if kind in ("measure", "follow") else self._chosen
        title, fields, command = questions(kind, self.status, self.advice, chosen)
        again = (lambda: distance_title(self.status)) if kind == "distance" else str
        form = Form(title, fields, lambda answers: self._send(command(answers)), again)
        self.push_screen(form, self._offer_typing if kind in ("measure", "repeat") else None)

    def _offer_typing(self, _: None = None) -> None:
        """Open the form for a distance if the current set is waiting for one."""
        if awaits_distance(self.status):
            self.action_ask("distance")

    def action_move(self, down: int, right: int) -> None:
        """Move the cursor in the plan."""
        if names := self.status["pillars"]:
            start, end = map(names.index, self._cursor or names[:2])
            self._chosen = names[(start + down) % len(names)], names[(end + right) % len(names)]
            self._draw()

    def action_details(self) -> None:
        """Show all advice, the whole result, every set and the events."""
        result = self.solution.result
        shown = calibration_view(result) if result else plain(self.solution.refusal)
        self.push_screen(
            Page(Group(panels.advice_lines(self.advice), "", shown, "", panels.log(self.status)))
        )

    def action_keys(self) -> None:
        """Show the list of keys."""
        self.push_screen(Page(plain(_HELP)))

    async def action_quit(self) -> None:
        """Quit, asking first if that would stop the recording."""
        if self._stops and self.status["state"] != "finished":
            self.action_ask("stop")
        else:
            self.exit()
