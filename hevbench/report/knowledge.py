"""The gap against what a controller knows."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from baselines.figures.layout import COLOURS, grid_of_axes, legend_below, literal
from baselines.knowledge import level, map_error
from hevbench.results.ranking import Standings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SERIES = {"best classical controller": ("0.2", "o"), "best agent": (COLOURS[0], "D")}


def _label(has_map: bool, seconds: float) -> str:
    if not has_map:
        return f"{seconds:g} s"
    return f"{seconds:g} s + map" if seconds > 0 else "map"


def gaps_by_knowledge(standings: Standings) -> dict[str, Any] | None:
    """The levels short of the whole route, and each series' level, pooled gap and row at each."""
    best: dict[str, dict[tuple[bool, float], tuple[float, str]]] = {name: {} for name in SERIES}
    references = {row.name for row in standings.rows if row.reference}
    for figures in standings.ranked:
        name, known, gap = (
            figures["controller"],
            level(figures["knowledge"]),
            figures["pooled_gap_percent"],
        )
        if gap is not None and math.isfinite(known[1]) and not map_error(figures["knowledge"]):
            series = best["best classical controller" if name in references else "best agent"]
            point = gap, name
            series[known] = min(series.get(known, point), point)
    levels = sorted({known for series in best.values() for known in series})
    if not levels:
        return None
    return {
        "levels": [_label(*known) for known in levels],
        "series": {
            name: [(levels.index(known), *series[known]) for known in sorted(series)]
            for name, series in best.items()
        },
    }


def knowledge_figure(panels: Mapping[str, dict[str, Any]]) -> "Figure":
    figure, axes = grid_of_axes(len(panels), 3, (5.2, 3.6))
    for panel, (title, gaps) in zip(axes, panels.items(), strict=True):
        every = [point for points in gaps["series"].values() for point in points]
        for name, (colour, form) in SERIES.items():
            points = gaps["series"][name]
            panel.plot([p[0] for p in points], [p[1] for p in points], form, c=colour, label=name)
            for place, gap, row in points:
                side = 6 if any(other[0] == place and other[1] < gap for other in every) else -11
                panel.annotate(
                    literal(row), (place, gap), (0, side), textcoords="offset points",
                    ha="center", fontsize=8, color=colour,
                )  # fmt: skip
        panel.set(title=literal(title), xlabel="road known ahead", ylabel="pooled gap, %")
        labels = [label.replace(" + ", "\n+ ") for label in gaps["levels"]]  # clear of the next
        panel.set_xticks(range(len(labels)), labels)
        panel.update_datalim([(0, 0)])  # on an axis without 0, a tiny difference would look large
        panel.margins(0.12)
    legend_below(figure, axes[0])
    return figure
