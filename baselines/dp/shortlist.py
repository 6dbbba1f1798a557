"""Which currents are worth trying from a label.

A current can lead to the next cost curve only if it is the cheapest at the price that the present
curve puts on charge, which is its slope. One label in each group tries every current, and the
others try those that were cheapest, or nearly, at any slope within the group.
"""

import math

import numpy as np

from baselines.dp.state_grid import slope_usd_per_soc
from baselines.planning.choices import ALL_LEVELS
from hevcommon.compiling import kernel
from hevenv.plant.records import Record

GROUP = 16  # labels
CHORD = 6  # a slope is taken across so many labels, since neighbours may lie very close
HOLE = 2.0  # of the grid's widest spacing: pruning leaves none wider where it can fill it
MARGIN = 0.02  # of the tolerance that the curve is pruned to


@kernel
def group_prices(
    grid: Record, guide: Record, labels: np.ndarray, first: int
) -> tuple[float, float]:
    """The least and greatest slope around a group. The curve's ends are walls, as are a hole's."""
    least = -math.inf if first == 0 else math.inf
    most = math.inf if first + 2 * GROUP > labels.size else -math.inf
    for below in range(max(first - 1, 0), min(first + GROUP, labels.size - 1)):
        if labels[below + 1].soc - labels[below].soc > HOLE * grid.widest_soc:
            return -math.inf, math.inf
    for below in range(max(first - CHORD, 0), min(first + GROUP, labels.size - CHORD)):
        slope = slope_usd_per_soc(guide, labels[below], labels[below + CHORD])
        least, most = min(least, slope), max(most, slope)
    return least, most


@kernel
def _nearly_cheapest(
    choices: Record, landings: Record, usd_per_soc: float, margin_usd: float
) -> tuple[int, int]:
    """The first and last choice within the margin of the cheapest, at this price of charge."""
    first, last = 0, choices.on_levels - 1
    if not math.isfinite(usd_per_soc):
        return (first, first) if usd_per_soc > 0.0 else (last, last)
    net_usd, least_usd = landings.net_usd, math.inf
    for at in range(np.uint64(choices.on_levels)):
        net_usd[at] = choices.cost_usd[at] + landings.heat_usd[at] - usd_per_soc * landings.soc[at]
        least_usd = min(least_usd, net_usd[at])
    while net_usd[first] > least_usd + margin_usd:
        first += 1
    while net_usd[last] > least_usd + margin_usd:
        last -= 1
    return first, last


@kernel
def shortlist(
    choices: Record, landings: Record, prices: tuple[float, float], grid: Record
) -> tuple[int, int]:
    """The first and last level for a group to try, from where all of one label's choices led.

    A list that reaches that label's own limit is left open, since the others' limits differ.
    """
    margin_usd = MARGIN * grid.tolerance_usd
    _, last = _nearly_cheapest(choices, landings, prices[0], margin_usd)
    first, _ = _nearly_cheapest(choices, landings, prices[1], margin_usd)
    return (
        choices.code[first] if first > 0 else ALL_LEVELS[0],
        choices.code[last] if last < choices.on_levels - 1 else ALL_LEVELS[1],
    )
