"""Filling a board: every controller on every cycle at every α."""

import contextlib
import itertools
import logging
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from baselines import tasks_for
from baselines.controller import UnknownTraining, cycles_met
from hevbench.boards.board import Board
from hevbench.boards.cells import (
    Cell,
    CellCache,
    CellJob,
    drive_and_score,
    drive_cells,
    score_cells,
    warm_up,
)
from hevbench.boards.entrants import Entrant, entrants_for
from hevbench.boards.one_dp import on_one_dp
from hevbench.parallel.collecting import Watch, Workers
from hevbench.parallel.process import Overdue, TimeLimit
from hevbench.parallel.workers import in_this_process, workers
from hevbench.results.board_data import Row, Setup
from hevbench.runs.controllers import default_controllers, refuse_unknown, refuse_unused
from hevcommon import __version__
from hevcommon.caches import cache_folder
from hevcommon.errors import InputError, non_negative
from hevcommon.files import PathLike, check_writable
from hevenv import Task, load_vehicle
from hevenv.suites import STANDARD
from hevenv.task import CycleLike
from hevenv.vehicles.loading import VehicleLike

Job = tuple[int, int]  # an entrant and a cycle
Outcome = list[Cell] | str


class _Watch(Watch):
    """A row that has overrun once has failed, so its other jobs are dropped."""

    def __init__(self, rows: list[str], timeout_s: float | None) -> None:
        self._rows = rows
        self.limit = None if timeout_s is None else TimeLimit(timeout_s, warm_up, score_cells)
        self.overdue: set[str] = set()

    def wants(self, index: int) -> bool:
        return self._rows[index] not in self.overdue

    def waiting_for(self, index: int) -> None:
        logging.getLogger(__name__).warning(
            "Still waiting for %s; --timeout fails a row that hangs.", self._rows[index]
        )


class _Scoring:
    """A job is one entrant on one cycle. Each is stored as soon as it finishes."""

    def __init__(self, entrants: list[Entrant], tasks: list[Task], cache: CellCache) -> None:
        self._entrants, self._cache = entrants, cache
        self._drives = [
            list(group) for _, group in itertools.groupby(tasks, lambda task: task.cycle.name)
        ]
        self.jobs = list(itertools.product(range(len(entrants)), range(len(self._drives))))
        self.outcomes: dict[Job, Outcome] = {}
        for who, drive in self.jobs:
            if key := entrants[who].key:
                cells = [cell for task in self._drives[drive] if (cell := cache.get(key, task))]
                if len(cells) == len(self._drives[drive]):
                    self.outcomes[who, drive] = cells

    def finish(
        self, jobs: list[Job], spread: Workers, report: Callable[[], None], timeout_s: float | None
    ) -> None:
        jobs = [job for job in jobs if job not in self.outcomes]
        packed = {who: self._entrants[who].packed() for who in {who for who, _ in jobs}}
        work = drive_and_score if timeout_s is None else drive_cells  # the limit then scores
        for travels, runner in ((True, spread), (False, in_this_process)):
            batch = [job for job in jobs if bool(packed[job[0]]) == travels]
            entrants = [self._entrants[who] for who, _ in batch]
            inputs = [
                CellJob(
                    packed[who] or entrant.controller,
                    entrant.users_folder,
                    self._drives[drive],
                    entrant.is_reference,
                )
                for (who, drive), entrant in zip(batch, entrants, strict=True)
            ]
            watch = _Watch([entrant.row for entrant in entrants], timeout_s)
            with contextlib.redirect_stdout(sys.stdout):  # a job left behind has redirected it
                for index, outcome in runner(work, inputs, watch):
                    if isinstance(outcome, Overdue):
                        watch.overdue.add(entrants[index].row)
                        cycle = inputs[index].tasks[0].cycle.name
                        outcome = f"on {cycle}: it was stopped at the timeout of {timeout_s:g} s"
                    self._keep(batch[index], outcome)
                    report()

    def _keep(self, job: Job, outcome: Outcome) -> None:
        self.outcomes[job] = outcome
        if (key := self._entrants[job[0]].key) and not isinstance(outcome, str):
            for task, cell in zip(self._drives[job[1]], outcome, strict=True):
                self._cache.put(key, task, cell)

    def drop_transients(self) -> None:
        for entrant, task in itertools.product(self._entrants, itertools.chain(*self._drives)):
            if entrant.transient and entrant.key:
                self._cache.drop(entrant.key, task)

    def row(self, name: str) -> Row:
        members = [who for who, entrant in enumerate(self._entrants) if entrant.row == name]
        controllers = [self._entrants[who].controller for who in members]
        outcomes = [
            [self.outcomes.get((who, drive), []) for drive in range(len(self._drives))]
            for who in members
        ]
        failure = next((each for each in itertools.chain(*outcomes) if isinstance(each, str)), None)
        seeds: Any = [] if failure else [list(itertools.chain(*each)) for each in outcomes]
        vehicle = self._drives[0][0].vehicle
        reference = all(self._entrants[who].is_reference for who in members)
        return Row(
            name=name,
            knowledge=", ".join(dict.fromkeys(each.knowledge_on(vehicle) for each in controllers)),
            action=", ".join(dict.fromkeys(controller.action for controller in controllers)),
            trained_on=cycles_met(controllers, [tasks[0].cycle for tasks in self._drives]),
            training_known=not any(isinstance(c.trained_on, UnknownTraining) for c in controllers),
            learnt=", ".join(dict.fromkeys(each._learnt for each in controllers if each._learnt)),
            failure=failure,
            reference=reference,
            version=__version__,
            controller=controllers[0].name * reference,
            seeds=[[cell.score for cell in cells] for cells in seeds],
            sketches=[cell.sketch for cell in seeds[0]] if seeds else [],
        )


