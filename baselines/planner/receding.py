"""The planner as a controller, with a receding horizon.

In each second it backs up over its preview from the cost-to-go beyond, and drives only that second.
A preview that has been wrong is corrected, and counts only in part: see ``calibration``.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from baselines.causal import Decider, Loop, ReferenceWithView, Trip, trip_of
from baselines.knowledge import with_distance
from baselines.planner.backup import back_up
from baselines.planner.beyond import CostsBeyond
from baselines.planner.calibration import Calibration, blend_by_trust
from baselines.planner.choice_table import ChoiceTable, fill_choice_table, new_choice_table
from baselines.planner.driving import step_by_cost_to_go
from baselines.planner.workspace import Workspace, new_workspace
from hevcommon.compiling import inlined, kernel
from hevenv import Task, Vehicle
from hevenv.beliefs.readings import Readings, true_readings
from hevenv.envs.observation import View
from hevenv.plant.records import DEMAND, Record
from hevenv.plant.regimes import fill_change_costs
from hevenv.regimes import change_costs_usd, regime_count
from hevenv.trace import blank_steps

DEFAULT_HORIZON_S, LONGEST_HORIZON_S = 10, 600  # of `mpc`; `baselines.references` checks the second
SAME_DEMAND = 1e-6  # in m/s and in W: two demands that differ by no more are one


def planner_name(horizon_s: int, route: bool = False) -> str:
    method = {0: "sdp", DEFAULT_HORIZON_S: "mpc"}.get(horizon_s, f"mpc-{horizon_s}s")
    return f"route-{method}" if route else method


class Preview(NamedTuple):
    """What the backups need of each second in sight. It is worked out when a demand is new.

    Each array is a ring buffer, in which a second keeps its place as it comes nearer.
    """

    choices: ChoiceTable
    changes_usd: np.ndarray  # k: [place, last regime, regime]
    demands: np.ndarray  # the speed and wheel power that those are for: [place, 2]
    next_place: np.ndarray  # one number: the place of the nearest second


def _new_preview(vehicle: Vehicle, horizon_s: int) -> Preview:
    changes_usd = np.zeros((horizon_s, regime_count(vehicle), regime_count(vehicle)))
    demands = np.full((horizon_s, 2), math.inf)
    return Preview(new_choice_table(vehicle, horizon_s), changes_usd, demands, np.zeros(1, int))


@inlined
def _back_up_preview(
    car: Record,
    state: Record,
    work: Workspace,
    preview: Preview,
    expected: np.ndarray,
    to_go_usd: np.ndarray,
) -> None:
    """Turn the Ŵ in ``to_go_usd`` into W, through these demands. The preview then moves on."""
    choices, changes_usd, demands, next_place = preview
    for lead in range(expected.size - 1, -1, -1):
        place, demand = (next_place[0] + lead) % len(demands), expected[lead]
        moved = abs(demands[place, 0] - demand.speed_mps) + abs(demands[place, 1] - demand.wheel_w)
        if moved > SAME_DEMAND:
            demands[place, 0], demands[place, 1] = demand.speed_mps, demand.wheel_w
            fill_choice_table(car, state, demand, work, choices, place)
            fill_change_costs(car, expected[lead : lead + 1], state.alpha, changes_usd[place:])
        back_up(choices, place, changes_usd[place], work.backup, to_go_usd)
    demands[next_place[0], 0] = math.inf  # its place goes to the second that comes into sight
    next_place[0] = (next_place[0] + 1) % len(demands)


@kernel
def _drive(
    car: Record,
    state: Record,
    work: Workspace,
    preview: Preview,
    rows: np.ndarray,
    changes_usd: np.ndarray,
    expected: np.ndarray,
    in_sight_s: np.ndarray,
    trust: np.ndarray,
    blind_usd: np.ndarray,
    to_go_usd: np.ndarray,
    steps: np.ndarray,
) -> None:
    """Drive the ``rows``, which hold each second's demand.

    ``expected`` is [second, lead], and its first ``in_sight_s`` leads lie within the drive.
    ``blind_usd`` is Ŵ after each second, and ``to_go_usd`` is Ŵ beyond its preview. Both are
    [second, regime, node]. The latter is overwritten with what each second was driven by.
    """
    for second in range(rows.size):
        own_usd = to_go_usd[second]
        if in_sight_s[second]:
            in_sight = expected[second, : in_sight_s[second]]
            _back_up_preview(car, state, work, preview, in_sight, own_usd)
        if trust[second] < 1.0:
            blend_by_trust(car, state.soc, trust[second], blind_usd[second], own_usd)
        step_by_cost_to_go(
            car, state, rows[second], work, changes_usd[second], own_usd, steps[second]
        )


def _perfect_previews(rows: np.ndarray, horizon_s: int) -> np.ndarray:
    """The rows after each, as [second, lead], with no copy of them."""
    later = np.concatenate([rows[1:], np.zeros(horizon_s + 1, DEMAND)], dtype=DEMAND)
    return sliding_window_view(later, horizon_s)[: rows.size]


class Planner(ReferenceWithView):
    """The ``view`` says what it may see: a preview of H seconds, and perhaps the route map."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.name = planner_name(view.preview_s, view.route)

    def knowledge_on(self, vehicle: Vehicle) -> str:
        """On a plug-in it also knows the distance left."""
        return with_distance(self.knowledge, vehicle)

    def decider(self, trip: Trip) -> Decider:
        task, horizon_s = trip.task, self.view.preview_s
        memory = new_workspace(task), _new_preview(task.vehicle, horizon_s)
        costs_beyond, calibration = CostsBeyond(trip, horizon_s), Calibration(trip, horizon_s)

        def loop_for(readings: Readings) -> Loop:
            trust = np.ones(readings.rows.size, np.float32)
            used_s = np.full(readings.rows.size, horizon_s)
            if horizon_s and readings.expected is not None:
                readings, trust, used_s = calibration.corrected(readings)
            (rows, left_s, expected), beyond = readings, costs_beyond.read(readings, used_s)
            if expected is None:
                expected = _perfect_previews(rows, horizon_s)
            inputs = rows, change_costs_usd(task, rows), expected, np.minimum(left_s - 1, used_s)
            costs_usd = beyond.second_usd, beyond.preview_usd
            return Loop(_drive, memory, (*inputs, trust, *costs_usd), beyond.shared_s)

        return loop_for

    def costs_to_go_usd(self, task: Task) -> np.ndarray:
        """The W that each second of the task is driven by: [second, regime, SOC node]."""
        loop = self.decider(trip_of(self, task))(true_readings(task))
        if self.view.preview_s:  # driving overwrites Ŵ with W; with no preview they are the same
            loop.run(task.car, task.start(), blank_steps(task))
        return loop.inputs[-1]
