"""Where the cost went, for a row that is far behind."""

from collections.abc import Iterator, Sequence

import numpy as np

from baselines import Score
from baselines.scoring.gaps import percent_of, pooled_gap_percent
from hevbench.results.board_data import Row, Setup
from hevbench.results.comparison import rival_of
from hevenv import Vehicle
from hevenv.vehicles.loading import vehicle_from_settings

# Far behind is over twice the rival's gap and this many points more, or with no rival, over this.
FAR_POINTS, FAR_FROM_DP_POINTS = 3.0, 10.0
SMALLEST_SHARE = 0.1  # of the loss, for a part to be named
OWN_PAGE = "docs/agents.md, under 'When an agent is far behind'"


def _parts_usd(vehicle: Vehicle, score: Score) -> dict[str, float]:
    """Those of a run's cost that its score shows. Running fuel is the rest."""
    prices, train = vehicle.prices, vehicle.powertrain
    start_g = vehicle.engine.start_fuel_g if vehicle.engine else 0.0
    shift_g = getattr(train, "shift_fuel_g", 0.0)
    stack_usd = (prices.stack_usd or 0.0) * (score.stack_wear or 0.0)
    parts = {
        "starts": (score.engine_starts or 0) * start_g * prices.fuel_usd_per_g,
        "shifts": (score.shifts or 0) * shift_g * prices.fuel_usd_per_g,
        "shortfall": score.shortfall_kj * prices.shortfall_usd_per_kj,
        "battery wear": score.alpha * prices.battery_usd * score.wear,
        "stack wear": score.alpha * stack_usd,
    }
    if not vehicle.goal.sustains_charge:
        left_as = (score.soc_end - vehicle.battery.soc_min) * vehicle.battery.capacity_as
        parts["charge left at the end"] = left_as * vehicle.nominal_usd_per_as
    return parts


def _points(vehicle: Vehicle, row: Row) -> dict[str, float]:
    dp_usd = sum(score.reference_usd or 0.0 for score in row.scores)
    runs = [_parts_usd(vehicle, score) for score in row.scores]
    return {key: float(percent_of(sum(run[key] for run in runs), dp_usd)) for key in runs[0]}


def loss_notes(setup: Setup, row: Row, rows: Sequence[Row]) -> Iterator[str]:
    rival = rival_of(row, rows) or rows[0]
    if not (row.seeds and rival.seeds):
        return
    own_percent, rival_percent = (pooled_gap_percent(each.scores) for each in (row, rival))
    behind = own_percent - rival_percent
    if behind <= rival_percent + (FAR_FROM_DP_POINTS if rival is rows[0] else FAR_POINTS):
        return
    vehicle = vehicle_from_settings(setup.vehicle, "the board's vehicle")
    own, other = _points(vehicle, row), _points(vehicle, rival)
    lost = {key: own[key] - other[key] for key in own}
    lost["hydrogen" if vehicle.stack else "running fuel"] = behind - sum(lost.values())
    named = sorted(
        (key for key in lost if lost[key] > SMALLEST_SHARE * behind), key=lambda k: -lost[k]
    )
    note = f"{row.name} is {behind:.1f} points behind {rival.name}. It loses "
    note += ", ".join(f"{lost[key]:.1f} on {key}" for key in named) + "."
    if astray := [score.soc_end for score in row.scores if score.charge_sustaining is False]:
        note += f" The end SOC is off balance in {len(astray)} runs, near {np.median(astray):.2f}."
    yield note if row.reference else f"{note} Read {OWN_PAGE}."
