"""The expected cost-to-go of each bin, regime and SOC, by value iteration.

A drive ends with the same chance in every second, and then pays the reward's end terms.
"""

from collections.abc import Callable

import numpy as np

from baselines.planning.lookahead import (
    back_up,
    choose_regime,
    end_costs_usd,
    fill_options,
    new_desk,
    new_options,
    new_work,
    soc_nodes,
)
from baselines.sdp.chain import training_chain
from cycles import Cycle
from hevcommon.compiling import kernel
from hevenv import Task, Vehicle
from hevenv.regimes import change_costs_usd

DRIVES_LOOKED_AHEAD = 2  # of the mean length
LONGEST_LOOK_S = 6000


@kernel
def _back_up_all(
    options: np.ndarray,
    changes_usd: np.ndarray,
    to_go_usd: np.ndarray,
    work: np.ndarray,
    values_usd: np.ndarray,
) -> None:
    for state in range(options.shape[0]):
        back_up(options[state], to_go_usd[state], work)
        choose_regime(work, changes_usd[state], values_usd[state])


def solve(vehicle: Vehicle, alpha: float, progress: Callable[[int, int], None]) -> np.ndarray:
    """What follows a second in each bin, by the regime and SOC node that it ends with."""
    task, chain = Task(vehicle, Cycle([0, 0]), alpha), training_chain(vehicle)
    desk, state = new_desk(task), task.start()
    options = new_options(desk, chain.demands.size)
    for demand, own in zip(chain.demands, options, strict=True):
        fill_options(task.car, state, demand, desk, own)
    mean_s = float(np.mean(vehicle.goal.training_duration_s))
    end_usd = end_costs_usd(task, soc_nodes(task)).astype(np.float32)
    to_go_usd, transitions = (
        np.tile(end_usd, (len(options), desk.curves.size, 1)),
        chain.transitions.astype(np.float32),
    )
    values_usd, work = np.empty_like(to_go_usd), new_work(desk)
    changes_usd = change_costs_usd(task, chain.demands)
    rounds = min(int(DRIVES_LOOKED_AHEAD * mean_s), LONGEST_LOOK_S)
    for done in range(1, rounds + 1):
        _back_up_all(options, changes_usd, to_go_usd, work, values_usd)
        going_on_usd = np.tensordot(transitions, values_usd - values_usd[0, 0, -1], 1)
        to_go_usd = going_on_usd + (end_usd - going_on_usd) / mean_s
        progress(done, rounds)
    return (to_go_usd - to_go_usd[:, :1, :1])[chain.state_of_bin]
