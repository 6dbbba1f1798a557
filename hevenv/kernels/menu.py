"""The menu: the least fuel at each electric power, and the operating point that gives it.

The best setting of each mode is searched once per vehicle and kept in a table. A lookup only
proposes a setting; the point itself is always computed from the maps.
"""

import math

from hevenv.kernels.jit import kernel
from hevenv.kernels.powertrain import (
    POWER_TOLERANCE_W,
    Coupling,
    Point,
    couple,
    engine_torque_range,
    no_point,
    settle,
)
from hevenv.kernels.records import ENGINE_SPEED, MENU_SHAPE, NO_SETTING, Record
from hevenv.kernels.tables import Cell, blend, clip, locate, read_cell, read_layer

SCAN_POINTS = 16
GOLDEN_STEPS = 14
GOLDEN_SHARE = (3 - math.sqrt(5)) / 2
NUDGES = 5
RESCUE_POINTS = 24
RESCUE_HALVINGS = 8
OUT_OF_REACH_W = -1e6
# Extends the fuel table smoothly to where a mode cannot go: an engine of 23% efficiency.
FILLER_GPS_PER_W = 1e-4


@kernel
def _torque_scale(train: Record, speed: float) -> float:
    return min(train.peak_torque, train.peak_power_w / max(speed, 1.0))


@kernel
def menu_cell(train: Record, speed: float, torque: float) -> Cell:
    row, row_share = locate(train.menu_speed, MENU_SHAPE[0], speed)
    load = torque / _torque_scale(train, speed)
    column, column_share = locate(train.menu_torque, MENU_SHAPE[1], load)
    return Cell(row, row_share, column, column_share)


@kernel
def read_menu(train: Record, table: Record, cell: Cell, engine_w: float) -> float:
    """A mode's table at the power asked of the engine: the shaft's, less the electric."""
    layer, share = locate(train.menu_power, MENU_SHAPE[2], engine_w)
    return blend(read_layer(table, cell, layer), read_layer(table, cell, layer + 1), share)


@kernel
def _bears_load(train: Record, gears: Coupling) -> bool:
    least, most = engine_torque_range(train, gears, gears.shaft_torque)
    return least <= most


