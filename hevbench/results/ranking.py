"""From a board's cells to its ranking and its tables."""

import math
from collections.abc import Iterator
from dataclasses import asdict, fields
from typing import Any, NamedTuple

import numpy as np

from baselines import FrontMetrics, front_metrics
from baselines.knowledge import level
from baselines.references import rivals
from baselines.scoring.pareto import mean_of
from hevbench.results.board_data import Row, Setup
from hevbench.results.caveats import beyond_fit, controller_caveats, task_caveats
from hevbench.results.comparison import CONFIDENCE, best_reference, comparison
from hevbench.results.text_table import MISSING, TextTable, number
from hevenv.vehicles.loading import vehicle_from_settings
from hevenv.vehicles.plausibility import doubts

HEADINGS = {
    "worst_gap_percent": ("worst gap %", ".2f"),
    "fuel_only_gap_percent": ("gap at α=0 %", ".2f"),
    "hypervolume_percent": ("hyper-volume %", ".1f"),
    "l_per_100km_at_150k": ("L/100km at 150k km", ".3f"),
    "l_per_100km_at_350k": ("L/100km at 350k km", ".3f"),
}


def bootstrap_interval(values: list[float]) -> tuple[float, float]:
    """Of the mean, by resampling the seeds."""
    from scipy.stats import bootstrap  # slow to import, and only several seeds need it

    if min(values) == max(values):
        return values[0], values[0]
    found = bootstrap(
        [sorted(values)], np.mean, confidence_level=CONFIDENCE, method="percentile", rng=0
    )
    return float(found.confidence_interval.low), float(found.confidence_interval.high)


def _figures(setup: Setup, row: Row, rows: list[Row]) -> dict[str, Any]:
    seeds = [asdict(front_metrics(scores, rows[0].scores)) for scores in row.seeds]
    columns = {each.name: [seed[each.name] for seed in seeds] for each in fields(FrontMetrics)}
    means = {name: None if None in values else mean_of(values) for name, values in columns.items()}
    if means["worst_gap_percent"] is not None:
        means["worst_gap_percent"] = max(columns["worst_gap_percent"])
    spread = len(seeds) > 1 and means["mean_gap_percent"] is not None
    low, high = bootstrap_interval(columns["mean_gap_percent"]) if spread else (None, None)
    return {
        "controller": row.name,
        "knowledge": row.knowledge,
        "action": row.action,
        "seeds": len(seeds),
        **means,
        "mean_gap_low_percent": low,
        "mean_gap_high_percent": high,
        **comparison(setup, row, rows),
        "mean_gap_usd": mean_of(score.gap_usd for score in row.scores),
        "not_sustaining": sum(score.charge_sustaining is False for score in row.scores),
        "dp_faults": sum(score.dp_fault for score in row.scores),
        "trained_on": ", ".join(row.trained_on),
        "training_known": row.training_known,
        "failure": row.failure,
    }


def ranking(setup: Setup, rows: list[Row]) -> list[dict[str, Any]]:
    def place(figures: dict[str, Any]) -> list[float]:
        gaps = figures["mean_gap_percent"], figures["mean_gap_usd"]
        return [math.inf if gap is None else gap for gap in gaps]

    reference, *others = (_figures(setup, row, rows) for row in rows)
    return [reference, *sorted(others, key=place)]


class Standings(NamedTuple):
    """A board with its ranking, which takes a while and which every table needs."""

    setup: Setup
    rows: list[Row]
    ranked: list[dict[str, Any]]

    @classmethod
    def of(cls, setup: Setup, rows: list[Row]) -> "Standings":
        return cls(setup, rows, ranking(setup, rows))


def _notes(figures: dict[str, Any], row: Row) -> list[str]:
    name, runs, notes = figures["controller"], len(row.scores), []
    if figures["failure"]:
        notes.append(f"{name} failed {figures['failure']}")
    if figures["trained_on"]:
        notes.append(f"† {name} was trained on {figures['trained_on']}, or tuned or chosen there.")
    if figures["dp_faults"]:
        notes.append(
            f"{name} beats DP by over 0.1% in {figures['dp_faults']} runs: "
            "a fault in DP or the plant."
        )
    notes += controller_caveats(name, row.action, row.scores)
    if early := sum(
        score.details.get("mip_status", "optimal") != "optimal" for score in row.scores
    ):
        notes.append(f"The solver of {name} stopped early in {early} of {runs} runs.")
    return notes


