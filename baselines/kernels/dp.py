"""Forward dynamic programming over labels.

A label is a real trajectory with its exact SOC, temperature and cost. Each second, every label
tries every choice; the best arrival in each thin slice of SOC is kept; and these are thinned to
the corners of the cost curve. No cost is interpolated, so none that is infinite can leak in at
the ends of the window, and kinks such as "never started the engine" stay sharp.
"""

import math

import numpy as np

from baselines.kernels.choices import (
    CHOICES,
    CORNER_CODE,
    MENU,
    MOST_LEVELS,
    corner_w,
    engine_state_allowed,
    fill_choices,
    fill_menus,
)
from baselines.kernels.replay import step_current
from baselines.kernels.thinning import thin
from hevenv.kernels.battery import Supply, heat_w, next_temperature_k, supply_at
from hevenv.kernels.jit import kernel
from hevenv.kernels.plant import heat_cost_usd, step_power, supply_of
from hevenv.kernels.records import STATE, Record, record
from hevenv.kernels.tables import clip

# ``trail`` packs the label's source, its choice's code and its engine state.
LABEL = record("cost_usd soc temperature_k", trail=np.int64)
# For the end of each second: the SOC range to slice, the middle and width of the temperature
# bands, and the price of a kelvin.
GUIDE = record("low_soc span_soc centre_k width_k usd_per_k")
GRID = record("widest_soc tolerance_usd usd_per_soc most_usd_per_soc", slices=int)
PRICE_SHIFT = np.uint64(8)  # each run of 2**8 slices shares a price of charge


@kernel
def _spread(
    car: Record,
    state: Record,
    supply: Supply,
    choices: Record,
    origin: tuple[float, int, int],
    guide: Record,
    usd_per_soc: np.ndarray,
    merits_usd: np.ndarray,
    arrivals: np.ndarray,
) -> None:
    """Offer each choice to the slice where it lands. Within a slice, charge has one price."""
    so_far_usd, source, engine = origin
    battery, (bands, slices) = car.battery, arrivals.shape
    soc_per_a, soc_before, soc_min = 1.0 / battery.capacity_as, state.soc, battery.soc_min
    low_soc, slices_per_soc = guide.low_soc, (slices - 1) / guide.span_soc
    temperature_k, bands_per_k = state.temperature_k, 1.0 / guide.width_k
    band, heat_usd = np.uint64(0), 0.0
    for choice in range(np.uint64(choices.size)):  # unsigned: no wrap-around checks
        current_a = choices.current_a[choice]
        soc = max(soc_before - current_a * soc_per_a, soc_min)
        at = np.uint64(min(max(int((soc - low_soc) * slices_per_soc + 0.5), 0), slices - 1))
        if car.thermal.moves:
            heat = heat_w(car, supply.ocv_v, current_a)
            temperature_k = next_temperature_k(
                car.thermal, state.temperature_k, state.ambient_k, heat
            )
            above_k = temperature_k - guide.centre_k
            band = np.uint64(min(max(int(above_k * bands_per_k + 0.5 * bands), 0), bands - 1))
            heat_usd = guide.usd_per_k * above_k
        cost_usd = so_far_usd + choices.cost_usd[choice]
        merit_usd = cost_usd + heat_usd - usd_per_soc[at >> PRICE_SHIFT] * soc
        if merit_usd < merits_usd[band, at]:
            merits_usd[band, at], label = merit_usd, arrivals[band, at]
            label.cost_usd, label.soc, label.temperature_k = cost_usd, soc, temperature_k
            label.trail = (source * MOST_LEVELS + choices.code[choice]) * 2 + engine


@kernel
def _survivors(
    merits_usd: np.ndarray,
    arrivals: np.ndarray,
    band: int,
    start_usd: float,
    grid: Record,
    usd_per_soc: np.ndarray,
    curve: np.ndarray,
    indices: np.ndarray,
    labels: np.ndarray,
) -> int:
    """Fill ``labels`` from both engine states' arrivals, those off paying ``start_usd``."""
    soc, usd, place, hull, kept = curve[0], curve[1], indices[0], indices[1], indices[2]
    off_merits_usd, on_merits_usd, size = merits_usd[0, band], merits_usd[1, band], np.uint64(0)
    for at in range(np.uint64(grid.slices)):
        off_usd, on_usd = off_merits_usd[at] + start_usd, on_merits_usd[at]
        if min(off_usd, on_usd) < math.inf:
            was_on = np.uint64(on_usd < off_usd)
            soc[size], usd[size] = arrivals[was_on, band, at].soc, min(off_usd, on_usd)
            usd[size] += usd_per_soc[at >> PRICE_SHIFT] * soc[size]
            place[size] = at + at + was_on
            size += np.uint64(1)
    count, widest, tolerance = labels.size + 1, grid.widest_soc, grid.tolerance_usd
    while count > labels.size:
        count = thin(soc[:size], usd[:size], widest, tolerance, grid.usd_per_soc, hull, kept)
        widest, tolerance = 1.1 * widest, 2.0 * tolerance
    for index in range(count):
        where, engine = divmod(np.int64(place[kept[index]]), 2)
        labels[index] = arrivals[engine, band, where]
        labels[index].cost_usd += start_usd * (1 - engine)
    return count


