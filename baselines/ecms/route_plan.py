"""Planning on the route map: the worth of charge at each piece and SOC.

A piece's mean speed hides its stops and starts. So its cost and its use of charge, at each price,
are those of ECMS on pieces of the training drives that have that mean speed.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from baselines.ecms.law import hysteresis_tolls_usd
from baselines.planning.lookahead import end_costs_usd, warm_start
from cycles import Cycle
from hevcommon.compiling import kernel
from hevenv import Task, Vehicle
from hevenv.envs.drives import VARIED_DRIVES, random_arrays
from hevenv.plant.costate import step_costate
from hevenv.plant.records import STEP, Record, one
from hevenv.regimes import change_costs_usd
from hevenv.route import PIECE_M, RouteMap, positions_m, route_map
from hevenv.task import demand_rows

SPEEDS_MPS = np.array([1.5, 4, 7, 11, 15, 19, 24, 29, 35])
GRADES = np.array([-0.08, -0.05, -0.03, -0.015, 0, 0.02, 0.045, 0.08])
PRICES = np.array([-0.3, 0, 0.15, 0.3, 0.45, 0.6, 0.72, 0.82, 0.9, 1, 1.1, 1.25, 1.6, 3])  # nominal
SOC_PLACES = np.array([0.15, 0.85])  # of the window
POOL_S, SAMPLE_S, PLAN_NODES = 120_000, 500, 201
# Chosen on the validation drives.
START_SHARE, STOP_SHARE = 0.15, 0.04  # as in ``law``
SWING_J_PER_KG = 60.0  # how far the stored energy strays from the plan within a piece
EMPTY_PRICE = 1.25  # of charge that the plan lacks below the window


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
    """Cost and current, with the car held in its first state."""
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
    """Demand rows, by mean speed and grade."""
    rng, drives = np.random.default_rng(0), [np.zeros(1)]
    while sum(map(len, drives)) < POOL_S:
        drives.append(random_arrays(vehicle, VARIED_DRIVES, rng)[0])
    speed_mps = np.concatenate(drives)[: POOL_S // 2 * 2 + 1]
    halves = speed_mps[: POOL_S // 2 + 1], speed_mps[POOL_S // 2 :]  # a cycle lasts a day at most
    pools = [[demand_rows(vehicle, Cycle(half, grade)) for half in halves] for grade in GRADES]
    seconds, ranks = [], []
    for number, rows in enumerate(pools[0]):
        piece_of = (positions_m(rows)[:-1] // PIECE_M).astype(int)
        for piece, mean_mps in enumerate(route_map(rows).speed_mps[:-1]):
            own = np.flatnonzero(piece_of == piece)
            # A piece that gains or loses speed would carry another's energy.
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
    """Over mean speed and grade: a second's cost and current, by SOC place and price."""
    from scipy.interpolate import RegularGridInterpolator  # slow to import

    task, battery = Task(vehicle, Cycle([0, 0]), alpha), vehicle.battery
    rates = np.zeros((SPEEDS_MPS.size, GRADES.size, SOC_PLACES.size, PRICES.size, 2))
    samples, usd_per_as = _samples(vehicle), PRICES * vehicle.nominal_usd_per_as
    for speed, grade, place in np.ndindex(rates.shape[:3]):
        state, rows, sums = warm_start(task), samples[speed][grade], rates[speed, grade, place]
        state["soc"] = battery.soc_min + SOC_PLACES[place] * (battery.soc_max - battery.soc_min)
        _sum_at_prices(
            task.car, state, rows, usd_per_as, route_tolls_usd(task, rows), one(STEP), sums
        )
        sums /= rows.size
    speeds_mps = [each[0]["speed_mps"].mean() for each in samples]
    return RegularGridInterpolator((speeds_mps, GRADES), rates, bounds_error=False, fill_value=None)


def plan(task: Task, pieces: RouteMap) -> tuple[np.ndarray, np.ndarray]:
    """At the start of each piece and at the end: the reference SOC, and the price of an amp-second
    at each SOC node."""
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
        reached = (socs[:, np.newaxis] - charge_as / battery.capacity_as) + [[[-swing]], [[swing]]]
        later_usd = np.interp(reached, socs, to_go_usd[-1])
        later_usd += empty_usd * np.maximum(battery.soc_min - reached, 0)
        totals_usd = cost_usd + later_usd.mean(axis=0)
        to_go_usd.append(totals_usd.min(axis=1))
        moves.append(
            -charge_as[np.arange(PLAN_NODES), totals_usd.argmin(axis=1)] / battery.capacity_as
        )
    reference = [task.soc_start]
    for move in moves[::-1]:
        reference.append(
            np.clip(reference[-1] + np.interp(reference[-1], socs, move), *socs[[0, -1]])
        )
    return np.array(reference), -np.gradient(to_go_usd[::-1], spacing, axis=1) / battery.capacity_as
