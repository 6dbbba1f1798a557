"""Regimes: whatever costs something to change from one second to the next.

A solver asks the plant three things, and nothing else. Here is what a change costs. Which regimes
are open, and each one's menu, are in ``fuel_curves``.

A stack's power is continuous, so its car has one regime, whose change is that of one watt.
"""

import numpy as np

from hevcommon.compiling import inlined, kernel
from hevenv.plant.chassis import ALL_MODES, able_modes, rated_electric_w
from hevenv.plant.cost import NO_WEAR, cost_usd
from hevenv.plant.interpolation import read_curve
from hevenv.plant.records import Record

# Far more than a jump could save, but finite, since an empty battery may yet force one.
CLOSED_G, ROOM_K = 2.0, 298.15
# The shift map, in the engine's least speed and its full load; chosen on the validation drives.
DOWN_SPEED, UP_SPEED, DOWN_LOAD, UP_LOAD = 1.1, 1.45, 0.9, 0.85


@inlined
def engine_runs(train: Record, regime: int) -> bool:
    return train.regimes[regime].engine_on


@inlined
def skipped_gears(train: Record, last: int, regime: int) -> int:
    """The plant skips none unless it must: a second shifts down, holds, or shifts up."""
    return max(abs(train.regimes[regime].gear - train.regimes[last].gear) - 1, 0)


@inlined
def change_fuel_g(train: Record, demand: Record, last: int, regime: int) -> float:
    """Of running this second in ``regime`` after one in ``last``. It may depend on the demand."""
    started = engine_runs(train, regime) and not engine_runs(train, last)
    shifts = abs(train.regimes[regime].gear - train.regimes[last].gear) * (demand.speed_mps > 0.0)
    fuel_g = started * train.engine.start_fuel_g + (regime != last) * train.mode_change_g
    return fuel_g + shifts * train.shift_fuel_g


@inlined
def change_usd(car: Record, demand: Record, alpha: float, last: int, regime: int) -> float:
    fuel_g = change_fuel_g(car.powertrain, demand, last, regime)
    return cost_usd(car, alpha, fuel_g, (0.0, car.powertrain.stack.change_wear), 0.0, 0.0)


@kernel
def _able_gears(car: Record, demand: Record) -> int:
    """A bit for each gear that can meet the demand."""
    train, load, gears = car.powertrain, (demand.shaft_speed, demand.shaft_torque), 0
    modes = able_modes(car, ALL_MODES, load, rated_electric_w(car, ROOM_K))
    for index in range(train.mode_count):
        gears |= (modes >> index & 1) << train.modes[index].gear
    return gears


@kernel
def fill_change_costs(car: Record, rows: np.ndarray, alpha: float, changes_usd: np.ndarray) -> None:
    """For solvers. A jump is closed if the plant would stop at a nearer gear that can drive."""
    train, closed_usd = car.powertrain, cost_usd(car, alpha, CLOSED_G, NO_WEAR, 0.0, 0.0)
    for second in range(rows.size):
        able = _able_gears(car, rows[second]) if train.gear_count > 1 else 0
        for last, regime in np.ndindex(train.regime_count, train.regime_count):
            usd = change_usd(car, rows[second], alpha, last, regime)
            start, end = train.regimes[last].gear, train.regimes[regime].gear
            if skipped_gears(train, last, regime):
                for gear in range(start, end, 1 if end > start else -1):
                    usd += closed_usd * (able >> gear & 1)
            changes_usd[second, last, regime] = usd


@inlined
def rests(train: Record, demand: Record, regime: int) -> bool:
    """Whether this powertrain now keeps out of the regime, unless the battery needs it."""
    braking, standing = demand.shaft_torque < 0.0, demand.speed_mps == 0.0
    idle = (train.engine_rests_braking and braking) or (train.engine_rests_standing and standing)
    return idle and engine_runs(train, regime)


@inlined
def regime_at(train: Record, last: int, engine_on: bool, share: float) -> int:
    """With this engine state, ``share`` of the way through its modes, or through down, hold, up."""
    first = train.off_regime_count * engine_on
    count = train.regime_count - first if engine_on else train.off_regime_count
    place = int(share * count)
    if train.gear_count > 1:
        place = max(train.regimes[last].gear + min(int(share * 3), 2) - 1, 0)
    return first + min(place, count - 1)


@inlined
def _engine_use(train: Record, demand: Record, gear: int) -> tuple[float, float]:
    """Its speed over its least, and the demand over its full load, if it drove in this gear."""
    ratio = train.modes[train.regimes[gear].first_mode].ratio
    speed, torque = demand.shaft_speed * ratio, abs(demand.shaft_torque) / ratio
    return speed / train.engine.min_speed, torque / read_curve(train.engine.max_torque, speed)


@kernel
def regime_by_rule(train: Record, demand: Record, last: int, engine_on: bool) -> int:
    """For a rule that decides only the engine's state. A shift map picks any gear: the highest in
    which the engine could give the demand with some torque to spare."""
    if train.gear_count == 1:
        kept = engine_runs(train, last) == engine_on
        return last if kept else regime_at(train, last, engine_on, 0.0)
    gear = train.regimes[last].gear
    speed, load = _engine_use(train, demand, gear)
    if speed < DOWN_SPEED or load > DOWN_LOAD:
        return regime_at(train, last, engine_on, 0.0)
    speed, load = _engine_use(train, demand, min(gear + 1, train.gear_count - 1))
    return regime_at(train, last, engine_on, 1.0 if speed > UP_SPEED and load < UP_LOAD else 0.5)
