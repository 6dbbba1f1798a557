"""What each teacher makes of charge and of each regime, in every state along a drive."""

from typing import NamedTuple

import numpy as np

from baselines.ecms.route import RouteEcms
from baselines.planner.receding import DEFAULT_HORIZON_S, Planner
from baselines.planning import lookahead
from baselines.planning.lookahead import Desk, Options, back_up, fill_options
from hevcommon.compiling import kernel
from hevenv import Task
from hevenv.envs.biases import bias_tolls_usd
from hevenv.envs.observation import View
from hevenv.envs.shaping import off_balance
from hevenv.plant.cost import REWARD_PER_USD
from hevenv.plant.records import Record
from hevenv.regimes import change_costs_usd

TEACHERS = ("dp", "mpc", "sdp", "route-ecms", "route-sdp", "route-mpc")
END_WEIGHT_SHARE = 0.4  # of the reward's end term, for DP
RECOVERED_SHARE = 0.4  # of the car's motion


@kernel
def _solve_backwards(
    car: Record,
    rows: np.ndarray,
    changes_usd: np.ndarray,
    desk: Desk,
    options: Options,
    to_go_usd: np.ndarray,
) -> None:
    for second in range(rows.size - 1, 0, -1):
        fill_options(car, desk.state, rows[second], desk, options, 0)
        for regime, node in np.ndindex(to_go_usd[second].shape):
            to_go_usd[second - 1, regime, node] = to_go_usd[second, regime, node]
        back_up(options, 0, changes_usd[second], desk.work, to_go_usd[second - 1])


def _balance_usd(task: Task, drift: np.ndarray, left_s: np.ndarray | float) -> np.ndarray:
    return task.vehicle.reward_terms(task.alpha)[1] / REWARD_PER_USD * off_balance(drift, left_s)


def _costs_to_go_usd(teacher: str, task: Task, view: View, balance_pull: float) -> np.ndarray:
    """After each second, by regime and SOC node."""
    if teacher != "dp":
        horizon_s = (view.preview_s or DEFAULT_HORIZON_S) * teacher.endswith("mpc")
        return Planner(horizon_s, teacher.startswith("route")).costs_to_go_usd(task)
    socs = lookahead.soc_nodes(task)
    end_usd = lookahead.end_costs_usd(task, socs, END_WEIGHT_SHARE)
    end_usd += balance_pull * _balance_usd(task, socs - task.soc_target, 0.0)
    desk = lookahead.new_desk(task)
    to_go_usd = np.tile(
        end_usd.astype(np.float32), (task.cycle.duration_s, lookahead.planned_regimes(desk), 1)
    )
    options = lookahead.new_options(desk, 1)
    _solve_backwards(task.car, task.demand, change_costs_usd(task), desk, options, to_go_usd)
    return to_go_usd


def _balance_usd_per_as(task: Task, nodes: int) -> np.ndarray:
    """The price that ``off_balance`` adds, with the charge that the last stop will recover."""
    vehicle, battery, rows = task.vehicle, task.vehicle.battery, task.demand[:, np.newaxis]
    socs = np.linspace(battery.soc_min, battery.soc_max, nodes)
    coming_soc = RECOVERED_SHARE * lookahead.motion_soc(vehicle, rows["speed_mps"])
    drift = socs - task.soc_target + coming_soc
    left_s = np.arange(rows.size)[::-1, np.newaxis]
    return -np.gradient(_balance_usd(task, drift, left_s), socs, axis=1) / battery.capacity_as


class Worths(NamedTuple):
    usd_per_as: np.ndarray  # by second and SOC node
    to_go_usd: np.ndarray  # by second, regime and SOC node


def teacher_worths(teacher: str, task: Task, view: View, balance_pull: float) -> Worths:
    """A teacher with a preview looks as far ahead as the learner, whose ``view`` this is."""
    if teacher == "route-ecms":
        usd_per_as = RouteEcms().prices(task)
        start_usd = bias_tolls_usd(task)[:, :1]
        to_go_usd = np.tile(0.5 * start_usd, (task.demand.size, 1, 1))  # as with no bias
    else:
        to_go_usd = _costs_to_go_usd(teacher, task, view, balance_pull)
        usd_per_soc = -np.gradient(to_go_usd.mean(axis=1), lookahead.soc_nodes(task), axis=-1)
        usd_per_as = usd_per_soc / task.vehicle.battery.capacity_as
    if teacher != "dp":  # which has planned for it
        usd_per_as = usd_per_as + balance_pull * _balance_usd_per_as(task, usd_per_as.shape[1])
    return Worths(usd_per_as, to_go_usd - to_go_usd[:, :1])
