"""Driving a task once, until its SOC settles, or until the battery lasts."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from baselines import Controller, score
from baselines.controller import noting_a_declared_label
from baselines.scoring.evaluation import traces_of
from hevcommon.errors import InputError, reason
from hevenv import Task, Trace, Vehicle
from hevenv.beliefs.belief import Belief

BALANCED_DRIFT, MOST_LAPS = 0.002, 30
# The search for a life covers these multiples of the grid's largest α, by halving on a log scale.
SEARCH_SPAN, SEARCH_STEPS = (1e-4, 10.0), 11


def driven(controller: Controller, task: Task, belief: Belief | None = None) -> Trace:
    try:
        (trace,) = traces_of(controller, [task], belief, lambda given: [controller.drive(given[0])])
        return noting_a_declared_label(controller, trace)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"controller {controller.name} failed: {reason(error)}") from error


def _with_details(trace: Trace, **details: Any) -> Trace:
    return replace(trace, details=trace.details | details)


def drive_until_balanced(controller: Controller, task: Task, belief: Belief | None = None) -> Trace:
    """Start each lap at the SOC where the last ended, and return the first that ends there too."""
    for lap in range(1, MOST_LAPS + 1):  # noqa: B007 (read after the loop)
        trace = driven(controller, task, belief)
        balanced = abs(trace.soc_end - task.soc_start) <= BALANCED_DRIFT
        if balanced:
            break
        task = Task(task.vehicle, task.cycle, task.alpha, trace.soc_end)
    return _with_details(trace, laps=lap, balanced=balanced)


def drive_for_life(drive: Callable[[float], Trace], life_km: float, top_alpha: float) -> Trace:
    """The run of least fuel found that lasts ``life_km``; failing that, the longest-lived."""
    runs: list[tuple[float, float, Trace]] = []

    def lasts(alpha: float) -> bool:
        trace = drive(alpha)
        figures = score(trace)
        runs.append(
            (figures.fuel_g, math.inf if figures.life_km is None else figures.life_km, trace)
        )
        return runs[-1][1] >= life_km

    low, high = (top_alpha * factor for factor in SEARCH_SPAN)
    if not lasts(0.0) and (lasts(top_alpha) or lasts(high)):
        high = runs[-1][2].task.alpha
        for _ in range(SEARCH_STEPS):
            middle = math.sqrt(low * high)
            low, high = (low, middle) if lasts(middle) else (middle, high)
    lasting = [each for each in runs if each[1] >= life_km]
    fuel_g, _, trace = (
        min(lasting, key=lambda each: each[0]) if lasting else max(runs, key=lambda each: each[1])
    )
    extra = 100 * (fuel_g / runs[0][0] - 1) if runs[0][0] else None
    return _with_details(
        trace, life_target_km=life_km, life_reached=bool(lasting), extra_fuel_percent=extra
    )


def drive_for_years(drive: Callable[[float], Trace], years: float, vehicle: Vehicle) -> Trace:
    calendar, soc = vehicle.calendar, vehicle.battery.soc_start
    life_km = calendar.driving_life_km(soc, years)
    if math.isinf(life_km):
        raise InputError(
            f"parking alone ends the battery's life in {calendar.life_years(soc, 0):.1f} years; "
            "ask for fewer, or lower calendar.parked_k"
        )
    trace = drive_for_life(drive, life_km, vehicle.goal.alphas[-1])
    return _with_details(trace, life_target_years=years)
