"""The commands of the field: record and ctl."""

from pathlib import Path
from typing import Annotated

import typer

from edmlink.cli.output import Json, print_json, say
from edmlink.messages import UserError
from edmlink.reports.recording import describe_set, describe_status

Session = Annotated[Path, typer.Argument(metavar="SESSION.db", help="The session file.")]
Headless = Annotated[
    bool, typer.Option("--headless", help="Print plain lines and read no keys, as is the default.")
]


def record(
    job: Annotated[Path, typer.Argument(metavar="JOB.toml", help="The devices and the baseline.")],
    session: Session,
    headless: Headless = False,
) -> None:
    """Log distances and weather from the ports. An existing session is resumed."""
    from edmlink.daemon.serve import serve

    serve(job, session, say)


ctl = typer.Typer(no_args_is_help=True)


@ctl.callback()
def _session(context: typer.Context, session: Session) -> None:
    """Tell a running recording to measure, report or stop."""
    context.obj = session


@ctl.command()
def measure(
    context: typer.Context,
    from_pillar: Annotated[str, typer.Argument(metavar="FROM", help="The instrument's pillar.")],
    to_pillar: Annotated[str, typer.Argument(metavar="TO", help="The prism's pillar.")],
    wait: Annotated[
        bool, typer.Option("--wait", help="Return when all its readings are on disk.")
    ] = False,
) -> None:
    """Measure one set."""
    from edmlink.daemon.control import ask

    request = {"command": "measure", "from": from_pillar, "to": to_pillar, "wait": wait}
    summary = ask(context.obj, request)
    if summary["state"] == "failed":
        raise UserError(describe_set(summary))
    say(describe_set(summary))
    for warning in summary.get("warnings", ()):
        say(f"Warning: {warning}")


@ctl.command()
def status(context: typer.Context, as_json: Json = False) -> None:
    """Show the devices, the weather and the sets so far."""
    from edmlink.daemon.control import ask

    reply = ask(context.obj, {"command": "status"})
    if as_json:
        print_json(reply)
    else:
        say("\n".join(describe_status(reply)))


@ctl.command()
def stop(context: typer.Context) -> None:
    """End the recording. It returns when the session file is closed."""
    from edmlink.daemon.control import ask

    ask(context.obj, {"command": "stop"})
    say(f"Stopped. Next: edmlink calibrate {context.obj}")


COMMANDS = (record,)
