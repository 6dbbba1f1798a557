"""Maps of fuel or loss over speed and torque, from files, as settings."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cycles.readers.tables.columns import ColumnBuilder
from cycles.readers.tables.table import Column, Table, listed
from hevcommon.errors import InputError, unknown
from hevenv.vehicles.section import RAD_S_PER_RPM
from hevenv.vehicles.table_files import (
    contents,
    gridded,
    named_columns,
    numbers,
    only_column,
    only_table,
    tables_in,
)

RPM_PER_UNIT = {"rpm": 1.0, "rad/s": 1 / RAD_S_PER_RPM}
SPEED = re.compile(r"(rpm|1/min|min-1)|(rad[ _/]?(?:p|per_)?s)|speed|spd", re.I)
TORQUE = re.compile(r"(?<![a-z])n[ .·*-]?m(?![a-z])|torque|trq", re.I)
VALUES = {
    "fuel": re.compile(r"fuel|bsfc|g/|eff|eta", re.I),
    "loss": re.compile(r"loss|eff|eta|elec", re.I),
}
STARTS_AS_NUMBER = re.compile(r"[-−+]?[\d.]")
LOSS_W = {"W": 1.0, "kW": 1000.0}
ELECTRIC_W = {"electric W": 1.0, "electric kW": 1000.0}
# The keys beside a map's file that say how to read it.
MAP_KEYS = ("speed_rpm", "speed_rad_s", "torque_nm", "speed_unit", "rows", "values")
NOISE_SHARE = 0.02  # of a machine's peak power: a loss no further below zero is measuring noise
MAP_FORMS = (
    "a map over speed and torque: the columns speed_rpm, torque_nm and a value, or a grid whose "
    "corner cell is speed_rpm/torque_nm (rows/columns). FILE#Sheet!B3:G7 takes a grid from among "
    "labels, and speed_rpm and torque_nm beside the file give a bare matrix its axes"
)
Grid = tuple[np.ndarray, np.ndarray, np.ndarray]  # rpm, Nm, and a row of values for each speed


def _rpm_per_unit(name: str, given: Mapping[str, Any]) -> float:
    stated = [("rpm", "rad/s")[not each[1]] for each in SPEED.finditer(name) if each[1] or each[2]]
    unit = stated[0] if stated else given.get("speed_unit")
    if unit is None:
        raise InputError('its speeds state no unit; set speed_unit = "rpm" or "rad/s"')
    if given.get("speed_unit", unit) != unit:
        raise InputError(f"{name!r} is in {unit}, but speed_unit says otherwise; drop that key")
    return RPM_PER_UNIT[unit]


def _axis(tables: list[Table], wanted: Any, mark: re.Pattern[str], size: tuple[int, ...]) -> Column:
    """A matrix's axis: a list, the name of a vector in the file, or else the vector that fits."""
    if isinstance(wanted, list | tuple):
        return _parsed([str(each) for each in wanted])
    vectors = [c for table in tables for c in table.filled if c.name and c.values.size in size]
    found = [c for c in vectors if (c.name == wanted if wanted else mark.search(c.name))]
    if len(found) != 1:
        lack = f"it has no vector {wanted!r} that fits the matrix" if wanted else contents(tables)
        raise InputError(f"{lack}; it needs {MAP_FORMS}")
    return found[0]


def _parsed(cells: list[str]) -> Column:
    builder = ColumnBuilder("the axis", 0)
    builder.add(cells)
    axis = builder.finish()
    numbers(Table([axis]), axis)
    return axis


def _rows_are_speeds(corner: str, given: Mapping[str, Any]) -> bool:
    """Of a grid that holds its own axes. Its corner names the rows and then the columns."""
    speed, torque = SPEED.search(corner), TORQUE.search(corner)
    if speed and torque:
        return speed.start() < torque.start()
    if "rows" not in given:
        raise InputError(
            "its corner cell does not name the axes of a map over speed and torque; start a grid "
            'with the cell speed_rpm/torque_nm (rows/columns), or set rows = "speed" or "torque"'
        )
    return bool(given["rows"] == "speed")


def _bare_grid(tables: list[Table], values: np.ndarray, given: Mapping[str, Any]) -> Grid:
    """A matrix whose axes are given beside the file, or are vectors in it."""
    key = "speed_rad_s" if "speed_rad_s" in given else "speed_rpm"
    axis = _axis(tables, given.get(key), SPEED, values.shape)
    rpm = axis.values * _rpm_per_unit(key if key in given else axis.name, given)
    torques = _axis(tables, given.get("torque_nm"), TORQUE, values.shape).values
    shapes = {"speed": (rpm.size, torques.size), "torque": (torques.size, rpm.size)}
    fitting = [r for r in shapes if shapes[r] == values.shape and given.get("rows", r) == r]
    if len(fitting) != 1:
        fix = 'set rows = "speed" or "torque"' if fitting else "correct the axes"
        raise InputError(
            f"it has {values.shape[0]} rows of {values.shape[1]}, for {rpm.size} speeds and "
            f"{torques.size} torques; {fix}"
        )
    return rpm, torques, values if fitting == ["speed"] else values.T