def board(
    vehicle: VehicleLike = "prius",
    controllers: Any = None,
    cycles: CycleLike | Sequence[CycleLike] | None = None,
    alphas: Sequence[float] | None = None,
    *,
    out: PathLike | None = None,
    cache: PathLike | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    timeout_s: float | None = None,
    suite: str = STANDARD,
    options: Mapping[str, Any] | None = None,
) -> Board:
    """Score controllers against DP: by default the references and shipped agents.

    Args:
        vehicle: a built-in name, a TOML file or a ``Vehicle``.
        controllers: a list, or a dict by row name, of what ``run`` takes as a controller. A list
            under one name holds the seeds of one method.
        cycles: names, files, folders or ``Cycle`` objects; by default the suite's.
        alphas: weights on battery wear; by default the vehicle's grid.
        out: a folder for the tables, figures and report; by default nothing is written.
        cache: where finished cells are kept; by default in the user's cache.
        jobs: local processes; by default one a core.
        cluster: the address of a Dask scheduler to send the jobs to.
        progress: called with the jobs done and the jobs in all.
        timeout_s: fail the row of a controller that takes longer than this to drive one cycle.
        suite: ``"standard"``, which is the vehicle's test cycles, ``"world"`` or ``"mountain"``.
        options: ``action``, ``preview_s``, ``history``, ``route`` and ``route_error``, for each
            function or SB3 model that does not state them itself.
    """
    if timeout_s is not None and not non_negative("the timeout", timeout_s):
        raise InputError("the timeout must be above 0 s; leave it out to wait for ever")
    refuse_unknown(options or {})
    car = load_vehicle(vehicle)
    tasks = tasks_for(car, cycles, alphas, suite=suite)
    sources = default_controllers(car, suite) if controllers is None else controllers
    entrants = entrants_for(car, sources, options or {})
    refuse_unused(options or {}, [entrant.controller for entrant in entrants])
    folder = Path(cache) if cache else cache_folder() / "cells"
    for needed in filter(None, (out, folder)):
        check_writable(needed)
    scoring = _Scoring(entrants, tasks, CellCache(folder))

    def report() -> None:
        if progress:
            progress(len(scoring.outcomes), len(scoring.jobs))

    with workers(jobs, cluster) as spread:
        # DP goes first, so that the others find its answers and do not each work them out.
        scoring.finish([job for job in scoring.jobs if job[0] == 0], spread, report, None)
        scoring.finish(scoring.jobs, spread, report, timeout_s)
    scoring.drop_transients()
    rows = [scoring.row(name) for name in dict.fromkeys(entrant.row for entrant in entrants)]
    result = Board(Setup.of(tasks), on_one_dp(rows, tasks))
    if out:
        result.save(out)
    return result
