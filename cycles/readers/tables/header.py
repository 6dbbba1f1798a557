"""Finds the column names and units among the rows above a table."""

import re
from itertools import zip_longest
from typing import NamedTuple

from cycles.readers.tables.columns import is_value
from cycles.readers.tables.labels import read_label
from cycles.readers.tables.units import BRACKETS, is_unit, speed_units_in


class Row(NamedTuple):
    number: int
    cells: list[str]
    text: str
    is_comment: bool = False


def _trimmed(cells: list[str]) -> list[str]:
    cells = [" ".join(cell.split()).strip("'\"") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _other_splits(text: str) -> list[list[str]]:
    """Ways to split a header that is not separated like the data below it."""
    ending_in_units, with_units = [""], [""]
    for word in re.findall(r"[(\[][^)\]]{0,40}[)\]]|[^\s,;(\[]+", text):
        ending_in_units[-1] += f" {word}"
        if is_unit(word):
            ending_in_units.append("")
            with_units[-1] += f" {word}"
        else:
            with_units.append(word)
    by_mark = [re.split(mark, text.strip()) for mark in (r"\t", r"\s{2,}", ";", ",")]
    return [_trimmed(cells) for cells in (*by_mark, ending_in_units, with_units[1:])]


def _names(row: Row, width: int, by_spaces: bool) -> list[str]:
    """The row as names for ``width`` columns, or nothing if it cannot be that."""
    cells = _trimmed(row.cells)
    if width == 1 and by_spaces:
        return _trimmed([row.text])
    has_loose_units = any(map(is_unit, cells)) and not all(map(is_unit, cells))
    if by_spaces:
        is_split_wrongly = len(cells) != width or has_loose_units
    else:  # more names than values may only mean that the last columns are empty
        is_split_wrongly = len(cells) < width or (len(cells) > width and has_loose_units)
    if is_split_wrongly:
        for split in _other_splits(row.text):
            if len(split) == width and (_recognised(split) >= 2 or _is_unit_row(split)):
                return split
    fits = len(cells) == width or (not by_spaces and sum(map(bool, cells)) >= 2)
    return cells if fits else []


def _recognised(names: list[str]) -> int:
    return len({read_label(name).role for name in names} - {"unknown", "other"})


def _is_unit_row(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    is_named = any(read_label(cell) == ("speed", None) for cell in filled)
    return 2 * sum(map(is_unit, filled)) >= len(filled) + is_named > 0


def _with_units(names: list[str], units: list[str]) -> list[str]:
    return [
        f"{name} {unit if not unit or BRACKETS.search(unit) else f'[{unit}]'}".strip()
        for name, unit in zip_longest(names, units, fillvalue="")
    ]


def find_header(above: list[Row], width: int, by_spaces: bool) -> tuple[list[str], list[Row]]:
    """The column names (none if there is no header), and the rows that are not part of it."""
    options = []
    for index, row in enumerate(above):
        names = _names(row, width, by_spaces)
        if not any(map(str.isalpha, "".join(names))) or _is_detail(names):
            continue
        rows = [row]
        if index + 1 < len(above):
            below = above[index + 1]
            units = _names(below, width, by_spaces) or ([] if by_spaces else _trimmed(below.cells))
            if _is_unit_row(units):
                names, rows = _with_units(names, units), [row, below]
        recognised = _recognised(names)
        if not row.is_comment or recognised >= (2 if by_spaces else 1):
            # A remark such as "speed, from the log" must not outrank the true header below it.
            rank = (min(recognised, 2), rows[-1].number, len(rows))
            options.append((rank, names, rows))
    if not options:
        return [], above
    _, names, rows = max(options)
    return names, [row for row in above if row not in rows]


def _is_detail(names: list[str]) -> bool:
    """Whether the row is a fact about the file, such as "Mass, 1500" or "Speed, mph"."""
    return len(names) == 2 and (
        any(map(is_value, names))
        or (
            read_label(names[0]) == ("speed", None)
            and bool(speed_units_in(names[1]))
            and is_unit(names[1])
        )
        or names[0].endswith((":", "="))
        or bool(re.search(r"\bunits?$", names[0], re.IGNORECASE))
    )
