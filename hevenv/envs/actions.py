"""The action modes: their entries and spaces. ``stepping`` applies an action to the plant."""

import itertools

import numpy as np
from gymnasium.spaces import Box, Discrete

from hevcommon.errors import unknown
from hevenv.plant import records
from hevenv.vehicles.assembly import direct_controls
from hevenv.vehicles.vehicle import Vehicle

DISCRETE = "discrete"
ACTION_KINDS = {
    "power": records.POWER,
    "costate": records.COSTATE,
    "direct": records.DIRECT,
    "engine": records.ENGINE_POWER,
    DISCRETE: records.POWER,
}
# The values of each entry of a `power` action. The discrete actions are all their combinations.
DISCRETE_POWER: dict[str, list[float]] = {
    "engine": [-1, 1],
    "mode": [-1, 1],
    "gear": [-1, 0, 1],
    "battery_power": [-1, -0.7, -0.55, -0.45, -0.35, -0.25, 0, 0.25, 0.35, 0.5, 0.7],
    # The seventh is just over a tenth of the peak, where the wear at low load usually ends.
    "stack_power": [-1, -0.8, -0.7, -0.6, -0.5, -0.43, -0.367, -0.3, -0.2, -0.1, 0, 0.2, 0.5, 1],
}


def action_names(vehicle: Vehicle, action: str) -> tuple[str, ...]:
    if not isinstance(action, str) or action not in ACTION_KINDS:
        raise unknown("action mode", action, ACTION_KINDS)
    if action == "direct":
        return direct_controls(vehicle)
    changes = vehicle.powertrain.change_kinds
    if action == "costate":
        return ("price", *(f"{kind}_bias" for kind in changes))
    if vehicle.stack:
        return direct_controls(vehicle)
    return ("engine_power", *changes[1:]) if action == "engine" else (*changes, "battery_power")


def discrete_table(vehicle: Vehicle) -> np.ndarray:
    """The ``power`` action that each discrete one stands for."""
    grids = (DISCRETE_POWER[name] for name in action_names(vehicle, DISCRETE))
    return np.array(list(itertools.product(*grids)), float)


def action_space(vehicle: Vehicle, action: str) -> Box | Discrete:
    if action == DISCRETE:
        return Discrete(len(discrete_table(vehicle)))
    return Box(-1.0, 1.0, (len(action_names(vehicle, action)),), np.float32)
