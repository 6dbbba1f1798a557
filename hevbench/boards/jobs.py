"""Filling a board: every controller on every cycle at every α."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from baselines import Optimum, tasks_for
from baselines.scoring.misled import refuse_unused_forecast
from hevbench.boards.board import Board
from hevbench.boards.cells import CellCache
from hevbench.boards.entrants import Entrant, entrants_for
from hevbench.boards.one_dp import on_one_dp
from hevbench.boards.scoring import Scoring
from hevbench.parallel.collecting import Workers
from hevbench.parallel.workers import workers
from hevbench.results.board_data import Row, Setup
from hevbench.runs.controllers import default_controllers, refuse_unknown, refuse_unused
from hevcommon.caches import cache_folder
from hevcommon.errors import InputError, non_negative
from hevcommon.files import PathLike, check_writable
from hevenv import Task, load_vehicle
from hevenv.beliefs.belief import posed
from hevenv.beliefs.errors import Errors, ErrorsLike, Predictor, checked_errors
from hevenv.suites import STANDARD
from hevenv.task import CycleLike
from hevenv.vehicles.loading import VehicleLike


def scored_rows(
    entrants: list[Entrant],
    tasks: list[Task],
    errors: Errors,
    cache: CellCache,
    spread: Workers,
    progress: Callable[[int, int], None] | None = None,
    status: Callable[[str], None] | None = None,
    timeout_s: float | None = None,
    curves: Mapping[Task, Optimum] | None = None,
) -> list[Row]:
    """The ``tasks`` are as they were asked for, and any ``curves`` are keyed by the true ones."""
    pairs = [posed(task, errors) for task in tasks]
    true, beliefs = [task for task, _ in pairs], {task.cycle.name: each for task, each in pairs}
    scoring = Scoring(entrants, true, beliefs, cache, progress, status, curves)
    scoring.finish(spread, timeout_s)
    scoring.drop_transients()
    rows = [scoring.row(name) for name in dict.fromkeys(entrant.row for entrant in entrants)]
    return rows if curves else on_one_dp(rows, true)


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
    status: Callable[[str], None] | None = None,
    errors: ErrorsLike = None,
    forecast: Predictor | None = None,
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
        status: called with words on which row is being scored, and about how long is left.
        errors, forecast: make the controllers' knowledge wrong, as for ``hevenv.HybridEnv``. Each
            cycle has one fixed draw of the errors for all rows, and DP drives the true car.
    """
    if timeout_s is not None and not non_negative("the timeout", timeout_s):
        raise InputError("the timeout must be above 0 s; leave it out to wait for ever")
    refuse_unknown(options or {})
    car = load_vehicle(vehicle)
    wrong = checked_errors(car, errors, forecast)
    asked = tasks_for(car, cycles, alphas, suite=suite)
    sources = default_controllers(car, suite) if controllers is None else controllers
    entrants = entrants_for(car, sources, options or {}, wrong)
    refuse_unused_forecast(wrong, [entrant.controller for entrant in entrants])
    refuse_unused(options or {}, [entrant.controller for entrant in entrants])
    folder = Path(cache) if cache else cache_folder() / "cells"
    for needed in filter(None, (out, folder)):
        check_writable(needed)
    with workers(jobs, cluster) as spread:
        rows = scored_rows(
            entrants, asked, wrong, CellCache(folder), spread, progress, status, timeout_s
        )
    result = Board(Setup.of(asked, wrong), rows)
    if out:
        result.save(out)
    return result
