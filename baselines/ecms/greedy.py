"""A yardstick for rewards that depends on the drive alone."""

import numpy as np

from hevcommon.compiling import kernel
from hevenv.envs.stepping import prefetch_rows, reward_usd_per_as, step_reward
from hevenv.plant.costate import step_costate


@kernel
def fill_greedy_rewards(
    cars: np.ndarray,
    episodes: np.ndarray,
    rows: np.ndarray,
    states: np.ndarray,
    outs: np.ndarray,
    rewards: np.ndarray,
) -> None:
    """The best reward of each episode's coming second, from a state that no action has touched.

    ``states`` and ``outs`` hold one record each, as room to work in.
    """
    car, state, out = cars[0], states[0], outs[0]
    middle_soc = 0.5 * (car.battery.soc_min + car.battery.soc_max)
    for index in range(episodes.size):
        prefetch_rows(episodes, rows, index)
        episode = episodes[index]
        state.soc, state.engine_on, state.alpha = middle_soc, True, episode.state.alpha
        state.temperature_k = state.ambient_k = episode.state.ambient_k
        state.engine_temperature_k = car.powertrain.engine.warm_up.thermostat_k
        step_costate(
            car, state, rows[episode.row], reward_usd_per_as(car, episode.charge_price), 0.0, out
        )
        rewards[index] = step_reward(episode, middle_soc, out)
