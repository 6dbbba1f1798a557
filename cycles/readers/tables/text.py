"""Text tables: comments, quotes and the separator."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from cycles.readers.tables.columns import is_missing, is_value
from cycles.readers.tables.header import Row
from cycles.readers.tables.limits import MAX_LINE_CHARACTERS
from cycles.readers.tables.rows import HEAD_ROWS, table_from_rows
from cycles.readers.tables.table import Table, rises
from cycles.readers.tables.units import is_unit
from hevcommon.errors import InputError

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_COMMENT = re.compile(r" *(?:#+|%+|//+|```.*|sep=.$|c (?=\[)|; (?=[^\W\d]))")
_DATE_BEFORE_A_CLOCK = r"\d+(?:[-/.] ?\w+[-/.] ?| [^\W\d]+ )\d+ (?=\d+:)"
_SPACED_CELL = re.compile(rf'"([^"]*)"|((?:{_DATE_BEFORE_A_CLOCK})?\S+(?: [AP]M\b)?)')
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"[^"]*$')
_PADDING = "\0\x1a\ufeff\n"
_SAMPLE_LINES = 100
_MOST_BREAKS_IN_A_ROW = 10


def _raw_lines(data: bytes, encoding: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(io.TextIOWrapper(io.BytesIO(data), encoding, "replace"), 1):
        if len(line) > MAX_LINE_CHARACTERS:
            raise InputError(f"line {number} is too long for a table; write one sample a line")
        line = line.strip(_PADDING)
        if line.strip(' \t,;|"\xa0'):
            yield number, line


def _lines(data: bytes, encoding: str) -> Iterator[tuple[int, str]]:
    """Rejoins a quoted cell that holds a line break, as between a name and its unit."""
    held: list[tuple[int, str]] = []
    for number, line in _raw_lines(data, encoding):
        has_odd_quote = line.count('"') % 2
        if held and has_odd_quote:
            yield held[0][0], " ".join([*(part for _, part in held), line])
            held = []
        elif held or (has_odd_quote and _OPEN_QUOTE.search(line) and not _COMMENT.match(line)):
            held.append((number, line))
            if len(held) > _MOST_BREAKS_IN_A_ROW:  # so the quote was a stray one
                yield from held
                held = []
        else:
            yield number, line
    yield from held


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        if '"' not in line and ":" not in line:
            return line.split()
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)


def _has_only_decimal_commas(lines: list[str], above: list[str]) -> bool:
    """Whether "12,5" is one number. As two, one would be time, or a header would name both."""
    if not all(re.fullmatch(r" *-?\d+(,\d+([eE][-+]?\d+)?)? *", line) for line in lines):
        return False
    pairs = np.array([line.split(",") for line in lines if "," in line], float)
    names = _split(above[-1], ",") if above else []
    if len(names) > 1 and not all(map(is_unit, names[1:])):
        return False
    return len(pairs) < len(lines) / 2 or not (rises(pairs[:, 0]) or rises(pairs[:, 1]))


def _separator(head: list[str]) -> str:
    uncommented = [line for line in head if not _COMMENT.match(line)]
    numeric = [line for line in uncommented if re.search(r"\d", line)]
    sample = [line[:10_000] for line in numeric[-_SAMPLE_LINES:]]
    sample = [line for line in sample if re.match(r'[\s"|,;]*[-+.]?\d', line)] or sample
    splitting = [
        separator
        for separator in _SEPARATORS
        if 2 * sum(len(_split(line, separator)) > 1 for line in sample) > len(sample)
    ]

    def share_of_values(separator: str) -> float:
        cells = [c for line in sample for c in _split(line, separator) if not is_missing(c)]
        return sum(map(is_value, cells)) / max(len(cells), 1)

    widths = {len(line.split()) for line in sample}
    if splitting[:1] == ["\t"] and len(widths) == 1 and not all("\t" in line for line in sample):
        return " "  # tabs and spaces were used alike
    # Tabs may only indent; commas and spaces also occur inside cells.
    for separator in splitting:
        if separator not in ", " and share_of_values(separator) > 0:
            return separator
    best = max(splitting, key=share_of_values, default=" ")
    if best == ",":
        first = next((i for i, line in enumerate(uncommented) if is_value(_split(line, ",")[0])), 0)
        lines = [line for line in uncommented[first:] if not is_missing(line)]
        if _has_only_decimal_commas(lines, uncommented[:first]):
            return " "
    return best


def _row(number: int, line: str, separator: str) -> Row:
    if not line[0].isdigit():
        marker = _COMMENT.match(line)
        if marker and not is_missing(_split(line, separator)[0].strip() or "#"):
            line = line[marker.end() :]
            return Row(number, _split(line, separator), line, is_comment=True)
    elif " # " in line:
        line = line.partition(" # ")[0]
    cells = _split(line, separator)
    if len(cells) == 1 and separator != " ":  # a row of numbers may be spaced unlike the rest
        spaced = re.split(r"[\s;]+", line.strip())
        cells = spaced if all(map(is_value, spaced)) and ":" not in line else cells
    return Row(number, cells, line)


def _unquoted(line: tuple[int, str]) -> tuple[int, str]:
    return line[0], line[1].removeprefix('"').removesuffix('"').replace('""', '"') or " "


def read_text(data: bytes, encoding: str) -> list[Table]:
    lines, head = _lines(data, encoding), list(islice(_lines(data, encoding), HEAD_ROWS))
    if all(re.fullmatch(r'"(?:[^"]|"")*"', line) for _, line in head[-_SAMPLE_LINES:]):
        # A spreadsheet that took each row for one cell saves it in quotes.
        lines, head = map(_unquoted, lines), list(map(_unquoted, head))
    separator = _separator([line for _, line in head])
    table = table_from_rows((_row(number, line, separator) for number, line in lines), separator)
    if table is None:
        return []
    layout = f"separated by {_SEPARATORS[separator]}" if len(table.columns) > 1 else "one column"
    table.notes.insert(0, f"Read as a text table ({encoding}, {layout}).")
    return [table]
