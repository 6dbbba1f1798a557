import warnings

import numpy as np
import pytest

import agents
import hevbench
from baselines import Dp, reference_controller, score
from baselines.controller import cycles_met
from baselines.ecms.adaptive import tuning_drives
from baselines.planner.chain import chains_for
from baselines.scoring.axes import BATTERY_LIFE
from baselines.scoring.pareto import shown_front
from cycles import Cycle, load_cycle, load_cycles
from cycles.builtin.bus_drives import bus_arrays
from cycles.overlap import drive_marks
from hevenv import HybridEnv, HybridVectorEnv, InputError, Task, load_vehicle

CRUISE = Cycle(np.full(20, 10.0))
HEAVY = {"chassis.mass_kg": 15_000, "chassis.rolling_n": 1000}


def last_info(vehicle, action, cycle=CRUISE, mode="engine", **more):
    env = HybridEnv(vehicle, cycle=cycle, action=mode, **more)
    env.reset()
    return [env.step(action) for _ in range(3)][-1][4]


def test_the_bus_burns_what_its_curves_say():
    info = last_info("bus", [0.4])
    wheel_w = (0.007 * 13_000 * 9.81 + 0.6 * 4.21 * 10**2) * 10
    motor_w = wheel_w / 0.97
    motor_w /= np.interp(motor_w / 200_000, [0.04, 0.06], [0.87, 0.89])
    generated_w = 50_000 * np.interp(50 / 130, [0.2, 0.4], [0.93, 0.94])
    assert info["wheel_w"] == pytest.approx(wheel_w)
    assert info["fuel_g"] == pytest.approx(50_000 / 0.38 / 42_600, rel=2e-3)
    assert info["battery_w"] == pytest.approx(motor_w + 6000 - generated_w, rel=2e-3)
    assert info["machine_a_rad_s"] == info["engine_rad_s"]
    assert info["machine_b_rad_s"] == 10 / 0.5 * 10


def test_bus_trips_span_the_published_cycles():
    rng, figures = np.random.default_rng(0), []
    for _ in range(300):
        speed_mps, _ = bus_arrays(rng, (500, 1500))
        moving = speed_mps > 0
        stops = np.sum(moving[:-1] & ~moving[1:])
        rms_mps2 = np.sqrt(np.mean(np.diff(speed_mps)[moving[:-1] | moving[1:]] ** 2))
        figures.append(
            [1000 * stops / speed_mps.sum(), 1 - moving.mean(), rms_mps2, speed_mps.max()]
        )
        assert speed_mps[0] == speed_mps[-1] == 0
    low, high = np.quantile(figures, [0.01, 0.99], axis=0)
    # Manhattan, Orange County, New York Bus and Central Business District.
    assert (low < [2.9, 0.21, 0.74, 32.5 / 3.6]).all()
    assert (high > [11.1, 0.67, 1.04, 65 / 3.6]).all()


def test_the_buss_drives_share_nothing_and_its_route_is_whole():
    bus = load_vehicle("bus")
    tests, checks = load_cycles(bus.test_cycles), load_cycles(bus.validation_cycles)
    assert not drive_marks(tests) & drive_marks([*checks, *tuning_drives(bus)])
    assert sum(each.distance_km for each in tests[:8]) == pytest.approx(39.6, abs=0.05)


@pytest.mark.parametrize("share", [0.15, 0.3])
def test_an_engine_action_gives_that_share_of_its_power(vehicle, share):
    action = [share, 0][: len(HybridEnv(vehicle, action="engine").action_names)]
    info = last_info(vehicle, action, soc_start=0.6)
    if vehicle.stack:
        assert info == last_info(vehicle, action, mode="power", soc_start=0.6)
        return
    engine_w = info["engine_rad_s"] * info["engine_nm"]
    assert engine_w == pytest.approx(share * vehicle.engine.max_power_w, abs=1)
    assert not last_info(vehicle, [-0.1, *action[1:]])["engine_on"]


def test_an_engine_action_gives_way_to_a_full_battery():
    info = last_info("prius", [1], soc_start=0.8)
    assert info["action_adjusted"]
    assert info["engine_rad_s"] * info["engine_nm"] < 5000


def test_engine_actions_repeat_a_run_that_never_brakes_by_choice():
    trace = reference_controller("rule", "bus").drive(Task("bus", "val-bus-5"))
    assert trace.actions("engine").values.shape == (trace.steps.size, 1)


def test_diesel_has_its_own_litres_price_and_energy():
    richer = load_vehicle("bus", {"powertrain.engine.heating_value_j_per_g": 2 * 42_600})
    runs = [score(Dp().drive(Task(each, "val-bus-7", 0))) for each in ("bus", richer)]
    litres = runs[0].fuel_g / 840
    assert runs[0].l_per_100km == pytest.approx(100 * litres / runs[0].distance_km)
    assert runs[0].cost_usd == pytest.approx(litres / 3.785411784 * 3.06)
    assert shown_front(runs[:1], None, BATTERY_LIFE)[0][1] == pytest.approx(runs[0].l_per_100km)
    assert runs[1].fuel_g == pytest.approx(runs[0].fuel_g / 2, rel=0.03)  # a start burns as much
    assert runs[1].engine_efficiency_percent == pytest.approx(41.5, abs=0.6)


def test_a_map_in_grams_keeps_its_grams_whatever_the_fuel():
    table = {"model": "table", "unit": "g/s", "speed_rpm": [1500, 2000], "torque_nm": [0, 800]}
    table["values"] = [[0.5, 8], [0.7, 11]]
    settings = {"powertrain.engine": {"fuel": table, "heating_value_j_per_g": 48_000}}
    engine = load_vehicle("bus", settings).engine
    assert engine.fuel_gps(np.array([50 * np.pi]), np.array([400.0])) == pytest.approx(4.25)


