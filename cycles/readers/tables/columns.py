"""Cells of text into columns of numbers, a block of rows at a time."""

import itertools
import math
import re
import sys
import unicodedata
from collections.abc import Sequence

import numpy as np

from cycles.readers.tables.clock import ClockReader
from cycles.readers.tables.labels import is_key
from cycles.readers.tables.table import Column, Kind

_MISSING = re.compile(r"|-+|–|\?|nan?|n/a|nat|null|none|<na>|#n/a|#[a-z/0]+[!?]", re.IGNORECASE)
# Digits in groups of three, where the marks cannot be a decimal point or comma.
_GROUPED = re.compile(r"[+-]?\d{1,3}([ '\u2019,.])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_MOST_UNREADABLE_KEPT = 100


def is_missing(text: str) -> bool:
    return _MISSING.fullmatch(text.strip()) is not None


def _number(text: str) -> float | None:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        text = unicodedata.normalize("NFKC", text).replace("−", "-").strip(" '%")
    if text.count(",") + text.count(".") != 1 or " " in text or "'" in text or "\u2019" in text:
        grouped = _GROUPED.fullmatch(text)
        text = text.replace(grouped[1], "") if grouped else text
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def is_value(text: str) -> bool:
    """Whether the cell holds a number or a time."""
    return not is_missing(text) and (
        _number(text) is not None or ClockReader().read(text) is not None
    )


class ColumnBuilder:
    """Keeps only the numbers, so that a long file's text is never all in memory as cells."""

    def __init__(self, name: str, position: int) -> None:
        self._column = Column(name, position, np.empty(0))
        self._blocks = [np.empty(0)]
        self._three_decimals = [np.empty(0, bool)]
        self._rows = 0
        self._has_value = self._has_percent_sign = False
        self._clock = ClockReader()
        self._texts: list[str] | None = [] if is_key(name) else None

    def add(self, cells: Sequence[str]) -> None:
        values = self._plain_numbers(cells)
        if values is None:
            values = np.array([self._value(cell, self._rows + i) for i, cell in enumerate(cells)])
        if not self._rows and (self._column.unreadable or self._column.kind == "date"):
            self._texts = []  # words, which the user may name as the trips' ids
        self._blocks.append(values)
        self._three_decimals.append(np.array([cell[-4:-3] in (",", ".") for cell in cells], bool))
        self._rows += len(cells)
        numbers = "".join(itertools.compress(cells, np.isfinite(values)))
        self._column.marks |= {mark for mark in ".," if mark in numbers}
        if self._texts is not None:
            self._texts += (sys.intern(cell.strip()) for cell in cells)

    def _plain_numbers(self, cells: Sequence[str]) -> np.ndarray | None:
        try:
            values = np.array([float(cell.replace(",", ".") or "nan") for cell in cells])
        except ValueError:
            return None
        if self._column.kind != "number" or np.isinf(values).any():
            return None
        self._has_value |= not np.isnan(values).all()
        return values

    def _value(self, cell: str, row: int) -> float:
        if is_missing(cell):
            return math.nan
        read = self._read(cell)
        if read is not None and math.isfinite(read[0]):
            value, kind = read
            if not self._has_value or (self._column.kind, kind) == ("date", "stamp"):
                self._column.kind, self._has_value = kind, True
            if (kind == "number") == (self._column.kind == "number"):
                self._has_percent_sign |= "%" in cell
                return value
        if len(self._column.unreadable) < _MOST_UNREADABLE_KEPT:
            self._column.unreadable[row] = cell.strip()
        return math.nan

    def _read(self, cell: str) -> tuple[float, Kind] | None:
        number = None if ":" in cell else _number(cell)
        return self._clock.read(cell) if number is None else (number, "number")

    def finish(self) -> Column:
        values = self._column.values = np.concatenate(self._blocks)
        self._column.may_be_thousands = (
            np.concatenate(self._three_decimals) & (values >= 1) & (values < 1000)
        )
        self._column.texts = None if self._texts is None else np.array(self._texts, object)
        if self._has_percent_sign and self._column.name:
            self._column.name += "" if "%" in self._column.name else " [%]"
        return self._column
