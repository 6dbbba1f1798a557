"""A batch that draws its own episodes, and what the three environments built on it share."""

import inspect
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
import psutil
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding

from cycles import Cycle
from hevcommon.errors import InputError, unknown, whole_number
from hevenv.beliefs.belief import with_hidden
from hevenv.beliefs.errors import NO_ERRORS, Errors
from hevenv.envs.batch import INFO_KEYS, Batch, Start
from hevenv.envs.conditions import CHANGEABLE, Conditions, Draw, checked_randomise
from hevenv.envs.drives import TRAINING_DRIVES, longest_random_s
from hevenv.envs.observation import View
from hevenv.envs.shaping import is_shaped
from hevenv.envs.suitability import misfits
from hevenv.plant.records import EPISODE, STEP
from hevenv.task import Task
from hevenv.vehicles.loading import load_vehicle
from hevenv.vehicles.vehicle import Vehicle

NO_EPISODE = "no episode is running; call reset() first"
MOST_THREADS = 256
OBJECT_BYTES = 1000  # a lower bound on an environment's Python objects, such as its generator
# The attributes in which the environments of a batch differ.
OWN_ATTRIBUTES = ("task", "np_random", "np_random_seed")
NO_STEP = np.zeros(1, STEP)[0]
RENDERING: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 30}


class UnknownArgumentError(InputError, TypeError):
    """Libraries that probe for an argument, as TorchRL does, look for Python's own error."""


def refuse_misspelt(misspelt: Iterable[str], environment: type) -> None:
    for name in misspelt:
        known = (key for key in inspect.signature(environment).parameters if key != "misspelt")
        raise UnknownArgumentError(
            f"unexpected keyword argument {name!r}; choose from {', '.join(known)}"
        )


def checked_render_mode(mode: str | None) -> str | None:
    if mode not in (None, *RENDERING["render_modes"]):
        raise unknown("render_mode", mode, RENDERING["render_modes"])
    return mode


def _check_memory(count: int, road_rows: int, observation_size: int) -> None:
    """The system may promise more memory than it has, and kill the process once it is used."""
    road_bytes, observation_bytes = 2 * 8 * road_rows, 4 * observation_size
    each_bytes = road_bytes + observation_bytes + EPISODE.itemsize + STEP.itemsize + OBJECT_BYTES
    machine_bytes = psutil.virtual_memory().total
    if count * each_bytes > machine_bytes:
        raise InputError(
            f"num_envs is {count:,}, and this machine's {machine_bytes / 1e9:.0f} GB of memory "
            f"hold at most {machine_bytes // each_bytes:,} such environments; use fewer"
        )


