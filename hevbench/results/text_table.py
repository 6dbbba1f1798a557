"""Tables of text and their file formats. Users' names stay text in all of them."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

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


@dataclass(frozen=True)
class TextTable:
    """The first ``text_columns`` are words, and the rest are numbers.

    ``spare`` holds the headings that a narrow terminal goes without, the first to go first.
    """

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = field(default_factory=tuple)
    text_columns: int = 1
    spare: Sequence[str] = field(default_factory=tuple)

    def only(self, columns: Sequence[int]) -> "TextTable":
        headings, *rows = ([row[each] for each in columns] for row in (self.headings, *self.rows))
        words = sum(each < self.text_columns for each in columns)
        return replace(self, headings=headings, rows=rows, text_columns=words)

    def widths(self) -> list[int]:
        """In characters. A heading may break between its words, and a cell may not."""
        return [
            max(map(len, [*heading.split(), *(row[column] for row in self.rows)]), default=0)
            for column, heading in enumerate(self.headings)
        ]

    def side_by_side(self, characters: int, between: int) -> list["TextTable"]:
        """Its columns in parts of at most this width. Each part repeats the first column."""
        widths, parts = self.widths(), [[0]]
        for column in range(1, len(widths)):
            taken = sum(widths[each] + between for each in parts[-1])
            if taken + widths[column] > characters and len(parts[-1]) > 1:
                parts.append([0])
            parts[-1].append(column)
        return list(map(self.only, parts))

    def __str__(self) -> str:
        return printable(self.markdown())

    def markdown(self) -> str:
        head, *body = ([_markdown(cell) for cell in row] for row in (self.headings, *self.rows))
        lines = markdown_table(head, body, self.text_columns)
        return (
            "\n\n".join([f"**{_markdown(self.title)}**", lines, *map(_markdown, self.notes)]) + "\n"
        )

    def latex(self) -> str:
        """Floats that fit a page of one or two columns. They need booktabs and graphicx."""
        return latex_floats(self.side_by_side(LATEX_CHARACTERS, 2))
