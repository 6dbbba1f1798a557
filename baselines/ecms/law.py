"""The feedback law behind every ECMS here, and its compiled loop."""

from collections.abc import Mapping

import numpy as np

from baselines.controller import drive_loop
from hevcommon.compiling import kernel
from hevenv import Task, Trace
from hevenv.plant.chassis import driven_share
from hevenv.plant.costate import step_costate
from hevenv.plant.records import Record, record
from hevenv.plant.step import supply_of
from hevenv.regimes import change_costs_usd

# With e the reference SOC less the SOC, and v the speed in units of 30 m/s:
#     reference = reference_soc − depletion · (share of the distance driven) − reference_per_v2 · v²
#     factor    = factor + per_soc · e + per_soc_cubed · e³ + per_v · v
ECMS_LAW = record(
    "factor per_soc per_soc_cubed per_v reference_soc reference_per_v2 depletion usd_per_j"
)
SPEED_UNIT_MPS = 30.0
# Near what a-ecms's tuning finds on the validation drives at every α.
HYSTERESIS = {"start_share": 0.21, "stop_share": 0.07}
SHIFT_SHARE = 0.28


def hysteresis_tolls_usd(
    changes_usd: np.ndarray,
    start_share: float = 0.0,
    stop_share: float = 0.0,
    shift_share: float = SHIFT_SHARE,
) -> np.ndarray:
    """What a change must save within the second, by second, last regime and regime.

    The cost that is paid both ways, as a shift's or a stack's is, has one share. Of the rest, one
    share is of the change's own cost, and another of the cost of changing back.
    """
    back_usd = changes_usd.transpose(0, 2, 1)
    both_usd = np.minimum(changes_usd, back_usd)
    one_way_usd = start_share * (changes_usd - both_usd) + stop_share * (back_usd - both_usd)
    return one_way_usd + shift_share * both_usd


@kernel
def drive_ecms(
    car: Record,
    state: Record,
    rows: np.ndarray,
    law: Record,
    tolls_usd: np.ndarray,
    steps: np.ndarray,
) -> None:
    for second in range(rows.size):
        demand = rows[second]
        speed = demand.speed_mps / SPEED_UNIT_MPS
        reference = law.reference_soc - law.depletion * driven_share(rows, second)
        lack = reference - law.reference_per_v2 * speed**2 - state.soc
        factor = law.factor + (law.per_soc + law.per_soc_cubed * lack**2) * lack + law.per_v * speed
        usd_per_as = factor * law.usd_per_j * supply_of(car, state).ocv_v
        step_costate(car, state, demand, usd_per_as, tolls_usd[second, state.regime], steps[second])


def drive_law(task: Task, law: Mapping[str, float]) -> Trace:
    """Drive with some of the fields of ``ECMS_LAW`` set, the rest at zero, and its shares."""
    usd_per_j = task.vehicle.prices.fuel_usd_per_g / task.vehicle.fuel_j_per_g
    values = {"usd_per_j": usd_per_j, **law}
    shares = {name: values.pop(name) for name in law if name.endswith("_share")}
    tolls_usd = hysteresis_tolls_usd(change_costs_usd(task), **shares)
    return drive_loop(task, drive_ecms, ECMS_LAW, values, tolls_usd)
