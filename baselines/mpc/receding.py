"""``mpc``: each second, backward DP over the preview, and the first step of its plan."""

import numpy as np

from baselines.controller import Reference
from baselines.knowledge import preview
from baselines.planning.lookahead import (
    SOC_NODES,
    Desk,
    back_up,
    choose_regime,
    end_costs_usd,
    fill_options,
    new_desk,
    new_options,
    new_work,
    soc_nodes,
    step_by_lookahead,
)
from hevcommon.compiling import clock_s, kernel
from hevcommon.errors import whole_number
from hevenv import Task, Trace
from hevenv.plant.cost import REWARD_PER_USD
from hevenv.plant.records import Record
from hevenv.regimes import change_costs_usd
from hevenv.route import positions_m
from hevenv.trace import blank_steps

DEFAULT_HORIZON_S, LONGEST_HORIZON_S = 10, 600
# What the horizon ends in, chosen on the validation drives.
END_WEIGHT_SHARE = 0.4  # of the reward's end term
CHANGE_SHARE = 0.5  # of the dearest change that may follow
DEPLETION_PULL, LEAST_LEFT = 1.0, 0.05


@kernel
def _drive(
    car: Record,
    state: Record,
    rows: np.ndarray,
    changes_usd: np.ndarray,
    desk: Desk,
    ahead: np.ndarray,
    ends_usd: np.ndarray,
    to_gos_usd: np.ndarray,
    work: np.ndarray,
    steps: np.ndarray,
) -> None:
    """``ahead`` is a ring of the preview's options; ``ends_usd`` has a row for each second."""
    horizon, filled = ahead.shape[0], 0
    for second in range(rows.size):
        last, to_go_usd = min(second + horizon, rows.size - 1), to_gos_usd[second]
        while filled < last:
            filled += 1
            fill_options(car, state, rows[filled], desk, ahead[filled % horizon])
        for regime in range(desk.curves.size):
            owed_usd = 0.0
            for usd in changes_usd[last, regime] if last < rows.size - 1 else changes_usd[0, 0, :0]:
                owed_usd = max(owed_usd, CHANGE_SHARE * usd)
            for node in range(SOC_NODES):
                to_go_usd[regime, node] = ends_usd[last, node] + owed_usd
        for later in range(last, second, -1):
            back_up(ahead[later % horizon], to_go_usd, work)
            choose_regime(work, changes_usd[later], to_go_usd)
        step_by_lookahead(
            car, state, rows[second], desk, changes_usd[second], to_go_usd, steps[second]
        )


def _horizon_costs_usd(task: Task) -> np.ndarray:
    """The cost of each SOC at the end of each second, if the horizon stops there."""
    price = task.vehicle.reward_terms(task.alpha)[0] / REWARD_PER_USD
    socs, driven_m = soc_nodes(task), positions_m(task.demand)[1:, np.newaxis]
    if task.vehicle.goal.sustains_charge:
        return np.tile(end_costs_usd(task, socs, END_WEIGHT_SHARE), (driven_m.size, 1))
    # The reference falls evenly with distance, and charge beyond it is worth less, or nothing.
    left, window = 1 - driven_m / max(driven_m[-1, 0], 1.0), socs[-1] - socs[0]
    surplus = socs - socs[0] - left * (task.soc_start - socs[0])
    prices = price * np.maximum(1 - DEPLETION_PULL * surplus / (window * (left + LEAST_LEFT)), 0)
    prices[-1] = 0.0
    return -np.cumsum((prices + np.roll(prices, 1, axis=1)) / 2, axis=1) * (socs[1] - socs[0])


class Mpc(Reference):
    """It sees the present second and the ``horizon_s`` that follow."""

    def __init__(self, horizon_s: int = DEFAULT_HORIZON_S) -> None:
        self._horizon_s = whole_number("horizon_s", horizon_s, 1, LONGEST_HORIZON_S)
        self.name, self.knowledge = mpc_name(horizon_s), preview(horizon_s)

    def drive(self, task: Task) -> Trace:
        return self.drive_with_costs(task)[0]

    def drive_with_costs(self, task: Task) -> tuple[Trace, np.ndarray]:
        """Also the cost-to-go that each second's choice was made by."""
        desk, steps, rows = new_desk(task), blank_steps(task), task.demand
        to_go_usd = np.zeros((rows.size, desk.curves.size, SOC_NODES), np.float32)
        work, ahead, began = new_work(desk), new_options(desk, self._horizon_s), clock_s()
        _drive(
            task.car,
            task.start(),
            rows,
            change_costs_usd(task),
            desk,
            ahead,
            _horizon_costs_usd(task),
            to_go_usd,
            work,
            steps,
        )
        return Trace(task, steps, clock_s() - began), to_go_usd


def mpc_name(horizon_s: int) -> str:
    return "mpc" if horizon_s == DEFAULT_HORIZON_S else f"mpc-{horizon_s}s"
