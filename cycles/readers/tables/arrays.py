"""Arrays, data frames and dicts of columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cycles.readers.tables.columns import ColumnBuilder
from cycles.readers.tables.labels import TRIP
from cycles.readers.tables.limits import check_cells
from cycles.readers.tables.rows import MOST_COLUMNS
from cycles.readers.tables.table import Column, Table
from cycles.readers.tables.units import plain
from hevcommon.errors import InputError


def _array(values: Any) -> np.ndarray:
    if np.ma.isMaskedArray(values):
        return np.where(np.ma.getmaskarray(values), np.array(None), values.data)
    try:
        return np.asarray(values)
    except (TypeError, ValueError):
        raise InputError("its rows differ in length; give each row the same columns") from None


def array_column(name: str, position: int, values: Any) -> Column:
    array = _array(values)
    if array.ndim != 1:
        raise InputError(f"{name!r} has shape {array.shape}; give each column one value a row")
    if array.dtype.kind in "iuf" and not TRIP.search(plain(name)):
        return Column(name, position, array.astype(float))
    if array.dtype.kind in "mM" and array.size:
        try:
            seconds = (array - array[np.argmin(np.isnat(array))]) / np.timedelta64(1, "s")
        except (TypeError, OverflowError):
            raise InputError(f"{name!r} counts in {array.dtype}; give times in seconds") from None
        return Column(name, position, seconds, "stamp")
    builder = ColumnBuilder(name, position)
    builder.add([str(value) for value in array])
    return builder.finish()


def matrix_table(matrix: np.ndarray, title: str = "") -> Table:
    """A table without a header. Its longer side is time."""
    check_cells(matrix.size)
    columns = matrix if matrix.shape[1] > matrix.shape[0] else matrix.T
    return Table(
        [array_column("", i + 1, values) for i, values in enumerate(columns[:MOST_COLUMNS])],
        title=title,
        is_turned=columns is matrix,
    )


def _index(data: Any, is_needed: bool) -> list[tuple[Any, Any]]:
    """A pandas index as a first column, if it may be time and not just row numbers."""
    index = getattr(data, "index", None)
    if index is None or not hasattr(index, "dtype") or getattr(index, "nlevels", 1) > 1:
        return []
    if index.dtype.kind in "mM":
        return [(index.name or "time", index)]
    counts_rows = np.array_equal(index, np.arange(len(index)))
    return [(index.name, index)] if index.name or (is_needed and not counts_rows) else []


def _named_columns(data: Any) -> list[tuple[Any, Any]] | None:
    if isinstance(data, Mapping):
        return list(data.items())
    if hasattr(data, "columns"):
        pairs = data.items() if hasattr(data, "items") else ((n, data[n]) for n in data.columns)
        return _index(data, is_needed=len(data.columns) == 1) + list(pairs)
    if getattr(getattr(data, "dtype", None), "names", None):
        return [(name, data[name]) for name in data.dtype.names]
    if hasattr(data, "name") and hasattr(data, "dtype"):
        return [*_index(data, is_needed=True), (data.name, data)]
    return None


def read_arrays(data: Any) -> list[Table]:
    named = _named_columns(data)
    if named is None:
        array = _array(data)
        if array.ndim not in (1, 2):
            raise InputError(
                "give a cycle's name, a file, a data frame, or an array of speeds or of times "
                f"and speeds, not {type(data).__name__} of shape {array.shape}"
            )
        return [matrix_table(np.atleast_2d(array))] if array.size > 1 else []
    columns = [
        array_column(name.strip() if isinstance(name, str) else "", position, values)
        for position, (name, values) in enumerate(named, 1)
    ]
    if len({column.values.size for column in columns}) > 1:
        sizes = ", ".join(f"{column} has {column.values.size}" for column in columns)
        raise InputError(f"the columns differ in length ({sizes}); make them equally long")
    return [Table(columns)]
