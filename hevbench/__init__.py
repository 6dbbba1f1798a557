"""The benchmark: single runs, the scoreboard, and reproductions of the three papers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hevbench.boards.board import Board, load_board
    from hevbench.boards.scoring import board
    from hevbench.papers import reproduce
    from hevbench.running import Run, run
    from hevbench.seeds import train_seeds

__all__ = ["Board", "Run", "board", "load_board", "reproduce", "run", "train_seeds"]

_MODULES = {
    "Board": "boards.board",
    "Run": "running",
    "board": "boards.scoring",
    "load_board": "boards.board",
    "reproduce": "papers",
    "run": "running",
    "train_seeds": "seeds",
}


def __getattr__(name: str) -> Any:
    """Load on first use, so that ``hevbench --help`` does not wait for numba."""
    if name not in _MODULES:
        raise AttributeError(f"module 'hevbench' has no attribute {name!r}")
    return getattr(import_module(f"hevbench.{_MODULES[name]}"), name)
