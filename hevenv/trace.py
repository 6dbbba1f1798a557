"""A run of a task on the plant, second by second."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hevenv.plant import records
from hevenv.task import Task


@dataclass(frozen=True, eq=False)
class Trace:
    """A task as it was driven, second by second. ``baselines.score`` turns it into figures.

    Attributes:
        task: what was driven.
        steps: a NumPy record for each second, with the fields of an environment's ``info``, such
            as ``steps["soc"]`` and ``steps["fuel_g"]``.
        solve_s: the time that the controller took.
        details: what else the controller has to say, such as a solver's status.
    """

    task: Task
    steps: np.ndarray
    solve_s: float = 0.0
    details: dict[str, Any] = field(default_factory=dict)

    def total(self, name: str) -> float:
        """The sum of one field of ``steps``, by its ``name``."""
        return float(self.steps[name].sum())

    @property
    def soc_end(self) -> float:
        return float(self.steps["soc"][-1])

    @property
    def penalty_usd(self) -> float:
        return self.total("shortfall_kj") * self.task.vehicle.prices.shortfall_usd_per_kj


def blank_steps(task: Task) -> np.ndarray:
    return np.zeros(task.cycle.duration_s, records.STEP)
