"""A board's tables, and the notes under them."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from statistics import median
from typing import Any

from baselines.knowledge import level
from baselines.scoring.axes import own_figures
from baselines.scoring.gaps import pooled_gap_percent
from hevbench.results.board_data import Row
from hevbench.results.caveats import (
    controller_caveats,
    extreme_wear_caveat,
    rests_on_extreme_wear,
    some_of,
    task_caveats,
)
from hevbench.results.comparison import rival_caveats
from hevbench.results.intervals import CONFIDENCE
from hevbench.results.losses import loss_notes
from hevbench.results.ranking import Standings
from hevbench.results.text_table import MISSING, TextTable, number
from hevbench.results.verdicts import verdicts
from hevenv.vehicles.loading import vehicle_from_settings
from hevenv.vehicles.plausibility import doubts

FURTHER_COLUMNS = {
    "l_per_100km": ("L/100km", ".3f"),
    "kg_per_100km": ("kg/100km", ".4f"),
    "kwh_per_100km": ("kWh/100km", ".2f"),
    "worst_gap_percent": ("worst gap %", ".2f"),
    "fuel_only_gap_percent": ("gap at α=0 %", ".2f"),
    "hypervolume_percent": ("hypervolume %", ".1f"),
    "l_per_100km_at_150k": ("L/100km if battery lasts 150k km", ".3f"),
    "l_per_100km_at_350k": ("L/100km if battery lasts 350k km", ".3f"),
    "kg_per_100km_at_2500h": ("kg/100km if stack lasts 2,500 h", ".4f"),
    "kg_per_100km_at_3500h": ("kg/100km if stack lasts 3,500 h", ".4f"),
}
MOST_PRINTED_DRIVES = 10


def _row_notes(figures: dict[str, Any], row: Row) -> Iterator[str]:
    name, runs = row.name, len(row.scores)
    if row.failure:
        yield f"{name} failed {row.failure}"
    if row.trained_on:
        yield f"† {name} was trained on {some_of(row.trained_on)}, or tuned or chosen there."
    if faults := figures["dp_faults"]:
        yield f"{name} beats DP by over 0.1% in {faults} runs: a fault in DP or the plant."
    yield from controller_caveats(name, row.action, row.scores)
    if early := sum(s.details.get("mip_status", "optimal") != "optimal" for s in row.scores):
        yield f"The solver of {name} stopped early in {early} of {runs} runs."


def _board_notes(standings: Standings) -> Iterator[str]:
    setup, rows, ranked = standings
    if unknown := [row.name for row in rows if row.seeds and not row.training_known]:
        yield f"The training of {', '.join(unknown)} is unknown, and may include these cycles."
    vehicle = vehicle_from_settings(setup.vehicle, "the board's vehicle")
    if rows[0].reference:  # version 1 did not say which rows are references
        yield from rival_caveats(rows)
    if short := [f"{r['controller']} {r['falls_short']}" for r in ranked if r["falls_short"]]:
        yield f"Runs that fall shorter of the drive than DP's: {', '.join(short)}."
    yield from task_caveats(rows[0].scores)
    if names := [row.name for row in rows if rests_on_extreme_wear(row.scores)]:
        yield extreme_wear_caveat(names)
    for doubt in doubts(vehicle):
        yield f"{doubt}."


def _definitions(standings: Standings) -> Iterator[str]:
    setup, rows, ranked = standings
    yield (
        "A gap is the extra cost over dynamic programming (dp), the optimum, so lower is better. "
        "Cost is fuel + α × wear. The rows are grouped by what they know of the drive."
    )
    if any(len(row.seeds) > 1 for row in rows):
        yield f"Beside a pooled gap is its {CONFIDENCE:.0%} t-interval over seeds."
    if compared := [each for each in ranked if _against_rival(each) != MISSING]:
        interval = (
            f"The ± gives its {CONFIDENCE:.0%} t-interval over drives and seeds, and a star means "
            "that this excludes 0."
        )
        none = "One recording gives no interval, and so no verdict."
        yield (
            "A row's rival is the best classical controller that knows no more than it does. "
            "Against the rival is the row's pooled gap minus the rival's. "
            + (interval if compared[0]["verdict"] else none)
        )
    if any("by both" in row.learnt for row in rows):
        yield "An agent that learnt by both first imitated a reference, and then learnt by reward."
    if setup.has_stack:
        yield "The fuel is hydrogen, and the stack is the fuel cell."
    if setup.vehicle["goal"]["sustains_charge"]:
        yield (
            "A run is off balance if its state of charge (SOC) ends over 10 percentage points from "
            "where it began."
        )
    else:
        yield "The fuel and the battery's net kWh for 100 km are over all of a row's runs."


def _conditions(standings: Standings) -> Iterator[str]:
    setup, rows, ranked = standings
    if setup.errors_in_words:
        yield "Only dp knows the truth. All other rows get the same errors on each drive."
    if any(each["not_sustaining"] or each["falls_short"] for each in ranked):
        yield (
            "No run can look better by draining the battery, or by giving less power than the "
            "driver asks for. In the trade-off between fuel and wear, such a run counts as using "
            "at least the optimum's fuel and wear, each raised by its gap."
        )
    versions = sorted({row.version for row in rows if row.version})
    if versions:
        yield f"Scored by hevenv {' and '.join(versions)}."


def _with_margin(value: float, high: float | None, form: str) -> str:
    return number(value, form) + ("" if high is None else f" ± {number(high - value)}")


def _against_rival(figures: dict[str, Any]) -> str:
    if figures["reference"] is None or math.isinf(level(figures["knowledge"])[1]):  # DP is no news
        return MISSING
    by = _with_margin(figures["pooled_difference"], figures["pooled_difference_high"], "+.2f")
    star = "*" if figures["verdict"] in ("better", "worse") else ""
    return f"{figures['reference']} {by}{star}"


def _cells(figures: dict[str, Any], row: Row, further: dict[str, Any]) -> dict[str, str]:
    seeds, pooled = figures["seeds"], "failed"
    if seeds:
        pooled = _with_margin(
            figures["pooled_gap_percent"], figures["pooled_gap_high_percent"], ".2f"
        )
    name = f"{row.name}, {seeds} seeds" if seeds > 1 else row.name
    return {
        "controller": f"{name} †" if row.trained_on else name,
        "knows": row.knowledge,
        "action": row.action,
        "learnt": row.learnt or MISSING,
        "pooled gap %": pooled,
        "mean gap %": number(figures["mean_gap_percent"]),
        "against the rival": _against_rival(figures),
        **{title: number(figures[key], form) for key, (title, form) in further.items()},
        "off balance": f"{figures['not_sustaining']}/{len(row.scores)}" if seeds else MISSING,
    }


def _most_knowledge_first(figures: dict[str, Any]) -> tuple[bool, float]:
    has_map, seconds = level(figures["knowledge"])
    return not has_map, -seconds


def shown_rows(standings: Standings) -> list[tuple[dict[str, Any], Row]]:
    """Each row with its figures, in the order of the ranking table."""
    by_name = {row.name: row for row in standings.rows}
    ordered = sorted(standings.ranked, key=_most_knowledge_first)
    return [(figures, by_name[figures["controller"]]) for figures in ordered]


def ranking_table(standings: Standings, has_key: bool = False) -> TextTable:
    """With ``has_key``, a key to the columns goes with the table, so the notes define none."""
    setup, rows, ranked = standings
    shown = shown_rows(standings)
    further = {key: each for key, each in FURTHER_COLUMNS.items() if key in ranked[0]}
    further = own_figures(further, setup.has_stack)
    lines = [_cells(*each, further) for each in shown]
    headings = list(lines[0])[: None if setup.vehicle["goal"]["sustains_charge"] else -1]
    if not (learners := any(row.learnt for row in rows)):
        headings.remove("learnt")
    notes = [note for each in shown for note in _row_notes(*each)]
    notes += [note for _, row in shown for note in loss_notes(setup, row, rows)]
    notes += _board_notes(standings)
    if not has_key:
        notes += _definitions(standings)
    cycles = next(iter(setup.cycles)) if len(setup.cycles) == 1 else f"{len(setup.cycles)} cycles"
    alphas = ", ".join(f"{alpha:g}" for alpha in setup.alphas)
    errors = f", with errors: {setup.errors_in_words}" if setup.errors_in_words else ""
    titles = [title for title, _ in further.values()]
    return TextTable(
        f"{setup.vehicle['name']} on {cycles}, α = {alphas}{errors}",
        headings,
        [[line[heading] for heading in headings] for line in lines],
        [*notes, *_conditions(standings)],
        text_columns=3 + learners,
        spare=[
            *titles[::-1],
            "action",
            "off balance",
            "mean gap %",
            *["learnt"] * learners,
            "knows",
        ],
        verdicts=verdicts(standings),
    )


def _gaps_by(standings: Standings, by: str) -> dict[str, dict[Any, float]]:
    """Each row's pooled gap on each cycle or at each α. DP is shown only if it is alone."""
    _, rows, ranked = standings
    by_name, gaps = {row.name: row for row in rows}, {}
    for figures in ranked[1:] or ranked:
        groups = defaultdict(list)
        for score in by_name[figures["controller"]].scores:
            groups[getattr(score, by)].append(score)
        if groups:
            gaps[figures["controller"]] = {k: pooled_gap_percent(v) for k, v in groups.items()}
    return gaps


