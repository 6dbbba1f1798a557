"""Ŵ, the expected cost of the rest of a drive, by stochastic DP on a Markov chain.

Let U_n(x, r, s) be the cost-to-go after a second in state x of the chain, when n more seconds
follow. With B the backup and P_n the chain at that point, value iteration runs back from the end of
the drive:

    U_0(x, r, s) = Φ(s)
    U_n(x, ·, ·) = (1 − ε) Σ_x' P_n(x, x') B_d(x') U_n−1(x', ·, ·) + ε Φ₁

ε is the chance that the drive ends early in any one second. On a hybrid, Φ₁(s) = (q δ − p) δ is the
cost of ending δ above the target SOC, and Φ is the same with END_WEIGHT_SHARE of q. p is a price of
charge and q a weight on drift, both from the environments' reward. A plug-in's Φ and Φ₁ are 0,
though it has a p. Tables are [state, regime, SOC node], in dollars and up to a constant. Most steps
are approximate: see FULL_BACKUP_EVERY.

Ŵ_t is a table read at the state x_t of second t. After the drive's last second it is Φ. Before
that, the table depends on what the planner knows.

- With a map, ε = 0, and n is the time that the map's mean speeds give for the rest of the route.
  P_n is the chain of the piece that lies n seconds before the end, by those speeds. The table is
  interpolated between the states round x_t.
- A hybrid with no map has ε = 1 / MEAN_DRIVE_S and the chain of all roads. It has one table, for
  the n of the setting ``blind_horizon_s``.
- A plug-in with no map has ε = 0, and n is the time that the distance left takes at the training
  drives' mean speed, with a margin. ``beyond`` then changes the slope of Ŵ.

A fuel-cell hybrid also has a table U^g like that of a hybrid with no map, for each degree g of
``harshness``. With the weights w_g of the drive so far, Σ_g w_g U^g − U is added to its Ŵ. With a
map, that addition fades out towards the end of the route.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice, repeat

import numpy as np

from baselines.common.end_costs import end_costs_usd
from baselines.common.settings import settings_for
from baselines.planner.backup import back_up, keep_best
from baselines.planner.chain import cache_path, chains_for
from baselines.planner.choice_table import ChoiceTable, fill_choice_table, new_choice_table
from baselines.planner.expectation import Chain, fill_expectation
from baselines.planner.workspace import new_workspace, planned_regimes, soc_nodes
from cycles import Cycle
from hevcommon.caches import cached_arrays
from hevcommon.compiling import kernel
from hevenv import Task, Vehicle
from hevenv.plant.records import Record
from hevenv.regimes import change_costs_usd

# These were chosen on the validation drives.
END_WEIGHT_SHARE = 0.3  # of q, in Φ
MEAN_DRIVE_S = 1400  # the time that a hybrid with no map expects its drive to go on for
# Tables change slowly, so only one step of value iteration in this many is a *full* one. The steps
# between reuse its best current for each state, regime and node. On a map they also skip the rare
# states, whose values stay as they were. `baselines.common.settings` says which cars do which.
FULL_BACKUP_EVERY = 8
# The values of n at which a plug-in's tables are kept. It interpolates between them, and treats an
# end that is further off than the last as lying there.
KEPT_LEFT_S = np.unique(np.rint(8000 * np.linspace(0, 1, 64) ** 2)).astype(int)


def final_costs_usd(task: Task) -> np.ndarray:
    """Φ at each SOC node."""
    return end_costs_usd(task, soc_nodes(task), END_WEIGHT_SHARE).astype(np.float32)


@kernel
def _back_up_states(
    states: np.ndarray,
    choices: ChoiceTable,
    changes_usd: np.ndarray,
    backup: Record,
    to_go_usd: np.ndarray,
    values_usd: np.ndarray,
    best: ChoiceTable,
    keeps_best: bool,
) -> None:
    """In each of these states x, ``values_usd`` becomes B_d(x) of ``to_go_usd``.

    With ``keeps_best``, the choices that attain it are copied into ``best``.
    """
    for state in states:
        own_usd, later_usd = values_usd[state], to_go_usd[state]
        for at in range(np.uint64(own_usd.size)):  # a slice's copy might allocate
            own_usd.flat[at] = later_usd.flat[at]
        back_up(choices, state, changes_usd[state], backup, own_usd)
        if keeps_best:
            keep_best(choices, state, backup, best)


@lru_cache(maxsize=1)
def _choices_by_state(vehicle: Vehicle, alpha: float) -> ChoiceTable:
    """The cost and SOC change of every choice, in each state of the Markov chain."""
    task = Task(vehicle, Cycle([0, 0]), alpha)  # its drive is never read
    demands = chains_for(vehicle).demands
    work, start = new_workspace(task), task.start()
    table = new_choice_table(vehicle, demands.size)
    for state, demand in enumerate(demands):
        fill_choice_table(task.car, start, demand, work, table, state)
    return table


def value_iteration(
    task: Task,
    chains: Iterable[Chain],
    end_chance: float = 0.0,
    rare_share: float = 0.0,
    first_usd: np.ndarray | None = None,
) -> Iterator[np.ndarray]:
    """Yields U_0, and then U_1, U_2 and so on, with the next of the ``chains`` as P for each.

    Each table overwrites the one before it. To go on from an earlier run, give as ``first_usd`` its
    table of an n that is a multiple of FULL_BACKUP_EVERY.
    """
    vehicle, demands = task.vehicle, chains_for(task.vehicle).demands
    choices, backup = _choices_by_state(vehicle, task.alpha), new_workspace(task).backup
    reuses_choices = settings_for(vehicle).reuses_choices
    best = new_choice_table(vehicle, demands.size, one_choice=True) if reuses_choices else choices
    changes_usd = change_costs_usd(task, demands)
    to_go_usd = np.tile(final_costs_usd(task), (demands.size, planned_regimes(vehicle), 1))
    if first_usd is not None:
        to_go_usd[:] = first_usd
    values_usd, all_states = np.empty_like(to_go_usd), np.arange(demands.size)
    early_end_usd = end_costs_usd(task, soc_nodes(task)).astype(np.float32)
    yield to_go_usd
    for done, chain in enumerate(chains):
        if done % FULL_BACKUP_EVERY == 0:
            states = all_states
            _back_up_states(
                states, choices, changes_usd, backup, to_go_usd, values_usd, best, reuses_choices
            )
            values_usd -= values_usd[0, 0, -1]  # only differences matter; float32 has few digits
        else:
            states = all_states[chain.visits >= rare_share]
            _back_up_states(states, best, changes_usd, backup, to_go_usd, values_usd, best, False)
        fill_expectation(chain, states, values_usd, to_go_usd)
        if end_chance:
            to_go_usd *= np.float32(1 - end_chance)
            to_go_usd += np.float32(end_chance) * early_end_usd
        yield to_go_usd


def _hybrid_tables_usd(task: Task) -> list[np.ndarray]:
    """The table of the chain of all roads, and then those of any degrees of harshness."""
    settings, chains = settings_for(task.vehicle), chains_for(task.vehicle)
    each_chain = [chains.overall]
    if settings.tracks_harshness:
        each_chain += chains.by_harshness()
    tables_usd = []
    for chain in each_chain:
        iteration = value_iteration(task, repeat(chain), 1 / MEAN_DRIVE_S)
        tables_usd.append(next(islice(iteration, settings.blind_horizon_s, None)))
    return tables_usd


def _plug_in_tables_usd(task: Task) -> list[np.ndarray]:
    """The table for each time in KEPT_LEFT_S."""
    iteration = value_iteration(task, repeat(chains_for(task.vehicle).overall, KEPT_LEFT_S[-1]))
    return [table.copy() for left_s, table in enumerate(iteration) if left_s in KEPT_LEFT_S]


@lru_cache(maxsize=8)
def blind_tables_usd(vehicle: Vehicle, alpha: float, soc_target: float) -> np.ndarray:
    """The tables that need no map. They serve every drive, so they are kept on disk."""
    task = Task(vehicle, Cycle([0, 0]), alpha, soc_target=soc_target)
    solve = _hybrid_tables_usd if vehicle.goal.sustains_charge else _plug_in_tables_usd
    path = cache_path(vehicle, f"-{alpha!r}-{soc_target!r}")
    return cached_arrays(path, lambda: {"tables": np.array(solve(task))})["tables"]
