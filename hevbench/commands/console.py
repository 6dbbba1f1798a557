"""Tables on standard output."""

from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table

from hevcommon.terminal import printable

if TYPE_CHECKING:
    from hevbench.results.text_table import TextTable

UNBOUNDED_WIDTH = 400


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
