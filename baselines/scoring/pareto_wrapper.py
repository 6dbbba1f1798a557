"""Gymnasium wrappers that need a solver."""

from typing import Any

import gymnasium
import moocore
import numpy as np

from baselines.dp.store import solve_all
from hevcommon.errors import InputError
from hevenv import Task
from hevenv.envs.vector_reward import run_reward_vectors


class WithParetoFront(gymnasium.Wrapper, gymnasium.utils.RecordConstructorArgs):
    """Adds MO-Gymnasium's ``pareto_front`` to an ``env`` that has one fixed cycle."""

    def __init__(self, env: gymnasium.Env) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        gymnasium.Wrapper.__init__(self, env)
        base: Any = env.unwrapped
        base.pareto_front = self.pareto_front  # MO-Gymnasium's users look for it there

    def pareto_front(self, gamma: float = 1.0) -> list[np.ndarray]:
        """The discounted return vectors of DP's plans over the vehicle's α grid.

        The plans are optimal for ``gamma`` = 1, and end where they began. With a smaller ``gamma``
        some may dominate others, which are left out.
        """
        base: Any = self.unwrapped
        task = base.fixed_task()
        if not 0 <= gamma <= 1:
            raise InputError(f"gamma must be from 0 to 1, not {gamma!r}")
        vehicle, cycle, alpha, socs = (
            task.vehicle,
            task.cycle,
            task.alpha,
            (task.soc_start, task.soc_target),
        )
        discounts = gamma ** np.arange(cycle.duration_s)
        optima = solve_all(Task(vehicle, cycle, weight, *socs) for weight in vehicle.goal.alphas)
        returns = np.array(
            [
                discounts @ run_reward_vectors(best.task, best.trace().steps, alpha)
                for best in optima
            ]
        )
        return list(returns[moocore.is_nondominated(returns, maximise=True, keep_weakly=True)])
