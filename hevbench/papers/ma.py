"""Ma, Zhang, Yin and Yuan 2017: multi-objective ECMS on the multi-mode car."""

from typing import NamedTuple

import numpy as np

from baselines.ecms.multi_objective import MO_FACTOR, MultiObjectiveEcms, alpha_for_weight
from baselines.scoring.score import l_per_100km, operating_statistics
from hevbench.papers import ma_figures
from hevbench.papers.reproduction import Progress, Reproduction
from hevbench.results.text_table import TextTable, number
from hevbench.runs.searches import drive_until_balanced
from hevenv import Task, Trace, Vehicle, load_vehicle
from hevenv.vehicles.ageing_models import Sei
from hevenv.vehicles.section import FUEL_J_PER_G

# The paper counts no engine starts.
SETTINGS = {"powertrain.engine.start_fuel_g": 0.0, "powertrain.charges_at_standstill": False}
CYCLES = ("nedc", "udds")
# L/100 km, film and balanced SOC, by cycle and weight.
PAPER = {
    ("nedc", 0.0): (4.20, 1195.8, 0.66),
    ("nedc", 0.3): (5.22, 1144.2, 0.66),
    ("udds", 0.0): (4.65, 1333.3, 0.56),
    ("udds", 0.3): (5.23, 1289.3, 0.54),
}
HELD = "held"
CASES: tuple[tuple[float, float | str | None], ...] = (
    (0.0, None), (0.1, None), (0.3, None), (0.5, None), (0.3, HELD), (0.5, HELD), (0.0, 0.4),
)  # fmt: skip
HALVINGS = 9


class Outcome(NamedTuple):
    l_per_100km: float
    film: float  # mA·s/cm³
    balanced_soc: float
    mean_soc: float
    rms_current_a: float
    mode_percent: dict[str, float]
    trace: Trace


Results = dict[tuple[str, float, float | str | None], Outcome]


def _balanced(vehicle: Vehicle, cycle: str, weight: float, reference_soc: float | None) -> Outcome:
    task = Task(vehicle, cycle, alpha_for_weight(vehicle, weight))
    trace = drive_until_balanced(MultiObjectiveEcms(reference_soc), task)
    battery, sei, steps = vehicle.battery, vehicle.ageing, trace.steps
    assert isinstance(sei, Sei)
    used_j = (trace.task.soc_start - trace.soc_end) * battery.capacity_as * battery.nominal_v
    fuel_g = trace.total("fuel_g") + MO_FACTOR * used_j / FUEL_J_PER_G
    moving = steps["mode"][steps["speed_mps"] > 0]
    return Outcome(
        l_per_100km(fuel_g / task.cycle.distance_km),
        sei.surface_per_m * sei.side_charge_c_per_m2(trace.total("wear")) / 1000,
        trace.soc_end,
        float(steps["soc"].mean()),
        operating_statistics(trace)["rms_cell_current_a"],
        {
            name: 100 * float(np.mean(moving == index))
            for index, name in enumerate(vehicle.mode_names)
        },
        trace,
    )


def _held(vehicle: Vehicle, cycle: str, weight: float, mean_soc: float) -> Outcome:
    """Move the reference SOC until the mean SOC is that of the fuel-only run."""
    low, high, tried = 0.0, 3.0, []
    for _ in range(HALVINGS):
        tried.append(_balanced(vehicle, cycle, weight, middle := (low + high) / 2))
        low, high = (middle, high) if tried[-1].mean_soc < mean_soc else (low, middle)
    return min(tried, key=lambda outcome: abs(outcome.mean_soc - mean_soc))


def _change(new: float, old: float) -> str:
    return number(100 * (new / old - 1), "+.1f")


def _results_table(results: Results) -> TextTable:
    rows = []
    for (cycle, weight), (litres, film, soc) in PAPER.items():
        ours = results[cycle, weight, None]
        shares = "/".join(f"{ours.mode_percent[mode]:.0f}" for mode in ma_figures.MODES)
        figures = (
            f"{ours.l_per_100km:.3f} {litres:.2f} {ours.film:.2f} {film:.1f} "
            f"{ours.balanced_soc:.3f} {soc:.2f}"
        )
        rows.append([cycle, f"{weight:g}", *figures.split(), shares])
    notes = [
        "Film is in mA·s/cm³. Shares are of moving time. As in the paper, starts cost nothing; "
        "the engine does not charge at standstill.",
        "Not reproduced: the paper's litres, its fuel penalty, its order of the two cycles, its "
        "absolute film growth, and its shift towards the dual and parallel modes. Its maps, "
        "anode parameters and normalisation are unpublished.",
    ]
    headings = [
        "cycle",
        "w",
        "L/100 km",
        "paper",
        "film",
        "paper",
        "balanced SOC",
        "paper",
        "/".join(ma_figures.MODES) + " %",
    ]
    return TextTable("Ma et al. 2017 and our mo-ecms", headings, rows, notes)


def _changes_table(results: Results) -> TextTable:
    rows = [
        [
            "paper, w = 0.3",
            *(_change(PAPER[c, 0.3][at], PAPER[c, 0.0][at]) for c in CYCLES for at in (1, 0)),
        ]
    ]
    for weight, reference in CASES[1:]:
        label = f"w = {weight:g}"
        if reference is not None:
            label += f", {HELD}" if reference == HELD else f", SOCref = {reference}"
        pairs = [(results[cycle, weight, reference], results[cycle, 0.0, None]) for cycle in CYCLES]
        rows.append(
            [
                label,
                *(
                    _change(getattr(new, key), getattr(old, key))
                    for new, old in pairs
                    for key in ("film", "l_per_100km")
                ),
            ]
        )
    notes = [
        "Held: the reference SOC is moved until the mean SOC is unchanged. Most of the saving "
        "comes from a lower SOC.",
        "That the held rows are near the paper's is no validation: "
        "they depend on anode parameters that it does not give.",
    ]
    headings = ["setting", *(f"{cycle} {what}" for cycle in CYCLES for what in ("film", "fuel"))]
    return TextTable("Change from w = 0, %", headings, rows, notes)


def reproduce(progress: Progress) -> Reproduction:
    vehicle = load_vehicle("multimode", SETTINGS)
    results = Results()
    for cycle in CYCLES:
        for weight, reference in CASES:
            results[cycle, weight, reference] = (
                _held(vehicle, cycle, weight, results[cycle, 0.0, None].mean_soc)
                if isinstance(reference, str)
                else _balanced(vehicle, cycle, weight, reference)
            )
            progress(len(results), len(CYCLES) * len(CASES))
    shown = {key: results[*key, None] for key in PAPER}
    traces = {key: outcome.trace for key, outcome in shown.items()}
    figures = {
        "peaks": ma_figures.peaks_figure(vehicle),
        "film-map": ma_figures.film_map_figure(traces),
        "traces": ma_figures.traces_figure(traces),
        "mode-shares": ma_figures.shares_figure(
            {key: outcome.mode_percent for key, outcome in shown.items()}
        ),
    }
    return Reproduction([_results_table(results), _changes_table(results)], figures, results)
