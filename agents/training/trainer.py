"""Train one agent for a whole range of α, keeping the best by its validation gap."""

import platform
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import configure

from baselines.teaching.teachers import TEACHERS
from cycles import Cycle, load_cycles
from cycles.overlap import drive_marks
from hevcommon.errors import InputError, unknown, whole_number
from hevcommon.files import PathLike, only_writer_of, refusing_failed_writes, replacing
from hevenv import load_vehicle
from hevenv.beliefs.errors import ErrorsLike, Predictor, checked_errors, name_of
from hevenv.envs.actions import DISCRETE, action_names
from hevenv.envs.conditions import NumberOrRange, checked_range
from hevenv.envs.drives import (
    BUS_DRIVES,
    EVERYDAY_DRIVES,
    TRAINING_DRIVES,
    VARIED_DRIVES,
    split_cycles,
)
from hevenv.envs.observation import View
from hevenv.suites import STANDARD, suite_cycles
from hevenv.task import CycleLike
from hevenv.vehicles.loading import VehicleLike

from ..saved.agent import Agent, load_agent
from ..saved.description import Description
from ..sb3.algorithms import action_table, build_model, hyperparameters_for
from ..sb3.random_state import keeping_random_state
from . import run_folder
from .checkpoints import Checkpoints, Progress, Rival
from .imitation import imitate
from .learner_env import LearnerEnv
from .schedules import Schedules

PACKAGES = ("hevenv", "gymnasium", "numba", "numpy", "stable_baselines3", "torch")
CHECKPOINTS = 8
# The range trained on runs this far past the grid, whose end is then no edge case.
ALPHA_MARGIN = 1.2


def _first_seed(about: Description, steps_done: int) -> int:
    """The seed of the batch's first environment, when the run starts or resumes at this step.

    Environment i gets this seed plus i. So runs' seeds are spaced out, or they would share drives.
    """
    return (about.seed * about.hyperparameters["envs"] + 1009 * steps_done) % 2**31


def _new_model(
    about: Description, cycles: list[Cycle], forecast: Predictor | None
) -> BaseAlgorithm:
    env = LearnerEnv(
        about.loaded_vehicle(),
        about.hyperparameters,
        action_table(about.algo, about.action_names),
        cycle=about.drives(cycles),
        alpha=about.alpha,
        action=about.action,
        **asdict(about.view),
        ambient_k=about.ambient_k,
        errors=about.errors,
        forecast=forecast,
    )
    return build_model(about.algo, about.hyperparameters, env, _first_seed(about, 0))


@contextmanager
def _one_thread() -> Iterator[None]:
    """Run torch on one thread, so that a seed gives the same weights on any number of cores."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def learn(
    folder: Path,
    progress: Progress | None = None,
    rival: Rival | None = None,
    forecast: Predictor | None = None,
) -> Agent:
    """Train the run in this folder, from its start or its last checkpoint."""
    settings = run_folder.read_settings(folder)
    if (stored := settings[0].forecast) != name_of(forecast):
        fix = f"pass {stored} as the forecast of agents.resume" if stored else "leave forecast out"
        raise InputError(f"the run in {folder} has {'a' if stored else 'no'} forecast; {fix}")
    with only_writer_of(folder / run_folder.RESUME_FILE), refusing_failed_writes(folder):
        return _learn(folder, *settings, progress, rival, forecast)


@_one_thread()
@keeping_random_state()
def _learn(
    folder: Path,
    about: Description,
    drives: run_folder.Drives,
    checkpoints: int,
    progress: Progress | None,
    rival: Rival | None,
    forecast: Predictor | None,
) -> Agent:
    model = _new_model(about, drives.training, forecast)
    run_folder.load_progress(folder, model)
    if model.num_timesteps:
        model.set_random_seed(_first_seed(about, model.num_timesteps))
    logger = configure(str(folder / "tensorboard"), ["tensorboard"])
    model.set_logger(logger)
    with closing(logger):
        if about.warm_start and not (folder / run_folder.RESUME_FILE).exists():
            if progress:
                progress(folder, 0, about.hyperparameters["steps"], None)
            imitate(model, about, drives.training)
        remaining = max(about.hyperparameters["steps"] - model.num_timesteps, 0)
        callbacks = [
            Schedules(about.hyperparameters),
            Checkpoints(folder, about, drives.validation, checkpoints, progress, rival),
        ]
        every = 1 if about.algo == "ppo" else about.hyperparameters["envs"]
        model.learn(remaining, callbacks, log_interval=every, reset_num_timesteps=False)
    best = load_agent(folder)
    with replacing(folder / "model.zip") as temporary:
        best.to_sb3(model.get_env()).save(temporary)
    return best


@keeping_random_state()
def prepare(
    vehicle: VehicleLike = "prius",
    *,
    algo: str = "ppo",
    action: str = "costate",
    steps: int | None = None,
    seed: int = 0,
    cycle: CycleLike | Sequence[CycleLike] = TRAINING_DRIVES,
    alpha: NumberOrRange | None = None,
    preview_s: int = 0,
    ambient_k: NumberOrRange | None = None,
    hyperparameters: Mapping[str, Any] | None = None,
    history: bool = False,
    route: bool = False,
    route_error: float = 0.0,
    suite: str = STANDARD,
    warm_start: str | None = None,
    validate: CycleLike | Sequence[CycleLike] | None = None,
    errors: ErrorsLike = None,
    forecast: Predictor | None = None,
) -> tuple[Description, run_folder.Drives, BaseAlgorithm]:
    """Check a run's settings and build its model, without touching the disk."""
    loaded = load_vehicle(vehicle)
    cycles, kinds = split_cycles(loaded, cycle)
    if own := ", ".join(loaded.subclassed_parts()):
        raise InputError(
            f"a run stores its vehicle as settings, which would lose your own class for {own}; "
            "give that part as settings, or train with SB3 on HybridVecEnv"
        )
    if action == DISCRETE:
        if algo != "dqn":
            raise InputError("discrete actions are for dqn; choose it, or take power actions")
        action = "power"  # dqn's table of power actions is the discrete mode's
    if warm_start is not None and warm_start not in TEACHERS:
        raise unknown("warm start", warm_start, TEACHERS)
    if warm_start and algo == "dqn":
        raise InputError("dqn has no actor to start warm; drop the warm start, or choose ppo")
    if warm_start and action == "engine" and not loaded.stack:
        raise InputError(
            "no teacher shows engine actions; drop the warm start, or take power actions"
        )
    if warm_start == "route-ecms" and loaded.stack:
        raise InputError("route-ecms puts no value on a stack's power; teach with route-sdp")
    controls = action_names(loaded, action)
    changes = dict(hyperparameters or {}) | ({} if steps is None else {"steps": steps})
    grid, view = loaded.goal.alphas, View(preview_s, history, route, route_error)
    imitation_tables = []  # the tables of algorithms.toml that apply, under its [warm]
    if warm_start:
        imitation_tables = [warm_start, "preview"] if view.preview_s else [warm_start]
    tuned = hyperparameters_for(algo, loaded, action, changes, imitation_tables)
    table = action_table(algo, controls)
    usual = suite_cycles(loaded, suite, validation=True)
    validation = load_cycles(usual if validate is None else validate)
    drives = run_folder.Drives(cycles, [] if validate is None else validation)
    about = Description(
        algo=algo,
        hyperparameters=tuned,
        seed=whole_number("seed", seed, 0, 2**31 - 1),
        vehicle=loaded.model_dump(mode="json"),
        vehicle_fingerprint=loaded.fingerprint,
        action=action,
        observation_names=view.names(loaded),
        **asdict(view),
        errors=checked_errors(loaded, errors, forecast).as_plain(),
        forecast=name_of(forecast),
        suite=suite,
        validated_on=tuple(each.name for each in drives.validation),
        warm_start=warm_start,
        alpha=checked_range(
            "alpha", (grid[0], ALPHA_MARGIN * grid[-1]) if alpha is None else alpha
        ),
        ambient_k=None if ambient_k is None else checked_range("ambient_k", ambient_k),
        action_names=controls,
        action_table=None if table is None else table.tolist(),
        training_drives=TRAINING_DRIVES in kinds,
        varied_drives=VARIED_DRIVES in kinds,
        everyday_drives=EVERYDAY_DRIVES in kinds,
        bus_drives=BUS_DRIVES in kinds,
        trained_on={fixed.name: fixed.fingerprint for fixed in cycles},
        drive_marks=tuple(sorted(drive_marks([*cycles, *validation]))),
        versions={"python": platform.python_version()} | {name: version(name) for name in PACKAGES},
    )
    return about, drives, _new_model(about, cycles, forecast)


