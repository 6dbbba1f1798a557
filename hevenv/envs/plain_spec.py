"""Keeping an environment's ``spec`` fit for JSON, as Minari and loggers need."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from cycles import Cycle
from hevenv.vehicles.vehicle import Vehicle


def _plain(value: Any) -> Any:
    if isinstance(value, Cycle):
        return value.as_plain()
    if isinstance(value, Vehicle) and not value.subclassed_parts():
        return value.model_dump(mode="json")
    if isinstance(value, os.PathLike):  # whole, or it could be taken for a built-in name
        return os.path.abspath(value)
    if isinstance(value, list | tuple):
        return type(value)(map(_plain, value))
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


class PlainSpec:
    """Gymnasium sets ``spec`` once it has made the environment."""

    def __get__(self, env: Any, owner: type) -> Any:
        return getattr(env, "_plain_spec", None)

    def __set__(self, env: Any, spec: EnvSpec | None) -> None:
        env._plain_spec = spec and replace(spec, kwargs=_plain(spec.kwargs))
