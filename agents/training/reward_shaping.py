"""The batch as our learners see it: a quieter reward, and discrete actions where needed."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from baselines.ecms.greedy import fill_greedy_rewards
from baselines.teaching.balance import off_balance
from hevenv import Vehicle
from hevenv.plant.records import STATE, STEP

from ..sb3.vec_env import HybridVecEnv


class ShapedRewardEnv(HybridVecEnv):
    """Changes each reward in two ways that leave the ranking of whole episodes as it is.

    It takes away the best reward that the second's demand allows from a fixed state: most of a
    reward is set by the drive, and this part depends on no action. And it pays the end terms out
    along the way, as differences of a potential, so that a learner with a short horizon feels
    them. ``soften_below``, where set, also shrinks the worst rewards, and ``end_share`` and
    ``balance_pull`` change what the final SOC costs. Episode statistics report the true reward.
    """

    def __init__(
        self,
        vehicle: Vehicle,
        hyperparameters: Mapping[str, Any],
        action_table: np.ndarray | None,
        **arguments: Any,
    ) -> None:
        num_envs = hyperparameters["envs"]
        super().__init__(num_envs, vehicle, step_infos=False, **arguments)
        self._tuning, self._action_table = hyperparameters, action_table
        self._pull = hyperparameters.get("balance_pull", 0.0)  # older runs lack it
        if action_table is not None:
            self.action_space = Discrete(len(action_table))
        self._greedy = np.zeros(num_envs)
        self._room = np.zeros(1, STATE), np.zeros(1, STEP)

    def _potential(self) -> np.ndarray:
        batch, battery = self._batch, self.vehicle.battery
        soc, charge_price = batch.episodes["state"]["soc"], batch.episodes["charge_price"]
        drift = soc - battery.soc_start
        if self.vehicle.goal.sustains_charge:
            left_s = batch.episodes["end_row"] - batch.episodes["row"]
            pull = self._tuning["soc_pull"] * drift**2 + self._pull * off_balance(drift, left_s)
            return -batch.episodes["end_weight"] * pull
        # A plug-in's charge is worth its price only as far as the rest of the trip can use it.
        left_m = batch.rows["remaining_m"][batch.episodes["row"]]
        needed = left_m * self._tuning["need_j_per_m"] / (battery.capacity_as * battery.nominal_v)
        held = soc - battery.soc_min
        return charge_price * (held * needed / (np.cbrt(held**3 + needed**3) + 1e-12) - drift)

    def step_wait(self) -> VecEnvStepReturn:
        if self._action_table is not None:
            self._actions = self._action_table[self._actions]
        batch = self._batch
        fill_greedy_rewards(batch.cars, batch.episodes, batch.rows, *self._room, self._greedy)
        before = self._potential()
        end_weights = batch.episodes["end_weight"].copy()
        observations, rewards, dones, infos = super().step_wait()
        for index in np.flatnonzero(dones):
            drift = infos[index]["soc"] - self.vehicle.battery.soc_start
            waived = (1 - self._tuning.get("end_share", 1.0)) * drift**2
            rewards[index] += end_weights[index] * (waived - self._pull * off_balance(drift, 0.0))
        shaped = rewards - self._greedy + np.where(dones, 0.0, self._potential()) - before
        if "soften_below" in self._tuning:  # random actions cost hundreds, which swamps a Q-network
            excess = np.maximum(self._tuning["soften_below"] - shaped, 0.0)
            shaped += excess - np.log1p(excess)
        return (
            observations,
            (self._tuning["reward_scale"] * shaped).astype(np.float32),
            dones,
            infos,
        )
