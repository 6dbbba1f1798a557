"""The report: one HTML file that holds its data, its script and plotly, and so opens offline."""

import json
import re
from collections.abc import Iterator
from dataclasses import asdict
from importlib.resources import files
from typing import Any

import numpy as np
from plotly.offline import get_plotlyjs

from baselines import Score
from baselines.figures.fronts import ALL_CYCLES
from baselines.figures.layout import styles
from baselines.scoring.axes import axes_for, own_figures
from baselines.scoring.gaps import run_gap_percent
from baselines.scoring.pareto import by_cycle, falls_short, shown_front
from hevbench.report.knowledge import gaps_by_knowledge
from hevbench.results.board_data import Row
from hevbench.results.explanations import column_key, controller_key, cycle_key, knowledge_in_words
from hevbench.results.ranking import Standings
from hevbench.results.sketches import LONGEST_SKETCH, sketch_units
from hevbench.results.tables import shown_rows
from hevbench.results.text_table import TextTable
from hevenv import Vehicle
from hevenv.vehicles.loading import vehicle_from_settings
from hevenv.vehicles.section import RAD_S_PER_RPM

RUN_FIGURES = (
    *("cycle", "alpha", "life_km", "soc_start", "soc_end", "charge_sustaining"),
    *("fuel_g", "raw_fuel_g", "reference_soc", "shortfall_kj"),
    *("l_per_100km", "engine_starts", "shifts", "kg_per_100km", "stack_life_h"),
    "kwh_per_100km",
)
SCRIPTS = ("common.js", "tables.js", "plots.js", "report.js")
# Plotly's names for matplotlib's lines and markers, so that the page and the pictures agree.
DASHES = {"solid": "solid", "dashed": "dash", "dotted": "dot"}
SYMBOLS = {
    ".": "circle",
    "o": "circle",
    "s": "square",
    "^": "triangle-up",
    "D": "diamond",
    "v": "triangle-down",
    "<": "triangle-left",
    ">": "triangle-right",
}


def _runs(row: Row, dp: Row, has_stack: bool) -> list[dict[str, Any]]:
    """The first seed's figures for each task, and every seed's gap."""
    dp_runs = {(score.cycle, score.alpha): score for score in dp.scores}
    seeds: dict[tuple[str, float], list[Score]] = {}
    for score in row.scores:
        seeds.setdefault((score.cycle, score.alpha), []).append(score)
    return [
        own_figures({key: getattr(scores[0], key) for key in RUN_FIGURES}, has_stack)
        | {
            "gaps_percent": [round(run_gap_percent(score), 4) for score in scores],
            "falls_short": falls_short(scores[0], dp_runs.get(task, scores[0])),
        }
        for task, scores in seeds.items()
    ]


def _fronts(row: Row, dp: Row, cycles: list[str]) -> Iterator[list[dict[str, Any]]]:
    """For each cycle, one on each axis of wear."""
    own, best = (by_cycle(each.scores) | {ALL_CYCLES: each.scores} for each in (row, dp))
    for cycle in cycles:
        fronts = (shown_front(own[cycle], best.get(cycle), w) for w in axes_for(row.scores)[1])
        yield [{"alpha": list(front), "points": list(front.values())} for front in fronts]


def _source(vehicle: Vehicle) -> dict[str, Any]:
    """The engine's map, or the stack's curve."""
    if not (engine := vehicle.engine):
        assert vehicle.stack
        power_w, percent = vehicle.stack.efficiency_curve()
        return {"stack": {"kw": (power_w / 1000).tolist(), "percent": percent.round(2).tolist()}}
    rpm, torque, percent = engine.efficiency_map()
    engine_map = {
        "rpm": rpm.round().tolist(),
        "torque": torque.round(1).tolist(),
        "percent": np.where(np.isnan(percent), None, percent.round(2)).tolist(),  # type: ignore[call-overload]
        "peak": float(np.nanmax(percent)),
        "limit": engine.torque_limit_nm(rpm * RAD_S_PER_RPM).round(1).tolist(),
    }
    return {"engine": engine_map}


def _data(
    standings: Standings, ranking: TextTable, cycle_gaps: TextTable, alpha_gaps: TextTable
) -> dict[str, Any]:
    setup, rows, _ = standings
    vehicle = vehicle_from_settings(setup.vehicle, "the board's vehicle")
    scored = [row for row in rows if row.seeds]
    fuel, wears = axes_for(scored[0].scores if scored else [])
    colours = styles([row.name for row in scored])
    fronts = [ALL_CYCLES] * (len(setup.cycles) > 1) + list(setup.cycles)
    knowledge = gaps_by_knowledge(standings)
    return {
        "title": f"hevenv board: {setup.vehicle['name']}"
        + (f", with errors: {setup.errors_in_words}" if setup.errors_in_words else ""),
        "provenance": "These fingerprints identify what was scored. "
        f"Simulator version {setup.plant_version}; "
        f"vehicle and prices {setup.vehicle_fingerprint}; cycles "
        + ", ".join(f"{name} {fingerprint}" for name, fingerprint in setup.cycles.items()),
        "tables": {
            "ranking": asdict(ranking),
            "columns": asdict(column_key([h for h in ranking.headings if h != "knows"], rows)),
            "controllers": asdict(controller_key(rows)),
            "cycles": asdict(cycle_key(setup)),
            "by-cycle": asdict(cycle_gaps),
            "by-alpha": asdict(alpha_gaps),
        },
        "ranked": [
            {"name": row.name, "group": knowledge_in_words(row.knowledge)}
            for _, row in shown_rows(standings)
        ],
        "vehicle": setup.vehicle["name"],
        "plugIn": not vehicle.goal.sustains_charge,
        "knowledge": knowledge if knowledge and len(knowledge["levels"]) > 1 else None,
        "fronts": fronts,
        "cycles": list(setup.cycles),
        "alphas": sorted(setup.alphas),
        "speeds": setup.speed_sketches,
        "strides": [-(-duration_s // LONGEST_SKETCH) for duration_s in setup.durations_s],
        "units": sketch_units(vehicle),
        "fuel": {"name": fuel.name, "unit": fuel.unit, "figure": fuel.figure},
        "wears": [{"name": wear.name, "unit": wear.unit} for wear in wears],
        **_source(vehicle),
        "rows": [
            {
                "name": row.name,
                "colour": colours[row.name]["color"],
                "dash": DASHES[colours[row.name]["linestyle"]],
                "symbol": SYMBOLS[colours[row.name]["marker"]],
                "fronts": list(_fronts(row, rows[0], fronts)),
                "runs": _runs(row, rows[0], setup.has_stack),
                "sketches": row.sketches,
            }
            for row in scored
        ],
    }


def report_html(
    standings: Standings, ranking: TextTable, cycle_gaps: TextTable, alpha_gaps: TextTable
) -> str:
    """``ranking`` is the table without definitions in its notes, since the page has a key."""
    folder = files("hevbench.report")
    content = _data(standings, ranking, cycle_gaps, alpha_gaps)
    # No "<" reaches the page from the data, so no name can close the script that holds it.
    data = json.dumps(content, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    parts = {
        "DATA": data,
        "PLOTLY": get_plotlyjs(),
        "SCRIPT": "\n".join((folder / name).read_text(encoding="utf-8") for name in SCRIPTS),
    }
    page = (folder / "report.html").read_text(encoding="utf-8")
    return re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], page)
