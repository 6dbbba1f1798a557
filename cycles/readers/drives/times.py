"""A time column into seconds from the start, in order."""

import re

import numpy as np

from cycles.readers.drives.reading import option
from cycles.readers.tables.table import Column, Table, counted, rises
from cycles.readers.tables.units import SECONDS_PER_UNIT, plain
from hevcommon.errors import InputError

_CLOCK_TURNS_S = (86_400, 43_200, 3600)
_JITTER_S = 1.0
_UNIX_TIMES_S = (3e8, 5e9)  # the years 1979 to 2128
_EARLIEST_SERIAL_DAY = 30_000  # Excel and MATLAB count dates in days
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_RATE = re.compile(rf"{_NUMBER} ?hz\b|\b(?:fs|sampl\w+ (?:rate|frequency))\W+(?:hz\W+)?{_NUMBER}")
_STEP = re.compile(rf"\b(?:dt|ts|time ?step|sampl\w+ (?:time|period|interval))\W+{_NUMBER} ?(ms)?")


def implied_times_s(table: Table, rate_hz: float | None, notes: list[str]) -> np.ndarray:
    """Times for a table that has none: 1 Hz, unless the caller or a comment says otherwise."""
    rows = np.arange(table.columns[0].values.size, dtype=float)
    if rate_hz:
        notes.append(f"Samples are {1 / rate_hz:g} s apart, as given.")
        return rows / rate_hz
    for comment in [*table.remarks, *(column.name for column in table.columns)]:
        text = plain(comment)
        if match := _RATE.search(text) or _STEP.search(text):
            number = float((match[1] or match[2]).replace(",", "."))
            if number > 0:
                step_s = 1 / number if match.re is _RATE else number / (1000 if match[2] else 1)
                notes.append(f"No time column; samples are {step_s:g} s apart, by {match[0]!r}.")
                return rows * step_s
    notes.append("No time column; one sample a second is assumed, unless --rate-hz says otherwise.")
    return rows


def _with_thousands(column: Column, rows: np.ndarray, notes: list[str]) -> np.ndarray:
    """Reads "1,000" as a thousand if that makes time run far more evenly, as after 999."""
    values = column.values[rows]
    if column.may_be_thousands is None:
        return values
    larger = np.where(column.may_be_thousands[rows], np.round(1000 * values), values)
    jump, larger_jump = (np.abs(np.diff(v)).max() / np.ptp(v) for v in (values, larger))
    if (np.diff(larger) >= 0).all() and 10 * larger_jump < jump:
        notes.append(f"Took the marks in {column} for thousands separators.")
        return larger
    return values


def _unpacked_s(hhmmss: np.ndarray) -> np.ndarray:
    return 3600 * (hhmmss // 10_000) + 60 * (hhmmss // 100 % 100) + hhmmss % 100


def _is_packed_clock(values: np.ndarray) -> bool:
    """GPS loggers write 08:15:59 as 81559, and the next second as 81600."""
    steps = np.diff(values)
    is_dense = values.size >= 30 and np.median(steps) <= 5
    turns = np.diff(values // 100) > 0
    fits = values.max() < 240_000 and (values % 100 < 60).all()
    return bool(
        is_dense and fits and turns.any() and np.median(np.diff(_unpacked_s(values))[turns]) <= 5
    )


def _unstated_unit(column: Column, values: np.ndarray) -> str:
    middle = np.median(values)
    for unit in ("s", "ms", "us", "ns"):
        if _UNIX_TIMES_S[0] < middle * SECONDS_PER_UNIT[unit] < _UNIX_TIMES_S[1]:
            return unit
    if middle > _EARLIEST_SERIAL_DAY and 0 < np.ptp(values) < 1:
        return "days"
    steps = np.abs(np.diff(values))
    usual = np.median(steps[steps > 0]) if steps.any() else 0
    # No drive is sampled every 100 s, but many are every 100 ms.
    if values.size >= 30 and 90 <= usual <= 1100:
        return "ms"
    if values.size >= 200 and usual >= 15:
        raise InputError(
            f"{column} moves in steps of {usual:g}, which could be seconds or milliseconds; "
            "state the unit in the header, as in 'time (ms)'"
        )
    return "s"


def _clock_times_s(table: Table, column: Column, rows: np.ndarray, notes: list[str]) -> np.ndarray:
    time_s = column.values[rows]
    dates = [other.values[rows] for other in table.filled if other.kind == "date"]
    if column.kind == "clock" and dates and not np.isnan(dates[0]).any():
        time_s = time_s + dates[0]
    steps_s = np.diff(time_s)
    is_coarse = column.kind == "short clock" and not (time_s % 1).any()
    is_coarse |= not (time_s % 60).any()
    says_hours = column.kind == "short clock" and re.search("h:mm(?!:)", plain(column.name))
    if says_hours or (is_coarse and (steps_s == 0).mean() > 0.5):
        raise InputError(f"the times in {column} seem to lack seconds; save them as hh:mm:ss")
    notes.append(
        f"Time is {column}, as {'mm:ss' if column.kind == 'short clock' else 'clock times'}."
    )
    for turn_s in _CLOCK_TURNS_S:
        turns = (steps_s + turn_s >= 0) & (steps_s + turn_s < turn_s / 48)
        if turns.any():
            notes.append(f"The clock goes back by {turn_s // 3600} h; time runs on across that.")
            time_s = time_s + turn_s * np.append(0, np.cumsum(turns))
    return time_s


def times_s(table: Table, column: Column, rows: np.ndarray, notes: list[str]) -> np.ndarray:
    if column.kind != "number":
        return _clock_times_s(table, column, rows, notes)
    values = _with_thousands(column, rows, notes)
    stated = column.label.unit if column.label.unit in SECONDS_PER_UNIT else None
    if not stated and _is_packed_clock(values):
        notes.append(f"Time is {column}, as hhmmss (assumed).")
        return _unpacked_s(values)
    unit = stated or _unstated_unit(column, values)
    notes.append(f"Time is {column}, in {unit}{'' if stated else ' (assumed)'}.")
    return (values - values[0]) * SECONDS_PER_UNIT[unit]


def time_order(table: Table, rows: np.ndarray, time_s: np.ndarray, notes: list[str]) -> np.ndarray:
    """Sorts a log that is newest first, or a little out of order. More may be two drives."""
    order = np.arange(time_s.size)
    if rises(-time_s):
        notes.append("The rows run backwards in time, and were reversed.")
        order = order[::-1]
    behind_s = np.maximum.accumulate(time_s[order]) - time_s[order]
    if behind_s.max() > _JITTER_S:
        first = int(np.argmax(behind_s > _JITTER_S))
        raise InputError(
            f"time goes back by {behind_s[first]:g} s at {table.place(rows[order[first]])}; sort "
            f"the rows, or name the column that tells its drives apart with {option('trip_column')}"
        )
    if behind_s.any():
        notes.append(f"Sorted {counted(np.count_nonzero(behind_s), 'row')} into time order.")
    return order[np.argsort(time_s[order], kind="stable")]
