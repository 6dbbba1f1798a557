"""MATLAB's saved variables."""

import io

from cycles.readers.tables.limits import refusing_damage
from cycles.readers.tables.mat_structure import check_structure
from cycles.readers.tables.table import Table
from cycles.readers.tables.variables import variable_tables
from hevcommon.errors import InputError

_HOW_TO_SAVE = "save plain arrays with save('cycle.mat', 'time_s', 'speed_kmh', '-v7')"


def read_matlab(data: bytes) -> list[Table]:
    from scipy.io import loadmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"MAT version 7.3 is not read; {_HOW_TO_SAVE}")
    with refusing_damage("MAT file", _HOW_TO_SAVE):
        if data.startswith(b"MATLAB"):
            check_structure(data)
        variables = loadmat(io.BytesIO(data), simplify_cells=True)
    if tables := variable_tables(variables, "MAT file"):
        return tables
    raise InputError(
        f"it holds no numeric vector or matrix (table and timeseries objects are not read); "
        f"{_HOW_TO_SAVE}"
    )
