"""Letting any controller drive while its knowledge is wrong.

- DP is the optimum on the truth, so it is never misled.
- A causal reference or a policy decides each second from its readings.
- Any other controller is handed a whole task. It gets the believed one, and its trace there is its
  *plan*. In each second, the believed car is then asked for the plan's regime and power.

Our references make what they can of the errors' sizes: see ``baselines.estimation``.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeGuard

import numpy as np

from baselines.causal import CausalReference, Loop, drive_misled
from baselines.common.replay import planned_w, replay_plan
from baselines.controller import Controller, Reference
from baselines.dp.store import Dp
from baselines.estimation import expected_car
from baselines.knowledge import without_preview
from baselines.policy import Policy
from hevenv import InputError, Task, Trace, Vehicle
from hevenv.beliefs.belief import SOC_ERROR, Belief
from hevenv.beliefs.errors import Errors, in_words, name_of
from hevenv.beliefs.readings import Readings
from hevenv.plant.step import NOTICEABLE_W
from hevenv.regimes import regimes_of

FOLLOWED_A_PLAN = "followed_a_plan"  # a detail of such a run


def decides_each_second(controller: Controller) -> TypeGuard[CausalReference | Policy]:
    """Whether it can do without the task. A user's subclass may override how one is driven."""
    if isinstance(controller, Policy):
        return not controller._drives_itself()
    return isinstance(controller, CausalReference) and not controller._reads_the_task()


def takes_a_forecast(controller: Controller) -> bool:
    return decides_each_second(controller) and bool(controller.view.preview_s)


def knowledge_under(errors: Errors, controller: Controller, vehicle: Vehicle) -> str:
    label = controller.knowledge_on(vehicle)
    return (
        without_preview(label, vehicle)
        if errors.predictor and takes_a_forecast(controller)
        else label
    )


def refuse_unused_forecast(errors: Errors, controllers: Sequence[Controller]) -> None:
    if errors.predictor and not any(map(takes_a_forecast, controllers)):
        raise InputError(
            "forecast fills a preview, and no controller here has one; add mpc, or a policy with "
            "preview_s"
        )


def _following(plan: Trace, task: Task, belief: Belief) -> Trace:
    steps = plan.replayed().steps
    regimes, power_w = regimes_of(plan.task, steps), planned_w(task, steps).copy()
    if not task.vehicle.stack:  # where the plan regenerated everything, so does a heavier car
        power_w[~steps["engine_on"] & (steps["friction_w"] <= NOTICEABLE_W)] = -np.inf

    def decider(readings: Readings) -> Loop:
        seconds = steps.size - readings.left_s
        return Loop(replay_plan, (), (readings.rows, regimes[seconds], power_w[seconds]))

    driven = drive_misled(task, belief, decider)
    return Trace(task, driven.steps, plan.solve_s, plan.details | {FOLLOWED_A_PLAN: True})


def _what_was_wrong(task: Task, belief: Belief) -> dict[str, object]:
    """The details that a run with errors gains."""
    true, believed, errors = task.vehicle, belief.vehicle, belief.errors
    return {
        "errors": in_words(errors.as_plain(), name_of(errors.predictor)),
        "hidden_mass_kg": true.chassis.mass_kg - believed.chassis.mass_kg,
        "hidden_load_w": true.chassis.accessories_w - believed.chassis.accessories_w,
        "hidden_age": true.battery.age - believed.battery.age,
        "soc_start_error": float(belief.noise(0)[0, SOC_ERROR]),
    }


def misled_traces(
    controller: Controller,
    tasks: Sequence[Task],
    belief: Belief,
    plans_for: Callable[[Sequence[Task]], list[Trace]],
) -> list[Trace]:
    """Traces of true tasks that share a belief. ``plans_for`` hands the controller whole tasks."""
    told = belief
    if not controller._reads_the_task() and isinstance(controller, Reference):
        belief = told._replace(vehicle=expected_car(told.vehicle, told.errors))
    if type(controller) is Dp:
        traces = plans_for(tasks)
    elif not decides_each_second(controller):
        plans = plans_for([belief.task(task) for task in tasks])
        traces = [_following(*each, belief) for each in zip(plans, tasks, strict=True)]
    elif isinstance(controller, CausalReference):
        traces = [controller.drive_believing(task, belief) for task in tasks]
    else:
        traces = controller.drive_believing(tasks, belief)
    return [
        replace(trace, details=trace.details | _what_was_wrong(trace.task, told))
        for trace in traces
    ]
