"""A yardstick for rewards that depends on the drive alone."""

import numpy as np

from hevcommon.compiling import kernel
from hevenv.envs.stepping import prefetch_rows, reward_usd_per_as, step_reward
from hevenv.plant.costate import step_costate
from hevenv.plant.regimes import change_usd, regime_by_rule
from hevenv.plant.stack import step_stack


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
        state.soc, state.alpha = middle_soc, episode.state.alpha
        state.regime = car.powertrain.regime_count - 1
        state.temperature_k = state.ambient_k = episode.state.ambient_k
        state.engine_temperature_k = car.powertrain.engine.warm_up.thermostat_k
        demand, tolls_usd = rows[episode.row], episode.tolls_usd
        for _ in range(car.powertrain.gear_count - 1):  # down to the gear that suits this second
            state.regime = regime_by_rule(car.powertrain, demand, state.regime, True)
        for regime in range(car.powertrain.regime_count):
            tolls_usd[regime] = change_usd(car, demand, state.alpha, state.regime, regime)
        if car.powertrain.has_stack:
            tolls_usd[0] = 0.0
        usd_per_as = reward_usd_per_as(car, episode.charge_price)
        step_costate(car, state, demand, usd_per_as, tolls_usd, out)
        if car.powertrain.has_stack:  # again, from that power and so with no change
            state.soc, state.temperature_k = middle_soc, state.ambient_k
            step_stack(car, state, demand, state.stack_w, out)
        rewards[index] = step_reward(episode, middle_soc, out)
