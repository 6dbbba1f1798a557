"""The expected cost of the rest of a drive, by stochastic DP backward from its end.

With a map, the chain changes from piece to piece. Without one it is that of all roads: a hybrid's
drive is as likely to end in any second, and a plug-in's ends after the distance that is left.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import repeat

import numpy as np

from baselines.planner.chain import cache_path, chains_for
from baselines.planning.lookahead import (
    Options,
    back_up,
    end_costs_usd,
    fill_options,
    keep_best,
    new_desk,
    new_options,
    soc_nodes,
)
from cycles import Cycle
from hevcommon.caches import cached_arrays
from hevcommon.compiling import kernel
from hevenv import Task, Vehicle
from hevenv.plant.cost import REWARD_PER_USD
from hevenv.plant.records import Record
from hevenv.regimes import change_costs_usd
from hevenv.route import RouteMap, positions_m

# Chosen on the validation drives.
END_WEIGHT_SHARE = 0.3  # of the reward's end term, where the end is in sight
MEAN_DRIVE_S, HYBRID_LOOK_S, STACK_LOOK_S = 1400, 2800, 450
HARSHNESS_FADING_S = 100  # before the end that a map shows
PLUG_IN_CAUTION = 1.2  # on the distance left, since running out early costs more than the reverse
LINE_SHARE, LINE_PULL, LEAST_LEFT = 0.6, 0.75, 0.05
CHOOSING_S = 8  # the price of charge moves slowly, so the best currents hold for this long
# The times left at which a plug-in's tables are kept. A further end counts as the last.
STAGES_S = np.unique(np.rint(8000 * np.linspace(0, 1, 64) ** 2)).astype(int)


def final_costs_usd(task: Task) -> np.ndarray:
    return end_costs_usd(task, soc_nodes(task), END_WEIGHT_SHARE).astype(np.float32)


@kernel
def _back_up_all(
    options: Options,
    best: Options,
    anew: bool,
    changes_usd: np.ndarray,
    work: Record,
    to_go_usd: np.ndarray,
) -> None:
    for state in range(to_go_usd.shape[0]):
        back_up(options if anew else best, state, changes_usd[state], work, to_go_usd[state])
        if anew:
            keep_best(work, best, state)


@lru_cache(maxsize=2)
def _options(vehicle: Vehicle, alpha: float) -> Options:
    """Those of each state of the chains."""
    task, demands = Task(vehicle, Cycle([0, 0]), alpha), chains_for(vehicle).demands
    desk, state = new_desk(task), task.start()
    options = new_options(desk, demands.size)
    for place, demand in enumerate(demands):
        fill_options(task.car, state, demand, desk, options, place)
    return options


def _backwards(
    task: Task, chains: Iterator[np.ndarray], ends_per_s: float = 0.0
) -> Iterator[np.ndarray]:
    """What follows a second, by its state, regime and SOC node: first at the end, and then one
    second earlier for each of the ``chains``. It may also end early, at this rate."""
    options, desk = _options(task.vehicle, task.alpha), new_desk(task)
    best = options if task.vehicle.stack else new_options(desk, len(options.reaches), choices=1)
    changes_usd = change_costs_usd(task, chains_for(task.vehicle).demands)
    to_go_usd = np.tile(final_costs_usd(task), (*options.reaches.shape[:2], 1))
    early_end_usd = end_costs_usd(task, soc_nodes(task)).astype(np.float32)
    yield to_go_usd
    for done, chain in enumerate(chains):
        values_usd = to_go_usd.copy()
        anew = best is not options and done % CHOOSING_S == 0
        _back_up_all(options, best, anew, changes_usd, desk.work, values_usd)
        values_usd -= values_usd[0, 0, -1]  # only differences matter, and float32 has few digits
        to_go_usd = (chain @ values_usd.reshape(len(chain), -1)).reshape(values_usd.shape)
        if ends_per_s:
            to_go_usd *= np.float32(1 - ends_per_s)
            to_go_usd += np.float32(ends_per_s) * early_end_usd
        yield to_go_usd


@lru_cache(maxsize=8)
def _blind_tables_usd(vehicle: Vehicle, alpha: float, soc_target: float) -> np.ndarray:
    """A plug-in's, by stage. A hybrid has one, which those of any degrees of harshness follow."""

    def solved() -> dict[str, np.ndarray]:
        task, chains = Task(vehicle, Cycle([0, 0]), alpha, None, soc_target), chains_for(vehicle)
        kept_s, ends_per_s, each_chain = STAGES_S.tolist(), 0.0, [chains.overall]
        if vehicle.goal.sustains_charge:
            kept_s, ends_per_s = (
                [STACK_LOOK_S if vehicle.stack else HYBRID_LOOK_S],
                1 / MEAN_DRIVE_S,
            )
            each_chain += chains.by_harshness() if vehicle.stack else []
        tables = (
            table
            for chain in each_chain
            for left_s, table in enumerate(_backwards(task, repeat(chain, kept_s[-1]), ends_per_s))
            if left_s in kept_s
        )
        return {"tables": np.array(list(tables))}

    return cached_arrays(cache_path(vehicle, f"-{alpha!r}-{soc_target!r}"), solved)["tables"]


