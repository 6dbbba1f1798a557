"""Filling a board: every controller on every cycle at every α."""

import itertools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from baselines import Controller, tasks_for
from hevbench.boards.board import Board
from hevbench.boards.cells import Cell, CellCache, score_cells
from hevbench.boards.entrants import Entrant, entrants_for
from hevbench.parallel.workers import Workers, workers
from hevbench.results.board_data import Row, Setup
from hevcommon.caches import cache_folder
from hevcommon.files import PathLike, check_writable
from hevenv import Task, load_vehicle
from hevenv.task import CycleLike
from hevenv.vehicles.loading import VehicleLike

Outcome = list[Cell] | str


class _Scoring:
    """A job is one entrant on one cycle. Each is stored as soon as it finishes."""

    def __init__(self, entrants: list[Entrant], tasks: list[Task], cache: CellCache) -> None:
        self._entrants, self._cache = entrants, cache
        self._drives = [
            list(group) for _, group in itertools.groupby(tasks, lambda task: task.cycle.name)
        ]
        self.jobs = list(itertools.product(range(len(entrants)), range(len(self._drives))))
        self.outcomes: dict[tuple[int, int], Outcome] = {}
        for who, drive in self.jobs:
            if key := entrants[who].key:
                cells = [cell for task in self._drives[drive] if (cell := cache.get(key, task))]
                if len(cells) == len(self._drives[drive]):
                    self.outcomes[who, drive] = cells

    def finish(
        self, jobs: list[tuple[int, int]], spread: Workers, report: Callable[[], None]
    ) -> None:
        jobs = [job for job in jobs if job not in self.outcomes]
        packed = {who: self._entrants[who].packed() for who in {who for who, _ in jobs}}
        sent = [job for job in jobs if packed[job[0]]]

        def job_of(who: int, drive: int) -> tuple[Controller | bytes, str | None, list[Task]]:
            entrant = self._entrants[who]
            return packed[who] or entrant.controller, entrant.users_folder, self._drives[drive]

        results = spread(score_cells, [job_of(*job) for job in sent])
        kept_here = ((job, score_cells(job_of(*job))) for job in jobs if not packed[job[0]])
        for (who, drive), outcome in itertools.chain(
            ((sent[i], each) for i, each in results), kept_here
        ):
            self.outcomes[who, drive] = outcome
            if (key := self._entrants[who].key) and not isinstance(outcome, str):
                for task, cell in zip(self._drives[drive], outcome, strict=True):
                    self._cache.put(key, task, cell)
            report()

    def drop_transients(self) -> None:
        for entrant, task in itertools.product(self._entrants, itertools.chain(*self._drives)):
            if entrant.transient and entrant.key:
                self._cache.drop(entrant.key, task)

    def row(self, name: str) -> Row:
        members = [who for who, entrant in enumerate(self._entrants) if entrant.row == name]
        controllers = [self._entrants[who].controller for who in members]
        outcomes = [
            [self.outcomes[who, drive] for drive in range(len(self._drives))] for who in members
        ]
        failure = next((each for each in itertools.chain(*outcomes) if isinstance(each, str)), None)
        seeds: Any = [] if failure else [list(itertools.chain(*each)) for each in outcomes]
        seen = frozenset().union(*(controller.trained_on for controller in controllers))
        return Row(
            name=name,
            knowledge=", ".join(dict.fromkeys(controller.knowledge for controller in controllers)),
            action=", ".join(dict.fromkeys(controller.action for controller in controllers)),
            trained_on=[
                tasks[0].cycle.name for tasks in self._drives if tasks[0].cycle.fingerprint in seen
            ],
            failure=failure,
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
) -> Board:
    """Score controllers against DP: by default the references and shipped agents.

    Args:
        vehicle: a built-in name, a TOML file or a ``Vehicle``.
        controllers: a list, or a dict by row name, of what ``run`` takes as a controller. A list
            under one name holds the seeds of one method.
        cycles: names, files, folders or ``Cycle`` objects; by default the vehicle's test cycles.
        alphas: weights on battery wear; by default the vehicle's grid.
        out: a folder for the tables, figures and report; by default nothing is written.
        cache: where finished cells are kept; by default in the user's cache.
        jobs: local processes; by default one a core.
        cluster: the address of a Dask scheduler to send the jobs to.
        progress: called with the jobs done and the jobs in all.
    """
    car = load_vehicle(vehicle)
    tasks, entrants = tasks_for(car, cycles, alphas), entrants_for(car, controllers)
    folder = Path(cache) if cache else cache_folder() / "cells"
    for needed in filter(None, (out, folder)):
        check_writable(needed)
    scoring = _Scoring(entrants, tasks, CellCache(folder))

    def report() -> None:
        if progress:
            progress(len(scoring.outcomes), len(scoring.jobs))

    with workers(jobs, cluster) as spread:
        # DP goes first, so that the others find its answers and do not each work them out.
        scoring.finish([job for job in scoring.jobs if job[0] == 0], spread, report)
        scoring.finish(scoring.jobs, spread, report)
    scoring.drop_transients()
    result = Board(
        Setup.of(tasks), [scoring.row(name) for name in dict.fromkeys(e.row for e in entrants)]
    )
    if out:
        result.save(out)
    return result
