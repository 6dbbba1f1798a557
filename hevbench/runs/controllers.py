"""From what a user names or passes to a controller."""

import importlib
import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from baselines import Controller, Policy, controller_names, reference_controller
from baselines.mpc.receding import mpc_name
from baselines.references import is_reference
from baselines.sb3_models import SETTINGS
from baselines.sdp.tables import shipped_path
from hevbench.our_agents import shipped_agents, shipped_folder
from hevcommon.errors import InputError, reason, unknown
from hevcommon.files import PathLike
from hevcommon.packages import ROOT, importing_first_from
from hevenv import Vehicle
from hevenv.suites import STANDARD

IMPORT_PATH = re.compile(r"([^\W\d][\w.]*):([^\W\d][\w.]*)")
POLICY_OPTIONS = (*SETTINGS, "batched", "wrap", "trained_on")
OTHER_HORIZONS_S = (3, 30, 60)


def default_controllers(vehicle: Vehicle, suite: str = STANDARD) -> list[str]:
    """The references that are quick on this suite, and the shipped agents."""
    left_out = {"sdp"} if not shipped_path(vehicle).exists() else set()
    left_out |= {"route-ecms"} if suite == STANDARD else {"mip", "fuel-only"}
    references = [name for name in controller_names(vehicle) if name not in left_out]
    return [*references, *map(mpc_name, OTHER_HORIZONS_S), *shipped_agents(vehicle)]


def users_folder(source: Any) -> str | None:
    """Where ``module:callable`` is looked for first. An installed command does not look there."""
    return os.getcwd() if isinstance(source, str) and IMPORT_PATH.fullmatch(source) else None


def _refuse_hidden_module(path: str) -> None:
    """One of our packages that is already imported would be taken for the user's module."""
    name = path.partition(":")[0].split(".")[0]
    loaded = Path(getattr(sys.modules.get(name), "__file__", None) or "").resolve()
    for own in (Path(f"{name}.py"), Path(name, "__init__.py")):
        if loaded.parent == ROOT / name and own.is_file() and own.resolve() != loaded:
            raise InputError(
                f"cannot load {path}: hevenv's package {name!r} hides {own.resolve()}; rename it, "
                "or move it into a package of your own"
            )


def _imported(path: str) -> Any:
    module, _, attributes = path.partition(":")
    _refuse_hidden_module(path)
    if os.getcwd() not in sys.path:  # for what the module imports later
        sys.path.append(os.getcwd())
    try:
        with importing_first_from(users_folder(path)):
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
    from hevbench.our_agents import load_agent

    if Path(source).suffix.lower() == ".zip" and Path(source).is_file():
        from hevbench.our_agents import load_sb3_file  # torch takes seconds to import

        controller = load_controller(load_sb3_file(Path(source)), vehicle, options)
        controller.name = Path(source).stem
        return controller
    return load_controller(load_agent(source, vehicle), vehicle, options)


def _named(name: str, vehicle: Vehicle, options: Mapping[str, Any]) -> Controller:
    if is_reference(name, vehicle):
        return reference_controller(name, vehicle, **options)
    if shipped_folder(name, vehicle) or Path(name).exists():
        return _agent(name, vehicle, options)
    if IMPORT_PATH.fullmatch(name):
        controller = load_controller(_imported(name), vehicle, options)
        controller.name = name
        return controller
    choices = [
        *controller_names(vehicle),
        *shipped_agents(vehicle),
        "a training run's folder",
        "an SB3 zip file",
        "module:callable",
    ]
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
    return controller
