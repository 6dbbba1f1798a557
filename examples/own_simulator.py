"""Drive a simulator of your own with one of our controllers.

The car below shares no code with hevenv. It is a rough Prius: a Willans line for the engine, one
efficiency for the electric path, and a battery that stores energy. It is 150 kg heavier than the
controller believes.
"""

import math

import hevbench

MASS_KG, ROLLING_N, DRAG_N_PER_MPS2, ACCESSORIES_W = 1680.0, 130.0, 0.39, 500.0
BATTERY_J, MOST_CHARGING_W, ELECTRIC_EFFICIENCY = 5.5e6, 22_000.0, 0.87
FUEL_J_PER_G, INDICATED_EFFICIENCY, ENGINE_FRICTION_NM, START_FUEL_G = 43_000.0, 0.42, 16.0, 0.5
DURATION_S = 1200


def speed_at_mps(time_s: int) -> float:
    """From stop to stop, every two minutes."""
    return 9.0 * (1 - math.cos(2 * math.pi * time_s / 120))


def drive(name: str) -> None:
    controller = hevbench.online(name, "prius", alpha=0.05)
    soc, fuel_g, engine_was_on = 0.6, 0.0, False
    for time_s in range(DURATION_S):
        before_mps, after_mps = speed_at_mps(time_s), speed_at_mps(time_s + 1)
        speed_mps, acceleration_mps2 = (before_mps + after_mps) / 2, after_mps - before_mps
        force_n = ROLLING_N + DRAG_N_PER_MPS2 * speed_mps**2 + MASS_KG * acceleration_mps2
        wheel_w = force_n * speed_mps

        command = controller.step(
            speed_mps, acceleration_mps2, soc, wheel_w=wheel_w, time_left_s=DURATION_S - time_s
        )

        if command.engine_on:
            indicated_w = command.engine_rad_s * (command.engine_nm + ENGINE_FRICTION_NM)
            fuel_g += indicated_w / INDICATED_EFFICIENCY / FUEL_J_PER_G
            fuel_g += 0.0 if engine_was_on else START_FUEL_G
        friction_w = 0.0 if command.regenerate_all else command.friction_w
        electric_w = wheel_w + friction_w - command.engine_rad_s * command.engine_nm
        electric_w *= 1 / ELECTRIC_EFFICIENCY if electric_w > 0 else ELECTRIC_EFFICIENCY
        soc -= max(electric_w + ACCESSORIES_W, -MOST_CHARGING_W) / BATTERY_J
        engine_was_on = command.engine_on
    print(f"{name}: {fuel_g:.0f} g of fuel, and the SOC went from 0.60 to {soc:.2f}")


if __name__ == "__main__":
    for each in ("rule", "a-ecms", "sdp", "ppo"):
        drive(each)
