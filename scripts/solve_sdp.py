"""Solve sdp for the built-in vehicles, and rewrite the tables that ship with the package.

python scripts/solve_sdp.py [VEHICLE ...]
"""

import sys

import numpy as np

from baselines.sdp.tables import SHIPPED, packed, shipped_path
from baselines.sdp.value_iteration import solve
from hevbench.parallel.workers import workers
from hevcommon.files import replacing
from hevenv import Vehicle, load_vehicle
from hevenv.vehicles.loading import VEHICLE_NAMES


def _table(job: tuple[Vehicle, float]) -> np.ndarray:
    return packed(solve(*job, lambda done, total: None))


def main(names: list[str]) -> None:
    vehicles = {shipped_path(vehicle): vehicle for vehicle in map(load_vehicle, VEHICLE_NAMES)}
    with workers() as spread:
        for path, vehicle in vehicles.items():
            if vehicle.name not in names:
                continue
            tables = dict(spread(_table, [(vehicle, alpha) for alpha in vehicle.goal.alphas]))
            with replacing(path) as temporary:
                np.savez_compressed(temporary, tables=[tables[key] for key in sorted(tables)])
    for stale in set(SHIPPED.glob("*.npz")) - set(vehicles):
        stale.unlink()


if __name__ == "__main__":
    main(sys.argv[1:] or list(VEHICLE_NAMES))
