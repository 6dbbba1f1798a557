"""One second's menu as solvers see it: which regimes are open, and each one's fuel curve, which is
its least fuel against electric power."""

import math

import numpy as np

from hevcommon.compiling import inlined, kernel
from hevenv.plant.battery import Supply, machines_power_w, supply_at, terminal_power_w
from hevenv.plant.menu import menu_point, mode_point
from hevenv.plant.powertrain import Point
from hevenv.plant.records import MAX_MODES_A_GEAR, NO_SETTING, Record, record
from hevenv.plant.regimes import engine_runs, rests, skipped_gears
from hevenv.plant.step import MARGIN_W, advance, step_power, supply_of

MOST_LEVELS = 1024
UNLIMITED_W = 1e9
DISTINCT_W = 1.0
COLUMN = (float, MOST_LEVELS)
MOST_EXTRAS = MAX_MODES_A_GEAR + 8
APART_W = 300.0
# Asking for a power in a break charges the battery by more than was asked, which is a shortfall if
# it is full. This is ten times the usual price of a shortfall, so that no solver plans on it.
BREAK_GPS_PER_W = 0.02
# A choice's code is the current level that it asks for, or CORNER_CODE plus a mode's menu.
CORNER_CODE = MOST_LEVELS - MAX_MODES_A_GEAR
# A line through ``count`` rising nodes. Where one mode runs out of strength and another takes
# over, the line jumps: that is a corner. Where the plant gives less power than it is asked for,
# the line is broken, and rises at BREAK_GPS_PER_W. Corners, and the points that the plant gives
# in a break, are extra choices.
FUEL_CURVE = record(
    regime=int,
    count=int,
    electric_w=COLUMN,
    fuel_gps=COLUMN,
    slope=COLUMN,
    corner_w=(float, MAX_MODES_A_GEAR),
    broken=bool,
    extras=record(
        count=int,
        code=(int, MOST_EXTRAS),
        electric_w=(float, MOST_EXTRAS),
        fuel_gps=(float, MOST_EXTRAS),
    ),
    # The current levels, each with a copy of the piece of the line on which it last fell.
    levels=record(
        count=int, current_a=COLUMN, from_w=COLUMN, to_w=COLUMN, fuel_gps=COLUMN, slope=COLUMN
    ),
)


@kernel
def _add_node(curve: Record, electric_w: float, fuel_gps: float) -> None:
    node = curve.count
    if node > 0:
        step_w = electric_w - curve.electric_w[node - 1]
        if step_w < DISTINCT_W:
            return
        slope = (fuel_gps - curve.fuel_gps[node - 1]) / step_w
        curve.slope[node - 1] = BREAK_GPS_PER_W if curve.broken else slope
    curve.electric_w[node], curve.fuel_gps[node], curve.slope[node] = electric_w, fuel_gps, 0.0
    curve.count, curve.broken = node + 1, False


@kernel
def _offer(car: Record, demand: Record, regime: int, target_w: float) -> Point:
    speed, torque = demand.shaft_speed, demand.shaft_torque
    return menu_point(car.powertrain, speed, torque, regime, target_w, -UNLIMITED_W, UNLIMITED_W)


@kernel
def _corner_w(car: Record, demand: Record, mode: int) -> float:
    """An electric power that this mode can just reach."""
    speed, torque = demand.shaft_speed, demand.shaft_torque
    return mode_point(car.powertrain, mode, speed, torque, -math.inf).electric_w + MARGIN_W


@kernel
def _wasteful_point(car: Record, demand: Record, mode: int) -> Point:
    """An electric mode that the menu passes over. It pays where a lower SOC slows the ageing."""
    return mode_point(car.powertrain, mode, demand.shaft_speed, demand.shaft_torque, math.inf)


@kernel
def _add_extra(curve: Record, code: int, point: Point) -> None:
    """Once there is no more room, each takes the last one's place, so the highest power stays."""
    extras, at = curve.extras, min(curve.extras.count, MOST_EXTRAS - 1)
    extras.code[at], extras.count = code, at + 1
    extras.electric_w[at], extras.fuel_gps[at] = point.electric_w, point.fuel_gps


@kernel
def _note_miss(curve: Record, level: int, point: Point) -> None:
    """Keep what the plant gave for a level, unless the curve has its like."""
    extras = curve.extras
    nearest_w = abs(point.electric_w - curve.electric_w[curve.count - 1])
    for extra in range(extras.count):
        nearest_w = min(nearest_w, abs(point.electric_w - extras.electric_w[extra]))
    if APART_W < nearest_w < math.inf:
        _add_extra(curve, level, point)


@kernel
def _probe(car: Record, demand: Record, curve: Record, level: int, target_w: float) -> None:
    point = _offer(car, demand, curve.regime, target_w)
    if abs(point.electric_w - target_w) < DISTINCT_W:
        _add_node(curve, point.electric_w, point.fuel_gps)
    else:
        curve.broken = True
        if level >= 0:
            _note_miss(curve, level, point)


