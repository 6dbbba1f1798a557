"""The battery currents that optimisers choose among."""

from functools import lru_cache

import numpy as np

from hevenv import Vehicle
from hevenv.plant import records
from hevenv.plant.ageing import fill_wear_table
from hevenv.vehicles.assembly import assemble, current_levels_a, read_only


@lru_cache(maxsize=16)
def _wear_table(vehicle: Vehicle, refinement: int) -> np.ndarray:
    car = assemble(vehicle)[0]
    levels_a = current_levels_a(car, refinement)
    table = np.empty((*records.WEAR_SHAPE, levels_a.size))
    fill_wear_table(car, levels_a, table)
    return read_only(table)


def levels_and_wear(vehicle: Vehicle, refinement: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """The currents that a solver chooses among, and their wear by temperature and SOC."""
    return current_levels_a(assemble(vehicle)[0], refinement), _wear_table(vehicle, refinement)
