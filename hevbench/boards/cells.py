"""A cell is one controller on one task: its score, and a small copy of its trace for the report."""

import contextlib
import hashlib
import json
import logging
import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from baselines import Controller, Optimum, Policy, Score
from baselines.controller import noting_a_declared_label
from baselines.dp.store import optimum
from baselines.scoring.evaluation import traces_of
from baselines.scoring.score import score, score_against
from cycles import Cycle
from hevbench.results.sketches import sketch_of
from hevcommon.errors import InputError, reason
from hevcommon.files import write_text
from hevcommon.packages import importing_first_from
from hevenv import Task, Trace
from hevenv.beliefs.belief import Belief


@dataclass(frozen=True)
class Cell:
    score: Score
    sketch: str = ""


Outcome = list[Cell] | str  # a cell for each α, or the reason why the controller failed


class CellJob(NamedTuple):
    """One controller, which may be pickled, on one cycle at every α."""

    controller: Controller | bytes
    users_folder: str | None
    tasks: list[Task]
    is_reference: bool
    belief: Belief | None = None
    curves: Sequence[Optimum] = ()  # DP's answer to each task, if it is not to be solved

    def unpacked(self) -> Controller:
        packed = self.controller
        return cloudpickle.loads(packed) if isinstance(packed, bytes) else packed


def _failure(task: Task, error: BaseException) -> str:
    return f"on {task.cycle.name}: {reason(error)}"


def warm_up(bundle: list[CellJob]) -> None:
    """Do what is no work of a controller's on this cycle: our compiling, tables and tuning."""
    for job in bundle:
        with contextlib.suppress(Exception):  # the drive itself will meet it, and fail the row
            driver = job.unpacked() if job.is_reference else Policy(lambda _: [1, 0])
            brief = [task.changed(cycle=Cycle([0, 1, 0])) for task in job.tasks]
            traces_of(driver, brief, job.belief)


def prepare(work: tuple[list[Task], list[CellJob]]) -> None:
    """Store DP's answers to these tasks on disk, and what the references need at their α."""
    tasks, references = work
    with contextlib.suppress(Exception):  # DP's own row will meet it
        for task in tasks:
            optimum(task)
    warm_up(references)


def drive_cells(job: CellJob) -> list[Trace] | str:
    """The traces, in a form that needs none of the user's code; or the reason why it failed."""
    try:
        with importing_first_from(job.users_folder), contextlib.redirect_stdout(sys.stderr):
            controller = job.unpacked()
            traces = traces_of(controller, job.tasks, job.belief)
            traces = [noting_a_declared_label(controller, trace) for trace in traces]
        return [
            Trace(each.task, each.steps, each.solve_s, json.loads(_json(each.details)))
            for each in traces
        ]
    except (Exception, SystemExit) as error:
        return _failure(job.tasks[0], error)


def _json(figures: dict[str, Any]) -> str:
    return json.dumps(figures, allow_nan=False)


def score_cells(traces: list[Trace] | str, curves: Sequence[Optimum] = ()) -> Outcome:
    """Cells that are scored against given ``curves`` go into no report, so they get no sketch."""
    if isinstance(traces, str):
        return traces
    try:
        if curves:
            cells = [Cell(score_against(*pair)) for pair in zip(traces, curves, strict=True)]
        else:
            cells = [Cell(score(trace), sketch_of(trace)) for trace in traces]
        for cell in cells:
            _json(asdict(cell))  # no stored board may hold a figure that is not finite
        return cells
    except Exception as error:
        return _failure(traces[0].task, error)


def drive_bundle(bundle: list[CellJob]) -> list[list[Trace] | str]:
    """``drive_cells`` for jobs on the same tasks.

    Several go task by task, since a planner keeps only the tables of the latest route.
    """
    if len(bundle) == 1:
        return [drive_cells(bundle[0])]
    by_task = [
        [drive_cells(job._replace(tasks=[task])) for job in bundle] for task in bundle[0].tasks
    ]
    return [_joined(parts) for parts in zip(*by_task, strict=True)]


def _joined(parts: Sequence[list[Trace] | str]) -> list[Trace] | str:
    traces: list[Trace] = []
    for part in parts:
        if isinstance(part, str):
            return part
        traces += part
    return traces


def score_bundle(driven: list[list[Trace] | str]) -> list[Outcome]:
    return [score_cells(traces) for traces in driven]


def drive_and_score(bundle: list[CellJob]) -> list[Outcome]:
    return [score_cells(traces, bundle[0].curves) for traces in drive_bundle(bundle)]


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
