"""Where a batch's time goes, in nanoseconds for each step of each environment."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pkgutil import resolve_name
from unittest.mock import patch

import numba
import numpy as np

from baselines import Policy
from benchmarks.environments import CASES, batch
from benchmarks.timing import MANY_ROUNDS, Row, Stopwatch, best_of, seconds
from cycles import training_drive
from hevenv import Task
from hevenv.plant.ageing import wear_per_s
from hevenv.plant.battery import supply_at
from hevenv.plant.records import Record
from hevenv.plant.step import nearest_point

# The compiled functions that Python calls.
PARTS = {
    "kernel": "hevenv.envs.batch.step_episodes",
    "stitching": "cycles.builtin.training_drives._stitch",
    "beginning": "hevenv.envs.batch.begin_episode",
}
DRIVES = 60
HEADINGS = ("Batch", "Nanoseconds for each step")


@numba.njit(error_model="numpy")
def _find_points(car: Record, rows: np.ndarray, steps: np.ndarray, ambient_k: float) -> float:
    fuel_g = 0.0
    for second, step in enumerate(steps):
        supply = supply_at(car, step.soc, step.temperature_k, ambient_k)
        electric_w = step.battery_w - supply.auxiliary_w
        regime = car.powertrain.modes[step.mode].regime
        fuel_g += nearest_point(car, rows[second], supply, regime, regime, electric_w).fuel_gps
    return fuel_g


@numba.njit(error_model="numpy")
def _find_wear(car: Record, steps: np.ndarray) -> float:
    wear = 0.0
    for step in steps:
        wear += wear_per_s(car, step.current_a, step.soc, step.temperature_k)
    return wear


def _parts_s(work: Callable[[], None]) -> dict[str, float]:
    watches = {part: Stopwatch(resolve_name(name)) for part, name in PARTS.items()}
    with ExitStack() as patches:
        for part, name in PARTS.items():
            patches.enter_context(patch(name, watches[part]))
        whole_s = seconds(work)
    parts_s = {part: watch.spent_s for part, watch in watches.items()}
    return parts_s | {"Python": whole_s - sum(parts_s.values())}


def _nanoseconds(times_s: dict[str, float], steps: int) -> str:
    return ", ".join(f"{part} {1e9 * each_s / steps:.0f}" for part, each_s in times_s.items())


def _batch_rows() -> Iterator[Row]:
    for name, action in CASES:
        work, steps = batch(name, action)
        rounds = [_parts_s(work) for _ in range(MANY_ROUNDS)]
        fastest_s = min(rounds, key=lambda parts_s: sum(parts_s.values()))
        yield f"{name}, `{action}`", _nanoseconds(fastest_s, steps)


def _equation_rows(vehicle: str) -> Iterator[Row]:
    """On the seconds of random drives under random actions, shuffled as a batch meets them."""
    rng = np.random.default_rng(0)
    tasks = [Task(vehicle, training_drive(seed)) for seed in range(DRIVES)]
    traces = Policy(lambda seen: rng.uniform(-1, 1, (len(seen), 2)), batched=True).drive_all(tasks)
    order = rng.permutation(sum(task.cycle.duration_s for task in tasks))
    rows = np.concatenate([task.demand for task in tasks], dtype=tasks[0].demand.dtype)[order]
    steps = np.concatenate([trace.steps for trace in traces], dtype=traces[0].steps.dtype)[order]
    car, ambient_k = tasks[0].car, tasks[0].vehicle.thermal.ambient_k
    works = {
        "operating point": partial(_find_points, car, rows, steps, ambient_k),
        "wear": partial(_find_wear, car, steps),
    }
    times_s = best_of(works, MANY_ROUNDS)
    yield f"The equations alone, `{vehicle}`", _nanoseconds(times_s, order.size)


def measure() -> Iterator[Row]:
    yield from _batch_rows()
    for vehicle in ("prius", "multimode", "plugin"):
        yield from _equation_rows(vehicle)
