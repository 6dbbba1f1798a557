"""Maps, curves of voltage and efficiency, and wear tables from files, as settings."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cycles.readers.tables.columns import ColumnBuilder
from cycles.readers.tables.files import read_tables
from cycles.readers.tables.table import Column, Table, listed
from hevcommon.errors import InputError, unknown
from hevenv.vehicles.section import RAD_S_PER_RPM

RPM_PER_UNIT = {"rpm": 1.0, "rad/s": 1 / RAD_S_PER_RPM}
SPEED = re.compile(r"(rpm|1/min|min-1)|(rad[ _/]?(?:p|per_)?s)|speed|spd", re.I)
TORQUE = re.compile(r"(?<![a-z])n[ .·*-]?m(?![a-z])|torque|trq", re.I)
SOC = re.compile(r"soc|state.of.charge", re.I)
POWER = re.compile(r"(?<![a-z])(k?)w(?:atts?)?(?![a-z])", re.I)
EFFICIENCY = re.compile(r"eff|eta|η", re.I)
VALUES = {
    "fuel": re.compile(r"fuel|bsfc|g/|eff|eta", re.I),
    "loss": re.compile(r"loss|eff|eta|elec", re.I),
    "volts": re.compile(r"ocv|voc|uoc|volt|(?<![a-z])v(?![a-z])", re.I),
}
ELECTRIC_W = {"electric W": 1.0, "electric kW": 1000.0}
# The keys beside a map's file that say how to read it.
MAP_KEYS = ("speed_rpm", "speed_rad_s", "torque_nm", "speed_unit", "rows", "values")
SOC_OVERRUN = 0.1


def _tables(path: Path) -> list[Table]:
    found = read_tables(path)
    tables = [] if isinstance(found, str) else [table for table in found if table.filled]
    if not tables:
        raise InputError("it holds no rows of numbers; give a table")
    for table in tables:
        table.filled = [c for c in table.filled if not table.is_index(c)] or table.filled
    for line in filter(None, (table.ragged_line for table in tables)):
        raise InputError(
            f"line {line} has more or fewer cells than the header; give every row one cell for "
            "each column, empty where nothing was measured"
        )
    return tables


def _numbers(table: Table, column: Column, may_lack: bool = False) -> np.ndarray:
    table.check_readable(column, np.ones(column.values.size, bool))
    marks = set().union(*(each.marks for each in table.filled))
    if (doubtful := column.may_be_thousands) is not None:
        rest = np.nan_to_num(column.values[~doubtful])
        among_hundreds = rest.max(initial=0) >= 100 and not (rest % 1).any()
        for row in np.flatnonzero(
            doubtful & (len(marks) > 1 or table.separator in marks or among_hundreds)
        ):
            raise InputError(
                f"{table.place(row)} could have thousands or decimals in {column}; save the file "
                "without thousands separators"
            )
    for row in () if may_lack else np.flatnonzero(np.isnan(column.values)):
        raise InputError(f"{table.place(row)} has no number in {column}; fill it")
    return column.values


def _one(columns: list[Column], mark: re.Pattern[str], what: str) -> Column:
    """The only column, or else the only one whose name fits."""
    named = columns if len(columns) == 1 else [c for c in columns if mark.search(c.name)]
    if len(named) != 1:
        raise InputError(
            f"it is unclear which of {listed(columns) or 'its columns'} is {what}; "
            "keep one, or name it so"
        )
    return named[0]


def _rpm_per_unit(name: str, given: Mapping[str, Any]) -> float:
    stated = [("rpm", "rad/s")[not each[1]] for each in SPEED.finditer(name) if each[1] or each[2]]
    unit = stated[0] if stated else given.get("speed_unit")
    if unit not in RPM_PER_UNIT or given.get("speed_unit", unit) != unit:
        raise InputError(
            f'state the unit of {name!r} once: in its name, or as speed_unit = "rpm" or "rad/s"'
        )
    return RPM_PER_UNIT[unit]


def _axis(tables: list[Table], wanted: Any, mark: re.Pattern[str], size: tuple[int, ...]) -> Column:
    """A matrix's axis: a list, the name of a vector in the file, or else the vector that fits."""
    if isinstance(wanted, list | tuple):
        return _parsed([str(each) for each in wanted])
    vectors = [c for table in tables for c in table.filled if c.name and c.values.size in size]
    found = [c for c in vectors if (c.name == wanted if wanted else mark.search(c.name))]
    if len(found) != 1:
        raise InputError(
            "no header names rpm and Nm; start a grid with the cell speed_rpm/torque_nm "
            "(rows/columns), or give speed_rpm and torque_nm beside the file"
        )
    return found[0]


