"""Speeds in m/s. The unit comes from the file or the caller, and is never guessed."""

import re

import numpy as np

from cycles.cycle import KMH_PER_MPS, MAX_SPEED_MPS
from cycles.readers.drives.reading import option
from cycles.readers.tables.table import Column, Table, counted
from cycles.readers.tables.units import MPS_PER_UNIT, plain, speed_units_in
from hevcommon.errors import InputError

_USUAL_UNITS = ("mph", "kmh", "mps")
_SHOWN = {"kmh": "km/h", "mps": "m/s"}
_FASTEST_REVERSING_MPS = 3.0
_MOST_REVERSING_SHARE = 0.02
# "Top speed 120 km/h" is a fact about the drive, and does not say how its column is written.
_ABOUT_THE_DRIVE = re.compile(
    r"\b(?:max|maximum|top|peak|avg|average|mean|limit|wind)\b[^a-z]*(?:speed)?[^a-z]*\S+"
    r"|(?<![\w.])\d[\d.,]* ?(?:km|kph|mi|mp|m/|ft|kn)\S*"
)


def _stated_units(table: Table, column: Column) -> tuple[set[str], str]:
    if column.label.unit in MPS_PER_UNIT:
        return {column.label.unit}, "its name"
    if units := speed_units_in(table.title):
        return units, f"the name {table.title!r}"
    for other in table.columns:
        if re.search(r"\bunits?$", plain(other.name)) and (
            units := speed_units_in(" ".join(set(other.unreadable.values())))
        ):
            return units, str(other)
    remarks = (_ABOUT_THE_DRIVE.sub(" ", plain(comment)) for comment in table.comments)
    return {unit for remark in remarks for unit in speed_units_in(remark)}, "a comment"


def _unit(table: Table, column: Column, given: str | None, top: float) -> tuple[str, str]:
    stated, origin = _stated_units(table, column)
    shown = " and ".join(_SHOWN.get(unit, unit) for unit in sorted(stated))
    if given and stated and given not in stated:
        raise InputError(
            f"{column} is in {shown} by {origin}, but {option('speed_unit')} says {given}; "
            "drop the option or correct the file"
        )
    if len(stated) == 1:
        return stated.pop(), f"from {origin}"
    if given:
        return given, "as given"
    readings = ", ".join(
        f"{top * MPS_PER_UNIT[unit] * KMH_PER_MPS:.1f} km/h if {unit}" for unit in _USUAL_UNITS
    )
    cause = f"the file names both {shown}" if stated else f"{column} states no speed unit"
    raise InputError(f"{cause}; give {option('speed_unit')}. The top speed is {readings}")


def speeds_mps(
    table: Table, column: Column, rows: np.ndarray, given_unit: str | None, notes: list[str]
) -> np.ndarray:
    values = column.values[rows]
    unit, origin = _unit(table, column, given_unit, values.max())
    shown = _SHOWN.get(unit, unit)
    speed_mps = values * MPS_PER_UNIT[unit]
    if speed_mps.max() > MAX_SPEED_MPS:
        raise InputError(
            f"{table.place(rows[values.argmax()])} has {values.max():g} {shown} in {column}, over "
            f"the limit of {MAX_SPEED_MPS * KMH_PER_MPS:g} km/h; check it, and its unit"
        )
    notes.append(f"Speed is {column}, in {shown} ({origin}).")
    backward_mps = -speed_mps[speed_mps < 0]
    if backward_mps.size:
        is_much = backward_mps.sum() > _MOST_REVERSING_SHARE * np.abs(speed_mps).sum()
        if is_much or backward_mps.max() > _FASTEST_REVERSING_MPS:
            raise InputError(
                f"{table.place(rows[values.argmin()])} has {values.min():g} {shown} in {column}, "
                "and a cycle has no negative speeds; correct the values, or name another column "
                f"with {option('column')}"
            )
        notes.append(f"Set {counted(backward_mps.size, 'slightly negative speed')} to 0.")
    return np.where(speed_mps > 0, speed_mps, 0.0)
