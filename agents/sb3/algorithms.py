"""The four algorithms: their settings, and SB3 models built from them."""

import inspect
import itertools
import tomllib
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import stable_baselines3
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.utils import LinearSchedule

from hevcommon.errors import InputError, non_negative, unknown, whole_number
from hevenv import Vehicle
from hevenv.envs.actions import DISCRETE_POWER
from hevenv.envs.shaping import SETTINGS

from . import ALGORITHM_NAMES

ALGORITHMS = {name: getattr(stable_baselines3, name.upper()) for name in ALGORITHM_NAMES}
ACTIVATIONS = {"tanh": torch.nn.Tanh, "relu": torch.nn.ReLU}
# SB3's numbers that are off by default, and the values that have a meaning of their own there.
OPTIONAL = {"ppo": {"target_kl": 0.0, "clip_range_vf": 0.0}}
SPECIAL = (("sac", "ent_coef", "auto"), *((algo, "gradient_steps", -1) for algo in ALGORITHMS))
MAY_BE_ZERO = ("learning_starts", "retimings", "critic_steps")
RETIRED = {"switch_margin": "the biases are now fitted by what their choices cost"}
# DQN picks among every combination of these values.
DISCRETE_VALUES: dict[str, list[float]] = {
    **DISCRETE_POWER,
    "engine_power": [-1, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.65, 0.8, 1],
    "price": [-0.8, -0.4, -0.2, -0.1, 0, 0.1, 0.25, 0.6],
    "engine_bias": [-0.3, 0, 0.3],
    "mode_bias": [-0.6, 0, 0.6],
    "stack_bias": [-0.5, -0.15, 0, 0.15, 0.5],
    "speed": [-1, -0.8, -0.6, -0.3, 0.2],
    "torque": [0, 0.6, 1],
    "friction": [-1, 0],
    "share": [0],
}


def _plain_arguments(algo: str) -> dict[str, Any]:
    """SB3's arguments that a settings file can hold, with their defaults."""
    parameters = inspect.signature(ALGORITHMS[algo]).parameters.values()
    plain = {p.name: p.default for p in parameters if isinstance(p.default, int | float | str)}
    plain |= OPTIONAL.get(algo, {})
    return {
        key: value
        for key, value in plain.items()
        if key not in ("verbose", "device", "_init_setup_model")
    }


def _check_value(key: str, value: Any, usual: Any) -> None:
    if key == "net_arch":
        if not isinstance(value, list | tuple):
            raise InputError(
                f"net_arch must be a list of layer widths such as [64, 64], not {value!r}"
            )
        for width in value:
            whole_number("a width in net_arch", width, 1, 4096)
    elif key == "activation":
        if not isinstance(value, str) or value not in ACTIVATIONS:
            raise unknown("activation", value, ACTIVATIONS)
    elif isinstance(usual, bool):
        if not isinstance(value, bool):
            raise InputError(f"{key} must be true or false, not {value!r}")
    elif isinstance(usual, int):
        whole_number(key, value, 0 if key in MAY_BE_ZERO else min(usual, 1))
    elif isinstance(usual, float):
        size = non_negative(
            key, abs(value) if usual < 0 and isinstance(value, int | float) else value
        )
        if key in ("gamma", "gae_lambda", "tau") and size > 1:
            raise InputError(f"{key} must be from 0 to 1, not {value!r}")


def _flattened(table: dict[str, Any], cases: Sequence[str]) -> dict[str, Any]:
    settings = {key: value for key, value in table.items() if not isinstance(value, dict)}
    for case in cases:
        settings |= _flattened(table[case], cases) if case in table else {}
    return settings


def hyperparameters_for(
    algo: str, vehicle: Vehicle, action: str, changes: Mapping[str, Any], warm: Sequence[str] = ()
) -> dict[str, Any]:
    """``warm`` names the teacher, if there is one, and what the learner sees."""
    if not isinstance(algo, str) or algo not in ALGORITHMS:
        raise unknown("algorithm", algo, ALGORITHMS)
    tables = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    table = tables["all"] | tables[algo]
    tuned = _flattened(table, [action, vehicle.powertrain.model])
    for table in (tables["warm"], tables[algo].get("warm", {})) if warm else ():
        tuned |= _flattened(table, [*warm[:1], vehicle.powertrain.model, action, *warm[1:]])
    usual = SETTINGS | _plain_arguments(algo) | tuned
    for key in RETIRED.keys() & changes.keys():
        warnings.warn(f"{key} has no effect, since {RETIRED[key]}; leave it out", stacklevel=2)
    changes = {key: value for key, value in changes.items() if key not in RETIRED}
    for key, value in changes.items():
        if key not in usual:
            raise unknown(f"{algo} hyperparameter", key, sorted(usual))
        if (algo, key, value) not in SPECIAL:
            _check_value(key, value, usual[key])
    tuned |= changes
    # The learning rate has fallen to zero by the last update, so there must be an earlier one.
    first = tuned["envs"] * tuned["n_steps"] if algo == "ppo" else tuned["learning_starts"]
    if tuned["steps"] <= first:
        raise InputError(
            f"steps must be over {first:,}, which {algo} collects before it first learns"
        )
    return tuned


def action_table(algo: str, action_names: tuple[str, ...]) -> np.ndarray | None:
    if algo != "dqn":
        return None
    return np.array(
        list(itertools.product(*(DISCRETE_VALUES[name] for name in action_names))), float
    )


def build_model(
    algo: str, hyperparameters: Mapping[str, Any], env: Any, seed: int | None, learns: bool = True
) -> BaseAlgorithm:
    """Only plain values reach SB3, so settings from a file can name no class or path."""
    network = {
        "net_arch": list(hyperparameters["net_arch"]),
        "activation_fn": ACTIVATIONS[hyperparameters["activation"]],
    }
    if not learns:  # torch's first optimiser takes seconds to import its compiler
        network["optimizer_class"] = lambda *_, **__: None
    if "log_std_init" in hyperparameters:
        network["log_std_init"] = hyperparameters["log_std_init"]
    arguments = {
        key: hyperparameters[key] for key in _plain_arguments(algo) if key in hyperparameters
    }
    arguments["learning_rate"] = LinearSchedule(hyperparameters["learning_rate"], 0.0, 1.0)
    if "action_noise" in hyperparameters:
        zeros = np.zeros(env.action_space.shape)
        arguments["action_noise"] = NormalActionNoise(
            zeros, zeros + hyperparameters["action_noise"]
        )
    try:
        return ALGORITHMS[algo](
            "MlpPolicy", env, policy_kwargs=network, seed=seed, device="cpu", **arguments
        )
    except (AssertionError, TypeError, ValueError) as error:
        raise InputError(
            f"{algo} refuses its hyperparameters: {str(error).splitlines()[0]}"
        ) from None
