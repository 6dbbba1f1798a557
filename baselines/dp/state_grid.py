"""Narrow bins of SOC and temperature, in each of which DP keeps the best arrival."""

import math
from typing import NamedTuple

import numpy as np

from baselines.dp.backtracking import pack_pointer
from baselines.dp.pruning import prune_to_fit
from baselines.planning.slow_states import heat_flows_w
from baselines.planning.unmasked import unmasked
from hevcommon.compiling import inlined, kernel
from hevenv.plant.battery import Supply, cooling_at, heated_k
from hevenv.plant.fuel_curves import COLUMN, MOST_LEVELS
from hevenv.plant.interpolation import blend, clip
from hevenv.plant.records import SLOW_STATES, Record, one, record
from hevenv.plant.warm_up import next_engine_k

LABEL = record("cost_usd soc temperature_k engine_temperature_k", pointer=np.int64)
# For the end of each second: the SOC range that the bins cover, a known plan's slow states and
# the price of a kelvin of each, and which of them is split into bands of what width. Under a cap
# that binds, the pack's heat is priced by a table over the ``cap_span_k`` below ``cap_k`` instead.
PAIR, CAP_NODES = (float, len(SLOW_STATES)), 128
GUIDE = record(
    "low_soc span_soc width_k cap_k cap_span_k",
    centre_k=PAIR,
    usd_per_k=PAIR,
    banded=int,
    cap_usd=(float, CAP_NODES),
)
GRID = record("widest_soc tolerance_usd usd_per_soc most_usd_per_soc", bins=int)
INDICES = (np.uint32, MOST_LEVELS)
# Where each of one label's choices leads.
LANDINGS = record(
    soc=COLUMN,
    at=INDICES,
    slow_k=(float, (len(SLOW_STATES), MOST_LEVELS)),
    heat_usd=COLUMN,
    net_usd=COLUMN,
    band=INDICES,
)
PRICE_SHIFT = np.uint64(8)  # each run of 2**8 bins shares a price of charge


class Bins(NamedTuple):
    """The best arrivals and their merits, by regime, band and bin; and room to work."""

    arrivals: np.ndarray
    merits_usd: np.ndarray
    usd_per_soc: np.ndarray  # by band and run of bins
    entered: np.ndarray  # whether anything has arrived in each regime
    reached: np.ndarray
    found_usd: np.ndarray  # each regime's merits in those bins
    curve: np.ndarray
    indices: np.ndarray
    landings: Record


def new_bins(grid: Record, regimes: int, bands: int) -> Bins:
    count = int(grid["bins"])
    return Bins(
        np.zeros((regimes, bands, count), LABEL),
        np.full((regimes, bands, count), math.inf),
        np.full((bands, (count >> int(PRICE_SHIFT)) + 1), grid["usd_per_soc"]),
        np.zeros(regimes, np.bool_),
        np.empty(count, np.uint32),
        np.empty((regimes, count)),
        np.empty((3, count)),
        np.empty((2, count), np.uint32),
        one(LANDINGS),
    )


@inlined
def _nearest(position: float, count: int) -> np.uint32:
    return np.uint32(np.int32(clip(position, 0.0, count - 1.0)))


@inlined
def cap_node_k(guide: Record, node: int) -> float:
    """The table's nodes lie closest at the cap, where the cost rises most steeply."""
    return guide.cap_k - guide.cap_span_k * (node / (CAP_NODES - 1)) ** 2


@inlined
def read_cap_table(guide: Record, table_usd: np.ndarray, pack_k: float) -> float:
    position = (CAP_NODES - 1) * math.sqrt(max(guide.cap_k - pack_k, 0.0) / guide.cap_span_k)
    node = min(int(position), CAP_NODES - 2)
    cooler_k, warmer_k = cap_node_k(guide, node + 1), cap_node_k(guide, node)
    return blend(table_usd[node + 1], table_usd[node], (pack_k - cooler_k) / (warmer_k - cooler_k))


