"""A task: one vehicle on one cycle at one weight on wear."""

import hashlib
import os
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from cycles import Cycle, load_cycle
from hevcommon.caches import packages_digest
from hevcommon.errors import InputError, non_negative, whole_number
from hevenv.plant import records
from hevenv.plant.chassis import fill_demand
from hevenv.plant.records import Record
from hevenv.vehicles.assembly import assemble, read_only
from hevenv.vehicles.loading import VehicleLike, load_vehicle
from hevenv.vehicles.pack import COLDEST_K
from hevenv.vehicles.vehicle import Vehicle

# Rises when the plant or the scorer changes its results; boards of different versions never merge.
PLANT_VERSION = 2
CODE_DIGEST = packages_digest("hevcommon", "cycles", "hevenv")
DEFAULT_ALPHA = 0.05
CycleLike: TypeAlias = str | os.PathLike[str] | Cycle


def demand_rows(vehicle: Vehicle, cycle: Cycle) -> np.ndarray:
    rows = np.empty(cycle.duration_s, records.DEMAND)
    road = np.column_stack([cycle.speed_mps, cycle.grade])
    fill_demand(assemble(vehicle), vehicle.thermal.ambient_k, road, rows)
    return rows


@lru_cache(maxsize=64)
def _shared_demand(vehicle: Vehicle, speed_mps: bytes, grade: bytes) -> np.ndarray:
    rows = demand_rows(vehicle, Cycle(np.frombuffer(speed_mps), np.frombuffer(grade)))
    return read_only(rows)


def checked_soc(vehicle: Vehicle, name: str, soc: float) -> float:
    battery = vehicle.battery
    if not battery.soc_min <= non_negative(name, soc) <= battery.soc_max:
        raise InputError(
            f"{name} must be from {battery.soc_min:g} to {battery.soc_max:g}, not {soc}"
        )
    return float(soc)


def checked_second_before(vehicle: Vehicle, **given: Any) -> dict[str, Any]:
    """Those of a task's arguments about the second before it that differ from a usual start."""
    checked: dict[str, Any] = {}
    last_mode = len(vehicle.powertrain.regime_of_modes()) - 1
    if mode := whole_number("mode", given.pop("mode") or 0, 0, last_mode):
        checked["mode"] = mode
    if stack_w := non_negative("stack_w", given.pop("stack_w") or 0.0):
        if stack_w > (most_w := vehicle.stack.max_power_w if vehicle.stack else 0.0):
            raise InputError(f"stack_w is at most {most_w:g} on {vehicle.name}, not {stack_w:g}")
        checked["stack_w"] = stack_w
    for name, kelvin in given.items():
        if kelvin is None:
            continue
        if non_negative(name, kelvin) < COLDEST_K:
            raise InputError(f"{name} is in kelvin, from {COLDEST_K:g} up, not {kelvin:g}")
        if name in vehicle.slow_states:  # any other temperature is held where it starts
            checked[name] = float(kelvin)
    return checked


def set_second_before(vehicle: Vehicle, before: dict[str, Any], state: Record) -> None:
    """Write what ``checked_second_before`` returned into a ``STATE``."""
    for name, value in before.items():
        if name == "mode":
            state["regime"] = vehicle.powertrain.regime_of_modes()[value]
        else:
            state[name] = value


class Task:
    """What a controller is given: one vehicle on one drive, at one weight on battery wear.

    Args:
        vehicle: a built-in name, a TOML file or a ``Vehicle``.
        cycle: a built-in name, a file or a ``Cycle``.
        alpha: the weight on wear. At 1, it counts at the full price of the battery and any stack.
        soc_start: the state of charge at the start; by default the vehicle's.
        soc_target: the state of charge that a hybrid should end with; by default ``soc_start``.
        mode, stack_w, temperature_k, engine_temperature_k: for a task that starts in mid-drive,
            those of the second before it, as ``info`` and a trace's steps give them. The mode
            holds the gear and the engine's state. By default the car starts as an environment's.
    """

    def __init__(
        self,
        vehicle: VehicleLike = "prius",
        cycle: CycleLike = "udds",
        alpha: float = DEFAULT_ALPHA,
        soc_start: float | None = None,
        soc_target: float | None = None,
        *,
        mode: int = 0,
        stack_w: float = 0.0,
        temperature_k: float | None = None,
        engine_temperature_k: float | None = None,
    ) -> None:
        self.vehicle = load_vehicle(vehicle)
        self.cycle = load_cycle(cycle)
        self.alpha = non_negative("alpha", alpha)
        start = self.vehicle.battery.soc_start if soc_start is None else soc_start
        self.soc_start = checked_soc(self.vehicle, "soc_start", start)
        self.soc_target = checked_soc(
            self.vehicle, "soc_target", start if soc_target is None else soc_target
        )
        self._second_before = checked_second_before(
            self.vehicle,
            mode=mode,
            stack_w=stack_w,
            temperature_k=temperature_k,
            engine_temperature_k=engine_temperature_k,
        )

    @property
    def _key(self) -> tuple[object, ...]:
        socs, before = (self.soc_start, self.soc_target), tuple(self._second_before.items())
        return self.vehicle, self.cycle.fingerprint, self.alpha, *socs, before

    @property
    def fingerprint(self) -> str:
        """A hash of all that shapes a result, whatever the vehicle and cycle are called."""
        parts: list[object] = [self.vehicle.fingerprint, self.cycle.fingerprint]
        parts += [self.alpha, self.soc_start]
        # Earlier releases had neither of these, and their hashes must stay as they were.
        if self.soc_target != self.soc_start:
            parts.append(self.soc_target)
        parts += self._second_before.items()
        return hashlib.sha256(repr(tuple(parts)).encode()).hexdigest()[:24]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Task) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        return f"Task({self.vehicle.name!r}, {self.cycle.name!r}, alpha={self.alpha:g})"

    @property
    def car(self) -> Record:
        """Internal: the vehicle as the kernels read it."""
        return assemble(self.vehicle)[0]

    @property
    def demand(self) -> np.ndarray:
        """Internal: one read-only ``DEMAND`` record per second, of the cycle as it is now."""
        cycle = self.cycle
        return _shared_demand(self.vehicle, cycle.speed_mps.tobytes(), cycle.grade.tobytes())

    def copy(self) -> "Task":
        """Internal: an equal task that no change to this one, or to its cycle, can reach."""
        return self.changed(cycle=self.cycle.renamed(self.cycle.name))

    def changed(self, **changes: Any) -> "Task":
        """Internal: this task with some of its arguments changed."""
        names = ("vehicle", "cycle", "alpha", "soc_start", "soc_target")
        return Task(**{name: getattr(self, name) for name in names} | self._second_before | changes)

    def start(self) -> Record:
        """Internal: a fresh ``STATE`` record."""
        first = self.vehicle.first_state(self.soc_start, self.vehicle.thermal.ambient_k, self.alpha)
        state = np.array([first], records.STATE)[0]
        set_second_before(self.vehicle, self._second_before, state)
        return state
