"""The figures of Ma et al. 2017. Runs are keyed by cycle and weight."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from baselines.figures.layout import COLOURS, grid_of_axes, legend_below
from cycles.cycle import KMH_PER_MPS
from hevenv import Trace, Vehicle
from hevenv.plant.ageing import side_current_apm2
from hevenv.plant.menu import peak_torque
from hevenv.vehicles.assembly import assemble

MODES = ("split", "parallel", "dual", "single")
SPEEDS_KMH = np.arange(0.0, 280.0, 0.5)
Runs = Mapping[tuple[str, float], Trace]


def mode_peaks(vehicle: Vehicle) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Each mode's most shaft torque in Nm and power in kW over ``SPEEDS_KMH``, battery aside."""
    car, peaks = assemble(vehicle)[0], {}
    speeds = SPEEDS_KMH / KMH_PER_MPS * car["chassis"]["shaft_rad_per_m"]
    for index, name in enumerate(vehicle.mode_names):
        torques = np.array([peak_torque(car["powertrain"], index, speed) for speed in speeds])
        peaks[name] = torques, torques * speeds / 1000
    return peaks


def peaks_figure(vehicle: Vehicle) -> Figure:
    figure, axes = grid_of_axes(2, 2, (5.0, 3.6))
    peaks = mode_peaks(vehicle)
    for which, (panel, label) in enumerate(
        zip(axes, ("peak torque, Nm", "peak power, kW"), strict=True)
    ):
        for colour, mode in zip(COLOURS, MODES, strict=False):
            panel.plot(SPEEDS_KMH, peaks[mode][which], color=colour, label=mode)
        panel.set(
            xlabel="speed, km/h",
            ylabel=label,
            title="at the output shaft, without the battery's limit",
        )
    legend_below(figure, axes[0])
    return figure


def film_map_figure(runs: Runs) -> Figure:
    figure, axes = grid_of_axes(2, 2, (5.4, 4.0))
    task = next(iter(runs.values())).task
    battery, kelvin = task.vehicle.battery, task.vehicle.thermal.ambient_k
    currents_a, socs = np.linspace(-100, 130, 47), np.linspace(battery.soc_min, battery.soc_max, 26)
    growth = [
        [
            1e6 * side_current_apm2(task.car["ageing"], a / battery.cell_ah, soc, kelvin)
            for a in currents_a
        ]
        for soc in socs
    ]
    for panel, cycle in zip(axes, dict.fromkeys(cycle for cycle, _ in runs), strict=True):
        lines = panel.contour(
            currents_a, socs, growth, (5, 10, 20, 40, 80, 160, 240), colors="0.5", linewidths=0.8
        )
        panel.clabel(lines, fmt="%g", fontsize=8)
        for colour, weight in zip(
            COLOURS, dict.fromkeys(weight for _, weight in runs), strict=False
        ):
            steps = runs[cycle, weight].steps
            panel.plot(
                steps["current_a"], steps["soc"], ".", ms=3, color=colour, label=f"w = {weight:g}"
            )
        panel.set(
            title=f"{cycle}: side current, µA/m²",
            xlabel="current, A (positive on discharge)",
            ylabel="SOC",
        )
    legend_below(figure, axes[0])
    return figure


def traces_figure(runs: Runs) -> Figure:
    figure, axes = grid_of_axes(4, 2, (5.6, 2.8))
    cycles, weights = (list(dict.fromkeys(parts)) for parts in zip(*runs, strict=True))
    for (cycle, weight), trace in runs.items():
        column, shade = cycles.index(cycle), weights.index(weight)
        axes[column].plot(trace.steps["soc"], color=COLOURS[shade], label=f"w = {weight:g}")
        axes[column].set(title=cycle, ylabel="SOC")
        places = np.array([MODES.index(name) for name in trace.task.vehicle.mode_names])
        axes[2 + column].plot(
            places[trace.steps["mode"]] + 0.3 * shade - 0.15, "|", color=COLOURS[shade]
        )
        axes[2 + column].set(yticks=range(len(MODES)), yticklabels=MODES, xlabel="time, s")
    legend_below(figure, axes[0])
    return figure


def shares_figure(shares: Mapping[tuple[str, float], Mapping[str, float]]) -> Figure:
    figure, (axes,) = grid_of_axes(1, 1, (7.0, 3.0))
    labels, left = [f"{cycle}, w = {weight:g}" for cycle, weight in shares], np.zeros(len(shares))
    for colour, mode in zip(COLOURS, MODES, strict=False):
        widths = [each[mode] for each in shares.values()]
        axes.barh(labels, widths, left=left, color=colour, label=mode)
        left = left + widths
    axes.set(xlabel="share of moving time, %", xlim=(0, 100))
    axes.invert_yaxis()
    legend_below(figure, axes)
    return figure
