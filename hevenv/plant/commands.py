"""A second in two steps, for a controller that may be wrong about the car.

    reading ──decide, on the believed car──▶ command ──apply, on the true car──▶ next state

A *reading* is what the car measures: the coming second's demand at the wheels, and its own state,
in which the SOC is only an estimate. *Deciding* is any of the plant's steps, run on the believed
car from a copy of that state. Its operating point is the *command*.

*Applying* runs that point on the true car. The battery takes whatever difference there is, and the
plant's limits win as they do in ``direct``. If the believed car regenerated all that it could, so
does the true one. Otherwise a battery that only seems full would waste the energy of braking.
"""

import numpy as np

from hevcommon.compiling import inlined, kernel
from hevenv.plant.chassis import fill_row
from hevenv.plant.direct import step_direct
from hevenv.plant.interpolation import clip
from hevenv.plant.powertrain import couple, engine_pulls, engine_torque_limit
from hevenv.plant.recorded import ROUNDING_NM, recorded_controls
from hevenv.plant.records import Record
from hevenv.plant.regimes import skipped_gears
from hevenv.plant.stack import step_stack
from hevenv.plant.step import NOTICEABLE_W, step_power, supply_of


@inlined
def read_state(believed: Record, state: Record, soc_error: float, reading: Record) -> None:
    """Copy a state into ``reading``, with its SOC as it is estimated."""
    battery = believed.battery
    reading.soc = clip(state.soc + soc_error, battery.soc_min, battery.soc_max)
    reading.temperature_k, reading.ambient_k = state.temperature_k, state.ambient_k
    reading.engine_temperature_k, reading.alpha = state.engine_temperature_k, state.alpha
    reading.regime, reading.stack_w = state.regime, state.stack_w


@inlined
def read_demand(believed: Record, electric_w: float, demand: Record, reading: Record) -> None:
    """Fill ``reading`` with what this demand at the wheels asks of the believed powertrain."""
    force_n = demand.wheel_w / demand.speed_mps if demand.speed_mps > 0.0 else 0.0
    reading.accel_mps2, reading.grade = demand.accel_mps2, demand.grade
    reading.remaining_m = demand.remaining_m
    fill_row(believed, electric_w, demand.speed_mps, force_n, reading)


@kernel
def regenerates_all(believed: Record, state: Record, demand: Record, command: Record) -> bool:
    """Whether the command leaves the friction brakes only what the believed car cannot take."""
    if command.friction_w <= NOTICEABLE_W or believed.powertrain.has_stack:
        return True  # on a fuel cell, the friction brakes are no choice
    supply = supply_of(believed, state)
    if command.battery_w <= supply.low_w + supply.auxiliary_w + NOTICEABLE_W:
        return True
    setting, friction_share = recorded_controls(believed, demand, command)
    speed, torque = demand.shaft_speed, demand.shaft_torque
    gears = couple(believed.powertrain, int(np.int64(command.mode)), speed, torque, setting)
    return torque * (1.0 - friction_share) <= gears.shaft_torque + ROUNDING_NM


@inlined
def apply_command(
    believed: Record,
    read_as: Record,
    asked: Record,
    command: Record,
    car: Record,
    state: Record,
    demand: Record,
    out: Record,
) -> None:
    """Run a second of the true ``car``.

    ``command`` is the STEP that the ``believed`` car gave, from the state that it ``read_as``
    and the demand that it was ``asked``.
    """
    train = car.powertrain
    index = int(np.int64(command.mode))  # for an int32, numba would compile the steps a second time
    mode = train.modes[index]
    if train.has_stack:
        step_stack(car, state, demand, command.stack_w, out)
    elif skipped_gears(train, state.regime, mode.regime):  # the true car may have no need to
        step_power(car, state, demand, mode.regime, command.battery_w, out)
    else:
        setting, friction_share = recorded_controls(believed, asked, command)
        if regenerates_all(believed, read_as, asked, command):
            friction_share = 0.0
        load = 0.0
        if engine_pulls(mode):
            load = command.engine_nm / engine_torque_limit(train.engine, command.engine_rad_s)
        step_direct(car, state, demand, index, setting, load, friction_share, out)
    moved_w = abs(out.engine_nm - command.engine_nm) * out.engine_rad_s
    moved_w += abs(out.stack_w - command.stack_w)
    out.action_adjusted = command.action_adjusted or out.mode != index or moved_w > NOTICEABLE_W
