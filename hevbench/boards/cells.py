"""A cell is one controller on one task: its score, and a small copy of its trace for the report."""

import contextlib
import hashlib
import json
import logging
import sys
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import cloudpickle

from baselines import Controller, Policy, Score, score
from baselines.scoring.evaluation import traces_of
from cycles import Cycle
from hevbench.results.sketches import sketch_of
from hevcommon.errors import InputError, reason
from hevcommon.files import write_text
from hevcommon.packages import importing_first_from
from hevenv import Task, Trace


@dataclass(frozen=True)
class Cell:
    score: Score
    sketch: str = ""


def _cell(trace: Trace) -> Cell:
    figures = score(trace)
    json.dumps(asdict(figures), allow_nan=False)  # a controller's own details may hold anything
    return Cell(figures, sketch_of(trace))


def score_cells(job: tuple[Controller | bytes, str | None, list[Task]]) -> list[Cell] | str:
    """The cells of one controller on some tasks, or the reason why it failed."""
    packed, users_folder, tasks = job
    try:
        with importing_first_from(users_folder), contextlib.redirect_stdout(sys.stderr):
            controller = cloudpickle.loads(packed) if isinstance(packed, bytes) else packed
            traces = traces_of(controller.drive_all, tasks)
        return [_cell(trace) for trace in traces]
    except (Exception, SystemExit) as error:
        return f"on {tasks[0].cycle.name}: {reason(error)}"


def warm_up() -> None:
    """Compile or load the kernels that a policy and its score need."""
    score(Policy(lambda _: [1, 0]).drive(Task(cycle=Cycle([0, 1, 0]))))


class CellCache:
    """One file a cell, each replaced whole, so that boards can share a folder and be killed."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._warned = folder, False

    def _path(self, key: str, task: Task) -> Path:
        return (
            self._folder
            / f"{hashlib.sha256(f'{key} {task.fingerprint}'.encode()).hexdigest()[:32]}.json"
        )

    def get(self, key: str, task: Task) -> Cell | None:
        """None if the cell is missing or damaged."""
        try:
            checksum, _, text = self._path(key, task).read_text(encoding="ascii").partition("\n")
        except (OSError, ValueError):
            return None
        if checksum != hashlib.sha256(text.encode()).hexdigest():
            return None
        stored: dict[str, Any] = json.loads(text)
        names = {"vehicle": task.vehicle.name, "cycle": task.cycle.name}  # no part of the key
        return Cell(Score(**stored["score"] | names), stored["sketch"])

    def put(self, key: str, task: Task, cell: Cell) -> None:
        text = json.dumps(asdict(cell))
        checksum = hashlib.sha256(text.encode()).hexdigest()
        try:
            write_text(self._path(key, task), f"{checksum}\n{text}")
        except InputError as error:  # as on Windows, while another process reads the file
            if not self._warned:
                logging.getLogger(__name__).warning("Going on without a cached cell: %s", error)
            self._warned = True

    def drop(self, key: str, task: Task) -> None:
        with contextlib.suppress(OSError):
            self._path(key, task).unlink()
