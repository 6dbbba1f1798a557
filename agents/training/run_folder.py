"""A training run's folder: its settings, its checkpoints, and what is needed to go on."""

import io
import pickle
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from stable_baselines3.common.base_class import BaseAlgorithm

from cycles import Cycle
from hevcommon.errors import InputError
from hevcommon.files import (
    ARCHIVE_DAMAGE,
    PathLike,
    check_writable,
    new_numbered_folder,
    read_json,
    replacing,
    replacing_files,
    write_json,
)

from ..saved.description import Description
from ..saved.folders import SETTINGS_FILE

FORMAT, FORMAT_VERSION = "hevenv-run", 5
CYCLES_FILE, RESUME_FILE = "cycles.npz", "resume.pt"


class Drives(NamedTuple):
    """The fixed cycles that a run was given."""

    training: list[Cycle]
    validation: list[Cycle]


def claim_folder(out: PathLike | None, stem: str) -> Path:
    """A new run's folder: ``out`` if it is new or empty, or the next free one under ``runs``."""
    if out is None:
        return new_numbered_folder(Path("runs"), stem)
    folder = Path(out)
    check_writable(folder)
    folder.mkdir(parents=True, exist_ok=True)
    if any(folder.iterdir()):
        raise InputError(
            f"{out} is not empty; choose another --out, or pass --resume to go on with its run"
        )
    return folder


def write_settings(
    folder: Path, description: Description, drives: Drives, checkpoints: int
) -> None:
    settings = description.model_dump(exclude={"steps", "validation_gap_percent"})
    content = {"checkpoints": checkpoints} | settings
    with replacing_files(folder, last=SETTINGS_FILE) as staged:
        if cycles := [*drives.training, *drives.validation]:  # so that the run outlives their files
            arrays = (np.stack([cycle.speed_mps, cycle.grade]) for cycle in cycles)
            np.savez_compressed(staged / CYCLES_FILE, *arrays)
        write_json(staged / SETTINGS_FILE, FORMAT, FORMAT_VERSION, content)


def read_settings(folder: Path) -> tuple[Description, Drives, int]:
    if not (folder / SETTINGS_FILE).is_file():
        raise InputError(f"{folder} holds no training run to resume; give a run's folder as --out")
    stored = read_json(folder / SETTINGS_FILE, FORMAT, FORMAT_VERSION)
    try:
        description, cycles = Description.model_validate(stored), []
        if names := [*description.trained_on, *description.validated_on]:
            with np.load(folder / CYCLES_FILE, allow_pickle=False) as arrays:
                cycles = [Cycle(*arrays[f"arr_{i}"], name=name) for i, name in enumerate(names)]
        trained = len(description.trained_on)
        return description, Drives(cycles[:trained], cycles[trained:]), int(stored["checkpoints"])
    except ARCHIVE_DAMAGE:
        raise InputError(f"the settings in {folder} are damaged; start a new run") from None


def save_progress(folder: Path, model: BaseAlgorithm) -> None:
    state: dict[str, Any] = {"parameters": model.get_parameters(), "steps": model.num_timesteps}
    state["log_ent_coef"] = getattr(model, "log_ent_coef", None)  # SAC's, outside its networks
    torch.save(state, content := io.BytesIO())  # torch's own writer would not name a full disk
    with replacing(folder / RESUME_FILE) as temporary:
        temporary.write_bytes(content.getvalue())


def load_progress(folder: Path, model: BaseAlgorithm) -> None:
    """Restore the weights, optimisers and step count. A replay buffer is not kept, and refills."""
    if not (folder / RESUME_FILE).exists():
        return
    try:
        with zipfile.ZipFile(folder / RESUME_FILE) as archive:
            if archive.testzip():  # torch.load checks no CRC
                raise zipfile.BadZipFile
        state = torch.load(folder / RESUME_FILE, weights_only=True)
        model.set_parameters(state["parameters"])
    except (*ARCHIVE_DAMAGE, RuntimeError, pickle.UnpicklingError):
        raise InputError(
            f"{folder / RESUME_FILE} is damaged; delete it to train from the start"
        ) from None
    model.num_timesteps = state["steps"]
    if state["log_ent_coef"] is not None:
        model.log_ent_coef.data = state["log_ent_coef"].data  # type: ignore[attr-defined]
