"""The time of one decision by each controller that can run online."""

import time
from collections.abc import Iterator

import numpy as np

import hevbench
from baselines import controller_names
from benchmarks.timing import Row
from hevbench.our_agents import shipped_agents
from hevenv import InputError, Task, load_vehicle

VEHICLES = ("prius", "plugin", "ioniq", "mirai")
HEADINGS = ("Median and worst, in ms", *(f"`{name}`" for name in VEHICLES))
ROUNDS = 3  # each second's least time counts, which leaves out the machine's own pauses
FORECAST_ERROR_MPS = 0.5  # so that no forecast repeats the last, and no work can be reused


def _decision_times_ms(controller: hevbench.OnlineController, task: Task) -> np.ndarray:
    rng, rows, speeds_mps = np.random.default_rng(0), task.demand, task.cycle.speed_mps
    start, times_ms = task.start(), []
    temperatures_k = {name: float(start[name]) for name in task.vehicle.slow_states}
    controller.reset()
    for second, (speed_mps, accel_mps2, left_m) in enumerate(
        rows[["speed_mps", "accel_mps2", "remaining_m"]].tolist()
    ):
        coming_mps = speeds_mps[second + 2 :][: controller.preview_s]
        forecast_mps = coming_mps + rng.normal(0, FORECAST_ERROR_MPS, coming_mps.size)
        began_s = time.perf_counter()
        controller.step(
            speed_mps, accel_mps2, task.soc_start, time_left_s=rows.size - second,
            distance_left_m=left_m, forecast_mps=forecast_mps, **temperatures_k,  # type: ignore[arg-type]
        )  # fmt: skip
        times_ms.append(1000 * (time.perf_counter() - began_s))
    return np.array(times_ms)


def measure() -> Iterator[Row]:
    cells: dict[str, dict[str, str]] = {}
    for vehicle in map(load_vehicle, VEHICLES):
        task = Task(vehicle, "us06")
        for name in (*controller_names(vehicle), *shipped_agents(vehicle)):
            try:
                controller = hevbench.online(name, vehicle, route=task.cycle)
            except InputError:  # it needs the whole route
                continue
            times_ms = np.min([_decision_times_ms(controller, task) for _ in range(ROUNDS)], axis=0)
            shown = f"{np.median(times_ms):.2f}, {times_ms.max():.2f}"
            cells.setdefault(name, {})[vehicle.name] = shown
    for name, by_vehicle in cells.items():
        yield (f"`{name}`", *(by_vehicle.get(vehicle, "") for vehicle in VEHICLES))