def _parsed(cells: list[str]) -> Column:
    builder = ColumnBuilder("the axis", 0)
    builder.add(cells)
    axis = builder.finish()
    _numbers(Table([axis]), axis)
    return axis


def _grid(tables: list[Table], table: Table, given: Mapping[str, Any]) -> list[np.ndarray]:
    """Speeds, torques and values, one for each cell."""
    corner, *others = [
        c for c in table.columns if not c.is_empty or re.match(r"[-−+]?[\d.]", c.name)
    ]
    if table.has_header:  # its corner names the rows and then the columns
        speed, torque = SPEED.search(corner.name), TORQUE.search(corner.name)
        by_speed = bool(speed and torque and speed.start() < torque.start()) != table.is_turned
        axes = _numbers(table, corner), _parsed([c.name for c in others]).values
        values = np.transpose([_numbers(table, c, True) for c in others])
        speeds, torques = axes if by_speed else axes[::-1]
        speeds = speeds * _rpm_per_unit(corner.name, given)
    else:
        values = np.array([_numbers(table, c, True) for c in table.columns])
        values = values if table.is_turned else values.T
        key = "speed_rad_s" if "speed_rad_s" in given else "speed_rpm"
        axis = _axis(tables, given.get(key), SPEED, values.shape)
        speeds = axis.values * _rpm_per_unit(key if key in given else axis.name, given)
        torques = _axis(tables, given.get("torque_nm"), TORQUE, values.shape).values
        shapes = {"speed": (speeds.size, torques.size), "torque": (torques.size, speeds.size)}
        fitting = [
            rows
            for rows in shapes
            if shapes[rows] == values.shape and given.get("rows", rows) == rows
        ]
        if len(fitting) != 1:
            raise InputError(
                f"it has {values.shape[0]} rows of {values.shape[1]}, for {speeds.size} speeds and "
                f'{torques.size} torques; correct the axes, or set rows = "speed" or "torque"'
            )
        by_speed = fitting == ["speed"]
    grids = (*np.meshgrid(speeds, torques, indexing="ij"), values if by_speed else values.T)
    return [each.ravel() for each in grids]


def _points(tables: list[Table], kind: str, given: Mapping[str, Any]) -> list[np.ndarray]:
    wanted = given.get("values")
    found: list[tuple[Table, Any]] = []
    for table in tables:
        first = table.filled[0].name
        speeds = [c for c in table.filled if SPEED.search(c.name) and not TORQUE.search(c.name)]
        torques = [c for c in table.filled if TORQUE.search(c.name) and not SPEED.search(c.name)]
        rest = [
            c
            for c in table.filled
            if c not in speeds + torques and wanted in (None, c.name, table.title)
        ]
        is_grid = (SPEED.search(first) and TORQUE.search(first)) or not table.has_header
        if is_grid and wanted in (None, table.title):
            found.append((table, None))
        elif speeds and torques and rest and not is_grid:
            found.append((table, (speeds[0], torques[0], rest)))
    if len(found) != 1:
        names = listed(
            repr(name)
            for t in tables
            for name in ([t.title] if t.title else [c.name for c in t.filled])
        )
        raise InputError(
            f"{'several' if found else 'none'} of {names} could be the map; name its sheet, "
            "variable or column as values, or give the columns speed_rpm, torque_nm and a value"
        )
    table, columns = found[0]
    if columns is None:
        return _grid(tables, table, given)
    speed, torque, rest = columns
    value = _one(rest, VALUES[kind], f"the {kind} (values = its name)")
    rpm = _numbers(table, speed) * _rpm_per_unit(speed.name, given)
    return [rpm, _numbers(table, torque), _numbers(table, value, True)]


