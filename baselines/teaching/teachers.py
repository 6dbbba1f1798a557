"""What each teacher makes of charge and of a running engine, in every state along a drive."""

import numpy as np

from baselines.ecms.route import RouteEcms
from baselines.ecms.route_plan import START_SHARE, STOP_SHARE
from baselines.mpc.receding import DEFAULT_HORIZON_S, Mpc
from baselines.planning import lookahead
from baselines.planning.lookahead import Desk, back_up, choose_engine, fill_options, start_usd
from baselines.sdp.chain import bins_of
from baselines.sdp.tables import table_for
from baselines.teaching.balance import off_balance
from hevcommon.compiling import kernel
from hevenv import Task
from hevenv.plant.cost import REWARD_PER_USD
from hevenv.plant.records import Record

TEACHERS = ("dp", "mpc", "sdp", "route-ecms")
END_WEIGHT_SHARE = 0.4  # of the reward's end term, for DP
RECOVERED_SHARE = 0.4  # of the car's motion


@kernel
def _solve_backwards(
    car: Record,
    rows: np.ndarray,
    desk: Desk,
    options: np.ndarray,
    work: np.ndarray,
    to_go_usd: np.ndarray,
) -> None:
    for second in range(rows.size - 1, 0, -1):
        fill_options(car, desk.state, rows[second], desk, options)
        back_up(options, to_go_usd[second], work)
        choose_engine(work, start_usd(car), to_go_usd[second - 1])


def _balance_usd(task: Task, drift: np.ndarray, left_s: np.ndarray | float) -> np.ndarray:
    return task.vehicle.reward_terms(task.alpha)[1] / REWARD_PER_USD * off_balance(drift, left_s)


def _costs_to_go_usd(teacher: str, task: Task, balance_pull: float) -> np.ndarray:
    """After each second, by engine state and SOC node."""
    if teacher == "sdp":
        return table_for(task.vehicle, task.alpha)[bins_of(task.vehicle, task.demand)]
    if teacher == "mpc":
        return Mpc(DEFAULT_HORIZON_S).drive_with_costs(task)[1]
    socs = lookahead.soc_nodes(task)
    end_usd = lookahead.end_costs_usd(task, socs, END_WEIGHT_SHARE)
    end_usd += balance_pull * _balance_usd(task, socs - task.soc_target, 0.0)
    to_go_usd = np.tile(end_usd.astype(np.float32), (task.cycle.duration_s, 2, 1))
    desk = lookahead.new_desk(task)
    options = lookahead.new_options(desk, 1)[0]
    _solve_backwards(task.car, task.demand, desk, options, lookahead.new_work(), to_go_usd)
    return to_go_usd


def _balance_usd_per_as(task: Task, nodes: int) -> np.ndarray:
    """The price that ``off_balance`` adds, with the charge that the last stop will recover."""
    vehicle, battery, rows = task.vehicle, task.vehicle.battery, task.demand[:, np.newaxis]
    socs = np.linspace(battery.soc_min, battery.soc_max, nodes)
    coming_soc = RECOVERED_SHARE * lookahead.motion_soc(vehicle, rows["speed_mps"])
    drift = socs - task.soc_target + coming_soc
    left_s = np.arange(rows.size)[::-1, np.newaxis]
    return -np.gradient(_balance_usd(task, drift, left_s), socs, axis=1) / battery.capacity_as


def teacher_worths(teacher: str, task: Task, balance_pull: float) -> tuple[np.ndarray, np.ndarray]:
    """An amp-second's price, by second and SOC node, and a running engine's worth in starts, by
    second, engine state and node."""
    if teacher == "route-ecms":
        usd_per_as = RouteEcms().prices(task)
        bonuses = np.array([[1 - START_SHARE], [STOP_SHARE]])
    else:
        to_go_usd = _costs_to_go_usd(teacher, task, balance_pull)
        usd_per_soc = -np.gradient(to_go_usd.mean(axis=1), lookahead.soc_nodes(task), axis=-1)
        usd_per_as = usd_per_soc / task.vehicle.battery.capacity_as
        bonuses = -np.diff(to_go_usd, axis=1) / max(start_usd(task.car), 1e-9)
    seconds, nodes = usd_per_as.shape
    if teacher != "dp":  # which has planned for it
        usd_per_as = usd_per_as + balance_pull * _balance_usd_per_as(task, nodes)
    return usd_per_as, np.broadcast_to(bonuses, (seconds, 2, nodes))
