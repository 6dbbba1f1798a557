"""Following DP's back-pointers to plans that run on the plant."""

import math

import numpy as np

from baselines.planning.fuel_curves import CORNER_CODE, MOST_LEVELS, corner_w, wasteful_point
from baselines.planning.replay import step_current
from hevcommon.compiling import kernel
from hevenv.plant.records import Record
from hevenv.plant.step import advance, step_power, supply_of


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
        demand, out = rows[second], steps[second]
        code, engine_on = plan[second] // 2, plan[second] % 2 == 1
        if code < CORNER_CODE:
            step_current(car, state, demand, engine_on, levels_a[code], out)
        elif not engine_on:
            supply, point = supply_of(car, state), wasteful_point(car, demand, code - CORNER_CODE)
            if point.electric_w < supply.high_w:
                advance(car, state, demand, supply, point, out)
            else:
                step_power(car, state, demand, False, -math.inf, out)
        else:
            electric_w = corner_w(car, demand, code - CORNER_CODE)
            battery_w = electric_w + supply_of(car, state).auxiliary_w
            step_power(car, state, demand, engine_on, battery_w, out)
        out.action_adjusted = out.engine_on != engine_on  # a level may stand for a range's end
