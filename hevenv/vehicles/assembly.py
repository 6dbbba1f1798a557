"""From a vehicle's settings to the record that the kernels read.

Tables are built in memory from the settings and never stored, so they cannot go stale.
"""

import math
import warnings
from functools import lru_cache

import numpy as np

from hevcommon.compiling import INTERPRETED
from hevcommon.errors import InputError
from hevenv.plant import records
from hevenv.plant.ageing import SECONDS_PER_HOUR, fill_wear_table
from hevenv.plant.battery import Source, battery_current_a, power_limits_w, rated_source
from hevenv.plant.chassis import can_deliver, deliverable_force_n, rated_electric_w, shaft_load
from hevenv.plant.menu_search import fill_menu_tables
from hevenv.plant.records import Record
from hevenv.vehicles.pack import COLDEST_K, HOTTEST_K
from hevenv.vehicles.plausibility import doubts
from hevenv.vehicles.section import fill_axis
from hevenv.vehicles.vehicle import Vehicle

MENU_TOP_SPEED_MPS = 48.0
MENU_TOP_ACCEL_MPS2 = 5.0
MENU_LOWEST_ENGINE_W = -5000.0
HOTTEST_TABLE_K = 423.0
EASY_SHARE = 0.9
SEARCHED_SPEEDS_MPS = np.arange(0.0, 100.25, 0.25)
# Multiples of the finest step in current: close together where the battery mostly works.
LEVEL_STEPS = np.r_[0:32, 32:48:2, 48:96:4, 96:209:8]


def direct_controls(vehicle: Vehicle) -> tuple[str, ...]:
    """The names of the entries of a ``direct`` action."""
    if vehicle.stack:
        return ("stack_power",)
    modes, changes = vehicle.powertrain.modes(), vehicle.powertrain.change_kinds
    kinds = {mode.setting_kind for mode in modes}
    present = {
        "speed": records.ENGINE_SPEED in kinds,
        "torque": True,
        "friction": True,
        "mode": len(modes) > 2,
        "share": records.TORQUE_SHARE in kinds,
    }
    return changes + tuple(
        name for name, needed in present.items() if needed and name not in changes
    )


def _window_sources(battery: Record) -> list[Source]:
    return [rated_source(battery, battery[end]) for end in ("soc_min", "soc_max")]


def _rated_powers_w(battery: Record) -> np.ndarray:
    """The pack's limits on charge and discharge, at the bottom and at the top of its window."""
    return np.array(
        [power_limits_w(battery, v, math.inf, math.inf) for v in _window_sources(battery)]
    )


def rated_currents_a(battery: Record) -> np.ndarray:
    """The same limits as currents."""
    ratings = zip(_window_sources(battery), _rated_powers_w(battery), strict=True)
    return np.array([[battery_current_a(v, w) for w in limits] for v, limits in ratings])


def current_levels_a(car: Record, refinement: int = 1) -> np.ndarray:
    """The currents that optimisers choose among, spanning the pack's ratings.

    The finest step is a power of two of 1 C, which puts a level on each kink of the wear models.
    """
    limits_a = rated_currents_a(car["battery"])
    one_c_a = car["battery"]["rated_as"] / SECONDS_PER_HOUR
    step_a = one_c_a * 2.0 ** math.ceil(math.log2(np.abs(limits_a).max() / one_c_a / 200))
    levels_a = step_a * np.r_[-LEVEL_STEPS[:0:-1], LEVEL_STEPS]
    first = np.searchsorted(levels_a, limits_a.min()) - 1
    last = np.searchsorted(levels_a, limits_a.max(), "right")
    positions = np.arange(first * refinement, last * refinement + 1) / refinement
    return np.interp(positions, np.arange(levels_a.size), levels_a)


def _fill_levels(vehicle: Vehicle, car: Record) -> None:
    levels, currents_a = car["levels"], current_levels_a(car)
    levels["count"], levels["zero"] = currents_a.size, np.searchsorted(currents_a, 0.0)
    levels["current_a"][: currents_a.size] = currents_a
    temperatures, socs = records.WEAR_SHAPE
    hottest_k = np.clip(vehicle.thermal.max_temperature_k, HOTTEST_K, HOTTEST_TABLE_K)
    fill_axis(levels["temperature"], COLDEST_K, hottest_k, temperatures)
    fill_axis(levels["soc"], vehicle.battery.soc_min, vehicle.battery.soc_max, socs)
    fill_wear_table(car, currents_a, levels["wear"])