@pytest.mark.parametrize("more", [{}, {"reward": "shaped"}, {"vector_reward": True}])
def test_size_divides_the_observed_demand_and_the_reward(more):
    outcomes = []
    for size in (1, 4):
        env = HybridEnv("bus", cycle=CRUISE, preview_s=1, settings={"goal.size": size}, **more)
        env.reset()
        env.step([1, 0])
        outcomes.append(env.step([1, -0.4]))
    (plain, plain_reward, *_), (scaled, reward, *_) = outcomes
    np.testing.assert_allclose(scaled[[2, -1]], plain[[2, -1]] / 4)
    if "reward" in more:  # both lie below −0.1, where they were softened after the division
        reward, plain_reward = -0.1 - np.expm1(-0.1 - np.array([reward, plain_reward]))
    np.testing.assert_allclose(reward, plain_reward / 4, rtol=1e-3)


def test_a_vehicle_that_does_not_fit_its_scales_or_drives_is_told_the_fix():
    with pytest.warns(UserWarning, match="prius") as caught:
        HybridVectorEnv(2, settings=HEAVY | {"battery.max_power_w": 60_000, **STRONGER})
    said = " ".join(str(each.message) for each in caught)
    assert "set goal.size to about" in said
    assert "cannot follow its training drives" in said
    with pytest.warns(UserWarning, match="uses little of its scale; set goal.size to about 4$"):
        HybridEnv("bus", settings={"goal.size": 30})


STRONGER = {"powertrain.engine.max_power_w": 150_000, "powertrain.engine.full_load_nm": [300] * 3}
STRONGER |= {"powertrain.machine_a.max_torque_nm": 120, "powertrain.machine_a.max_power_w": 1e5}
STRONGER |= {"powertrain.machine_b.max_torque_nm": 900, "powertrain.machine_b.max_power_w": 2e5}


def test_no_built_in_vehicle_is_warned_of(vehicle):
    with warnings.catch_warnings(action="error"):
        HybridEnv(vehicle)


@pytest.fixture
def own_line(tmp_path):
    (tmp_path / "line").mkdir()
    for name in ("val-bus-7", "val-bus-8"):
        speeds = "\n".join(map(str, load_cycle(name).speed_mps[:300]))
        (tmp_path / "line" / f"own-{name[-1]}.csv").write_text(f"speed_mps\n{speeds}\n")
    (tmp_path / "bus.toml").write_text(
        'format_version = 2\nextends = "bus"\n[goal]\ntraining_cycles = ["line"]\n'
        'validation_cycles = ["val-bus-6"]\nalphas = [0, 0.1]\n'
    )
    return tmp_path / "bus.toml"


def test_agents_and_references_learn_from_a_users_own_drives(own_line, tmp_path):
    bus, own = load_vehicle(own_line), load_cycles(own_line.with_name("line"))
    env = HybridEnv(bus)
    assert {env.reset(seed=seed)[1]["cycle"] for seed in range(9)} == {"own-7", "own-8"}
    fastest_mps = max(each.speed_mps.max() for each in own)
    assert chains_for(bus).demands["speed_mps"].max() <= fastest_mps < 12
    assert all(each.speed_mps.max() <= fastest_mps for each in tuning_drives(bus))
    hyperparameters = {"envs": 2, "n_steps": 16, "batch_size": 32}
    agent = agents.train(
        bus, steps=64, checkpoints=1, out=tmp_path / "run", hyperparameters=hyperparameters
    )
    for controller in (agent, *(reference_controller(n, bus) for n in ("sdp", "a-ecms"))):
        assert cycles_met([controller], own) == ["own-7", "own-8"]
    assert hevbench.run(bus, "val-bus-7", "route-ecms", 0.1).score.gap_percent < 10


def test_a_curve_is_given_by_shares_watts_or_a_file(tmp_path):
    (tmp_path / "engine.csv").write_text("Power (kW);Efficiency (%)\n12,5;30\n62,5;40\n125;35\n")
    efficiency = [0.3, 0.4, 0.35]
    forms = (
        {"power_share": [0.1, 0.5, 1], "efficiency": efficiency},
        {"power_w": [12_500, 62_500, 125_000], "efficiency": efficiency},
        {"model": "curve", "file": str(tmp_path / "engine.csv")},
    )
    for form in forms:
        info = last_info(load_vehicle("bus", {"powertrain.engine.fuel": form}), [0.3])
        assert load_vehicle("bus", {"powertrain.engine.fuel": form}).engine.fuel.idle_w is None
        assert info["fuel_g"] == pytest.approx(37_500 / 0.35 / 42_600, rel=2e-3)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"powertrain.engine.fuel.efficiency": [30, 40]}, "divide percentages by 100"),
        ({"powertrain.engine.fuel.efficiency": [0.3, 0.4]}, "the same number of values"),
        (
            {"powertrain.machine.loss": {"power_w": [20, 200], "efficiency": [0.9, 0.9]}},
            "the curve ends at 200 W, but max_power_w is 200000",
        ),
        ({"powertrain.engine.heating_value_j_per_g": 42.6}, "heating_value_j_per_g is 42.6"),
        ({"prices.fuel_g_per_l": 0.84}, "fuel_g_per_l is 0.84"),
        ({"goal.training_cycles": ["train"]}, "cannot hold that word"),
    ],
)
def test_a_bad_setting_is_named(settings, words):
    with pytest.raises(InputError, match=words):
        load_vehicle("bus", settings)
