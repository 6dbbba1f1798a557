"""From what a user names or passes to a controller."""

import importlib
import os
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from baselines import Controller, Policy, controller_names, reference_controller
from baselines.onnx_network import OnnxNetwork, is_onnx_file
from baselines.planner.receding import planner_name
from baselines.policy import stated_settings
from baselines.references import is_reference
from baselines.sb3_models import SETTINGS
from hevbench.our_agents import shipped_agents, shipped_folder
from hevcommon.errors import InputError, reason, unknown
from hevcommon.packages import ROOT, importing_first_from
from hevenv import Vehicle
from hevenv.suites import STANDARD

IMPORT_PATH = re.compile(r"([^\W\d][\w.]*):([^\W\d][\w.]*)")
POLICY_OPTIONS = (*SETTINGS, "batched", "wrap", "trained_on")
OTHER_HORIZONS_S = (3, 30, 60)


def default_controllers(vehicle: Vehicle, suite: str = STANDARD) -> list[str]:
    """The references that are quick on this suite, and the shipped agents."""
    left_out = ["route-ecms"] if suite == STANDARD else []
    if suite != STANDARD or vehicle.powertrain.gear_count > 1 or vehicle.stack:
        left_out += ["mip", "fuel-only"]
    references = [name for name in controller_names(vehicle) if name not in left_out]
    return [*references, *map(planner_name, OTHER_HORIZONS_S), *shipped_agents(vehicle)]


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


def _found(source: Any, vehicle: Vehicle) -> tuple[Any, str | None]:
    """What a name or a path stands for, and the name that it goes by if it has none of its own."""
    if not isinstance(source, str | os.PathLike):
        return source, None
    if is_onnx_file(source):
        return OnnxNetwork(source), None
    # A path is a folder, even if it is called "ppo".
    if isinstance(source, os.PathLike) or shipped_folder(source, vehicle) or Path(source).exists():
        if Path(source).suffix.lower() == ".zip" and Path(source).is_file():
            from hevbench.our_agents import load_sb3_file  # torch takes seconds to import

            return load_sb3_file(Path(source)), Path(source).stem
        from hevbench.our_agents import load_agent

        return load_agent(source, vehicle), None
    if IMPORT_PATH.fullmatch(source):
        return _imported(source), source
    choices = [
        *controller_names(vehicle),
        *shipped_agents(vehicle),
        "a training run's folder",
        "an SB3 zip file",
        "an ONNX file",
        "module:callable",
    ]
    raise unknown(f"controller for {vehicle.name}", source, choices)


def load_controller(
    source: Any,
    vehicle: Vehicle,
    options: Mapping[str, Any] | None = None,
    unstated: Mapping[str, Any] | None = None,
) -> Controller:
    """A name, a run's folder, ``module:callable``, a ``Controller``, an SB3 model or a function.

    ``unstated`` holds options for a model or a function that does not state them itself.
    """
    options = options or {}
    if is_reference(source, vehicle):
        return reference_controller(source, vehicle, **options)
    found, name = _found(source, vehicle)
    if isinstance(found, str | os.PathLike):  # what a module's attribute names
        found, options = load_controller(found, vehicle, options, unstated), {}
    allowed = () if isinstance(found, Controller) else POLICY_OPTIONS
    for option in options:
        if option not in allowed:
            raise unknown("option of this controller", option, allowed or ["none"])
    if not isinstance(found, Controller):
        stated = stated_settings(found)
        filled = {key: value for key, value in (unstated or {}).items() if key not in stated}
        found = Policy(found, **filled | dict(options))
    found.name = name or found.name
    with importing_first_from(users_folder(source)):
        found.check_fits(vehicle)
    return found


def refuse_unknown(unstated: Mapping[str, Any]) -> None:
    for option in sorted(set(unstated) - set(SETTINGS)):
        raise unknown("option for a board's models and functions", option, SETTINGS)


def refuse_unused(unstated: Mapping[str, Any], controllers: Sequence[Controller]) -> None:
    policies = [each for each in controllers if isinstance(each, Policy)]
    for key, value in unstated.items():
        if not any(getattr(each, key, None) == value for each in policies):
            raise InputError(
                f"no controller here takes {key} = {value!r}, which is for a function or a plain "
                f"SB3 file that states none; drop --{key.replace('_', '-')}, or that key of options"
            )
