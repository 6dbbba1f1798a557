"""Recording many episodes on all cores, and storing them for Minari."""

import os
import re
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

from cycles.cycle import MAX_DURATION_S
from hevbench.datasets.episodes import ENVIRONMENT_ID, Episode, own_view, record_episode
from hevbench.parallel.workers import workers
from hevbench.runs.controllers import load_controller, users_folder
from hevcommon.errors import InputError, non_negative, whole_number
from hevcommon.files import PathLike, check_writable, only_writer_of, refusing_failed_writes
from hevcommon.packages import importing_first_from
from hevenv import load_vehicle
from hevenv.beliefs.errors import checked_errors
from hevenv.vehicles.loading import VehicleLike

ROOT_VARIABLE = "MINARI_DATASETS_PATH"
NO_LIMIT = -1  # as ``gymnasium.make`` reads it
# Upper bounds on what HDF5 adds: its chunks are padded, and each array has an index.
HDF5_GROWTH, HDF5_BYTES_AN_EPISODE = 2, 40_000


@contextmanager
def _minari_root(folder: str) -> Iterator[None]:
    earlier, os.environ[ROOT_VARIABLE] = os.environ.get(ROOT_VARIABLE), folder
    try:
        with warnings.catch_warnings():  # it asks for an author, a link and so on
            warnings.filterwarnings("ignore", ".* is set to None")
            yield
    finally:
        os.environ.pop(ROOT_VARIABLE)
        os.environ.update({} if earlier is None else {ROOT_VARIABLE: earlier})


def _check_room(folder: str, episodes: list[Episode]) -> None:
    """Write as many bytes as the dataset can take, since HDF5 crashes on a full disk."""
    with tempfile.TemporaryFile(dir=folder) as file:
        for each in episodes:
            array_bytes = each.observations.nbytes + each.actions.nbytes + each.rewards.nbytes
            file.write(os.urandom(HDF5_GROWTH * array_bytes + HDF5_BYTES_AN_EPISODE))


def _store(
    folder: Path, env: gymnasium.Env, name: str, episodes: list[Episode], noise: float
) -> None:
    import minari
    from minari.data_collector import EpisodeBuffer

    buffers = [
        EpisodeBuffer(
            id=number, seed=each.seed, observations=each.observations, actions=each.actions,
            rewards=list(each.rewards), infos={},
            truncations=[False] * (len(each.actions) - 1) + [each.truncated],
            terminations=[False] * (len(each.actions) - 1) + [each.terminated],
        )
        for number, each in enumerate(episodes)
    ]  # fmt: skip
    with (
        refusing_failed_writes(folder),
        tempfile.TemporaryDirectory(prefix=".", dir=folder.parent.absolute()) as root,
        _minari_root(root),
    ):
        _check_room(root, episodes)
        minari.create_dataset_from_buffers(
            folder.name,
            buffers,
            env,
            algorithm_name=name,
            description=f"{name} in hevenv, with an action noise of {noise:g}.",
            ref_min_score=float(np.mean([each.random_return for each in episodes])),
            ref_max_score=float(np.mean([each.dp_return for each in episodes])),
            num_episodes_average_score=len(episodes),
            requirements=["hevenv"],
        )
        os.rename(Path(root) / folder.name, folder)


def _record(
    source: Any, folder: str | None, arguments: dict[str, Any], noise: float, seed: int
) -> Episode:
    with importing_first_from(folder):
        controller = load_controller(source, load_vehicle(arguments["vehicle"]))
        return record_episode(controller, arguments, noise, seed)


def dataset(
    out: PathLike,
    vehicle: VehicleLike = "prius",
    controller: Any = "dp",
    *,
    episodes: int = 200,
    noise: float = 0.0,
    seed: int = 0,
    jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
    **arguments: Any,
) -> Path:
    """Record a controller on training drives as a Minari dataset, and return its folder.

    Args:
        out: a folder of Minari datasets, which gains one named ``VEHICLE-CONTROLLER-v0``.
        vehicle: a built-in name, a TOML file or a ``Vehicle``.
        controller: what ``run`` takes as one.
        episodes: how many drives.
        noise: the standard deviation of Gaussian noise on each action, or for discrete actions the
            chance of a random one. The controller does not react to it.
        seed: the same seed gives the same dataset.
        jobs: local processes; by default one a core.
        progress: called with the episodes done and the episodes in all.
        arguments: those of ``hevenv.HybridEnv``, and ``max_episode_steps``. By default the action
            mode and the observation are the controller's, and α is drawn from the grid's range.
    """
    if not (find_spec("minari") and find_spec("h5py")):
        raise InputError('datasets need Minari: pip install "minari[hdf5]"')
    car = load_vehicle(vehicle, arguments.pop("settings", None))
    if arguments.get("forecast") is not None:
        raise InputError(
            "a dataset stores its environment as JSON, which cannot hold a forecast function; "
            "use errors={'forecast_mps': …}"
        )
    if errors := checked_errors(car, arguments.pop("errors", None)):
        arguments["errors"] = errors.as_plain()  # which holds any model whole, and not its file
    driver, grid = load_controller(controller, car), car.goal.alphas
    view = {key: value for key, value in own_view(driver).items() if value}
    if not arguments.get("route", True):
        view.pop("route_error", None)
    usual: dict[str, Any] = {"vehicle": car, "action": driver.action, "alpha": (grid[0], grid[-1])}
    arguments = usual | view | arguments
    if arguments.get("max_episode_steps") in (None, NO_LIMIT):
        arguments["max_episode_steps"] = MAX_DURATION_S + 1  # never reached, but d3rlpy needs one
    whole_number("max_episode_steps", arguments["max_episode_steps"], 1)
    env = gymnasium.make(ENVIRONMENT_ID, **arguments)
    view.pop("route_error", None)
    if hidden := [f"{key}={value}" for key, value in view.items() if arguments[key] < value]:
        warnings.warn(
            f"{driver.name} acts on {' and '.join(hidden)}, which is more than this dataset "
            "shows, so its actions cannot be learnt from it exactly",
            stacklevel=2,
        )
    folder = Path(out) / re.sub(r"[^\w-]+", "-", f"{car.name}-{driver.name}-v0", flags=re.ASCII)
    check_writable(out)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    seeds = rng.integers(2**31, size=whole_number("episodes", episodes, 1)).tolist()
    record = partial(
        _record, controller, users_folder(controller), arguments, non_negative("noise", noise)
    )
    done: dict[int, Episode] = {}
    with only_writer_of(folder), workers(jobs) as spread:
        if folder.exists():
            raise InputError(f"{folder} exists already; remove it, or choose another --out")
        for index, episode in spread(record, seeds):
            done[index] = episode
            if progress:
                progress(len(done), len(seeds))
        _store(folder, env, driver.name, [done[index] for index in sorted(done)], noise)
    return folder
