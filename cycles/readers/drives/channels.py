"""Logs that hold one channel a row."""

from dataclasses import replace

import numpy as np

from cycles.readers.tables.labels import CHANNEL, TRIP, UNITS, bare_name, is_key
from cycles.readers.tables.limits import check_cells
from cycles.readers.tables.table import Column, Table
from cycles.readers.tables.units import plain


def key_columns(table: Table) -> list[tuple[Column, str, np.ndarray]]:
    return [
        (c, plain(c.name), c.texts) for c in table.columns if c.texts is not None and is_key(c.name)
    ]


def with_channels_as_columns(table: Table) -> Table:
    """A phone's OBD log names a channel, and gives its value and unit, in each row."""
    keys = key_columns(table)
    names = [t for c, name, t in keys if CHANNEL.search(name) and c.is_empty]
    names = names or [t for _, name, t in keys if UNITS.search(name) and len(set(t)) > 1]
    values = [c for c in table.filled if bare_name(c.name) in ("value", "val", "reading", "wert")]
    if not (names and values):
        return table
    units = next((t for _, name, t in keys if UNITS.search(name)), np.full(len(names[0]), ""))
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
        if c is not value and (not is_key(c.name) or TRIP.search(plain(c.name)))
    ]
    notes = [*table.notes, "Read one channel a row."]
    return replace(table, columns=kept + channels, notes=notes)
