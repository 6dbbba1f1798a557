"""Sends a file or arrays to the right reader, and makes a ``Cycle`` of the result."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import numpy as np

from cycles.cycle import Cycle
from cycles.readers.drives.drive import drive_from_tables
from cycles.readers.drives.gpx import read_gpx
from cycles.readers.drives.reading import WARNING, Reading, option
from cycles.readers.drives.trips import trip_tables
from cycles.readers.tables.arrays import read_arrays
from cycles.readers.tables.files import read_tables, split_pointer
from cycles.readers.tables.table import listed
from hevcommon.errors import InputError

_HARDEST_ACCEL_MPS2 = 10.0


@contextmanager
def refusals_naming(origin: object) -> Iterator[None]:
    """Puts ``origin`` before any refusal, on one line."""
    try:
        with np.errstate(all="ignore"):  # absurd values overflow, and the limits then refuse them
            yield
    except InputError as error:
        raise InputError(" ".join(f"{origin}: {error}".splitlines())) from error.__cause__
    except OSError as error:
        cause = f"{origin}: it cannot be read ({error.strerror}); check the path and permissions"
        raise InputError(" ".join(cause.splitlines())) from None


def _cycle(
    speed_mps: np.ndarray, grade: np.ndarray, name: str, source: str, notes: list[str]
) -> Cycle:
    changes_mps2 = np.abs(np.diff(speed_mps))
    if changes_mps2.max() > _HARDEST_ACCEL_MPS2:
        notes.append(
            f"Speed changes by {changes_mps2.max():.0f} m/s in the second after "
            f"{changes_mps2.argmax()} s, which no car can follow; check the data and the units."
        )
    if not speed_mps.any():
        notes.append("The car never moves.")
    for note in notes:
        if note.startswith(WARNING):
            warnings.warn(f"{source}: {note.removeprefix(WARNING)}", stacklevel=2)
    return Cycle(speed_mps, grade, name=name, source=source, notes=notes)


def read_cycles(data: object, reading: Reading, all_trips: bool) -> list[Cycle]:
    """From a file's path, or from arrays."""
    name, source = "custom", "arrays"
    if isinstance(data, Path):
        file, pointer = split_pointer(data)
        name, source = f"{file.stem}-{pointer}" if pointer else file.stem, data.name
    with refusals_naming(data if isinstance(data, Path) else "cycle data"), reading.rewording():
        found = read_tables(data, reading.encoding) if isinstance(data, Path) else read_arrays(data)
        notes: list[str] = []
        if not isinstance(found, list):
            reading.refuse_for("a GPX track's speed comes from its positions")
            return [_cycle(*read_gpx(found, reading.flat, notes), name, source, notes)]
        trips, cycles = trip_tables(found, reading), []
        if len(trips) > 1 and not all_trips:
            raise InputError(
                f"it holds {len(trips)} trips or cars ({listed(trips)}); pick one "
                f"with {option('trip')}"
            )
        for trip, own in trips.items():
            notes = [f"Took the rows of trip {trip}."] if trip else []
            with refusals_naming(f"trip {trip}") if trip else nullcontext():
                drive = drive_from_tables(own, reading, notes)
            cycles.append(_cycle(*drive, f"{name}-{trip}" if trip else name, source, notes))
        return cycles
