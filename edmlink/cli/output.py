"""The ways in which commands print."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edmlink.messages import printable

if TYPE_CHECKING:
    from rich.console import Console

Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]


def say(text: str) -> None:
    print(printable(text), flush=True)


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def console() -> "Console":
    from rich.console import Console

    return Console(markup=False, emoji=False, highlight=False)
