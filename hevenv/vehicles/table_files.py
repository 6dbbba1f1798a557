"""Reading measured maps and voltage curves from CSV files into settings."""

import csv
import math
import re
from pathlib import Path
from typing import Any

from cycles.readers.tables.decoding import text_encoding
from hevcommon.errors import InputError

LARGEST_BYTES = 20_000_000
SPEED = re.compile(r"rpm|1/min|min-1", re.I)
TORQUE = re.compile(r"(?<![a-z])n[ .·*-]?m(?![a-z])", re.I)
SOC = re.compile(r"soc|state.of.charge", re.I)
BLANKS = {"", "nan", "na", "n/a", "#n/a", "-", "null", "none"}
Line = tuple[int, list[str]]


def read_text_file(path: Path) -> str:
    try:
        if path.stat().st_size > LARGEST_BYTES:
            raise InputError(f"it is over {LARGEST_BYTES // 10**6} MB; check the path")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror}); check the path") from None
    return data.decode(text_encoding(data), "replace")


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", cell))


def _check_marks(rows: list[Line], separator: str) -> None:
    """A point or comma is a decimal mark, unless the file gives a reason to doubt that."""
    cells = [(number, cell) for number, cells in rows for cell in cells if _is_number(cell)]
    marks = {mark for _, cell in cells for mark in ".," if mark in cell}
    for number, cell in cells:
        doubtful = len(marks) > 1 or (separator == "," and "," in cell)
        if doubtful and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell):
            raise InputError(
                f"line {number}: {cell!r} could be thousands or decimals; save the file "
                "without thousands separators"
            )


def _table(path: Path, *marks: re.Pattern[str]) -> tuple[list[str] | None, list[Line]]:
    """The last row above the numbers that holds every mark, and the numbered rows under it."""
    lines = [line.strip("\0\x1a\ufeff") for line in read_text_file(path).splitlines()]
    kept = [
        (n, line)
        for n, line in enumerate(lines, 1)
        if line.strip(' \t,;|"') and not line.lstrip().startswith(("#", "```"))
    ]
    last = kept[-1][1].strip() if kept else ""
    separator = next((each for each in ";\t|," if each in last), " ")
    header: list[str] | None = None
    rows: list[Line] = []
    for number, line in kept:
        try:
            cells = [
                cell.strip()
                for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            ]
        except csv.Error:
            raise InputError(f"line {number} is no row of a table; save the file as CSV") from None
        if rows or (header and _is_number(next((cell for cell in cells if cell), ""))):
            rows.append((number, cells))
        elif all(mark.search(line) for mark in marks):
            header = cells
    _check_marks(rows, separator)
    return header, rows


def _number(cell: str, line: int | str, may_be_blank: bool = False) -> Any:
    if may_be_blank and cell.lower() in BLANKS:
        return None
    if not _is_number(cell) or not math.isfinite(
        value := float(cell.replace(",", ".").replace("−", "-"))
    ):
        raise InputError(f"line {line}: {cell!r} is no number; correct it")
    return value


def _columns(header: list[str], rows: list[Line]) -> tuple[list[str], list[Line]]:
    """The table without the empty columns that spreadsheets add; ragged rows are refused."""
    named = [index for index, name in enumerate(header) if name]
    # A named column with no number in it holds remarks.
    wanted = [
        index
        for index in named
        if _is_number(header[index])
        or any(_is_number(cell) for _, cells in rows for cell in cells[index : index + 1])
    ]
    for number, cells in rows:
        if len(cells) <= max(wanted, default=0) or any(
            cell for index, cell in enumerate(cells) if index not in named
        ):
            raise InputError(
                f"line {number} has {len(cells)} cells and the header has {len(named)}; give every "
                "row one cell for each column, empty where nothing was measured"
            )
    return [header[index] for index in wanted], [
        (n, [cells[index] for index in wanted]) for n, cells in rows
    ]


def _find(mark: re.Pattern[str], header: list[str]) -> int:
    found = [index for index, name in enumerate(header) if mark.search(name)]
    if not found:
        raise InputError(f"only the columns {', '.join(header)} hold numbers; fill in the others")
    return found[0]