def _steered(task: Task, to_go_usd: np.ndarray) -> np.ndarray:
    """A trip is seldom the chain's average one, so part of the price follows a line of even use."""
    socs, left_m = soc_nodes(task), task.demand["remaining_m"][:, np.newaxis]
    left = left_m / max(left_m[0, 0], 1.0)
    lack = socs[0] + (task.soc_start - socs[0]) * left - (socs[1:] + socs[:-1]) / 2
    node_usd = task.vehicle.reward_terms(task.alpha)[0] / REWARD_PER_USD * (socs[1] - socs[0])
    rises_usd = -node_usd * np.maximum(1 + LINE_PULL * lack / np.ptp(socs) / (left + LEAST_LEFT), 0)
    shift_usd = LINE_SHARE * np.cumsum(rises_usd - np.diff(to_go_usd[:, 0]), axis=1)
    to_go_usd[:, :, 1:] += shift_usd[:, np.newaxis]
    return to_go_usd


def _harshness_usd(task: Task, states: np.ndarray) -> np.ndarray | float:
    """What the harshness of the drive so far adds to each second's cost-to-go."""
    if not (task.vehicle.stack and task.vehicle.goal.sustains_charge):
        return 0.0
    tables_usd = _blind_tables_usd(task.vehicle, task.alpha, task.soc_target)
    shares = chains_for(task.vehicle).harshness.shares(states)
    added_usd = -tables_usd[0, states]
    for table_usd, share in zip(tables_usd[1:], shares.T, strict=True):
        added_usd += share[:, np.newaxis, np.newaxis] * table_usd[states]
    return added_usd


def blind_costs_usd(task: Task) -> np.ndarray:
    """After each second, by regime and SOC node."""
    vehicle, rows, chains = task.vehicle, task.demand, chains_for(task.vehicle)
    states = chains.state_of(rows)
    if vehicle.goal.sustains_charge:
        usual_usd = _blind_tables_usd(vehicle, task.alpha, task.soc_target)[0, states]
        return usual_usd + _harshness_usd(task, states)
    tables_usd = _blind_tables_usd(vehicle, task.alpha, vehicle.battery.soc_start)  # of no target
    left_s = PLUG_IN_CAUTION * np.append(rows["remaining_m"][1:], 0.0) / chains.mean_speed_mps
    places = np.interp(left_s, STAGES_S, np.arange(STAGES_S.size))
    stages = places.astype(int).clip(max=len(tables_usd) - 2)
    nearer_usd, further_usd = tables_usd[stages, states], tables_usd[stages + 1, states]
    shares = (places - stages).astype(np.float32)[:, np.newaxis, np.newaxis]
    return _steered(task, nearer_usd + shares * (further_usd - nearer_usd))


def mapped_costs_usd(task: Task, pieces: RouteMap) -> np.ndarray:
    """The same along a route map, with one step back for each second that the map takes."""
    rows, chains = task.demand, chains_for(task.vehicle)
    edges_m = np.append(0, np.cumsum(pieces.length_m))
    edges_s = np.rint(np.append(0, np.cumsum(pieces.length_m / pieces.speed_mps))).astype(int)
    left_s = edges_s[-1] - np.rint(np.interp(positions_m(rows)[1:], edges_m, edges_s)).astype(int)
    spans = zip(chains.backwards_along(pieces), np.diff(edges_s)[::-1], strict=True)
    tables = _backwards(task, (chain for chain, seconds in spans for _ in range(seconds)))
    (states, weights), end, found = chains.states_around(rows), rows.size, []
    for table_usd, seconds in zip(tables, np.bincount(left_s), strict=False):
        here = slice(end - seconds, end)
        found.append(np.einsum("ts,tsrn->trn", weights[here], table_usd[states[here]]))
        end -= seconds
    lasting = -np.expm1(-left_s / HARSHNESS_FADING_S, dtype=np.float32)[:, np.newaxis, np.newaxis]
    return np.concatenate(found[::-1]) + lasting * _harshness_usd(task, chains.state_of(rows))