def _gridded(axes: list[np.ndarray], values: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    nodes, places = zip(*(np.unique(axis, return_inverse=True) for axis in axes), strict=True)
    if np.prod([each.size for each in nodes], dtype=float) > 50 * values.size:
        raise InputError("its points share no speeds or torques; round them to a grid")
    grid = np.full([each.size for each in nodes], np.nan)
    grid[places] = values
    for row in np.flatnonzero(~np.isclose(grid[places], values, rtol=0, atol=0, equal_nan=True)):
        raise InputError(
            f"it gives a second value at {listed(f'{axis[row]:g}' for axis in axes)}; keep one"
        )
    return list(nodes), grid


def read_map(path: Path, kind: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """``kind`` is "fuel" or "loss", and ``given`` holds the keys beside the file's."""
    if given.get("speed_unit", "rpm") not in list(RPM_PER_UNIT):
        raise unknown("speed_unit", given["speed_unit"], RPM_PER_UNIT)
    rpm, torque_nm, values = _points(_tables(path), kind, given)
    if (rpm > 0).any():  # running backwards is the mirror image, so the forward half says it all
        rpm, torque_nm, values = (each[rpm >= 0] for each in (rpm, torque_nm, values))
    unit = {}
    if str(given.get("unit")) in ELECTRIC_W:
        values, unit = (
            values * ELECTRIC_W[given["unit"]] - rpm * RAD_S_PER_RPM * torque_nm,
            {"unit": "W"},
        )
        if (values < 0).any():
            raise InputError(
                "its electric power is less than the shaft's; check the unit and the signs"
            )
    (speeds, torques), grid = _gridded([rpm, torque_nm], values)
    rows = [[None if np.isnan(value) else value for value in row] for row in grid.tolist()]
    return {"speed_rpm": speeds.tolist(), "torque_nm": torques.tolist(), "values": rows} | unit


def read_ocv(path: Path) -> dict[str, Any]:
    """SOC, as a share or in percent, and the open-circuit volts of a cell or of the pack."""
    table = next((t for t in _tables(path) if any(SOC.search(c.name) for c in t.filled)), None)
    if table is None:
        raise InputError("it needs a header and two columns: soc, and the volts")
    soc = next(c for c in table.filled if SOC.search(c.name))
    volts = _one([c for c in table.filled if c is not soc], VALUES["volts"], "the voltage")
    is_percent = re.search(r"%|percent", soc.name, re.I) or np.nanmedian(soc.values) > 10
    full = 100 if is_percent else 1
    (socs,), curve = _gridded([_numbers(table, soc) / full], _numbers(table, volts))
    if socs[0] < -SOC_OVERRUN or socs[-1] > 1 + SOC_OVERRUN:
        raise InputError("its SOC passes 1; give shares, or put % in the column's name")
    inside = np.unique(socs.clip(0, 1))
    return {"ocv_soc": inside.tolist(), "ocv_cell_v": np.interp(inside, socs, curve).tolist()}


def read_efficiency(path: Path) -> dict[str, Any]:
    """A fuel cell's net power, in W or kW, and its efficiency as a share or in percent."""
    table = _tables(path)[0]
    powers = [c for c in table.filled if POWER.search(c.name) and not EFFICIENCY.search(c.name)]
    if not powers or len(table.filled) < 2:
        raise InputError("it needs a header and two columns: power_kw or power_w, and efficiency")
    power = _one(powers, re.compile("net", re.I), "the net power")
    shares = [c for c in table.filled if EFFICIENCY.search(c.name)]
    efficiency = _one(shares, re.compile("sys|net", re.I), "the system's efficiency")
    unit_w = 1000 if POWER.findall(power.name)[0] else 1
    (power_w,), curve = _gridded([unit_w * _numbers(table, power)], _numbers(table, efficiency))
    curve /= 100 if np.median(curve) > 1 else 1
    return {"power_w": power_w.tolist(), "efficiency": curve.tolist()}


def read_wear(path: Path) -> dict[str, Any]:
    """Four columns, with a row for each combination of the first three."""
    table, names = _tables(path)[0], ("c.?rate", "soc", "temp", "wear")
    columns = [
        _one(table.filled, re.compile(name, re.I), name.replace(".?", "_")) for name in names
    ]
    *axes, values = (_numbers(table, column) for column in columns)
    nodes, wear = _gridded(axes, values)
    if np.isnan(wear).any():
        raise InputError("give one row for each combination of its C-rates, SOCs and temperatures")
    keys = ("c_rates", "socs", "temperatures_k", "wear_per_s")
    return {key: each.tolist() for key, each in zip(keys, (*nodes, wear), strict=True)}
