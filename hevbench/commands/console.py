"""Text for people: tables on standard output, notes and progress on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

from hevcommon.terminal import printable

if TYPE_CHECKING:
    from hevbench.results.text_table import TextTable

UNBOUNDED_WIDTH = 400


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def show(table: "TextTable") -> None:
    # No markup, so that users' names stay text; and no wrapping for a file or a pipe.
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = UNBOUNDED_WIDTH
    drawn = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(table.headings):
        drawn.add_column(
            printable(heading),
            justify="left" if index < table.text_columns else "right",
            overflow="fold",
        )
    for row in table.rows:
        drawn.add_row(*map(printable, row))
    console.print(table.title, style="bold")
    console.print(drawn)
    console.print(*table.notes, sep="\n", end="\n\n" if table.notes else "\n")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[..., None]]:
    """Yields ``update(done, total, status="")``. Without a terminal, each tenth gets a line."""
    console = Console(stderr=True)
    status_column = TextColumn("{task.fields[status]}", markup=False)
    columns = (
        TextColumn(label, markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    bar = Progress(
        *columns, status_column, console=console, transient=True, redirect_stdout=False,
        disable=not console.is_terminal,
    )  # fmt: skip
    task, tenths = bar.add_task(label, total=None, status=""), 0

    def update(done: int, total: int, status: str = "") -> None:
        nonlocal tenths
        bar.update(task, completed=done, total=total, status=status)
        reached = min(10 * done // max(total, 1), 10)
        if not console.is_terminal and reached > tenths:
            tenths = reached
            note(f"{label}: {10 * tenths}% {status}".rstrip())

    with bar if console.is_terminal else nullcontext():  # older rich ends even a hidden bar's line
        yield update
