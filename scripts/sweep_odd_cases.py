"""Hold DP, the other references and the scorer to each other on odd but legitimate tasks.

python scripts/sweep_odd_cases.py [FIRST_SEED LAST_SEED]
"""

import itertools
import sys
import warnings
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from baselines import Policy, controller_names, reference_controller, score
from baselines.dp.heat_cap import meets_cap
from baselines.dp.store import optimum
from baselines.scoring.gaps import run_gap_percent
from baselines.scoring.score import FAULT_GAP_PERCENT
from cycles import Cycle, training_drive
from hevbench.parallel.workers import workers
from hevenv import InputError, Task, Vehicle, load_vehicle

CASES, IDLE_SEEDS, CAPPED_SEEDS = 378, range(240, 300), range(360, 378)
# Each car under each cap on the pack's temperature, in kelvin above the air.
CAPS = list(itertools.product(("prius", "ioniq", "plugin"), (2, 5, 10)))
LATER_CARS = {"ioniq": range(300, 330), "mirai": range(330, 360)}
MOST_MIP_GAP_PERCENT = 1.0
PLANNERS = ("sdp", "mpc", "mpc-60s", "route-sdp", "route-mpc")
MOST_PLANNER_EXCESS_PERCENT = 10.0  # beyond twice the gap of the simplest rule, which is a blow-up
HOARDERS = ((1, 0), (1, -0.3), (1, -0.6), (1, -1), (-1, -1))
NOTICEABLE_KJ = 1.0  # one step of DP's currents moves about a third of this in a second


class Findings(NamedTuple):
    least_gap_percent: float
    dp_shortfall_kj: float
    avoidable_kj: float
    mip_gap_percent: float | None
    planner_excess_percent: float

    @property
    def sound(self) -> bool:
        return (
            self.least_gap_percent >= FAULT_GAP_PERCENT
            and self.avoidable_kj < NOTICEABLE_KJ
            and (self.mip_gap_percent or 0.0) <= MOST_MIP_GAP_PERCENT
            and self.planner_excess_percent <= MOST_PLANNER_EXCESS_PERCENT
        )


def _odd_vehicle(rng: np.random.Generator, seed: int) -> Vehicle:
    name = str(rng.choice(["prius", "multimode", "plugin"], p=[0.5, 0.3, 0.2]))
    stock = load_vehicle(next((car for car, seeds in LATER_CARS.items() if seed in seeds), name))
    source = "stack" if stock.stack else "engine"
    changes = {
        "chassis.mass_kg": stock.chassis.mass_kg * rng.uniform(0.8, 1.5),
        "chassis.accessories_w": rng.uniform(0, 3000),
        "battery.cell_ah": stock.battery.cell_ah * 2 ** rng.uniform(-0.6, 1.5),
        "battery.age": rng.uniform(0, 1),
        f"powertrain.{source}.max_power_w": rng.uniform(40_000, 75_000),
        "thermal.ambient_k": rng.uniform(253, 323),
    }
    chosen = {key: value for key, value in changes.items() if rng.random() < 0.6}
    return load_vehicle(stock, chosen | ({"thermal.enabled": True} if rng.random() < 0.2 else {}))


def _odd_drive(rng: np.random.Generator) -> Cycle:
    speed_mps = training_drive(rng, (200, 400)).speed_mps
    kind = rng.integers(4)
    if kind == 0:  # a burst to a high speed
        ramp_s, hold_s, top_mps = rng.integers(25, 70), rng.integers(30, 200), rng.uniform(35, 50)
        ends_s = np.cumsum([0, ramp_s, hold_s, 60])
        return Cycle(np.interp(np.arange(ends_s[-1] + 1), ends_s, [0, top_mps, top_mps, 0]))
    if kind == 1:  # a hard driver
        return Cycle(np.minimum(speed_mps[:: rng.integers(1, 3)] * rng.uniform(1.1, 1.4), 48))
    waves = np.sin(np.linspace(0, rng.uniform(2, 12), speed_mps.size) + rng.uniform(0, 6))
    return Cycle(speed_mps, rng.uniform(-0.05, 0.07) + (kind == 2) * rng.uniform(0, 0.08) * waves)


def _idle_drive(rng: np.random.Generator) -> Cycle:
    """A creep or two, and long waits in which the accessories drain the battery."""
    times_s = np.cumsum(np.r_[0, np.tile([10, 10, 0], 2) + rng.integers(1, [15, 15, 200] * 2)])
    first, second = rng.uniform(0, 6, 2)
    return Cycle(np.interp(np.arange(times_s[-1] + 1), times_s, [0, first, 0, 0, second, 0, 0]))


