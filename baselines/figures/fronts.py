"""Fuel against battery life."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from baselines.figures.layout import grid_of_axes, legend_below, literal, styles
from baselines.scoring.pareto import front_of, points_of
from baselines.scoring.score import Score, l_per_100km, life_1000_km

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Ticks in each decade, by the ratio that the axis spans.
LIFE_TICKS = ((200, (1,)), (25, (1, 3)), (5, (1, 2, 5)), (0, (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)))
ALL_CYCLES = "all cycles as one trip"


def life_axis(axes: "Axes") -> None:
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    steps = next(ticks for ratio, ticks in LIFE_TICKS if high >= ratio * low)
    axes.xaxis.set_major_locator(LogLocator(subs=steps))
    if high < 2 * low:
        axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel("battery life, 1000 km")


def front_figure(
    scores: Mapping[str, Sequence[Score]],
    cycles: Sequence[str] | None = None,
    inches: tuple[float, float] = (6.4, 4.2),
) -> "Figure":
    """Fuel against life, a line per controller: for all cycles together, then for each named.

    ``inches`` is the size of a panel that stands alone.
    """
    present = list(dict.fromkeys(score.cycle for each in scores.values() for score in each))
    panels = (
        present if len(present) == 1 else [ALL_CYCLES, *(present if cycles is None else cycles)]
    )
    figure, axes = grid_of_axes(
        len(panels), 4 if len(panels) > 6 else 3, (3.8, 3.0) if len(panels) > 1 else inches
    )
    for panel, cycle in zip(axes, panels, strict=True):
        for name, each in scores.items():
            runs = [score for score in each if cycle in (ALL_CYCLES, score.cycle)]
            points = points_of(front_of(runs, scores.get("dp")))
            fuel, wear = points[points[:, 1] > 0].T
            panel.plot(
                life_1000_km(wear), l_per_100km(fuel), ms=4, lw=1.1, **styles(list(scores))[name]
            )
        panel.set(title=literal(cycle), ylabel="fuel, L/100 km")
        life_axis(panel)
    legend_below(figure, axes[0])
    return figure
