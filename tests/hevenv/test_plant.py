"""The plant against equations written out here, apart from the kernels."""

import math

import numpy as np
import pytest

from cycles import Cycle, load_cycle, training_drive
from hevenv import Task, load_vehicle
from hevenv.envs.actions import action_names
from hevenv.envs.observation import View
from hevenv.envs.rollout import roll_out
from hevenv.plant.chassis import can_deliver, rated_electric_w
from hevenv.plant.menu import menu_point
from tests.conftest import engine_cars_only

RPM = math.pi / 30


def random_run(task, action, seed=0, hold_s=8):
    """Random actions, each held for a while so that the SOC reaches its limits."""
    rng, size, calls = np.random.default_rng(seed), len(action_names(task.vehicle, action)), []

    def act(_):
        if len(calls) % hold_s == 0:
            act.held = rng.uniform(-1.1, 1.1, (1, size))
        calls.append(None)
        return act.held

    return roll_out([task], act, action, View())[0]


def constant_run(task, engine, battery_power):
    """In the highest gear that can drive, if there are any."""
    action = [engine, *[1] * len(task.vehicle.powertrain.change_kinds[1:]), battery_power]
    return roll_out([task], lambda _: np.array([action]), "power", View())[0]


def machine_w(machine, speed, torque):
    """The loss formula, straight from the settings."""
    loss, power = machine.loss, speed * torque
    if loss.model == "curve":
        share = np.interp(abs(power) / machine.max_power_w, loss.power_share, loss.efficiency)
        return np.where(power > 0, power / share, power * share)
    return (
        power + loss.copper_w_per_nm2 * torque**2 + loss.iron_nm * abs(speed) + loss.idle_w
        + loss.windage_w_per_rad3_s3 * abs(speed) ** 3 + loss.power_share * abs(power)
        + loss.quadratic_per_w * power**2
    )  # fmt: skip


def test_road_load_is_the_epa_coast_down_force():
    task = Task("prius", Cycle([20.0, 21.0], 0.03))
    mph, angle = 20.5 / 0.44704, math.atan(0.03)
    pounds = 18.501 * math.cos(angle) + 0.02235 * mph + 0.01811 * mph**2
    force_n = 4.448222 * pounds + 1531 * (1.0 + 9.81 * math.sin(angle))
    assert task.demand["wheel_w"][0] == pytest.approx(force_n * 20.5, rel=1e-6)


def test_mechanical_power_balances_at_every_step(vehicle, action, short_drive):
    steps = random_run(Task(vehicle, short_drive), action)
    given_w = sum(
        steps[f"{part}_rad_s"] * steps[f"{part}_nm"]
        for part in ("engine", "machine_a", "machine_b")
    )
    needed_w = steps["wheel_w"] + steps["friction_w"]
    efficiency = vehicle.chassis.driveline_efficiency
    needed_w = np.where(needed_w > 0, needed_w / efficiency, needed_w * efficiency)
    if steps["gear"].any():  # a slipping clutch passes the torque, and loses the speed
        train = vehicle.powertrain
        geared = (
            steps["speed_mps"] / train.wheel_radius_m * np.take(train.ratios, steps["gear"] - 1)
        )
        given_w -= (steps["machine_b_rad_s"] - geared) * (
            steps["engine_nm"] + steps["machine_b_nm"]
        )
    np.testing.assert_allclose(given_w, needed_w, rtol=0, atol=1e-9)
    assert steps["friction_w"].min() >= 0
    assert not steps["friction_w"][steps["wheel_w"] >= 0].any()


@engine_cars_only
def test_electric_power_balances_at_every_step(vehicle, action, short_drive):
    if vehicle.battery.ohm_ratios:
        vehicle = load_vehicle(
            vehicle, {"battery.ohm_ratios": [1] * len(vehicle.battery.ohm_ratios)}
        )
    steps, train = random_run(Task(vehicle, short_drive), action), vehicle.powertrain
    drawn_w = vehicle.chassis.accessories_w + machine_w(
        getattr(train, "machine_b", None) or train.machine,
        steps["machine_b_rad_s"],
        steps["machine_b_nm"],
    )
    if first := getattr(train, "machine_a", None) or getattr(train, "generator", None):
        turning = np.array([not mode.a.locked for mode in train.modes()])[steps["mode"]]
        drawn_w += turning * machine_w(first, steps["machine_a_rad_s"], steps["machine_a_nm"])
    # The plant reads the formula from a table, which is a few watts off between its nodes.
    # A curve has kinks, which the table rounds off by up to 0.15% of the machine's power.
    slack_w = 300 if vehicle.name == "bus" else 5
    np.testing.assert_allclose(
        steps["battery_w"] + 1000 * steps["shortfall_kj"], drawn_w, rtol=0, atol=slack_w
    )

    battery = vehicle.battery
    soc = np.r_[battery.soc_start, steps["soc"]]
    volts = battery.cells_in_series * np.interp(soc[:-1], battery.ocv_soc, battery.ocv_cell_v)
    ohms = battery.cell_ohm * battery.cells_in_series / battery.cells_in_parallel
    amps = steps["current_a"]
    np.testing.assert_allclose(volts * amps - ohms * amps**2, steps["battery_w"], rtol=0, atol=1e-6)
    np.testing.assert_allclose(
        -np.diff(soc) * 3600 * battery.cell_ah * battery.cells_in_parallel, amps, atol=1e-6
    )


