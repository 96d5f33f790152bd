"""Showing things in a terminal. Results go to standard output; progress and warnings to standard error."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_NUMBER = re.compile(r"[\d.,%x ()-]*( to [\d.,)]+)?")
_WIDTH_WHEN_PIPED = 160


def _console(*, stderr: bool = False) -> Console:
    console = Console(stderr=stderr, soft_wrap=True)
    return console if console.is_terminal else Console(stderr=stderr, soft_wrap=True, width=_WIDTH_WHEN_PIPED)


def _text(text: object, style: str = "") -> Text:
    """Keep a user's or a hub's words from acting as markup or terminal codes."""
    return Text(_CONTROL.sub(" ", str(text)), style)


def say(text: str = "", style: str = "") -> None:
    """Print a line of the result."""
    _console().print(_text(text, style))


def say_json(content: Any) -> None:
    """Print the result for another program."""
    print(json.dumps(content, indent=2, default=str))


def note(text: str, style: str = "dim") -> None:
    """Print something that is not the result."""
    _console(stderr=True).print(_text(text, style))


def warn(*warnings: str) -> None:
    """Print warnings."""
    for warning in warnings:
        note(f"Warning: {warning}", "yellow")


def show_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table, with its columns of numbers aligned to the right."""
    cells = [[_text(cell) for cell in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for number, header in enumerate(headers):
        numeric = all(_NUMBER.fullmatch(row[number].plain) for row in cells)
        table.add_column(_text(header), justify="right" if numeric else "left", overflow="fold")
    for row in cells:
        table.add_row(*row)
    say(f"\n{title}", "bold")
    _console().print(table, soft_wrap=False)


@contextmanager
def progress(activity: str) -> Iterator[Callable[[str], None]]:
    """Show what a long job is doing, on a terminal only. Call the result with each later activity."""
    console = _console(stderr=True)
    if not console.is_terminal:
        yield lambda _: None
        return
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = (SpinnerColumn("line"), TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task(activity, total=None)
        yield lambda next_activity: bar.update(task, description=next_activity)
