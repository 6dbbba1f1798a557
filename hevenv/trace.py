"""A run of a task on the plant, second by second."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from hevcommon.errors import InputError, unknown
from hevenv.envs.inverse_actions import INVERSES
from hevenv.plant import records
from hevenv.plant.cost import cost_usd
from hevenv.replay import replayed_steps, reproducing_actions
from hevenv.task import Task


class Actions(NamedTuple):
    mode: str
    values: np.ndarray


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

    def __repr__(self) -> str:
        return f"Trace({self.task!r}, {len(self.steps)} s)"

    def total(self, name: str) -> float:
        """The sum of one field of ``steps``, by its ``name``."""
        return float(self.steps[name].sum())

    @property
    def soc_end(self) -> float:
        return float(self.steps["soc"][-1])

    @property
    def penalty_usd(self) -> float:
        """The part of the cost that is the price of shortfalls."""
        wear, shortfall_j = self.total("shortfall_wear"), 1000 * self.total("shortfall_kj")
        return cost_usd(self.task.car, self.task.alpha, 0.0, (wear,), shortfall_j, 0.0)

    def replayed(self) -> "Trace":
        """Internal: the plant's own account of these operating points, which must agree."""
        task = self.task.copy()
        return replace(self, task=task, steps=replayed_steps(task, self.steps))

    def actions(self, action: str | None = None) -> Actions:
        """The actions, a row for each second, that reproduce this trace in an environment.

        Args:
            action: ``"power"``, ``"direct"``, ``"costate"`` or ``"engine"``; by default the first
                of these that can.

        Returns:
            The action ``mode`` and the ``values``.
        """
        if action is not None and action not in INVERSES:
            raise unknown("action mode for a trace", action, INVERSES)
        steps, reasons = self.replayed().steps, []
        for mode in [action] if action else INVERSES:
            try:
                return Actions(mode, reproducing_actions(self.task, steps, mode))
            except InputError as error:
                reasons.append(str(error))
        raise InputError("; ".join(reasons))


def blank_steps(task: Task) -> np.ndarray:
    return np.zeros(task.cycle.duration_s, records.STEP)
