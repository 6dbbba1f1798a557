"""A cell is one controller on one task: its score, and a small copy of its trace for the report."""

import base64
import contextlib
import hashlib
import json
import sys
import zlib
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from baselines import Controller, Score, score
from baselines.files import write_text
from hevbench.controllers import reason
from hevenv import Task, Trace
from hevenv.vehicles.section import RAD_S_PER_RPM

LONGEST_SKETCH = 7200
# Each series of a sketch, and the size of one unit of its 16-bit integers.
SKETCH_UNITS = {
    "soc": 1e-4,
    "battery_w": 100.0,
    "engine_rad_s": 10 * RAD_S_PER_RPM,
    "engine_nm": 1.0,
}


@dataclass(frozen=True)
class Cell:
    score: Score
    sketch: str = ""


def pack_series(rows: np.ndarray) -> str:
    """Rows of small integers, as the report's script unpacks them: differenced and deflated."""
    stride = -(-rows.shape[1] // LONGEST_SKETCH)
    steps = np.diff(np.rint(rows[:, ::stride]).clip(-16_000, 16_000), prepend=0).astype("<i2")
    return base64.b64encode(zlib.compress(steps.tobytes())).decode()


def _cell(trace: Trace) -> Cell:
    figures = score(trace)
    json.dumps(asdict(figures), allow_nan=False)  # a controller's own details may hold anything
    return Cell(
        figures,
        pack_series(np.array([trace.steps[name] / unit for name, unit in SKETCH_UNITS.items()])),
    )


def score_cells(job: tuple[Controller | bytes, list[Task]]) -> list[Cell] | str:
    """The cells of one controller on some tasks, or the reason why it failed."""
    packed, tasks = job
    try:
        controller = cloudpickle.loads(packed) if isinstance(packed, bytes) else packed
        with contextlib.redirect_stdout(sys.stderr):
            traces = controller.drive_all(tasks)
        if [trace.task for trace in traces] != tasks:
            return "it returned traces of other tasks than it was given"
        return [_cell(trace) for trace in traces]
    except (Exception, SystemExit) as error:
        return f"on {tasks[0].cycle.name}: {reason(error)}"


class CellCache:
    """One file a cell, each replaced whole, so that boards can share a folder and be killed."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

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
        write_text(self._path(key, task), f"{hashlib.sha256(text.encode()).hexdigest()}\n{text}")

    def drop(self, key: str, task: Task) -> None:
        self._path(key, task).unlink(missing_ok=True)
