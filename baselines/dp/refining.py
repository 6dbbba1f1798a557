"""DP on finer grids, for a task on which some run beats its usual answer.

The scorer, ``baselines.scoring.score``, sets a run against the cheapest of those answers.
"""

from operator import attrgetter

from baselines.dp.optimum import Optimum, Totals, finest_refinement
from baselines.dp.store import optimum
from hevenv import Task

REFINEMENTS = (1, 2, 3, 6, 8)  # the scorer tries them in turn, until the run no longer beats DP
MOST_REFINED_S = 200_000  # no finer solve takes longer than a usual one of so long a drive


def affordable_refinements(task: Task) -> list[int]:
    """Those of REFINEMENTS that are not too slow for this task."""
    # The work grows with the labels and with the levels, and with any bands of temperature.
    power = 3 if task.vehicle.slow_states else 2
    finest = min(finest_refinement(task), (MOST_REFINED_S / task.cycle.duration_s) ** (1 / power))
    return [refinement for refinement in REFINEMENTS if refinement <= max(finest, 1)]


class BestOptimum:
    """DP's answers at the REFINEMENTS up to a given one. A finer grid is not always the cheaper."""

    def __init__(self, task: Task, refinement: int, given: Optimum | None = None) -> None:
        """A ``given`` answer takes the place of them all."""
        grids = [each for each in REFINEMENTS if each <= refinement]
        self._answers = [given] if given else [optimum(task, each) for each in grids]
        # Scores compare runs as if they had ended here: on the target, or as near as DP can.
        self.reference_soc = max(each.within_reach(task.soc_target) for each in self._answers)

    def cheapest_at(self, soc_end: float) -> Optimum:
        return min(self._answers, key=lambda each: each.totals_at(soc_end).cost_usd)

    def totals_at(self, soc_end: float) -> Totals:
        return min((each.totals_at(soc_end) for each in self._answers), key=attrgetter("cost_usd"))
