"""Named arrays, of MATLAB, NumPy or YAML. A matrix is a table, and so are vectors of one length."""

import io
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from cycles.readers.tables.arrays import array_column, matrix_table, read_arrays
from cycles.readers.tables.limits import check_cells, refusing_damage
from cycles.readers.tables.table import Column, Table, listed


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """What nested dicts, lists and cell arrays hold, named like ``run.speed`` and ``trips_2``."""
    if isinstance(value, dict):
        for key, item in value.items():
            if not key.startswith("__"):  # SciPy's own
                yield from _leaves(f"{name}.{key}" if name else key, item)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        for index, item in enumerate(value if isinstance(value, list) else value.flat, 1):
            yield from _leaves(f"{name}_{index}", item)
    else:
        yield name, value


def variable_tables(variables: Any, what: str) -> list[Table]:
    """A lone value becomes a comment, since it may state the unit or the rate."""
    tables, names, comments, cell_count = [], [], [], 0
    vectors: dict[int, list[Column]] = defaultdict(list)
    for name, value in _leaves("", variables):
        names.append(name)
        cell_count += len(name) + np.size(value)  # each child repeats the names of its parents
        check_cells(cell_count)
        if isinstance(value, str | int | float):
            comments.append(f"{name} = {value}")
        elif isinstance(value, np.ndarray) and value.dtype.kind in "iufT" and value.size:
            if value.ndim == 1:
                group = vectors[value.size]
                group.append(array_column(name, len(group) + 1, value))
            elif value.ndim == 2:
                tables.append(matrix_table(value, title=name))
    tables += [Table(columns) for columns in vectors.values()]
    note = f"Read a {what} that holds {listed(names)}."
    for table in tables:
        table.comments, table.notes = comments, [note]
    return tables


def read_numpy(data: bytes) -> list[Table]:
    with refusing_damage("NumPy file", "save plain arrays of numbers with numpy.save"):
        stored = np.load(io.BytesIO(data), allow_pickle=False)
        if isinstance(stored, np.ndarray):
            return read_arrays(stored)
        # Unpacking a 0-d array gives its lone value.
        return variable_tables({name: stored[name][()] for name in stored}, "NumPy file")