def _fill_menu(vehicle: Vehicle, car: Record, battery_w: float) -> None:
    train, chassis = car["powertrain"], car["chassis"]
    engine_w = train["engine"]["max_power_w"]
    train["peak_power_w"] = engine_w + battery_w
    top_speed, train["peak_torque"] = vehicle.powertrain.menu_span(
        *shaft_load(chassis, MENU_TOP_SPEED_MPS, MENU_TOP_ACCEL_MPS2 * chassis["mass_kg"])
    )
    rows, columns, layers = records.MENU_SHAPE
    fill_axis(train["menu_speed"], 0.0, top_speed, rows)
    fill_axis(train["menu_torque"], -1.0, 1.0, columns)
    fill_axis(
        train["menu_power"], MENU_LOWEST_ENGINE_W * (vehicle.goal.size or 1.0), engine_w, layers
    )
    fill_menu_tables(car)


def _top_speed_mps(vehicle: Vehicle, car: Record, electric_w: float) -> float:
    """The speed up to which some mode can at least coast."""
    coasts = [can_deliver(car, speed, 0.0, electric_w) for speed in SEARCHED_SPEEDS_MPS]
    if not all(coasts[:5]):
        raise InputError(
            f"{vehicle.name}: it cannot even feed the accessories; "
            "raise its limits of power or lower chassis.accessories_w"
        )
    return float(SEARCHED_SPEEDS_MPS[[*coasts, False].index(False) - 1])


def _fill_easy_force(car: Record, electric_w: float) -> None:
    """A curve under the car's limit, which spares most seconds of a drive the exact check."""
    chassis, curve = car["chassis"], car["chassis"]["easy_force_n"]
    speeds_mps = fill_axis(curve["axis"], 0.0, chassis["top_speed_mps"], records.CURVE_NODES)
    asked_n = MENU_TOP_ACCEL_MPS2 * chassis["mass_kg"]
    most_n = [deliverable_force_n(car, speed, asked_n, electric_w) for speed in speeds_mps]
    neighbours_n = np.lib.stride_tricks.sliding_window_view(np.pad(most_n, 2, "edge"), 5)
    curve["values"] = EASY_SHARE * neighbours_n.min(axis=1)


def _fill_interface(vehicle: Vehicle, interface: Record, battery_w: float) -> None:
    controls = direct_controls(vehicle)
    interface["power_scale_w"] = battery_w
    interface["nominal_usd_per_as"] = vehicle.nominal_usd_per_as
    interface["vehicle_size"] = vehicle.goal.size or 1.0
    interface["alpha_scale"] = vehicle.goal.middle_alpha
    interface["sustains_charge"] = vehicle.goal.sustains_charge
    interface["change_kinds"] = len(vehicle.powertrain.change_kinds)
    for name in ("speed", "torque", "friction", "mode", "share"):
        interface[f"{name}_slot"] = controls.index(name) if name in controls else -1


def read_only(array: np.ndarray) -> np.ndarray:
    """A view for sharing: NumPy will neither write to it, nor let it be made writable."""
    array.flags.writeable = False
    return array.view()


def _assembled_bytes(vehicle: Vehicle) -> bytes:
    return assemble(vehicle).tobytes()


@lru_cache(maxsize=16)
def assemble(vehicle: Vehicle) -> np.ndarray:
    """A read-only array of one ``CAR`` record."""
    if INTERPRETED:  # the menu's search would take hours, so a process that compiles does it
        from loky import ProcessPoolExecutor

        with ProcessPoolExecutor(1, env={"NUMBA_DISABLE_JIT": "0"}) as compiling:
            return read_only(
                np.frombuffer(compiling.submit(_assembled_bytes, vehicle).result(), records.CAR)
            )
    cars = vehicle.settings_record()
    car = cars[0]
    limits_w = _rated_powers_w(car["battery"])
    if car["battery"]["ohms_vary"]:  # at no temperature does the pack pass its rated currents
        limits_a = rated_currents_a(car["battery"])
        car["battery"]["min_current_a"], car["battery"]["max_current_a"] = (
            limits_a.min(),
            limits_a.max(),
        )
    _fill_levels(vehicle, car)
    if vehicle.engine:
        _fill_menu(vehicle, car, limits_w.max())
    _fill_interface(vehicle, car["interface"], np.abs(limits_w).max())
    car["chassis"]["top_speed_mps"] = _top_speed_mps(vehicle, car, rated_electric_w(car, HOTTEST_K))
    _fill_easy_force(car, rated_electric_w(car, COLDEST_K))
    for doubt in doubts(vehicle):
        warnings.warn(f"{vehicle.name}: {doubt}", stacklevel=2)
    return read_only(cars)
