"""The controllers of a board: their rows' names, their seeds, and their keys in the cache."""

import hashlib
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle

from baselines import Controller
from baselines.controller import Reference
from baselines.ecms.adaptive import tuning_drives
from baselines.planner.receding import Planner
from baselines.references import is_reference
from baselines.scoring.misled import takes_a_forecast
from hevbench.our_agents import seed_folders
from hevbench.results.code_version import SCORES_DIGEST
from hevbench.results.text_table import numbered_names
from hevbench.runs.controllers import (
    IMPORT_PATH,
    load_controller,
    users_folder,
)
from hevenv import Vehicle
from hevenv.beliefs.errors import NO_ERRORS, Errors, name_of
from hevenv.envs.drives import own_fixed_drives


@dataclass
class Entrant:
    """One seed of one row. With no ``key`` it is never cached; if ``transient``, only to resume."""

    row: str
    controller: Controller
    key: str | None = None
    transient: bool = False
    module: Any = None
    users_folder: str | None = None

    @property
    def is_reference(self) -> bool:
        """A user's subclass of one of ours is not."""
        ours = type(self.controller).__module__.startswith("baselines.")
        return ours and isinstance(self.controller, Reference)

    @property
    def plans_on_map(self) -> bool:
        planner = self.controller
        return self.is_reference and isinstance(planner, Planner) and planner.view.route

    def packed(self) -> bytes | None:
        """The controller for another process, or None if it cannot leave this one."""
        local = self.module is not None and "site-packages" not in str(
            getattr(self.module, "__file__", "")
        )
        if local:  # a cluster's workers do not have the user's file
            cloudpickle.register_pickle_by_value(self.module)
        try:
            return cloudpickle.dumps(self.controller)
        except Exception:  # pickling can fail in any way
            return None
        finally:
            if local:
                cloudpickle.unregister_pickle_by_value(self.module)


def _labelled(source: Any) -> tuple[str | None, Any]:
    """``LABEL=SOURCE`` in its two parts. A folder's name may hold "=" too."""
    if not isinstance(source, str) or "=" not in source[1:] or os.path.exists(source):
        return None, source
    cuts = [index for index, character in enumerate(source) if character == "="]
    cut = next((index for index in cuts if os.path.exists(source[index + 1 :])), cuts[-1])
    return source[:cut], source[cut + 1 :]


def _sources(
    controllers: Sequence[Any] | Mapping[str, Any],
) -> Iterator[tuple[str | None, Any, str | None]]:
    """Each source with the label that it was given, and the one that it may fall back on."""
    pairs = (
        controllers.items()
        if isinstance(controllers, Mapping)
        else ((None, each) for each in controllers)
    )
    for key, given in pairs:
        for each in given if isinstance(given, list | tuple) else [given]:
            label, source = (key, each) if key else _labelled(each)
            seeds = seed_folders(source) if isinstance(source, str | os.PathLike) else []
            if seeds and seeds != [Path(source)]:
                yield from ((label, folder, Path(source).resolve().name) for folder in seeds)
            else:
                yield label, source, None


def _entrant(source: Any, true: Vehicle, unstated: Mapping[str, Any], errors: Errors) -> Entrant:
    vehicle = errors.model or true
    controller = load_controller(source, vehicle, unstated=unstated)
    entrant, identity = Entrant(controller.name, controller), controller.fingerprint
    if is_reference(source, vehicle):
        # References are fitted to drives, which may be files.
        drives = tuning_drives(vehicle) if source == "a-ecms" else own_fixed_drives(vehicle)
        identity = " ".join([source, *(drive.fingerprint for drive in drives)])
    elif isinstance(source, str) and IMPORT_PATH.fullmatch(source):
        entrant.users_folder = users_folder(source)
        entrant.module = sys.modules.get(source.partition(":")[0].removesuffix(".py"))
        if identity is None:
            # A function may read files that we cannot see, so its cells outlive no finished board.
            file = Path(getattr(entrant.module, "__file__", None) or "")
            digest = hashlib.sha256(file.read_bytes() if file.is_file() else b"").hexdigest()
            identity, entrant.transient = f"{source} {digest} {unstated}", True
    if errors.predictor and takes_a_forecast(controller):
        return entrant  # nothing tells when a predictor has changed, so its cells are not kept
    if identity:  # the goal and the calendar shape figures, but are in no task's fingerprint
        rest = true.model_dump_json(include={"goal", "calendar"})
        entrant.key = f"{SCORES_DIGEST} {identity} {rest}"
        if errors:  # a task has the true car, from which the believed one cannot be told
            entrant.key += f" {vehicle.fingerprint} {errors.as_plain()} {name_of(errors.predictor)}"
    return entrant


def entrants_for(
    vehicle: Vehicle, controllers: Any, unstated: Mapping[str, Any], errors: Errors = NO_ERRORS
) -> list[Entrant]:
    """DP comes first. Sources share a row if they share a label, or differ only in their seed."""
    if not isinstance(controllers, list | tuple | Mapping):
        controllers = [controllers]
    entrants, rows = [_entrant("dp", vehicle, {}, errors)], {"reference": "dp"}
    for label, source, fallback in _sources(controllers):
        entrant = _entrant(source, vehicle, unstated, errors)
        if label is None and any(entrant.key and entrant.key == other.key for other in entrants):
            continue
        method, seed = entrant.controller.method, entrant.controller.seed
        # Two checkpoints of one run are no two seeds.
        repeated = any((e.controller.method, e.controller.seed) == (method, seed) for e in entrants)
        if label:
            group = f"label {label}"
        elif method and not repeated:
            group = method
        else:
            group = f"source {len(entrants)}"
        if group not in rows:
            names = numbered_names(label or fallback or entrant.row)
            rows[group] = next(name for name in names if name not in rows.values())
        entrant.row = rows[group]
        entrants.append(entrant)
    return entrants
