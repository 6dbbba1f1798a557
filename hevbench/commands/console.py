"""Tables on standard output."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table

from hevcommon.terminal import printable

if TYPE_CHECKING:
    from hevbench.results.text_table import TextTable

UNBOUNDED_WIDTH = 400
BETWEEN = 2  # spaces between columns


def _without_spares(table: "TextTable", width: int) -> "TextTable":
    kept, left_out = table, []
    for heading in table.spare:
        if heading in kept.headings and len(kept.side_by_side(width, BETWEEN)) > 1:
            kept = kept.only([i for i, each in enumerate(kept.headings) if each != heading])
            left_out.append(heading)
    note = f"A wider terminal shows {len(left_out)} more columns, and so does board.md."
    return replace(kept, notes=[*table.notes, note]) if left_out else table


def _drawn(table: "TextTable") -> Table:
    drawn = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, (heading, width) in enumerate(zip(table.headings, table.widths(), strict=True)):
        if index < table.text_columns:
            drawn.add_column(heading, overflow="fold", max_width=width)
        else:  # only words give way, if a name is wider than the terminal
            drawn.add_column(heading, justify="right", overflow="fold", width=width)
    for row in table.rows:
        drawn.add_row(*row)
    return drawn


def show(table: "TextTable") -> None:
    # No markup, so that users' names stay text; and no wrapping for a file or a pipe.
    console = Console(markup=False, highlight=False, emoji=False)
    if not (console.is_terminal or "COLUMNS" in os.environ):
        console.width = UNBOUNDED_WIDTH
    # Spelt out first, since that changes the widths.
    headings, spare, *rows = (
        list(map(printable, row)) for row in (table.headings, table.spare, *table.rows)
    )
    table = replace(table, headings=headings, spare=spare, rows=rows)
    table = _without_spares(table, console.width)
    console.print(table.title, style="bold")
    if table.verdicts:
        console.print(*map(printable, table.verdicts), sep="\n", end="\n\n")
    for number, part in enumerate(table.side_by_side(console.width, BETWEEN)):
        console.line(number > 0)
        console.print(_drawn(part))
    console.print(*table.notes, sep="\n", end="\n\n" if table.notes else "\n")
