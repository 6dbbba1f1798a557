"""From a run's operating points back to actions that ask for them.

``power``, ``engine`` and ``direct`` actions follow from a step by inverting the formulas of
``stepping``. A ``costate`` action has no such formula, so its price is found by bisection on the
plant.
"""

from typing import NamedTuple

import numpy as np

from hevcommon.compiling import kernel
from hevenv.envs.actions import action_names
from hevenv.envs.stepping import step_by_price
from hevenv.plant import records
from hevenv.plant.powertrain import engine_torque_limit
from hevenv.plant.recorded import recorded_controls
from hevenv.plant.records import Record
from hevenv.regimes import regimes_before, regimes_of, states_before
from hevenv.task import Task

IDLING_SHARE = 1e-6  # of the engine's power: the least that asks for it to run
HALVINGS = 16  # of the price's range
SAME_A = 0.01  # a price counts as right if it gives a current this near the wanted one
# A stack's biases are tried in this order, until one gives the current to within EXACT_A.
STACK_BIASES, EXACT_A = (0.0, -0.25, 0.25, -0.5, 0.5, -1.0, 1.0), 1e-4


class Run(NamedTuple):
    """Some seconds on a task's car. Each field but the task has a record for each."""

    task: Task
    rows: np.ndarray  # the DEMAND
    states: np.ndarray  # the STATE at its start
    steps: np.ndarray

    @classmethod
    def of(cls, task: Task, steps: np.ndarray) -> "Run":
        return cls(task, task.demand, states_before(task, steps), steps)

    def regime_entries(self) -> np.ndarray:
        return regime_entries(self.task, regimes_of(self.task, self.steps), self.states["regime"])


def regime_entries(task: Task, regimes: np.ndarray, lasts: np.ndarray | None = None) -> np.ndarray:
    """The entries of an action that ask most firmly for these regimes.

    The result has a further, last axis, for the engine's entry and any gear's or mode's. ``lasts``
    are the regimes before. By default, each of the ``regimes`` follows the one before it.
    """
    train = task.car["powertrain"]
    asked, lasts = (
        train["regimes"][regimes],
        regimes_before(task, regimes) if lasts is None else lasts,
    )
    shift = np.sign(asked["gear"] - train["regimes"]["gear"][lasts])
    place = shift if train["gear_count"] > 1 else 2.0 * asked["place"] - 1
    entries = np.broadcast_arrays(2.0 * asked["engine_on"] - 1, place, shift)
    return np.stack(entries[: task.car["interface"]["change_kinds"]], axis=-1)


def power_actions(run: Run) -> np.ndarray:
    task, steps = run.task, run.steps
    if stack := task.vehicle.stack:
        return 2 * np.sqrt(steps["stack_w"][:, np.newaxis] / stack.max_power_w) - 1
    share = steps["battery_w"] / task.car["interface"]["power_scale_w"]
    level = np.sign(share) * np.sqrt(np.abs(share))
    return np.column_stack([run.regime_entries(), level.clip(-1, 1)])


def direct_actions(run: Run) -> np.ndarray:
    task, steps = run.task, run.steps
    if task.vehicle.engine is None:
        return power_actions(run)
    car, groups = task.car, [(m.engine_on, m.gear) for m in task.vehicle.powertrain.modes()]
    engine, (slowest, fastest) = car["powertrain"]["engine"], task.vehicle.engine.speed_span
    setting, friction_share = np.transpose(
        [recorded_controls(car, *second) for second in zip(run.rows, steps, strict=True)]
    )
    speeds = steps["engine_rad_s"].clip(slowest, fastest)
    # The middle of each mode's part of the range, among the modes of its engine state and gear.
    places = [
        (mode - groups.index(own) + 0.5) / groups.count(own) for mode, own in enumerate(groups)
    ]
    shares = {
        "engine": steps["engine_on"],
        "speed": (speeds - slowest) / (fastest - slowest),
        "torque": steps["engine_nm"] / [engine_torque_limit(engine, speed) for speed in speeds],
        "friction": friction_share,
        "mode": np.take(places, steps["mode"]),
        "share": setting,
        "gear": (run.regime_entries()[:, -1] + 1) / 2,
    }
    names = action_names(task.vehicle, "direct")
    return 2 * np.column_stack([shares[name] for name in names]).clip(0, 1) - 1


def engine_actions(run: Run) -> np.ndarray:
    engine, steps = run.task.vehicle.engine, run.steps
    if engine is None:
        return power_actions(run)
    actions, shares = (
        run.regime_entries(),
        steps["engine_rad_s"] * steps["engine_nm"] / engine.max_power_w,
    )
    actions[:, 0] = np.where(steps["engine_on"], shares.clip(IDLING_SHARE, 1), -1)
    return actions


@kernel
def _fill_price(
    car: Record, episode: Record, demand: Record, wanted_a: float, trial: Record, action: np.ndarray
) -> None:
    """Set the action's price to the middle of those that give this current.

    The current falls as the price rises. ``trial`` is scratch, and ends with that price's step.
    """
    middle = 0.0
    for slack_a in (-SAME_A, SAME_A):
        low, high = -1.0, 1.0
        for _ in range(HALVINGS):
            action[0], trial.state = 0.5 * (low + high), episode.state
            step_by_price(car, episode, trial.state, demand, action, trial.step)
            too_low = trial.step.current_a > wanted_a + slack_a
            low, high = (action[0], high) if too_low else (low, action[0])
        middle += 0.25 * (low + high)
    action[0], trial.state = middle, episode.state
    step_by_price(car, episode, trial.state, demand, action, trial.step)


@kernel
def _fill_prices(
    car: Record,
    episode: Record,
    rows: np.ndarray,
    states: np.ndarray,
    steps: np.ndarray,
    trial: Record,
    actions: np.ndarray,
) -> None:
    for second in range(rows.size):
        action, wanted_a = actions[second], steps[second].current_a
        episode.state = states[second]
        for bias in STACK_BIASES:  # a stack's bias is searched too
            if car.powertrain.has_stack:
                action[1] = bias
            _fill_price(car, episode, rows[second], wanted_a, trial, action)
            if not car.powertrain.has_stack or abs(trial.step.current_a - wanted_a) < EXACT_A:
                break


def costate_actions(run: Run) -> np.ndarray:
    task, episode = run.task, records.one(records.EPISODE)
    actions = np.column_stack([np.zeros(run.steps.size), run.regime_entries()]).copy(order="C")
    episode["charge_price"], _ = task.vehicle.reward_terms(task.alpha)
    trial = records.one(records.record(state=records.STATE, step=records.STEP))
    _fill_prices(task.car, episode, run.rows, run.states, run.steps, trial, actions)
    return actions


INVERSES = {
    "power": power_actions,
    "direct": direct_actions,
    "costate": costate_actions,
    "engine": engine_actions,
}
