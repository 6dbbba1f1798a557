"""Each second, backward DP over the preview from the cost-to-go at its end; then its first step."""

import numpy as np

from baselines.controller import Reference
from baselines.knowledge import knowledge_of, with_distance
from baselines.planner.chain import chains_for
from baselines.planner.cost_to_go import blind_costs_usd, final_costs_usd, mapped_costs_usd
from baselines.planning.lookahead import (
    Desk,
    Options,
    back_up,
    fill_options,
    new_desk,
    new_options,
    step_by_lookahead,
)
from hevcommon.compiling import kernel, timed
from hevenv import Task, Trace, Vehicle
from hevenv.envs.observation import View
from hevenv.plant.records import Record
from hevenv.regimes import change_costs_usd
from hevenv.route import route_map
from hevenv.trace import blank_steps

DEFAULT_HORIZON_S, LONGEST_HORIZON_S = 10, 600


def planner_name(horizon_s: int, route: bool = False) -> str:
    method = {0: "sdp", DEFAULT_HORIZON_S: "mpc"}.get(horizon_s, f"mpc-{horizon_s}s")
    return "route-" * route + method


@kernel
def _drive(
    car: Record,
    state: Record,
    rows: np.ndarray,
    changes_usd: np.ndarray,
    desk: Desk,
    ahead: Options,
    to_go_usd: np.ndarray,
    steps: np.ndarray,
) -> None:
    """``ahead`` is a ring of the preview's options. ``to_go_usd`` holds the cost beyond each
    second, and is left holding the one that each choice was made by."""
    horizon, filled = ahead.reaches.shape[0], 0
    for second in range(rows.size):
        last, own_usd = min(second + horizon, rows.size - 1), to_go_usd[second]
        while max(filled, second) < last:
            filled += 1
            fill_options(car, state, rows[filled], desk, ahead, filled % horizon)
        for regime, node in np.ndindex(own_usd.shape):
            own_usd[regime, node] = to_go_usd[last, regime, node]
        for later in range(last, second, -1):
            back_up(ahead, later % horizon, changes_usd[later], desk.work, own_usd)
        step_by_lookahead(
            car, state, rows[second], desk, changes_usd[second], own_usd, steps[second]
        )


class Planner(Reference):
    """It sees the present second and the ``horizon_s`` that follow, and perhaps the route map."""

    def __init__(self, horizon_s: int, route: bool, route_error: float = 0.0) -> None:
        view = View(horizon_s, route=route, route_error=route_error)
        self._horizon_s, self.route, self.route_error = horizon_s, route, route_error
        self.name, self.knowledge = planner_name(horizon_s, route), knowledge_of(view)

    def knowledge_on(self, vehicle: Vehicle) -> str:
        return with_distance(self.knowledge, vehicle)

    def drive(self, task: Task) -> Trace:
        chains_for(task.vehicle)  # what is learnt once for a car is no part of the time
        to_go_usd, tables_s = timed(self._costs_beyond_usd, task)
        steps, solve_s = timed(self._steps, task, to_go_usd)
        # Blind tables serve every drive, so only those for this route count as its time.
        return Trace(task, steps, solve_s + tables_s if self.route else solve_s)

    def costs_to_go_usd(self, task: Task) -> np.ndarray:
        """Those that each second's choice is made by. Only a preview needs the drive for them."""
        to_go_usd = self._costs_beyond_usd(task)
        if self._horizon_s:
            self._steps(task, to_go_usd)
        return to_go_usd

    def _costs_beyond_usd(self, task: Task) -> np.ndarray:
        if self.route:
            pieces = route_map(task.demand, self.route_error, self._map_seed)
            to_go_usd = mapped_costs_usd(task, pieces)
        else:
            to_go_usd = blind_costs_usd(task)
        to_go_usd[-1] = final_costs_usd(task)
        return to_go_usd

    def _steps(self, task: Task, to_go_usd: np.ndarray) -> np.ndarray:
        desk, steps = new_desk(task), blank_steps(task)
        ahead, changes_usd = new_options(desk, self._horizon_s), change_costs_usd(task)
        _drive(task.car, task.start(), task.demand, changes_usd, desk, ahead, to_go_usd, steps)
        return steps
