"""Excel workbooks: one table for each sheet that holds numbers."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import timedelta
from itertools import islice
from typing import Any

from cycles.readers.tables.damage import refusing_damage
from cycles.readers.tables.header import Row
from cycles.readers.tables.limits import check_cells, check_size
from cycles.readers.tables.rows import table_from_rows
from cycles.readers.tables.table import Table
from hevcommon.errors import InputError

_MOST_ROWS = 1_048_576  # Excel's own limit


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, int | float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return f"{100 * value}%"  # shown as 2%, stored as 0.02
    return str(value)


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    cell_count = 0
    for number, cells in enumerate(islice(sheet.iter_rows(), _MOST_ROWS), 1):
        cell_count += len(cells)
        check_cells(cell_count)
        texts = [_text(cell) for cell in cells]
        while texts and not texts[-1].strip():
            texts.pop()
        if texts:
            yield Row(number, texts, "\t".join(texts), is_comment=texts[0].startswith("# "))


def _tables(data: bytes) -> Iterator[Table]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(sum(part.file_size for part in archive.infolist()), "unpacks to")
        if not any(name.startswith("xl/") for name in archive.namelist()):
            raise InputError(
                "it is an archive, but no xlsx workbook; unpack it, or save it as xlsx"
            )
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    for sheet in book.worksheets:
        if table := table_from_rows(_rows(sheet)):
            table.title, table.is_sheet = sheet.title, True
            table.comments.append(sheet.title)
            table.notes.insert(0, f"Read sheet {sheet.title!r} of a workbook.")
            yield table


def read_workbook(data: bytes) -> list[Table]:
    with refusing_damage("workbook", "save it again as xlsx or CSV"):
        return list(_tables(data))
