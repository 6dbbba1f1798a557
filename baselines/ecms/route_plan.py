"""The plan that ``route-ecms`` tracks: backward DP over the pieces of the route map.

A piece's mean speed hides its stops and starts, so the control here is not a current but a price of
charge λ. ECMS is run at each price on samples of the training drives. That gives its mean cost c̄
and its mean current ī in a second, for a piece of that mean speed and grade. For piece j, which
takes t_j,

    V_j(s) = min over λ of [ t_j c̄_j(λ, s) + (V_j+1(s' − σ) + V_j+1(s' + σ)) / 2 ]
    s' = s − t_j ī_j(λ, s) / Q

V starts from the cost of ending the drive. σ stands for the SOC's swings within a piece, and keeps
the plan off the limits of the window. Above the window V is flat, and below it charge has a fixed
price. The plan's price of charge is −V'(s) / Q, and its reference SOC is the optimal path.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from baselines.common.end_costs import end_costs_usd
from baselines.common.settings import learning_drives
from baselines.common.slow_states import start_with_warm_engine
from baselines.ecms.law import hysteresis_tolls_usd
from cycles import Cycle
from hevcommon.compiling import kernel
from hevenv import Task, Vehicle
from hevenv.envs.drives import VARIED_DRIVES
from hevenv.plant.costate import step_costate
from hevenv.plant.records import STEP, Record, one
from hevenv.regimes import change_costs_usd
from hevenv.route import PIECE_M, RouteMap, positions_m, route_map
from hevenv.task import demand_rows

# c̄ and ī are tabulated over these mean speeds, grades, prices and SOCs, and are linear between.
SPEEDS_MPS = np.array([1.5, 4, 7, 11, 15, 19, 24, 29, 35])
GRADES = np.array([-0.08, -0.05, -0.03, -0.015, 0, 0.02, 0.045, 0.08])
# The prices are multiples of the vehicle's nominal price.
PRICES = np.array([-0.3, 0, 0.15, 0.3, 0.45, 0.6, 0.72, 0.82, 0.9, 1, 1.1, 1.25, 1.6, 3])
SOC_PLACES = np.array([0.15, 0.85])  # as shares of the SOC window
POOL_S, SAMPLE_S = 120_000, 500  # seconds of training drives in all, and for each mean speed
DISTINCT_MPS = 0.2  # two samples whose mean speeds differ by less count as one
PLAN_NODES = 201  # of SOC
# These were chosen on the validation drives.
START_SHARE, STOP_SHARE = 0.15, 0.04  # the shares of the tolls, which `law` explains
SWING_J_PER_KG = 60.0  # σ, as stored energy for each kg of the car
EMPTY_PRICE = 1.25  # the price of charge below the window, in nominal prices
# Where V is straight, several prices cost the same. The path takes the mean of their moves, since
# the choice of one would rest on rounding, and so on the processor.
TIE_USD = 1e-9


def route_tolls_usd(task: Task, rows: np.ndarray | None = None) -> np.ndarray:
    return hysteresis_tolls_usd(change_costs_usd(task, rows), START_SHARE, STOP_SHARE)


@kernel
def _sum_at_prices(
    car: Record,
    state: Record,
    rows: np.ndarray,
    usd_per_as: np.ndarray,
    tolls_usd: np.ndarray,
    out: Record,
    sums: np.ndarray,
) -> None:
    """Add up ECMS's cost and current into ``sums``: [price, 2]. SOC and temperatures are held."""
    soc, temperature_k, engine_k = state.soc, state.temperature_k, state.engine_temperature_k
    for price in range(usd_per_as.size):
        for second in range(rows.size):
            own_usd = tolls_usd[second, state.regime]
            step_costate(car, state, rows[second], usd_per_as[price], own_usd, out)
            state.soc, state.temperature_k = soc, temperature_k
            state.engine_temperature_k = engine_k
            sums[price, 0] += out.cost_usd
            sums[price, 1] += out.current_a