def _grid(tables: list[Table], table: Table, given: Mapping[str, Any]) -> Grid:
    columns = [c for c in table.columns if not c.is_empty or STARTS_AS_NUMBER.match(c.name)]
    corner = columns[0].name
    cells = np.transpose([numbers(table, column, may_lack=True) for column in columns])
    if table.has_header:
        cells = np.vstack([[np.nan, *_parsed([c.name for c in columns[1:]]).values], cells])
    cells = cells.T if table.is_turned else cells
    if not np.isnan(cells[0, 0]) or (not table.has_header and "torque_nm" in given):
        return _bare_grid(tables, cells, given)
    axes, values = (cells[1:, 0], cells[0, 1:]), cells[1:, 1:]
    if np.isnan(np.concatenate(axes)).any():
        raise InputError("its first row or column has an empty cell; give each a speed or torque")
    by_speed = _rows_are_speeds(corner, given)
    speeds, torques = axes if by_speed else axes[::-1]
    return speeds * _rpm_per_unit(corner, given), torques, values if by_speed else values.T


def _map_columns(table: Table) -> tuple[list[Column], list[Column], list[Column]]:
    """Those of speed, those of torque, and the rest."""
    speeds, torques = named_columns(table, SPEED), named_columns(table, TORQUE)
    rest = [column for column in table.filled if column not in speeds + torques]
    return [c for c in speeds if c not in torques], [c for c in torques if c not in speeds], rest


def _is_grid(table: Table) -> bool:
    names = [column.name for column in table.filled[1:]]
    return not table.has_header or (bool(names) and all(map(STARTS_AS_NUMBER.match, names)))


def _points(tables: list[Table], kind: str, given: Mapping[str, Any]) -> list[np.ndarray]:
    """Speeds in rpm, torques and values, one for each point."""
    wanted = given.get("values")
    named = [t for t in tables if wanted in (None, t.title, *(c.name for c in t.filled))]
    if not named:
        raise InputError(f"it has no sheet, variable or column {wanted!r}: {contents(tables)}")
    maps = [table for table in named if _is_grid(table) or all(_map_columns(table))]
    if len(maps) > 1 and wanted is None:
        titles = listed(repr(table.title) for table in maps)
        raise InputError(f"several of its tables could be the map ({titles}); name one as values")
    table = only_table(named, maps.__contains__, MAP_FORMS)
    if _is_grid(table):
        rpm, torques, values = _grid(tables, table, given)
        return [each.ravel() for each in (*np.meshgrid(rpm, torques, indexing="ij"), values)]
    (speed, *_), (torque, *_), rest = _map_columns(table)
    rest = [column for column in rest if column.name == wanted] or rest
    value = only_column(rest, VALUES[kind], f"the {kind}")
    rpm = numbers(table, speed) * _rpm_per_unit(speed.name, given)
    return [rpm, numbers(table, torque), numbers(table, value, True)]


def _check_noise(loss_w: np.ndarray, rpm: np.ndarray, torque_nm: np.ndarray, path: Path) -> None:
    """A loss is a small difference of two measured powers, and may come out just below zero."""
    if not (negative := loss_w < 0).any():
        return
    worst = np.nanargmin(loss_w)
    found = f"the loss is {loss_w[worst]:,.0f} W at {rpm[worst]:g} rpm and {torque_nm[worst]:g} Nm"
    peak_w = np.abs(rpm * RAD_S_PER_RPM * torque_nm).max()
    if -loss_w[worst] > NOISE_SHARE * peak_w:
        fix = "check the unit and the signs" if negative.sum() > 1 else "correct or empty that cell"
        raise InputError(f"{found}, so more power comes out than goes in; {fix}")
    warnings.warn(f"{path.name}: {found}; any loss below zero is taken as 0", stacklevel=2)


def read_map(path: Path, kind: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """``kind`` is "fuel" or "loss", and ``given`` holds the keys beside the file's."""
    if given.get("speed_unit", "rpm") not in list(RPM_PER_UNIT):
        raise unknown("speed_unit", given["speed_unit"], RPM_PER_UNIT)
    if given.get("rows", "speed") not in ("speed", "torque"):
        raise unknown("rows", given["rows"], ("speed", "torque"))
    rpm, torque_nm, values = _points(tables_in(path), kind, given)
    if (rpm > 0).any():  # running backwards is the mirror image, so the forward half says it all
        rpm, torque_nm, values = (each[rpm >= 0] for each in (rpm, torque_nm, values))
    unit, stated = {}, str(given.get("unit"))
    if stated in ELECTRIC_W:
        loss_w = values * ELECTRIC_W[stated] - rpm * RAD_S_PER_RPM * torque_nm
        _check_noise(loss_w, rpm, torque_nm, path)
        values, unit = loss_w.clip(0), {"unit": "W"}
    elif stated in LOSS_W:
        _check_noise(values * LOSS_W[stated], rpm, torque_nm, path)
        values = values.clip(0)
    (speeds, torques), grid = gridded([rpm, torque_nm], values)
    rows = [[None if np.isnan(value) else value for value in row] for row in grid.tolist()]
    return {"speed_rpm": speeds.tolist(), "torque_nm": torques.tolist(), "values": rows} | unit
