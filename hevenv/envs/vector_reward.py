"""The reward as a vector: (all of it but wear, minus the cost of wear at α = 1).

The weights (1, α) turn that back into the usual reward.
"""

import numpy as np
from gymnasium.spaces import Box

from hevenv.envs.batch import Batch
from hevenv.envs.rewards import end_reward, step_reward
from hevenv.plant import records
from hevenv.plant.cost import REWARD_PER_USD, wears_of
from hevenv.task import Task
from hevenv.vehicles.vehicle import Vehicle


def reward_box() -> Box:
    return Box(np.array([-np.inf, -np.inf]), np.array([np.inf, 0.0]), dtype=np.float64)


def _split(
    vehicle: Vehicle, rewards: np.ndarray, alpha: np.ndarray | float, steps: np.ndarray
) -> np.ndarray:
    priced = zip(vehicle.prices.part_usd, wears_of(steps), strict=True)
    wear = -REWARD_PER_USD * sum(usd * worn for usd, worn in priced) / (vehicle.goal.size or 1.0)
    return np.column_stack([rewards - alpha * wear, wear])


def latest_reward_vectors(batch: Batch) -> np.ndarray:
    return _split(batch.vehicle, batch.rewards, batch.episodes["state"]["alpha"], batch.steps)


def run_reward_vectors(task: Task, steps: np.ndarray, alpha: float) -> np.ndarray:
    """What an environment at this α would have paid for each second of a run."""
    episode = records.one(records.EPISODE)
    episode["soc_start"], episode["soc_target"] = task.soc_start, task.soc_target
    episode["charge_price"], episode["end_weight"] = task.vehicle.reward_terms(alpha)
    socs = [task.soc_start, *steps["soc"][:-1]]
    rewards = np.array([step_reward(episode, *each) for each in zip(socs, steps, strict=True)])
    rewards[-1] += end_reward(task.car, episode, steps["soc"][-1])
    return _split(task.vehicle, rewards / (task.vehicle.goal.size or 1.0), task.alpha, steps)
