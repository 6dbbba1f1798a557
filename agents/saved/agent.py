"""A trained agent as a controller. On disk it is ``agent.json`` and an archive of plain arrays."""

import hashlib
import io
import warnings
from collections.abc import Callable
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Discrete

from baselines.policy import Policy
from baselines.sb3_models import stamp
from hevcommon.files import (
    ARCHIVE_DAMAGE,
    PathLike,
    read_json,
    replacing_files,
    validated,
    write_json,
)
from hevenv import InputError, Task, Vehicle, load_vehicle
from hevenv.envs.actions import DISCRETE, action_names
from hevenv.envs.observation import OBSERVATION_BOUND
from hevenv.vehicles.loading import VehicleLike

from ..sb3 import ALGORITHM_NAMES
from .description import ENVIRONMENT_VERSION, Description
from .folders import AGENT_FILE, SHIPPED, agent_folder, shipped_folder

if TYPE_CHECKING:  # torch takes seconds to import, and a board from the cache runs no network
    from stable_baselines3.common.base_class import BaseAlgorithm

FORMAT, FORMAT_VERSION = "hevenv-agent", 5
NO_TRAINING = {"buffer_size": 1, "n_steps": 2, "batch_size": 2}  # the smallest buffers
# These are left out while unused, which keeps the fingerprints of earlier releases.
LATER = ("everyday_drives", "validated_on", "errors", "forecast", "bus_drives")
NOT_THE_METHOD = {
    *("seed", "steps", "validation_gap_percent", "versions"),
    *("vehicle_fingerprint", "drive_marks"),  # these follow from the rest
}


class _Spaces(gymnasium.Env):
    """All that SB3 needs of an environment to build a network."""

    def __init__(self, about: Description) -> None:
        shape = (len(about.observation_names),)
        self.observation_space = Box(-OBSERVATION_BOUND, OBSERVATION_BOUND, shape, np.float32)
        self.action_space = Box(-1.0, 1.0, (len(about.action_names),), np.float32)
        if about.action_table is not None:
            self.action_space = Discrete(len(about.action_table))