@inlined
def later_heat_usd(guide: Record, pack_k: float, engine_k: float) -> float:
    """What these temperatures will cost later, but for a constant."""
    prices, centres_k = guide.usd_per_k, guide.centre_k
    engine_usd = prices[1] * (engine_k - centres_k[1])
    if guide.cap_span_k > 0.0:
        return read_cap_table(guide, guide.cap_usd, pack_k) + engine_usd
    return prices[0] * (pack_k - centres_k[0]) + engine_usd


@inlined
def slope_usd_per_soc(guide: Record, low: Record, high: Record) -> float:
    """That of the cost curve between two labels, with their heat priced in."""
    rise_usd = high.cost_usd - low.cost_usd
    rise_usd += later_heat_usd(guide, high.temperature_k, high.engine_temperature_k)
    rise_usd -= later_heat_usd(guide, low.temperature_k, low.engine_temperature_k)
    return rise_usd / (high.soc - low.soc)


@inlined
def _land_in_bands(
    car: Record,
    state: Record,
    supply: Supply,
    choices: Record,
    guide: Record,
    bands: int,
    landings: Record,
) -> None:
    cooling = cooling_at(car.thermal, state.temperature_k, state.ambient_k)
    warm_up, slow_k, size = car.powertrain.engine.warm_up, landings.slow_k, np.uint64(choices.count)
    pack_k, engine_k, ambient_k = state.temperature_k, state.engine_temperature_k, state.ambient_k
    pack_moves, engine_moves = car.thermal.moves, warm_up.moves
    for choice in range(size):
        pack_w, engine_w = heat_flows_w(
            car, supply, choices.current_a[choice], choices.fuel_g[choice]
        )
        warmed_k = next_engine_k(warm_up, engine_k, ambient_k, engine_w)
        slow_k[0, choice] = heated_k(cooling, pack_w) if pack_moves else pack_k
        slow_k[1, choice] = warmed_k if engine_moves else engine_k
    banded_k, centre_k, bands_per_k = (
        slow_k[guide.banded],
        guide.centre_k[guide.banded],
        1.0 / guide.width_k,
    )
    for choice in range(size):
        landings.band[choice] = _nearest(
            (banded_k[choice] - centre_k) * bands_per_k + 0.5 * bands, bands
        )
    for choice in range(size):
        landings.heat_usd[choice] = later_heat_usd(guide, slow_k[0, choice], slow_k[1, choice])


@inlined
def spread(
    car: Record,
    state: Record,
    supply: Supply,
    choices: Record,
    origin: tuple[float, int, int],
    guide: Record,
    bins: Bins,
) -> None:
    """Offer each choice to the bin where it lands. Within a bin, charge has one price."""
    so_far_usd, source, regime = origin
    arrivals, merits_usd = bins.arrivals[regime], bins.merits_usd[regime]
    (bands, count), landings = arrivals.shape, bins.landings
    soc_per_a, soc_before, soc_min = 1.0 / car.battery.capacity_as, state.soc, car.battery.soc_min
    low_soc, bins_per_soc = guide.low_soc, (count - 1) / guide.span_soc
    for choice in range(np.uint64(choices.count)):  # a loop of its own, which vectorises
        soc = max(soc_before - choices.current_a[choice] * soc_per_a, soc_min)
        landings.soc[choice] = soc
        landings.at[choice] = _nearest((soc - low_soc) * bins_per_soc + 0.5, count)
    temperature_k, engine_k = state.temperature_k, state.engine_temperature_k
    band, heat_usd = np.uint32(0), 0.0
    heats = car.thermal.moves or car.powertrain.engine.warm_up.moves
    if heats:
        _land_in_bands(car, state, supply, choices, guide, bands, landings)
    bins.entered[regime] = True
    for choice in range(np.uint64(choices.count)):
        if heats:
            temperature_k, engine_k = landings.slow_k[0, choice], landings.slow_k[1, choice]
            band, heat_usd = landings.band[choice], landings.heat_usd[choice]
        soc, at = landings.soc[choice], landings.at[choice]
        cost_usd = so_far_usd + choices.cost_usd[choice]
        merit_usd = cost_usd + heat_usd - bins.usd_per_soc[band, at >> PRICE_SHIFT] * soc
        if merit_usd < merits_usd[band, at]:
            merits_usd[band, at] = merit_usd
            label = arrivals[band, at]
            label.cost_usd, label.soc, label.temperature_k = cost_usd, soc, temperature_k
            label.engine_temperature_k = engine_k
            label.pointer = pack_pointer(source, choices.code[choice], regime)


