"""Stable-Baselines3 agents: training, TensorBoard, and saved agents as controllers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from agents.agent import Agent, load_agent
    from agents.callback import ParetoCallback
    from agents.training import resume, train
    from agents.vec_env import HybridVecEnv

__all__ = ["Agent", "HybridVecEnv", "ParetoCallback", "load_agent", "resume", "train"]

_MODULES = {
    "Agent": "agent",
    "HybridVecEnv": "vec_env",
    "ParetoCallback": "callback",
    "load_agent": "agent",
    "resume": "training",
    "train": "training",
}


def __getattr__(name: str) -> Any:
    """Load on first use, so that listing the shipped agents does not wait for torch."""
    if name not in _MODULES:
        raise AttributeError(f"module 'agents' has no attribute {name!r}")
    return getattr(import_module(f"agents.{_MODULES[name]}"), name)
