"""Solve DP and drive the rival on the challenge's test runs, and store what ships of them.

    python scripts/write_challenge_data.py [PROBLEM ...]

The data are part of the frozen problems. Run this only for a problem that has not been released.
"""

import sys
from dataclasses import replace

import hevbench
from baselines import Score
from baselines.dp.store import solve_all
from baselines.dp.stored_curve import tabulate
from baselines.scoring.gaps import pooled_gap_percent
from baselines.scoring.score import refinement_of
from hevbench.challenges.references import References, rival_in, save_references, true_test_tasks
from hevenv.problems import PROBLEMS, Problem, problem_named


def _untimed(scores: list[Score]) -> list[Score]:
    """So that the same results give the same file."""
    return [replace(score, solve_s=0.0) for score in scores]


def references_of(problem: Problem) -> References:
    rival = rival_in(problem)
    test, validation = (
        hevbench.board(problem.car(), [rival], drives, errors=problem.errors)
        for drives in (problem.test_drives, problem.validation_drives)
    )
    if test.failures or any(refinement_of(score) > 1 for score in test["dp"].scores):
        sys.exit(f"On {problem.name}, a row failed or the rival beat DP's usual grid.")
    return References(
        dp=_untimed(test["dp"].scores),
        rival=_untimed(test[rival].scores),
        rival_validation_gap_percent=pooled_gap_percent(validation[rival].scores),
        curves=[tabulate(solved) for solved in solve_all(true_test_tasks(problem))],
    )


if __name__ == "__main__":
    for chosen in map(problem_named, sys.argv[1:] or PROBLEMS):
        save_references(chosen, references := references_of(chosen))
        print(f"{chosen.name}: {rival_in(chosen)} has {references.rival_gap_percent:.3f}%")
