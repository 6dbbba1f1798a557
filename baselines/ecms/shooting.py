"""``ecms``: the classic ECMS, whose one factor is found with hindsight."""

import numpy as np

from baselines.controller import WHOLE_ROUTE, Reference
from baselines.ecms.law import HYSTERESIS, drive_law
from hevenv import Task, Trace

SHOTS = 20
FACTOR_SPAN = (-10.0, 30.0)
SCANNED_FACTORS = np.linspace(0.0, 4.0, 11)


class Ecms(Reference):
    """One factor for the whole drive, found by shooting."""

    name, knowledge, action = "ecms", WHOLE_ROUTE, "costate"

    def drive(self, task: Task) -> Trace:
        tried: dict[float, Trace] = {}

        def shoot(factor: float) -> Trace:
            if factor not in tried:
                tried[factor] = drive_law(task, {"factor": factor, **HYSTERESIS})
            return tried[factor]

        if task.vehicle.goal.sustains_charge:
            low, high = FACTOR_SPAN
            for _ in range(SHOTS):
                middle = (low + high) / 2
                low, high = (
                    (middle, high) if shoot(middle).soc_end < task.soc_start else (low, middle)
                )
            best = min(tried, key=lambda factor: abs(tried[factor].soc_end - task.soc_start))
        else:  # the end is free, so the cheapest factor wins: scan, and narrow in
            factors = SCANNED_FACTORS
            for _ in range(4):
                best = min(factors.tolist(), key=lambda factor: shoot(factor).total("cost_usd"))
                factors = best + (factors - factors.mean()) / 5
        details = {"equivalence_factor": best}
        return Trace(task, tried[best].steps, sum(each.solve_s for each in tried.values()), details)
