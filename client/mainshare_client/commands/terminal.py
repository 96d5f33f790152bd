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

# Control characters other than the line feed, and the marks that turn the direction of text round.
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
# A number, a percentage or a range, such as "1,200", "35%" or "0.81 (0.78 to 0.84)".
_NUMERIC_CELL = re.compile(r"[\d.,%x ()-]*( to [\d.,)]+)?")
_WIDTH_WHEN_PIPED = 160


def _console(*, stderr: bool = False) -> Console:
    console = Console(stderr=stderr, soft_wrap=True)
    if console.is_terminal:
        return console
    return Console(stderr=stderr, soft_wrap=True, width=_WIDTH_WHEN_PIPED)


def _literal_text(text: object, style: str = "") -> Text:
    """Keep a user's or a hub's words from acting as markup or terminal codes."""
    return Text(_CONTROL_CHARACTERS.sub(" ", str(text)), style)


def show_line(text: str = "", style: str = "") -> None:
    """Print a line of the result, in a style of rich's such as "bold"."""
    _console().print(_literal_text(text, style))


def show_json(content: Any) -> None:
    """Print the result for another program."""
    print(json.dumps(content, indent=2, default=str))


def show_aside(text: str, style: str = "dim") -> None:
    """Print a line that is not part of the result, to standard error."""
    _console(stderr=True).print(_literal_text(text, style))


def warn(*warnings: str) -> None:
    """Print warnings."""
    for warning in warnings:
        show_aside(f"Warning: {warning}", "yellow")


def show_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table, with its columns of numbers aligned to the right."""
    cells = [[_literal_text(cell) for cell in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for column, header in enumerate(headers):
        is_numeric = all(_NUMERIC_CELL.fullmatch(row[column].plain) for row in cells)
        table.add_column(_literal_text(header), justify="right" if is_numeric else "left", overflow="fold")
    for row in cells:
        table.add_row(*row)
    show_line(f"\n{title}", "bold")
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
