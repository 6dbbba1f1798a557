"""Forward DP for a fuel cell, whose regimes are ordered: a change costs its distance in watts.

As in ``forward``, a label is a real trajectory, here with its stack's exact power. The powers of
the last second and of this one are the rungs of a ladder. One sweep up it and one down give each
rung the cost curve of all labels, with the way there paid, without comparing every pair of rungs.
"""

import math
from typing import NamedTuple

import numpy as np

from baselines.dp.pruning import prune_to_fit
from baselines.dp.state_grid import later_heat_usd
from hevcommon.compiling import inlined, kernel
from hevenv import Task
from hevenv.plant.battery import Supply, heat_w, next_temperature_k
from hevenv.plant.cost import heat_cost_usd
from hevenv.plant.interpolation import clip
from hevenv.plant.records import Record, record
from hevenv.plant.regimes import change_usd
from hevenv.plant.stack import Load, advance_stack, following_w, load_of, stack_offer
from hevenv.plant.step import supply_of
from hevenv.vehicles.assembly import assemble

# A label's merit is its cost, with its heat priced in. Its pointer holds its source and its code.
LABEL = record("cost_usd merit_usd soc temperature_k stack_w", pointer=np.int32, place=np.int32)
# A power that labels came from or go to: a span of the former, and the code that asks for it.
# Its cost and gain are those of a second there, from the middle of the SOC window.
RUNG = record("stack_w cost_usd soc_gain", first=int, end=int, code=int)
CODES, NO_CODE = 1024, -1  # a code is a level; the one after the last follows the load
SAME_SOC, REACH_S = 1e-9, 4
CHORD, MARGIN = 2, 0.03  # labels that a slope is taken across; and a share of a rung's extra cost


class Ladder(NamedTuple):
    labels: np.ndarray  # before and after a second, each by rung and rising SOC
    groups: np.ndarray  # the rungs that the labels stand on
    rungs: np.ndarray
    lists: np.ndarray  # by rung: the labels on its cost curve
    counts: np.ndarray
    curve: np.ndarray
    indices: np.ndarray
    pointers: np.ndarray  # those of the labels that were of use


def _new_ladder(levels: int, room: int) -> Ladder:
    rungs = 2 * levels + 2
    return Ladder(
        np.zeros((2, (levels + 1) * room), LABEL),
        np.zeros(levels + 1, RUNG),
        np.zeros(rungs, RUNG),
        np.zeros((rungs, room), np.uint32),
        np.zeros(rungs, np.int64),
        np.zeros((2, 2 * room)),
        np.zeros((3, 2 * room), np.uint32),
        np.zeros((levels + 1) * room, np.int32),
    )


@inlined
def _asked_w(levels_w: np.ndarray, code: int, supply: Supply, load: Load) -> float:
    return levels_w[code] if code < levels_w.size else following_w(supply, load)


@kernel
def _rung_at(rungs: np.ndarray, count: int, stack_w: float) -> tuple[int, int]:
    """The place of the rung of this power, which is added if it is new; and their number."""
    place = count
    while place > 0 and rungs[place - 1].stack_w >= stack_w:
        place -= 1
    if place < count and rungs[place].stack_w == stack_w:
        return place, count
    for moved in range(count, place, -1):
        rungs[moved] = rungs[moved - 1]
    rung = rungs[place]
    rung.stack_w, rung.first, rung.end, rung.code = stack_w, 0, 0, NO_CODE
    return place, count + 1


@kernel
def _merge(
    work: Ladder, labels: np.ndarray, rung: int, other: int, usd_per_w: float, grid: Record
) -> None:
    """Add the labels from a neighbour's side of the ladder to this rung's curve, and prune it."""
    own, added = work.lists[rung, : work.counts[rung]], work.lists[other, : work.counts[other]]
    soc, usd, at_w = work.curve[0], work.curve[1], work.rungs[rung].stack_w
    source, hull, kept = work.indices[0], work.indices[1], work.indices[2]
    if other > rung:  # those from below have been here on their way up
        above, first = 0, work.rungs[other].first
        for index in added:
            hull[above] = index
            above += index >= first
        if above == 0:
            return
        added = hull[:above]
    size = mine = theirs = 0
    for _ in range(own.size + added.size):
        if theirs == added.size or (
            mine < own.size and labels[own[mine]].soc <= labels[added[theirs]].soc
        ):
            index, mine = own[mine], mine + 1
        else:
            index, theirs = added[theirs], theirs + 1
        label = labels[index]
        merit_usd = label.merit_usd + usd_per_w * abs(label.stack_w - at_w)
        if size and label.soc < soc[size - 1] + SAME_SOC:
            if merit_usd < usd[size - 1]:
                usd[size - 1], source[size - 1] = merit_usd, index
        else:
            soc[size], usd[size], source[size] = label.soc, merit_usd, index
            size += 1
    count = prune_to_fit(soc[:size], usd[:size], grid, work.lists.shape[1], hull, kept)
    work.counts[rung] = count
    for place in range(count):
        work.lists[rung, place] = source[kept[place]]


