"""A method's figures on the problems, and its one overall score.

With g[s, p] the pooled gap of seed s on problem p, a problem's score is the mean over the seeds,

    G[p] = mean over s of g[s, p]
    overall = exp( mean over p of log max(G[p], 0.01%) )

To first order, seed s moves log(overall) by z[s] = mean over p of g[s, p] / G[p]. The interval is
Student's for the mean of z, laid round log(overall).
"""

import math
from dataclasses import dataclass, field

import numpy as np

from baselines.scoring.gaps import mean_of
from hevbench.results.intervals import margin_over_seeds
from hevbench.results.text_table import TextTable, number
from hevenv.problems import PROBLEMS

LEAST_GAP_PERCENT = 0.01  # DP itself is no more exact, and a gap of 0 would make the score 0
TEST = "test"
MEANING = (
    "The gap is the extra cost over the optimum, so lower is better. Hypervolume is the share of "
    "the optimum's fuel/lifetime front that is covered, so higher is better. The rival is the "
    "strongest classical controller that knows no more than the problem shows."
)
OVERALL_MEANING = "The overall score is the geometric mean of the eight gaps."
INTERVAL_MEANING = "A ± or a range gives the 95% interval over seeds."


def geometric_mean_percent(gaps_percent: np.ndarray) -> float:
    return float(np.exp(np.log(np.maximum(gaps_percent, LEAST_GAP_PERCENT)).mean()))


def with_margin(values: list[float]) -> str:
    margin = f" ± {margin_over_seeds(np.array(values)):.2f}" if len(values) > 1 else ""
    return number(float(np.mean(values))) + margin


@dataclass(frozen=True)
class ProblemScore:
    """The lists have an entry for each seed."""

    gap_percent: list[float]
    hypervolume_percent: list[float | None]
    rival: str
    rival_gap_percent: float
    rival_hypervolume_percent: float | None


@dataclass(frozen=True)
class ChallengeScore:
    """What ``challenge`` returns. ``print`` it for its table.

    Attributes:
        name: the method's.
        problems: by each problem's name, the ``gap_percent`` and ``hypervolume_percent`` of each
            seed, and the ``rival`` with its ``rival_gap_percent`` and
            ``rival_hypervolume_percent``.
        drives: which drives were scored, such as ``"test"`` or ``"validation"``.
        remarks: what a reader must not miss, in words.
    """

    name: str
    problems: dict[str, ProblemScore] = field(repr=False)
    drives: str = TEST
    remarks: list[str] = field(default_factory=list, repr=False)

    def matrix(self) -> np.ndarray:
        """The pooled gaps in percent, with a row for each seed and a column for each problem."""
        return np.transpose([each.gap_percent for each in self.problems.values()])

    @property
    def overall_percent(self) -> float | None:
        """The geometric mean of the problems' gaps; None unless all eight were scored."""
        if self.problems.keys() != PROBLEMS.keys():
            return None
        return geometric_mean_percent(self.matrix().mean(axis=0))

    @property
    def interval_percent(self) -> tuple[float, float] | None:
        """The overall score's 95% interval over seeds; None with one seed."""
        gaps, overall = self.matrix(), self.overall_percent
        if overall is None or len(gaps) < 2:
            return None
        shares = gaps / np.maximum(gaps.mean(axis=0), LEAST_GAP_PERCENT)
        factor = math.exp(margin_over_seeds(shares.mean(axis=1)))
        return overall / factor, overall * factor

    @property
    def rival_percent(self) -> float | None:
        """The overall score of the rivals."""
        if self.overall_percent is None:
            return None
        return geometric_mean_percent(
            np.array([p.rival_gap_percent for p in self.problems.values()])
        )

    def overall_in_words(self) -> str:
        """Internal: the overall score with any interval."""
        interval = self.interval_percent
        ends = " ({:.2f} to {:.2f})".format(*interval) if interval else ""
        return number(self.overall_percent) + ends

    def table(self) -> TextTable:
        """The figures as a table, which has ``markdown()`` and ``latex()``."""
        rows = [
            (
                name,
                each.rival,
                with_margin(each.gap_percent),
                number(each.rival_gap_percent),
                number(mean_of(each.hypervolume_percent), ".1f"),
                number(each.rival_hypervolume_percent, ".1f"),
            )
            for name, each in self.problems.items()
        ]
        seeds, notes = len(self.matrix()), [MEANING]
        if self.overall_percent is None:
            notes.append("An overall score needs all eight problems.")
        else:
            rows.append(
                ("overall", "", self.overall_in_words(), number(self.rival_percent), "", "")
            )
            notes.append(OVERALL_MEANING)
        if seeds > 1:
            notes.append(INTERVAL_MEANING)
        return TextTable(
            f"{self.name} on the challenge's {self.drives} drives, "
            f"with {seeds} seed{'s' * (seeds > 1)}",
            (
                "problem",
                "rival",
                "gap %",
                "rival's gap %",
                "hypervolume %",
                "rival's hypervolume %",
            ),
            rows,
            [*notes, *self.remarks],
            text_columns=2,
        )

    def __str__(self) -> str:
        return str(self.table())
