"""The records that kernels read and write.

A whole car, tables included, is one NumPy record: a kernel receives it as a single pointer,
and no parameter is ever compiled in. A kernel that Python calls at every step takes ``cars``, an
array of that one record, which numba accepts far faster than the record itself.

Units are SI unless a name says otherwise. Shaft speeds are in rad/s and torques in Nm. Battery
power and current are positive on discharge.
"""

from typing import Any

import numpy as np

from hevcommon.compiling import INTERPRETED

Record = Any  # one element of a structured array; kernels read its fields as attributes

CURVE_NODES = 211  # puts every 0.1 of SOC, and every 100 rpm of a 4,200 rpm span, on a node
MAP_SHAPE = (85, 129)
MAX_GEARS, MAX_MODES_A_GEAR = 16, 4
MAX_MODES, MAX_REGIMES = 3 * MAX_GEARS, 2 * MAX_GEARS
WEAR_PARTS = ("battery", "stack")  # each has a price, and one α weights them all
MENU_SHAPE = (25, 33, 64)  # shaft speed, shaft torque, power asked of the engine
MAX_LEVELS = 136
WEAR_SHAPE = (45, 17)  # temperature, SOC

# What is left to choose in a mode, besides engine torque and friction braking.
NO_SETTING, ENGINE_SPEED, TORQUE_SHARE = range(3)
THROUGHPUT, SEI, ARRHENIUS, TABLE = range(4)
AGEING_TABLE_SHAPE = (256, 16, 16)  # the most C-rates, SOCs and temperatures
POWER, COSTATE, DIRECT, ENGINE_POWER = range(4)
_ALIGNED: dict[np.dtype, np.dtype] = {}


def record(floats: str = "", **others: Any) -> np.dtype:
    """A dtype from the names of its float fields and the types of the rest."""
    fields = dict.fromkeys(floats.split(), np.float64) | others
    dtype = np.dtype([(name, np.dtype(kind)) for name, kind in fields.items()], align=True)
    if hidden := [name for name in fields if hasattr(np.record, name)]:
        raise ValueError(f"NumPy's own attribute would hide the field {hidden[0]}; rename it")
    if not INTERPRETED:
        return dtype
    # Outside numba, only an np.record has its fields as attributes. It forgets its alignment.
    kinds = [dtype[name] for name in fields]
    aligned = [(_ALIGNED.get(kind.base, kind.base), kind.shape) for kind in kinds]
    plain: Any = np.dtype([(name, kind) for name, kind in zip(fields, aligned, strict=True)], True)
    layout: Any = {"names": list(fields), "formats": kinds, "itemsize": plain.itemsize}
    layout["offsets"] = [plain.fields[name][1] for name in fields]
    _ALIGNED[dtype := np.dtype((np.record, np.dtype(layout)))] = plain
    return dtype


def one(dtype: np.dtype) -> Record:
    """A new record of zeros, which a kernel can write to."""
    return np.zeros(1, dtype)[0]


AXIS = record("low nodes_per_unit")
CURVE = record(axis=AXIS, values=(float, CURVE_NODES))
MAP = record(speed=AXIS, torque=AXIS, values=(float, MAP_SHAPE))

CHASSIS = record(
    """mass_kg rotating_kg rolling_n viscous_n_per_mps drag_n_per_mps2 accessories_w
    shaft_rad_per_m fixed_shaft_speed driveline_efficiency top_speed_mps""",
    easy_force_n=CURVE,  # over speed: safely less than the most that the car can give
)
DEAREST_WORK_G_PER_J = 1.2e-4  # the end of `least_net_gps`: the fuel of an engine of 20% efficiency
WARM_UP = record("decay rise_k_per_w heat_j_per_g thermostat_k fuel_rise_per_k2", moves=bool)
ENGINE = record(
    "min_speed max_speed max_power_w start_fuel_g",
    warm_up=WARM_UP,
    max_torque=CURVE,
    fuel_gps=MAP,
    # Over a price of work w, in g/J: the least of (fuel − w · power) on the whole map.
    least_net_gps=CURVE,
)
# A fuel cell, by its net power at the bus. Wear is in lives: for a watt of change, or a second.
STACK = record(
    "max_w low_load_w high_load_w change_wear low_load_wear high_load_wear", hydrogen_gps=CURVE
)
# The loss map runs over absolute speed, and torque that is positive when motoring.
MACHINE = record("max_speed max_power_w max_torque", loss_w=MAP)

