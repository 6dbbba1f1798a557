"""The benchmark: single runs, the scoreboard, the challenge, and reproductions of papers."""

from typing import TYPE_CHECKING

from hevcommon.packages import lazy_exports

if TYPE_CHECKING:
    from hevbench.boards.board import Board, load_board
    from hevbench.boards.jobs import board
    from hevbench.challenges.challenge import challenge
    from hevbench.challenges.figures import ChallengeScore
    from hevbench.datasets.recording import dataset
    from hevbench.online_control.controller import Command, OnlineController, online
    from hevbench.papers import reproduce
    from hevbench.parallel.seeds import train_seeds
    from hevbench.runs.export import export
    from hevbench.runs.run import Run, run

__all__ = [
    "Board",
    "ChallengeScore",
    "Command",
    "OnlineController",
    "Run",
    "board",
    "challenge",
    "dataset",
    "export",
    "load_board",
    "online",
    "reproduce",
    "run",
    "train_seeds",
]

_MODULES = {
    "Board": "boards.board",
    "Run": "runs.run",
    "board": "boards.jobs",
    "challenge": "challenges.challenge",
    "ChallengeScore": "challenges.figures",
    "dataset": "datasets.recording",
    "export": "runs.export",
    "load_board": "boards.board",
    **dict.fromkeys(("Command", "OnlineController", "online"), "online_control.controller"),
    "reproduce": "papers",
    "run": "runs.run",
    "train_seeds": "parallel.seeds",
}
__getattr__, __dir__ = lazy_exports(__name__, _MODULES, needs=("cycles", "baselines"))
