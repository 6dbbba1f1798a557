"""Tables in files: their checked numbers, and curves of voltage, efficiency and wear."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from cycles.readers.tables.files import read_tables
from cycles.readers.tables.table import Column, Table, listed
from hevcommon.errors import InputError

SOC = re.compile(r"soc|state.of.charge", re.I)
POWER = re.compile(r"(?<![a-z])(k?)w(?:atts?)?(?![a-z])", re.I)
EFFICIENCY = re.compile(r"eff|eta|η", re.I)
VOLTS = re.compile(r"ocv|voc|uoc|volt|(?<![a-z])v(?![a-z])", re.I)
SOC_OVERRUN = 0.1
MOST_DESCRIBED = 5  # tables, in a refusal


def tables_in(path: Path) -> list[Table]:
    found = read_tables(path)
    tables = [table for table in found if table.filled] if isinstance(found, list) else []
    if not tables:
        raise InputError("it holds no rows of numbers; give a table")
    for table in tables:
        table.filled = [c for c in table.filled if not table.is_index(c)] or table.filled
    return tables


def contents(tables: list[Table]) -> str:
    """What the tables hold, for a refusal."""

    def described(table: Table) -> str:
        names = listed(table.filled) if table.has_header else f"{len(table.filled)} unnamed columns"
        return f"{table.title!r} has {names}" if table.title else f"it has {names}"

    return ", and ".join(map(described, tables[:MOST_DESCRIBED]))


def only_table(tables: list[Table], fits: Callable[[Table], object], needed: str) -> Table:
    fitting = list(filter(fits, tables))
    if not fitting:
        raise InputError(f"{contents(tables)}; it needs {needed}")
    if len(fitting) > 1:
        titles = listed(repr(table.title or table.filled[0].name) for table in fitting)
        raise InputError(f"several of its tables fit ({titles}); keep one, or write FILE#Sheet")
    return fitting[0]


def named_columns(table: Table, mark: re.Pattern[str]) -> list[Column]:
    return [column for column in table.filled if mark.search(column.name)]


def numbers(table: Table, column: Column, may_lack: bool = False) -> np.ndarray:
    if table.ragged_line:
        raise InputError(
            f"line {table.ragged_line} has more or fewer cells than the header; give every row one "
            "cell for each column, empty where nothing was measured"
        )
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


def only_column(columns: list[Column], mark: re.Pattern[str], what: str) -> Column:
    """The only column, or else the only one whose name fits."""
    named = columns if len(columns) == 1 else [c for c in columns if mark.search(c.name)]
    if len(named) != 1:
        raise InputError(
            f"it is unclear which of {listed(columns) or 'its columns'} is {what}; "
            "keep one, or name it so"
        )
    return named[0]


def gridded(axes: list[np.ndarray], values: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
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


def read_ocv(path: Path) -> dict[str, Any]:
    """SOC, as a share or in percent, and the open-circuit volts of a cell or of the pack."""
    tables = tables_in(path)
    pairs = [table for table in tables if not table.has_header and len(table.filled) == 2]
    named = [table for table in tables if named_columns(table, SOC) and len(table.filled) > 1]
    curves = [table for table in named if named_columns(table, VOLTS)] or named or pairs
    table = only_table(tables, curves.__contains__, "two columns: soc, and then the volts")
    soc = (named_columns(table, SOC) or table.filled)[0]
    volts = only_column([c for c in table.filled if c is not soc], VOLTS, "the voltage")
    is_percent = re.search(r"%|percent", soc.name, re.I) or np.nanmedian(soc.values) > 10
    full = 100 if is_percent else 1
    (socs,), curve = gridded([numbers(table, soc) / full], numbers(table, volts))
    if socs[0] < -SOC_OVERRUN or socs[-1] > 1 + SOC_OVERRUN:
        raise InputError("its SOC passes 1; give shares, or put % in the column's name")
    inside = np.unique(socs.clip(0, 1))
    return {"ocv_soc": inside.tolist(), "ocv_cell_v": np.interp(inside, socs, curve).tolist()}


def read_efficiency(path: Path) -> dict[str, Any]:
    """A part's net power, in W or kW, and its efficiency as a share or in percent."""

    def powers(table: Table) -> list[Column]:
        return [c for c in named_columns(table, POWER) if not EFFICIENCY.search(c.name)]

    needed = "two named columns: power_kw or power_w, and efficiency"
    table = only_table(
        tables_in(path), lambda t: powers(t) and named_columns(t, EFFICIENCY), needed
    )
    power = only_column(powers(table), re.compile("net", re.I), "the net power")
    shares = named_columns(table, EFFICIENCY)
    efficiency = only_column(shares, re.compile("sys|net", re.I), "the system's efficiency")
    unit_w = 1000 if POWER.findall(power.name)[0] else 1
    (power_w,), curve = gridded([unit_w * numbers(table, power)], numbers(table, efficiency))
    curve /= 100 if np.median(curve) > 1 else 1
    return {"power_w": power_w.tolist(), "efficiency": curve.tolist()}


def read_wear(path: Path) -> dict[str, Any]:
    """Four columns, with a row for each combination of the first three."""
    marks = [re.compile(name, re.I) for name in ("c.?rate", "soc", "temp", "wear")]
    needed = "the columns c_rate, soc, temperature_k and wear_per_s"
    table = only_table(
        tables_in(path), lambda t: all(named_columns(t, mark) for mark in marks), needed
    )
    columns = [only_column(table.filled, mark, mark.pattern.replace(".?", "_")) for mark in marks]
    *axes, values = (numbers(table, column) for column in columns)
    nodes, wear = gridded(axes, values)
    if np.isnan(wear).any():
        raise InputError("give one row for each combination of its C-rates, SOCs and temperatures")
    keys = ("c_rates", "socs", "temperatures_k", "wear_per_s")
    return {key: each.tolist() for key, each in zip(keys, (*nodes, wear), strict=True)}
