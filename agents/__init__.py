"""Stable-Baselines3 agents: training, TensorBoard, and saved agents as controllers."""

# Imports within this package are relative, since hevbench loads it under another name.

from pkgutil import extend_path
from typing import TYPE_CHECKING

from hevcommon.packages import lazy_exports

if TYPE_CHECKING:
    from .saved.agent import Agent, load_agent
    from .sb3.callback import ParetoCallback
    from .sb3.vec_env import HybridVecEnv
    from .training.trainer import resume, train

__all__ = ["Agent", "HybridVecEnv", "ParetoCallback", "load_agent", "resume", "train"]

_MODULES = {
    "Agent": "saved.agent",
    "HybridVecEnv": "sb3.vec_env",
    "ParetoCallback": "sb3.callback",
    "load_agent": "saved.agent",
    "resume": "training.trainer",
    "train": "training.trainer",
}
__getattr__, __dir__ = lazy_exports(__name__, _MODULES, needs=("cycles", "baselines"))

# A researcher's own folder of this name, if it has no __init__.py, stays importable.
__path__ = extend_path(__path__, __name__)
