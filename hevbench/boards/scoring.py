"""The order in which a board's jobs are done, and what becomes of their results.

A *job* is one entrant on one drive, at every α. Each is stored as soon as it finishes. A *bundle*
is the jobs that go to one worker together, because they share their tables.
"""

import contextlib
import itertools
import logging
import sys
from collections.abc import Callable, Mapping
from typing import Any

from baselines import Optimum
from baselines.controller import UnknownTraining, cycles_met
from baselines.scoring.misled import knowledge_under
from hevbench.boards.cells import (
    CellCache,
    CellJob,
    Outcome,
    drive_and_score,
    drive_bundle,
    prepare,
    score_bundle,
    warm_up,
)
from hevbench.boards.entrants import Entrant
from hevbench.boards.time_left import TimeLeft
from hevbench.parallel.collecting import Watch, Workers
from hevbench.parallel.process import Overdue, TimeLimit
from hevbench.parallel.workers import in_this_process
from hevbench.results.board_data import Row
from hevcommon import __version__
from hevenv import Task
from hevenv.beliefs.belief import Belief
from hevenv.beliefs.errors import NO_ERRORS

Job = tuple[int, int]  # the places of an entrant and of a drive
Bundle = tuple[tuple[int, ...], int]  # the places of some entrants, and of their drive
DP = 0  # its place among the entrants


class _Watch(Watch):
    """A row that has overrun once has failed, so its other jobs are dropped."""

    def __init__(self, rows: list[str], overdue: set[str], timeout_s: float | None) -> None:
        self._rows, self._overdue = rows, overdue
        self.limit = None if timeout_s is None else TimeLimit(timeout_s, warm_up, score_bundle)

    def wants(self, index: int) -> bool:
        return self._rows[index] not in self._overdue

    def waiting_for(self, index: int) -> None:
        logging.getLogger(__name__).warning(
            "Still waiting for %s; --timeout fails a row that hangs.", self._rows[index]
        )