class Agent(Policy):
    """A trained agent as a controller. Get one from ``load_agent`` or ``train``.

    Args:
        description: how it was made: its environment, learner and seed.
        weights: its networks' arrays, by SB3's names.
        name: its row on the board.
    """

    def __init__(self, description: Description, weights: dict[str, np.ndarray], name: str) -> None:
        self.description, self._weights = description, weights
        self.trained_on = frozenset(description.trained_on.values())
        self._drive_marks = description.marks_met()
        super().__init__(
            self.act,
            name=name,
            action=description.action,
            **asdict(description.view),
            batched=True,
        )
        self._learnt = description.learnt
        later = {key for key in LATER if not getattr(description, key)}
        self.method = description.model_dump_json(exclude=NOT_THE_METHOD | later)
        self.seed = description.seed
        numbers = b"".join(weights[key].tobytes() for key in sorted(weights))
        self.fingerprint = hashlib.sha256(self.method.encode() + numbers).hexdigest()[:16]

    def __reduce__(self) -> tuple[Any, ...]:
        return Agent, (self.description, self._weights, self.name)

    def _new_model(
        self, settings: dict[str, Any], env: Any, learns: bool = True
    ) -> "BaseAlgorithm":
        import torch

        from ..sb3.algorithms import build_model
        from ..sb3.random_state import keeping_random_state

        # A new network draws numbers, which would disturb a training run.
        with keeping_random_state():
            model = build_model(self.description.algo, settings, env, None, learns)
        weights = {key: torch.tensor(array) for key, array in self._weights.items()}
        model.policy.load_state_dict(weights)
        discrete = self.description.action_table is not None
        if not discrete or self.action == "power":
            stamp(
                model,
                {"action": DISCRETE if discrete else self.action, **asdict(self._view)},
                self._drive_marks,
            )
        return model

    def _check_env(self, env: Any) -> None:
        """SB3 compares only spaces, and two action modes have the same one."""
        from stable_baselines3.common.vec_env import VecEnv

        about = self.description
        if about.action_table is not None and not isinstance(env.action_space, Discrete):
            raise InputError(
                f"{self.name} picks a row of its description's action_table; wrap the environment "
                "so that it takes that row's number"
            )
        mode = getattr(env.unwrapped, "action_mode", about.action)
        if isinstance(env, VecEnv) and env.has_attr("action_mode"):
            mode = env.get_attr("action_mode", [0])[0]
        if mode != about.action and (mode, about.action) != (DISCRETE, "power"):
            raise InputError(
                f"{self.name} learnt {about.action} actions and this environment takes {mode}; "
                f'make it with action="{about.action}"'
            )

    def to_sb3(self, env: Any = None) -> "BaseAlgorithm":
        """A new, ordinary SB3 model with these weights. Give it an ``env`` to train it further."""
        if env is not None:
            self._check_env(env)
            return self._new_model(self.description.hyperparameters, env)
        with warnings.catch_warnings():  # the stand-in is one environment, too few for a batch
            warnings.filterwarnings("ignore", "You have specified a mini-batch size")
            return self._new_model(self.description.hyperparameters, _Spaces(self.description))

    @cached_property
    def _likeliest(self) -> Callable[[np.ndarray], np.ndarray]:
        from ..sb3.actors import likeliest_actions

        about = self.description
        settings = about.hyperparameters | NO_TRAINING
        return likeliest_actions(self._new_model(settings, _Spaces(about), learns=False))

    def act(self, observation: np.ndarray) -> np.ndarray:
        """The environment's action for one observation, or for each of a batch."""
        seen, size = np.array(observation, np.float32), len(self.description.observation_names)
        if seen.shape[-1:] != (size,) or seen.ndim > 2:
            raise InputError(
                f"{self.name} takes {size} numbers, or a row of them for each environment, not "
                f"an array of shape {seen.shape}; give the environment the agent's own arguments"
            )
        actions = self._likeliest(seen.reshape(-1, size))
        if (table := self.description.action_table) is not None:
            actions = np.array(table, np.float32)[actions]
        return actions if seen.ndim == 2 else actions[0]

    def check_fits(self, vehicle: Vehicle) -> None:
        """Other parameters of the same kind of car are allowed; other inputs or outputs are not."""
        about = self.description
        pairs = {
            "powertrain": ([about.vehicle["powertrain"]["model"]], [vehicle.powertrain.model]),
            "observations": (about.observation_names, about.view.names(vehicle)),
            "actions": (about.action_names, action_names(vehicle, about.action)),
        }
        for what, (learnt, given) in pairs.items():
            if tuple(learnt) != tuple(given):
                raise InputError(
                    f"agent {self.name} learnt on {about.vehicle['name']} and does not fit "
                    f"{vehicle.name}: "
                    f"they differ in {what} ({', '.join(sorted({*learnt} ^ {*given}))}); "
                    "choose its own vehicle, or train an agent on this one"
                )

    def _details(self, task: Task) -> dict[str, Any]:
        own, given = self._own_vehicle, task.vehicle
        same = (given.fingerprint, given.goal.scales) == (own.fingerprint, own.goal.scales)
        return {} if same else {"trained_on_another_vehicle": True}

    @cached_property
    def _own_vehicle(self) -> Vehicle:
        return self.description.believed_vehicle()

    def save(self, folder: PathLike) -> None:
        """The JSON is replaced last and names its weights, so a crash leaves a whole agent."""
        weights = f"weights-{self.fingerprint}.npz"
        content = {"weights": weights} | self.description.model_dump()
        with replacing_files(folder, last=AGENT_FILE) as staged:
            np.savez_compressed(staged / weights, allow_pickle=False, **self._weights)
            write_json(staged / AGENT_FILE, FORMAT, FORMAT_VERSION, content)
        for older in Path(folder).glob(f"weights-{'[0-9a-f]' * 16}.npz"):
            if older.name != weights:
                older.unlink()


def snapshot(model: "BaseAlgorithm", description: Description, name: str) -> Agent:
    weights = {key: value.numpy().copy() for key, value in model.policy.state_dict().items()}
    return Agent(description, weights, name)


def load_agent(agent: PathLike, vehicle: VehicleLike = "prius") -> Agent:
    """A saved agent. No pickle is read, so no code from its files can run.

    Args:
        agent: a training run's folder, or the name of a shipped agent, such as ``"ppo"``.
        vehicle: whose shipped agents that name refers to.
    """
    car = load_vehicle(vehicle)
    folder = agent_folder(agent, car)
    path = folder / AGENT_FILE
    stored = read_json(path, FORMAT, FORMAT_VERSION)
    description = validated(Description, stored, path)
    if (
        description.environment_version != ENVIRONMENT_VERSION
        or description.algo not in ALGORITHM_NAMES
    ):
        raise InputError(
            f"{path} needs an environment or algorithm that this release lacks; upgrade hevenv"
        )
    weights_path = folder / Path(str(stored.get("weights"))).name
    # A shipped agent may have two names, and keeps the one that it was asked for by.
    name = str(agent) if folder == shipped_folder(str(agent), car) else folder.resolve().name
    try:
        with np.load(io.BytesIO(weights_path.read_bytes()), allow_pickle=False) as archive:
            loaded = Agent(description, dict(archive), name)
        if not folder.is_relative_to(SHIPPED):  # the tests have run those
            loaded.act(np.zeros(len(description.observation_names), np.float32))
    except (*ARCHIVE_DAMAGE, RuntimeError):
        raise InputError(
            f"{weights_path} is missing, damaged or not of this agent; restore it"
        ) from None
    return loaded
