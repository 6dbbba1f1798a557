"""Running a compiled controller over a task."""

import time
from collections.abc import Callable, Mapping

import numpy as np

from hevenv import Task, Trace
from hevenv.trace import blank_steps


def drive_loop(
    task: Task, loop: Callable[..., None], kind: np.dtype, values: Mapping[str, float]
) -> Trace:
    """``loop`` is a kernel whose settings are a record of that ``kind``; fields not given are 0."""
    settings, steps, car, rows = np.zeros(1, kind)[0], blank_steps(task), task.car, task.demand
    for name, value in values.items():
        settings[name] = value
    loop(car, task.start(), rows[:0], settings, steps)  # any compiling is no part of the time
    began = time.perf_counter()
    loop(car, task.start(), rows, settings, steps)
    return Trace(task, steps, time.perf_counter() - began)
