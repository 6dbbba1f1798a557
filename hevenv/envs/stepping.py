"""The kernels that begin and step episodes: from an action to the plant, and on to the reward.

One step of an episode applies its action to the plant, moves on to the next second's demand, and
then works out the reward and the next observation.
"""

import math

import numpy as np

from hevcommon.compiling import inlined, kernel
from hevenv.envs.biases import fill_tolls
from hevenv.envs.observation import VIEW, observe, remember
from hevenv.envs.prefetch import prefetch
from hevenv.envs.rewards import end_reward, reward_usd_per_as, step_reward
from hevenv.envs.shaping import SHAPING, expected_reward, shaped_reward
from hevenv.plant.chassis import asked_mps, fill_second, rated_electric_w
from hevenv.plant.costate import step_costate
from hevenv.plant.direct import step_direct
from hevenv.plant.engine_power import step_engine_power
from hevenv.plant.interpolation import blend, clip
from hevenv.plant.records import COSTATE, DIRECT, ENGINE_SPEED, POWER, Record, record
from hevenv.plant.regimes import regime_at
from hevenv.plant.stack import step_stack
from hevenv.plant.step import step_power

# What all episodes of a batch have in common, besides the car.
SETUP = record(
    action_kind=int,  # POWER, COSTATE, DIRECT or ENGINE_POWER
    observed=VIEW,
    # Whether the episodes' cars differ. Each then writes its own values into the one car record.
    randomised=bool,
    is_shaped=bool,
    shaping=SHAPING,
)
# The arrays of a batch that have a row for each episode: its EPISODE record, the MILESTONE records
# of its route map, its observation, its reward, whether it has ended, and its latest STEP record.
# It is a plain tuple, since numba needs 2 µs more for a named one, which is a sixth of one
# environment's step.
Slots = tuple[np.ndarray, ...]


@kernel
def _control(action: np.ndarray, slot: int) -> float:
    return clip(action[slot], -1.0, 1.0)


@kernel
def _share(action: np.ndarray, slot: int) -> float:
    """An entry as a share from 0 to 1. A negative slot is one that this car's action lacks."""
    return 0.5 + 0.5 * _control(action, slot) if slot >= 0 else 0.0


@kernel
def _act_directly(
    car: Record, state: Record, demand: Record, action: np.ndarray, out: Record
) -> None:
    """Apply a ``direct`` action, which picks its mode by engine state, gear and mode entry."""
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
    """Apply a ``costate`` action to this ``state``."""
    usd_per_as = reward_usd_per_as(car, episode.charge_price)
    usd_per_as += car.interface.nominal_usd_per_as * _control(action, 0)
    fill_tolls(car, demand, state.alpha, state.regime, action[1:], episode.tolls_usd)
    step_costate(car, state, demand, usd_per_as, episode.tolls_usd, out)


@inlined
def act(
    car: Record, episode: Record, demand: Record, kind: int, action: np.ndarray, out: Record
) -> None:
    """Apply an action of this ``kind`` to the episode's state."""
    state = episode.state
    if kind == COSTATE:
        step_by_price(car, episode, state, demand, action, out)
    elif car.powertrain.has_stack:
        step_stack(car, state, demand, _share(action, 0) ** 2 * car.powertrain.stack.max_w, out)
    elif kind != DIRECT:
        kinds = car.interface.change_kinds
        share = _share(action, 1) if kinds > 1 else 0.0
        regime = regime_at(car.powertrain, state.regime, action[0] > 0.0, share)
        if kind == POWER:
            level = _control(action, kinds)  # squared, for finer control at the small powers
            battery_w = level * abs(level) * car.interface.power_scale_w
            step_power(car, state, demand, regime, battery_w, out)
        elif action[0] > 0.0:
            engine_w = _control(action, 0) * car.powertrain.engine.max_power_w
            step_engine_power(car, state, demand, regime, engine_w, out)
        else:  # with the engine off, the car regenerates all that it can
            step_power(car, state, demand, regime, -math.inf, out)
    else:
        _act_directly(car, state, demand, action, out)
    for value in action:
        out.action_adjusted |= abs(value) > 1.0


@inlined
def copy_own(chassis: Record, battery: Record, to_chassis: Record, to_battery: Record) -> None:
    """Copy the OWN_VALUES from a car's two parts to an episode's record, or the other way."""
    to_chassis.mass_kg, to_chassis.rotating_kg = chassis.mass_kg, chassis.rotating_kg
    to_chassis.rolling_n, to_chassis.accessories_w = chassis.rolling_n, chassis.accessories_w
    to_chassis.viscous_n_per_mps = chassis.viscous_n_per_mps
    to_chassis.drag_n_per_mps2 = chassis.drag_n_per_mps2
    to_chassis.driveline_efficiency = chassis.driveline_efficiency
    to_battery.capacity_as, to_battery.resistance_ohm = battery.capacity_as, battery.resistance_ohm


