"""A cycle from whatever stands for one: a name, a file, a folder, a table or arrays."""

import os
from collections.abc import Iterator
from numbers import Real
from pathlib import Path

import numpy as np

from cycles.builtin.catalogue import COMMON_NAMES, built_in, cycle_names
from cycles.cycle import PLAIN_KEY, Cycle
from cycles.readers.dispatch import read_cycles, refusals_naming
from cycles.readers.drives.reading import Reading
from cycles.readers.tables.files import split_pointer
from hevcommon.errors import InputError, unknown

# What lies beside the cycles in a folder. Anything else must be a cycle, so none is lost unseen.
_OTHER_SUFFIXES = (".md", ".rst", ".pdf", ".png", ".jpg", ".svg", ".json", ".toml", ".py", ".m")
_OTHER_PREFIXES = (".", "~$", "readme", "license", "licence", "thumbs.db", "desktop.ini")


def _is_built_in(cycle: object) -> bool:
    return isinstance(cycle, str) and cycle.lower() in cycle_names()


def _path(cycle: object) -> Path | None:
    if _is_built_in(cycle) or not isinstance(cycle, str | os.PathLike):
        return None
    text = os.fsdecode(cycle)
    path = Path(os.path.expanduser(text))
    if text and os.path.exists(split_pointer(path)[0]):
        return path
    if isinstance(cycle, str) and not path.suffix and len(path.parts) <= 1:
        choices = [*COMMON_NAMES, "the others that `hevbench cycle` lists"]
        raise InputError(f"{unknown('cycle', cycle, choices)}, or give a file's path")
    with refusals_naming(text):
        raise InputError("no such file or folder; check the path")


def _read(cycle: object, reading: Reading, all_trips: bool) -> list[Cycle]:
    if isinstance(cycle, dict) and PLAIN_KEY in cycle:
        cycle = Cycle(**cycle[PLAIN_KEY])
    if isinstance(cycle, Cycle) or _is_built_in(cycle):
        ready = cycle if isinstance(cycle, Cycle) else built_in(str(cycle).lower())
        reading.refuse_for(f"cycle {ready.name!r} is not read from a file or table")
        return [
            Cycle(ready.speed_mps, name=ready.name, source=ready.source) if reading.flat else ready
        ]
    path = _path(cycle)
    if path and not split_pointer(path)[0].is_file():
        with refusals_naming(path):
            raise InputError("it is a folder or a device, and one cycle is needed; name a file")
    return read_cycles(path or cycle, reading, all_trips)


def load_cycle(
    cycle: object,
    *,
    speed_unit: str | None = None,
    column: str | int | None = None,
    time_column: str | int | None = None,
    rate_hz: float | None = None,
    altitude_column: str | int | None = None,
    altitude_unit: str | None = None,
    grade_column: str | int | None = None,
    grade_unit: str | None = None,
    trip: str | int | None = None,
    trip_column: str | int | None = None,
    flat: bool = False,
    encoding: str | None = None,
) -> Cycle:
    """One cycle. What cannot be read raises ``InputError``, and ``notes`` lists any repairs.

    Args:
        cycle: one of ``cycle_names()``; a text, xlsx, MAT, NumPy, YAML, GPX or SUMO file;
            ``FILE#Sheet`` or ``FILE#Sheet!B3:G7`` for a part of a workbook; a data frame, a dict
            of columns or arrays; or a ``Cycle``, which passes through.
        speed_unit: ``"mph"``, ``"kmh"``, ``"mps"`` or ``"ft/s"``, for data that states none.
        column, time_column, altitude_column, grade_column: the column of the speed and so on,
            by its name or by its number from 1.
        rate_hz: samples a second, for data with no times.
        altitude_unit: ``"m"`` or ``"ft"``, for data that states none.
        grade_unit: ``"ratio"``, ``"percent"``, ``"per mille"``, ``"degrees"`` or ``"radians"``,
            for data that states none.
        trip: the id of one trip or car, or the name of one sheet, where there are several.
        trip_column: the column that tells the trips apart.
        flat: ignore any grade or altitude.
        encoding: that of a text file, such as ``"cp1250"``, if its names come out garbled.
    """
    return _read(cycle, Reading.of(locals()), all_trips=False)[0]


def _is_one_array(items: list[object] | tuple[object, ...]) -> bool:
    """Whether a list holds speeds, rows of time and speed, or (times, speeds)."""
    if isinstance(items[0], Real):
        return True
    if not all(isinstance(item, list | tuple) or hasattr(item, "__array__") for item in items):
        return False
    try:
        array = np.array(items, float)
    except (TypeError, ValueError, OverflowError):
        return False
    return array.ndim == 2 and (len(array) >= array.shape[1] or bool((np.diff(array[0]) > 0).all()))


def _members(cycles: object) -> Iterator[object]:
    if isinstance(cycles, list | tuple) and not (cycles and _is_one_array(cycles)):
        for item in cycles:
            yield from _members(item)
    elif (folder := _path(cycles)) and folder.is_dir():
        with refusals_naming(folder):
            files = [
                path
                for path in sorted(folder.iterdir())
                if not path.is_dir()
                and not path.name.lower().startswith(_OTHER_PREFIXES)
                and path.suffix.lower() not in _OTHER_SUFFIXES
            ]
            if not files:
                raise InputError("the folder holds no cycle files; put them directly in it")
        yield from files
    else:
        yield cycles


def _takes_options(member: object) -> bool:
    path = _path(member)
    is_track = path is not None and path.suffix.lower() == ".gpx"
    return not (is_track or isinstance(member, Cycle) or _is_built_in(member))


def _with_distinct_names(cycles: list[Cycle]) -> Iterator[Cycle]:
    taken = {cycle.name for cycle in cycles}
    copies: dict[str, int] = {}
    for cycle in cycles:
        if cycle.name not in copies:
            copies[cycle.name] = 1
            yield cycle
            continue
        name = cycle.name
        while name in taken:
            copies[cycle.name] += 1
            name = f"{cycle.name}-{copies[cycle.name]}"
        taken.add(name)
        yield cycle.renamed(name)


def load_cycles(
    cycles: object,
    *,
    speed_unit: str | None = None,
    column: str | int | None = None,
    time_column: str | int | None = None,
    rate_hz: float | None = None,
    altitude_column: str | int | None = None,
    altitude_unit: str | None = None,
    grade_column: str | int | None = None,
    grade_unit: str | None = None,
    trip: str | int | None = None,
    trip_column: str | int | None = None,
    flat: bool = False,
    encoding: str | None = None,
) -> list[Cycle]:
    """Several cycles, with distinct names.

    Args:
        cycles: what ``load_cycle`` takes, a folder, or a list of these.
        speed_unit, column, time_column, rate_hz, altitude_column, altitude_unit, grade_column,
            grade_unit, trip, trip_column, flat, encoding: as for ``load_cycle``. They go to every
            table in the set, and are refused if it has none. Without ``trip``, a table or workbook
            of several trips gives a cycle for each.
    """
    reading, members = Reading.of(locals()), list(_members(cycles))
    if not members:
        raise InputError("the list of cycles is empty; give at least one name or file")
    has_table, loaded = any(map(_takes_options, members)), []
    for member in members:
        own = Reading(flat=flat) if has_table and not _takes_options(member) else reading
        loaded += _read(member, own, all_trips=True)
    return list(_with_distinct_names(loaded))