@pytest.mark.parametrize("seed", range(3))
@engine_cars_only
def test_limits_hold_for_any_action(vehicle, action, seed):
    steps = random_run(Task(vehicle, training_drive(seed)), action, seed, hold_s=40)
    battery, train, slack = vehicle.battery, vehicle.powertrain, 1 + 1e-6
    assert battery.soc_min <= steps["soc"].min() <= steps["soc"].max() <= battery.soc_max
    for name, unit in (("battery_w", "power_w"), ("current_a", "current_a")):
        assert steps[name].max() <= slack * (getattr(battery, f"max_{unit}") or np.inf)
        assert steps[name].min() >= slack * (getattr(battery, f"min_{unit}") or -np.inf)
    running = steps[steps["engine_on"]]
    low, high = train.engine.speed_span
    assert np.all(
        (low <= slack * running["engine_rad_s"]) & (running["engine_rad_s"] <= slack * high)
    )
    assert np.all(
        running["engine_nm"] <= 1.001 * train.engine.torque_limit_nm(running["engine_rad_s"])
    )
    assert steps["engine_nm"].min() >= 0
    for side in "ab":
        machine = getattr(train, f"machine_{side}", None) or train.machine
        speed, torque = np.abs(steps[f"machine_{side}_rad_s"]), np.abs(steps[f"machine_{side}_nm"])
        assert speed.max() <= slack * machine.max_speed_rpm * RPM
        assert torque.max() <= slack * machine.max_torque_nm
        assert (speed * torque).max() <= slack * machine.max_power_w


@engine_cars_only
def test_an_agent_that_never_starts_the_engine_cannot_empty_the_battery(vehicle):
    steps = constant_run(Task(vehicle, load_cycle("val-motorway").repeated(3)), -1, 0)
    assert steps["soc"].min() == pytest.approx(vehicle.battery.soc_min, abs=0.002)
    assert steps["soc"].min() >= vehicle.battery.soc_min
    assert steps["engine_on"].any()
    assert steps["action_adjusted"][steps["engine_on"]].all()


@engine_cars_only
def test_a_full_battery_sends_braking_to_the_friction_brakes(vehicle):
    descent = Cycle(np.full(60, 15.0), -0.1)
    steps = constant_run(Task(vehicle, descent, soc_start=vehicle.battery.soc_max), -1, -1)
    assert steps["soc"].max() <= vehicle.battery.soc_max
    assert np.abs(steps["current_a"]).max() < 0.01
    assert steps["friction_w"].sum() > -0.85 * steps["wheel_w"].sum()


def test_mg1_speed_forces_the_prius_engine_on_above_140_kmh():
    forced = [
        constant_run(Task("prius", Cycle([kmh / 3.6] * 2)), -1, 0)["engine_on"][0]
        for kmh in (139, 142)
    ]
    assert forced == [False, True]


def test_demand_beyond_the_car_is_cut_off_and_costs_nothing():
    steps = constant_run(Task("multimode", "us06", alpha=0), 1, 0)
    assert (steps["unmet_kj"] - steps["shortfall_kj"]).sum() == pytest.approx(41, rel=0.1)
    paid = steps["fuel_g"] * 2.62 / 2800 + 0.002 * steps["shortfall_kj"]
    np.testing.assert_allclose(steps["cost_usd"], paid, rtol=1e-12)


def test_a_shortfall_from_an_empty_battery_is_penalised():
    step = constant_run(Task("prius", Cycle([25.0, 27.2]), alpha=0, soc_start=0.4), 1, 0)[0]
    assert step["shortfall_kj"] > 10
    assert step["cost_usd"] == pytest.approx(
        step["fuel_g"] * 2.62 / 2800 + 0.002 * step["shortfall_kj"]
    )


