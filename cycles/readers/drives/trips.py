"""Several drives in one file: a workbook's sheets, or a table's groups of rows."""

import unicodedata

import numpy as np

from cycles.readers.drives.channels import key_columns, with_channels_as_columns
from cycles.readers.drives.reading import Reading, option
from cycles.readers.drives.speed_column import choose_speed, chosen_column, drive_sheets
from cycles.readers.drives.time_column import named_time
from cycles.readers.tables.labels import NO_TRIP, TRIP
from cycles.readers.tables.table import Column, Table, listed
from hevcommon.errors import InputError

_LONGEST_JOINT = 60  # of the usual time step, between two stretches of one drive
_MOST_SUMMARY_ROWS = 3


def _filled_down(ids: np.ndarray) -> np.ndarray:
    """In a spreadsheet, only a group's first row may name it."""
    return ids[np.maximum.accumulate(np.where(ids != "", np.arange(ids.size), 0))]


def _given_ids(table: Table, column: Column) -> np.ndarray:
    if column.texts is not None:
        tidy = {text: unicodedata.normalize("NFC", text).strip("\0") for text in set(column.texts)}
        return _filled_down(np.array([tidy[text] for text in column.texts], object))
    table.check_readable(column, np.ones(column.values.size, bool))
    return _filled_down(np.array(["" if v != v else f"{v:.15g}" for v in column.values], object))


def _guessed_ids(table: Table, speed: Column, has_speed: np.ndarray) -> np.ndarray:
    ids = np.full(speed.values.size, "", object)
    for column, name, _ in key_columns(table):
        if column is not speed and TRIP.search(name) and not NO_TRIP.search(name):
            texts = _given_ids(table, column)
            finer = np.where(ids == "", texts, ids + "/" + texts)
            before, after = (len(set(each[has_speed]) - {""}) for each in (ids, finer))
            if before < after <= has_speed.sum() / 2 and (before == 0 or len(set(texts)) > 1):
                ids = texts if len(set(texts[has_speed])) == after else finer
    return ids


def _groups(
    table: Table, speed: Column, trip_column: str | None, is_asked: bool
) -> dict[str, np.ndarray]:
    """The rows of each trip or car by its id. Numbered stretches of one drive are no trips."""
    has_speed, time = ~np.isnan(speed.values), named_time(table, speed)
    if time and (untimed := has_speed & np.isnan(time.values)).sum() <= _MOST_SUMMARY_ROWS:
        has_speed &= ~untimed  # a row of totals is no trip
    if trip_column:
        ids = _given_ids(table, chosen_column(table, trip_column, "trip_column"))
        if (unnamed := has_speed & (ids == "")).any():
            place = table.place(unnamed.argmax())
            raise InputError(f"{place} has no id in the column {trip_column!r}; fill it")
    else:
        ids = _guessed_ids(table, speed, has_speed)
        if time and not is_asked:
            timed = has_speed & ~np.isnan(time.values)
            steps, own = np.diff(time.values[timed]), ids[timed]
            joints = steps[own[1:] != own[:-1]]
            if (joints > 0).all() and (
                not joints.size or joints.max() <= _LONGEST_JOINT * np.nanmedian(steps)
            ):
                return {}
    return {key: np.flatnonzero(ids == key) for key in dict.fromkeys(ids[has_speed]) if key}


def trip_tables(tables: list[Table], reading: Reading) -> dict[str, list[Table]]:
    """The tables of each trip by its id, or of the one drive under the id ""."""
    tables = [with_channels_as_columns(table) for table in tables if table.filled]
    if not tables:
        raise InputError("it holds no rows of numbers; give a table of time and speed")
    wanted = reading.trip
    trips: dict[str, list[Table]] = {}
    sheets = [t for t in tables if t.is_sheet and t.title == wanted]
    is_a_sheet, sheets = bool(sheets), sheets or drive_sheets(tables, reading.column)
    if is_a_sheet or len(sheets) > 1:
        parts = {sheet.title: [sheet] for sheet in sheets}
    else:  # other sheets may have a column of the same name or number
        parts = {"": sheets if sheets and reading.column else tables}
    for title, own in parts.items():
        table, speed = choose_speed(own, reading.column)
        is_asked = wanted is not None and not is_a_sheet
        groups = _groups(table, speed, reading.trip_column, is_asked)
        if len(groups) > 1 or wanted in groups:
            prefix = f"{title}/" if title else ""
            trips |= {prefix + key: [table.subset(rows)] for key, rows in groups.items()}
        else:
            trips[title] = own
    if wanted is None or is_a_sheet:
        return trips
    if wanted not in trips:
        ids = f"one of its ids: {listed(trips)}" if any(trips) else "an id"
        raise InputError(
            f"it has no trip {wanted!r}; set {option('trip')} to {ids}, or name the column of "
            f"the ids with {option('trip_column')}"
        )
    return {wanted: trips[wanted]}
