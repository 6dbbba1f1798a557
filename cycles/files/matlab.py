"""MATLAB files: each matrix is a table, and so is each set of vectors of one length."""

import io
import struct
import warnings
import zlib
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from cycles.errors import InputError
from cycles.files.arrays import matrix_table
from cycles.files.limits import check_cells, check_size
from cycles.files.table import Column, Table, listed

_HEADER_BYTES = 128
_COMPRESSED = 15
_PIECE_BYTES = 16_384
_HOW_TO_SAVE = "save plain arrays with save('cycle.mat', 'time_s', 'speed_kmh', '-v7')"


def _check_unpacked_size(data: bytes) -> None:
    """SciPy unpacks a variable whole, so measure them first, a piece at a time."""
    tag = struct.Struct("<II" if data[126:128] == b"IM" else ">II")
    end, total_bytes = _HEADER_BYTES, 0
    while end + tag.size <= len(data):
        kind, size_bytes = tag.unpack_from(data, end)
        start, end = end + tag.size, min(end + tag.size + size_bytes, len(data))
        unpacker = zlib.decompressobj()
        for at in range(start, end, _PIECE_BYTES) if kind == _COMPRESSED else ():
            total_bytes += len(unpacker.decompress(data[at : min(at + _PIECE_BYTES, end)]))
            check_size(total_bytes, "unpacks to")


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, item in value.items():
            if not key.startswith("__"):
                yield from _leaves(f"{name}.{key}" if name else key, item)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        for index, item in enumerate(value, 1):
            yield from _leaves(f"{name}_{index}", item)
    else:
        yield name, value


def _variables(data: bytes) -> list[tuple[str, Any]]:
    from scipy.io import loadmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"MAT version 7.3 is not read; {_HOW_TO_SAVE}")
    try:
        if data.startswith(b"MATLAB"):
            _check_unpacked_size(data)
        with warnings.catch_warnings(action="ignore"):
            return list(_leaves("", loadmat(io.BytesIO(data), simplify_cells=True)))
    except InputError:
        raise
    except Exception as error:  # damage surfaces as almost any exception
        raise InputError(
            f"the MAT file is damaged ({type(error).__name__}); {_HOW_TO_SAVE}"
        ) from error


def read_matlab(data: bytes) -> list[Table]:
    tables, comments, cell_count = [], [], 0
    vectors: dict[int, list[Column]] = defaultdict(list)
    variables = _variables(data)
    for name, value in variables:
        if isinstance(value, str | int | float):
            comments.append(f"{name} = {value}")
        elif isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.size:
            cell_count += value.size
            check_cells(cell_count)
            if value.ndim == 1:
                group = vectors[value.size]
                group.append(Column(name, len(group) + 1, value.astype(float)))
            elif value.ndim == 2:
                tables.append(matrix_table(value, title=name))
    tables += [Table(columns) for columns in vectors.values()]
    if not tables:
        raise InputError(
            f"it holds no numeric vector or matrix (table and timeseries objects are not read); "
            f"{_HOW_TO_SAVE}"
        )
    note = f"Read a MAT file that holds {listed(name for name, _ in variables)}."
    for table in tables:
        table.comments += comments
        table.notes.insert(0, note)
    return tables
