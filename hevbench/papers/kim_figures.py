"""The figures of Kim et al. 2020."""

from itertools import product

import numpy as np
from matplotlib.figure import Figure

from baselines.figures.layout import COLOURS, grid_of_axes, legend_below
from hevbench.papers.kim_runs import (
    AMBIENTS_K,
    CONTROLLERS,
    ROUTES,
    TRIPS,
    WEIGHTS,
    Case,
    Results,
    by_route,
)
from hevenv import Task
from hevenv.plant import records
from hevenv.plant.step import step_power
from hevenv.vehicles.section import FUEL_J_PER_G


def traces_figure(results: Results, label: str) -> Figure:
    figure, axes = grid_of_axes(len(ROUTES), 3, (4.2, 2.8))
    for (panel, route), (colour, name) in product(
        zip(axes, ROUTES, strict=True), zip(COLOURS, CONTROLLERS, strict=False)
    ):
        steps = results[Case(name, route)].trace.steps
        panel.plot(
            steps["soc"] if label == "SOC" else steps["fuel_g"].cumsum(),
            color=colour,
            lw=1.2,
            label=name,
        )
        panel.set(title=route, xlabel="time, s", ylabel=label)
    legend_below(figure, axes[0])
    return figure


def fuel_curve_figure() -> Figure:
    figure, (axes,) = grid_of_axes(1, 1, (6.4, 4.0))
    task, out = Task("plugin", ROUTES[0], soc_start=0.6), np.zeros(1, records.STEP)[0]
    demand, shaft_speed = np.zeros(1, records.DEMAND)[0], task.car["chassis"]["fixed_shaft_speed"]
    for colour, demand_kw in zip(COLOURS, (5, 15, 30, 50), strict=False):
        demand["speed_mps"] = 1
        demand["shaft_speed"] = shaft_speed
        demand["shaft_torque"] = 1000 * demand_kw / shaft_speed
        points = []
        for battery_w in np.linspace(-22_000, 30_000, 105):
            state = task.start()
            state["regime"] = running = 1
            step_power(task.car, state, demand, running, battery_w, out)
            points.append(
                (
                    out["current_a"] * task.vehicle.battery.nominal_v / 1000,
                    out["fuel_g"] * FUEL_J_PER_G / 1000,
                )
            )
        axes.plot(*zip(*points, strict=True), color=colour, label=f"{demand_kw} kW")
    axes.set(
        xlabel="battery power P_b, kW",
        ylabel="fuel power h(P_b), kW",
        title="with the engine on, at four demands",
    )
    legend_below(figure, axes)
    return figure


def sweeps_figure(results: Results) -> Figure:
    figure, axes = grid_of_axes(6, 2, (5.0, 2.8))
    sweeps = (("weight", WEIGHTS, "λ2"), ("ambient_k", AMBIENTS_K, "air temperature, K"))
    fields = (("fuel_mj", "mean fuel, MJ"), ("loss_percent", "capacity lost in a trip, %"))
    for panel, ((field, y_label), (key, values, x_label)) in zip(
        axes, product(fields, sweeps), strict=False
    ):
        panel.plot(
            values,
            [by_route(results, field, "mip", **{key: value}).mean() for value in values],
            "o-",
            color=COLOURS[0],
        )
        panel.set(xlabel=x_label, ylabel=y_label)
    for panel, trips in zip(axes[4:], TRIPS, strict=True):
        for index, name in enumerate(CONTROLLERS):
            lost = by_route(results, "loss_percent", name) * trips**0.5
            panel.bar(
                np.arange(len(ROUTES)) + 0.27 * (index - 1),
                lost,
                0.27,
                color=COLOURS[index],
                label=name,
            )
        panel.set_xticks(range(len(ROUTES)), ROUTES, fontsize=8)
        panel.set(ylabel=f"lost in {trips} trips, %")
    legend_below(figure, axes[-1])
    return figure
