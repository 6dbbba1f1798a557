"""``rule``: a load follower, for hybrids."""

import math

import numpy as np

from baselines.causal import CausalReference, Decider, Loop, Trip, settings_record
from baselines.knowledge import PRESENT
from hevcommon.compiling import kernel
from hevenv.plant.records import Record, record
from hevenv.plant.regimes import engine_runs, regime_by_rule
from hevenv.plant.stack import following_w, load_of, step_stack
from hevenv.plant.step import step_power, supply_of

# To start, to stop, and to charge at a lack of the whole SOC window, as shares of the source's peak
# power. A gearbox runs its engine less well at light load. A series hybrid converts the engine's
# power twice, and its shares were chosen on the bus's validation drives.
SHARES, GEARBOX_SHARES, SERIES_SHARES = (0.12, 0.05, 0.4), (0.15, 0.07, 0.2), (0.5, 0.25, 1.0)
WARMED_K = 313.15  # below this, a moving car keeps its engine running
FOLLOWER = record("start_w stop_w w_per_soc")


@kernel
def drive_follower(
    car: Record, state: Record, rule: Record, rows: np.ndarray, steps: np.ndarray
) -> None:
    """The engine follows the load, plus a charging power in proportion to the missing SOC."""
    for second in range(rows.size):
        demand = rows[second]
        charging_w = rule.w_per_soc * (car.battery.soc_target - state.soc)
        threshold_w = rule.stop_w if engine_runs(car.powertrain, state.regime) else rule.start_w
        engine_on = demand.wheel_w > 0.0 and demand.wheel_w + charging_w > threshold_w
        engine_on |= demand.speed_mps > 0.0 and state.engine_temperature_k < WARMED_K
        regime = regime_by_rule(car.powertrain, demand, state.regime, engine_on)
        step_power(
            car, state, demand, regime, -charging_w if engine_on else -math.inf, steps[second]
        )


@kernel
def drive_stack_follower(
    car: Record, state: Record, rule: Record, rows: np.ndarray, steps: np.ndarray
) -> None:
    for second in range(rows.size):
        stack_w = following_w(supply_of(car, state), load_of(car.powertrain, rows[second]))
        stack_w += rule.w_per_soc * (car.battery.soc_target - state.soc)
        step_stack(car, state, rows[second], max(stack_w, 0.0), steps[second])


class LoadFollower(CausalReference):
    """Electric at light load; otherwise the engine carries the load and restores the SOC.

    It also runs a cold engine to warm it, and shifts any gears by a map. A stack always carries
    the load.
    """

    name, knowledge = "rule", PRESENT

    def decider(self, trip: Trip) -> Decider:
        vehicle, battery = trip.task.vehicle, trip.task.vehicle.battery
        peak_w, follow = trip.task.car["powertrain"]["engine"]["max_power_w"], drive_follower
        if vehicle.stack:
            peak_w, follow = vehicle.stack.max_power_w, drive_stack_follower
        shares = SERIES_SHARES if vehicle.powertrain.model == "series" else SHARES
        start, stop, charging = GEARBOX_SHARES if vehicle.powertrain.gear_count > 1 else shares
        values = {
            "start_w": start * peak_w,
            "stop_w": stop * peak_w,
            "w_per_soc": charging * peak_w / (battery.soc_max - battery.soc_min),
        }
        rule = settings_record(FOLLOWER, values)
        return lambda readings: Loop(follow, (rule,), (readings.rows,))