def test_any_drive_runs_and_what_is_kept_of_it_can_be_delivered(vehicle):
    rng = np.random.default_rng(0)
    task = Task(
        vehicle, Cycle(np.abs(rng.normal(0, 4, 1500).cumsum()) % 90, rng.uniform(-0.3, 0.3, 1500))
    )
    assert np.isfinite(random_run(task, "direct")["cost_usd"]).all()
    assert task.demand["cut_w"].any()
    rated_w = rated_electric_w(task.car, vehicle.thermal.ambient_k)
    for row in task.demand[task.demand["wheel_w"] > 0]:
        force_n = row["wheel_w"] / row["speed_mps"] * (1 - 1e-9)
        assert can_deliver(task.car, row["speed_mps"], force_n, rated_w)


def test_the_prius_menu_is_no_worse_than_a_grid_search_of_the_papers_equations():
    vehicle, rng = load_vehicle("prius"), np.random.default_rng(1)
    train, engine, car = vehicle.powertrain, vehicle.powertrain.engine, Task().car
    w_e, load = np.meshgrid(np.linspace(1000, 5200, 211) * RPM, np.linspace(0, 1, 400))
    t_max = np.minimum(np.interp(w_e / RPM, [1000, 2000, 4000], [90, 115, 142]), 72_000 / w_e)
    t_e = load * t_max
    fuel = (
        (t_e + 22 + 3e-5 * w_e**2)
        * w_e
        / (42_600 * (0.475 - 0.025 * load**6 - 0.03 * ((w_e - 250) / 300) ** 2))
    )
    assert (t_e * w_e / fuel).max() / 42_600 == pytest.approx(0.379, abs=0.001)
    for w_in, t_in, target_w in rng.uniform((30, 10, -12_000), (350, 110, 2000), (40, 3)):
        w_1, t_2 = 3.6 * w_e - 2.6 * w_in, (t_in - t_e * 2.6 / 3.6) / 2.636
        electric_w = machine_w(train.machine_a, w_1, -t_e / 3.6) + machine_w(
            train.machine_b, 2.636 * w_in, t_2
        )
        allowed = (
            (electric_w <= target_w)
            & (np.abs(w_1) <= 10_000 * RPM)
            & (np.abs(w_1 * t_e / 3.6) <= 42_000)
        )
        point = menu_point(car["powertrain"], w_in, t_in, 1, target_w, -1e9, 1e9)
        assert point.electric_w <= target_w + 0.1
        # The grid's steps of 0.3 Nm cost it up to 0.005 g/s.
        assert fuel[allowed].min() - 0.005 < point.fuel_gps < 1.002 * fuel[allowed].min()
        assert point.fuel_gps == pytest.approx(
            engine.fuel_gps(point.engine_speed, point.engine_torque), rel=0.001
        )


def test_the_plug_in_follows_the_papers_bus_and_fuel_equations():
    steps = random_run(Task("plugin", "val-mixed"), "power")
    p_b, p_e = 0.35 * steps["current_a"], steps["engine_rad_s"] * steps["engine_nm"] / 1000
    p_m = steps["machine_b_rad_s"] * steps["machine_b_nm"] / 1000
    bus = p_m + 0.05 * np.abs(p_m) + 0.0015 * p_m**2 + 0.3
    np.testing.assert_allclose(p_b - 240 / 350**2 * p_b**2, bus, atol=0.001)
    fuel_kw = 42.6 * (steps["fuel_g"] - 0.939 * steps["engine_started"])
    np.testing.assert_allclose(
        fuel_kw, steps["engine_on"] * (6 + 2.15 * p_e + 0.008 * p_e**2), atol=0.002
    )
    assert (p_b.min(), p_b.max()) == pytest.approx((-20, 30), abs=0.01)


@pytest.mark.parametrize(
    ("kmh", "mode", "adjusted"), [(60, "parallel", False), (10, "split", True)]
)
def test_a_direct_action_picks_the_mode_or_says_that_it_could_not(kmh, mode, adjusted):
    task = Task("multimode", Cycle([kmh / 3.6] * 2))
    wanted = {"engine": 1, "speed": 0, "torque": -0.2, "friction": -1, "mode": 1, "share": 0}
    action = np.array([[wanted[name] for name in action_names(task.vehicle, "direct")]])
    (step,) = roll_out([task], lambda _: action, "direct", View())[0]
    assert (task.vehicle.mode_names[step["mode"]], step["action_adjusted"]) == (mode, adjusted)


def test_the_multi_mode_car_uses_every_mode_and_brakes_with_the_engine_off():
    steps = random_run(Task("multimode", "val-mixed"), "direct", hold_s=3)
    assert set(steps["mode"]) == {0, 1, 2, 3}
    braking = (steps["wheel_w"] < 0) & (steps["soc"] > 0.31)
    assert not steps["engine_on"][braking].any()
