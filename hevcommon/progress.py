"""Notes and progress bars, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from hevcommon.terminal import printable


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[..., None]]:
    """Yields ``update(done, total, status="")``. Without a terminal, each tenth gets a line."""
    console, label = Console(stderr=True), printable(label)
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
