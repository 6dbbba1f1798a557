"""Checking a recorded run against the plant."""

import numpy as np

from hevcommon.errors import InputError
from hevenv.beliefs.belief import Belief
from hevenv.envs.inverse_actions import INVERSES, Run
from hevenv.envs.observation import View
from hevenv.envs.rollout import roll_out
from hevenv.plant.recorded import replay_points, replay_stack_powers
from hevenv.plant.records import STEP
from hevenv.task import Task

FIELDS = STEP.names or ()
OPERATING_POINT = ("mode", "engine_rad_s", "engine_nm", "machine_a_nm", "friction_w")
# A field matches within this share of its largest value, which lets float32 records through.
TOLERANCE = 1e-4
# Fields that are nearly 0 throughout, and the differences that mean nothing in them.
NEGLIGIBLE = {"cost_usd": 1e-8, "shortfall_wear": 1e-7, "battery_w": 0.1}
NEGLIGIBLE |= dict.fromkeys(("wear", "stack_wear"), 1e-13)
USUALLY_NEGLIGIBLE = 1e-3
FIX = "return the steps as the plant gave them, on the task that was given"


def _checked_record(task: Task, steps: np.ndarray) -> np.ndarray:
    names = getattr(getattr(steps, "dtype", None), "names", None) or ()
    needed = ("stack_w",) if task.vehicle.stack else OPERATING_POINT
    if missing := [name for name in needed if name not in names]:
        raise InputError(f"a trace's steps must be NumPy records with {missing[0]}; {FIX}")
    if steps.shape != (task.cycle.duration_s,):
        raise InputError(
            f"the trace has {steps.size} steps, and {task.cycle.name} lasts "
            f"{task.cycle.duration_s} s; {FIX}"
        )
    recorded = np.zeros(steps.size, STEP)
    for name in (name for name in FIELDS if name in names):
        if not np.isfinite(steps[name]).all():
            raise InputError(f"the trace's {name} is not finite; {FIX}")
        recorded[name] = steps[name]
    return recorded


def first_mismatch(claimed: np.ndarray, steps: np.ndarray, names: list[str]) -> str | None:
    """The earliest difference in these fields, in words."""
    found = {}
    for name in names:
        true = steps[name].astype(float)
        slack = TOLERANCE * np.abs(true).max() + NEGLIGIBLE.get(name, USUALLY_NEGLIGIBLE)
        if (seconds := np.flatnonzero(np.abs(claimed[name] - true) > slack)).size:
            found[name] = int(seconds[0])
    if not found:
        return None
    name = min(found, key=found.__getitem__)
    second = found[name]
    return f"{name} is {claimed[name][second]:.6g} at {second} s, not {steps[name][second]:.6g}"


def replayed_steps(task: Task, steps: np.ndarray) -> np.ndarray:
    """What the plant makes of the recorded operating points. A record that differs is refused."""
    recorded, replayed = _checked_record(task, steps), np.zeros(steps.size, STEP)
    replay = replay_stack_powers if task.vehicle.stack else replay_points
    second = replay(task.car, task.start(), task.demand, recorded, replayed)
    if second >= 0:
        raise InputError(
            f"the trace's operating point at {second} s is none that {task.vehicle.name} can run "
            f"on {task.cycle.name}; {FIX}"
        )
    names = [name for name in FIELDS if name in (steps.dtype.names or ())]
    if mismatch := first_mismatch(recorded, replayed, names):
        raise InputError(f"the trace differs from its replay on {task!r}: {mismatch}; {FIX}")
    return replayed


def reproducing_actions(
    task: Task, steps: np.ndarray, action: str, misled: tuple[Belief, Run] | None = None
) -> np.ndarray:
    """Actions of this mode that lead the plant through the same seconds.

    For a run with errors, ``misled`` holds the belief, and the commands as its controller saw them.
    """
    belief, decided = misled or (None, Run.of(task, steps))
    actions = INVERSES[action](decided)
    plan = iter(actions[:, np.newaxis])
    (again,) = roll_out([task], lambda _: next(plan), action, View(), belief=belief)
    if mismatch := first_mismatch(steps, again, ["engine_on", "soc", "cost_usd"]):
        raise InputError(f"{action} actions cannot reproduce this trace, whose {mismatch}")
    return actions
