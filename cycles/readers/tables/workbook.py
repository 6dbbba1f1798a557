"""Excel workbooks: one table for each sheet that holds numbers."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from cycles.readers.tables.header import Row
from cycles.readers.tables.limits import check_cells, check_size, refusing_damage
from cycles.readers.tables.rows import table_from_rows
from cycles.readers.tables.table import Table, listed
from hevcommon.errors import InputError

_MOST_ROWS = 1_048_576  # Excel's own limit


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, int | float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return f"{100 * value}%"  # shown as 2%, stored as 0.02
    return str(value)


def _rows(sheet: Any, cell_range: str) -> Iterator[Row]:
    from openpyxl.utils import range_boundaries

    try:
        left, top, right, bottom = range_boundaries(cell_range) if cell_range else [None] * 4
    except ValueError:
        raise InputError(f"{cell_range!r} is no range of cells; write it like B3:G7") from None
    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    rows, cell_count = sheet.iter_rows(top, bottom, left, right), 0
    for number, cells in enumerate(islice(rows, _MOST_ROWS), top or 1):
        cell_count += len(cells)
        check_cells(cell_count)
        texts = [_text(cell) for cell in cells]
        while texts and not texts[-1].strip():
            texts.pop()
        if texts:
            yield Row(number, texts, "\t".join(texts), is_comment=texts[0].startswith("# "))


def _pointed_sheet(sheets: list[Any], pointer: str) -> tuple[Any, str]:
    """``Sheet`` or ``Sheet!B3:G7``. As in Excel, the name may be in quotes and in any case."""
    by_title = {sheet.title.casefold(): sheet for sheet in sheets}
    for title, _, cell_range in ((pointer, "", ""), pointer.rpartition("!")):
        if sheet := by_title.get(title.strip("'").replace("''", "'").casefold()):
            return sheet, cell_range
    titles = listed(repr(sheet.title) for sheet in sheets)
    raise InputError(f"#{pointer} names none of its sheets, which are {titles}")


def archived_names(data: bytes) -> list[str]:
    """The files in a zip archive, such as a workbook; none for any other data."""
    if not data.startswith(b"PK\x03\x04"):
        return []
    with refusing_damage("archive", "save it again"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(sum(part.file_size for part in archive.infolist()), "unpacks to")
        return archive.namelist()


def read_workbook(data: bytes, pointer: str) -> list[Table]:
    from openpyxl import load_workbook

    tables = []
    with refusing_damage("workbook", "save it again as xlsx or CSV"):
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        sheets = book.worksheets
        parts = [_pointed_sheet(sheets, pointer)] if pointer else [(each, "") for each in sheets]
        for sheet, cell_range in parts:
            if table := table_from_rows(_rows(sheet, cell_range)):
                table.title, table.is_sheet = sheet.title, True
                table.notes.insert(0, f"Read sheet {sheet.title!r} of a workbook.")
                tables.append(table)
    return tables