def _board_notes(setup: Setup, rows: list[Row]) -> Iterator[str]:
    if unknown := [row.name for row in rows if row.seeds and not row.training_known]:
        yield f"The training of {', '.join(unknown)} is unknown, and may include these cycles."
    vehicle = vehicle_from_settings(setup.vehicle, "the board's vehicle")
    for row in rows if rows[0].reference else ():
        if row.seeds and not best_reference(setup, row, rows):
            names = " and ".join(rivals(row.knowledge, vehicle))
            yield f"No reference here knows as much as {row.name}; add {names} to compare."
    yield from task_caveats(rows[0].scores)
    if beyond := beyond_fit(rows[0].scores):
        yield (
            f"In {beyond} of DP's {len(rows[0].scores)} runs, most of the wear comes from C-rates "
            "beyond the ageing model's fit."
        )
    for doubt in doubts(vehicle):
        yield f"{doubt}."


def _mean_gap(figures: dict[str, Any]) -> str:
    if figures["failure"]:
        return "failed"
    if figures["mean_gap_percent"] is None:
        return f"${figures['mean_gap_usd']:.4f}"
    low, high = figures["mean_gap_low_percent"], figures["mean_gap_high_percent"]
    return number(figures["mean_gap_percent"]) + ("" if low is None else f" ({low:.2f}–{high:.2f})")


def _difference(figures: dict[str, Any]) -> str:
    difference, low, high = (figures[f"mean_difference{end}"] for end in ("", "_low", "_high"))
    if difference is None or figures["reference"] == "dp":
        return MISSING
    interval = "" if low is None else f" ({low:+.2f} to {high:+.2f})"
    return f"{figures['reference']} {difference:+.2f}{interval}"


def _most_knowledge_first(figures: dict[str, Any]) -> tuple[bool, float]:
    has_map, seconds = level(figures["knowledge"])
    return not has_map, -seconds


def ranking_table(standings: Standings) -> TextTable:
    setup, rows, ranked = standings
    by_name, lines, notes = {row.name: row for row in rows}, [], []
    sustains = setup.vehicle["goal"]["sustains_charge"]
    for figures in sorted(ranked, key=_most_knowledge_first):
        row, seeds = by_name[figures["controller"]], figures["seeds"]
        name = (
            row.name + (f", {seeds} seeds" if seeds > 1 else "") + (" †" if row.trained_on else "")
        )
        metrics = [number(figures[key], form) for key, (_, form) in HEADINGS.items()]
        drifted = f"{figures['not_sustaining']}/{len(row.scores)}" if seeds else MISSING
        lines.append(
            [
                name,
                row.knowledge,
                row.action,
                _mean_gap(figures),
                number(figures["pooled_gap_percent"]),
                _difference(figures),
                *metrics,
                *[drifted] * sustains,
            ]
        )
        notes += _notes(figures, row)
    notes += _board_notes(setup, rows)
    if any(figures["reference"] for figures in ranked):
        notes.append(
            "Against the reference: the mean gap less that of the best reference that knows as "
            f"much, with a {CONFIDENCE:.0%} interval over recordings and seeds."
        )
    if any(len(row.seeds) > 1 for row in rows):
        notes.append(f"Beside a mean gap: its {CONFIDENCE:.0%} bootstrap interval over seeds.")
    if sustains:
        notes.append("Off balance: runs that end over 10 points from their starting SOC.")
    headings = [
        "controller",
        "knows",
        "action",
        "mean gap %",
        "pooled gap %",
        "against the reference",
        *(heading for heading, _ in HEADINGS.values()),
    ]
    cycles = next(iter(setup.cycles)) if len(setup.cycles) == 1 else f"{len(setup.cycles)} cycles"
    title = (
        f"{setup.vehicle['name']} on {cycles}, "
        f"α = {', '.join(f'{alpha:g}' for alpha in setup.alphas)}"
    )
    return TextTable(title, headings + ["off balance"] * sustains, lines, notes, text_columns=3)


def _gap_table(standings: Standings, by: str, values: list[Any]) -> TextTable:
    """Mean gaps for each cycle or each α: one line a value, one column a controller."""
    _, rows, ranked = standings
    order = [figures["controller"] for figures in ranked[1:]] or [rows[0].name]
    shown = sorted(
        (row for row in rows if row.seeds and row.name in order),
        key=lambda row: order.index(row.name),
    )
    lines = [
        [
            value if isinstance(value, str) else f"{value:g}",
            *(
                number(mean_of(s.gap_percent for s in row.scores if getattr(s, by) == value))
                for row in shown
            ),
        ]
        for value in values
    ]
    label = "α" if by == "alpha" else by
    return TextTable(f"Mean gap to DP by {label}, %", [label, *(row.name for row in shown)], lines)


def cycle_table(standings: Standings) -> TextTable:
    return _gap_table(standings, "cycle", list(standings.setup.cycles))


def alpha_table(standings: Standings) -> TextTable:
    return _gap_table(standings, "alpha", sorted(standings.setup.alphas))