@kernel
def _climb(work: Ladder, labels: np.ndarray, count: int, usd_per_w: float, grid: Record) -> None:
    for index in range(count):
        rung = work.rungs[index]
        work.counts[index] = rung.end - rung.first
        for label in range(rung.first, rung.end):
            work.lists[index, label - rung.first] = label
        if index > 0:
            if rung.end == 0:  # a new rung's empty span lies in order too
                rung.first = rung.end = work.rungs[index - 1].end
            _merge(work, labels, index, index - 1, usd_per_w, grid)
    for index in range(count - 2, -1, -1):
        _merge(work, labels, index, index + 1, usd_per_w, grid)


@kernel
def _stop_short(
    rungs: np.ndarray,
    index: int,
    side: int,
    labels: np.ndarray,
    listed: np.ndarray,
    usd_per_w: float,
) -> tuple[float, float]:
    """The power of the next rung on one side, and the SOC beyond which a label that comes from
    there does better to stop on it.

    It can go the rest of the way later at the same cost, so the last rung pays only if its charge
    is worth its cost at the slope of the curve.
    """
    rung, other = rungs[index], index + side
    while 0 <= other < rungs.size and rungs[other].code == NO_CODE:
        other += side
    if not 0 <= other < rungs.size or listed.size <= CHORD:
        return side * math.inf, 0.0
    extra_usd, gain = rung.cost_usd - rungs[other].cost_usd, rung.soc_gain - rungs[other].soc_gain
    for turn in range(listed.size - CHORD):
        at = turn if side < 0 else listed.size - 1 - turn
        near, far = labels[listed[at]], labels[listed[at - side * CHORD]]
        further_w = abs(far.stack_w - rung.stack_w) - abs(near.stack_w - rung.stack_w)
        slope = (far.merit_usd - near.merit_usd + usd_per_w * further_w) / (far.soc - near.soc)
        if slope * gain >= extra_usd - MARGIN * abs(extra_usd):
            break
    return rungs[other].stack_w, near.soc


@inlined
def _trim(labels: np.ndarray, group: Record, guide: Record) -> None:
    """To the guide's range of SOC, and the nearest label beyond each of its ends."""
    while group.end - group.first > 1 and labels[group.first + 1].soc < guide.low_soc:
        group.first += 1
    high_soc = guide.low_soc + guide.span_soc
    while group.end - group.first > 1 and labels[group.end - 2].soc > high_soc:
        group.end -= 1


