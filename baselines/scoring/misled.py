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

from baselines.causal import CausalReference, Decider, Loop, run_misled, trip_of, view_of
from baselines.common.replay import planned_w, replay_plan
from baselines.controller import Controller
from baselines.dp.store import Dp
from baselines.estimation import SocFilter, expected_car
from baselines.knowledge import without_preview
from baselines.policy import Policy
from hevcommon.compiling import timed
from hevenv import InputError, Task, Trace, Vehicle
from hevenv.beliefs.belief import SOC_ERROR, Belief
from hevenv.beliefs.errors import NO_ERRORS, Errors, in_words, name_of
from hevenv.beliefs.readings import Readings
from hevenv.envs.inverse_actions import Run
from hevenv.plant.step import NOTICEABLE_W
from hevenv.regimes import regimes_of

FOLLOWED_A_PLAN = "followed_a_plan"  # a detail of such a run
Plans = Callable[[Sequence[Task]], list[Trace]]  # hands the controller whole tasks


def decides_each_second(controller: Controller) -> TypeGuard[CausalReference | Policy]:
    """Whether it can do without the task. A user's subclass may override how one is driven."""
    if isinstance(controller, Policy):
        return not controller._drives_itself()
    return isinstance(controller, CausalReference) and not controller._reads_the_task()


def takes_a_forecast(controller: Controller) -> bool:
    return decides_each_second(controller) and bool(view_of(controller).preview_s)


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


def _following(plan: Trace) -> Decider:
    steps = plan.replayed().steps
    regimes, power_w = regimes_of(plan.task, steps), planned_w(plan.task, steps).copy()
    if not plan.task.vehicle.stack:  # where the plan regenerated everything, so does a heavier car
        power_w[~steps["engine_on"] & (steps["friction_w"] <= NOTICEABLE_W)] = -np.inf

    def loop_for(readings: Readings) -> Loop:
        seconds = steps.size - readings.left_s
        return Loop(replay_plan, (), (readings.rows, regimes[seconds], power_w[seconds]))

    return loop_for


def _misled_run(
    controller: Controller, task: Task, belief: Belief, plans_for: Plans, soc_filter: SocFilter
) -> tuple[Trace, Run]:
    """The true trace, and the run as the controller saw it."""
    if decides_each_second(controller) and not controller._reads_the_task():  # as wrappers may
        decider, horizon_s = (
            controller.decider(trip_of(controller, task, belief)),
            view_of(controller).preview_s,
        )
        (steps, seen), solve_s = timed(run_misled, task, belief, decider, horizon_s, soc_filter)
        return Trace(task, steps, solve_s), seen
    (plan,) = plans_for([belief.task(task)])
    steps, seen = run_misled(task, belief, _following(plan), 0, soc_filter)
    return Trace(task, steps, plan.solve_s, plan.details | {FOLLOWED_A_PLAN: True}), seen


def run_as_an_environment_reads(
    controller: Controller, task: Task, belief: Belief, plans_for: Plans
) -> tuple[Trace, Run]:
    """A run whose commands an environment with this belief can be asked for, as a dataset needs.

    A reference then makes nothing of the errors' sizes, and DP plans on the believed car.
    """
    return _misled_run(controller, task, belief, plans_for, SocFilter(NO_ERRORS))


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
    controller: Controller, tasks: Sequence[Task], belief: Belief, plans_for: Plans
) -> list[Trace]:
    """Traces of true tasks that share a belief."""
    if type(controller) is Dp:
        traces = plans_for(tasks)
    elif isinstance(controller, Policy) and not controller._drives_itself():
        traces = controller.drive_believing(tasks, belief)
    else:
        errors = NO_ERRORS if controller._reads_the_task() else belief.errors  # known only to ours
        own = belief._replace(vehicle=expected_car(belief.vehicle, errors))
        traces = [
            _misled_run(controller, task, own, plans_for, SocFilter(errors))[0] for task in tasks
        ]
    return [
        replace(trace, details=trace.details | _what_was_wrong(trace.task, belief))
        for trace in traces
    ]
