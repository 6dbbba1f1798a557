"""Whether a vehicle suits the scale of its observations, and the drives that it trains on."""

from collections.abc import Iterator, Sequence

import numpy as np

from hevenv.envs.drives import sampled_drives
from hevenv.envs.observation import DEMAND_SCALE_W, OBSERVATION_BOUND
from hevenv.task import CycleLike, demand_rows
from hevenv.vehicles.vehicle import Vehicle

SAMPLED_DRIVES = 12
MOST_SATURATED_SHARE = 0.01  # of the seconds
MOST_UNMET_SHARE = 0.02  # of the energy that is asked of the wheels
USUAL_DEMAND = 0.5  # about the root mean square of the built-in cars' observed demand
LEAST_DEMAND = 0.15  # a learner can hardly tell apart demands that are observed as smaller


def misfits(vehicle: Vehicle, cycle: CycleLike | Sequence[CycleLike]) -> Iterator[str]:
    """A line for each, with its fix. ``cycle`` is the environment's argument."""
    drives = sampled_drives(vehicle, cycle, np.random.default_rng(0))
    rows = np.concatenate([demand_rows(vehicle, next(drives)) for _ in range(SAMPLED_DRIVES)])
    size, wheel_w = vehicle.goal.size or 1.0, rows["wheel_w"]
    observed = wheel_w / (DEMAND_SCALE_W * size)
    spread, saturated = np.sqrt(np.mean(observed**2)), np.mean(np.abs(observed) > OBSERVATION_BOUND)
    fix = f"set goal.size to about {size * spread / USUAL_DEMAND:.1g}"
    if saturated > MOST_SATURATED_SHARE:
        yield f"its observed demand is beyond its scale in {saturated:.0%} of seconds; {fix}"
    elif size > 1 and 0 < spread < LEAST_DEMAND:
        yield f"its observed demand uses little of its scale; {fix}"
    unmet_j, met_j = rows["cut_w"].sum(), wheel_w.clip(0).sum()
    if unmet_j > MOST_UNMET_SHARE * (met_j + unmet_j):
        yield (
            f"it cannot follow its training drives, and lacks {unmet_j / (met_j + unmet_j):.0%} of "
            'the energy that they ask for; set goal.training_cycles to ["bus"] or to your own '
            "files, or give it more power"
        )
