"""A trace's figures, corrected to the starting SOC and set against DP."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from baselines.dp.optimum import Optimum, Totals
from baselines.dp.refining import BestOptimum, affordable_refinements
from hevcommon.errors import non_negative
from hevenv import Task, Trace
from hevenv.plant.ageing import SECONDS_PER_HOUR
from hevenv.plant.recorded import drawn_energy_j
from hevenv.regimes import running_fuel_g
from hevenv.vehicles.ageing_models import EXTREME_C_RATE
from hevenv.vehicles.section import FUEL_G_PER_GALLON, J_PER_KWH, LITRES_PER_GALLON

KM_PER_MILE = 1.609344
SMALLEST_REFERENCE_USD = 0.01
SUSTAINING_DRIFT = 0.10
NOTICEABLE_KJ = 1.0
FAULT_GAP_PERCENT = -0.1
FEW_SECONDS = 3
# The keys of the details that the scorer may add. A controller's own cannot take them.
SCORERS_DETAILS = ("dp_refinement", "extreme_wear_usd", "extreme_wear_gap_usd")
REFINEMENT, EXTREME_COST, EXTREME_GAP = SCORERS_DETAILS
LONGEST_LIFE_KM = LONGEST_LIFE_H = 1e9  # any less wear is rounding
# What the command and the board put beside a score's figures.
HEADINGS = ("controller", "knowledge", "action", "trained_on_cycle", "seed_index")


@dataclass(frozen=True)
class Score:
    """The figures of one controller on one task. None means that a figure is undefined.

    With J the run's cost, and J*(s) DP's least cost of ending with an SOC of at least s, the gap is
    (J − J*(soc_end)) / J*(soc_target). The denominator leaves out penalties.

    Attributes:
        vehicle, cycle, alpha, distance_km: the task.
        cost_usd, fuel_g, wear: corrected for the end SOC by DP's own difference between ending
            there and at the target. A wear of 1 is the battery's whole life.
        mpg, l_per_100km, life_km: from the corrected figures. The life is None if the car stood
            still, or the battery was as good as unused.
        gap_percent, gap_usd: the extra cost over DP. The percentage is None if DP's cost is
            under a cent.
        dp_fault: the run beats DP by over 0.1%, which is a fault in DP or the plant.
        raw_cost_usd, raw_fuel_g, raw_wear: as driven.
        soc_start, soc_end, soc_target: the state of charge, from 0 to 1. The target is the start,
            unless the task sets another.
        charge_sustaining: whether it ends within 0.1 of its target; None on a plug-in.
        unmet_kj, shortfall_kj: all the demand that was not met, and the part that is penalised
            because an empty or hot battery caused it.
        solve_s: the controller's own time.
        engine_starts, engine_off_s, engine_efficiency_percent, rms_cell_current_a,
            friction_brake_kj, peak_temperature_k: how the car was run.
        details: what the ageing model and the controller add.
        dp_shortfall_kj: DP's own shortfall on this task. Above 0, the car cannot follow the drive.
        reference_soc: where DP ends for the gap's denominator and the corrections: ``soc_target``,
            unless the drive cannot end so full. None on a plug-in.
        reference_usd: the gap's denominator.
        life_years, life_km_with_calendar: the life once ageing while parked is added, for the
            vehicle's ``calendar`` settings.
        shifts: the gears passed while moving; None on a car with no gearbox.
        kg_per_100km, stack_wear, stack_life_h, wear_usd: on a fuel-cell car, whose ``fuel_g`` is
            hydrogen, and which has no figures in litres or of an engine. All are corrected.
            ``wear_usd`` is the price of both wears, at α = 1. None on other cars.
        duration_s: the drive's.
        battery_kwh, kwh_per_100km: the net energy that the cells gave as driven, their own losses
            included. It is negative if they gained. A charger's losses are not counted.
    """

    vehicle: str
    cycle: str
    alpha: float
    distance_km: float
    cost_usd: float
    fuel_g: float
    mpg: float | None
    l_per_100km: float | None
    wear: float
    life_km: float | None
    gap_percent: float | None
    gap_usd: float
    dp_fault: bool
    raw_cost_usd: float
    raw_fuel_g: float
    raw_wear: float
    soc_start: float
    soc_end: float
    charge_sustaining: bool | None
    engine_starts: int | None
    unmet_kj: float
    shortfall_kj: float
    solve_s: float
    rms_cell_current_a: float
    friction_brake_kj: float
    engine_off_s: int | None
    engine_efficiency_percent: float | None
    peak_temperature_k: float
    details: dict[str, Any] = field(default_factory=dict)
    dp_shortfall_kj: float | None = None
    reference_soc: float | None = None
    reference_usd: float | None = None
    soc_target: float | None = None
    life_years: float | None = None
    life_km_with_calendar: float | None = None
    shifts: int | None = None
    kg_per_100km: float | None = None
    stack_wear: float | None = None
    stack_life_h: float | None = None
    wear_usd: float | None = None
    duration_s: int | None = None
    battery_kwh: float | None = None
    kwh_per_100km: float | None = None

    def as_dict(self) -> dict[str, Any]:
        """The figures as one flat dict that JSON can hold, with ``details`` spread out.

        A detail that has a figure's name gets the prefix ``detail_``.
        """
        figures = {each.name: getattr(self, each.name) for each in fields(self)}
        details = figures.pop("details")
        return _joined(figures, details)


def _joined(
    figures: dict[str, Any], details: dict[str, Any], reserved: tuple[str, ...] = ()
) -> dict[str, Any]:
    joined = dict(figures)
    for key, value in details.items():
        while key in joined or key in HEADINGS or key in reserved:
            key = f"detail_{key}"
        joined[key] = value
    return joined


def _ratio(top: float, bottom: float) -> float | None:
    return top / bottom if bottom > 0 else None


def mpg(fuel_g_per_km: float, g_per_gallon: float = FUEL_G_PER_GALLON) -> float:
    return g_per_gallon / (fuel_g_per_km * KM_PER_MILE)


def l_per_100km(fuel_g_per_km: float, g_per_gallon: float = FUEL_G_PER_GALLON) -> float:
    return 100 * fuel_g_per_km / g_per_gallon * LITRES_PER_GALLON


def kg_per_100km(fuel_g_per_km: float) -> float:
    return fuel_g_per_km / 10


def life_km(distance_km: float, wear: float) -> float | None:
    return distance_km / wear if 0 < distance_km < LONGEST_LIFE_KM * wear else None


def life_1000_km(wear_per_km: Any) -> Any:
    """Of a number or an array, which must be above 0."""
    return 0.001 / wear_per_km


def _engine_statistics(trace: Trace) -> dict[str, Any]:
    steps = trace.steps
    engine_j = float(steps["engine_rad_s"] @ steps["engine_nm"])
    fuel_j = trace.task.vehicle.fuel_j_per_g * float(running_fuel_g(trace.task, steps).sum())
    statistics = {
        "engine_starts": int(trace.total("engine_started")),
        "engine_off_s": steps.size - int(trace.total("engine_on")),
        "engine_efficiency_percent": _ratio(100 * engine_j, fuel_j),
    }
    return dict.fromkeys(statistics) if trace.task.vehicle.stack else statistics


def _source_figures(task: Task, corrected: Totals) -> dict[str, Any]:
    """Those of the liquid fuel, or of the hydrogen and the stack."""
    vehicle, fuel_g_per_km = task.vehicle, _ratio(corrected.fuel_g, task.cycle.distance_km)
    if not vehicle.stack:
        density = vehicle.prices.fuel_g_per_gallon
        return {
            "mpg": mpg(fuel_g_per_km, density) if fuel_g_per_km else None,
            "l_per_100km": None if fuel_g_per_km is None else l_per_100km(fuel_g_per_km, density),
        }
    life_h = _ratio(task.cycle.duration_s / SECONDS_PER_HOUR, corrected.stack_wear)
    return {
        "mpg": None,
        "l_per_100km": None,
        "kg_per_100km": None if fuel_g_per_km is None else kg_per_100km(fuel_g_per_km),
        "stack_wear": corrected.stack_wear,
        "stack_life_h": life_h if life_h and life_h < LONGEST_LIFE_H else None,
        "wear_usd": float(np.dot(vehicle.prices.part_usd, (corrected.wear, corrected.stack_wear))),
    }


def operating_statistics(trace: Trace) -> dict[str, Any]:
    steps, vehicle = trace.steps, trace.task.vehicle
    first_gear = 1 + trace.task.car["powertrain"]["regimes"][trace.task.start()["regime"]]["gear"]
    shifts = np.abs(np.diff(steps["gear"], prepend=first_gear))[steps["speed_mps"] > 0]
    return {
        "shifts": int(shifts.sum()) if steps["gear"].any() else None,
        "rms_cell_current_a": math.sqrt(np.mean(steps["current_a"] ** 2))
        / vehicle.battery.cells_in_parallel,
        "friction_brake_kj": trace.total("friction_w") / 1000,
        "peak_temperature_k": max(float(steps["temperature_k"].max()), vehicle.thermal.ambient_k),
    }


def _extreme_wear(trace: Trace, c_rate: np.ndarray, best: BestOptimum) -> dict[str, float]:
    """The cost of the wear in the worst few seconds at extreme C-rates; its excess over DP's."""
    vehicle, alpha, wear = trace.task.vehicle, trace.task.alpha, trace.steps["wear"]
    worst = np.argsort(wear)[-FEW_SECONDS:]
    worst = worst[np.abs(c_rate[worst]) > EXTREME_C_RATE]
    if not (worst.size and alpha and vehicle.ageing.grows_without_bound):
        return {}
    usd_per_life, dp_wear = (
        alpha * vehicle.prices.battery_usd,
        best.cheapest_at(trace.soc_end).trace(trace.soc_end).steps["wear"],
    )
    return {
        EXTREME_COST: float(usd_per_life * wear[worst].sum()),
        EXTREME_GAP: float(usd_per_life * (wear - dp_wear)[worst].sum()),
    }


