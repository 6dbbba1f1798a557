"""Sends a file or arrays to the right reader, and makes a ``Cycle`` of the result."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from cycles.cycle import Cycle
from cycles.readers.drives.drive import drive_from_tables
from cycles.readers.drives.gpx import read_gpx
from cycles.readers.tables.arrays import read_arrays
from cycles.readers.tables.decoding import text_encoding
from cycles.readers.tables.limits import check_size
from cycles.readers.tables.matlab import read_matlab
from cycles.readers.tables.text import read_text
from cycles.readers.tables.workbook import read_workbook
from hevcommon.errors import InputError

_HARDEST_ACCEL_MPS2 = 10.0
_FOREIGN_FORMATS = {
    b"\xd0\xcf\x11\xe0": "it is an old xls or a locked workbook; save it as xlsx or CSV",
    b"\x1f\x8b": "it is compressed with gzip; unpack it",
    b"\x89HDF": "it is HDF5; save it as CSV, or as MAT with the option -v7",
    b"%PDF": "it is a PDF; copy its table into a CSV file",
    b"version https://git-lfs": "it is only a Git LFS pointer; fetch the file with git lfs pull",
}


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


def _file_drive(
    path: Path, speed_unit: str | None, column: str | None, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    check_size(path.stat().st_size)
    data = path.read_bytes()
    if not data:
        raise InputError("the file is empty; export the drive again")
    for signature, refusal in _FOREIGN_FORMATS.items():
        if data.startswith(signature):
            raise InputError(refusal)
    if data.startswith(b"PK\x03\x04"):
        return drive_from_tables(read_workbook(data), speed_unit, column, notes)
    # Version 4 has no signature, and a file called .mat may be text from save -ascii.
    is_version_4 = path.suffix.lower() == ".mat" and b"\0\0" in data[:4]
    if is_version_4 or (data.startswith(b"MATLAB") and data[126:128] in (b"IM", b"MI")):
        return drive_from_tables(read_matlab(data), speed_unit, column, notes)
    encoding = text_encoding(data)
    opening = data[:4096].decode(encoding, "replace").lstrip()
    if opening.startswith(("<", "```")) and re.search(r"<(\w+:)?gpx\b", opening):
        if speed_unit or column:
            raise InputError(
                "a GPX track's speed comes from its positions; drop --speed-unit and --column "
                "(speed_unit= and column= in Python)"
            )
        return read_gpx(data.decode(encoding, "replace"), notes)
    if re.match(r'<\?xml|<!doctype|<html|\{\s*"|\[\s*[{\[]', opening, re.IGNORECASE):
        raise InputError("it is XML, HTML or JSON, not a table or GPX; export the drive as CSV")
    return drive_from_tables(read_text(data, encoding), speed_unit, column, notes)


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
    return Cycle(speed_mps, grade, name=name, source=source, notes=notes)


def cycle_from_file(path: Path, speed_unit: str | None, column: str | None) -> Cycle:
    notes: list[str] = []
    with refusals_naming(path):
        return _cycle(*_file_drive(path, speed_unit, column, notes), path.stem, path.name, notes)


def cycle_from_arrays(data: object, speed_unit: str | None, column: str | None) -> Cycle:
    notes: list[str] = []
    with refusals_naming("cycle data"):
        drive = drive_from_tables(read_arrays(data), speed_unit, column, notes)
        return _cycle(*drive, "custom", "arrays", notes)
