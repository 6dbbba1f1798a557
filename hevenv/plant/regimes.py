"""Regimes: whatever costs something to change from one second to the next.

A solver asks the plant three things, and nothing else. Here is what a change costs. Which regimes
are open, and each one's menu, are in ``fuel_curves``.
"""

import numpy as np

from hevcommon.compiling import inlined, kernel
from hevenv.plant.cost import NO_WEAR, cost_usd
from hevenv.plant.records import Record


@inlined
def engine_runs(train: Record, regime: int) -> bool:
    return train.regimes[regime].engine_on


@inlined
def change_fuel_g(train: Record, demand: Record, last: int, regime: int) -> float:
    """Of running this second in ``regime`` after one in ``last``. It may depend on the demand."""
    started = engine_runs(train, regime) and not engine_runs(train, last)
    return started * train.engine.start_fuel_g + (regime != last) * train.mode_change_g


@inlined
def change_usd(car: Record, demand: Record, alpha: float, last: int, regime: int) -> float:
    fuel_g = change_fuel_g(car.powertrain, demand, last, regime)
    return cost_usd(car, alpha, fuel_g, NO_WEAR, 0.0, 0.0)


@kernel
def fill_change_costs(car: Record, rows: np.ndarray, alpha: float, changes_usd: np.ndarray) -> None:
    for second in range(rows.size):
        for last in range(car.powertrain.regime_count):
            for regime in range(car.powertrain.regime_count):
                usd = change_usd(car, rows[second], alpha, last, regime)
                changes_usd[second, last, regime] = usd


@inlined
def rests(train: Record, demand: Record, regime: int) -> bool:
    """Whether this powertrain now keeps out of the regime, unless the battery needs it."""
    braking, standing = demand.shaft_torque < 0.0, demand.speed_mps == 0.0
    idle = (train.engine_rests_braking and braking) or (train.engine_rests_standing and standing)
    return idle and engine_runs(train, regime)


@inlined
def regime_at(train: Record, engine_on: bool, share: float) -> int:
    """Of those with this engine state, the one that lies ``share`` of the way through them."""
    first = train.off_regime_count * engine_on
    count = train.regime_count - first if engine_on else train.off_regime_count
    return first + min(int(share * count), count - 1)


@kernel
def regime_with_engine(train: Record, last: int, engine_on: bool) -> int:
    """For a rule that decides only the engine's state."""
    return last if engine_runs(train, last) == engine_on else regime_at(train, engine_on, 0.0)
