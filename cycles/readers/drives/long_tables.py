"""Tables whose rows are not all one drive's samples: several trips, or one channel a row."""

from dataclasses import replace

import numpy as np

from cycles.readers.drives.time_column import named_time
from cycles.readers.tables.labels import CHANNEL, NO_TRIP, TRIP, UNITS, bare_name
from cycles.readers.tables.limits import check_cells
from cycles.readers.tables.table import Column, Table
from cycles.readers.tables.units import plain

_LONGEST_JOINT = 60  # of the usual time step, between two stretches of one drive


def _keys(table: Table) -> list[tuple[Column, str, np.ndarray]]:
    return [(c, plain(c.name), c.texts) for c in table.columns if c.texts is not None]


def with_channels_as_columns(table: Table) -> Table:
    """A phone's OBD log names a channel, and gives its value and unit, in each row."""
    names = [t for c, name, t in _keys(table) if CHANNEL.search(name) and c.is_empty]
    names = names or [t for _, name, t in _keys(table) if UNITS.search(name) and len(set(t)) > 1]
    values = [c for c in table.filled if bare_name(c.name) in ("value", "val", "reading", "wert")]
    if not (names and values):
        return table
    units = next(
        (t for _, name, t in _keys(table) if UNITS.search(name)), np.full(len(names[0]), "")
    )
    value, channels = values[0], []
    labels = np.array([f"{n} [{u}]" if u else n for n, u in zip(names[0], units, strict=True)])
    check_cells(np.unique(labels).size * labels.size)
    for position, label in enumerate(np.unique(labels).tolist(), len(table.columns) + 1):
        lost = {row: text for row, text in value.unreadable.items() if labels[row] == label}
        channel = Column(
            label, position, np.where(labels == label, value.values, np.nan), unreadable=lost
        )
        if channel.label.role in ("altitude", "grade") and not channel.is_empty:
            known = np.flatnonzero(~np.isnan(channel.values))  # they are needed on speed's rows
            channel.values = np.interp(np.arange(labels.size), known, channel.values[known])
        channels.append(channel)
    kept = [
        c
        for c in table.columns
        if c is not value and (c.texts is None or TRIP.search(plain(c.name)))
    ]
    notes = [*table.notes, "Read one channel a row."]
    return replace(table, columns=kept + channels, notes=notes)


def trips_in(table: Table, speed: Column, is_asked: bool) -> dict[str, np.ndarray]:
    """The rows of each trip or car by its id. Numbered stretches of one drive are no trips."""
    has_speed, ids = ~np.isnan(speed.values), np.full(speed.values.size, "", object)
    for column, name, texts in _keys(table):
        if column is not speed and TRIP.search(name) and not NO_TRIP.search(name):
            finer = np.where(ids == "", texts, ids + "/" + texts)
            before, after = (len(set(each[has_speed]) - {""}) for each in (ids, finer))
            if before < after <= has_speed.sum() / 2 and (before == 0 or len(set(texts)) > 1):
                ids = texts if len(set(texts[has_speed])) == after else finer
    time = named_time(table, speed)
    if time and not is_asked and has_speed.sum() > 1:
        steps, own = np.diff(time.values[has_speed]), ids[has_speed]
        joints = steps[own[1:] != own[:-1]]
        if (joints > 0).all() and (
            not joints.size or joints.max() <= _LONGEST_JOINT * np.nanmedian(steps)
        ):
            return {}
    return {key: np.flatnonzero(ids == key) for key in dict.fromkeys(ids[has_speed]) if key}
