"""Named arrays, of MATLAB or YAML: each matrix is a table, and so are the vectors of one length."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from cycles.readers.tables.arrays import array_column, matrix_table
from cycles.readers.tables.limits import check_cells
from cycles.readers.tables.table import Column, Table, listed


def variable_tables(variables: Iterable[tuple[str, Any]], what: str) -> list[Table]:
    """A lone value becomes a comment, since it may state the unit or the rate."""
    tables, names, comments, cell_count = [], [], [], 0
    vectors: dict[int, list[Column]] = defaultdict(list)
    for name, value in variables:
        names.append(name)
        if isinstance(value, str | int | float):
            comments.append(f"{name} = {value}")
        elif isinstance(value, np.ndarray) and value.dtype.kind in "iufO" and value.size:
            cell_count += value.size
            check_cells(cell_count)
            if value.ndim == 1:
                group = vectors[value.size]
                group.append(array_column(name, len(group) + 1, value))
            elif value.ndim == 2:
                tables.append(matrix_table(value, title=name))
    tables += [Table(columns) for columns in vectors.values()]
    note = f"Read a {what} that holds {listed(names)}."
    for table in tables:
        table.comments += comments
        table.notes.insert(0, note)
    return tables
