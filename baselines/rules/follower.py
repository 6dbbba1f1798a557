"""``rule``: a load follower, for hybrids."""

import math

import numpy as np

from baselines.controller import Reference, drive_loop
from baselines.knowledge import PRESENT
from hevcommon.compiling import kernel
from hevenv import Task, Trace
from hevenv.plant.records import Record, record
from hevenv.plant.regimes import engine_runs, regime_with_engine
from hevenv.plant.step import step_power

# As shares of the engine's peak power; the last is for a lack of the whole SOC window.
START_SHARE, STOP_SHARE, CHARGING_SHARE = 0.12, 0.05, 0.4
WARMED_K = 313.15  # below this, a moving car keeps its engine running
FOLLOWER = record("start_w stop_w w_per_soc")


@kernel
def drive_follower(
    car: Record, state: Record, rows: np.ndarray, rule: Record, steps: np.ndarray
) -> None:
    """The engine follows the load, plus a charging power in proportion to the missing SOC."""
    for second in range(rows.size):
        demand = rows[second]
        charging_w = rule.w_per_soc * (car.battery.soc_target - state.soc)
        threshold_w = rule.stop_w if engine_runs(car.powertrain, state.regime) else rule.start_w
        engine_on = demand.wheel_w > 0.0 and demand.wheel_w + charging_w > threshold_w
        engine_on |= demand.speed_mps > 0.0 and state.engine_temperature_k < WARMED_K
        regime = regime_with_engine(car.powertrain, state.regime, engine_on)
        step_power(
            car, state, demand, regime, -charging_w if engine_on else -math.inf, steps[second]
        )


class LoadFollower(Reference):
    """Electric at light load; otherwise the engine carries the load and restores the SOC.

    It also runs a cold engine to warm it.
    """

    name, knowledge = "rule", PRESENT

    def drive(self, task: Task) -> Trace:
        engine_w, battery = task.vehicle.powertrain.engine.max_power_w, task.vehicle.battery
        rule = {
            "start_w": START_SHARE * engine_w,
            "stop_w": STOP_SHARE * engine_w,
            "w_per_soc": CHARGING_SHARE * engine_w / (battery.soc_max - battery.soc_min),
        }
        return drive_loop(task, drive_follower, FOLLOWER, rule)
