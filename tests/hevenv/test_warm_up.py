"""The cold engine and the cold pack, ageing from a table, and ageing while parked."""

import itertools
import math

import numpy as np
import pytest

import hevbench
from baselines import Optimum, Policy, controller_names, evaluate, reference_controller
from cycles import Cycle
from hevenv import HybridEnv, InputError, Task, load_vehicle
from hevenv.plant import records
from hevenv.plant.ageing import wear_per_s
from hevenv.plant.step import step_power
from tests.conftest import engine_cars_only

WARM_UP = "powertrain.engine.warm_up"
CRUISE = Cycle(np.full(1201, 25.0))
AIRS = pytest.mark.parametrize("air_k", [266.15, 298.15])


def cruise(vehicle, battery_power=0):
    action = [1, *[0] * len(vehicle.powertrain.change_kinds[1:]), battery_power]
    return Policy(lambda _: action).drive(Task(vehicle, CRUISE)).steps


def in_air(air_k):
    return load_vehicle("prius-2010", {"thermal.ambient_k": air_k})


@engine_cars_only
def test_any_vehicle_can_warm_up_by_the_closed_form_until_its_thermostat(vehicle):
    steps = cruise(load_vehicle(vehicle, {f"{WARM_UP}.cold_fuel_rise": 0}))
    heat_w, seconds = 0.4 * 42_600 * steps["fuel_g"][5], np.arange(1, 1201)
    free_k = vehicle.thermal.ambient_k + heat_w / 25 * (1 - np.exp(-25 * seconds / 72_000))
    np.testing.assert_allclose(steps["engine_temperature_k"], free_k.clip(max=363), atol=0.01)


def test_a_cold_engine_burns_its_stated_share_more_and_a_warm_start_none():
    settings = {f"{WARM_UP}.cold_fuel_rise": 0.3, "thermal.ambient_k": 298.15}
    starts = ({}, settings, settings | {f"{WARM_UP}.start_k": 363})
    plain, cold, warm = (cruise(load_vehicle("prius", each))["fuel_g"][0] - 0.5 for each in starts)
    assert (cold, warm) == pytest.approx((1.3 * plain, plain))


def test_the_engines_temperature_is_observed():
    env = HybridEnv("prius-2010", ambient_k=266.15)
    seen = dict(zip(env.observation_names, env.reset(seed=0)[0], strict=True))
    assert seen["engine_coldness"] == pytest.approx((363 - 266.15) / 65)


@pytest.mark.parametrize(("air_k", "ratio"), [(268.15, 2.95), (298.15, 1), (318.15, 0.78)])
def test_the_packs_resistance_follows_the_published_ratios(air_k, ratio):
    step = cruise(in_air(air_k), 0.4)[0]
    ohm = (61 * 3.302 - step["battery_w"] / step["current_a"]) / step["current_a"]
    assert ohm == pytest.approx(ratio * 0.0127 * 61 / 3, rel=0.01)


def test_rotating_mass_counts_only_while_accelerating():
    ramp, heavier = (
        Cycle([10, 12, 12], 0.05),
        load_vehicle("prius", {"chassis.rotating_mass_kg": 50}),
    )
    extra_w = Task(heavier, ramp).demand["wheel_w"] - Task("prius", ramp).demand["wheel_w"]
    assert extra_w == pytest.approx([50 * 2 * 11, 0])


@AIRS
def test_dp_agrees_with_brute_force_on_a_light_cold_engine(air_k):
    car = load_vehicle(
        in_air(air_k), {WARM_UP: {"heat_capacity_j_per_k": 1500, "cold_fuel_rise": 0.5}}
    )
    task = Task(car, Cycle([14, 14.6, 15, 15.5]))
    moves = [(True, power_w) for power_w in np.linspace(-16_000, 12_000, 15)] + [(False, -np.inf)]
    best, excess_usd = Optimum(task), []
    for plan in itertools.product(moves, repeat=3):
        state, out, cost_usd = task.start(), records.one(records.STEP), 0.0
        for row, move in zip(task.demand, plan, strict=True):
            step_power(task.car, state, row, int(move[0]), move[1], out)
            cost_usd += out["cost_usd"]
        excess_usd.append(cost_usd - best.totals_at(state["soc"]).cost_usd)
    assert min(excess_usd) == pytest.approx(0, abs=2e-5)


