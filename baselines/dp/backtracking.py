"""Following DP's back-pointers to plans that run on the plant."""

import numpy as np

from baselines.planning.fuel_curves import MOST_LEVELS
from baselines.planning.replay import step_choice
from hevcommon.compiling import kernel
from hevenv.plant.records import Record


@kernel
def pack_pointer(source: int, code: int, engine: int) -> int:
    """One number for a label's source, its choice's code and its engine state."""
    return (source * MOST_LEVELS + code) * 2 + engine


@kernel
def trace_back(
    pointers: np.ndarray, lists: np.ndarray, labels: np.ndarray, plans: np.ndarray
) -> None:
    """Follow end labels back to the start, which uses up ``lists`` and ``labels``.

    Each gets a column of ``plans``: every second's choice code, times two, plus its engine state.
    """
    for second in range(pointers.shape[0] - 1, -1, -1):
        for end in range(labels.size):
            pointer = pointers[second, lists[end], labels[end]]
            labels[end], plans[second, end] = divmod(pointer, 2 * MOST_LEVELS)
            lists[end] = pointer % 2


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
        code, engine_on = plan[second] // 2, plan[second] % 2 == 1
        step_choice(car, state, rows[second], levels_a, engine_on, code, steps[second])
