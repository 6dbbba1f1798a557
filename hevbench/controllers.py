"""From what a user names or passes to a controller."""

import importlib
import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from agents.folders import shipped_agents
from baselines import Controller, Policy, controller_names, reference_controller
from baselines.controller import PRESENT, TRIP_DISTANCE
from baselines.files import PathLike
from cycles.errors import InputError, unknown
from hevenv import Vehicle

IMPORT_PATH = re.compile(r"([^\W\d][\w.]*):([^\W\d][\w.]*)")
POLICY_OPTIONS = ("action", "preview_s", "batched")


def reason(error: BaseException) -> str:
    """An exception as one line."""
    text = " ".join(str(error).split())[:300]
    return text if isinstance(error, InputError) else f"{type(error).__name__}: {text}".rstrip(": ")


def default_controllers(vehicle: Vehicle) -> list[str]:
    return [*controller_names(vehicle), *shipped_agents(vehicle)]


def _imported(path: str) -> Any:
    module, _, attributes = path.partition(":")
    if os.getcwd() not in sys.path:  # an installed command does not look here by itself
        sys.path.append(os.getcwd())
    try:
        found = importlib.import_module(module.removesuffix(".py"))
        for attribute in attributes.split("."):
            found = getattr(found, attribute)
        return found() if isinstance(found, type) else found
    except (Exception, SystemExit) as error:
        raise InputError(
            f"cannot load {path}: {reason(error)}; give module:callable, "
            "with the module installed or in this folder"
        ) from error


def _agent(source: PathLike, vehicle: Vehicle, options: Mapping[str, Any]) -> Controller:
    from agents import load_agent  # torch takes seconds to import

    return load_controller(load_agent(source, vehicle), vehicle, options)


def _named(name: str, vehicle: Vehicle, options: Mapping[str, Any]) -> Controller:
    if name in controller_names(vehicle):
        return reference_controller(name, vehicle, **options)
    if name in shipped_agents(vehicle) or Path(name).exists():
        return _agent(name, vehicle, options)
    if IMPORT_PATH.fullmatch(name):
        controller = load_controller(_imported(name), vehicle, options)
        controller.name = name
        return controller
    choices = [*default_controllers(vehicle), "a training run's folder", "module:callable"]
    raise unknown(f"controller for {vehicle.name}", name, choices)


def load_controller(
    source: Any, vehicle: Vehicle, options: Mapping[str, Any] | None = None
) -> Controller:
    """A name, a run's folder, ``module:callable``, a ``Controller``, an SB3 model or a function."""
    options = options or {}
    if isinstance(source, str):
        return _named(source, vehicle, options)
    if isinstance(source, os.PathLike):  # a folder, even if it is called "ppo"
        return _agent(source, vehicle, options)
    allowed = () if isinstance(source, Controller) else POLICY_OPTIONS
    for option in options:
        if option not in allowed:
            raise unknown("option of this controller", option, allowed or ["none"])
    controller = source if isinstance(source, Controller) else Policy(source, **options)
    controller.check_fits(vehicle)
    observes_distance = isinstance(controller, Policy) and not vehicle.goal.sustains_charge
    if observes_distance and controller.knowledge == PRESENT:
        controller.knowledge = TRIP_DISTANCE
    return controller