class Episodes(Batch):
    """A batch whose slots each draw their next episode, with a random generator of their own.

    ``given`` holds the environment's arguments that may change later, by name.
    """

    def __init__(
        self,
        count: int,
        vehicle: Vehicle,
        action: str,
        view: View,
        given: Mapping[str, Any],
        randomise: Mapping[str, Any] | None,
        numeric_info: bool,
        errors: Errors = NO_ERRORS,
        threads: int = 1,
    ) -> None:
        if errors.predictor and not view.preview_s:
            raise InputError("forecast fills the preview, and there is none; set preview_s too")
        count = whole_number("num_envs", count, 1)
        self.given, ranges = dict(given), checked_randomise(vehicle, randomise)
        self.conditions = Conditions(vehicle, ranges, errors).changed(self.given)
        size = longest_random_s(vehicle, self.conditions.cycle[1]) + 1
        _check_memory(count, size, len(view.names(vehicle)))
        super().__init__(vehicle, action, view, count, errors)
        if self.conditions.cycle[1] or given["cycle"] == TRAINING_DRIVES:
            for misfit in misfits(vehicle, given["cycle"]):
                warnings.warn(f"{vehicle.name}: {misfit}", stacklevel=2)
        self.numeric_info = numeric_info
        self.threads = whole_number("threads", threads, 1, MOST_THREADS)
        if ranges or errors:
            self._use_weakest_car(ranges)
        self.cycles: dict[str, Cycle] = {}  # every fixed cycle so far, by its fingerprint
        # For each slot's episode: its drive's name, its fixed cycle, its start and its rows.
        self._running: dict[int, tuple[str, Cycle | None, Start, range]] = {}
        self._shared: dict[Cycle, range] = {}  # the rows of each fixed cycle
        self._generators: dict[int, np.random.Generator] = {}
        self._seeds: dict[int, int] = {}
        self._share_cycles()
        first = self.reserve(count * size).start  # each slot gets rows for its own random drives
        self._own_rows = [range(first + size * i, first + size * (i + 1)) for i in range(count)]

    def _use_weakest_car(self, ranges: Mapping[str, tuple[float, float]]) -> None:
        """Randomised cars share one set of tables: those of the weakest, which hold for all."""
        efficiency = "chassis.driveline_efficiency"
        weakest = {key: high for key, (_, high) in ranges.items() if key != efficiency}
        known = load_vehicle(self.vehicle, weakest)
        self.use_cars(with_hidden(known, self.errors, 1.0), self.errors.model or known)
        self.setups["randomised"] = bool(ranges) or self.errors.hides_a_change
        if efficiency in ranges:  # then no force is known to be within every car's reach
            self.cars["chassis"]["easy_force_n"]["values"] = 0.0

    @cached_property
    def snapshot_needs(self) -> dict[str, Any]:
        """All that shapes an episode's future and is no part of its draw."""
        car = self.vehicle.fingerprint, self.vehicle.goal.scales
        needs = {"vehicle": car, "randomise": self.conditions.randomise, "errors": self.errors}
        return needs | asdict(self.view)

    def _share_cycles(self) -> None:
        """Each fixed cycle is laid once, for all episodes."""
        for cycle in self.conditions.cycle[0]:
            if (first := self.cycles.setdefault(cycle.fingerprint, cycle)) in self._shared:
                self._shared[cycle] = self._shared[first]
            else:
                self._shared[cycle] = self.lay(cycle.speed_mps, cycle.grade)

    def change(self, name: str, value: Any) -> None:
        """Change one of the CHANGEABLE arguments, for the episodes that begin from now on."""
        if name not in CHANGEABLE:
            raise InputError(
                f"cannot set {name!r}: only {', '.join(CHANGEABLE)} can change; for anything "
                "else, make a new one"
            )
        self.conditions, self.given[name] = self.conditions.changed({name: value}), value
        self._share_cycles()

    def reset(
        self, index: int, seed: int | None = None, conditions: Conditions | None = None
    ) -> dict[str, Any]:
        """Begin a new episode on this slot's own generator, which a seed starts afresh."""
        if seed is not None or index not in self._generators:
            self._generators[index], self._seeds[index] = seeding.np_random(seed)
        return self.load(index, (conditions or self.conditions).draw(self._generators[index]))

    def own_attribute(self, name: str, index: int) -> Any:
        """One of ``OWN_ATTRIBUTES``, of one environment. It is None before the first reset."""
        if name == "task":
            return self.task(index)
        return (self._generators if name == "np_random" else self._seeds).get(index)

    def require_reset(self) -> None:
        if len(self._generators) < self.episodes.size:
            raise ResetNeeded(NO_EPISODE)

    def _span_of(self, index: int, draw: Draw) -> range:
        """The rows of a draw's drive: a fixed cycle's shared ones, or else the slot's own."""
        if draw.fixed in self._shared:
            return self._shared[draw.fixed]
        if draw.fixed:
            self.cycles.setdefault(draw.fixed.fingerprint, draw.fixed)
        if len(self._own_rows[index]) < draw.grade.size:
            self._own_rows[index] = self.reserve(
                max(draw.grade.size, 2 * len(self._own_rows[index]))
            )
        return self.lay(draw.speed_mps, draw.grade, self._own_rows[index])

    def load(self, index: int, draw: Draw) -> dict[str, Any]:
        """Begin this episode, and return the ``info`` of its reset."""
        start, span = draw.start, self._span_of(index, draw)
        if self.is_randomised:
            vehicles = (start.vehicle, start.belief.vehicle) if start.belief else (start.vehicle,)
            for vehicle, car in zip(vehicles, self.cars, strict=True):
                vehicle.chassis.fill(car["chassis"])
                vehicle.battery.copy_into(car["battery"], "capacity_as", "resistance_ohm")
        self.begin(index, span, start)
        self._running[index] = draw.name, draw.fixed, start, span
        if not self.numeric_info:
            return {"cycle": draw.name, **self.constants(index), "soc": start.soc}
        info, state = self.step_info(index, NO_STEP.item()), self.episodes["state"][index]
        return info | {key: state[key] for key in INFO_KEYS if key in state.dtype.names}

    def task(self, index: int) -> Task | None:
        if index not in self._running:
            return None
        name, fixed, start, span = self._running[index]
        speed_mps, grade = self.road[span.start : span.stop + 1].T
        return Draw(name, speed_mps, grade, fixed, start).task()

    def constants(self, index: int) -> dict[str, Any]:
        _, _, start, span = self._running[index]
        return {"duration_s": len(span), "alpha": start.alpha, "ambient_k": start.ambient_k}

    def picture(self, index: int, steps: list[tuple[Any, ...]]) -> np.ndarray:
        from hevenv.envs.render import draw_episode  # only rendering needs matplotlib

        duration_s = self.constants(index)["duration_s"] if index in self._running else 0
        return draw_episode(self.vehicle, np.array(steps, STEP), duration_s)

    def step_info(self, index: int, values: tuple[Any, ...]) -> dict[str, Any]:
        if not self.numeric_info:
            return dict(zip(INFO_KEYS, values, strict=True))
        # As NumPy's scalars, since TorchRL asks each for its dtype.
        info = {key: STEP[key].type(value) for key, value in zip(INFO_KEYS, values, strict=True)}
        return info | {key: np.array(value)[()] for key, value in self.constants(index).items()}


class _Changeable:
    """An argument that may be set on a running environment."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, env: Any, owner: type) -> Any:
        return self if env is None else env._batch.given[self._name]

    def __set__(self, env: Any, value: Any) -> None:
        if hasattr(env, "_batch"):  # a subclass may store its own argument first
            env._batch.change(self._name, value)


class OnEpisodes:
    """The attributes that all three environments have."""

    cycle, alpha, soc_start, ambient_k = _Changeable(), _Changeable(), _Changeable(), _Changeable()

    def _use_batch(self, batch: Episodes, reward: str, vector_reward: bool = False) -> None:
        self._batch, batch.setups["is_shaped"] = batch, is_shaped(reward, vector_reward)
        self.vehicle, self.action_mode = batch.vehicle, batch.action_mode
        self.observation_names, self.action_names = batch.observation_names, batch.action_names
        vars(self).update(asdict(batch.view))  # each option is an attribute too
        self._hevenv_errors = batch.errors  # under a name that no user's wrapper will hide

    @property
    def cycles(self) -> list[Cycle]:
        """The fixed cycles that it has been given so far."""
        return list(self._batch.cycles.values())
