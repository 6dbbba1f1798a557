"""One controller on one cycle, and its figures."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from baselines import Score, score
from baselines.controller import UnknownTraining, cycles_met
from baselines.ecms.multi_objective import alpha_for_weight
from baselines.scoring.axes import own_figures
from baselines.scoring.misled import knowledge_under, refuse_unused_forecast
from cycles import load_cycle
from hevbench.results.caveats import (
    controller_caveats,
    extreme_wear_caveat,
    rests_on_extreme_wear,
    task_caveats,
)
from hevbench.results.text_table import TextTable, csv_text, number
from hevbench.runs.controllers import load_controller, users_folder
from hevbench.runs.first_run import compile_on_two_cores
from hevbench.runs.searches import (
    MOST_LAPS,
    drive_for_life,
    drive_for_years,
    drive_until_balanced,
    driven,
)
from hevcommon.errors import InputError, non_negative
from hevcommon.files import PathLike, write_text
from hevcommon.packages import importing_first_from
from hevcommon.terminal import printable
from hevenv import Task, Trace, load_vehicle
from hevenv.beliefs.belief import posed
from hevenv.beliefs.errors import ErrorsLike, Predictor, checked_errors
from hevenv.task import DEFAULT_ALPHA, CycleLike
from hevenv.vehicles.loading import VehicleLike

BALANCE = "balance"
# Figures that come late in a score, by the one that they follow in its table.
HEADLINES = {
    "fuel_g": ("kg_per_100km", "stack_wear", "stack_life_h"),
    "l_per_100km": ("kwh_per_100km", "battery_kwh"),
}


@dataclass(frozen=True)
class Run:
    """What ``run`` returns.

    Attributes:
        name, knowledge, action: who drove, what it knew of the drive, and its action mode.
        score: the run's figures, as a ``baselines.Score``.
        trace: every second of the drive, as a ``hevenv.Trace``.
        trained_on_cycle: whether it was trained, tuned or chosen on this cycle or a part of it;
            None if that is unknown.
    """

    name: str
    knowledge: str
    action: str
    score: Score
    trace: Trace
    trained_on_cycle: bool | None = None

    def __repr__(self) -> str:
        cost, gap = self.score.cost_usd, number(self.score.gap_percent, ".2f")
        return f"Run({self.name!r}, {self.trace.task!r}, cost_usd={cost:.4f}, gap_percent={gap})"

    def as_dict(self) -> dict[str, Any]:
        """Who drove, and every figure, as one flat dict that JSON can hold."""
        return {
            "controller": self.name,
            "knowledge": self.knowledge,
            "action": self.action,
            "trained_on_cycle": self.trained_on_cycle,
        } | self.score.as_dict()

    def table(self) -> TextTable:
        """The figures as a table, which has ``markdown()`` and ``latex()``."""
        figures = own_figures(self.score.as_dict(), bool(self.trace.task.vehicle.stack))
        title = (
            f"{self.name} ({self.knowledge}): {figures.pop('vehicle')} on "
            f"{figures.pop('cycle')}, α = {figures.pop('alpha'):.4g}"
        )
        keys = list(figures)
        for first, late in HEADLINES.items():
            for key in (key for key in late[::-1] if key in figures and first in figures):
                keys.insert(keys.index(first) + 1, keys.pop(keys.index(key)))
        return TextTable(
            title,
            ("figure", "value"),
            [(key, _shown(key, figures[key])) for key in keys],
        )

    def remarks(self) -> list[str]:
        """What a reader must not miss, in words."""
        figures, details, remarks = self.score, self.score.details, []
        target, found = (
            f"{details.get('life_target_km', 0):,.0f} km",
            f"{number(figures.life_km, ',.0f')} km",
        )
        if "life_target_years" in details:
            target, found = (
                f"{details['life_target_years']:g} years",
                f"{number(figures.life_years, '.1f')} years",
            )
        if details.get("life_reached"):
            extra = number(details["extra_fuel_percent"], "+.1f")
            remarks.append(
                f"A life of {target} takes α = {figures.alpha:.3g}, "
                f"for {extra}% of fuel against α = 0."
            )
        elif "life_reached" in details:
            remarks.append(f"A life of {target} is out of reach: the longest found is {found}.")
        if figures.unmet_kj >= 1:
            remarks.append(
                f"The car fell {figures.unmet_kj:,.0f} kJ short of the drive, "
                "and the cost includes a penalty for that."
            )
        if figures.charge_sustaining is False:
            remarks.append(
                "Not charge-sustaining: "
                f"the SOC went from {figures.soc_start:.2f} to {figures.soc_end:.2f}."
            )
        if details.get("balanced") is False:
            remarks.append(f"The SOC had not settled after {MOST_LAPS} laps.")
        if details.get("mip_status", "optimal") != "optimal":
            remarks.append(f"The solver stopped early ({details['mip_status']}).")
        if figures.dp_fault:
            remarks.append("This run beats DP by over 0.1%, which is a fault in DP or the plant.")
        remarks += task_caveats([figures])
        if rests_on_extreme_wear([figures]):
            remarks.append(extreme_wear_caveat([self.name]))
        remarks += controller_caveats(self.name, self.action, [figures])
        if self.trained_on_cycle:
            remarks.append(f"{self.name} was trained or chosen on {figures.cycle}, or on a part.")
        elif self.trained_on_cycle is None:
            remarks.append(f"What {self.name} was trained on is unknown.")
        return list(map(printable, remarks))

    def save_trace(self, path: PathLike) -> None:
        """One CSV row per second. ``time_s`` is the second's end."""
        steps, modes = self.trace.steps, self.trace.task.vehicle.mode_names
        columns = {name: steps[name].tolist() for name in steps.dtype.names or ()}
        columns["mode"] = [modes[mode] for mode in columns["mode"]]
        columns = own_figures(columns, bool(self.trace.task.vehicle.stack))
        rows = zip(range(1, steps.size + 1), *columns.values(), strict=True)
        write_text(path, csv_text([("time_s", *columns), *rows]))


