"""Whether each controller under test beat its rival, in words."""

import math
from typing import Any

from baselines.knowledge import level
from baselines.references import strongest
from hevbench.results.board_data import Row
from hevbench.results.intervals import CONFIDENCE
from hevbench.results.ranking import Standings
from hevbench.results.text_table import number

VERBS = {"better": "beats", "worse": "loses to", "undecided": "cannot be told apart from"}


def _verdict(row: Row, ranked: dict[str, dict[str, Any]]) -> str:
    if not row.seeds:
        return f"{row.name} failed, so it has no score."
    own = ranked[row.name]
    gap, rival = number(own["pooled_gap_percent"]), own["reference"]
    seeds = "1 seed" if len(row.seeds) == 1 else f"{len(row.seeds)} seeds"
    alone = f"{row.name} costs {gap}% more than the optimum, with {seeds}."
    if math.isinf(level(row.knowledge)[1]):
        return f"{alone} It knows the whole drive, so the optimum is its only rival."
    if rival is None:
        return f"{alone} It has no rival on this board; add {strongest(row.knowledge)} to compare."
    rival_gap = number(ranked[rival]["pooled_gap_percent"])
    if own["verdict"] is None:
        return (
            f"{alone} Its rival {rival} costs {rival_gap}% more. A verdict needs two or more "
            "drives from different recordings."
        )
    low, high = (number(own[f"pooled_difference_{end}"], "+.2f") for end in ("low", "high"))
    return (
        f"{row.name} {VERBS[own['verdict']]} its rival {rival}: {gap}% against {rival_gap}% above "
        f"the optimum, with {seeds}. The {CONFIDENCE:.0%} interval of the difference is {low} to "
        f"{high} percentage points."
    )


def verdicts(standings: Standings) -> list[str]:
    """One for each row that is not a reference, the best first."""
    ranked = {figures["controller"]: figures for figures in standings.ranked}
    tested = {row.name: row for row in standings.rows[1:] if not row.reference}
    unfair = " It has met some of these drives before, so the comparison flatters it."
    return [
        _verdict(tested[name], ranked) + (unfair if tested[name].trained_on else "")
        for name in ranked
        if name in tested
    ]
