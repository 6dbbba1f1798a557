"""Scoring on the problems. Each is a small board, with the method's row beside the rival's."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from baselines import Score, front_metrics, tasks_for
from baselines.knowledge import knows_no_more
from baselines.scoring.gaps import pooled_gap_percent
from hevbench.boards.cells import CellCache
from hevbench.boards.entrants import Entrant, entrants_for
from hevbench.boards.jobs import scored_rows
from hevbench.challenges.figures import TEST, ChallengeScore, ProblemScore
from hevbench.challenges.references import (
    knowledge_in,
    rival_in,
    shipped_curves,
    shipped_references,
)
from hevbench.parallel.collecting import Workers
from hevbench.parallel.workers import workers
from hevbench.results.board_data import Row
from hevbench.results.caveats import some_of
from hevcommon.caches import cache_folder
from hevcommon.errors import InputError
from hevenv.beliefs.errors import checked_errors
from hevenv.problems import ACTION, PROBLEMS, Problem
from hevenv.task import CycleLike

Progress = Callable[[int, int], None]
OWN_ROW = "method"


class Drives(NamedTuple):
    """Which drives to score on: what to call them, and those of each problem."""

    name: str
    of: Callable[[Problem], Sequence[CycleLike]]


TEST_DRIVES = Drives(TEST, lambda problem: problem.test_drives)
VALIDATION_DRIVES = Drives("validation", lambda problem: problem.validation_drives)


@contextmanager
def naming(problem: Problem) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"on the problem {problem.name}, {error}") from None


def _entrants(problem: Problem, sources: Any) -> list[Entrant]:
    """DP, the rival, and then each seed of the method."""
    car, rows = problem.car(), {rival_in(problem): rival_in(problem), OWN_ROW: sources}
    with naming(problem):
        return entrants_for(car, rows, problem.policy_options, checked_errors(car, problem.errors))


def _scored(
    problem: Problem, entrants: list[Entrant], drives: Drives, spread: Workers, progress: Progress
) -> tuple[list[Score], list[Score], Row]:
    """DP's scores, the rival's, and the method's row."""
    car = problem.car()
    fill = partial(
        scored_rows,
        tasks=tasks_for(car, list(drives.of(problem))),
        errors=checked_errors(car, problem.errors),
        cache=CellCache(cache_folder() / "cells"),
        spread=spread,
        progress=progress,
    )
    if drives is TEST_DRIVES:
        # Entrants with no key are never cached, so a test score always comes from a run.
        seeds = [replace(entrant, key=None) for entrant in entrants[2:]]
        rows, shipped = (
            fill(seeds, curves=shipped_curves(problem)),
            shipped_references(problem.name),
        )
        dp, rival = shipped.dp, shipped.rival
    else:
        rows = fill(entrants)
        dp, rival = rows[0].scores, rows[1].scores
    for row in rows:
        if row.failure:
            raise InputError(f"the run failed {row.failure}")
    return dp, rival, rows[-1]


def _figures(problem: Problem, dp: list[Score], rival: list[Score], own: Row) -> ProblemScore:
    return ProblemScore(
        gap_percent=[pooled_gap_percent(scores) for scores in own.seeds],
        hypervolume_percent=[front_metrics(scores, dp).hypervolume_percent for scores in own.seeds],
        rival=rival_in(problem),
        rival_gap_percent=pooled_gap_percent(rival),
        rival_hypervolume_percent=front_metrics(rival, dp).hypervolume_percent,
    )


def _remarks(rows: Mapping[str, Row], drives: Drives) -> Iterator[str]:
    """Where the figures cannot be set beside those of entries."""
    reasons: dict[str, Callable[[Problem, Row], object]] = {
        "it knows more than the problem shows": lambda problem, row: (
            not knows_no_more(row.knowledge, knowledge_in(problem))
        ),
        f"it has other actions than the problem's {ACTION} actions": lambda _, row: (
            row.action != ACTION
        ),
        "it was trained or chosen on test drives": lambda _, row: (
            row.trained_on and drives is TEST_DRIVES
        ),
    }
    for words, holds in reasons.items():
        if where := [name for name, row in rows.items() if holds(PROBLEMS[name], row)]:
            yield f"On {some_of(where)}, {words}, so it cannot be an entry."


def score_on(
    drives: Drives,
    sources: Mapping[str, Any],
    name: str | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> ChallengeScore:
    """``sources`` holds a controller, or a list of its seeds, by each problem's name."""
    entrants = {key: _entrants(PROBLEMS[key], sources[key]) for key in PROBLEMS if key in sources}
    seeds = {key: len(each) - 2 for key, each in entrants.items()}
    if len(set(seeds.values())) > 1 or not all(seeds.values()):
        counts = ", ".join(f"{key} has {count}" for key, count in seeds.items())
        raise InputError(f"give each problem the same number of seeds, of 1 or more ({counts})")

    def advance(problems_done: int, done: int, total: int) -> None:
        if progress:
            progress(100 * problems_done + 100 * done // total, 100 * len(entrants))

    figures, rows = {}, {}
    with workers(jobs, cluster) as spread:
        for place, (key, own) in enumerate(entrants.items()):
            problem = PROBLEMS[key]
            with naming(problem):
                dp, rival, rows[key] = _scored(
                    problem, own, drives, spread, partial(advance, place)
                )
            figures[key] = _figures(problem, dp, rival, rows[key])
    name = name or some_of(own[2].controller.name for own in entrants.values())
    return ChallengeScore(name, figures, drives.name, list(_remarks(rows, drives)))