# A machine's speed and torque in one mode, linear in those of the shaft and the engine.
LINK = record(
    "speed_per_shaft speed_per_engine torque_per_shaft torque_per_share torque_per_engine",
    locked=bool,
)
# A mode's best settings and least fuel. All gears share them, so they lie before the gearbox.
MENU = record(
    strongest_setting=(np.float32, MENU_SHAPE[:2]),
    best_setting=(np.float32, MENU_SHAPE),
    least_fuel_gps=(np.float32, MENU_SHAPE),
)
MODE = record(
    "engine_per_shaft ratio",
    engine_on=bool,
    idles=bool,  # the engine's clutch is open
    slips=bool,  # a launch clutch lets the engine keep its least speed
    gear=int,  # from 0
    regime=int,
    menu=int,
    setting_kind=int,
    a=LINK,
    b=LINK,
)
# A regime is a span of modes between which the car moves for free. `place` is its index among the
# regimes of its engine state. `neighbours` lists all regimes, by the gears that a change to them
# skips.
REGIME = record(
    first_mode=int,
    end_mode=int,
    place=int,
    gear=int,
    engine_on=bool,
    neighbours=(np.int8, MAX_REGIMES),
)
POWERTRAIN = record(
    "peak_torque peak_power_w mode_change_g shift_fuel_g regen_share",
    engine=ENGINE,
    stack=STACK,
    a=MACHINE,
    b=MACHINE,
    mode_count=int,
    modes=(MODE, MAX_MODES),  # those with the engine off come first
    menus=(MENU, MAX_MODES_A_GEAR),
    gear_count=int,
    regime_count=int,
    off_regime_count=int,
    regimes=(REGIME, MAX_REGIMES),
    menu_speed=AXIS,
    menu_torque=AXIS,
    menu_power=AXIS,
    engine_rests_braking=bool,
    engine_rests_standing=bool,
    has_stack=bool,  # in place of the engine
)

BATTERY = record(
    """rated_as capacity_as resistance_ohm soc_min soc_max soc_target
    min_current_a max_current_a min_power_w max_power_w""",
    ocv_v=CURVE,
    ohms_vary=bool,
    log_ohm_ratio=CURVE,  # over temperature
)
THERMAL = record(
    """cooling_w_per_k decay rise_k_per_w max_temperature_k
    chiller_start_k chiller_w_per_k chiller_max_w chiller_cop""",
    moves=bool,
    heat_is_power=bool,
)
AGEING = record(
    "cell_ah exponent activation_k activation_k_per_c reference_k scale held_beyond_c",
    kind=int,
    c_rates=(float, 8),
    factors=(float, 8),
    sei=record(
        """side_current_apm2 side_potential_v rate_apm2 area_m2
        stoichiometry_empty stoichiometry_span"""
    ),
    table=record(
        sizes=(int, 3),
        axes=(float, (3, AGEING_TABLE_SHAPE[0])),
        wear=(np.float32, AGEING_TABLE_SHAPE),
    ),
)
PRICES = record(
    "fuel_usd_per_g shortfall_usd_per_j electricity_usd_per_j heat_usd_per_j",
    part_usd=(float, len(WEAR_PARTS)),
)

# The battery currents that optimisers choose among, with their wear per second.
LEVELS = record(
    count=int,
    zero=int,
    current_a=(float, MAX_LEVELS),
    temperature=AXIS,
    soc=AXIS,
    wear=(np.float32, (*WEAR_SHAPE, MAX_LEVELS)),
)
# How actions and observations are scaled. A slot is an index into a `direct` action.
INTERFACE = record(
    "power_scale_w nominal_usd_per_as alpha_scale vehicle_size",
    change_kinds=int,  # how many kinds of change have a cost, such as the engine's and the gear's
    speed_slot=int,
    torque_slot=int,
    friction_slot=int,
    mode_slot=int,
    share_slot=int,
    sustains_charge=bool,
)
CAR = record(
    chassis=CHASSIS,
    powertrain=POWERTRAIN,
    battery=BATTERY,
    thermal=THERMAL,
    ageing=AGEING,
    prices=PRICES,
    levels=LEVELS,
    interface=INTERFACE,
)

# One second of a drive, after what the car cannot give has been cut off.
DEMAND = record("speed_mps accel_mps2 wheel_w cut_w shaft_speed shaft_torque remaining_m grade")
# The states that drift over minutes. Each moves by a heat flow, and solvers treat them alike.
SLOW_STATES = ("temperature_k", "engine_temperature_k")
STATE = record("soc temperature_k engine_temperature_k ambient_k alpha stack_w", regime=int)
HISTORY_SIZE = 10
# What may differ between the cars of one batch.
OWN_VALUES = record(
    """mass_kg rotating_kg rolling_n viscous_n_per_mps drag_n_per_mps2 accessories_w
    driveline_efficiency capacity_as resistance_ohm"""
)
EPISODE = record(
    "soc_start soc_target charge_price end_weight route_m rated_electric_w",
    total_reward=float,  # the sum of the true rewards, even if the shaped ones are given out
    state=STATE,
    row=int,  # the row of the batch's road at which the coming second begins
    end_row=int,
    demand=DEMAND,  # of the coming second
    history=(np.float32, HISTORY_SIZE),
    own=OWN_VALUES,
    tolls_usd=(float, MAX_REGIMES),  # scratch for a `costate` action
    spare=STATE,  # scratch for the shaped reward
    ahead=DEMAND,  # scratch for the preview
)
# What one second did. SOC and temperatures are those at its end; fuel includes any change.
STEP = record(
    """fuel_g wear cost_usd soc temperature_k battery_w current_a speed_mps wheel_w friction_w
    unmet_kj shortfall_kj engine_rad_s engine_nm machine_a_rad_s machine_a_nm
    machine_b_rad_s machine_b_nm shortfall_wear engine_temperature_k stack_w stack_wear""",
    mode=np.int32,
    engine_on=bool,
    engine_started=bool,
    action_adjusted=bool,
    gear=np.int8,  # from 1; 0 on a car with no gearbox
)
