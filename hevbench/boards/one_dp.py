"""Setting all rows of a task against the same DP, where one of them needed a finer grid."""

from collections.abc import Sequence
from dataclasses import replace

from baselines import Score, score
from baselines.dp.refining import BestOptimum
from baselines.scoring.score import refinement_of, rescored
from hevbench.results.board_data import Row
from hevbench.results.sketches import sketch_of
from hevenv import Task


def _with_best_plans(dp: Row, tasks: Sequence[Task], refinements: list[int]) -> Row:
    """DP's own row drives the best plan that was found."""
    scores, sketches = list(dp.seeds[0]), list(dp.sketches)
    for place, (task, refinement) in enumerate(zip(tasks, refinements, strict=True)):
        if refinement > 1:
            best = BestOptimum(task, refinement)
            answer = best.cheapest_at(best.reference_soc)
            trace = replace(answer.trace(), task=task, solve_s=answer.solve_s)
            scores[place], sketches[place] = score(trace), sketch_of(trace)
    return replace(dp, seeds=[scores], sketches=sketches)


def on_one_dp(rows: list[Row], tasks: Sequence[Task]) -> list[Row]:
    """The first row is DP's, and each seed of a row has a score for each task, in their order."""
    if not rows[0].seeds:
        return rows
    seeds = [seed for row in rows for seed in row.seeds]
    refinements = [max(map(refinement_of, scores)) for scores in zip(*seeds, strict=True)]

    def on_finest(seed: list[Score]) -> list[Score]:
        return [
            rescored(own, task, refinement) if refinement_of(own) < refinement else own
            for own, task, refinement in zip(seed, tasks, refinements, strict=True)
        ]

    rows = [_with_best_plans(rows[0], tasks, refinements), *rows[1:]]
    return [replace(row, seeds=list(map(on_finest, row.seeds))) for row in rows]
