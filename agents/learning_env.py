"""The batch as our learners see it: a quieter reward, and discrete actions where needed."""

from typing import Any

import numpy as np
from gymnasium.spaces import Discrete
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from agents.vec_env import HybridVecEnv
from baselines.kernels.feedback import fill_greedy_rewards
from hevenv import Vehicle
from hevenv.vehicles.assembly import assemble


class LearningEnv(HybridVecEnv):
    """Takes from each reward the best that the second's demand allows from a fixed state.

    Most of a reward is set by the drive and not by the agent. What is taken away depends on no
    action, so the best policy stays the same. Episode statistics report the true reward.
    """

    def __init__(
        self,
        num_envs: int,
        vehicle: Vehicle,
        reward_scale: float,
        action_table: np.ndarray | None,
        **arguments: Any,
    ) -> None:
        super().__init__(num_envs, vehicle, step_infos=False, **arguments)
        self._car, self._reward_scale, self._action_table = (
            assemble(vehicle)[0],
            reward_scale,
            action_table,
        )
        if action_table is not None:
            self.action_space = Discrete(len(action_table))
        self._greedy, self._returns = np.zeros(num_envs), np.zeros(num_envs)
        self._lengths = np.zeros(num_envs, int)

    def reset(self) -> np.ndarray:
        self._returns[:], self._lengths[:] = 0.0, 0
        return super().reset()

    def step_wait(self) -> VecEnvStepReturn:
        if self._action_table is not None:
            self._actions = self._action_table[self._actions]
        fill_greedy_rewards(self._car, self._fleet.episodes, self._fleet.rows, self._greedy)
        observations, rewards, dones, infos = super().step_wait()
        self._returns += rewards
        self._lengths += 1
        for index in np.flatnonzero(dones):
            infos[index]["episode"] = {"r": self._returns[index], "l": self._lengths[index]}
        self._returns[dones], self._lengths[dones] = 0.0, 0
        quiet = self._reward_scale * (rewards - self._greedy)
        return observations, quiet.astype(np.float32), dones, infos
