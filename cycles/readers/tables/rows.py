"""Rows of cells, from text or a sheet, into a table."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain, groupby, islice, zip_longest

import numpy as np

from cycles.readers.tables.columns import ColumnBuilder, is_missing, is_value
from cycles.readers.tables.header import Row, find_header
from cycles.readers.tables.limits import check_cells
from cycles.readers.tables.table import Table, counted
from hevcommon.errors import InputError

HEAD_ROWS = 500
MOST_COLUMNS = 2000
_BLOCK_CELLS = 100_000
_SURE_RUN_ROWS = 3
_SIDEWAYS_ROWS, _SIDEWAYS_CELLS = 4, 10


def _width(cells: list[str]) -> int:
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1].strip()), 0)


def _has_values(row: Row, width: int) -> bool:
    return not row.is_comment and _width(row.cells) >= width - 1 and any(map(is_value, row.cells))


def _upright(head: list[Row]) -> list[Row] | None:
    """The same table in columns, if it was written as a few long rows."""
    long_rows = [r for r in head if not r.is_comment and any(map(is_value, r.cells[1:4]))]
    if not 0 < len(long_rows) <= _SIDEWAYS_ROWS:
        return None
    rest = [row._replace(is_comment=True) for row in head if row not in long_rows]
    is_header_above = any(_width(row.cells) >= _SIDEWAYS_CELLS for row in rest)
    if is_header_above or min(_width(row.cells) for row in long_rows) < _SIDEWAYS_CELLS:
        return None
    columns = zip_longest(*(row.cells for row in long_rows), fillvalue="")
    return rest + [Row(long_rows[0].number, list(cells), "\t".join(cells)) for cells in columns]


def _data_rows(head: list[Row]) -> list[bool]:
    """A row is data if it has a value, and no words in the first column that is mostly values."""
    values = [[not row.is_comment and is_value(cell) for cell in row.cells] for row in head]
    votes: Counter[int] = Counter()
    for row, flags in zip(head, values, strict=True):
        for index, cell in enumerate(row.cells if any(flags) else ()):
            votes[index] += 1 if flags[index] else -(not is_missing(cell))
    most = max(votes.values(), default=0)
    key = min((index for index, count in votes.items() if 4 * count > most), default=0)
    return [
        not row.is_comment
        and (
            (any(flags) and (key >= len(flags) or flags[key] or is_missing(row.cells[key])))
            or (len(flags) == 1 and row.cells[0].strip(" -") != "" and is_missing(row.cells[0]))
        )
        for row, flags in zip(head, values, strict=True)
    ]


def _first_data_row(head: list[Row], is_data: list[bool]) -> int:
    """A lone number or date among the title rows does not begin the table."""
    in_use = [index for index, row in enumerate(head) if not row.is_comment]
    runs = [list(run) for flag, run in groupby(in_use, is_data.__getitem__) if flag]
    return max(runs, key=lambda run: min(len(run), _SURE_RUN_ROWS))[0]


def _check_width(row: Row, width: int, separator: str | None) -> None:
    """Cells that have slid into the wrong column would be read as the wrong quantity."""
    count = _width(row.cells)
    too_many = separator == "," and count > width and is_value(row.cells[width])
    too_few = separator == " " and 1 < count < width
    if (too_many or too_few) and is_value(row.cells[0]):
        raise InputError(
            f"line {row.number} has {count} cells where the table has {width} columns; "
            + (
                "if it has decimal commas, separate the columns with semicolons"
                if too_many
                else "write NaN for a missing value"
            )
        )


def table_from_rows(rows: Iterator[Row], separator: str | None = None) -> Table | None:
    """None if the rows hold no numbers. ``separator`` is None for a sheet."""
    head = list(islice(rows, HEAD_ROWS))
    if upright := _upright(head):
        head, rows, separator = upright[:HEAD_ROWS], iter(upright[HEAD_ROWS:]), None
    if any(len(row.cells) > MOST_COLUMNS for row in head if not row.is_comment):
        raise InputError(f"it has over {MOST_COLUMNS:,} columns; keep the time, speed and grade")
    is_data = _data_rows(head)
    if not any(is_data):
        return None
    first = _first_data_row(head, is_data)
    widths = [_width(row.cells) for row, flag in zip(head, is_data, strict=True) if flag]
    width = Counter(widths).most_common(1)[0][0] if separator == " " else max(widths)
    # Decimal commas add cells to a comma-separated row, so the header or first row is the measure.
    names, remarks = find_header(head[:first], width, separator == " ")
    if not names:  # then no row of numbers is a title, however few follow it
        whole = (i for i, row in enumerate(head) if is_data[i] and _width(row.cells) == width > 1)
        first = min(
            first, next((i for i in whole if all(map(is_value, head[i].cells[:width]))), first)
        )
        remarks = head[:first]
    else:  # nor is one under the header, whatever is wrong with it
        while remarks and remarks[-1] is head[first - 1] and _has_values(remarks[-1], width):
            first, remarks = first - 1, remarks[:-1]
    if separator == "," and not names:
        width = _width(head[first].cells) if min(widths) > 1 else width
    width = len(names) if names and separator == "," else max(width, len(names))
    table = Table(
        [], comments=[row.text for row in remarks], separator=separator, is_turned=bool(upright)
    )
    if remarks:
        table.notes.append(
            f"Found {counted(len(remarks), 'title or comment line')} above the data."
        )

    builders = [
        ColumnBuilder(name, i + 1) for i, name in enumerate([*names, *[""] * width][:width])
    ]
    line_numbers, row_count = [np.empty(0, int)], 0
    body = chain(head[first:], rows)
    while block := list(islice(body, _BLOCK_CELLS // width)):
        table.comments += [row.text for row in block if row.is_comment][:HEAD_ROWS]
        block = [row for row in block if not row.is_comment]
        row_count += len(block)
        check_cells(row_count * width)
        for row in block:
            if len(row.cells) != width:
                _check_width(row, width, separator)
                if separator and not len(row.cells) >= _width(names) >= _width(row.cells):
                    table.ragged_line = table.ragged_line or row.number
                row.cells[:] = [*row.cells, *[""] * width][:width]
        for builder, cells in zip(
            builders, zip(*(row.cells for row in block), strict=True), strict=False
        ):
            builder.add(cells)
        line_numbers.append(np.array([row.number for row in block], int))
    table.columns = [builder.finish() for builder in builders]
    table.line_numbers = np.concatenate(line_numbers)
    return table
