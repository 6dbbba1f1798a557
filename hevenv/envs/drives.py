"""What the ``cycle`` argument means: fixed cycles, and kinds of endless random drives."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from cycles import Cycle, load_cycles
from cycles.builtin import bus_drives
from cycles.builtin.everyday_drives import everyday_arrays
from cycles.builtin.training_drives import OVERRUN_S, stitched_arrays
from cycles.builtin.varied_drives import LONGEST_STRETCH_S, longest_s, varied_arrays
from hevcommon.errors import InputError
from hevenv.task import CycleLike
from hevenv.vehicles.vehicle import RANDOM_KINDS, Vehicle

TRAINING_DRIVES, VARIED_DRIVES, EVERYDAY_DRIVES, BUS_DRIVES = RANDOM_KINDS
USUAL_J_PER_M = 450.0  # turns a plug-in's energy into its electric range, which sizes its drives


def is_random(entry: object) -> bool:
    return isinstance(entry, str) and entry.lower() in RANDOM_KINDS


def split_cycles(
    vehicle: Vehicle, cycle: CycleLike | Sequence[CycleLike]
) -> tuple[list[Cycle], list[str]]:
    """The fixed cycles in a ``cycle`` argument, and the kinds of random drives.

    "train" stands for the vehicle's own training drives, if it names any.
    """
    entries: list[CycleLike] = []
    given: Any = cycle if isinstance(cycle, list | tuple) else [cycle]
    for entry in given:
        is_own = isinstance(entry, str) and entry.lower() == TRAINING_DRIVES
        own = vehicle.goal.training_cycles if is_own else None
        entries += own or [entry]
    if not entries:
        raise InputError(f"cycle is an empty list; give names, files or {TRAINING_DRIVES!r}")
    fixed = [entry for entry in entries if not is_random(entry)]
    kinds = sorted({str(entry).lower() for entry in entries if is_random(entry)})
    return load_cycles(fixed) if fixed else [], kinds


def longest_random_s(vehicle: Vehicle, kinds: Sequence[str]) -> int:
    """The longest that a random drive of these kinds can be."""
    span_s = vehicle.goal.training_duration_s
    longest = {
        TRAINING_DRIVES: span_s[1] + OVERRUN_S,
        VARIED_DRIVES: longest_s(span_s),
        EVERYDAY_DRIVES: span_s[1] + LONGEST_STRETCH_S,
        BUS_DRIVES: span_s[1] + bus_drives.OVERRUN_S,
    }
    return max((longest[kind] for kind in kinds), default=0)


def random_arrays(
    vehicle: Vehicle, kind: str, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The speeds and grades of one drive."""
    goal, battery = vehicle.goal, vehicle.battery
    if kind == TRAINING_DRIVES:
        return stitched_arrays(rng, goal.training_duration_s)
    if kind == BUS_DRIVES:
        return bus_drives.bus_arrays(rng, goal.training_duration_s)
    spare_j = (battery.soc_start - battery.soc_min) * battery.capacity_as * battery.nominal_v
    range_m = None if goal.sustains_charge else spare_j / (USUAL_J_PER_M * (goal.size or 1.0))
    arrays = varied_arrays if kind == VARIED_DRIVES else everyday_arrays
    return arrays(rng, goal.training_duration_s, electric_range_m=range_m)


def sampled_drives(
    vehicle: Vehicle,
    cycle: CycleLike | Sequence[CycleLike],
    rng: np.random.Generator,
    speed_spread: float = 0.0,
) -> Iterator[Cycle]:
    """Drives without end, from each entry of a ``cycle`` argument in turn.

    Fixed cycles come in a random order. Each time, their speeds are scaled by a random factor
    from 1 − ``speed_spread`` to 1, so that few files still give many different seconds.
    """
    fixed, kinds = split_cycles(vehicle, cycle)
    kinds.sort(key=RANDOM_KINDS.index)
    while True:
        for kind in kinds:
            yield Cycle(*random_arrays(vehicle, kind, rng))
        for place in rng.permutation(len(fixed)) if fixed else ():
            factor = 1 - speed_spread * rng.random()
            yield Cycle(factor * fixed[place].speed_mps, fixed[place].grade)


def own_fixed_drives(vehicle: Vehicle) -> list[Cycle]:
    """The fixed cycles among the vehicle's training drives, as their files are now."""
    return split_cycles(vehicle, TRAINING_DRIVES)[0]
