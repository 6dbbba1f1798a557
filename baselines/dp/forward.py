"""Forward dynamic programming over labels.

A label is a real trajectory with its exact SOC, temperatures and cost. Each second, every label
tries its shortlist of choices; the best arrival in each narrow bin of SOC is kept; and these are
pruned to the corners of the cost curve. No cost is interpolated, so none that is infinite can leak
in at the ends of the window, and kinks such as "never started the engine" stay sharp.
"""

import math
from typing import NamedTuple

import numpy as np

from baselines.dp.shortlist import GROUP, group_prices, shortlist
from baselines.dp.state_grid import (
    LABEL,
    Bins,
    collect,
    new_bins,
    price_charge,
    spread,
    survivors,
)
from baselines.planning.choices import ALL_LEVELS, CHOICES, fill_choices
from hevcommon.compiling import kernel
from hevenv.plant.cost import heat_cost_usd
from hevenv.plant.fuel_curves import FUEL_CURVE, fill_typical_curves, is_open, is_reached
from hevenv.plant.records import MAX_REGIMES, Record, one
from hevenv.plant.step import supply_of


class Workspace(NamedTuple):
    """Labels are kept in a list for each regime that they may go on in, with the change paid."""

    labels: np.ndarray  # by list and band
    counts: np.ndarray
    pointers: np.ndarray  # those of the labels at the end of each second
    bins: Bins
    curves: np.ndarray
    choices: Record


def new_workspace(
    seconds: int, grid: Record, regimes: int, bands: int, most_labels: int
) -> Workspace:
    return Workspace(
        np.zeros((regimes, bands, most_labels), LABEL),
        np.zeros((regimes, bands), np.int64),
        np.empty((seconds, regimes, bands, most_labels), np.int32),
        new_bins(grid, regimes, bands),
        np.zeros(regimes, FUEL_CURVE),
        one(CHOICES),
    )


@kernel
def sweep(
    car: Record,
    state: Record,
    rows: np.ndarray,
    changes_usd: np.ndarray,
    levels_a: np.ndarray,
    wear_table: np.ndarray,
    grid: Record,
    guides: np.ndarray,
    work: Workspace,
) -> None:
    """Drive from ``state``. The first list then holds the ends; unused labels cost infinity.

    ``changes_usd`` has one more second than the drive, in which every change is free.
    """
    labels, counts, pointers, bins, curves, choices = work
    regimes, bands, room = labels.shape
    for regime in range(regimes):
        first, counts[regime, 0] = labels[regime, 0, 0], 1
        first.cost_usd = changes_usd[0, state.regime, regime]
        first.soc, first.temperature_k = state.soc, state.temperature_k
        first.engine_temperature_k, first.pointer = state.engine_temperature_k, state.regime
    for second in range(rows.size):
        demand, guide = rows[second], guides[second]
        if second == 0:
            fill_typical_curves(car, demand, guide.centre_k[0], state.ambient_k, levels_a, curves)
        for regime, band in np.ndindex(regimes, bands):
            listed, scouted, wanted = labels[regime, band, : counts[regime, band]], -1, ALL_LEVELS
            for index in range(listed.size):
                label, group = listed[index], index // GROUP
                state.soc, state.temperature_k = label.soc, label.temperature_k
                state.engine_temperature_k = label.engine_temperature_k
                supply, last = supply_of(car, state), label.pointer % MAX_REGIMES
                allowed = is_reached(car, demand, supply, curves, last, regime)
                if allowed and is_open(car, demand, supply, curves, regime):
                    wanted = wanted if group == scouted else ALL_LEVELS
                    fill_choices(car, state, supply, curves[regime], wear_table, wanted, choices)
                    usd = label.cost_usd + heat_cost_usd(car, state.temperature_k, state.ambient_k)
                    origin = (usd, band * room + index, regime)
                    spread(car, state, supply, choices, origin, guide, bins)
                    # Under a cap that binds, neighbours in SOC may put any price on heat.
                    if group != scouted and guide.cap_span_k == 0.0:
                        prices = group_prices(grid, guide, listed, group * GROUP)
                        wanted, scouted = shortlist(choices, bins.landings, prices, grid), group
        if second + 1 < rows.size:  # now, so that no list is made for a regime that cannot run
            next_k = guides[second + 1].centre_k[0]
            fill_typical_curves(car, rows[second + 1], next_k, state.ambient_k, levels_a, curves)
        for band in range(bands):
            reached = collect(bins, band)
            for regime in range(regimes):
                if regime > 0 and curves[regime].count == 0:
                    counts[regime, band] = 0
                    continue
                kept, entries_usd = labels[regime, band], changes_usd[second + 1, :, regime]
                counts[regime, band] = survivors(bins, band, reached, entries_usd, grid, kept)
                for index in range(counts[regime, band]):
                    pointers[second, regime, band, index] = kept[index].pointer
            if counts[0, band] > 0:
                listed = labels[0, band, : counts[0, band]]
                price_charge(grid, guide, listed, bins.usd_per_soc[band])
        bins.entered[:] = False
    for band in range(bands):
        for index in range(counts[0, band], room):
            labels[0, band, index].cost_usd = math.inf