@kernel
def _step_labels(
    cars: np.ndarray,
    states: np.ndarray,
    rows: np.ndarray,
    second: int,
    levels_w: np.ndarray,
    grids: np.ndarray,
    guides: np.ndarray,
    groups: int,
    work: Ladder,
) -> tuple[int, int]:
    """One second. Returns the number of groups after it, and that of the labels that it used."""
    car, state, demand, guide = cars[0], states[0], rows[second], guides[second]
    before, after, battery = work.labels[second % 2], work.labels[1 - second % 2], car.battery
    load = load_of(car.powertrain, demand)
    usd_per_w = change_usd(car, demand, state.alpha, 0, 0)
    middle_soc = 0.5 * (battery.soc_min + battery.soc_max)
    state.soc, state.temperature_k = middle_soc, guide.centre_k[0]
    typical = supply_of(car, state)
    for group in range(count := groups):
        work.rungs[group] = work.groups[group]
    for code in range(levels_w.size + 1):
        asked_w = _asked_w(levels_w, code, typical, load)
        stack_w, current_a, usd = stack_offer(car, state, typical, load, asked_w)
        place, count = _rung_at(work.rungs, count, stack_w)
        rung = work.rungs[place]
        rung.code, rung.cost_usd, rung.soc_gain = code, usd, -current_a / battery.capacity_as
    _climb(work, before, count, usd_per_w, grids[0])

    # None is spared near the pack's limits, or where heat has a price.
    reach = REACH_S * car.levels.current_a[car.levels.count - 1] / battery.capacity_as
    shortlists = not car.thermal.moves
    groups = size = used = 0
    for index in range(count):
        rung = work.rungs[index]
        if rung.code == NO_CODE:
            continue
        group, groups = work.groups[groups], groups + 1
        group.stack_w, group.first, group.code = rung.stack_w, size, NO_CODE
        listed = work.lists[index, : work.counts[index]]
        below_w, lowest_soc = _stop_short(work.rungs[:count], index, -1, before, listed, usd_per_w)
        above_w, highest_soc = _stop_short(work.rungs[:count], index, 1, before, listed, usd_per_w)
        for source in listed:
            soc, last_w = before[source].soc, before[source].stack_w
            needless = (
                soc < lowest_soc if last_w <= below_w else last_w >= above_w and soc > highest_soc
            )
            if needless and shortlists and battery.soc_min + reach < soc < battery.soc_max - reach:
                continue
            label, arrival, size = before[source], after[size], size + 1
            if label.place < 0:
                label.place, work.pointers[used], used = used, label.pointer, used + 1
            state.soc, state.temperature_k = label.soc, label.temperature_k
            supply = supply_of(car, state)
            asked_w = _asked_w(levels_w, rung.code, supply, load)
            stack_w, current_a, usd = stack_offer(car, state, supply, load, asked_w)
            usd += label.cost_usd + usd_per_w * abs(stack_w - label.stack_w)
            arrival.cost_usd = usd + heat_cost_usd(car, label.temperature_k, state.ambient_k)
            soc = label.soc - current_a / battery.capacity_as
            arrival.soc, arrival.stack_w = clip(soc, battery.soc_min, battery.soc_max), stack_w
            arrival.temperature_k = next_temperature_k(
                car.thermal, label.temperature_k, state.ambient_k, heat_w(car, supply, current_a)
            )
            heat_usd = later_heat_usd(guide, arrival.temperature_k, 0.0)
            arrival.merit_usd = arrival.cost_usd + heat_usd
            arrival.pointer, arrival.place = label.place * CODES + rung.code, -1
        group.end = size
        _trim(after, group, guide)
    return groups, used


def climb_through(
    task: Task, start: Record, levels_w: np.ndarray, grid: Record, guides: np.ndarray, room: int
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The labels at the end, and for each second the pointers of those that led on from it."""
    work, groups, pointers = _new_ladder(levels_w.size, room), 1, []
    work.labels[0, 0] = 0.0, 0.0, start["soc"], start["temperature_k"], start["stack_w"], 0, -1
    work.groups[0] = start["stack_w"], 0.0, 0.0, 0, 1, NO_CODE
    cars, rows, states, grids = (
        assemble(task.vehicle),
        task.demand,
        np.array([start]),
        np.array([grid]),
    )
    for second in range(rows.size):
        groups, used = _step_labels(
            cars, states, rows, second, levels_w, grids, guides, groups, work
        )
        pointers.append(work.pointers[:used].copy())
    return work.labels[rows.size % 2, : work.groups["end"][:groups].max(initial=0)], pointers


def codes_of(ends: np.ndarray, pointers: list[np.ndarray]) -> np.ndarray:
    """Follow these end labels back to the start: a column for each."""
    codes, own = np.empty((len(pointers), ends.size), np.int16), ends["pointer"]
    for second in range(len(pointers) - 1, -1, -1):
        sources, codes[second] = np.divmod(own, CODES)
        own = pointers[second][sources]
    return codes


@kernel
def replay_levels(
    car: Record,
    state: Record,
    rows: np.ndarray,
    levels_w: np.ndarray,
    plan: np.ndarray,
    steps: np.ndarray,
) -> None:
    for second in range(rows.size):
        supply, load = supply_of(car, state), load_of(car.powertrain, rows[second])
        asked_w = _asked_w(levels_w, plan[second], supply, load)
        advance_stack(car, state, rows[second], supply, load, asked_w, steps[second])
        steps[second].action_adjusted = False  # a level may stand for a range's end