def _against_dp(task: Task, raw: Totals, soc_end: float, best: BestOptimum) -> dict[str, Any]:
    """All the figures of a score that depend on DP."""
    vehicle, distance_km, reference_soc = task.vehicle, task.cycle.distance_km, best.reference_soc
    at_target, at_end = best.totals_at(reference_soc), best.totals_at(soc_end)
    reference_usd = at_target.cost_usd - at_target.penalty_usd
    corrected = Totals(*np.maximum(np.add(raw, at_target) - at_end, 0.0).tolist())
    gap_usd = raw.cost_usd - at_end.cost_usd
    gap_percent = 100 * gap_usd / reference_usd if reference_usd >= SMALLEST_REFERENCE_USD else None
    wear_per_km, years = _ratio(corrected.wear, distance_km), None
    if wear_per_km is not None:
        years = vehicle.calendar.life_years(vehicle.battery.soc_start, wear_per_km)
    return _source_figures(task, corrected) | {
        "cost_usd": corrected.cost_usd,
        "fuel_g": corrected.fuel_g,
        "wear": corrected.wear,
        "life_km": life_km(distance_km, corrected.wear),
        "gap_percent": gap_percent,
        "gap_usd": gap_usd,
        "dp_fault": gap_percent is not None and gap_percent < FAULT_GAP_PERCENT,
        "dp_shortfall_kj": best.cheapest_at(reference_soc).shortfall_kj(reference_soc),
        "reference_soc": reference_soc if vehicle.goal.sustains_charge else None,
        "reference_usd": reference_usd,
        "life_years": years,
        "life_km_with_calendar": years and years * vehicle.calendar.km_per_year,
    }


