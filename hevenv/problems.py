"""The eight problems of the challenge. Each fixes a vehicle, what is seen of it, and its drives.

Papers report on these, so nothing here may change under a ``-v0`` id.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from cycles.builtin.bus_drives import BUS_DRIVES
from cycles.builtin.roads import ROADS
from hevcommon.errors import unknown
from hevenv.vehicles.loading import load_vehicle
from hevenv.vehicles.vehicle import Vehicle

ACTION, REWARD = "power", "shaped"
# The ageing formulas grow without bound, and would let two hard seconds decide a drive's score.
HELD_AGEING = {"ageing.held_beyond_c": 20}
CAR_TRAINING = ("train", "varied", "everyday")
CAR_TESTS = (
    *("udds", "hwfet", "us06", "wltc", "nedc"),
    *("artemis-urban", "artemis-road", "artemis-motorway-130", "van-regional", "nrel13"),
    *("haul-1", "haul-4", "chicago-urban", "chicago-suburban", "chicago-31"),
)
CAR_VALIDATION = (
    *("val-urban", "val-suburban", "val-mixed", "val-motorway", "val-chicago-03"),
    *("val-hard-urban", "val-hard-fast", "val-fast", "val-hills", "val-rolling"),
    *("val-cruise", "val-unsteady", "val-everyday-2", "val-everyday-5", "val-everyday-8"),
)


@dataclass(frozen=True)
class Problem:
    """One problem. Its drives are given by name, as the environment's ``cycle`` takes them."""

    title: str
    vehicle: str
    top_alpha: float  # the end of the vehicle's α grid
    settings: Mapping[str, Any] = field(default_factory=lambda: HELD_AGEING)
    view: Mapping[str, Any] = field(default_factory=dict)
    errors: str | None = None
    training_drives: tuple[str, ...] = CAR_TRAINING
    validation_drives: tuple[str, ...] = CAR_VALIDATION
    test_drives: tuple[str, ...] = CAR_TESTS

    @property
    def name(self) -> str:
        """What it is called in tables, in an entry's folder and on the command line."""
        return self.title.lower()

    @property
    def env_id(self) -> str:
        return f"hevenv/{self.title}Challenge-v0"

    @property
    def policy_options(self) -> dict[str, Any]:
        """The action mode and the observation, as ``baselines.Policy`` takes them."""
        return {"action": ACTION, **self.view}

    def car(self) -> Vehicle:
        return load_vehicle(self.vehicle, self.settings)

    @property
    def arguments(self) -> dict[str, Any]:
        """Those of its environment."""
        return {
            "vehicle": self.vehicle,
            "settings": dict(self.settings),
            "cycle": list(self.training_drives),
            "alpha": (0.0, self.top_alpha),
            "reward": REWARD,
            "errors": self.errors,
            **self.policy_options,
        }


_PROBLEMS = (
    Problem("Prius", "prius", 0.5),
    Problem("MultiMode", "multimode", 2.0, {"powertrain.mode_change_g": 0.3}),
    Problem(
        "PlugIn",
        "plugin",
        0.5,
        validation_drives=(
            *("val-long-town", "val-long-mixed", "val-long-fast", "val-long-hills"),
            *ROADS["long world validation"],
        ),
        test_drives=tuple(ROADS["long world"]),
    ),
    Problem("Ioniq", "ioniq", 0.5),
    Problem("Mirai", "mirai", 1.0),
    Problem(
        "Bus",
        "bus",
        0.7,
        training_drives=("bus",),
        validation_drives=tuple(name for name in BUS_DRIVES if name.startswith("val-")),
        test_drives=tuple(name for name in BUS_DRIVES if not name.startswith("val-")),
    ),
    Problem(
        "Mountain",
        "prius",
        0.5,
        view={"route": True},
        training_drives=("varied",),
        validation_drives=(*ROADS["mountain validation"], *ROADS["further mountain validation"]),
        test_drives=tuple(ROADS["mountain"]),
    ),
    Problem("Forecast", "ioniq", 0.5, view={"preview_s": 10}, errors="high"),
)
PROBLEMS = {problem.name: problem for problem in _PROBLEMS}


def problem_named(name: object) -> Problem:
    """A problem by its name or its environment's id, in any case."""
    for problem in _PROBLEMS:
        spellings = (problem.name, problem.env_id, problem.env_id.removeprefix("hevenv/"))
        if str(name).lower().removeprefix("hevenv:") in map(str.lower, spellings):
            return problem
    raise unknown("problem", name, PROBLEMS)