@AIRS
@pytest.mark.slow
def test_dp_holds_on_doubled_grids_and_no_controller_beats_it(air_k, short_drive):
    task = Task(in_air(air_k), short_drive, 0.05)
    coarse, fine = (Optimum(task, refinement).ending_at(0.6).cost_usd for refinement in (1, 2))
    assert fine == pytest.approx(coarse, rel=0.002)
    slow = ("a-ecms",) if air_k < 298 else ()  # which would tune itself first
    for name in set(controller_names(task.vehicle)) - set(slow):
        (figures,) = evaluate(reference_controller(name, task.vehicle), [task])
        assert -0.1 < figures.gap_percent < (1 if name == "mip" else np.inf), name


@pytest.mark.slow
def test_the_car_matches_the_epas_tests_at_25_celsius():
    results = hevbench.reproduce("epa").results
    fitted = {"warm UDDS": 69.0, "cold UDDS": 63.6, "HWFET": 66.85}
    held_out = {"FTP, lighter load": 72.1, "HWFET, lighter load": 69.9, "US06": 46.5}
    for measured, share in ((fitted, 0.03), (held_out, 0.07)):
        assert {name: results[name].mpg for name in measured} == pytest.approx(measured, rel=share)
    assert results["cold UDDS"].fuel_g - results["warm UDDS"].fuel_g == pytest.approx(26, rel=0.25)
    assert all(each.dp_mpg > each.mpg for each in results.values())


def test_a_table_sampled_from_a_model_gives_its_optimum(short_drive):
    stock = Task("prius", short_drive, 0.1)

    def wear(c_rate, soc, temperature_k):
        return wear_per_s(stock.car, 4.4 * c_rate, soc, temperature_k)

    tabled = Task(load_vehicle("prius", {"ageing.function": wear}), short_drive, 0.1)
    own, true = (Optimum(task).ending_at(0.6) for task in (tabled, stock))
    assert (own.cost_usd, tabled.vehicle.ageing.socs) == (
        pytest.approx(true.cost_usd, rel=0.005),
        (0,),
    )
    with pytest.raises(InputError, match=r"ageing.function: .* must take \(c_rate"):
        load_vehicle("prius", {"ageing.function": abs})


def test_a_table_from_a_file_is_signed_and_interpolated(tmp_path):
    rows = [
        f"{c},{soc},{kelvin},{1e-9 * max(-1.5 * c, c / 2) * (1 + soc) * 4 ** (kelvin > 300)}"
        for c, soc, kelvin in itertools.product((2, 0, -2), (0, 1), (290, 310))
    ]
    path = tmp_path / "wear.csv"
    path.write_text("\n".join(["c_rate,soc,temperature_k,wear_per_s", *rows]))
    car = Task(load_vehicle("prius", {"ageing.file": str(path)})).car
    assert [1e9 * wear_per_s(car, 4.4 * c, 0.5, 300) for c in (-1, 1, 4)] == pytest.approx(
        [4.5, 1.5, 6]
    )
    path.write_text("\n".join(["c_rate,soc,temperature_k,wear_per_s", *rows[1:]]))
    with pytest.raises(InputError, match="one row for each combination"):
        load_vehicle("prius", {"ageing.file": str(path)})


def test_parking_follows_naumann_and_adds_to_the_wear_of_driving():
    calendar = load_vehicle("prius").calendar
    assert 20 * calendar.life_per_root_year(0.6) * math.sqrt(10) == pytest.approx(13.5, abs=0.05)
    assert calendar.life_years(0.6, 0) == pytest.approx(22, abs=0.2)
    hot = load_vehicle("prius", {"calendar": {"parked_k": 308, "km_per_year": 30_000}})
    usual, own = (hevbench.run(car, "hwfet").score for car in ("prius", hot))
    parked = hot.calendar.life_per_root_year(0.6) * math.sqrt(own.life_years)
    assert parked + own.life_km_with_calendar / own.life_km == pytest.approx(1)
    assert (own.life_km, own.life_years < usual.life_years / 1.5) == (usual.life_km, True)


def test_a_life_in_years_is_reached_or_refused():
    assert 9 <= hevbench.run("prius", "val-suburban", life_years=9).score.life_years < 9.5
    with pytest.raises(InputError, match=r"parking alone ends .* in 21\.9 years"):
        hevbench.run(life_years=30)
