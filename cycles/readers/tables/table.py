"""What every reader hands on: columns of numbers, with the words found around them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from cycles.readers.tables.labels import Label, read_label
from hevcommon.errors import InputError

# "10:15" is a short clock, "10:15:00" a clock, and a stamp is a date with a clock time.
Kind = Literal["number", "short clock", "clock", "stamp", "date"]

_MOST_LISTED = 20


@dataclass(eq=False)
class Column:
    """Numbers, or times in seconds; NaN where a cell is empty or unreadable."""

    name: str
    position: int
    values: np.ndarray
    kind: Kind = "number"
    unreadable: dict[int, str] = field(default_factory=dict)  # the first few such cells, by row
    may_be_thousands: np.ndarray | None = None  # the rows written like 1,234 or 1.234
    marks: set[str] = field(default_factory=set)  # the points and commas in its numbers
    texts: np.ndarray | None = None  # every cell, if it may say whose row it is

    @cached_property
    def label(self) -> Label:
        return read_label(self.name)

    @cached_property
    def is_empty(self) -> bool:
        return bool(np.isnan(self.values).all())

    def __str__(self) -> str:
        return repr(self.name[:80]) if self.name else f"column {self.position}"


@dataclass(eq=False)
class Table:
    """Columns of one length. ``title`` is the name of the sheet or matrix, if it has one."""

    columns: list[Column]
    title: str = ""
    comments: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    line_numbers: np.ndarray | None = None
    separator: str | None = None
    ragged_line: int | None = None  # the first with more or fewer cells than the header
    is_sheet: bool = False
    is_turned: bool = False  # its columns were rows in the file

    @cached_property
    def filled(self) -> list[Column]:
        return [column for column in self.columns if not column.is_empty]

    @cached_property
    def has_header(self) -> bool:
        return any(column.name for column in self.columns)

    @property
    def remarks(self) -> list[str]:
        return [*self.comments, self.title]

    def is_index(self, column: Column) -> bool:
        """Whether it holds the row labels that pandas and R save beside a table."""
        is_nameless = self.has_header and column.position == 1 and not column.name
        is_named_so = re.fullmatch(r"unnamed: \d+(\.\d+)?|index", column.name, re.IGNORECASE)
        return bool((is_nameless or is_named_so) and not (column.values % 1 > 0).any())

    def with_role(self, *roles: str) -> list[Column]:
        return [column for column in self.filled if column.label.role in roles]

    def subset(self, rows: np.ndarray) -> "Table":
        def cut(column: Column) -> Column:
            arrays = {
                key: each[rows]
                for key, each in vars(column).items()
                if isinstance(each, np.ndarray)
            }
            lost = {
                int(rows.searchsorted(row)): text
                for row, text in column.unreadable.items()
                if row in rows
            }
            return replace(column, unreadable=lost, **arrays)

        lines = None if self.line_numbers is None else self.line_numbers[rows]
        return replace(self, columns=list(map(cut, self.columns)), line_numbers=lines)

    def place(self, row: int | np.integer) -> str:
        return f"row {row + 1}" if self.line_numbers is None else f"line {self.line_numbers[row]}"

    def check_readable(self, column: Column, rows_in_use: np.ndarray) -> None:
        for row, text in column.unreadable.items():
            if rows_in_use[row]:
                raise InputError(
                    f"{self.place(row)} has {text[:40]!r} in {column}, which is not a finite "
                    "number; correct the cell or empty it"
                )


def rises(values: np.ndarray) -> bool:
    """Whether this could be time. A few steps back count as faults in it, to be named later."""
    steps = np.diff(values[~np.isnan(values)])
    return bool((steps > 0).sum() > 20 * (steps < 0).sum())


def listed(items: Iterable[object]) -> str:
    texts = [str(item) for item in items]
    more = f" and {len(texts) - _MOST_LISTED} more" if len(texts) > _MOST_LISTED else ""
    return ", ".join(texts[:_MOST_LISTED]) + more


def counted(count: int | np.integer, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
