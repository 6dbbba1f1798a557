"""The action modes."""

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
    DISCRETE: records.POWER,
}
DISCRETE_POWER: dict[str, list[float]] = {
    "engine": [-1, 1],
    "battery_power": [-1, -0.7, -0.55, -0.45, -0.35, -0.25, 0, 0.25, 0.35, 0.5, 0.7],
}
DISCRETE_TABLE = np.array(list(itertools.product(*DISCRETE_POWER.values())), float)


def action_names(vehicle: Vehicle, action: str) -> tuple[str, ...]:
    if not isinstance(action, str) or action not in ACTION_KINDS:
        raise unknown("action mode", action, ACTION_KINDS)
    if action == "direct":
        return direct_controls(vehicle)
    return ("price", "engine_bias") if action == "costate" else tuple(DISCRETE_POWER)


def action_space(vehicle: Vehicle, action: str) -> Box | Discrete:
    size = len(action_names(vehicle, action))
    return (
        Discrete(len(DISCRETE_TABLE)) if action == DISCRETE else Box(-1.0, 1.0, (size,), np.float32)
    )
