"""From a board's cells to its ranking."""

import math
from dataclasses import asdict, fields
from typing import Any, NamedTuple

import numpy as np

from baselines import FrontMetrics, front_metrics
from baselines.scoring.gaps import mean_of
from baselines.scoring.pareto import falls_short
from hevbench.results.board_data import Row, Setup
from hevbench.results.comparison import comparison
from hevbench.results.intervals import margin_over_seeds

PLUG_IN_USE = ("l_per_100km", "kg_per_100km", "kwh_per_100km")


def _over_seeds(row: Row, dp: Row) -> dict[str, Any]:
    seeds = [asdict(front_metrics(scores, dp.scores or scores)) for scores in row.seeds]
    columns = {each.name: [seed[each.name] for seed in seeds] for each in fields(FrontMetrics)}
    figures = {key: None if None in values else mean_of(values) for key, values in columns.items()}
    figures["worst_gap_percent"] = max(columns["worst_gap_percent"], default=None)
    for kind in ("pooled", "mean"):
        gaps, ends = np.array(columns[f"{kind}_gap_percent"]), [None, None]
        if gaps.size > 1:
            ends = (gaps.mean() + margin_over_seeds(gaps) * np.array([-1, 1])).tolist()
        figures[f"{kind}_gap_low_percent"], figures[f"{kind}_gap_high_percent"] = ends
    return figures


def _plug_in_use(setup: Setup, row: Row) -> dict[str, float | None]:
    """Over all of its runs. Older boards hold no energies."""
    if setup.vehicle["goal"]["sustains_charge"]:
        return {}
    distance_km, use = sum(score.distance_km for score in row.scores), {}
    for key in PLUG_IN_USE:
        values = [(getattr(s, key), s.distance_km) for s in row.scores if s.distance_km]
        is_known = values and all(value is not None for value, _ in values)
        use[key] = sum(value * km for value, km in values) / distance_km if is_known else None
    return use


def _figures(setup: Setup, row: Row, rows: list[Row]) -> dict[str, Any]:
    dp = {(score.cycle, score.alpha): score for score in rows[0].scores}
    return {
        "controller": row.name,
        "knowledge": row.knowledge,
        "action": row.action,
        "learnt": row.learnt,
        "seeds": len(row.seeds),
        **_over_seeds(row, rows[0]),
        **_plug_in_use(setup, row),
        **comparison(setup, row, rows),
        "mean_gap_usd": mean_of(score.gap_usd for score in row.scores),
        "not_sustaining": sum(score.charge_sustaining is False for score in row.scores),
        "falls_short": sum(falls_short(s, dp.get((s.cycle, s.alpha), s)) for s in row.scores),
        "dp_faults": sum(score.dp_fault for score in row.scores),
        "trained_on": ", ".join(row.trained_on),
        "training_known": row.training_known,
        "version": row.version,
        "failure": row.failure,
    }


def ranking(setup: Setup, rows: list[Row]) -> list[dict[str, Any]]:
    def place(figures: dict[str, Any]) -> float:
        return figures["pooled_gap_percent"] if figures["seeds"] else math.inf

    dp, *others = (_figures(setup, row, rows) for row in rows)
    return [dp, *sorted(others, key=place)]


class Standings(NamedTuple):
    """A board with its ranking, which takes a while and which every table needs."""

    setup: Setup
    rows: list[Row]
    ranked: list[dict[str, Any]]

    @classmethod
    def of(cls, setup: Setup, rows: list[Row]) -> "Standings":
        return cls(setup, rows, ranking(setup, rows))
