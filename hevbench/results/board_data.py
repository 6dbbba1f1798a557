"""What a board is made of: its setup and its rows."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from baselines import Score
from cycles.cycle import KMH_PER_MPS
from cycles.overlap import recording_numbers
from hevbench.results.sketches import pack_series
from hevenv import Task
from hevenv.beliefs.errors import NO_ERRORS, Errors, in_words, name_of
from hevenv.task import PLANT_VERSION
from hevenv.vehicles.loading import dotted


@dataclass(frozen=True)
class Setup:
    """What a board's figures depend on. ``cycles`` holds each one's fingerprint by its name."""

    plant_version: int
    vehicle: dict[str, Any] = field(repr=False)
    vehicle_fingerprint: str  # covers the prices too
    cycles: dict[str, str]
    alphas: list[float]
    durations_s: list[int]
    speed_sketches: list[str] = field(repr=False)
    recordings: list[int] | None = None  # equal for cycles that share one
    errors: dict[str, Any] = field(default_factory=dict, repr=False)  # as `errors=` takes them
    forecast: str | None = None  # the name of any predictor

    @classmethod
    def of(cls, tasks: Sequence[Task], errors: Errors = NO_ERRORS) -> "Setup":
        """The ``tasks`` are those that were asked for, with nothing hidden added."""
        vehicle, cycles = tasks[0].vehicle, {task.cycle.name: task.cycle for task in tasks}
        return cls(
            PLANT_VERSION,
            vehicle.model_dump(mode="json"),
            vehicle.fingerprint,
            {name: cycle.fingerprint for name, cycle in cycles.items()},
            list(dict.fromkeys(task.alpha for task in tasks)),
            [cycle.duration_s for cycle in cycles.values()],
            [
                pack_series(cycle.speed_mps[np.newaxis, 1:] * KMH_PER_MPS)
                for cycle in cycles.values()
            ],
            recording_numbers(cycles.values()),
            errors.as_plain(),
            name_of(errors.predictor),
        )

    @property
    def errors_in_words(self) -> str:
        """Empty if nothing is wrong."""
        return in_words(self.errors, self.forecast)

    @property
    def has_stack(self) -> bool:
        return "stack" in self.vehicle["powertrain"]

    def difference(self, other: "Setup") -> str | None:
        if self.plant_version != other.plant_version:
            return f"plant version ({self.plant_version} against {other.plant_version})"
        if self.vehicle_fingerprint != other.vehicle_fingerprint:
            own, theirs = (dict(dotted(setup.vehicle)) for setup in (self, other))
            keys = [key for key in own | theirs if own.get(key) != theirs.get(key)] or ["name"]
            key = next(
                (key for key in keys if key != "name" and not key.startswith("goal.")), keys[0]
            )
            what = "prices" if key.startswith("prices.") else "vehicle"
            return f"{what} ({key} is {own.get(key)!r:.40} against {theirs.get(key)!r:.40})"
        calendars = [setup.vehicle.get("calendar") for setup in (self, other)]
        if calendars[0] != calendars[1]:
            return f"calendar settings ({calendars[0]} against {calendars[1]})"
        if (self.errors, self.forecast) != (other.errors, other.forecast):
            words = [setup.errors_in_words or "none" for setup in (self, other)]
            return f"errors ({words[0]} against {'another ' * (words[0] == words[1])}{words[1]})"
        if (self.forecast or "").endswith("<lambda>"):
            return "their forecasts, as far as can be told: a lambda has no name, so use def"
        if differing := [
            name
            for name in self.cycles | other.cycles
            if self.cycles.get(name) != other.cycles.get(name)
        ]:
            return f"cycles ({', '.join(differing)})"
        if sorted(self.alphas) != sorted(other.alphas):
            return f"α grid ({self.alphas} against {other.alphas})"
        return None


@dataclass(frozen=True)
class Row:
    """One method. ``seeds`` holds a score for each cycle and α; ``sketches`` are seed 0's."""

    name: str
    knowledge: str
    action: str
    trained_on: list[str]
    failure: str | None
    seeds: list[list[Score]] = field(repr=False)
    sketches: list[str] = field(repr=False)
    training_known: bool = True  # version 1 did not say
    reference: bool = False
    version: str = ""  # of the hevenv that scored it
    controller: str = ""  # a reference's own name, whatever the row is called
    learnt: str = ""  # from scratch, by imitation or by both, where that is known

    @property
    def scores(self) -> list[Score]:
        return [score for seed in self.seeds for score in seed]

    def same_figures(self, other: "Row") -> bool:
        own, theirs = (sorted(score.cost_usd for score in row.scores) for row in (self, other))
        return len(own) == len(theirs) and np.allclose(own, theirs, rtol=1e-4)
