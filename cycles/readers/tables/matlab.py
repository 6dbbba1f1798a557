"""MATLAB's saved variables."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np

from cycles.readers.tables.damage import refusing_damage
from cycles.readers.tables.mat_structure import check_structure
from cycles.readers.tables.table import Table
from cycles.readers.tables.variables import variable_tables
from hevcommon.errors import InputError

_HOW_TO_SAVE = "save plain arrays with save('cycle.mat', 'time_s', 'speed_kmh', '-v7')"


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, item in value.items():
            if not key.startswith("__"):
                yield from _leaves(f"{name}.{key}" if name else key, item)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        for index, item in enumerate(value if isinstance(value, list) else value.flat, 1):
            yield from _leaves(f"{name}_{index}", item)
    else:
        yield name, value


def _variables(data: bytes) -> list[tuple[str, Any]]:
    from scipy.io import loadmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"MAT version 7.3 is not read; {_HOW_TO_SAVE}")
    with refusing_damage("MAT file", _HOW_TO_SAVE):
        if data.startswith(b"MATLAB"):
            check_structure(data)
        return list(_leaves("", loadmat(io.BytesIO(data), simplify_cells=True)))


def read_matlab(data: bytes) -> list[Table]:
    if tables := variable_tables(_variables(data), "MAT file"):
        return tables
    raise InputError(
        f"it holds no numeric vector or matrix (table and timeseries objects are not read); "
        f"{_HOW_TO_SAVE}"
    )
