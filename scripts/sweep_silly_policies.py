"""Look for a column of a board that a constant or threshold policy wins without deserving it.

python scripts/sweep_silly_policies.py FOLDER_OF_DRIVES...
"""

import itertools
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from baselines import Dp, Policy, evaluate, front_metrics, reference_controller, tasks_for
from baselines.scoring.gaps import run_gap_percent
from cycles import Cycle, load_cycles
from hevenv import load_vehicle
from hevenv.vehicles.loading import VEHICLE_NAMES

DEMAND, SOC, ALPHA = 2, 3, 5  # places in the observation
SILLY_PERCENT = 10.0  # a gap this far behind mpc's at every α
# 1 if less is better, and by how much a figure must be better to have won.
COLUMNS = {
    "mean_gap_percent": (1, 0.1),
    "worst_gap_percent": (1, 0.1),
    "hypervolume_percent": (-1, 1.0),
    "l_per_100km_at_150k": (1, 0.005),
    "l_per_100km_at_350k": (1, 0.005),
    "kg_per_100km_at_2500h": (1, 0.001),
    "kg_per_100km_at_3500h": (1, 0.001),
}
Rule = Callable[[np.ndarray], Any]


def _policy(name: str, action: str, first: Rule, second: Rule, kinds: tuple[str, ...]) -> Policy:
    """With more kinds of change than the engine's, it asks for the highest gear."""

    def act(seen: np.ndarray) -> np.ndarray:
        entries = [first(seen), second(seen)]
        at = 1 if action == "power" else 2
        entries[at:at] = [1] * (len(kinds) - 1)
        if action == "power" and "stack" in kinds:  # off is idle, and charging takes more power
            entries = [np.where(np.greater(entries[0], 0), -0.35 - 0.65 * entries[1], -1)]
        return np.column_stack([np.broadcast_to(entry, len(seen)) for entry in entries])

    return Policy(act, name=f"{action} {name}", action=action, batched=True)


def _constant(value: float) -> Rule:
    return lambda _: value


def _switch(place: int, threshold: float, below: float, above: float) -> Rule:
    return lambda seen: np.where(seen[:, place] > threshold, above, below)


def silly_policies(levels: Sequence[float], kinds: tuple[str, ...]) -> Iterator[Policy]:
    policy = partial(_policy, kinds=kinds)
    for engine, level in itertools.product((-1, 1), levels):
        yield policy(f"({engine}, {level})", "power", _constant(engine), _constant(level))
    for price, bias in itertools.product(levels, (-1, 0)):
        yield policy(f"({price}, {bias})", "costate", _constant(price), _constant(bias))
    for level in levels:
        power = _constant(level)
        yield policy(f"by demand, {level}", "power", _switch(DEMAND, 0.2, -1, 1), power)
        yield policy(f"by SOC, {level}", "power", _switch(SOC, 0, 1, -1), power)
        yield policy(f"by α, {level}", "power", _switch(ALPHA, 0, 1, -1), power)


def wins(
    vehicle: str, drive: Cycle, alphas: Sequence[float] | None, levels: Sequence[float]
) -> Iterator[str]:
    """Columns where any policy beats DP, or one far behind ``mpc`` in every run is ahead of it."""
    tasks = tasks_for(vehicle, drive, alphas)
    dp = evaluate(Dp(), tasks)
    best = front_metrics(dp, dp)
    mpc_scores = evaluate(reference_controller("mpc", vehicle), tasks)
    mpc = front_metrics(mpc_scores, dp)
    for policy in silly_policies(levels, tasks[0].vehicle.powertrain.change_kinds):
        scores = evaluate(policy, tasks)
        own, pairs = front_metrics(scores, dp), zip(scores, mpc_scores, strict=True)
        behind = all(run_gap_percent(a) > run_gap_percent(b) + SILLY_PERCENT for a, b in pairs)
        for name, rival in {"dp": best, **({"mpc": mpc} if behind else {})}.items():
            for column, (sign, slack) in COLUMNS.items():
                figure, other = getattr(own, column), getattr(rival, column)
                if figure is None or (other is None and name != "dp"):
                    continue
                if other is None or sign * (other - figure) > slack:
                    yield (
                        f"{vehicle} on {drive.name}, {len(tasks)} α: {policy.name} has {column} "
                        f"{figure:.3f} at a gap of {own.pooled_gap_percent:.1f}; {name} {other}"
                    )


def main() -> None:
    found = cases = 0
    for drive, vehicle in itertools.product(load_cycles(sys.argv[1:]), VEHICLE_NAMES):
        grid = load_vehicle(vehicle).goal.alphas
        for alphas in (grid, grid[:: len(grid) - 1], grid[2:3]):
            cases += 1
            for line in wins(vehicle, drive, alphas, (-1, -0.3, 0, 0.3, 1)):
                found += 1
                print(line, flush=True)
    print(f"{found} wins on {cases} boards")


if __name__ == "__main__":
    main()
