"""``a-ecms``: the feedback law of ``law``, with its constants tuned for the vehicle.

It is tuned on a sample of the vehicle's own training drives, or else on its validation drives. For
each α, differential evolution minimises the mean over those drives of

    gap to DP + DRIFT_PENALTY · max(|end SOC − target| − FREE_DRIFT_SOC, 0)

The gap forgives any drift, since it is taken at the run's own end SOC. So the second term keeps a
hybrid in balance. A plug-in has no such term.
"""

import hashlib
import json
from functools import cache, lru_cache
from importlib.resources import files
from itertools import islice

import numpy as np

from baselines.causal import CausalReference, Decider, Trip
from baselines.common.settings import learning_drives
from baselines.dp.store import SOLVERS_DIGEST, solve_all
from baselines.ecms.law import drive_law, law_decider
from baselines.knowledge import PRESENT, with_distance
from baselines.scoring.evaluation import tasks_for
from cycles import Cycle, load_cycles
from cycles.overlap import drive_marks
from hevcommon.caches import cache_folder, cached_arrays
from hevenv import Vehicle

# The range searched for each field of the law. SOC fields are shares of the vehicle's window.
SEARCH = {
    "factor": (0.0, 4.5),
    "per_soc": (0.0, 8.0),
    "per_soc_cubed": (0.0, 30.0),
    "per_v": (-1.5, 1.5),
    "reference_soc": (-0.4, 0.4),
    "reference_per_v2": (-0.3, 0.7),
}
# The range searched for the tolls' shares, for each kind of change that a vehicle may have.
SHARE_SEARCH = {
    "engine": {"start_share": (0.0, 0.8), "stop_share": (0.0, 0.8)},
    "gear": {"shift_share": (0.0, 1.5)},
    "stack": {"shift_share": (0.0, 0.6)},
}
FREE_DRIFT_SOC = 0.08  # a little within the 0.1 beyond which a score calls a run off balance
DRIFT_PENALTY = 0.3  # gap per unit of SOC beyond the free drift: 0.3% a point
POPULATION, TUNING_DRIVES = 24, 12
QUICK_GENERATIONS = 25  # on first use, for a vehicle that the shipped table does not cover
TABLE_NAME = "adaptive.json"


def _law(vehicle: Vehicle, values: dict[str, float]) -> dict[str, float]:
    """The law for ``drive_law``, from the searched values, whose SOCs are shares of the window."""
    battery, law = vehicle.battery, dict(values)
    window = battery.soc_max - battery.soc_min
    if "shift_share" not in law:
        law["shift_share"] = law["start_share"] + law["stop_share"]
    law["per_soc"] /= window
    law["per_soc_cubed"] /= window**3
    law["reference_per_v2"] *= window
    law["reference_soc"] = battery.soc_start + values["reference_soc"] * window
    if not vehicle.goal.sustains_charge:  # the reference falls with distance, to near empty
        end_soc = battery.soc_min + values["reference_soc"] * window / 4
        law["reference_soc"], law["depletion"] = battery.soc_start, battery.soc_start - end_soc
    return law


def tuning_drives(vehicle: Vehicle) -> list[Cycle]:
    if not vehicle.goal.training_cycles:
        return load_cycles(vehicle.validation_cycles)
    sample = islice(learning_drives(vehicle, ()), TUNING_DRIVES)
    return [drive.renamed(f"training-{number}") for number, drive in enumerate(sample)]


def tune(vehicle: Vehicle, alpha: float, generations: int = QUICK_GENERATIONS) -> dict[str, float]:
    """The law with the least mean gap on the ``tuning_drives``, by a seeded search."""
    from scipy.optimize import differential_evolution  # slow to import, and seldom needed
    from scipy.stats.qmc import LatinHypercube, scale

    tasks = tasks_for(vehicle, tuning_drives(vehicle), [alpha])
    optima = solve_all(tasks)
    search = dict(SEARCH)
    for kind in vehicle.powertrain.change_kinds:
        search |= SHARE_SEARCH.get(kind, {})

    def loss(values: np.ndarray) -> float:
        law, total = _law(vehicle, dict(zip(search, values, strict=True))), 0.0
        for task, best in zip(tasks, optima, strict=True):
            trace = drive_law(task, law)
            excess_usd = trace.total("cost_usd") - best.totals_at(trace.soc_end).cost_usd
            total += excess_usd / max(best.totals_at(task.soc_target).cost_usd, 0.01)
            if vehicle.goal.sustains_charge:
                drift = abs(trace.soc_end - task.soc_target)
                total += DRIFT_PENALTY * max(drift - FREE_DRIFT_SOC, 0.0)
        return total / len(optima)

    growth = 1 + 2 * vehicle.goal.equivalence_growth * alpha  # where wear makes charge dearer
    bounds = [
        (low, high * (growth if name in ("factor", "per_soc") else 1))
        for name, (low, high) in search.items()
    ]
    first = scale(LatinHypercube(len(search), rng=0).random(POPULATION), *np.transpose(bounds))
    found = differential_evolution(
        loss, bounds, init=first, maxiter=generations, tol=0, rng=0, polish=False
    )
    return {name: round(float(value), 4) for name, value in zip(search, found.x, strict=True)}


def tuning_key(vehicle: Vehicle, alpha: float) -> str:
    own = "".join(f" on {name}" for name in vehicle.goal.training_cycles or ())
    return f"{vehicle.fingerprint} alpha={alpha:g}{own}"


@cache
def _shipped() -> dict[str, dict[str, float]]:
    return json.loads((files("baselines.ecms") / TABLE_NAME).read_text(encoding="utf-8"))


def _stored_tuning(vehicle: Vehicle, alpha: float) -> dict[str, float]:
    """The result of ``tune``, which is kept on disk for all later runs and other workers."""
    drives = [drive.fingerprint for drive in tuning_drives(vehicle)]
    inputs = repr((vehicle.fingerprint, vehicle.goal.model_dump_json(), drives, alpha))
    name = hashlib.sha256(inputs.encode()).hexdigest()[:16]
    path = cache_folder() / f"a-ecms-{SOLVERS_DIGEST}" / f"{name}.npz"
    stored = cached_arrays(path, lambda: tune(vehicle, alpha))
    return {field: float(value) for field, value in stored.items()}


@lru_cache(maxsize=64)
def _tuned(vehicle: Vehicle, alpha: float) -> dict[str, float]:
    """The shipped values, interpolated in α; or, where there are none, those of a quick search."""
    grid = vehicle.goal.alphas
    laws = [_shipped().get(tuning_key(vehicle, node), {}) for node in grid]
    if not (all(laws) and grid[0] <= alpha <= grid[-1]):
        return _stored_tuning(vehicle, alpha)
    return {name: float(np.interp(alpha, grid, [law[name] for law in laws])) for name in laws[0]}


class AdaptiveEcms(CausalReference):
    """Tunings for the built-in vehicles' α grids are shipped; others are found on first use."""

    name, action = "a-ecms", "costate"

    def __init__(self, vehicle: Vehicle) -> None:
        self.knowledge = with_distance(PRESENT, vehicle)
        if not vehicle.goal.training_cycles:
            self._drive_marks = drive_marks(load_cycles(vehicle.validation_cycles))

    def decider(self, trip: Trip) -> Decider:
        vehicle = trip.task.vehicle
        return law_decider(trip, _law(vehicle, _tuned(vehicle, trip.task.alpha)))