def _shown(key: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, int | float | None):
        return str(value)
    if key.endswith("percent") or key.endswith("_kj"):
        return number(value, ",.2f")
    return number(value, ",.0f" if value is not None and abs(value) >= 1000 else ".4g")


def run(
    vehicle: VehicleLike = "prius",
    cycle: CycleLike | None = None,
    controller: Any = "dp",
    alpha: float | None = None,
    *,
    life_km: float | None = None,
    weight: float | None = None,
    laps: int | str = 1,
    options: Mapping[str, Any] | None = None,
    life_years: float | None = None,
    errors: ErrorsLike = None,
    forecast: Predictor | None = None,
) -> Run:
    """Drive one cycle with one controller, and score the run against DP.

    Args:
        vehicle: a built-in name, a TOML file or a ``Vehicle``.
        cycle: a name, a file or a ``Cycle``; by default the vehicle's first test cycle.
        controller: a name, a run's folder, ``module:callable``, an SB3 model or a function.
        alpha, life_km, life_years, weight: at most one: the weight on wear (by default 0.05), a
            battery life to find that weight for, or the 0–1 weight of Ma et al.
        laps: a number of laps, or ``"balance"`` to repeat until the SOC settles.
        options: those of ``baselines.reference_controller``, or of ``baselines.Policy``.
        errors, forecast: make its knowledge wrong, as for ``hevenv.HybridEnv``. Each cycle has one
            fixed draw of the errors, and DP drives the true car.
    """
    if [alpha, life_km, life_years, weight].count(None) < 3:
        raise InputError("give only one of alpha, life_km, life_years and weight: each sets α")
    if isinstance(laps, str) and laps != BALANCE:
        raise InputError(f"laps must be a whole number of 1 or more, or {BALANCE!r}, not {laps!r}")
    car = load_vehicle(vehicle)
    route = load_cycle(car.test_cycles[0] if cycle is None else cycle)
    route = route if isinstance(laps, str) else route.repeated(laps)
    wrong = checked_errors(car, errors, forecast)
    driver = load_controller(controller, wrong.model or car, options)
    refuse_unused_forecast(wrong, [driver])

    def drive(at_alpha: float) -> Trace:
        method = drive_until_balanced if laps == BALANCE else driven
        task, belief = posed(Task(car, route, at_alpha), wrong)
        compile_on_two_cores(task)
        with importing_first_from(users_folder(controller)):
            return method(driver, task, belief)

    if life_years is not None:
        trace = drive_for_years(drive, non_negative("life_years", life_years), car)
    elif life_km is not None:
        trace = drive_for_life(drive, non_negative("life_km", life_km), car.goal.alphas[-1])
    elif weight is not None:
        trace = drive(alpha_for_weight(car, weight))
    else:
        trace = drive(DEFAULT_ALPHA if alpha is None else alpha)
    met: bool | None = bool(cycles_met([driver], [route]))
    if not met and isinstance(driver.trained_on, UnknownTraining):
        met = None
    return Run(
        driver.name, knowledge_under(wrong, driver, car), driver.action, score(trace), trace, met
    )
