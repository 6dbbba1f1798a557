"""The shaped reward, which is far easier to learn from than the true one.

    shaped = soften( (r − b(d) + Φ(x') − Φ(x)) / the vehicle's size )

r is the true reward before that division, and most of it is set by the drive. So a baseline b is
taken away: the best reward that the second's demand d allows from one fixed state, which no action
changes.

Φ is a potential of the state x, which pays the end terms out along the way, so that a learner with
a short horizon feels them. It is 0 after the last step. With δ the SOC less its target, p and q the
reward's terms, and t the seconds left,

    hybrid:    Φ = −q ( soc_pull · δ² + balance_pull · max(|δ| − 0.05, 0)² exp(−t / 250 s) )
    plug-in:   Φ = p ( a soft minimum of the charge held and the charge that the trip needs − δ )

Neither b nor Φ changes the ranking of whole episodes (Ng, Harada and Russell 1999). Three settings
do change it. ``soften_below`` is a reward below which the rest grows only with its logarithm.
``end_share`` and ``balance_pull`` change the price of the final SOC.
"""

import math
from typing import Any

import numpy as np

from hevcommon.compiling import inlined, kernel
from hevcommon.errors import InputError, unknown
from hevenv.envs.rewards import reward_usd_per_as, step_reward
from hevenv.plant.costate import step_costate
from hevenv.plant.interpolation import read_curve
from hevenv.plant.records import Record, record
from hevenv.plant.regimes import change_usd, regime_by_rule
from hevenv.plant.stack import step_stack

REWARDS = TRUE_REWARD, SHAPED = "cost", "shaped"
# The settings of reward="shaped". They were chosen on the validation drives for SB3's defaults.
SETTINGS = {
    "soc_pull": 0.6,  # a hybrid: the share of the end term that is paid out along the way
    "end_share": 1.0,  # a hybrid: the share of the end term that is charged
    "balance_pull": 0.0,  # a hybrid: the weight on ending off balance, in end terms
    "need_j_per_m": 450.0,  # a plug-in: the energy that the rest of the trip is expected to use
    "soften_below": -0.1,  # worse rewards grow only with their logarithm
}
SHAPING = record(" ".join(SETTINGS))
FREE_DRIFT = 0.05  # of SOC, which is half of what the score calls off balance
FADING_S = 250.0


def is_shaped(reward: str, vector_reward: bool = False) -> bool:
    """Whether an environment's ``reward`` argument asks for shaping. A bad one is refused."""
    if not isinstance(reward, str) or reward not in REWARDS:
        raise unknown("reward", reward, REWARDS)
    if reward == SHAPED and vector_reward:
        raise InputError("a shaped reward does not split in two; drop reward or vector_reward")
    return reward == SHAPED


def off_balance(drift: Any, left_s: Any) -> Any:
    """The square of the SOC's drift beyond what is free, felt more as the end nears."""
    return np.maximum(np.abs(drift) - FREE_DRIFT, 0.0) ** 2 * np.exp(-left_s / FADING_S)


_off_balance = kernel(off_balance)


@inlined
def _greedy_reward(car: Record, episode: Record, demand: Record, out: Record) -> float:
    """The baseline b: the best reward from a half-full battery, with a warm engine that runs."""
    state, train, tolls_usd = episode.spare, car.powertrain, episode.tolls_usd
    middle_soc = 0.5 * (car.battery.soc_min + car.battery.soc_max)
    state.soc, state.alpha, state.stack_w = middle_soc, episode.state.alpha, 0.0
    state.regime = train.regime_count - 1
    state.temperature_k = state.ambient_k = episode.state.ambient_k
    state.engine_temperature_k = train.engine.warm_up.thermostat_k
    for _ in range(train.gear_count - 1):  # down to the gear that suits this second
        state.regime = regime_by_rule(train, demand, state.regime, True)
    for regime in range(train.regime_count):
        tolls_usd[regime] = change_usd(car, demand, state.alpha, state.regime, regime)
    if train.has_stack:  # its best power is found with no toll on the change
        tolls_usd[0] = 0.0
    step_costate(car, state, demand, reward_usd_per_as(car, episode.charge_price), tolls_usd, out)
    if train.has_stack:  # and is then driven again from itself, so that no change is paid
        state.soc, state.temperature_k = middle_soc, state.ambient_k
        step_stack(car, state, demand, state.stack_w, out)
    return step_reward(episode, middle_soc, out)


@kernel
def _potential(car: Record, episode: Record, shaping: Record) -> float:
    battery, soc = car.battery, episode.state.soc
    drift = soc - episode.soc_target
    if car.interface.sustains_charge:
        unbalanced = _off_balance(drift, float(episode.end_row - episode.row))
        return -episode.end_weight * (
            shaping.soc_pull * drift**2 + shaping.balance_pull * unbalanced
        )
    # A plug-in's charge is worth its price only as far as the rest of the trip can use it.
    full_j = battery.capacity_as * read_curve(battery.ocv_v, battery.soc_target)
    needed = episode.demand.remaining_m * shaping.need_j_per_m * car.interface.vehicle_size / full_j
    held = soc - battery.soc_min
    return episode.charge_price * (held * needed / (np.cbrt(held**3 + needed**3) + 1e-12) - drift)


@kernel
def expected_reward(car: Record, episode: Record, shaping: Record, out: Record) -> float:
    """b + Φ before a step, which is taken from its reward. ``out`` is scratch."""
    return _greedy_reward(car, episode, episode.demand, out) + _potential(car, episode, shaping)


@kernel
def shaped_reward(car: Record, episode: Record, shaping: Record, surplus: float) -> float:
    """The shaped reward after a step, from the ``surplus``: its true reward less the expected."""
    if episode.row < episode.end_row:
        surplus += _potential(car, episode, shaping)
    else:
        drift = episode.state.soc - episode.soc_target
        unbalanced = _off_balance(drift, 0.0)
        waived = (1 - shaping.end_share) * drift**2 - shaping.balance_pull * unbalanced
        surplus += episode.end_weight * waived
    surplus /= car.interface.vehicle_size
    excess = max(shaping.soften_below - surplus, 0.0)
    return surplus + excess - math.log1p(excess)
