"""Opening a model that SB3 saved, whichever of its algorithms made it."""

import json
import warnings
import zipfile
from pathlib import Path

from stable_baselines3 import A2C, DQN, PPO, SAC, TD3
from stable_baselines3.common.base_class import BaseAlgorithm

from hevcommon.errors import InputError, reason
from hevcommon.files import ARCHIVE_DAMAGE

BY_POLICY: dict[str, type[BaseAlgorithm]] = {"common": A2C, "dqn": DQN, "sac": SAC, "td3": TD3}


def load_sb3_file(path: Path) -> BaseAlgorithm:
    try:
        with zipfile.ZipFile(path) as archive:
            data = json.loads(archive.read("data"))
        package, family, *_ = data["policy_class"]["__module__"].split(".")
    except ARCHIVE_DAMAGE:
        raise InputError(f"{path} is damaged or no SB3 model; give what model.save wrote") from None
    if package != "stable_baselines3" or family not in BY_POLICY:
        raise InputError(
            f"{path} holds a policy from {package}; load it in Python and pass the model"
        )
    warnings.warn(
        f"SB3's files run code as they load; use {path} only if you trust it", stacklevel=2
    )
    try:
        return (PPO if "clip_range" in data else BY_POLICY[family]).load(path, device="cpu")
    except Exception as error:  # whatever its pickles raise
        raise InputError(f"cannot load {path}: {reason(error)}") from None
