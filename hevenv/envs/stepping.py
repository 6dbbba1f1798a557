"""Actions and rewards, for any number of episodes at once."""

import math

import numpy as np

from hevcommon.compiling import inlined, kernel
from hevenv.envs.biases import fill_tolls
from hevenv.envs.observation import WITH_HISTORY, observe, remember
from hevenv.envs.prefetch import prefetch
from hevenv.envs.rewards import end_reward, reward_usd_per_as, step_reward
from hevenv.envs.shaping import expected_reward, shaped_reward
from hevenv.plant.costate import step_costate
from hevenv.plant.direct import step_direct
from hevenv.plant.interpolation import blend, clip
from hevenv.plant.records import COSTATE, ENGINE_SPEED, POWER, Record
from hevenv.plant.regimes import regime_at
from hevenv.plant.stack import step_stack
from hevenv.plant.step import step_power

OWN_CAR = 4  # beside the observation's parts: each episode writes its values into the car
LOOK_AHEAD = 2  # episodes


@kernel
def _control(action: np.ndarray, slot: int) -> float:
    return clip(action[slot], -1.0, 1.0)


@kernel
def _share(action: np.ndarray, slot: int) -> float:
    return 0.5 + 0.5 * _control(action, slot) if slot >= 0 else 0.0


@kernel
def _act_directly(
    car: Record, state: Record, demand: Record, action: np.ndarray, out: Record
) -> None:
    train, slots = car.powertrain, car.interface
    off_modes = train.regimes[train.off_regime_count].first_mode
    first, count = (off_modes, train.mode_count - off_modes) if action[0] > 0.0 else (0, off_modes)
    if train.gear_count > 1:
        asked = train.regimes[regime_at(train, state.regime, action[0] > 0.0, _share(action, 1))]
        first, count = asked.first_mode, asked.end_mode - asked.first_mode
    index = first + min(int(_share(action, slots.mode_slot) * count), count - 1)
    setting = _share(action, slots.share_slot)
    if train.modes[index].setting_kind == ENGINE_SPEED:
        engine = train.engine
        setting = blend(engine.min_speed, engine.max_speed, _share(action, slots.speed_slot))
    load, friction = _share(action, slots.torque_slot), _share(action, slots.friction_slot)
    step_direct(car, state, demand, index, setting, load, friction, out)


@inlined
def step_by_price(
    car: Record, episode: Record, state: Record, demand: Record, action: np.ndarray, out: Record
) -> None:
    usd_per_as = reward_usd_per_as(car, episode.charge_price)
    usd_per_as += car.interface.nominal_usd_per_as * _control(action, 0)
    fill_tolls(car, demand, state.alpha, state.regime, action[1:], episode.tolls_usd)
    step_costate(car, state, demand, usd_per_as, episode.tolls_usd, out)


@inlined
def _act(
    car: Record, episode: Record, demand: Record, kind: int, action: np.ndarray, out: Record
) -> None:
    state = episode.state
    if kind == COSTATE:
        step_by_price(car, episode, state, demand, action, out)
    elif car.powertrain.has_stack:
        step_stack(car, state, demand, _share(action, 0) ** 2 * car.powertrain.stack.max_w, out)
    elif kind == POWER:
        kinds = car.interface.change_kinds
        share = _share(action, 1) if kinds > 1 else 0.0
        regime = regime_at(car.powertrain, state.regime, action[0] > 0.0, share)
        level = _control(action, kinds)  # squared, for finer control at the small powers
        battery_w = level * abs(level) * car.interface.power_scale_w
        step_power(car, state, demand, regime, battery_w, out)
    else:
        _act_directly(car, state, demand, action, out)
    for value in action:
        out.action_adjusted |= abs(value) > 1.0


@inlined
def _prefetch_rows(episodes: np.ndarray, rows: np.ndarray, index: int) -> None:
    """Send for a later episode's rows: they lie far from this one's, and memory is slow."""
    row = episodes[min(index + LOOK_AHEAD, episodes.size - 1)].row
    for ahead in range(3):  # this second's and the next, which ends where a third begins
        prefetch(rows, row + ahead)


@kernel
def step_episodes(
    cars: np.ndarray,
    episodes: np.ndarray,
    rows: np.ndarray,
    kind: int,
    parts: int,
    routes: np.ndarray,
    shaping: np.ndarray,
    actions: np.ndarray,
    resting: np.ndarray,
    observations: np.ndarray,
    rewards: np.ndarray,
    ended: np.ndarray,
    outs: np.ndarray,
) -> int:
    """Step every episode that is not resting; the others keep what the outputs hold.

    Returns -1, or the index of an action that is not finite, in which case nothing has moved.
    """
    for index in range(episodes.size):
        for value in actions[index]:
            if not math.isfinite(value):
                return index
    car = cars[0]
    for index in range(episodes.size):
        if resting[index]:
            continue
        episode = episodes[index]
        _prefetch_rows(episodes, rows, index)
        if parts & OWN_CAR:
            car.chassis.accessories_w = episode.accessories_w
            car.battery.capacity_as = episode.capacity_as
            car.battery.resistance_ohm = episode.resistance_ohm
        soc_before, expected = episode.state.soc, 0.0
        if shaping.size:
            expected = expected_reward(car, episode, rows, shaping[0], outs[index])
        _act(car, episode, rows[episode.row], kind, actions[index], outs[index])
        if parts & WITH_HISTORY:
            remember(episode.history, rows[episode.row])
        episode.row += 1
        rewards[index] = step_reward(episode, soc_before, outs[index])
        ended[index] = episode.row == episode.end_row
        if ended[index]:
            rewards[index] += end_reward(car, episode, episode.state.soc)
        episode.total_reward += rewards[index]
        if shaping.size:
            rewards[index] = shaped_reward(
                car, episode, rows, shaping[0], rewards[index] - expected
            )
        observe(car, episode, rows, parts, routes[index], observations[index])
    return -1
