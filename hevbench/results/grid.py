"""Cells of text under headings, and their split into parts of a given width."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self


@dataclass(frozen=True)
class Grid:
    """The first ``text_columns`` are words, and the rest are numbers.

    ``spare`` holds the headings that a narrow terminal goes without, the first to go first.
    ``verdicts`` are sentences that stand above the table, and ``notes`` stand below it.
    """

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = field(default_factory=tuple)
    text_columns: int = 1
    spare: Sequence[str] = field(default_factory=tuple)
    verdicts: Sequence[str] = field(default_factory=tuple)

    def only(self, columns: Sequence[int]) -> Self:
        headings, *rows = ([row[each] for each in columns] for row in (self.headings, *self.rows))
        words = sum(each < self.text_columns for each in columns)
        return replace(self, headings=headings, rows=rows, text_columns=words)

    def widths(self) -> list[int]:
        """In characters. A heading may break between its words, and a cell may not."""
        return [
            max(map(len, [*heading.split(), *(row[column] for row in self.rows)]), default=0)
            for column, heading in enumerate(self.headings)
        ]

    def side_by_side(self, characters: int, between: int) -> list[Self]:
        """Its columns in parts of at most this width. Each part repeats the first column."""
        widths, parts = self.widths(), [[0]]
        for column in range(1, len(widths)):
            taken = sum(widths[each] + between for each in parts[-1])
            if taken + widths[column] > characters and len(parts[-1]) > 1:
                parts.append([0])
            parts[-1].append(column)
        return list(map(self.only, parts))
