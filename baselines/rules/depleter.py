"""``cdcs`` and ``blended``: rules that empty a plug-in's battery."""

import math

import numpy as np

from baselines.causal import CausalReference, Decider, Loop, Trip, settings_record
from baselines.knowledge import PRESENT, TRIP_DISTANCE
from hevcommon.compiling import kernel
from hevenv.plant.battery import draw_current_a, terminal_power_w
from hevenv.plant.interpolation import clip
from hevenv.plant.records import Record, record
from hevenv.plant.regimes import engine_runs, regime_by_rule
from hevenv.plant.step import nearest_point, step_power, supply_of

# Energies in joules above the reference; powers are those drawn from the cells.
DEPLETER = record(
    """reference_soc depletion start_j eager_start_w stop_j eager_stop_j eager_stop_w
    recovery_s most_w"""
)
RESERVE_J = 0.3e6
DEPLETER_RULE = {
    "start_j": -RESERVE_J,
    "eager_start_w": 8000.0,
    "stop_j": RESERVE_J,
    "eager_stop_j": -RESERVE_J / 2,
    "eager_stop_w": 2000.0,
    "recovery_s": 30.0,
    "most_w": 10_000.0,
}


@kernel
def drive_depleter(
    car: Record,
    state: Record,
    rule: Record,
    rows: np.ndarray,
    driven_shares: np.ndarray,
    steps: np.ndarray,
) -> None:
    """Drive electrically above a reference SOC, and hold that reference with the engine."""
    train = car.powertrain
    for second in range(rows.size):
        demand, supply = rows[second], supply_of(car, state)
        reference = rule.reference_soc - rule.depletion * driven_shares[second]
        spare_j = (state.soc - reference) * car.battery.capacity_as * supply.ocv_v
        shaft_w = demand.shaft_speed * demand.shaft_torque
        if engine_runs(train, state.regime):
            stops = spare_j > rule.stop_j or (
                spare_j > rule.eager_stop_j and shaft_w < rule.eager_stop_w
            )
            engine_on = not stops
        else:
            engine_on = spare_j < rule.start_j or (spare_j < 0.0 and shaft_w > rule.eager_start_w)
        off = regime_by_rule(train, demand, state.regime, False)
        electric = nearest_point(car, demand, supply, state.regime, off, -math.inf)
        forced_on = train.modes[electric.mode].engine_on
        battery_w = -math.inf
        if engine_on or forced_on:
            current_a = clip(spare_j / rule.recovery_s, -rule.most_w, rule.most_w) / supply.ocv_v
            if not forced_on:  # never more than driving without the engine would take
                current_a = min(current_a, draw_current_a(supply, electric.electric_w))
            battery_w = terminal_power_w(supply, current_a)
        regime = regime_by_rule(train, demand, state.regime, engine_on or forced_on)
        step_power(car, state, demand, regime, battery_w, steps[second])


class Depleter(CausalReference):
    """``cdcs`` empties the battery and then holds it; ``blended`` empties it evenly by distance."""

    def __init__(self, blended: bool) -> None:
        self._blended = blended
        self.name, self.knowledge = ("blended", TRIP_DISTANCE) if blended else ("cdcs", PRESENT)

    def decider(self, trip: Trip) -> Decider:
        battery = trip.task.vehicle.battery
        size = trip.task.vehicle.goal.size or 1.0
        sized = {key: size * value for key, value in DEPLETER_RULE.items() if key != "recovery_s"}
        reserve_soc = battery.soc_min + size * RESERVE_J / (battery.nominal_v * battery.capacity_as)
        first_soc = trip.task.soc_start if self._blended else reserve_soc
        reference = {"reference_soc": first_soc, "depletion": first_soc - reserve_soc}
        rule = settings_record(DEPLETER, DEPLETER_RULE | sized | reference)
        return lambda read: Loop(
            drive_depleter, (rule,), (read.rows, trip.driven_shares(read.rows))
        )
