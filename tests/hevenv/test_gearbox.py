"""The parallel car: its equations by hand, its shifts, and its files."""

import gymnasium
import numpy as np
import pytest

import hevbench
from baselines import Dp, Policy, score
from cycles import Cycle, load_cycle
from hevenv import HybridEnv, InputError, Task, Trace, load_vehicle
from hevenv.plant.records import STEP, one
from hevenv.plant.step import step_power
from hevenv.regimes import change_costs_usd

RATIOS = np.array([3.867, 2.217, 1.371, 0.930, 0.956, 0.767]) * np.repeat([4.188, 3.045], [4, 2])
RADIUS_M, IDLE_RAD_S = 0.306, 1000 * np.pi / 30


def second(speeds_mps, gear, engine_on, battery_w, last_gear=None, vehicle="ioniq"):
    task, out = Task(vehicle, Cycle(speeds_mps)), one(STEP)
    state = task.start()
    state["regime"] = 6 * engine_on + (last_gear or gear) - 1
    step_power(task.car, state, task.demand[0], 6 * engine_on + gear - 1, battery_w, out)
    return out


@pytest.mark.parametrize("gear", [2, 3, 4, 5, 6])
def test_engine_and_motor_turn_with_the_wheels_and_add_their_torques(gear):
    out, ratio = second([15, 15], gear, True, -2000), RATIOS[gear - 1]
    mph = 15 / 0.44704
    force_n = 4.448222 * (15.431 + 0.32897 * mph + 0.014602 * mph**2)
    assert (out["gear"], out["battery_w"]) == (gear, pytest.approx(-2000, abs=0.1))
    assert out["engine_rad_s"] == out["machine_b_rad_s"] == pytest.approx(15 * ratio / RADIUS_M)
    needed_nm = force_n * RADIUS_M / (ratio * 0.98)
    assert out["engine_nm"] + out["machine_b_nm"] == pytest.approx(needed_nm, rel=1e-5)


@pytest.mark.parametrize(
    ("speeds_mps", "gear", "charges"),
    [([0, 0], 1, True), ([2, 2.2], 2, True), ([2, 2.2], 3, False), ([2.2, 1.8], 2, False)],
    ids=["standing", "second gear", "third gear", "braking"],
)
def test_only_the_low_gears_slip_and_otherwise_a_slow_engine_idles(speeds_mps, gear, charges):
    out = second(speeds_mps, gear, True, -5000)
    assert (out["gear"], out["engine_rad_s"]) == (gear, pytest.approx(IDLE_RAD_S))
    assert (out["engine_nm"] > 0) == (out["machine_b_rad_s"] == out["engine_rad_s"]) == charges
    if not charges:
        idle_gps = load_vehicle("ioniq").powertrain.engine.fuel_gps(np.array(IDLE_RAD_S), 0.0)
        assert out["fuel_g"] == pytest.approx(idle_gps)


@pytest.mark.parametrize(
    ("speeds_mps", "last", "asked", "gear", "shifts"),
    [
        ([10, 10], 3, 4, 4, 1),
        ([10, 10], 3, 5, 3, 0),  # it skips none unless it must
        ([25, 25], 3, 2, 3, 0),  # second gear would overspeed
        ([25, 25], 1, 1, 3, 2),
        ([5, 7.5], 6, 6, 3, 3),  # fourth would need 312 Nm from the motor alone
        ([0, 0], 4, 5, 1, 0),
    ],
)
def test_a_gear_gives_way_to_the_nearest_and_each_one_passed_costs(
    speeds_mps, last, asked, gear, shifts
):
    free = load_vehicle("ioniq", {"powertrain.shift_fuel_g": 0.0})
    out = second(speeds_mps, asked, True, 0.0, last)
    held = second(speeds_mps, gear, True, 0.0, vehicle=free)
    assert (out["gear"], out["shortfall_kj"]) == (gear, 0)
    assert out["fuel_g"] - held["fuel_g"] == pytest.approx(0.05 * shifts, abs=1e-9)


def test_solvers_find_a_jump_closed_unless_the_gears_on_the_way_cannot_drive():
    task = Task("ioniq", Cycle([10, 10, 10, 25, 25]))
    changes_g = change_costs_usd(task) / task.vehicle.prices.fuel_usd_per_g
    assert changes_g[0, 2, [1, 2, 3, 9]] == pytest.approx([0.05, 0, 0.05, 0.55])
    assert changes_g[0, 2, 4] > 2
    assert changes_g[3, 0, 2] == pytest.approx(0.1)


