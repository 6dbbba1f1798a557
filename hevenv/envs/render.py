"""A picture of an episode so far."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from cycles.cycle import KMH_PER_MPS
from hevenv.vehicles.vehicle import Vehicle


def draw_episode(vehicle: Vehicle, steps: np.ndarray, duration_s: int) -> np.ndarray:
    """Speed, any gear, battery power and SOC against time, as an RGB array of 480 × 640 × 3."""
    figure = Figure(figsize=(6.4, 4.8), dpi=100)
    speed, power, charge = figure.subplots(3, sharex=True)
    figure.subplots_adjust(left=0.12, right=0.97)
    seconds, speed_kmh = np.arange(steps.size) + 1, steps["speed_mps"] * KMH_PER_MPS
    speed.plot(seconds, speed_kmh, color="0.2", linewidth=1)
    if vehicle.stack:
        power.plot(seconds, steps["stack_w"] / 1000, color="tab:orange", linewidth=1, zorder=3)
        used = "hydrogen; orange is the stack's power"
    else:
        speed.fill_between(seconds, speed_kmh * steps["engine_on"], color="tab:orange", linewidth=0)
        used = "fuel; orange where the engine runs"
    title = f"{vehicle.name}: {steps['fuel_g'].sum():.0f} g of {used}"
    speed.set(ylabel="km/h", ylim=(0, max(140, speed_kmh.max(initial=0))), title=title)
    if vehicle.powertrain.gear_count > 1:
        gear = speed.twinx()
        gear.step(seconds, steps["gear"], color="tab:purple", linewidth=0.8)
        gear.set(ylabel="gear", ylim=(0, vehicle.powertrain.gear_count + 0.5))
        gear.locator_params("y", integer=True)
        figure.subplots_adjust(right=0.92)
    power.plot(seconds, steps["battery_w"] / 1000, linewidth=1)
    power.set(ylabel="battery, kW")
    charge.plot(seconds, steps["soc"], color="tab:green")
    window = (vehicle.battery.soc_min - 0.01, vehicle.battery.soc_max + 0.01)
    charge.set(ylabel="SOC", ylim=window, xlabel="time, s", xlim=(0, max(duration_s, 1)))
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()
