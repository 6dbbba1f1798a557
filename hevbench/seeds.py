"""Training several seeds of one method side by side."""

import io
import tempfile
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from baselines.files import PathLike
from cycles.errors import InputError, whole_number
from hevbench.workers import workers


def _train_in_place(job: tuple[Path, dict[str, Any]]) -> None:
    from agents import train

    train(out=job[0], **job[1])


def _train_and_pack(job: tuple[Path, dict[str, Any]]) -> bytes:
    """For a worker that shares no disk with us: the run's folder as a zip archive."""
    packed = io.BytesIO()
    with tempfile.TemporaryDirectory() as scratch, zipfile.ZipFile(packed, "w") as archive:
        _train_in_place((Path(scratch), job[1]))
        for path in Path(scratch).rglob("*"):
            archive.write(path, path.relative_to(scratch))
    return packed.getvalue()


def train_seeds(
    seeds: Iterable[int],
    *,
    out: PathLike | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    **arguments: Any,
) -> Path:
    """``agents.train`` for each seed, in ``seed-N`` under the folder that is returned.

    On a board, that folder is one row with an interval.
    """
    from agents.run_folder import claim_folder
    from agents.training import prepare

    chosen = [whole_number("seed", seed, 0) for seed in dict.fromkeys(seeds)]
    if not chosen:
        raise InputError("seeds must be 1 or more")
    about, cycles, _ = prepare(
        **{key: value for key, value in arguments.items() if key != "checkpoints"}
    )
    # Loaded here, since a worker may not see our files.
    arguments |= {"vehicle": about.loaded_vehicle(), "cycle": about.drives(cycles)}
    with workers(jobs, cluster) as spread:
        folder = claim_folder(out, about.algo)
        runs = [(folder.resolve() / f"seed-{seed}", arguments | {"seed": seed}) for seed in chosen]
        for done, (index, packed) in enumerate(
            spread(_train_and_pack if cluster else _train_in_place, runs), 1
        ):
            if packed:
                partial = folder / f".unpacking-{index}"
                zipfile.ZipFile(io.BytesIO(packed)).extractall(partial)
                partial.rename(runs[index][0])
            if progress:
                progress(done, len(runs))
    return folder
