"""A vehicle's maps, as the plant reads them."""

import numpy as np
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

from baselines.figures.layout import grid_of_axes, literal
from baselines.figures.traces import draw_stack_curve
from hevenv import Vehicle
from hevenv.vehicles.plausibility import efficiency_maps


def maps_figure(vehicle: Vehicle) -> Figure:
    maps, battery = efficiency_maps(vehicle), vehicle.battery
    figure, axes = grid_of_axes(len(maps) + 1 + bool(vehicle.stack), 2, (5.2, 3.6))
    for panel, (key, (rpm, torque_nm, percent)) in zip(axes, maps.items(), strict=False):
        levels = np.nanmax(percent) * np.array([0, 0.6, 0.75, 0.85, 0.9, 0.94, 0.97, 0.99, 1])
        filled = panel.contourf(
            rpm, torque_nm, percent, levels, cmap="YlGn", norm=BoundaryNorm(levels, 200)
        )
        figure.colorbar(filled, format="%.3g", label="efficiency, %")
        panel.set(title=key, xlabel="speed, rpm", ylabel="torque, Nm")
    if vehicle.stack:
        draw_stack_curve(axes[-2], vehicle.stack)
    axes[-1].plot(battery.ocv_soc, np.multiply(battery.ocv_cell_v, battery.cells_in_series), ".-")
    axes[-1].axvspan(battery.soc_min, battery.soc_max, color="0.9", zorder=0)
    axes[-1].set(
        title="battery", xlabel="SOC; its window is shaded", ylabel="open-circuit voltage, V"
    )
    figure.suptitle(literal(vehicle.name))
    return figure