@kernel
def _price_charge(grid: Record, guide: Record, labels: np.ndarray, usd_per_soc: np.ndarray) -> None:
    """The slope of the cost curve over each run of slices, where the labels span it."""
    limit = grid.most_usd_per_soc
    width = guide.span_soc * (1 << PRICE_SHIFT) / grid.slices
    low = high = 0
    for run in range(usd_per_soc.size):
        while high < labels.size - 1 and labels[high].soc < guide.low_soc + (run + 1) * width:
            high += 1
        span = labels[high].soc - labels[low].soc
        if span > 0.5 * width:
            rise_usd = labels[high].cost_usd - labels[low].cost_usd
            rise_usd += guide.usd_per_k * (labels[high].temperature_k - labels[low].temperature_k)
            usd_per_soc[run] = clip(rise_usd / span, -limit, limit)
        low = high


@kernel
def sweep(
    car: Record,
    start: Record,
    rows: np.ndarray,
    levels_a: np.ndarray,
    wear_table: np.ndarray,
    grid: Record,
    guides: np.ndarray,
    trails: np.ndarray,
) -> np.ndarray:
    """The labels at the end of the drive, by band; unused ones cost infinity.

    Labels are kept in two lists: to go on with the engine off, and with it on, any start paid.
    """
    _, _, bands, room = trails.shape
    labels, counts = np.empty((2, bands, room), LABEL), np.zeros((2, bands), np.int64)
    merits_usd = np.empty((2, bands, grid.slices))
    arrivals = np.empty((2, bands, grid.slices), LABEL)
    curve, indices = np.empty((2, grid.slices)), np.empty((3, grid.slices), np.uint32)
    menus, offers, states = np.empty(2, MENU), np.empty(1, CHOICES), np.empty(1, STATE)
    states[0] = start
    state, choices = states[0], offers[0]
    start_usd = car.powertrain.engine.start_fuel_g * car.prices.fuel_usd_per_g
    usd_per_soc = np.full((grid.slices >> PRICE_SHIFT) + 1, grid.usd_per_soc)
    middle_soc = 0.5 * (car.battery.soc_min + car.battery.soc_max)
    for engine in range(2):
        first, counts[engine, 0] = labels[engine, 0, 0], 1
        first.cost_usd, first.soc, first.temperature_k = (
            engine * start_usd,
            start.soc,
            start.temperature_k,
        )
    for second in range(rows.size):
        demand, guide = rows[second], guides[second]
        typical = supply_at(car, middle_soc, guide.centre_k, start.ambient_k)
        fill_menus(car, demand, typical, levels_a, menus)
        merits_usd[:] = math.inf
        for engine in range(2):
            best_usd, reached = merits_usd[engine], arrivals[engine]
            for band in range(bands):
                for index in range(counts[engine, band]):
                    label = labels[engine, band, index]
                    state.soc, state.temperature_k = label.soc, label.temperature_k
                    supply = supply_of(car, state)
                    if engine_state_allowed(car, demand, supply, menus, engine):
                        fill_choices(
                            car, state, supply, menus[engine], levels_a, wear_table, choices
                        )
                        usd = label.cost_usd + heat_cost_usd(
                            car, state.temperature_k, state.ambient_k
                        )
                        origin = (usd, band * room + index, engine)
                        _spread(
                            car,
                            state,
                            supply,
                            choices,
                            origin,
                            guide,
                            usd_per_soc,
                            best_usd,
                            reached,
                        )
        for engine in range(2):
            for band in range(bands):
                kept, owed_usd = labels[engine, band], engine * start_usd
                count = _survivors(
                    merits_usd, arrivals, band, owed_usd, grid, usd_per_soc, curve, indices, kept
                )
                counts[engine, band] = count
                for index in range(count):
                    trails[second, engine, band, index] = kept[index].trail
        fullest = counts[0].argmax()
        _price_charge(grid, guide, labels[0, fullest, : counts[0, fullest]], usd_per_soc)
    for band in range(bands):
        for index in range(counts[0, band], room):
            labels[0, band, index].cost_usd = math.inf
    return labels[0]


@kernel
def trace_back(trails: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """For each end label, every second's choice code, times two, plus its engine state."""
    lists = trails.reshape(trails.shape[0], 2, -1)
    plans = np.empty((lists.shape[0], ends.size), np.int16)
    engines, labels = np.zeros(ends.size, np.int64), ends.copy()
    for second in range(lists.shape[0] - 1, -1, -1):
        for end in range(ends.size):
            trail = lists[second, engines[end], labels[end]]
            labels[end], plans[second, end] = divmod(trail, 2 * MOST_LEVELS)
            engines[end] = trail % 2
    return plans


@kernel
def replay_codes(
    car: Record,
    state: Record,
    rows: np.ndarray,
    levels_a: np.ndarray,
    plan: np.ndarray,
    steps: np.ndarray,
) -> None:
    """Run one of the plans of ``trace_back`` on the plant."""
    for second in range(rows.size):
        demand, out = rows[second], steps[second]
        code, engine_on = plan[second] // 2, plan[second] % 2 == 1
        if code < CORNER_CODE:
            step_current(car, state, demand, engine_on, levels_a[code], out)
        else:
            battery_w = (
                corner_w(car, demand, code - CORNER_CODE) + supply_of(car, state).auxiliary_w
            )
            step_power(car, state, demand, engine_on, battery_w, out)
        out.action_adjusted = out.engine_on != engine_on  # a level may stand for a range's end