class Scoring:
    """All of a board's jobs. ``progress`` and ``status`` are those of ``hevbench.board``.

    The ``tasks`` are the true ones, and ``beliefs`` holds what is believed on each cycle, by name.
    The first entrant is DP, unless ``curves`` holds its answer to each task.
    """

    def __init__(
        self,
        entrants: list[Entrant],
        tasks: list[Task],
        beliefs: Mapping[str, Belief | None],
        cache: CellCache,
        progress: Callable[[int, int], None] | None = None,
        status: Callable[[str], None] | None = None,
        curves: Mapping[Task, Optimum] | None = None,
    ) -> None:
        self._entrants, self._beliefs, self._cache = entrants, beliefs, cache
        self._progress, self._status, self._curves = progress, status, curves
        self._drives = [
            list(group) for _, group in itertools.groupby(tasks, lambda task: task.cycle.name)
        ]
        self._overdue: set[str] = set()  # the rows that have overrun
        self._outcomes: dict[Job, Outcome] = {}
        for who, drive in itertools.product(range(len(entrants)), range(len(self._drives))):
            if key := entrants[who].key:
                cells = [cell for task in self._drives[drive] if (cell := cache.get(key, task))]
                if len(cells) == len(self._drives[drive]):
                    self._outcomes[who, drive] = cells

    def _duration_s(self, drive: int) -> int:
        return self._drives[drive][0].cycle.duration_s

    def _bundles_left(self, shares_tables: bool) -> list[Bundle]:
        """Row by row, and each row's longest drive first, so that short jobs fill the last gaps."""
        drives = sorted(range(len(self._drives)), key=self._duration_s, reverse=True)
        members: dict[tuple[object, int], list[int]] = {}
        for (who, entrant), drive in itertools.product(enumerate(self._entrants), drives):
            if (who, drive) not in self._outcomes:
                group = "map" if shares_tables and entrant.plans_on_map else who
                members.setdefault((group, drive), []).append(who)
        return [(tuple(whos), drive) for (_, drive), whos in members.items()]

    def finish(self, spread: Workers, timeout_s: float | None) -> None:
        """Do every job that is not stored."""
        # A timeout is for one controller, so with one there are no bundles of several.
        bundles = self._bundles_left(shares_tables=timeout_s is None)
        if not bundles:
            return
        entered = {who for whos, _ in bundles for who in whos}
        self._packed = {who: self._entrants[who].packed() for who in entered}
        shortest = min((drive for _, drive in bundles), key=self._duration_s)
        self._prepare(spread, sorted(entered), shortest)
        self._time_left = TimeLeft({bundle: self._duration_s(bundle[1]) for bundle in bundles})
        # Every reference first drives the shortest cycle, which shows how long the others will
        # take. Agents wait, since torch's memory would otherwise come on top of the solvers'. DP is
        # solved before the remaining jobs, so that the rows do not each work out its answers.
        by_dp = [bundle for bundle in bundles if DP in bundle[0] and not self._curves]
        others = [bundle for bundle in bundles if bundle not in by_dp]
        first = [
            (whos, drive)
            for whos, drive in others
            if drive == shortest and self._entrants[whos[0]].is_reference
        ]
        if len(first) == 1:  # it would leave the other workers idle
            first = []
        self._run(spread, first, timeout_s)
        self._time_left.start_clock()  # those first jobs also waited for libraries to load
        self._run(spread, by_dp, None)
        self._run(spread, [bundle for bundle in others if bundle not in first], timeout_s)

    def _cell_job(self, who: int, tasks: list[Task]) -> CellJob:
        entrant = self._entrants[who]
        controller = self._packed[who] or entrant.controller
        belief = self._beliefs[tasks[0].cycle.name]
        curves = [self._curves[task] for task in tasks] if self._curves else []
        return CellJob(
            controller, entrant.users_folder, tasks, entrant.is_reference, belief, curves
        )

    def _prepare(self, spread: Workers, entered: list[int], drive: int) -> None:
        """Share out by α what serves several jobs: tables, tunings and DP on the first drive."""
        if self._status:
            self._status("preparing the references")
        references = [who for who in entered if self._entrants[who].is_reference]
        inputs = [
            ([] if self._curves else [task], [self._cell_job(who, [task]) for who in references])
            for task in self._drives[drive]
        ]
        for _ in spread(prepare, inputs):
            pass

    def _run(self, spread: Workers, bundles: list[Bundle], timeout_s: float | None) -> None:
        def rows(bundle: Bundle) -> str:
            return " and ".join(self._entrants[who].row for who in bundle[0])

        work: Any = drive_and_score if timeout_s is None else drive_bundle  # the limit then scores
        for travels, runner in ((True, spread), (False, in_this_process)):
            batch = [
                bundle
                for bundle in bundles
                if bool(self._packed[bundle[0][0]]) == travels and rows(bundle) not in self._overdue
            ]
            inputs = [
                [self._cell_job(who, self._drives[drive]) for who in whos] for whos, drive in batch
            ]
            unfinished = dict(enumerate(map(rows, batch)))
            watch = _Watch(list(unfinished.values()), self._overdue, timeout_s)
            self._show(unfinished)
            with contextlib.redirect_stdout(sys.stdout):  # a job left behind has redirected it
                for index, outcomes in runner(work, inputs, watch):
                    (whos, drive), row = batch[index], unfinished.pop(index)
                    if isinstance(outcomes, Overdue):
                        self._overdue.add(row)
                        name = self._drives[drive][0].cycle.name
                        outcomes = [f"on {name}: it was stopped at the timeout of {timeout_s:g} s"]
                    self._time_left.finish(batch[index], outcomes)
                    self._show(unfinished)
                    for who, outcome in zip(whos, outcomes, strict=True):
                        self._keep((who, drive), outcome)

    def _show(self, unfinished: dict[int, str]) -> None:
        """Workers take the bundles in order, so the first unfinished one is being driven."""
        if self._status:
            row = unfinished[min(unfinished)] if unfinished else ""
            self._status(", ".join(filter(None, [row, self._time_left.words()])))

    def _keep(self, job: Job, outcome: Outcome) -> None:
        self._outcomes[job] = outcome
        if (key := self._entrants[job[0]].key) and not isinstance(outcome, str):
            for task, cell in zip(self._drives[job[1]], outcome, strict=True):
                self._cache.put(key, task, cell)
        if self._progress:
            self._progress(len(self._outcomes), len(self._entrants) * len(self._drives))

    def drop_transients(self) -> None:
        for entrant, task in itertools.product(self._entrants, itertools.chain(*self._drives)):
            if entrant.transient and entrant.key:
                self._cache.drop(entrant.key, task)

    def row(self, name: str) -> Row:
        members = [who for who, entrant in enumerate(self._entrants) if entrant.row == name]
        controllers = [self._entrants[who].controller for who in members]
        outcomes = [
            [self._outcomes.get((who, drive), []) for drive in range(len(self._drives))]
            for who in members
        ]
        failure = next((each for each in itertools.chain(*outcomes) if isinstance(each, str)), None)
        seeds: Any = [] if failure else [list(itertools.chain(*each)) for each in outcomes]
        vehicle, belief = self._drives[0][0].vehicle, next(iter(self._beliefs.values()))
        errors = belief.errors if belief else NO_ERRORS
        labels = (knowledge_under(errors, each, vehicle) for each in controllers)
        reference = all(self._entrants[who].is_reference for who in members)
        return Row(
            name=name,
            knowledge=", ".join(dict.fromkeys(labels)),
            action=", ".join(dict.fromkeys(controller.action for controller in controllers)),
            trained_on=cycles_met(controllers, [tasks[0].cycle for tasks in self._drives]),
            training_known=not any(isinstance(c.trained_on, UnknownTraining) for c in controllers),
            learnt=", ".join(dict.fromkeys(each._learnt for each in controllers if each._learnt)),
            failure=failure,
            reference=reference,
            version=__version__,
            controller=controllers[0].name if reference else "",
            seeds=[[cell.score for cell in cells] for cells in seeds],
            sketches=[cell.sketch for cell in seeds[0]] if seeds else [],
        )
