"""Control by the engine's power, which is the action of most papers.

The menu is kept by electric power, so the engine's power P is reached by iteration. With E the
power of the engine at the point that a request b gives,

    b ← b + (E − P)

The machines lose only about a tenth of what they carry, so each round gains about one digit.
"""

from hevcommon.compiling import kernel
from hevenv.plant.records import Record
from hevenv.plant.step import NOTICEABLE_W, step_power

MOST_ROUNDS = 12


@kernel
def step_engine_power(
    car: Record, state: Record, demand: Record, regime: int, engine_w: float, out: Record
) -> None:
    """Ask for a regime whose engine runs, and for this power of it. The battery takes the rest."""
    before = state.soc, state.temperature_k, state.engine_temperature_k, state.regime
    battery_w = demand.shaft_speed * demand.shaft_torque + car.chassis.accessories_w - engine_w
    excess_w = last_battery_w = 0.0
    for done in range(MOST_ROUNDS):
        state.soc, state.temperature_k, state.engine_temperature_k, state.regime = before
        step_power(car, state, demand, regime, battery_w, out)
        excess_w = out.engine_rad_s * out.engine_nm - engine_w
        is_at_a_limit = done > 0 and abs(out.battery_w - last_battery_w) < NOTICEABLE_W / 10
        if abs(excess_w) <= NOTICEABLE_W or is_at_a_limit:
            break
        last_battery_w, battery_w = out.battery_w, out.battery_w + excess_w
    out.action_adjusted = abs(excess_w) > NOTICEABLE_W or state.regime != regime
