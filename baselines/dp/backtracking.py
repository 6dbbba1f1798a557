"""Following DP's back-pointers to plans that run on the plant."""

import numpy as np

from hevcommon.compiling import kernel
from hevenv.plant.fuel_curves import MOST_LEVELS, step_choice
from hevenv.plant.records import MAX_REGIMES, Record


@kernel
def pack_pointer(source: int, code: int, regime: int) -> int:
    """One number for a label's source, its choice's code and its regime."""
    return (source * MOST_LEVELS + code) * MAX_REGIMES + regime


@kernel
def trace_back(
    pointers: np.ndarray, lists: np.ndarray, labels: np.ndarray, plans: np.ndarray
) -> None:
    """Follow end labels back to the start, which uses up ``lists`` and ``labels``.

    Each gets a column of ``plans``: the part of each second's pointer that is not its source.
    """
    for second in range(pointers.shape[0] - 1, -1, -1):
        for end in range(labels.size):
            pointer = pointers[second, lists[end], labels[end]]
            labels[end], plans[second, end] = divmod(pointer, MAX_REGIMES * MOST_LEVELS)
            lists[end] = pointer % MAX_REGIMES


@kernel
def replay_codes(
    car: Record,
    state: Record,
    rows: np.ndarray,
    levels_a: np.ndarray,
    plan: np.ndarray,
    steps: np.ndarray,
) -> None:
    """Run one of the plans of ``trace_back`` on the plant."""
    for second in range(rows.size):
        code, regime = divmod(plan[second] + 0, MAX_REGIMES)
        step_choice(car, state, rows[second], levels_a, regime, code, steps[second])
