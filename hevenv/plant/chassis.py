"""From speed and grade to the demand on the powertrain's output shaft.

    F = F_roll cos θ + (c₁ + c₂ v) v + m (a + g sin θ) + m_rot a,        tan θ = grade

v is the second's mean speed, and a its change in speed. A car that stands still needs no force. The
shaft gives F over the driveline's efficiency when driving, and gets F times it when braking.

The model runs backward from the drive, so the car always follows it. Where F is more than the car
could give with a rated battery, the demand is cut to what it can give, and the rest is noted as
``cut_w``. No controller could have met that part, so it carries no penalty.
"""

import math

import numpy as np

from hevcommon.compiling import inlined, kernel
from hevenv.plant.battery import power_limits_w, source_at
from hevenv.plant.interpolation import read_curve
from hevenv.plant.menu import mode_point
from hevenv.plant.records import MAX_MODES, Record

GRAVITY_MPS2 = 9.81
HALVINGS = 24  # of the bisection for the most force that the car can give
ALL_MODES = 2**MAX_MODES - 1  # a set of modes is an integer with a bit for each
SPEED, GRADE = range(2)  # the columns of a road


@kernel
def road_force_n(chassis: Record, speed_mps: float, accel_mps2: float, grade: float) -> float:
    if speed_mps == 0.0:
        return 0.0
    cosine = 1.0 / math.sqrt(1.0 + grade * grade)
    return (
        chassis.rolling_n * cosine
        + (chassis.viscous_n_per_mps + chassis.drag_n_per_mps2 * speed_mps) * speed_mps
        + chassis.mass_kg * (accel_mps2 + GRAVITY_MPS2 * grade * cosine)
        + chassis.rotating_kg * accel_mps2
    )


@kernel
def shaft_load(chassis: Record, speed_mps: float, force_n: float) -> tuple[float, float]:
    """Shaft speed and torque. A fixed-speed shaft stands for an ideal variable transmission."""
    efficiency = chassis.driveline_efficiency
    force_n = force_n / efficiency if force_n > 0.0 else force_n * efficiency
    if chassis.fixed_shaft_speed > 0.0:
        return chassis.fixed_shaft_speed, force_n * speed_mps / chassis.fixed_shaft_speed
    return speed_mps * chassis.shaft_rad_per_m, force_n / chassis.shaft_rad_per_m


@kernel
def able_modes(car: Record, modes: int, load: tuple[float, float], most_w: float) -> int:
    """The subset of ``modes`` that can bear this shaft speed and torque on ``most_w`` of power."""
    speed, torque = load
    able = 0
    for index in range(car.powertrain.mode_count):
        if modes >> index & 1:
            point = mode_point(car.powertrain, index, speed, torque, -math.inf)
            if point.electric_w < most_w:
                able |= 1 << index
    return able


@kernel
def can_deliver(car: Record, speed_mps: float, force_n: float, electric_w: float) -> bool:
    return able_modes(car, ALL_MODES, shaft_load(car.chassis, speed_mps, force_n), electric_w) != 0


@kernel
def deliverable_force_n(car: Record, speed_mps: float, force_n: float, electric_w: float) -> float:
    """``force_n``, or the most that the car can give with this much electric power."""
    if can_deliver(car, speed_mps, force_n, electric_w):
        return force_n
    easy_n = read_curve(car.chassis.easy_force_n, speed_mps)
    possible_n, modes = 0.0, ALL_MODES
    for _ in range(HALVINGS):
        trial_n = 0.5 * (possible_n + force_n)
        able = modes
        if trial_n > easy_n:
            able = able_modes(car, modes, shaft_load(car.chassis, speed_mps, trial_n), electric_w)
        if able:  # only the modes that bear this force need be tried at a greater one
            possible_n, modes = trial_n, able
        else:
            force_n = trial_n
    return possible_n


@kernel
def rated_electric_w(car: Record, ambient_k: float) -> float:
    """The electric power that the machines can count on, unless the battery is empty or hot."""
    battery = car.battery
    _, rated_w = power_limits_w(
        battery, source_at(battery, battery.soc_min, ambient_k), 0.0, math.inf
    )
    return rated_w + car.powertrain.stack.max_w - car.chassis.accessories_w - 1.0


@inlined
def asked_mps(road: np.ndarray, second: int) -> float:
    """A second's mean speed. A road has a row for the start of each second, and one for the end."""
    return 0.5 * (road[second, SPEED] + road[second + 1, SPEED])


@inlined
def fill_row(car: Record, electric_w: float, speed_mps: float, asked_n: float, row: Record) -> None:
    """Fill in the speed, the powers and the shaft's load of a second that asks for this force."""
    chassis, force_n = car.chassis, asked_n
    row.speed_mps = min(speed_mps, chassis.top_speed_mps)
    if asked_n > read_curve(chassis.easy_force_n, row.speed_mps):
        force_n = deliverable_force_n(car, row.speed_mps, asked_n, electric_w)
    row.wheel_w = force_n * row.speed_mps
    row.cut_w = max(asked_n * speed_mps - row.wheel_w, 0.0)
    row.shaft_speed, row.shaft_torque = shaft_load(chassis, row.speed_mps, force_n)


@inlined
def fill_motion(
    car: Record, electric_w: float, speed_mps: float, accel_mps2: float, grade: float, row: Record
) -> None:
    """Fill ``row`` with a second's demand, but for the distance left, which the caller sets."""
    row.accel_mps2, row.grade = accel_mps2, grade
    force_n = road_force_n(car.chassis, speed_mps, accel_mps2, grade)
    fill_row(car, electric_w, speed_mps, force_n, row)


@inlined
def mean_grade(road: np.ndarray, second: int) -> float:
    return 0.5 * (road[second, GRADE] + road[second + 1, GRADE])


@inlined
def fill_second(car: Record, electric_w: float, road: np.ndarray, second: int, row: Record) -> None:
    """``fill_motion`` for one second of a road."""
    accel_mps2 = road[second + 1, SPEED] - road[second, SPEED]
    fill_motion(car, electric_w, asked_mps(road, second), accel_mps2, mean_grade(road, second), row)


@kernel
def fill_demand(cars: np.ndarray, ambient_k: float, road: np.ndarray, rows: np.ndarray) -> None:
    car, remaining_m = cars[0], 0.0
    electric_w = rated_electric_w(car, ambient_k)
    for second in range(rows.size - 1, -1, -1):
        fill_second(car, electric_w, road, second, rows[second])
        remaining_m += asked_mps(road, second)
        rows[second].remaining_m = remaining_m