@kernel
def _add_running_nodes(
    car: Record, demand: Record, supply: Supply, curve: Record, first: Point, last: Point
) -> Point:
    """Add a node at each level, and on each side of any corner. Returns the end that is reached."""
    train, reached_w, gapless = car.powertrain, first.electric_w, True
    regime = curve.regime
    for mode in range(train.regimes[regime].first_mode, train.regimes[regime].end_mode):
        if mode != first.mode:
            at_w = _corner_w(car, demand, mode)
            gapless &= at_w < math.inf or train.modes[mode].setting_kind == NO_SETTING
            if at_w < last.electric_w:
                menu = train.modes[mode].menu
                curve.corner_w[menu] = at_w
                _add_extra(curve, CORNER_CODE + menu, _offer(car, demand, regime, at_w))
    for level in range(curve.levels.count):
        target_w = machines_power_w(supply, curve.levels.current_a[level])
        if target_w <= first.electric_w:
            if not gapless:  # a mode that fails at its strongest may yet run at a lesser setting
                _note_miss(curve, level, _offer(car, demand, regime, target_w))
            continue
        while True:
            corner = min(target_w, last.electric_w)
            for at_w in curve.corner_w:
                corner = at_w if reached_w + DISTINCT_W < at_w < corner else corner
            if corner == min(target_w, last.electric_w):
                break
            _probe(car, demand, curve, -1, corner - 2 * DISTINCT_W)
            _probe(car, demand, curve, -1, corner)
            reached_w = corner
        if target_w >= last.electric_w - DISTINCT_W:
            if train.modes[last.mode].idles:  # the fuel drops as the engine's clutch opens
                _probe(car, demand, curve, -1, last.electric_w - 2 * DISTINCT_W)
            end = _offer(car, demand, regime, target_w)  # this level stands for the end
            if curve.broken and end.electric_w < last.electric_w - DISTINCT_W:
                _add_extra(curve, level, end)  # no level next to its own power would give it
                break_w = end.electric_w - curve.electric_w[curve.count - 1]
                steep_gps = curve.fuel_gps[curve.count - 1] + BREAK_GPS_PER_W * break_w
                _add_node(curve, end.electric_w, steep_gps)
            return end
        _probe(car, demand, curve, level, target_w)
    return last


@kernel
def fill_fuel_curves(
    car: Record, demand: Record, supply: Supply, levels_a: np.ndarray, curves: np.ndarray
) -> None:
    """Every regime's curve, with a node at each current level of this supply."""
    train = car.powertrain
    for regime in range(train.regime_count):
        curve = curves[regime]
        curve.regime = regime
        curve.count, curve.corner_w[:], curve.extras.count, curve.broken = 0, math.inf, 0, False
        curve.levels.count = levels_a.size
        for level, level_a in enumerate(levels_a):
            curve.levels.current_a[level], curve.levels.to_w[level] = level_a, -math.inf
        first = _offer(car, demand, regime, -math.inf)
        last = _offer(car, demand, regime, math.inf)
        if first.electric_w == math.inf:
            continue
        _add_node(curve, first.electric_w, first.fuel_gps)
        if engine_runs(train, regime):
            last = _add_running_nodes(car, demand, supply, curve, first, last)
        else:  # there is no fuel, and the two ends say it all, but for modes that waste charge
            for mode in range(train.regimes[regime].first_mode, train.regimes[regime].end_mode):
                if mode != last.mode:
                    point = _wasteful_point(car, demand, mode)
                    if last.electric_w + DISTINCT_W < point.electric_w < math.inf:
                        _add_extra(curve, CORNER_CODE + train.modes[mode].menu, point)
        _add_node(curve, last.electric_w, last.fuel_gps)


@inlined
def fill_typical_curves(
    car: Record,
    demand: Record,
    temperature_k: float,
    ambient_k: float,
    levels_a: np.ndarray,
    curves: np.ndarray,
) -> None:
    """Those at the middle of the SOC window, for a solver that weighs many states at once."""
    middle_soc = 0.5 * (car.battery.soc_min + car.battery.soc_max)
    typical = supply_at(car, middle_soc, temperature_k, ambient_k)
    fill_fuel_curves(car, demand, typical, levels_a, curves)


@inlined
def least_breach_w(curve: Record, supply: Supply) -> float:
    if curve.count == 0:
        return math.inf
    return max(
        curve.electric_w[0] - supply.high_w, supply.low_w - curve.electric_w[curve.count - 1], 0.0
    )


@inlined
def is_open(car: Record, demand: Record, supply: Supply, curves: np.ndarray, regime: int) -> bool:
    """Whether the plant would keep this regime, or overrule it."""
    train = car.powertrain
    own = least_breach_w(curves[regime], supply), rests(train, demand, regime)
    if own[0] > 0.0 or own[1]:
        for other in range(train.regime_count):
            if (least_breach_w(curves[other], supply), rests(train, demand, other)) < own:
                return False
    return True


@inlined
def is_reached(
    car: Record, demand: Record, supply: Supply, curves: np.ndarray, last: int, regime: int
) -> bool:
    """Whether the plant would go this far from the last regime, or stop at a nearer one."""
    skipped = skipped_gears(car.powertrain, last, regime)
    for other in range(car.powertrain.regime_count if skipped else 0):
        nearer = skipped_gears(car.powertrain, last, other) < skipped
        if nearer and is_open(car, demand, supply, curves, other):
            return False
    return True


@kernel
def step_choice(
    car: Record,
    state: Record,
    demand: Record,
    levels_a: np.ndarray,
    regime: int,
    code: int,
    out: Record,
) -> None:
    """Run a second at one of the choices on a regime's curve."""
    supply, battery_w = supply_of(car, state), -math.inf
    mode = car.powertrain.regimes[regime].first_mode
    mode += code - CORNER_CODE - car.powertrain.modes[mode].menu  # if the code is a corner's
    if code < CORNER_CODE:
        battery_w = terminal_power_w(supply, levels_a[code])
    elif engine_runs(car.powertrain, regime):
        battery_w = _corner_w(car, demand, mode) + supply.auxiliary_w
    else:
        point = _wasteful_point(car, demand, mode)
        if point.electric_w < supply.high_w:
            advance(car, state, demand, supply, point, out)
            out.action_adjusted = False
            return
    step_power(car, state, demand, regime, battery_w, out)
    out.action_adjusted = state.regime != regime  # a level may stand for a range's end