@kernel
def begin_episode(
    cars: np.ndarray,
    setups: np.ndarray,
    road: np.ndarray,
    slots: Slots,
    index: int,
    rows: tuple[int, int],
    goal: tuple[float, float, float],
) -> None:
    """Begin an episode on these ``rows`` of the road, from the state that its record already holds.

    ``goal`` is the target SOC, and the reward's p and q. The episode keeps the car's present
    values.
    """
    episodes, routes, observations, _, _, _ = slots
    car, episode, observation = cars[0], episodes[index], observations[index]
    episode.row, episode.end_row = rows
    episode.soc_target, episode.charge_price, episode.end_weight = goal
    episode.soc_start, episode.total_reward, episode.route_m = episode.state.soc, 0.0, 0.0
    episode.history[:] = 0.0
    copy_own(car.chassis, car.battery, episode.own, episode.own)
    for row in range(episode.end_row - 1, episode.row - 1, -1):
        episode.route_m += asked_mps(road, row)
    episode.rated_electric_w = rated_electric_w(car, episode.state.ambient_k)
    fill_second(car, episode.rated_electric_w, road, episode.row, episode.demand)
    episode.demand.remaining_m = episode.route_m
    observe(car, episode, road, setups[0].observed, routes[index], observation.size, observation)


@inlined
def _move_on(car: Record, episode: Record, road: np.ndarray) -> None:
    demand = episode.demand
    demand.remaining_m = max(demand.remaining_m - asked_mps(road, episode.row), 0.0)
    episode.row += 1
    if episode.row < episode.end_row:
        fill_second(car, episode.rated_electric_w, road, episode.row, demand)


@inlined
def first_bad_action(actions: np.ndarray) -> int:
    """The index of the first action that is not finite, or −1."""
    for index in range(len(actions)):
        for value in actions[index]:
            if not math.isfinite(value):
                return index
    return -1


@inlined
def before_acting(
    car: Record, setup: Record, road: np.ndarray, episode: Record, out: Record
) -> tuple[float, float]:
    """Make the car this episode's own. Returns its SOC, and what a shaped reward expects."""
    # Early, since each episode's road lies far from the last one's, and memory is slow.
    prefetch(road, road.shape[1] * (episode.row + 2))
    if setup.randomised:
        copy_own(episode.own, episode.own, car.chassis, car.battery)
    expected = expected_reward(car, episode, setup.shaping, out) if setup.is_shaped else 0.0
    return episode.state.soc, expected


@inlined
def after_acting(
    car: Record,
    setup: Record,
    road: np.ndarray,
    episode: Record,
    before: tuple[float, float],
    out: Record,
) -> float:
    """Move on to the next second, and return the reward for the one that ``out`` describes."""
    soc_before, expected = before
    _move_on(car, episode, road)
    reward = step_reward(episode, soc_before, out)
    if episode.row == episode.end_row:
        reward += end_reward(car, episode, episode.state.soc)
    episode.total_reward += reward / car.interface.vehicle_size
    if setup.is_shaped:
        return shaped_reward(car, episode, setup.shaping, reward - expected)
    return reward / car.interface.vehicle_size


@kernel
def step_episodes(
    cars: np.ndarray,
    setups: np.ndarray,
    road: np.ndarray,
    slots: Slots,
    actions: np.ndarray,
    skipped: np.ndarray,
) -> int:
    """Step every episode that is not ``skipped``. Those that are keep what their slots hold.

    Returns -1, or the index of an action that is not finite, in which case nothing has moved.
    """
    episodes, routes, observations, rewards, ended, outs = slots
    fault = first_bad_action(actions)
    if fault >= 0:
        return fault
    car, setup = cars[0], setups[0]
    for index in range(episodes.size):
        if skipped[index]:
            continue
        episode, out = episodes[index], outs[index]
        before = before_acting(car, setup, road, episode, out)
        act(car, episode, episode.demand, setup.action_kind, actions[index], out)
        if setup.observed.history:
            remember(car, episode.history, episode.demand)
        rewards[index] = after_acting(car, setup, road, episode, before, out)
        ended[index] = episode.row == episode.end_row
        observe(car, episode, road, setup.observed, routes[index], 1, observations[index])
    return -1
