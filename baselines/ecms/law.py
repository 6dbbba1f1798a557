"""The equivalent consumption minimisation strategy (ECMS), with a feedback law for its factor.

In each second, ECMS drives the regime r and the current i that minimise

    c(r, i) + λ i + τ(r_last, r),        λ = factor · (price of a joule of fuel) · U

c is the second's running cost, λ the price of an amp-second, and U the battery's open-circuit
voltage. τ is a *toll*: a share of the true cost of changing regime. The whole cost would stop every
change, since no one second pays for an engine start. ``hevenv.plant.costate`` does the minimising.

The law sets the factor from the SOC s, the speed v in units of 30 m/s, and the share f of the
distance that has been driven. Its constants are the fields of ``ECMS_LAW``:

    reference = reference_soc − depletion · f − reference_per_v2 · v²,        e = reference − s
    factor = factor + per_soc · e + per_soc_cubed · e³ + per_v · v

The term in v² lowers the reference at speed, since the next stop will put charge back.
"""

from collections.abc import Mapping

import numpy as np

from baselines.causal import Decider, Loop, Trip, drive_knowing, settings_record
from hevcommon.compiling import kernel
from hevenv import Task, Trace
from hevenv.beliefs.readings import Readings
from hevenv.plant.costate import step_costate
from hevenv.plant.records import Record, record
from hevenv.plant.step import supply_of
from hevenv.regimes import change_costs_usd

ECMS_LAW = record(
    "factor per_soc per_soc_cubed per_v reference_soc reference_per_v2 depletion usd_per_j"
)
SPEED_UNIT_MPS = 30.0
# The tolls' shares for a controller that does not tune its own. They are near what the tuning of
# a-ecms finds on the validation drives, at every α.
HYSTERESIS = {"start_share": 0.21, "stop_share": 0.07}
SHIFT_SHARE = 0.28


def hysteresis_tolls_usd(
    changes_usd: np.ndarray,
    start_share: float = 0.0,
    stop_share: float = 0.0,
    shift_share: float = SHIFT_SHARE,
) -> np.ndarray:
    """τ, from the true costs of changes. Both are [second, last regime, regime].

    A shift costs the same both ways, as a change of a stack's power does, and ``shift_share`` of
    that cost is tolled. An engine start costs only one way. ``start_share`` of its cost is tolled
    for starting, and ``stop_share`` of it for stopping, since a stop makes another start necessary.
    """
    back_usd = changes_usd.transpose(0, 2, 1)
    both_usd = np.minimum(changes_usd, back_usd)
    one_way_usd = start_share * (changes_usd - both_usd) + stop_share * (back_usd - both_usd)
    return one_way_usd + shift_share * both_usd


@kernel
def drive_ecms(
    car: Record,
    state: Record,
    law: Record,
    rows: np.ndarray,
    driven_shares: np.ndarray,
    tolls_usd: np.ndarray,
    steps: np.ndarray,
) -> None:
    for second in range(rows.size):
        demand = rows[second]
        speed = demand.speed_mps / SPEED_UNIT_MPS
        reference = law.reference_soc - law.depletion * driven_shares[second]
        lack = reference - law.reference_per_v2 * speed**2 - state.soc
        factor = law.factor + (law.per_soc + law.per_soc_cubed * lack**2) * lack + law.per_v * speed
        usd_per_as = factor * law.usd_per_j * supply_of(car, state).ocv_v
        step_costate(car, state, demand, usd_per_as, tolls_usd[second, state.regime], steps[second])


def law_decider(trip: Trip, law: Mapping[str, float]) -> Decider:
    """Decide by a ``law``: the tolls' shares, and the fields of ``ECMS_LAW`` that are not 0."""
    vehicle = trip.task.vehicle
    values = {"usd_per_j": vehicle.prices.fuel_usd_per_g / vehicle.fuel_j_per_g, **law}
    shares = {name: values.pop(name) for name in law if name.endswith("_share")}
    settings = settings_record(ECMS_LAW, values)

    def loop_for(readings: Readings) -> Loop:
        rows = readings.rows
        tolls_usd = hysteresis_tolls_usd(change_costs_usd(trip.task, rows), **shares)
        return Loop(drive_ecms, (settings,), (rows, trip.driven_shares(rows), tolls_usd))

    return loop_for


def drive_law(task: Task, law: Mapping[str, float]) -> Trace:
    return drive_knowing(task, law_decider(Trip.of(task), law))