def read_map(path: Path) -> dict[str, Any]:
    """A grid whose corner cell names its rows and then its columns, or three named columns."""
    found, rows = _table(path, SPEED, TORQUE)
    if found is None or not rows:
        raise InputError(
            "no header names rpm and Nm above the numbers; start a grid with the cell "
            "speed_rpm/torque_nm (rows/columns), or give the columns speed_rpm, "
            "torque_nm and a value"
        )
    (header, rows), points = _columns(found, rows), []
    corner = header[0] if header else ""
    speed, torque = SPEED.search(corner), TORQUE.search(corner)
    if speed and torque:
        across = [_number(cell, "of the header") for cell in header[1:]]
        for number, (first, *cells) in rows:
            for column, cell in zip(across, cells, strict=True):
                pair = _number(first, number), column
                points.append(
                    (
                        pair if speed.start() < torque.start() else pair[::-1],
                        _number(cell, number, True),
                        number,
                    )
                )
    else:
        axes = _find(SPEED, header), _find(TORQUE, header)
        if len(header) != 3 or axes[0] == axes[1]:
            raise InputError(
                f"it has the columns {', '.join(header)}; keep speed, torque and one value"
            )
        points = [
            (
                tuple(_number(cells[axis], number) for axis in axes),
                _number(cells[3 - sum(axes)], number, True),
                number,
            )
            for number, cells in rows
        ]
    values: dict[tuple[float, ...], float | None] = {}
    for pair, value, number in points:
        if values.setdefault(pair, value) != value:
            raise InputError(
                f"line {number} gives a second value at {pair[0]:g} rpm and {pair[1]:g} "
                "Nm; keep one"
            )
    speeds, torques = (sorted({pair[axis] for pair in values}) for axis in (0, 1))
    if len(speeds) * len(torques) > 50 * len(values):
        raise InputError("its points share no speeds or torques; round them to a grid")
    return {
        "speed_rpm": speeds,
        "torque_nm": torques,
        "values": [[values.get((s, t)) for t in torques] for s in speeds],
    }


def read_ocv(path: Path) -> dict[str, Any]:
    """Two columns: SOC, as a share or in percent, and one cell's open-circuit volts."""
    found, rows = _table(path, SOC)
    header, rows = _columns(found, rows) if found and rows else ([], [])
    if len(header) != 2:
        raise InputError("it needs a header and two columns: soc, and one cell's volts")
    at = _find(SOC, header)
    curve = sorted(
        (_number(cells[at], number), _number(cells[1 - at], number)) for number, cells in rows
    )
    full = 100 if re.search(r"%|percent", header[at], re.I) else 1
    if curve[-1][0] > full:
        raise InputError("its SOC passes 1; give shares, or put % in the column's name")
    return {
        "ocv_soc": [soc / full for soc, _ in curve],
        "ocv_cell_v": [volts for _, volts in curve],
    }


def read_wear(path: Path) -> dict[str, Any]:
    """Four columns: c_rate, soc, temperature_k and wear_per_s, with a row for each combination."""
    marks = [re.compile(mark, re.I) for mark in ("c.?rate", "soc", "temp", "wear")]
    found, rows = _table(path, *marks)
    if not (found and rows):
        raise InputError("it needs the columns c_rate, soc, temperature_k and wear_per_s")
    header, rows = _columns(found, rows)
    points = [[_number(cells[_find(mark, header)], line) for mark in marks] for line, cells in rows]
    values = {tuple(point[:3]): point[3] for point in points}
    rates, socs, kelvins = (sorted({point[axis] for point in points}) for axis in range(3))
    if not len(points) == len(values) == len(rates) * len(socs) * len(kelvins):
        raise InputError("give one row for each combination of its C-rates, SOCs and temperatures")
    wear = [[[values[c, soc, k] for k in kelvins] for soc in socs] for c in rates]
    return {"c_rates": rates, "socs": socs, "temperatures_k": kelvins, "wear_per_s": wear}
