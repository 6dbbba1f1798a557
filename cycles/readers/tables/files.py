"""Any file of tables, by its content."""

import re
from pathlib import Path

from cycles.readers.tables.decoding import text_encoding
from cycles.readers.tables.limits import check_size
from cycles.readers.tables.matlab import read_matlab
from cycles.readers.tables.table import Table
from cycles.readers.tables.text import read_text
from cycles.readers.tables.workbook import read_workbook
from cycles.readers.tables.yaml_lists import read_yaml
from hevcommon.errors import InputError

_FOREIGN_FORMATS = {
    b"\xd0\xcf\x11\xe0": "it is an old xls or a locked workbook; save it as xlsx or CSV",
    b"\x1f\x8b": "it is compressed with gzip; unpack it",
    b"\x89HDF": "it is HDF5; save it as CSV, or as MAT with the option -v7",
    b"%PDF": "it is a PDF; copy its table into a CSV file",
    b"version https://git-lfs": "it is only a Git LFS pointer; fetch the file with git lfs pull",
}
_ASSIGNMENT = re.compile(r"^[ \t]*[a-z][\w.]*[ \t]*=", re.I | re.M)
_MATLAB_ARRAY = re.compile(_ASSIGNMENT.pattern + r" *\[(?:[^\]\n]*$|[-\d.,; ]{20})", re.I | re.M)
_YAML_LIST = re.compile(r"^ *\w+:(?: +\[(?:[^\]]|\n){20}|(?: *\r?\n *- .*){3})", re.M)


def read_bytes(path: Path) -> bytes:
    try:
        check_size(path.stat().st_size)
        data = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"cannot read it ({error.strerror}); check the path and permissions"
        ) from None
    for signature, refusal in _FOREIGN_FORMATS.items():
        if data.startswith(signature):
            raise InputError(refusal)
    return data


def read_tables(path: Path) -> list[Table] | str:
    """The file's tables, or its text if it is a GPX track."""
    if not (data := read_bytes(path)):
        raise InputError("the file is empty; export it again")
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(data)
    # Version 4 has no signature, and a file called .mat may be text from save -ascii.
    is_version_4 = path.suffix.lower() == ".mat" and b"\0\0" in data[:4]
    if is_version_4 or (data.startswith(b"MATLAB") and data[126:128] in (b"IM", b"MI")):
        return read_matlab(data)
    encoding = text_encoding(data)
    opening = data[:4096].decode(encoding, "replace").lstrip()
    if opening.startswith(("<", "```")) and re.search(r"<([\w.-]+:)?gpx\b", opening, re.I):
        return data.decode(encoding, "replace")
    suffix = path.suffix.lower()
    if (_ASSIGNMENT if suffix == ".m" else _MATLAB_ARRAY).search(opening):
        raise InputError(
            "it is a MATLAB script, which only MATLAB or Octave can run; there, save its arrays "
            f"with run('{path.stem}.m'); save('{path.stem}.mat', '-v7')"
        )
    if suffix in (".yaml", ".yml") or (suffix != ".csv" and _YAML_LIST.search(opening)):
        return read_yaml(data.decode(encoding, "replace"))
    if re.match(r'<\?xml|<!doctype|<html|\{\s*"|\[\s*[{\[]', opening, re.IGNORECASE):
        raise InputError("it is XML, HTML or JSON, not a table or GPX; export it as CSV")
    return read_text(data, encoding)