@kernel
def _couple_near(
    train: Record, index: int, speed: float, torque: float, setting: float
) -> Coupling:
    """``couple``, at a nearby engine speed if the machines cannot bear the load at this one."""
    gears = couple(train, index, speed, torque, setting)
    if (
        train.modes[index].setting_kind != ENGINE_SPEED
        or not gears.possible
        or _bears_load(train, gears)
    ):
        return gears
    stride = (train.engine.max_speed - train.engine.min_speed) / RESCUE_POINTS
    for trial in range(2, 2 * RESCUE_POINTS + 2):
        step = stride if trial % 2 else -stride
        found = couple(train, index, speed, torque, gears.setting + trial // 2 * step)
        if _bears_load(train, found):
            for _ in range(RESCUE_HALVINGS):
                step *= 0.5
                nearer = couple(train, index, speed, torque, found.setting - step)
                found = nearer if _bears_load(train, nearer) else found
            return found
    return gears


@kernel
def peak_torque(train: Record, index: int, speed: float) -> float:
    """The most that a mode gives at this speed, battery aside; NaN if it cannot run there."""
    possible, impossible = 0.0, 4.0 * train.peak_torque
    if not couple(train, index, speed, 0.0, 0.0).possible:
        return math.nan
    for _ in range(20):
        torque = 0.5 * (possible + impossible)
        if _bears_load(train, _couple_near(train, index, speed, torque, train.engine.max_speed)):
            possible = torque
        else:
            impossible = torque
    return possible


@kernel
def mode_point(train: Record, index: int, speed: float, torque: float, target_w: float) -> Point:
    """The least-fuel point of one mode whose electric power is nearest the target."""
    mode = train.modes[index]
    setting = strongest = 0.0
    if mode.setting_kind != NO_SETTING:
        cell = menu_cell(train, speed, torque)
        setting = strongest = read_cell(mode.strongest_setting, cell)
        if mode.engine_on and target_w > -math.inf:
            setting = read_menu(train, mode.best_setting, cell, speed * torque - target_w)
    point = no_point()
    for nudge in range(NUDGES + 1):
        point = settle(train, _couple_near(train, index, speed, torque, setting), target_w)
        excess_w = point.electric_w - target_w
        if excess_w <= POWER_TOLERANCE_W or setting == strongest:
            break
        if point.mode < 0:
            setting = strongest
            continue
        # The proposed speed was too low for the engine to give this much: raise it a little.
        gap = strongest - setting
        stride = abs(gap) / (NUDGES - nudge)
        if point.engine_torque > 0.0 and nudge < NUDGES - 1:
            stride = (1.2 + nudge) * excess_w / point.engine_torque
        setting = strongest if stride >= abs(gap) else setting + math.copysign(stride, gap)
    return point


@kernel
def breach_w(point: Point, low_w: float, high_w: float) -> float:
    """How far a point lies outside what the battery can take or give."""
    return max(low_w - point.electric_w, point.electric_w - high_w, 0.0)


@kernel
def menu_point(
    train: Record,
    speed: float,
    torque: float,
    engine_on: bool,
    target_w: float,
    low_w: float,
    high_w: float,
) -> Point:
    """Over all modes of one engine state: within the limits, then on target, then least fuel."""
    best, best_rank = no_point(), (math.inf, math.inf, math.inf, math.inf)
    for index in range(train.mode_count):
        if train.modes[index].engine_on != engine_on:
            continue
        point = mode_point(train, index, speed, torque, target_w)
        on_target = abs(point.electric_w - target_w) <= POWER_TOLERANCE_W
        power_w = target_w if on_target else point.electric_w
        rank = (breach_w(point, low_w, high_w), max(power_w, target_w), point.fuel_gps, power_w)
        if rank < best_rank:
            best, best_rank = point, rank
    return best


@kernel
def engine_rests(train: Record, demand: Record) -> bool:
    """Whether this powertrain keeps its engine off now unless the battery needs it."""
    braking, standing = demand.shaft_torque < 0.0, demand.speed_mps == 0.0
    return (train.engine_rests_braking and braking) or (train.engine_rests_standing and standing)


@kernel
def _search_setting(
    train: Record, index: int, speed: float, torque: float, target_w: float
) -> tuple[float, float]:
    """The setting that meets the target on least fuel, or else comes nearest, and that fuel.

    A scan finds the valley and a golden-section search its floor. The fuel is infinite if no
    setting is possible.
    """
    kind = train.modes[index].setting_kind
    first, last = 0.0, 1.0
    if kind == ENGINE_SPEED:
        first, last = train.engine.min_speed, train.engine.max_speed
    first = couple(train, index, speed, torque, first).setting
    last = couple(train, index, speed, torque, last).setting
    stride = (last - first) / (SCAN_POINTS - 1)
    best, best_merit, best_fuel = first, math.inf, math.inf
    low = high = first
    for trial in range(1 if kind == NO_SETTING else SCAN_POINTS + GOLDEN_STEPS):
        if trial < SCAN_POINTS:
            setting = first + trial * stride
        else:
            setting = blend(best, low if best - low > high - best else high, GOLDEN_SHARE)
        point = settle(train, couple(train, index, speed, torque, setting), target_w)
        excess_w = max(point.electric_w - target_w - POWER_TOLERANCE_W, 0.0)
        merit = point.fuel_gps + excess_w  # a watt short outweighs any saving in fuel
        if merit < best_merit:
            if trial < SCAN_POINTS:
                low, high = clip(setting - stride, first, last), clip(setting + stride, first, last)
            else:
                low, high = (best, high) if setting > best else (low, best)
            best, best_merit = setting, merit
            best_fuel = point.fuel_gps + FILLER_GPS_PER_W * excess_w
        elif trial >= SCAN_POINTS:
            low, high = (low, setting) if setting > best else (setting, high)
    return best, best_fuel


@kernel
def _node(axis: Record, node: int) -> float:
    return axis.low + node / axis.nodes_per_unit


@kernel
def fill_menu_tables(car: Record) -> None:
    train = car.powertrain
    rows, columns, layers = MENU_SHAPE
    middle = columns // 2
    for index in range(train.mode_count):
        mode = train.modes[index]
        for row in range(rows):
            speed = _node(train.menu_speed, row)
            # Outwards from no torque, so that impossible nodes can copy their inner neighbour.
            for turn in range(columns):
                column = middle + turn if turn <= middle else columns - 1 - turn
                inner = column - 1 if column > middle else min(column + 1, middle)
                torque = _node(train.menu_torque, column) * _torque_scale(train, speed)
                strongest, fuel = _search_setting(train, index, speed, torque, OUT_OF_REACH_W)
                if fuel == math.inf and column != middle:
                    strongest = mode.strongest_setting[row, inner]
                mode.strongest_setting[row, column] = strongest
                for layer in range(layers if mode.engine_on else 0):
                    engine_w = _node(train.menu_power, layer)
                    target_w = speed * torque - engine_w
                    setting, fuel = _search_setting(train, index, speed, torque, target_w)
                    if fuel == math.inf:
                        setting, fuel = strongest, FILLER_GPS_PER_W * max(engine_w, 0.0)
                    mode.best_setting[row, column, layer] = setting
                    mode.least_fuel_gps[row, column, layer] = fuel
