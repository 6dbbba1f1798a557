"""Road grade as rise over run, from a grade column or from altitude."""

import numpy as np

from cycles.cycle import MAX_GRADE
from cycles.readers.drives.reading import WARNING, Reading, option
from cycles.readers.drives.speed_column import chosen_column
from cycles.readers.tables.labels import Label
from cycles.readers.tables.table import Column, Table, counted
from cycles.readers.tables.units import GRADE_UNITS, METRES_PER_UNIT
from hevcommon.errors import InputError

_STEEPEST_ROAD = 0.3
_FEWEST_FOR_A_BULK, _MOST_SPIKES = 10, 0.02
_GRID_M = 10.0
_HALF_WINDOWS = (10, 20, 40, 80, 160)  # grid points
_ROUGHEST_ROAD = 0.025  # the RMS change of grade in 100 m


def grade_from_altitude(
    time_s: np.ndarray, altitude_m: np.ndarray, speed_mps: np.ndarray, notes: list[str]
) -> np.ndarray:
    """Smooths over distance, since altitude drifts even while the car stands."""
    position_m = np.append(0, np.cumsum((speed_mps[:-1] + speed_mps[1:]) / 2))
    known = np.isfinite(altitude_m)
    known_at_m = np.interp(time_s[known], np.arange(position_m.size), position_m)
    if position_m[-1] < _GRID_M:
        return np.zeros_like(speed_mps)
    grid_m = np.linspace(0, position_m[-1], round(position_m[-1] / _GRID_M) + 1)
    slopes = np.gradient(np.interp(grid_m, known_at_m, altitude_m[known]), grid_m)
    for half in _HALF_WINDOWS:
        window = np.hanning(2 * half + 1)
        road = np.convolve(np.pad(slopes, half, "reflect"), window / window.sum(), "valid")
        if np.diff(road).std() * 100 / _GRID_M <= _ROUGHEST_ROAD:
            break
    slopes = road
    notes.append(f"Grade comes from altitude, smoothed over {2 * half * _GRID_M:g} m.")
    if half > _HALF_WINDOWS[0]:
        notes.append(
            f"{WARNING}the altitude is noisy, so its grades are doubtful; "
            f"{option('flat')} ignores it."
        )
    if np.abs(slopes).max() > _STEEPEST_ROAD:
        notes.append(f"Cut grades to {_STEEPEST_ROAD:.0%} where the altitude jumps.")
    return np.interp(position_m, grid_m, slopes.clip(-_STEEPEST_ROAD, _STEEPEST_ROAD))


def _guessed_unit(column: Column, values: np.ndarray, notes: list[str]) -> tuple[str, np.ndarray]:
    """By the bulk of the sloping samples. A few spikes among ratios are dropped."""
    sizes = np.abs(values)
    sloping, is_steep = sizes[sizes > 0], sizes > _STEEPEST_ROAD
    are_spikes = (
        sloping.size >= _FEWEST_FOR_A_BULK
        and 0 < is_steep.sum() <= max(1, _MOST_SPIKES * sloping.size)
        and np.quantile(sloping, 0.9) <= _STEEPEST_ROAD / 2
    )
    unit = "percent" if is_steep.any() and not are_spikes else "ratio"
    notes.append(f"Grade is {column}; it states no unit, so {unit} is assumed from its size.")
    if are_spikes:
        notes.append(
            f"{WARNING}dropped {counted(is_steep.sum(), 'spike')} of up to {sloping.max():g} from "
            f"the grade, whose bulk reads as a ratio; if it is in percent, give "
            f"{option('grade_unit')}."
        )
    return unit, np.where(is_steep & are_spikes, np.nan, values)


def _rise_over_run(column: Column, values: np.ndarray, notes: list[str]) -> np.ndarray:
    """``values`` are the rows of ``column`` that are in use."""
    if unit := column.label.unit:
        notes.append(f"Grade is {column} ({unit}).")
    else:
        unit, values = _guessed_unit(column, values, notes)
    if unit in ("degrees", "radians"):
        angles = np.radians(values) if unit == "degrees" else values
        grade = np.tan(angles.clip(-1, 1))
    else:
        grade = values / {"ratio": 1, "percent": 100, "per mille": 1000}[unit]
    steepest = np.nanmax(np.abs(grade))
    reach = f"{column} reaches {np.nanmax(np.abs(values)):g} ({unit}), steeper than"
    if steepest > MAX_GRADE:
        raise InputError(
            f"{reach} {MAX_GRADE:.0%}; correct the values, or state their unit with "
            f"{option('grade_unit')}"
        )
    if steepest > _STEEPEST_ROAD:
        notes.append(f"{WARNING}the grade in {reach} a road; check it for spikes.")
    return grade


def grade_column(table: Table, speed: Column, rows: np.ndarray, reading: Reading) -> Column | None:
    """Unless one is chosen, grade before altitude; of several, the one after the speed column."""
    role = "altitude" if reading.altitude_column or reading.altitude_unit else "grade"
    unit = reading.altitude_unit or reading.grade_unit
    if wanted := reading.altitude_column or reading.grade_column:
        columns = [chosen_column(table, wanted, f"{role}_column")]
    else:
        columns = [] if reading.flat else table.with_role(role, role if unit else "altitude")
    column = min(
        (column for column in columns if not np.isnan(column.values[rows]).all()),
        key=lambda c: (c.label.role != "grade", c.position < speed.position, c.position),
        default=None,
    )
    if wanted or unit:
        stated = column.label.unit if column else None
        units = [unit] if unit else METRES_PER_UNIT if role == "altitude" else GRADE_UNITS
        if column is None or column is speed or stated not in (None, *units):
            raise InputError(
                f"{column or 'no column'} gives no {role} in {' or '.join(units)}; "
                f"check {option(f'{role}_column')} and the unit"
            )
        column.label = Label(role, stated or unit)
    return column


def grade_at_one_hertz(
    column: Column, rows: np.ndarray, time_s: np.ndarray, speed_mps: np.ndarray, notes: list[str]
) -> np.ndarray:
    values = column.values[rows]
    known = ~np.isnan(values)
    if not known.all():
        notes.append(f"Filled {counted((~known).sum(), 'empty cell')} of {column}.")
    if column.label.role == "grade":
        grade = _rise_over_run(column, values, notes)
        known = ~np.isnan(grade)
        return np.interp(np.arange(speed_mps.size), time_s[known], grade[known])
    notes.append(f"Altitude is {column}, in {column.label.unit or 'm (assumed)'}.")
    altitude_m = values * METRES_PER_UNIT[column.label.unit or "m"]
    return grade_from_altitude(time_s, altitude_m, speed_mps, notes)
