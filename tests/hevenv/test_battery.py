"""Ageing and heat against closed forms."""

import math

import numpy as np
import pytest

from baselines import reference_controller, score
from cycles import Cycle
from hevenv import Task, load_vehicle
from hevenv.envs.observation import View
from hevenv.envs.rollout import roll_out
from hevenv.plant.ageing import anode_potential_v, side_current_apm2, wear_per_s
from tests.conftest import any_engine_car

CRUISE = Cycle(np.full(601, 25.0))


def drive(task, engine, battery_power):
    action = [engine, *[1] * len(task.vehicle.powertrain.change_kinds[1:]), battery_power]
    return roll_out([task], lambda _: np.array([action]), "power", View())[0]


@pytest.mark.parametrize(
    ("c_rate", "factor"), [(0.5, 28_314), (2, 21_681), (4, 17_307.5), (10, 15_512), (20, 15_512)]
)
def test_cycling_at_one_rate_ends_life_at_a_loss_of_20_percent(c_rate, factor):
    life_s = 1 / wear_per_s(Task().car, -4.4 * c_rate, 0.6, 298.0)
    cell_ah = 2.2 * c_rate * life_s / 3600
    assert factor * math.exp(-(3814.7 - 44.6 * c_rate) / 298) * cell_ah**0.55 == pytest.approx(20)


@pytest.mark.parametrize(
    ("current_a", "expected"), [(-50, 1.2739e-4), (0, 3.3474e-5), (50, 8.7960e-6)]
)
def test_sei_side_current_matches_the_reference_values(current_a, expected):
    model = Task("multimode").car["ageing"]
    assert side_current_apm2(model, current_a / 6.5, 0.6, 298.15) == pytest.approx(
        expected, rel=1e-3
    )


@pytest.mark.parametrize("soc", [0.3, 0.6, 0.8])
@pytest.mark.parametrize("current_a", [-100, -5, 0, 130])
def test_sei_closed_form_equals_the_iterated_equation(soc, current_a):
    vehicle, per_volt = load_vehicle("multimode"), 96485.33212 / (2 * 8.314462618 * 298.15)
    theta, side = 0.019 + 0.791 * soc, 0.0
    exchange = 4.69 * math.sqrt(theta * (1 - theta))
    for _ in range(50):
        overpotential_v = (
            math.asinh((current_a / vehicle.ageing.area_m2 + side) / (2 * exchange)) / per_volt
        )
        side = 1.5e-7 * math.exp(-per_volt * (overpotential_v + anode_potential_v(theta) - 0.4))
    closed = side_current_apm2(Task(vehicle).car["ageing"], current_a / 6.5, soc, 298.15)
    assert closed == pytest.approx(side, rel=1e-9)


def test_a_whole_sei_life_grows_280_nm_of_film():
    figures = load_vehicle("multimode").ageing.wear_figures(np.zeros(1), np.ones(1))
    assert figures == pytest.approx(
        {"film_nm": 280, "film_ohm": 9.3e-3, "capacity_loss_percent": 20}, rel=0.005
    )


def test_arrhenius_wear_is_the_papers_weighted_throughput():
    severity = math.exp(2 / 8.314 * (31_700 / 298 - (31_700 - 370.3 * 20 / 7.8) / 310))
    wear = wear_per_s(Task("plugin").car, 20_000 / 350, 0.6, 310.0)
    assert wear == pytest.approx(20 * severity / 1000 / 33_389, rel=2e-4)


@any_engine_car
def test_hotter_ages_faster_under_every_model(any_vehicle, short_drive):
    wears = []
    for ambient_k in (288, 298, 315):
        car = load_vehicle(any_vehicle, {"thermal.enabled": True, "thermal.ambient_k": ambient_k})
        wears.append(drive(Task(car, short_drive), 1, -0.3)["wear"].sum())
    assert 0 < 1.1 * wears[0] < wears[1] < wears[2] / 1.1


def test_temperature_follows_the_exact_solution_for_steady_heat():
    steps = drive(Task("plugin", CRUISE), -1, 0)
    rise_k = (
        0.24
        * steps["current_a"][0] ** 2
        / 137.5
        * (1 - np.exp(-137.5 * np.arange(1, 601) / 56_143))
    )
    np.testing.assert_allclose(steps["temperature_k"], 298 + rise_k, atol=1e-9)


def test_the_chiller_cools_a_hot_pack_and_draws_its_power():
    steps = drive(
        Task(load_vehicle("plugin", {"thermal.ambient_k": 320}), Cycle(np.zeros(3000))), -1, 0
    )
    assert steps["battery_w"] == pytest.approx(300 + 1000 / 2.5)
    assert steps["temperature_k"][-1] == pytest.approx(320 - 1000 / 137.5, abs=0.02)


def test_a_pack_at_its_cap_is_derated_and_the_engine_takes_over():
    hot = load_vehicle("plugin", {"thermal.heat": "as-published", "thermal.chiller_max_w": 0})
    steps = drive(Task(hot, CRUISE), -1, 1)
    assert steps["temperature_k"].max() == pytest.approx(343, abs=1e-5)
    assert (steps["engine_on"][0], steps["engine_on"][-1]) == (False, True)
    assert steps["current_a"][-1] * 350 == pytest.approx(137.5 * 45, rel=1e-3)


def test_an_aged_battery_has_less_capacity_and_more_resistance():
    new, old = (
        drive(Task(load_vehicle("plugin", {"battery.age": age}), CRUISE), -1, 0)[0]
        for age in (0, 1)
    )
    assert (350 - old["battery_w"] / old["current_a"]) / old["current_a"] == pytest.approx(
        1.5 * 0.24, rel=1e-4
    )
    used = [(0.890313 - step["soc"]) / step["current_a"] for step in (new, old)]
    assert used[0] / used[1] == pytest.approx(0.8)


def test_the_share_of_wear_beyond_the_fit_is_reported():
    trace = reference_controller("rule").drive(Task("prius", "val-hard-fast"))
    beyond = trace.steps["wear"][np.abs(trace.steps["current_a"]) > 44].sum() / trace.total("wear")
    assert 0.5 < beyond < 1
    assert score(trace).details["wear_beyond_fit_percent"] == pytest.approx(100 * beyond)


@pytest.mark.parametrize("model", ["throughput", "arrhenius"])
def test_beyond_the_held_rate_each_amp_hour_wears_the_same(model):
    cars = (
        load_vehicle("prius", {"ageing.model": model} | more)
        for more in ({}, {"ageing.held_beyond_c": 20})
    )
    free, held = (Task(car).car for car in cars)

    def per_c(car, c_rate):
        return wear_per_s(car, c_rate * car["battery"]["rated_as"] / 3600, 0.6, 298.0) / abs(c_rate)

    assert [per_c(held, c_rate) for c_rate in (5, -19)] == [per_c(free, 5), per_c(free, -19)]
    assert [per_c(held, c_rate) for c_rate in (30, -40)] == pytest.approx(
        [per_c(free, 20)] * 2, rel=1e-9, abs=0
    )