def _capped_task(rng: np.random.Generator, name: str, above_air_k: float) -> Task:
    """A hard drive on a pack that warms fast enough to meet its cap within minutes."""
    stock, ambient_k = load_vehicle(name), rng.uniform(285, 310)
    heat_capacity = stock.thermal.heat_capacity_j_per_k / (8 if name == "plugin" else 2)
    thermal = {
        "enabled": True,
        "ambient_k": ambient_k,
        "max_temperature_k": ambient_k + above_air_k,
        "heat_capacity_j_per_k": heat_capacity,
        "cooling_w_per_k": heat_capacity / 500,
    }
    speed_mps = np.minimum(1.25 * training_drive(rng, (200, 300)).speed_mps, 40)
    vehicle = load_vehicle(stock, {"thermal": thermal})
    return Task(vehicle, Cycle(speed_mps), rng.choice(stock.goal.alphas[:2]))


def odd_task(seed: int) -> Task:
    rng = np.random.default_rng(seed)
    if seed in CAPPED_SEEDS:
        return _capped_task(rng, *CAPS[seed % len(CAPS)])
    vehicle = _odd_vehicle(rng, seed)
    cycle = (_idle_drive if seed in IDLE_SEEDS else _odd_drive)(rng)
    battery, alphas = vehicle.battery, vehicle.goal.alphas
    place = np.clip(rng.uniform(-0.15, 1.15), 0, 1)
    soc_start = min(battery.soc_min + place * (battery.soc_max - battery.soc_min), battery.soc_max)
    return Task(vehicle, cycle, rng.choice(alphas) * rng.choice([1, 1, 3, 10]), soc_start)


def examine(task: Task, names: Iterable[str] = ()) -> Findings:
    """Against the references that need no tuning, any others named, and charge hoarders."""
    best, mip_gap_percent = optimum(task), None
    rules = [
        n for n in ("rule", "mo-ecms", "cdcs", "blended") if n in controller_names(task.vehicle)
    ]
    named = {
        name: score(reference_controller(name, task.vehicle).drive(task))
        for name in {"ecms", *rules, *names}
    }
    planned = [  # a blind planner may fall short on such a drive, and a board then says so
        run_gap_percent(named[name])
        for name in set(PLANNERS) & set(named)
        if named[name].shortfall_kj < NOTICEABLE_KJ
    ]
    upshifts = [1] * len(task.vehicle.powertrain.change_kinds[1:])
    actions = [(on, *upshifts, power) for on, power in HOARDERS]
    if task.vehicle.stack:
        actions = [(level,) for level in (-1, -0.367, 0, 1)]
    scores = [*named.values(), *(score(Policy(lambda _, a=a: a).drive(task)) for a in actions)]
    if task.vehicle.goal.sustains_charge or meets_cap(best.trace()):
        try:
            scores.append(score(reference_controller("mip", task.vehicle).drive(task)))
            # A stack's program does not know that a full pack spares the battery.
            mip_gap_percent = None if task.vehicle.stack else scores[-1].gap_percent
        except InputError as error:
            if "no plan drives" not in str(error):
                raise
    clean = [each.soc_end for each in scores if each.shortfall_kj == 0]
    return Findings(
        min(map(run_gap_percent, scores)),
        best.shortfall_kj(task.soc_start),
        max(map(best.shortfall_kj, clean), default=0.0),
        mip_gap_percent,
        max(planned, default=0.0) - 2 * run_gap_percent(named[rules[0]]),
    )


def _examine_seed(seed: int) -> Findings:
    warnings.filterwarnings("ignore", ".* lets the cells reach")
    task = odd_task(seed)
    return examine(task, {*controller_names(task.vehicle), *PLANNERS} - {"dp", "mip", "fuel-only"})


def main(first: int = 0, last: int = CASES - 1) -> None:
    found = []
    with workers() as spread:
        for index, findings in spread(_examine_seed, range(first, last + 1)):
            found.append(findings)
            if not findings.sound:
                print(first + index, odd_task(first + index), findings, flush=True)
    mip_gaps = [each.mip_gap_percent for each in found if each.mip_gap_percent is not None]
    print(
        f"{sum(each.sound for each in found)} of {len(found)} cases are sound.",
        f"The least gap is {min(each.least_gap_percent for each in found):.3f}%.",
        f"DP falls short in {sum(each.dp_shortfall_kj >= NOTICEABLE_KJ for each in found)}, and by "
        f"at most {max(each.avoidable_kj for each in found):.2f} kJ where another run does not.",
        f"The MIP's worst gap in {len(mip_gaps)} plans is {max(mip_gaps, default=0):.2f}%.",
        sep="\n",
    )
    sys.exit(not all(each.sound for each in found))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
