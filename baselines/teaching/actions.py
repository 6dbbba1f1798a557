"""From a teacher's price of charge and values of the regimes to a learner's actions.

A ``costate`` action's first entry is (f λ − λ_reward) / λ_nominal. λ_reward is the price of charge
in the environment's reward, and λ_nominal a fixed price of the vehicle's. f is the factor by which
a cold engine burns more, or 1.

A ``power`` or ``direct`` action holds the controls of the regime whose total, g + k + ΔW, is least.
Under load, a ``power`` action's battery power is always that of the best regime whose engine runs.

The action's first entries choose the regime: one for the engine, and one for any gear or
transmission mode. The plant reads only which *side* each entry is on: −1 or 1 for off or on, and
−1, 0 or 1 for down, hold or up. A target that jumped between sides would be hard to fit. So it is
the mean side under a softmax, which lies between two sides where the teacher hardly cares which:

    entry = LARGEST_ENTRY · Σ_side side · softmax(−(least total on that side) / temperature)

Only the regimes that agree with the teacher's on the earlier entries count.

``stack_actions`` has the same for a fuel cell.
"""

import numpy as np
from scipy.special import softmax

from baselines.common.slow_states import start_with_warm_engine
from hevcommon.compiling import kernel
from hevenv import Task
from hevenv.envs.biases import bias_tolls_usd, neutral_tolls_usd
from hevenv.envs.inverse_actions import INVERSES, Run, regime_entries
from hevenv.envs.rewards import reward_usd_per_as
from hevenv.plant.costate import step_costate
from hevenv.plant.records import Record
from hevenv.plant.warm_up import cold_factor
from hevenv.regimes import change_costs_usd, regime_count, regimes_of
from hevenv.trace import blank_steps

PROHIBITIVE_USD = 1.0  # stands for infinity: far more than any one second can save
SIDES = np.array([-1, 0, 1])
# These two were set by trial.
TEMPERATURE_SHARE = 0.15  # the softmax's temperature, as a share of one start or of two shifts
LARGEST_ENTRY = 0.9  # an actor whose output passes through tanh can never reach 1


@kernel
def _step_from_each_state(
    car: Record,
    states: np.ndarray,
    rows: np.ndarray,
    usd_per_as: np.ndarray,
    tolls_usd: np.ndarray,
    steps: np.ndarray,
) -> None:
    """Drive each second from its own state, at the cheapest point for that second's price."""
    for second in range(rows.size):
        step_costate(
            car, states[second], rows[second], usd_per_as[second], tolls_usd, steps[second]
        )


def steps_by_regime(
    task: Task, states: np.ndarray, usd_per_as: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each regime's cheapest step from each second's state, and its g. Both are [second, regime].

    g is given less that second's least, and with a warm engine, as the teachers assume. It is
    PROHIBITIVE_USD where the regime is not feasible.
    """
    count = regime_count(task.vehicle)
    found, running_usd = [], np.empty((states.size, count))
    for regime in range(count):
        # Starting in the regime leaves out the cost of a change, and a toll on the others holds it.
        tolls_usd = np.where(np.arange(count) == regime, 0.0, PROHIBITIVE_USD)
        steps, own = blank_steps(task), states.copy()
        own["regime"] = regime
        own["engine_temperature_k"] = start_with_warm_engine(task)["engine_temperature_k"]
        _step_from_each_state(task.car, own, task.demand, usd_per_as, tolls_usd, steps)
        usd = steps["cost_usd"] + usd_per_as * steps["current_a"]
        running_usd[:, regime] = np.where(regimes_of(task, steps) == regime, usd, np.inf)
        found.append(steps)
    running_usd -= running_usd.min(axis=1, keepdims=True)
    return np.stack(found, axis=1, dtype=steps.dtype), running_usd.clip(max=PROHIBITIVE_USD)


def change_tables(task: Task) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ``changes_usd``, ``neutral_usd`` and ``table_of_second`` of a ``SwitchingProblem``."""
    by_second_usd = change_costs_usd(task)
    # Each second's table is compared as one block of bytes, which is far faster than by rows.
    as_bytes = by_second_usd.reshape(len(by_second_usd), -1).view(f"V{by_second_usd[0].nbytes}")
    _, firsts, table_of_second = np.unique(as_bytes.ravel(), return_index=True, return_inverse=True)
    changes_usd, neutral_usd = by_second_usd[firsts], neutral_tolls_usd(task, task.demand[firsts])
    # The toll with no bias is at least half of a change's true cost. So a cost above twice the toll
    # includes the large penalty that `change_costs_usd` puts on skipping a gear. The plant would
    # not make that change, whatever the biases.
    is_closed = changes_usd > 2.001 * neutral_usd
    neutral_usd[is_closed] += PROHIBITIVE_USD
    return changes_usd, neutral_usd, table_of_second


def price_actions(task: Task, states: np.ndarray, usd_per_as: np.ndarray) -> np.ndarray:
    """The first entry of the ``costate`` action that sets each second's price λ."""
    vehicle = task.vehicle
    if "engine_temperature_k" in vehicle.slow_states:
        # A cold engine's fuel is dearer. Raising the price alike keeps a warm engine's choices.
        factors = [cold_factor(task.car, each) for each in states["engine_temperature_k"]]
        usd_per_as = usd_per_as * factors
    charge_price, _ = vehicle.reward_terms(task.alpha)
    return (usd_per_as - reward_usd_per_as(task.car, charge_price)) / vehicle.nominal_usd_per_as


def set_points(
    task: Task, mode: str, steps: np.ndarray, lasts: np.ndarray, totals_usd: np.ndarray
) -> np.ndarray:
    """The ``power`` or ``direct`` action of each second.

    ``steps`` and ``totals_usd`` are [second, regime], and ``lasts`` is the regime before each
    second.
    """
    # The entries that ask for each regime: [second, regime, entry]. Entry 0 is the engine's.
    entries = regime_entries(task, np.arange(totals_usd.shape[1]), lasts[:, np.newaxis])
    seconds, chosen = np.arange(len(steps)), totals_usd.argmin(axis=1)
    shown, bias_usd = chosen, bias_tolls_usd(task)
    if mode == "power":
        # Under load, the battery's power is a choice only while the engine runs. So the target is
        # that of the best running regime, even with the engine off, and does not jump at a start.
        best_running = np.where(entries[..., 0] > 0, totals_usd, np.inf).argmin(axis=1)
        shown = np.where(task.demand["wheel_w"] > 0, best_running, chosen)
    actions = INVERSES[mode](Run.of(task, steps[seconds, shown]))
    # Each entry chooses among the regimes that agree with the teacher on the entries before it.
    agrees = np.ones(totals_usd.shape, bool)
    for entry, sides in enumerate(np.moveaxis(entries, -1, 0)):
        by_side_usd = [
            np.where(agrees & (sides == side), totals_usd, np.inf).min(axis=1) for side in SIDES
        ]
        unit_bias_usd = np.diff(np.unique(bias_usd[:, entry])).max(initial=1e-9)
        odds = softmax(np.divide(by_side_usd, -TEMPERATURE_SHARE * unit_bias_usd), axis=0)
        actions[:, entry] = LARGEST_ENTRY * (SIDES @ odds)
        agrees &= sides == sides[seconds, chosen][:, np.newaxis]
    return actions
