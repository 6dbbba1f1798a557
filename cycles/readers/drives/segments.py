"""Segment tables: each row ramps from a start speed to an end speed."""

from typing import NamedTuple

import numpy as np

from cycles.readers.drives.speeds import speeds_mps
from cycles.readers.tables.labels import END, START, bare_name
from cycles.readers.tables.table import Column, Table, counted, listed, rises
from cycles.readers.tables.units import SECONDS_PER_UNIT
from hevcommon.errors import InputError


class Segments(NamedTuple):
    start_speed: Column
    end_speed: Column
    timing: tuple[Column, ...]  # a duration, or a start time and an end time


def _start_and_end(columns: list[Column]) -> tuple[Column, ...]:
    starts = [column for column in columns if START.search(bare_name(column.name))]
    ends = [c for c in columns if END.search(bare_name(c.name)) and c not in starts]
    return (starts[0], ends[0]) if len(starts) == len(ends) == 1 else ()


def segment_columns(table: Table) -> Segments | None:
    speeds = _start_and_end(table.with_role("speed", "unknown"))
    times = table.with_role("time")
    durations = table.with_role("duration") or [c for c in times if not rises(c.values)]
    timing = _start_and_end(times) or tuple(durations[:1])
    if speeds and not timing and not times and all(c.label.role == "speed" for c in speeds):
        raise InputError(f"its segments ({listed(speeds)}) have no durations; add 'duration (s)'")
    return Segments(speeds[0], speeds[1], timing) if speeds and timing else None


def segment_corners(
    table: Table, segments: Segments, speed_unit: str | None, notes: list[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The row, time and speed at both ends of every segment."""
    columns = (segments.start_speed, segments.end_speed, *segments.timing)
    missing = np.isnan([column.values for column in columns])
    is_segment = ~missing[:2].all(axis=0)  # a row of totals has no speeds
    for row in np.flatnonzero(is_segment & missing.any(axis=0)):
        column = columns[missing[:, row].argmax()]
        raise InputError(f"{table.place(row)} has no number in {column}; complete the segment")
    rows = np.flatnonzero(is_segment)
    timing_s = [
        c.values[rows] * (SECONDS_PER_UNIT[c.label.unit or "s"] if c.kind == "number" else 1)
        for c in segments.timing
    ]
    if len(timing_s) == 1:
        ends_s = np.cumsum(timing_s[0])
        timing_s = [np.append(0, ends_s[:-1]), ends_s]
    time_s = np.column_stack(timing_s).ravel()
    for corner in np.flatnonzero(np.diff(time_s) < 0):
        raise InputError(
            f"the segment at {table.place(rows[(corner + 1) // 2])} goes back in time; "
            "correct its duration or its times"
        )
    notes.append(f"Read {counted(rows.size, 'segment')}, timed by {listed(segments.timing)}.")
    # The end speeds hold the top speed, which a refusal for want of a unit shows.
    end_mps = speeds_mps(table, segments.end_speed, rows, speed_unit, notes)
    start_mps = speeds_mps(table, segments.start_speed, rows, speed_unit, notes)
    if jumps := np.count_nonzero(~np.isclose(start_mps[1:], end_mps[:-1])):
        notes.append(f"Speed jumps at {counted(jumps, 'joint')} between segments.")
    return np.repeat(rows, 2), time_s - time_s[0], np.column_stack([start_mps, end_mps]).ravel()
