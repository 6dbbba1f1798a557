"""A sketch is a small copy of a run's series, from which the report draws it."""

import base64
import zlib

import numpy as np

from hevenv import Trace, Vehicle
from hevenv.vehicles.section import RAD_S_PER_RPM

LONGEST_SKETCH = 7200
# Each series of a sketch, and the size of one unit of its 16-bit integers.
SKETCH_UNITS = {
    "soc": 1e-4,
    "battery_w": 100.0,
    "engine_rad_s": 10 * RAD_S_PER_RPM,
    "engine_nm": 1.0,
}


def sketch_units(vehicle: Vehicle) -> dict[str, float]:
    if vehicle.stack:
        return {name: SKETCH_UNITS[name] for name in ("soc", "battery_w")} | {"stack_w": 100.0}
    return SKETCH_UNITS | ({"gear": 1.0} if vehicle.powertrain.gear_count > 1 else {})


def pack_series(rows: np.ndarray) -> str:
    """Rows of small integers, as the report's script unpacks them: differenced and deflated."""
    stride = -(-rows.shape[1] // LONGEST_SKETCH)
    steps = np.diff(np.rint(rows[:, ::stride]).clip(-16_000, 16_000), prepend=0).astype("<i2")
    return base64.b64encode(zlib.compress(steps.tobytes())).decode()


def sketch_of(trace: Trace) -> str:
    units = sketch_units(trace.task.vehicle)
    return pack_series(np.array([trace.steps[name] / unit for name, unit in units.items()]))