@kernel
def collect(bins: Bins, band: int) -> int:
    """List the bins of a band in which anything has arrived, empty them, and count them."""
    reached, least_usd, size = bins.reached, bins.curve[0], np.uint64(0)
    least_usd[:] = math.inf
    for regime in range(bins.merits_usd.shape[0]):
        merits_usd = bins.merits_usd[regime, band]
        for at in range(np.uint64(reached.size * bins.entered[regime])):  # this loop vectorises
            least_usd[at] = unmasked(min(least_usd[at], merits_usd[at]))
    for at in range(np.uint64(reached.size)):
        reached[size] = at  # an empty bin is written over
        size += np.uint64(least_usd[at] < math.inf)
    for regime in range(bins.merits_usd.shape[0]):
        merits_usd, found_usd = bins.merits_usd[regime, band], bins.found_usd[regime]
        for point in range(size * np.uint64(bins.entered[regime])):
            found_usd[point], merits_usd[reached[point]] = merits_usd[reached[point]], math.inf
    return int(size)


@kernel
def survivors(
    bins: Bins, band: int, reached: int, entries_usd: np.ndarray, grid: Record, labels: np.ndarray
) -> int:
    """Fill one regime's ``labels`` from the arrivals of all, which each pay to enter it."""
    soc, usd, sources = bins.curve[0], bins.curve[1], bins.curve[2]  # all floats, for vector code
    hull, kept = bins.indices[0], bins.indices[1]
    arrivals, places, size = bins.arrivals, bins.reached, np.uint64(reached)
    usd[:reached], sources[:reached] = math.inf, 0.0
    for regime in range(np.uint32(entries_usd.size)):
        found_usd, entry_usd = bins.found_usd[regime], entries_usd[regime]
        for point in range(size * np.uint64(bins.entered[regime])):  # this loop vectorises
            merit_usd, least_usd, source = found_usd[point] + entry_usd, usd[point], sources[point]
            usd[point] = unmasked(min(least_usd, merit_usd))
            sources[point] = unmasked(regime if merit_usd < least_usd else source)
    for point in range(size):
        soc[point] = arrivals[np.uint32(sources[point]), np.uint64(band), places[point]].soc
        usd[point] += bins.usd_per_soc[np.uint64(band), places[point] >> PRICE_SHIFT] * soc[point]
    count = prune_to_fit(soc[:size], usd[:size], grid, labels.size, hull, kept)
    for index in range(count):
        last, at = np.uint32(sources[kept[index]]), places[kept[index]]
        labels[index] = arrivals[last, band, at]
        labels[index].cost_usd += entries_usd[last]
    return count


@kernel
def price_charge(grid: Record, guide: Record, labels: np.ndarray, usd_per_soc: np.ndarray) -> None:
    """The slope of the cost curve over each run of bins, where the labels span it.

    A run that holds the curve's lowest point may fall overall. It then takes the rise beyond that
    point, or the plans at the corner would waste a little charge in every second.
    """
    limit = grid.most_usd_per_soc
    width = guide.span_soc * (1 << PRICE_SHIFT) / grid.bins
    low = high = 0
    for run in range(usd_per_soc.size):
        lowest = low
        while high < labels.size - 1 and labels[high].soc < guide.low_soc + (run + 1) * width:
            high += 1
            if slope_usd_per_soc(guide, labels[lowest], labels[high]) < 0.0:
                lowest = high
        if labels[high].soc - labels[low].soc > 0.5 * width:
            slope = slope_usd_per_soc(guide, labels[low], labels[high])
            if slope < 0.0 and lowest < high:
                slope = slope_usd_per_soc(guide, labels[lowest], labels[high])
            usd_per_soc[run] = clip(slope, -limit, limit)
        low = high