def _refinement_detail(refinement: int) -> dict[str, int]:
    return {REFINEMENT: refinement} if refinement > 1 else {}


def refinement_of(figures: Score) -> int:
    return int(figures.details.get(REFINEMENT, 1))


def score(trace: Trace) -> Score:
    """Score a ``trace`` against DP on its task. A negative gap is reported, never clipped.

    The figures come from running the trace's operating points on the plant again. A trace that
    does not match that replay is refused. If the run beats DP, DP tries again on finer grids, and
    all the figures then rest on its best answer.
    """
    return score_against(trace, None)


def score_against(trace: Trace, given: Optimum | None) -> Score:
    """``score``, but against any ``given`` answer of DP's, which is then never refined."""
    trace = trace.replayed()
    task, raw, vehicle = trace.task, Totals.of(trace), trace.task.vehicle
    for refinement in [1] if given else affordable_refinements(task):
        best = BestOptimum(task, refinement, given)
        against_dp = _against_dp(task, raw, trace.soc_end, best)
        reference_usd = max(against_dp["reference_usd"], SMALLEST_REFERENCE_USD)
        if against_dp["gap_usd"] >= FAULT_GAP_PERCENT / 100 * reference_usd:
            break
    c_rate = trace.steps["current_a"] * SECONDS_PER_HOUR / vehicle.battery.rated_as
    details = vehicle.ageing.wear_figures(c_rate, trace.steps["wear"])
    details |= _extreme_wear(trace, c_rate, best) | _refinement_detail(refinement)
    sustained = abs(trace.soc_end - task.soc_target) <= SUSTAINING_DRIFT
    battery_kwh = drawn_energy_j(task.car, task.soc_start, trace.steps) / J_PER_KWH
    return Score(
        vehicle=vehicle.name,
        cycle=task.cycle.name,
        alpha=task.alpha,
        distance_km=task.cycle.distance_km,
        raw_cost_usd=raw.cost_usd,
        raw_fuel_g=raw.fuel_g,
        raw_wear=raw.wear,
        soc_start=task.soc_start,
        soc_end=trace.soc_end,
        charge_sustaining=sustained if vehicle.goal.sustains_charge else None,
        unmet_kj=trace.total("unmet_kj"),
        shortfall_kj=trace.total("shortfall_kj"),
        solve_s=non_negative("solve_s", trace.solve_s),
        details=_joined(details, trace.details, SCORERS_DETAILS),
        soc_target=task.soc_target,
        duration_s=task.cycle.duration_s,
        battery_kwh=battery_kwh,
        kwh_per_100km=_ratio(100 * battery_kwh, task.cycle.distance_km),
        **against_dp,
        **_engine_statistics(trace),
        **operating_statistics(trace),
    )


def rescored(figures: Score, task: Task, refinement: int) -> Score:
    """The same run's score against DP's best up to this refinement."""
    earlier = BestOptimum(task, refinement_of(figures))
    # A score keeps the stack's wear only as corrected, and the penalty is in no figure.
    correction = np.subtract(
        earlier.totals_at(earlier.reference_soc), earlier.totals_at(figures.soc_end)
    )
    stack_wear = (figures.stack_wear or 0.0) - Totals(*correction).stack_wear
    raw = Totals(figures.raw_cost_usd, figures.raw_fuel_g, figures.raw_wear, 0.0, stack_wear)
    against_dp = _against_dp(task, raw, figures.soc_end, BestOptimum(task, refinement))
    return replace(figures, **against_dp, details=figures.details | _refinement_detail(refinement))
