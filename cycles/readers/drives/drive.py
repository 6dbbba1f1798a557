"""Tables into speeds and grades at 1 Hz, with notes on each step."""

import numpy as np

from cycles.cycle import KMH_PER_MPS, MAX_SPEED_MPS
from cycles.readers.drives.gaps import with_gaps_closed
from cycles.readers.drives.grade import grade_at_one_hertz, grade_column
from cycles.readers.drives.reading import Reading, option
from cycles.readers.drives.resampling import at_one_hertz
from cycles.readers.drives.segments import segment_columns, segment_corners
from cycles.readers.drives.speed_column import choose_speed, chosen_column
from cycles.readers.drives.speeds import speeds_mps
from cycles.readers.drives.time_column import choose_time, clocks, named_time
from cycles.readers.drives.times import implied_times_s, time_order, times_s
from cycles.readers.tables.limits import check_duration
from cycles.readers.tables.table import Column, Table, counted, listed, rises
from hevcommon.errors import InputError

_MOST_UNTIMED_SHARE = 0.1
_COUNTER_ROWS, _HIGHEST_KMH = 30, MAX_SPEED_MPS * KMH_PER_MPS
_ONE_CAR_MPS = 2.0


def _usable_rows(table: Table, time: Column | None, speed: Column, notes: list[str]) -> np.ndarray:
    has_speed = ~np.isnan(speed.values)
    has_time = ~np.isnan(time.values) if time else np.ones_like(has_speed)
    table.check_readable(speed, has_time)
    untimed = np.flatnonzero(has_speed & ~has_time)
    if untimed.size > max(3, _MOST_UNTIMED_SHARE * has_speed.sum()):
        raise InputError(
            f"{untimed.size:,} rows have no readable time in {time}, the first at "
            f"{table.place(untimed[0])}; write seconds, hh:mm:ss or ISO timestamps"
        )
    for lacking, what in ((~has_time, "time"), (has_time & ~has_speed, "speed")):
        if lacking.any():
            place = table.place(int(lacking.argmax()))
            notes.append(f"Skipped {counted(lacking.sum(), 'row')} with no {what}, from {place}.")
    rows = np.flatnonzero(has_time & has_speed)
    if rows.size < 2:
        raise InputError(f"{speed} has {counted(rows.size, 'sample')}; a cycle needs two or more")
    return rows


def _may_be_speed(values: np.ndarray) -> bool:
    """A position or an altitude changes little against its size, and a distance only rises."""
    low, high = np.nanmin(values), np.nanmax(values)
    is_counter = values.size >= _COUNTER_ROWS and rises(values)
    return -0.05 * high <= low < 0.9 * high and high <= _HIGHEST_KMH and not is_counter


def _check_is_only_candidate(table: Table, speed: Column, reading: Reading) -> None:
    """With no header the second column is the speed, if its values fit and no other's do."""
    claimed = (reading.time_column, reading.altitude_column, reading.grade_column)
    others = [c for c in table.filled[1:] if c.kind == "number" and str(c.position) not in claimed]
    candidates = {column.values.tobytes() for column in others if _may_be_speed(column.values)}
    if len(others) > 1 and candidates != {speed.values.tobytes()}:
        raise InputError(
            f"it has no header, and the speed could be any of {listed(others)}; give its number "
            f"with {option('column')}"
        )


def _samples(
    table: Table, time: Column | None, speed: Column, reading: Reading, notes: list[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The row, time and speed of each sample, in order of time."""
    rows = _usable_rows(table, time, speed, notes)
    rate_hz = reading.rate_hz
    if time:
        time_s = times_s(table, time, rows, notes)
        if not reading.time_column and len(rivals := clocks(table)) > 1:
            notes.append(f"It is the fittest of the clocks {listed(rivals)}.")
    else:
        time_s = implied_times_s(table, rate_hz, notes)[rows]
    check_duration(np.ptp(time_s))
    if rate_hz and not np.isclose(own_hz := np.ptp(rows) / np.ptp(time_s), rate_hz, 0.05):
        raise InputError(
            f"{time} gives {own_hz:.3g} samples a second, but {option('rate_hz')} says "
            f"{rate_hz:g}; drop the option, or remove that column"
        )
    order = time_order(table, rows, time_s, notes)
    rows, time_s = rows[order], np.round(time_s[order] - time_s.min(), 6)
    return rows, time_s, speeds_mps(table, speed, rows, reading.speed_unit, notes)


def _without_repeats(
    time_s: np.ndarray, speed_mps: np.ndarray, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    times, group, sizes = np.unique(time_s, return_inverse=True, return_counts=True)
    repeats = counted(time_s.size - times.size, "repeated time")
    if times.size == time_s.size:
        return time_s, speed_mps
    if np.median(np.diff(times)) > 1:  # a table of corners, not a log
        notes.append(f"Took {repeats} for a step in speed.")
        return time_s, speed_mps
    means_mps = np.bincount(group, speed_mps) / sizes
    if np.mean(np.abs(speed_mps - means_mps[group]) > _ONE_CAR_MPS) > 0.25:
        raise InputError(
            "it has very different speeds at the same times, as of several cars; "
            f"name the column that tells them apart with {option('trip_column')}"
        )
    notes.append(f"Averaged the speeds at {repeats}.")
    return times, means_mps


def _time(tables: list[Table], table: Table, speed: Column, reading: Reading) -> Column | None:
    if reading.time_column:
        return chosen_column(table, reading.time_column, "time_column")
    if not reading.rate_hz:
        return choose_time(tables, table, speed, is_named=reading.column is not None)
    time = named_time(table, speed)  # the rate overrides one whose unit would be a guess
    return time if time and (time.kind not in ("number", "date") or time.label.unit) else None


def drive_from_tables(
    tables: list[Table], reading: Reading, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    speed_unit, column = reading.speed_unit, reading.column
    table, speed = choose_speed(tables, column)
    notes += table.notes
    segments = segment_columns(table)
    used: list[Column | None]
    if segments and speed in segments[:2]:
        Reading(rate_hz=reading.rate_hz).refuse_for("its segments have their own durations")
        used = [segments.start_speed, segments.end_speed, *segments.timing]
        rows, time_s, speed_mps = segment_corners(table, segments, speed_unit, notes)
        speed_mps = at_one_hertz(time_s, speed_mps)
    else:
        time = _time(tables, table, speed, reading)
        used = [time, speed]
        if column is None and not table.has_header:
            _check_is_only_candidate(table, speed, reading)
        rows, time_s, speed_mps = _samples(table, time, speed, reading, notes)
        samples = with_gaps_closed(*_without_repeats(time_s, speed_mps, notes), notes)
        speed_mps = at_one_hertz(*samples)
    if not np.array_equal(time_s, np.arange(speed_mps.size)):
        notes.append("Resampled to 1 s, keeping the distance.")

    grade = np.zeros_like(speed_mps)
    if slope := grade_column(table, speed, rows, reading):
        table.check_readable(slope, np.isin(np.arange(slope.values.size), rows))
        grade = grade_at_one_hertz(slope, rows, time_s, speed_mps, notes)
    ignored: list[object] = [
        c for c in table.columns if c not in (*used, slope) and (c.name or not c.is_empty)
    ]
    for other in tables:
        if other is not table:
            ignored += [repr(other.title)] if other.title else other.columns
    if ignored:
        notes.append(f"Ignored {listed(ignored)}.")
    if not slope:
        notes.append("No grade or altitude was read, so the road is flat.")
    return speed_mps, grade
