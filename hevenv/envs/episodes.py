"""What an environment's arguments mean: the drive, α and weather that each episode draws."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding

from hevcommon.errors import InputError, non_negative, whole_number
from hevenv.envs.batch import Batch, pooled_rows
from hevenv.envs.drives import TRAINING_DRIVES, longest_random_s, random_arrays, split_cycles
from hevenv.envs.observation import View
from hevenv.plant.chassis import fill_demand
from hevenv.task import DEFAULT_ALPHA, CycleLike, demand_rows
from hevenv.vehicles.loading import VehicleLike, load_vehicle
from hevenv.vehicles.vehicle import Vehicle

NO_EPISODE = "no episode is running; call reset() first"
NumberOrRange: TypeAlias = float | Sequence[float]


def refuse_options(options: dict[str, Any] | None) -> None:
    if options:
        raise InputError(
            f"reset takes no option {next(iter(options))!r}; choose cycle, alpha and the rest "
            "when you make the environment"
        )


def checked_range(name: str, value: Any) -> tuple[float, float]:
    """A number or a (low, high) pair, as a pair."""
    ends = list(value) if isinstance(value, list | tuple) or np.ndim(value) == 1 else [value] * 2
    if len(ends) != 2 or non_negative(name, ends[0]) > non_negative(name, ends[1]):
        raise InputError(f"{name} must be a number or a range (low, high), not {value!r}")
    return float(ends[0]), float(ends[1])


class Episodes(Batch):
    """A batch that draws its own episodes. The arguments are those of ``HybridEnv``."""

    def __init__(
        self,
        count: int,
        vehicle: VehicleLike = "prius",
        *,
        cycle: CycleLike | Sequence[CycleLike] = TRAINING_DRIVES,
        alpha: NumberOrRange = DEFAULT_ALPHA,
        action: str = "power",
        preview_s: int = 0,
        ambient_k: NumberOrRange | None = None,
        settings: Mapping[str, Any] | None = None,
        history: bool = False,
        route: bool = False,
        route_error: float = 0.0,
        **misspelt: Any,
    ) -> None:
        if misspelt:
            raise InputError(
                f"unknown argument {next(iter(misspelt))!r}; choose from vehicle, cycle, alpha, "
                "action, preview_s, ambient_k, settings, history, route, route_error, "
                "vector_reward, render_mode"
            )
        count = whole_number("num_envs", count, 1)
        loaded = load_vehicle(vehicle, settings)
        self.alpha = checked_range("alpha", alpha)
        self.ambient_k = self._checked_ambient(loaded, ambient_k)
        self.cycles, self.random_kinds = split_cycles(cycle)
        # Each episode owns a slot of rows for its training drive, after the fixed cycles'.
        self._slot_size = longest_random_s(loaded, self.random_kinds)
        drives = [demand_rows(loaded, fixed) for fixed in self.cycles]
        rows, self._spans = pooled_rows(drives, count * self._slot_size)
        self._first_slot = rows.size - count * self._slot_size
        super().__init__(loaded, action, View(preview_s, history, route, route_error), count, rows)
        self._generators: dict[int, np.random.Generator] = {}

    @staticmethod
    def _checked_ambient(vehicle: Vehicle, ambient_k: NumberOrRange | None) -> tuple[float, float]:
        if ambient_k is None:
            return vehicle.thermal.ambient_k, vehicle.thermal.ambient_k
        ends_k = checked_range("ambient_k", ambient_k)
        for end_k in ends_k:
            load_vehicle(vehicle, {"thermal.ambient_k": end_k})  # applies the vehicle's own limits
        return ends_k

    def reset(self, index: int, seed: int | None = None) -> dict[str, Any]:
        """Begin a new episode on this slot's own generator, which a seed starts afresh."""
        if seed is not None or index not in self._generators:
            self._generators[index], _ = seeding.np_random(seed)
        return self.restart(index, self._generators[index])

    def require_reset(self) -> None:
        if len(self._generators) < self.episodes.size:
            raise ResetNeeded(NO_EPISODE)

    def restart(self, index: int, rng: np.random.Generator) -> dict[str, Any]:
        """Begin a new episode, and return the ``info`` of its reset."""
        choice, weight, weather = rng.random(3).tolist()
        # Squaring spreads the draws like the α grid, which is dense near 0.
        alpha = self.alpha[0] + (self.alpha[1] - self.alpha[0]) * weight**2
        ambient_k = self.ambient_k[0] + (self.ambient_k[1] - self.ambient_k[0]) * weather
        pick = int(choice * (len(self.cycles) + len(self.random_kinds)))
        if pick < len(self.cycles):
            span, name = self._spans[pick], self.cycles[pick].name
        else:
            name = self.random_kinds[pick - len(self.cycles)]
            speed_mps, grade = random_arrays(self.vehicle, name, rng)
            start = self._first_slot + index * self._slot_size
            span = range(start, start + speed_mps.size - 1)
            fill_demand(self.cars, ambient_k, speed_mps, grade, self.rows[span.start : span.stop])
        soc = self.vehicle.battery.soc_start
        # From digits of a draw already made, so that a seed's drives stay the same.
        self.begin(index, span, alpha, ambient_k, soc, map_seed=int(weather * 2**53) % 2**32)
        return {
            "cycle": name,
            "duration_s": len(span),
            "alpha": alpha,
            "ambient_k": ambient_k,
            "soc": soc,
        }
