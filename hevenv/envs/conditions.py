"""What each episode draws from: drives, α, the weather, the starting charge and the car."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cycles import Cycle
from hevcommon.errors import InputError, non_negative, unknown
from hevenv.beliefs.belief import drawn
from hevenv.beliefs.errors import NO_ERRORS, Errors
from hevenv.envs.batch import Start
from hevenv.envs.drives import random_arrays, split_cycles
from hevenv.task import Task, checked_soc
from hevenv.vehicles.loading import load_vehicle
from hevenv.vehicles.vehicle import Chassis, Vehicle

NumberOrRange: TypeAlias = float | Sequence[float]
Range: TypeAlias = tuple[float, float]
CHANGEABLE = ("cycle", "alpha", "soc_start", "ambient_k")
# The settings that `randomise` takes. None needs a vehicle's tables to be built again.
RANDOMISABLE = (
    *(f"chassis.{key}" for key in Chassis.model_fields),
    "battery.age",
    "battery.cell_ohm",
)


def checked_range(name: str, value: Any) -> Range:
    """A number or a (low, high) pair, as a pair."""
    ends = list(value) if isinstance(value, list | tuple) or np.ndim(value) == 1 else [value] * 2
    if len(ends) != 2 or non_negative(name, ends[0]) > non_negative(name, ends[1]):
        raise InputError(f"{name} must be a number or a range (low, high), not {value!r}")
    return float(ends[0]), float(ends[1])


def _between(ends: Range, share: float) -> float:
    return ends[0] + (ends[1] - ends[0]) * share


def checked_randomise(vehicle: Vehicle, randomise: Any) -> dict[str, Range]:
    if not isinstance(randomise, Mapping | None):
        raise InputError(
            f"randomise must be a dict like {{'battery.age': (0, 1)}}, not {randomise!r}"
        )
    ranges = {}
    for key, ends in (randomise or {}).items():
        if key not in RANDOMISABLE:
            raise unknown("setting to randomise", key, RANDOMISABLE)
        ranges[key] = checked_range(key, ends)
        for end in ranges[key]:
            load_vehicle(vehicle, {key: end})  # applies the vehicle's own limits
    return ranges


class Draw(NamedTuple):
    """One episode. ``fixed`` is its cycle, unless its drive is a random one."""

    name: str
    speed_mps: np.ndarray
    grade: np.ndarray
    fixed: Cycle | None
    start: Start

    def task(self) -> Task:
        start, cycle = self.start, self.fixed or Cycle(self.speed_mps, self.grade, name=self.name)
        vehicle = load_vehicle(start.vehicle, {"thermal.ambient_k": start.ambient_k})
        return Task(vehicle, cycle, start.alpha, start.soc, start.soc_target)


class Conditions(NamedTuple):
    """The ranges that episodes are drawn from. ``cycle`` holds fixed cycles, and random kinds."""

    vehicle: Vehicle
    randomise: dict[str, Range]
    errors: Errors = NO_ERRORS
    cycle: tuple[list[Cycle], list[str]] = ([], [])
    alpha: Range = (0.0, 0.0)
    soc_start: Range = (0.0, 0.0)
    ambient_k: Range = (0.0, 0.0)

    def _checked(self, name: str, value: Any) -> Any:
        vehicle = self.vehicle
        if name == "cycle":
            return split_cycles(vehicle, value)
        usual = {"soc_start": vehicle.battery.soc_start, "ambient_k": vehicle.thermal.ambient_k}
        ends = checked_range(name, usual.get(name) if value is None else value)
        for end in ends:
            if name == "soc_start":
                checked_soc(vehicle, name, end)
            elif name == "ambient_k" and value is not None:
                load_vehicle(vehicle, {"thermal.ambient_k": end})
        return ends

    def changed(self, changes: Mapping[str, Any]) -> "Conditions":
        for name in set(changes) - set(CHANGEABLE):
            raise unknown("option", name, CHANGEABLE)
        return self._replace(**{name: self._checked(name, changes[name]) for name in changes})

    def _drawn_vehicle(self, rng: np.random.Generator) -> Vehicle:
        groups: dict[str, dict[str, float]] = {}
        for key, ends in self.randomise.items():
            group, name = key.split(".")
            groups.setdefault(group, {})[name] = _between(ends, rng.random())
        parts = {
            name: getattr(self.vehicle, name).model_copy(update=own) for name, own in groups.items()
        }
        return self.vehicle.model_copy(update=parts) if parts else self.vehicle

    def draw(self, rng: np.random.Generator) -> Draw:
        """Draw one episode. The order of the draws is fixed, since a seed must keep its meaning."""
        (fixed, kinds), (choice, weight, weather) = self.cycle, rng.random(3).tolist()
        pick = int(choice * (len(fixed) + len(kinds)))
        if cycle := fixed[pick] if pick < len(fixed) else None:
            name, arrays = cycle.name, (cycle.speed_mps, cycle.grade)
        else:
            name = kinds[pick - len(fixed)]
            arrays = random_arrays(self.vehicle, name, rng)
        low, high = self.soc_start
        soc = _between(self.soc_start, rng.random()) if low < high else low
        # The seed of the map and of any errors is the low bits of a number drawn above, so that it
        # takes no draw.
        seed = int(weather * 2**53) % 2**32
        vehicle, belief = drawn(self._drawn_vehicle(rng), self.errors, seed)
        start = Start(
            vehicle,
            _between(self.alpha, weight**2),  # spread like the α grid, which is dense near 0
            _between(self.ambient_k, weather),
            soc,
            self.vehicle.battery.soc_start,
            seed,
            belief,
        )
        return Draw(name, *arrays, cycle, start)