def _gap_table(gaps: dict[str, dict[Any, float]], label: str, values: list[Any]) -> TextTable:
    lines = [
        [value if isinstance(value, str) else f"{value:g}"]
        + [number(own[value]) for own in gaps.values()]
        for value in values
    ]
    return TextTable(f"Pooled gap to DP by {label}, %", [label, *gaps], lines)


def cycle_table(standings: Standings) -> TextTable:
    return _gap_table(_gaps_by(standings, "cycle"), "cycle", list(standings.setup.cycles))


def worst_cycles_table(standings: Standings) -> TextTable:
    """Of many drives, those where the rows' median gap is largest."""
    gaps, cycles = _gaps_by(standings, "cycle"), list(standings.setup.cycles)
    if len(cycles) <= MOST_PRINTED_DRIVES:
        return _gap_table(gaps, "cycle", cycles)
    cycles.sort(key=lambda cycle: -median([own[cycle] for own in gaps.values()] or [0]))
    return replace(
        _gap_table(gaps, "cycle", cycles[:MOST_PRINTED_DRIVES]),
        title=f"Pooled gap to DP on the {MOST_PRINTED_DRIVES} worst of {len(cycles)} cycles, %",
    )


def alpha_table(standings: Standings) -> TextTable:
    return _gap_table(_gaps_by(standings, "alpha"), "α", sorted(standings.setup.alphas))
