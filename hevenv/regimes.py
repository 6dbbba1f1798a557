"""A task's regimes and states as arrays, for solvers."""

import numpy as np

from hevenv.plant.records import SLOW_STATES, STATE
from hevenv.plant.regimes import change_fuel_g, fill_change_costs
from hevenv.task import Task
from hevenv.vehicles.vehicle import Vehicle


def regime_count(vehicle: Vehicle) -> int:
    return vehicle.powertrain.regime_of_modes()[-1] + 1


def change_costs_usd(task: Task, rows: np.ndarray | None = None) -> np.ndarray:
    """The cost of each change, [second, last regime, regime], on the task or on these rows."""
    rows, count = task.demand if rows is None else rows, regime_count(task.vehicle)
    changes_usd = np.empty((rows.size, count, count))
    fill_change_costs(task.car, rows, task.alpha, changes_usd)
    return changes_usd


def regimes_of(task: Task, steps: np.ndarray) -> np.ndarray:
    return np.take(task.vehicle.powertrain.regime_of_modes(), steps["mode"])


def regimes_before(task: Task, regimes: np.ndarray) -> np.ndarray:
    """The regime that each second of a run follows."""
    return np.append(task.start()["regime"], regimes[:-1])


def states_before(task: Task, steps: np.ndarray) -> np.ndarray:
    """The state at the start of each second of a run."""
    states = np.full(steps.size, task.start(), STATE)
    states["regime"] = regimes_before(task, regimes_of(task, steps))
    for name in ("soc", "stack_w", *SLOW_STATES):
        states[name][1:] = steps[name][:-1]
    return states


def running_fuel_g(task: Task, steps: np.ndarray, lasts: np.ndarray | None = None) -> np.ndarray:
    """Each second's fuel without that of a change. ``lasts`` are by default the run's own."""
    regimes, fuel_g = regimes_of(task, steps), steps["fuel_g"].copy()
    lasts = regimes_before(task, regimes) if lasts is None else lasts
    train, rows = task.car["powertrain"], task.demand
    for second in np.flatnonzero(regimes != lasts):
        fuel_g[second] -= change_fuel_g(train, rows[second], lasts[second], regimes[second])
    return fuel_g
