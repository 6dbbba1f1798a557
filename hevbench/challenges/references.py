"""What ships for each problem's test runs: DP's cost curves, and the scores of DP and the rival.

``scripts/write_challenge_data.py`` writes them. They are part of the frozen problem, so a later and
better DP or rival changes no score on the challenge.
"""

import json
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from baselines import Score, tasks_for
from baselines.dp.stored_curve import StoredCurve
from baselines.knowledge import knowledge_of
from baselines.references import strongest
from baselines.scoring.gaps import pooled_gap_percent
from hevcommon.files import replacing
from hevenv import Task
from hevenv.beliefs.belief import posed
from hevenv.beliefs.errors import checked_errors
from hevenv.envs.observation import View
from hevenv.problems import Problem

DATA = Path(__file__).with_name("data")


class References(NamedTuple):
    """The lists run drive by drive, and within a drive by rising α."""

    dp: list[Score]
    rival: list[Score]
    rival_validation_gap_percent: float
    curves: list[tuple[np.ndarray, float]]  # as `baselines.dp.stored_curve.tabulate` gives them

    @property
    def rival_gap_percent(self) -> float:
        return pooled_gap_percent(self.rival)


def knowledge_in(problem: Problem) -> str:
    return knowledge_of(View(**problem.view))


def rival_in(problem: Problem) -> str:
    return strongest(knowledge_in(problem))


def true_test_tasks(problem: Problem) -> list[Task]:
    """With all that the problem's errors hide, since DP drives the true car."""
    errors = checked_errors(problem.car(), problem.errors)
    return [posed(task, errors)[0] for task in tasks_for(problem.car(), problem.test_drives)]


def save_references(problem: Problem, references: References) -> None:
    rows, spacings = zip(*references.curves, strict=True)
    scores = {name: list(map(asdict, getattr(references, name))) for name in ("dp", "rival")}
    with replacing(DATA / f"{problem.name}.npz") as temporary:
        np.savez_compressed(
            temporary,
            scores_json=np.bytes_(json.dumps(scores)),
            rival_validation_gap_percent=references.rival_validation_gap_percent,
            curve_rows=np.concatenate(rows),
            curve_sizes=list(map(len, rows)),
            spacings_soc=spacings,
        )


@cache
def shipped_references(name: str) -> References:
    with np.load(DATA / f"{name}.npz") as stored:
        scores = json.loads(stored["scores_json"].item())
        rows = np.split(stored["curve_rows"], stored["curve_sizes"].cumsum())
        return References(
            [Score(**each) for each in scores["dp"]],
            [Score(**each) for each in scores["rival"]],
            stored["rival_validation_gap_percent"].item(),
            list(zip(rows[:-1], stored["spacings_soc"].tolist(), strict=True)),
        )


def shipped_curves(problem: Problem) -> dict[Task, StoredCurve]:
    pairs = zip(true_test_tasks(problem), shipped_references(problem.name).curves, strict=True)
    return {task: StoredCurve(task, *curve) for task, curve in pairs}