def test_a_trace_that_skips_a_gear_is_refused():
    task = Task("ioniq", Cycle([8, 8, 8]))
    steps = Policy(lambda _: [-1, 0, 0]).drive(task).steps
    steps["mode"][1] += 2
    with pytest.raises(InputError, match="operating point at 1 s"):
        score(Trace(task, steps))


@pytest.mark.parametrize(
    ("action", "names"),
    [
        ("power", ("engine", "gear", "battery_power")),
        ("discrete", ("engine", "gear", "battery_power")),
        ("costate", ("price", "engine_bias", "gear_bias")),
        ("direct", ("engine", "gear", "torque", "friction", "mode")),
    ],
)
def test_every_action_mode_reaches_every_gear_and_the_agent_sees_it(action, names):
    env = gymnasium.make("hevenv/Ioniq-v0", cycle="val-suburban", action=action).unwrapped
    env.reset(seed=0), env.action_space.seed(0)
    seen, *_, infos = zip(*(env.step(env.action_space.sample()) for _ in range(800)), strict=True)
    gears = [info["gear"] for info in infos]
    assert (env.action_names, set(gears)) == (names, {1, 2, 3, 4, 5, 6})
    np.testing.assert_allclose(
        1 + 5 * np.array(seen)[:, env.observation_names.index("gear")], gears, atol=1e-5
    )


def test_a_score_counts_shifts_but_not_the_return_to_first():
    plan = iter([1, 1, -1, 1, 0, 0])
    task = Task("ioniq", Cycle([4, 4, 4, 4, 4, 0, 0]))
    trace = Policy(lambda _: [-1, next(plan), -1]).drive(task)
    assert (trace.steps["gear"].tolist(), score(trace).shifts) == ([2, 3, 2, 3, 3, 1], 4)
    assert hevbench.run("prius", task.cycle, "rule").score.shifts is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gears": []}, "gears"),
        ({"gears": [3.9, -2.2], "final_drive": 4.0}, "gears"),
        ({"gears": [3.9, 2.2, 2.2], "final_drive": 4.0}, "gear 3 has 8.8 after 8.8"),
        ({"gears": [0.8, 1.4, 3.9], "final_drive": 4.0}, "gears must run from first to top"),
        ({"gears": [39.0, 2.2], "final_drive": 4.0}, "gear 2 has 8.8 after 156"),
        ({"gears": [3.9, 2.2], "final_drive": [4.0, -3.0]}, "final_drive.*greater than 0"),
        ({"gears": [3.9, 2.2, 1.4]}, "final_drive has 6 values and gears has 3"),
        ({"gears": np.geomspace(4, 0.5, 17).tolist(), "final_drive": 4.0}, "gears.*16"),
    ],
)
def test_a_bad_list_of_gears_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        load_vehicle("ioniq", {"powertrain": changes})


def test_gears_that_forget_their_final_drive_are_doubted():
    car = load_vehicle("ioniq", {"powertrain": {"final_drive": 1.0, "gears": [1.5, 0.767]}})
    with pytest.warns(UserWarning, match="top gear reaches .* 827 km/h"):
        HybridEnv(car)


@pytest.mark.parametrize("count", [1, 2, 5, 16])
def test_any_number_of_gears_is_driven_and_dps_actions_replay(count):
    gears = np.geomspace(1.0, 3.0, count)[::-1].tolist()
    car = load_vehicle("ioniq", {"powertrain": {"gears": gears, "final_drive": 4.0}})
    task = Task(car, Cycle(load_cycle("val-urban").speed_mps[:150]), 0.05)
    best = Dp().drive(task)
    for action in ("power", "direct"):
        env = HybridEnv(car, cycle=task.cycle, alpha=0.05, action=action)
        env.reset()
        cost_usd = sum(env.step(each)[4]["cost_usd"] for each in best.actions(action).values)
        assert cost_usd == pytest.approx(best.total("cost_usd"), rel=1e-5)
    assert hevbench.run(car, task.cycle, "rule", 0.05).score.gap_percent > 0
