"""A run of a task on the plant, second by second."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hevenv.episodes import pooled_rows
from hevenv.fleet import Fleet
from hevenv.kernels import records
from hevenv.task import Task


@dataclass(frozen=True, eq=False)
class Trace:
    """``steps`` has one record per second, with the fields of an environment's ``info``.

    ``details`` holds what the controller has to say, such as a solver's status.
    """

    task: Task
    steps: np.ndarray
    solve_s: float = 0.0
    details: dict[str, Any] = field(default_factory=dict)

    def total(self, name: str) -> float:
        return float(self.steps[name].sum())

    @property
    def soc_end(self) -> float:
        return float(self.steps["soc"][-1])

    @property
    def penalty_usd(self) -> float:
        return self.total("shortfall_kj") * self.task.vehicle.prices.shortfall_usd_per_kj


def blank_steps(task: Task) -> np.ndarray:
    return np.zeros(task.cycle.duration_s, records.STEP)


def roll_out(
    tasks: Sequence[Task], act: Callable[[np.ndarray], np.ndarray], action: str, preview_s: int
) -> list[np.ndarray]:
    """The steps of tasks on one vehicle, driven side by side by a batched policy."""
    vehicle = tasks[0].vehicle
    rows, spans = pooled_rows([task.demand for task in tasks])
    fleet = Fleet(vehicle, action, preview_s, len(tasks), rows)
    for index, (task, span) in enumerate(zip(tasks, spans, strict=True)):
        fleet.begin(index, span, task.alpha, vehicle.thermal.ambient_k, task.soc_start)
    steps = np.zeros(rows.size, records.STEP)
    # As bytes, since NumPy copies records field by field.
    recorded, latest = (a.view(np.uint8).reshape(a.size, -1) for a in (steps, fleet.steps))
    while not fleet.ended.all():
        fleet.step(act(fleet.observations.copy()))
        recorded[fleet.episodes["row"] - 1] = latest
    return [steps[span.start : span.stop] for span in spans]
