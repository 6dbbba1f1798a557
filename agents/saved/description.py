"""What is stored about an agent besides its weights."""

from typing import Any

from pydantic import BaseModel, ConfigDict

from cycles import VALIDATION_CYCLES, Cycle, cycle_names, load_cycle
from cycles.overlap import drive_marks
from hevenv import Vehicle
from hevenv.envs.drives import BUS_DRIVES, EVERYDAY_DRIVES, TRAINING_DRIVES, VARIED_DRIVES
from hevenv.envs.observation import View
from hevenv.suites import STANDARD
from hevenv.vehicles.loading import vehicle_from_settings

ENVIRONMENT_VERSION = 0


class Description(BaseModel):
    """What ``agent.json`` holds: the environment, the learner, and how far it had come."""

    model_config = ConfigDict(frozen=True)

    algo: str
    hyperparameters: dict[str, Any]
    seed: int
    environment_version: int = ENVIRONMENT_VERSION
    vehicle: dict[str, Any]
    vehicle_fingerprint: str
    action: str
    preview_s: int
    history: bool = False
    route: bool = False
    route_error: float = 0.0
    errors: dict[str, Any] = {}  # that it learnt under, as `errors=` takes them
    forecast: str | None = None  # the name of a predictor that filled its preview
    suite: str = STANDARD  # whose validation drives chose the checkpoint
    validated_on: tuple[str, ...] = ()  # the names of the drives that did so in their place
    warm_start: str | None = None
    alpha: tuple[float, float]
    ambient_k: tuple[float, float] | None
    observation_names: tuple[str, ...]
    action_names: tuple[str, ...]
    action_table: list[list[float]] | None
    training_drives: bool
    varied_drives: bool = False
    everyday_drives: bool = False
    bus_drives: bool = False
    trained_on: dict[str, str]  # each fixed cycle's fingerprint, by its name
    drive_marks: tuple[str, ...] | None = None  # of those and the validation drives
    versions: dict[str, str]
    steps: int = 0
    validation_gap_percent: float | None = None

    @property
    def view(self) -> View:
        return View.of(self)

    @property
    def learnt(self) -> str:
        if not self.warm_start:
            return "from scratch"
        held = self.steps <= self.hyperparameters.get("critic_steps", 0)  # only the critic learnt
        return "by imitation" if held else "by both"

    def loaded_vehicle(self) -> Vehicle:
        return vehicle_from_settings(self.vehicle, "the agent's vehicle")

    def believed_vehicle(self) -> Vehicle:
        """The one that gave its observations and actions their meaning."""
        return vehicle_from_settings(self.errors.get("model", self.vehicle), "the agent's vehicle")

    def marks_met(self) -> frozenset[str]:
        """Version 1 stored no marks, but those of built-in drives can be worked out."""
        if self.drive_marks is not None:
            return frozenset(self.drive_marks)
        validation = self.vehicle["goal"].get("validation_cycles") or VALIDATION_CYCLES
        named = [load_cycle(name) for name in {*self.trained_on, *validation} & {*cycle_names()}]
        return drive_marks(
            cycle
            for cycle in named
            if cycle.name in validation or cycle.fingerprint == self.trained_on[cycle.name]
        )

    def drives(self, cycles: list[Cycle]) -> list[Cycle | str]:
        """The environment's ``cycle`` argument, given the fixed cycles."""
        kinds = {
            TRAINING_DRIVES: self.training_drives,
            VARIED_DRIVES: self.varied_drives,
            EVERYDAY_DRIVES: self.everyday_drives,
            BUS_DRIVES: self.bus_drives,
        }
        return [*cycles, *(kind for kind, is_used in kinds.items() if is_used)]
