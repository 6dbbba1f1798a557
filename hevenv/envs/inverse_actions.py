"""From a run's operating points back to actions that ask for them."""

import numpy as np

from hevenv.envs.batch import action_names
from hevenv.plant.powertrain import engine_torque_limit
from hevenv.plant.recorded import recorded_controls
from hevenv.task import Task


def power_actions(task: Task, steps: np.ndarray) -> np.ndarray:
    share = steps["battery_w"] / task.car["interface"]["power_scale_w"]
    level = np.sign(share) * np.sqrt(np.abs(share))
    return np.column_stack([np.where(steps["engine_on"], 1.0, -1.0), level.clip(-1, 1)])


def direct_actions(task: Task, steps: np.ndarray) -> np.ndarray:
    car, running = task.car, [mode.engine_on for mode in task.vehicle.powertrain.modes()]
    engine, (slowest, fastest) = (
        car["powertrain"]["engine"],
        task.vehicle.powertrain.engine.speed_span,
    )
    setting, friction_share = np.transpose(
        [recorded_controls(car, *second) for second in zip(task.demand, steps, strict=True)]
    )
    speeds = steps["engine_rad_s"].clip(slowest, fastest)
    # The middle of each mode's part of the range, among the modes of its engine state.
    places = [
        (mode - running.index(on) + 0.5) / running.count(on) for mode, on in enumerate(running)
    ]
    shares = {
        "engine": steps["engine_on"],
        "speed": (speeds - slowest) / (fastest - slowest),
        "torque": steps["engine_nm"] / [engine_torque_limit(engine, speed) for speed in speeds],
        "friction": friction_share,
        "mode": np.take(places, steps["mode"]),
        "share": setting,
    }
    names = action_names(task.vehicle, "direct")
    return 2 * np.column_stack([shares[name] for name in names]).clip(0, 1) - 1


INVERSES = {"power": power_actions, "direct": direct_actions}
