"""Tables of text and their file formats. Users' names stay text in all of them."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

from hevbench.results.grid import Grid
from hevbench.results.latex_tables import LATEX_CHARACTERS, latex_floats
from hevcommon.terminal import printable

MISSING = "–"


def number(value: float | None, form: str = ".2f") -> str:
    if value is None:
        return MISSING
    text = format(value, form)
    return text.lstrip("-") if not text.strip("-+0.") else text  # no "-0.00"


def numbered_names(name: str) -> Iterator[str]:
    """The name, and then what a second, third and later row of that name is called."""
    yield name
    for copy in itertools.count(2):
        yield f"{name} ({copy})"


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|&$~]|(?<!\w)_|_(?!\w)", r"\\\g<0>", _one_line(text))


def markdown_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int
) -> str:
    """Cells must already be Markdown. Columns after ``text_columns`` are aligned right."""
    rule = ["---" if index < text_columns else "--:" for index in range(len(headings))]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (headings, rule, *rows))


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    out = io.StringIO()
    csv.writer(out).writerows(
        [
            f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r]", cell) else cell
            for cell in row
        ]
        for row in rows
    )
    return out.getvalue()


class TextTable(Grid):
    """A table that can be printed, and written as Markdown or LaTeX."""

    def __str__(self) -> str:
        return printable(self.markdown())

    def markdown(self) -> str:
        head, *body = ([_markdown(cell) for cell in row] for row in (self.headings, *self.rows))
        lines = markdown_table(head, body, self.text_columns)
        title, verdicts = f"**{_markdown(self.title)}**", map(_markdown, self.verdicts)
        return "\n\n".join([title, *verdicts, lines, *map(_markdown, self.notes)]) + "\n"

    def latex(self) -> str:
        """Floats that fit a page of one or two columns. They need booktabs and graphicx."""
        return latex_floats(self.side_by_side(LATEX_CHARACTERS, 2))
