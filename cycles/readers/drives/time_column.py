"""Which column holds the time, or why a table without one is no drive."""

import re

import numpy as np

from cycles.readers.drives.reading import option
from cycles.readers.tables.labels import bare_name, is_plain_time
from cycles.readers.tables.table import Column, Table, rises
from cycles.readers.tables.units import plain
from hevcommon.errors import InputError

_DISTANCE_AXIS = re.compile(r"\b(?:over|vs\.?|versus|against) distance|distance\D{1,16}speed")
_LEAP, _MOST_FROZEN_SHARE = 60, 0.1  # in usual steps, and of the rows


def _over_distance(column: Column) -> InputError:
    return InputError(
        f"it gives speed over distance ({column}) and no time, so its duration would depend on "
        "a driver; give speed over time"
    )


def _unless_distance(table: Table, time: Column, speed: Column) -> Column:
    """Distance rises as time does, and may be named only by a letter or in a comment."""
    if plain(time.name) in ("s", "x") and bare_name(speed.name) == "v":
        raise _over_distance(time)
    remarks = plain(" ".join(table.remarks))
    if not time.name and _DISTANCE_AXIS.search(remarks) and "time" not in remarks:
        raise _over_distance(time)
    return time


def clocks(table: Table) -> list[Column]:
    return [
        column
        for column in table.filled
        if column.kind != "number"
        or column.label.role == "time"
        or (column.label.role == "duration" and rises(column.values))
    ]


def _own_clock(table: Table, columns: list[Column], speed: Column) -> Column | None:
    """Of cycles side by side, each has its time on its left."""
    speeds = {c.position: c for c in table.with_role("speed", "unknown")} | {speed.position: speed}
    pairs = {speeds[c.position + 1]: c for c in columns if c.position + 1 in speeds}
    is_side_by_side = len(pairs) > 1 and all(c.kind == "number" for c in columns)
    return pairs.get(speed) if is_side_by_side else None


def named_time(table: Table, speed: Column) -> Column | None:
    """Of several clocks, the one that advances most steadily."""
    columns, has_speed = clocks(table), ~np.isnan(speed.values)
    if len(columns) < 2 or has_speed.sum() < 2:
        return next(iter(columns), None)
    if own := _own_clock(table, columns, speed):
        return own
    steps = {column: np.abs(np.diff(column.values[has_speed])) for column in columns}
    leaps = {c: s > _LEAP * np.median(s[s > 0]) for c, s in steps.items() if (s > 0).any()}
    witnesses = sum(leaps.values())

    def unfitness(column: Column) -> tuple[object, ...]:
        is_stale = column not in leaps or (leaps[column] & (witnesses < 2)).any()
        return (
            column.kind == "date",
            column.kind == "number" and not (rises(column.values) or rises(-column.values)),
            np.isnan(column.values[has_speed]).mean() > 0.5,
            np.mean(steps[column] == 0) > _MOST_FROZEN_SHARE,
            is_stale,  # a leap that another clock shares is a true hole
            not is_plain_time(column.name),
            bool((np.diff(column.values) < 0).any()),
            np.count_nonzero(~(steps[column] > 0)),
            column.position > speed.position,
            abs(column.position - speed.position),
        )

    return min(columns, key=unfitness)


def _check_no_stray_time(tables: list[Table], table: Table, speed: Column) -> None:
    for column in table.columns:
        if column.label.role == "time":
            example = "".join(f", such as {t[:40]!r}" for t in list(column.unreadable.values())[:1])
            raise InputError(
                f"{column} holds no times that can be read{example}; "
                "write seconds, hh:mm:ss or ISO timestamps"
            )
    for other in tables:
        if other is not table and len(other.columns) == 1 and other.with_role("time"):
            raise InputError(
                f"{other.columns[0]} has {other.columns[0].values.size} values and {speed} has "
                f"{speed.values.size}; make them equally long"
            )
    for column in table.with_role("distance"):
        raise _over_distance(column)
    for column in table.with_role("duration"):
        raise InputError(
            f"it has durations ({column}) but one speed for each, which could be held or ramped "
            "to; give each segment a 'start speed' and an 'end speed'"
        )


def choose_time(tables: list[Table], table: Table, speed: Column, is_named: bool) -> Column | None:
    """None for speeds alone. ``is_named`` says that the caller chose the speed column."""
    if time := named_time(table, speed):
        return _unless_distance(table, time, speed)
    _check_no_stray_time(tables, table, speed)
    first = table.filled[0]
    counts_rows = table.is_index(first) and (np.diff(first.values) == 1).all()
    if first is not speed and first.label.role == "unknown" and rises(first.values):
        return None if counts_rows else _unless_distance(table, first, speed)
    if len(table.filled) > 1 and not table.has_header and not is_named:
        raise InputError(
            "it has no header, and its first column does not rise as time does; add a header "
            f"such as 'time (s),speed (km/h)', or number the speed column with {option('column')}"
        )
    # A column that only rises is time or distance, and may not be once a second.
    for column in table.with_role("unknown"):
        steps = np.diff(column.values)
        if column is not speed and (steps > 0).all() and not (steps == 1).all():
            raise InputError(
                f"{column} may be the time, but is not named so; name it with "
                f"{option('time_column')}, or give the samples a second with {option('rate_hz')}"
            )
    return None