@lru_cache(maxsize=2)
def _samples(vehicle: Vehicle) -> list[list[np.ndarray]]:
    """For each of SPEEDS_MPS and GRADES, the demand of the training pieces nearest that speed."""
    sampled, drives = learning_drives(vehicle, [VARIED_DRIVES]), [np.zeros(1)]
    while sum(map(len, drives)) < POOL_S:
        drives.append(next(sampled).speed_mps)
    speed_mps = np.concatenate(drives)[: POOL_S // 2 * 2 + 1]
    halves = speed_mps[: POOL_S // 2 + 1], speed_mps[POOL_S // 2 :]  # a cycle lasts a day at most
    pools = [[demand_rows(vehicle, Cycle(half, grade)) for half in halves] for grade in GRADES]
    seconds, ranks = [], []
    for number, rows in enumerate(pools[0]):
        piece_of = (positions_m(rows)[:-1] // PIECE_M).astype(int)
        for piece, mean_mps in enumerate(route_map(rows).speed_mps[:-1]):
            own = np.flatnonzero(piece_of == piece)
            # A piece that ends faster or slower than it began trades kinetic energy with its
            # neighbours, which would bias its cost. So it ranks lower.
            gain = abs(rows["speed_mps"][own] @ rows["accel_mps2"][own]) / PIECE_M
            ranks.append(np.abs(np.log(mean_mps / SPEEDS_MPS)) + gain)
            seconds.append(own + number * (POOL_S // 2))
    samples = []
    for order in np.argsort(ranks, axis=0).T:
        enough = np.searchsorted(np.cumsum([seconds[piece].size for piece in order]), SAMPLE_S)
        chosen = np.concatenate([seconds[piece] for piece in order[: enough + 1]])
        samples.append([np.concatenate(pool)[chosen] for pool in pools])
    return samples


@lru_cache(maxsize=32)
def _rates(vehicle: Vehicle, alpha: float) -> Callable[..., np.ndarray]:
    """A function from mean speeds and grades to c̄ and ī: [piece, SOC place, price, 2]."""
    from scipy.interpolate import RegularGridInterpolator  # slow to import

    task, battery = Task(vehicle, Cycle([0, 0]), alpha), vehicle.battery
    rates = np.zeros((SPEEDS_MPS.size, GRADES.size, SOC_PLACES.size, PRICES.size, 2))
    samples, usd_per_as = _samples(vehicle), PRICES * vehicle.nominal_usd_per_as
    for speed, grade, place in np.ndindex(rates.shape[:3]):
        state, rows, sums = (
            start_with_warm_engine(task),
            samples[speed][grade],
            rates[speed, grade, place],
        )
        state["soc"] = battery.soc_min + SOC_PLACES[place] * (battery.soc_max - battery.soc_min)
        _sum_at_prices(
            task.car, state, rows, usd_per_as, route_tolls_usd(task, rows), one(STEP), sums
        )
        sums /= rows.size
    # Where the training drives never reach some of the speeds, those have nearly the same samples.
    speeds_mps = np.array([each[0]["speed_mps"].mean() for each in samples])
    kept = np.diff(np.maximum.accumulate(speeds_mps), prepend=-np.inf) > DISTINCT_MPS
    axes = speeds_mps[kept], GRADES
    return RegularGridInterpolator(axes, rates[kept], bounds_error=False, fill_value=None)


def plan(task: Task, pieces: RouteMap) -> tuple[np.ndarray, np.ndarray]:
    """The reference SOC [edge], and the price of an amp-second [edge, SOC node].

    The edges are the start of each piece, and the end of the last.
    """
    vehicle, battery = task.vehicle, task.vehicle.battery
    socs, spacing = np.linspace(battery.soc_min, battery.soc_max, PLAN_NODES, retstep=True)
    rates = _rates(vehicle, task.alpha)((pieces.speed_mps, pieces.grade.clip(*GRADES[[0, -1]])))
    share = ((np.linspace(0, 1, PLAN_NODES) - SOC_PLACES[0]) / np.diff(SOC_PLACES))[:, None, None]
    swing = SWING_J_PER_KG * vehicle.chassis.mass_kg / (battery.nominal_v * battery.capacity_as)
    empty_usd = EMPTY_PRICE * vehicle.nominal_usd_per_as * battery.capacity_as
    to_go_usd, moves = [end_costs_usd(task, socs)], []
    for (low, high), time_s in zip(
        rates[::-1], (pieces.length_m / pieces.speed_mps)[::-1], strict=True
    ):
        cost_usd, charge_as = np.moveaxis(time_s * (low + share * (high - low)), 2, 0)
        planned = socs[:, np.newaxis] - charge_as / battery.capacity_as  # s': [node, price]
        reached = np.stack([planned - swing, planned + swing])
        later_usd = np.interp(reached, socs, to_go_usd[-1])
        later_usd += empty_usd * np.maximum(battery.soc_min - reached, 0)
        totals_usd = cost_usd + later_usd.mean(axis=0)
        to_go_usd.append(totals_usd.min(axis=1))
        tied = totals_usd <= to_go_usd[-1][:, np.newaxis] + TIE_USD
        moves.append(-np.mean(charge_as, axis=1, where=tied) / battery.capacity_as)
    reference = [task.soc_start]
    for move in moves[::-1]:
        reference.append(
            np.clip(reference[-1] + np.interp(reference[-1], socs, move), *socs[[0, -1]])
        )
    return np.array(reference), -np.gradient(to_go_usd[::-1], spacing, axis=1) / battery.capacity_as
