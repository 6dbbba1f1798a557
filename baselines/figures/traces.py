"""Drives and runs, second by second."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from baselines.figures.layout import grid_of_axes, legend_below, literal, styles
from cycles.cycle import KMH_PER_MPS, Cycle
from hevenv import Trace
from hevenv.vehicles.section import RAD_S_PER_RPM
from hevenv.vehicles.stack import Stack


def _line(style: dict[str, Any]) -> dict[str, Any]:
    return style | {"marker": None, "lw": 1.0}


def _title(trace: Trace) -> str:
    return literal(
        f"{trace.task.vehicle.name} on {trace.task.cycle.name}, α = {trace.task.alpha:.3g}"
    )


def soc_figure(panels: Sequence[Mapping[str, Trace]]) -> Figure:
    figure, axes = grid_of_axes(len(panels), 2, (4.6, 2.6))
    for panel, traces in zip(axes, panels, strict=True):
        for name, trace in traces.items():
            panel.plot(trace.steps["soc"], **_line(styles(list(traces))[name]))
            panel.set(title=_title(trace), xlabel="time, s", ylabel="SOC")
    legend_below(figure, axes[0])
    return figure


def draw_engine_map(axes: Axes, traces: Mapping[str, Trace]) -> None:
    engine = next(iter(traces.values())).task.vehicle.engine
    assert engine
    rpm, torque, percent = engine.efficiency_map()
    levels = np.floor(np.nanmax(percent)) - np.array([16, 10, 6, 3, 1.5, 0.5])
    axes.clabel(
        axes.contour(rpm, torque, percent, levels, colors="0.55", linewidths=0.7),
        fmt="%g%%",
        fontsize=8,
    )
    axes.plot(rpm, engine.torque_limit_nm(rpm * RAD_S_PER_RPM), color="0.3")
    for name, trace in traces.items():
        running = trace.steps[trace.steps["engine_on"]]
        points = running["engine_rad_s"] / RAD_S_PER_RPM, running["engine_nm"]
        dots: dict[str, Any] = styles(list(traces))[name] | {"linestyle": "none"}
        axes.plot(*points, ms=3, alpha=0.5, **dots)
    axes.set(xlabel="engine speed, rpm", ylabel="engine torque, Nm", title="engine efficiency")


def draw_stack_curve(axes: Axes, stack: Stack) -> None:
    power_w, percent = stack.efficiency_curve()
    axes.plot(power_w / 1000, percent, color="0.3")
    axes.axvspan(*np.divide(stack.mild_loads_w, 1000), color="0.93", zorder=0)
    axes.set(title="stack", xlabel="net power, kW; mild loads are shaded", ylabel="efficiency, %")


def _draw_stack_use(axes: Axes, stack: Stack, traces: Mapping[str, Trace]) -> None:
    draw_stack_curve(axes, stack)
    times, edges_kw = axes.twinx(), np.linspace(0, stack.max_power_w / 1000, 41)
    for name, trace in traces.items():
        colour = styles(list(traces))[name]["color"]
        times.hist(
            (trace.steps["stack_w"] + 1) / 1000, edges_kw.tolist(), histtype="step", color=colour
        )
    times.set(ylabel="time, s")


def trace_figure(traces: Mapping[str, Trace]) -> Figure:
    """Runs of one drive: speed, battery power, SOC, any gear, and the engine's or stack's use."""
    first = next(iter(traces.values()))
    stack = first.task.vehicle.stack
    rows = ["speed", "battery", "soc", "source"]
    if first.steps["gear"].any():
        rows.append("gear")
    rows += first.task.vehicle.slow_states
    figure = Figure(figsize=(13, 7.5), layout="constrained")
    axes = figure.subplot_mosaic([[row, "map"] for row in rows], width_ratios=[2, 1])
    axes["speed"].plot(first.task.cycle.speed_mps * KMH_PER_MPS, color="0.3", lw=1)
    same_alpha = len({trace.task.alpha for trace in traces.values()}) == 1
    axes["speed"].set(
        title=_title(first) if same_alpha else literal(first.task.cycle.name), ylabel="speed, km/h"
    )
    for index, (name, trace) in enumerate(traces.items()):
        style, steps = _line(styles(list(traces))[name]), trace.steps
        axes["battery"].plot(steps["battery_w"] / 1000, alpha=0.7, **style)
        axes["soc"].plot(steps["soc"], **style)
        seconds, on = np.arange(steps.size), steps["engine_on"]
        if stack:
            axes["source"].plot(steps["stack_w"] / 1000, alpha=0.7, **style)
        else:
            axes["source"].fill_between(
                seconds, index, index + 0.8 * on, step="post", color=style["color"], lw=0
            )
        if "gear" in axes:
            axes["gear"].step(seconds, steps["gear"], where="post", alpha=0.7, **style)
            axes["gear"].set(ylabel="gear")
            axes["gear"].locator_params("y", integer=True)
        for row in first.task.vehicle.slow_states:
            axes[row].plot(steps[row], **style)
            axes[row].set(ylabel="battery, K" if row == "temperature_k" else "engine, K")
    axes["battery"].set(ylabel="battery, kW")
    axes["soc"].set(ylabel="SOC")
    for row in rows:
        axes[row].set_xlim(0, first.steps.size)
    axes[rows[-1]].set(xlabel="time, s")
    if stack:
        axes["source"].set(ylabel="stack, kW")
        _draw_stack_use(axes["map"], stack, traces)
    else:
        axes["source"].set(ylabel="engine on", yticks=[])
        draw_engine_map(axes["map"], traces)
    legend_below(figure, axes["soc"])
    return figure


def cycle_figure(cycle: Cycle) -> Figure:
    figure, axes = grid_of_axes(1 + bool(cycle.grade.any()), 1, (9, 2.8))
    series = {"speed, km/h": cycle.speed_mps * KMH_PER_MPS, "grade, %": 100 * cycle.grade}
    for panel, (label, values) in zip(axes, series.items(), strict=False):
        panel.plot(values, lw=1)
        panel.set(xlabel="time, s", ylabel=label, xlim=(0, cycle.duration_s))
    axes[0].set_title(literal(f"{cycle.name}: {cycle.distance_km:.2f} km"))
    return figure
