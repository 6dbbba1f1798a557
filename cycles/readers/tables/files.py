"""Any file of tables, by its content."""

import os
import re
from pathlib import Path
from xml.etree.ElementTree import Element

from cycles.readers.tables.limits import MAX_BYTES, check_size
from cycles.readers.tables.matlab import read_matlab
from cycles.readers.tables.table import Table
from cycles.readers.tables.text import read_text
from cycles.readers.tables.variables import read_numpy
from cycles.readers.tables.workbook import archived_names, read_workbook
from cycles.readers.tables.xml_files import read_xml
from cycles.readers.tables.yaml_lists import read_yaml
from hevcommon.errors import InputError

_FOREIGN_FORMATS = {
    b"\xd0\xcf\x11\xe0": "it is an old xls or a locked workbook; save it as xlsx or CSV",
    b"\x1f\x8b": "it is compressed with gzip; unpack it",
    b"\x89HDF": "it is HDF5; save it as CSV, or as MAT with the option -v7",
    b"version https://git-lfs": "it is only a Git LFS pointer; fetch the file with git lfs pull",
}
_NUMBERS_AND_PADDING = re.compile(rb"[\d\s.,;:+-]{20,}|[\0\x1a]{8,}")
_ASSIGNMENT = re.compile(r"^[ \t]*[a-z][\w.]*[ \t]*=", re.I | re.M)
_MATLAB_ARRAY = re.compile(_ASSIGNMENT.pattern + r" *\[(?:[^\]\n]*$|[-\d.,; ]{20})", re.I | re.M)
_YAML_LIST = re.compile(r"^ *\w+:(?: +\[(?:[^\]]|\n){20}|(?: *\r?\n *- .*){3})", re.M)


def split_pointer(path: Path) -> tuple[Path, str]:
    """``FILE#Sheet!B3:G7`` as the file and what follows "#". A file's name may hold "#" too."""
    text = str(path)
    for end in (len(text), *(mark.start() for mark in re.finditer("#", text))):
        if os.path.isfile(text[:end]):
            return Path(text[:end]), text[end + 1 :]
    return path, ""


def read_bytes(path: Path) -> bytes:
    try:
        check_size(path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror}); check its path and access") from None


def text_encoding(data: bytes) -> str:
    """chardet's verdict on the words alone, which a table's numbers would drown."""
    import chardet

    for signature in filter(data.startswith, _FOREIGN_FORMATS):
        raise InputError(_FOREIGN_FORMATS[signature])
    words = _NUMBERS_AND_PADDING.sub(b"\n", data)
    found = chardet.detect(words, encoding_era=chardet.EncodingEra.MODERN_WEB, max_bytes=MAX_BYTES)
    if not found["encoding"]:
        raise InputError(
            f"it is not text, xlsx, MAT or NumPy, but {found['mime_type']}; export it as CSV. "
            "If it is a drive in text after all, read it with --encoding (encoding= in Python)"
        )
    return found["encoding"]


def read_tables(path: Path, encoding: str | None = None) -> list[Table] | Element:
    """The tables of a file, or of the sheet or cells that follow its name; or else a GPX track."""
    path, pointer = split_pointer(path)
    if not (data := read_bytes(path)):
        raise InputError("the file is empty; export it again")
    names, suffix = archived_names(data), path.suffix.lower()
    if any(name.startswith("xl/") for name in names):
        return read_workbook(data, pointer)
    if pointer:
        raise InputError(f"it is no xlsx workbook, so it has no sheet; drop #{pointer}")
    if not all(name.endswith(".npy") for name in names):
        raise InputError("it is an archive, but no xlsx workbook; unpack it, or save it as xlsx")
    if names or data.startswith(b"\x93NUMPY"):
        return read_numpy(data)
    # Version 4 has no signature, and a file called .mat may be text from save -ascii.
    is_version_4 = suffix == ".mat" and b"\0\0" in data[:4]
    if is_version_4 or (data.startswith(b"MATLAB") and data[126:128] in (b"IM", b"MI")):
        return read_matlab(data)
    encoding = encoding or text_encoding(data)
    opening = data[:4096].decode(encoding, "replace").lstrip("\ufeff").lstrip()
    if re.match(r"<(\?xml|!|html|fcd-export|([\w.-]+:)?gpx\b)", opening, re.I):
        return read_xml(data.decode(encoding, "replace"))
    if (_ASSIGNMENT if suffix == ".m" else _MATLAB_ARRAY).search(opening):
        raise InputError(
            "it is a MATLAB script, which only MATLAB or Octave can run; there, save its arrays "
            f"with run('{path.stem}.m'); save('{path.stem}.mat', '-v7')"
        )
    if suffix in (".yaml", ".yml") or (suffix != ".csv" and _YAML_LIST.search(opening)):
        return read_yaml(data.decode(encoding, "replace"))
    if re.match(r'\{\s*"|\[\s*[{\[]', opening):
        raise InputError("it is JSON, not a table; export it as CSV")
    return read_text(data, encoding)
