"""Training several seeds of one method side by side."""

import io
import tempfile
import zipfile
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from hevbench.parallel.workers import workers
from hevcommon.errors import InputError, whole_number
from hevcommon.files import PathLike, replacing_files


def _pack(folder: Path) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for path in folder.rglob("*"):
            archive.write(path, path.relative_to(folder))
    return packed.getvalue()


def _unpack(packed: bytes, folder: Path) -> None:
    with replacing_files(folder) as staged, zipfile.ZipFile(io.BytesIO(packed)) as archive:
        archive.extractall(staged)


def _finish(forecast: Any, run: Path | bytes) -> bytes | None:
    """Train a run to its end. For a worker that shares no disk, the folder travels as a zip."""
    from hevbench.our_agents import resume

    if isinstance(run, Path):
        resume(run, forecast=forecast)
        return None
    with tempfile.TemporaryDirectory() as scratch:
        _unpack(run, Path(scratch))
        resume(scratch, forecast=forecast)
        return _pack(Path(scratch))


def train_seeds(
    seeds: Iterable[int],
    *,
    out: PathLike | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    **settings: Any,
) -> Path:
    """Train several seeds side by side, each in ``seed-N`` under the folder that is returned.

    On a board, that folder is one row with an interval.

    Args:
        seeds: whole numbers.
        out: a new or empty folder; by default the next free one under ``runs``.
        jobs: local processes; by default one a core.
        cluster: the address of a Dask scheduler to send the runs to.
        progress: called with the runs done and the runs in all.
        settings: any other argument of ``agents.train``.
    """
    from hevbench.our_agents import CHECKPOINTS, claim_folder, create_run, prepare

    chosen = [whole_number("seed", seed, 0, 2**31 - 1) for seed in dict.fromkeys(seeds)]
    if not chosen:
        raise InputError("seeds must be 1 or more")
    checkpoints = whole_number("checkpoints", settings.pop("checkpoints", CHECKPOINTS), 1)
    about, _, _ = prepare(**settings)
    with workers(jobs, cluster) as spread:
        folder = claim_folder(out, about.algo)
        # All are set up first, so that a resumed training knows of those that never began.
        runs = [
            create_run(folder.resolve() / f"seed-{seed}", checkpoints, seed=seed, **settings)
            for seed in chosen
        ]
        finish = partial(_finish, settings.get("forecast"))
        for done, (index, packed) in enumerate(
            spread(finish, [_pack(run) if cluster else run for run in runs]), 1
        ):
            if packed:
                _unpack(packed, runs[index])
            if progress:
                progress(done, len(runs))
    return folder
