"""The battery currents that optimisers choose among."""

import numpy as np

from hevenv import Task
from hevenv.plant import records
from hevenv.plant.ageing import fill_wear_table
from hevenv.vehicles.assembly import current_levels_a


def levels_and_wear(task: Task, refinement: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """The currents that a solver chooses among, and their wear by temperature and SOC."""
    levels_a = current_levels_a(task.car, refinement)
    wear_table = np.empty((*records.WEAR_SHAPE, levels_a.size))
    fill_wear_table(task.car, levels_a, wear_table)
    return levels_a, wear_table
