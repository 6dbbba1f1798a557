"""Fuel against life, or against the cost of wear."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from baselines.figures.layout import grid_of_axes, legend_below, literal, styles
from baselines.scoring.axes import BATTERY_LIFE, Wear, axes_for
from baselines.scoring.pareto import shown_front
from baselines.scoring.score import Score

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Ticks in each decade, by the ratio that the axis spans.
LIFE_TICKS = ((200, (1,)), (25, (1, 3)), (5, (1, 2, 5)), (0, (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)))
ALL_CYCLES = "all cycles as one trip"


def life_axis(axes: "Axes", wear: Wear = BATTERY_LIFE) -> None:
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    steps = next(ticks for ratio, ticks in LIFE_TICKS if high >= ratio * low)
    axes.xaxis.set_major_locator(LogLocator(subs=steps))
    if high < 2 * low:
        axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel(literal(f"{wear.name}, {wear.unit}"))


def front_figure(
    scores: Mapping[str, Sequence[Score]],
    cycles: Sequence[str] | None = None,
    inches: tuple[float, float] = (6.4, 4.2),
    lives: bool = True,
) -> "Figure":
    """Fuel against life, a line per controller: for all cycles together, then for each named.

    On a fuel-cell car it is against the cost of wear, with the two ``lives`` beside the first.
    ``inches`` is the size of a panel that stands alone.
    """
    present = list(dict.fromkeys(score.cycle for each in scores.values() for score in each))
    first, *others = (
        present if len(present) == 1 else [ALL_CYCLES, *(present if cycles is None else cycles)]
    )
    fuel, wears = axes_for(next(iter(scores.values()), []))
    panels = [(first, wear) for wear in wears[: None if lives else 1]] + [
        (cycle, wears[0]) for cycle in others
    ]
    figure, axes = grid_of_axes(
        len(panels), 4 if len(others) > 5 else 3, (3.8, 3.0) if len(panels) > 1 else inches
    )
    for panel, (cycle, wear) in zip(axes, panels, strict=True):
        for name, each in scores.items():
            runs = [score for score in each if cycle in (ALL_CYCLES, score.cycle)]
            points = [p for p in shown_front(runs, scores.get("dp"), wear).values() if p[0]]
            panel.plot(
                *np.array(points).reshape(-1, 2).T, ms=4, lw=1.1, **styles(list(scores))[name]
            )
        panel.set(title=literal(cycle), ylabel=f"{fuel.name}, {fuel.unit}")
        life_axis(panel, wear)
    legend_below(figure, axes[0])
    return figure
