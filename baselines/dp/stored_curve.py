"""DP's cost curve J*(s) as a small table, for tasks whose answer ships with the package."""

import numpy as np

from baselines.dp.forward_pass import Plans
from baselines.dp.optimum import Optimum, Totals
from baselines.dp.store import optimum
from hevenv import Task, Trace

# A row for each plan. Two plans may end very near each other, so the SOC needs double precision.
CURVE = np.dtype(
    [("end_soc", "<f8"), ("totals", "<f4", len(Totals._fields)), ("shortfall_kj", "<f4")]
)


def tabulate(solved: Optimum) -> tuple[np.ndarray, float]:
    """The rows of its cost curve, and the spacing of SOC to which its ends are known."""
    task, arrays = solved.task, solved.arrays()
    plans = Plans(*(arrays[name] for name in Plans._fields))
    rows = np.empty(plans.end_socs.size, CURVE)
    for plan, end_soc in enumerate(plans.end_socs):
        trace = plans.replay(task, plan)
        rows[plan] = end_soc, Totals.of(trace), trace.total("shortfall_kj")
    return rows, float(plans.spacing_soc)


class StoredCurve(Optimum):
    """Gives the figures of an ``Optimum`` from what ``tabulate`` returned, without solving."""

    def __init__(self, task: Task, rows: np.ndarray, spacing_soc: float) -> None:
        no_choices = np.empty(0)
        self._hold(task, Plans(rows["end_soc"], no_choices, no_choices, spacing_soc, 1), 0.0)
        self._totals = dict(enumerate(rows["totals"].astype(float)))
        self._shortfall_kj = dict(enumerate(rows["shortfall_kj"].tolist()))

    def trace(self, soc_end: float | None = None) -> Trace:
        """The table holds no plan, so this solves the task."""
        return optimum(self._task).trace(soc_end)