def train(
    vehicle: VehicleLike = "prius",
    *,
    out: PathLike | None = None,
    checkpoints: int = CHECKPOINTS,
    progress: Progress | None = None,
    **settings: Any,
) -> Agent:
    """Train one agent for a range of α, and return the checkpoint of least validation gap.

    Args:
        vehicle: a built-in name, a TOML file or a ``Vehicle``.
        out: a new or empty folder; by default the next free one under ``runs``.
        checkpoints: how many times to validate and save.
        progress: called with the folder, the steps done and in all, and the validation gap.
        settings: any of those below.

    Keyword Args:
        algo: ``"ppo"`` (default), ``"sac"``, ``"td3"`` or ``"dqn"``.
        action: ``"costate"`` (default), ``"power"``, ``"engine"`` or ``"direct"``.
        steps: seconds of driving to learn from; by default the algorithm's usual budget.
        hyperparameters: a dict of changes to the tuned ones, by SB3's names.
        seed: the same seed gives the same weights.
        alpha: a number or a range; by default a range that covers the vehicle's grid.
        warm_start: first imitate ``"dp"``, ``"sdp"``, ``"mpc"``, ``"route-sdp"``, ``"route-mpc"``
            or ``"route-ecms"``.
        suite: whose validation drives choose the checkpoint; by default ``"standard"``.
        validate: names, files, folders or ``Cycle`` objects that choose it in their place.
        cycle, preview_s, history, route, route_error, ambient_k: as for ``hevenv.HybridEnv``.
        errors, forecast: likewise. The checkpoints are validated under them too.
    """
    folder = create_run(out, checkpoints, vehicle=vehicle, **settings)
    return resume(folder, progress, settings.get("forecast"))


def create_run(out: PathLike | None, checkpoints: int, **settings: Any) -> Path:
    """Make a run's folder, with its settings and nothing learnt yet."""
    checkpoints = whole_number("checkpoints", checkpoints, 1)
    about, drives, _ = prepare(**settings)  # SB3 refuses bad settings only as it builds a model
    folder = run_folder.claim_folder(out, about.algo)
    run_folder.write_settings(folder, about, drives, checkpoints)
    return folder


def resume(
    out: PathLike, progress: Progress | None = None, forecast: Predictor | None = None
) -> Agent:
    """Go on with a run from its last checkpoint, with its own settings and fresh drives.

    Args:
        out: the run's folder.
        progress: as for ``train``.
        forecast: the run's predictor, if it has one. A run stores only its name, and no code.
    """
    return learn(Path(out), progress, forecast=forecast)
