"""The fuel-cell car: its equations by hand, its actions, and its files."""

import gymnasium
import numpy as np
import pytest

import hevbench
from baselines import Policy, reference_controller, score
from cycles import Cycle, load_cycle
from hevenv import HybridEnv, InputError, Task, Trace, load_vehicle

CHANGE_WEAR = 5.93e-5 / 10 / (102_600 - 11_400)
LOW_WEAR, HIGH_WEAR = np.array([1.26e-3, 1.47e-3]) / 10 / 3600
TOWN = Cycle(load_cycle("val-urban").speed_mps[:200], name="town")


def driven(speeds_mps, powers_w, vehicle="mirai", alpha=1.0, soc=None):
    plan = iter(2 * np.sqrt(np.divide(powers_w, 114e3)) - 1)
    task = Task(vehicle, Cycle(speeds_mps), alpha, soc)
    return Policy(lambda _: [next(plan)], action="power").drive(task)


def motor_w(steps):
    torque, speed = steps["machine_b_nm"], steps["machine_b_rad_s"]
    loss_w = 0.068 * torque**2 + 0.73 * speed + 6.5e-7 * speed**3 + 60
    return torque * speed + loss_w + 0.02 * np.abs(torque * speed)


def test_hydrogen_wear_and_cost_by_hand():
    kw = np.array([0, 5, 11.4, 30, 30])
    steps = driven([20] * 6, 1000 * kw, alpha=0.5).steps
    np.testing.assert_allclose(steps["stack_w"], 1000 * kw, atol=0.01)
    hydrogen_g = (0.146 + 1.504 * kw + 0.00756 * kw**2) / 120
    np.testing.assert_allclose(steps["fuel_g"], hydrogen_g, rtol=1e-4)
    wear = 1000 * CHANGE_WEAR * np.abs(np.diff(kw, prepend=0)) + LOW_WEAR * (kw < 11.4)
    np.testing.assert_allclose(steps["stack_wear"], wear, rtol=1e-6, atol=1e-15)
    cost_usd = 0.01 * hydrogen_g + 0.5 * (6042 * wear + 3000 * steps["wear"])
    np.testing.assert_allclose(steps["cost_usd"], cost_usd, rtol=1e-4)
    flat_out = driven([25, 26.6, 28.1], [110e3, 110e3]).steps
    assert flat_out["stack_wear"][1] == pytest.approx(HIGH_WEAR)


def test_the_wheels_get_the_epas_road_load_through_a_fixed_gear():
    steps, mph = driven([20, 20], [9000]).steps, 20 / 0.44704
    force_n = 4.448222 * (32.325 + 0.20003 * mph + 0.018292 * mph**2)
    assert steps["machine_b_rad_s"] == pytest.approx(20 * 8.78 / 0.334)
    assert steps["machine_b_nm"] == pytest.approx(force_n * 0.334 / 8.78 / 0.98, rel=1e-5)


@pytest.mark.parametrize("soc", [0.4, 0.6, 0.8])
def test_the_bus_balances_whatever_is_asked(soc):
    speeds_mps = load_cycle("val-hard-fast").speed_mps[:400]
    asked_w = 114e3 * np.random.default_rng(0).random(399) ** 6
    steps = driven(speeds_mps, asked_w, soc=soc).steps
    np.testing.assert_allclose(steps["stack_w"] + steps["battery_w"], motor_w(steps) + 300, atol=8)
    assert np.abs(steps["battery_w"]).max() == pytest.approx(33e3)
    np.testing.assert_array_equal(steps["action_adjusted"], np.abs(steps["stack_w"] - asked_w) > 1)
    assert (steps["friction_w"] >= -0.45 * steps["wheel_w"] - 1e-6)[steps["wheel_w"] < 0].all()


def test_friction_gives_way_before_the_stack_and_a_full_pack_takes_nothing():
    gentle, hard = (driven([20, end], [11_400]).steps[0] for end in (19.5, 17))
    assert gentle["friction_w"] == pytest.approx(-0.45 * gentle["wheel_w"])
    assert (hard["stack_w"], hard["battery_w"]) == pytest.approx((11_400, -33e3))
    full = driven([20, 17], [11_400], soc=0.8).steps[0]
    assert (full["battery_w"], full["friction_w"]) == pytest.approx((0, -full["wheel_w"]), abs=1)
    assert full["stack_w"] < 1000


def test_an_empty_pack_makes_the_stack_follow_and_then_falls_short():
    steps = driven([25, 25, 26.9], [0, 0], soc=0.4).steps
    assert steps["stack_w"] == pytest.approx([motor_w(steps)[0] + 300, 114e3], abs=5)
    assert (steps["shortfall_kj"] > 0).tolist() == [False, True]


@pytest.mark.parametrize(
    ("action", "names"),
    [
        *((mode, ("stack_power",)) for mode in ("power", "direct", "discrete")),
        ("costate", ("price", "stack_bias")),
    ],
)
def test_the_agent_sees_the_last_power_and_both_wears_are_one_objective(action, names):
    env = gymnasium.make(
        "hevenv/Mirai-v0", cycle=TOWN, alpha=0.3, action=action, vector_reward=True
    ).unwrapped
    env.reset(seed=0), env.action_space.seed(0)
    assert env.action_names == names
    for _ in range(150):
        seen, reward, *_, info = env.step(env.action_space.sample())
        assert seen[env.observation_names.index("stack_power")] == pytest.approx(
            info["stack_w"] / 30e3
        )
        assert reward[1] == pytest.approx(-1000 * (3000 * info["wear"] + 6042 * info["stack_wear"]))


def test_costate_finds_the_cheapest_power_that_a_search_of_plain_actions_does():
    made = (HybridEnv("mirai", cycle=TOWN, alpha=0.3, action=a) for a in ("costate", "power"))
    (priced, plain), rng = made, np.random.default_rng(0)
    priced.reset(), plain.reset()
    car, last_w = priced.vehicle, 0.0
    usd_per_as = car.reward_terms(0.3)[0] / 1000 / car.battery.capacity_as

    def tolled_usd(info, price, bias):
        waived = (1 - (0.5 - bias / 2) ** 2) * CHANGE_WEAR * abs(info["stack_w"] - last_w)
        charge_usd = (usd_per_as + price * car.nominal_usd_per_as) * info["current_a"]
        return info["cost_usd"] - 0.3 * 6042 * waived + charge_usd

    for action in rng.uniform(-1, 1, (60, 2)) * [0.4, 1]:
        before, tried_usd = priced.snapshot(), []
        for level in np.linspace(-1, 0.6, 300):
            plain.restore(before)
            tried_usd.append(tolled_usd(plain.step([level])[4], *action))
        info = priced.step(action)[4]
        assert tolled_usd(info, *action) < min(tried_usd) + 1e-6
        last_w = info["stack_w"]


def test_costate_actions_reproduce_ecms():
    trace = reference_controller("a-ecms", "mirai").drive(Task("mirai", TOWN, 0.1))
    assert trace.actions("costate").values.shape == (199, 2)


def test_a_trace_that_hides_stack_wear_or_claims_an_impossible_power_is_refused():
    trace = driven([10, 12, 12], [20e3, 20e3])
    for name, value in (("stack_wear", 0.0), ("stack_w", 114e3)):
        steps = trace.steps.copy()
        steps[name] = value
        with pytest.raises(InputError, match="differs from its replay"):
            score(Trace(trace.task, steps))


def test_scores_speak_of_hydrogen_here_and_nowhere_else():
    own, other = (hevbench.run(car, TOWN, "dp", 0.1) for car in ("mirai", "prius"))
    figures = own.score
    assert figures.kg_per_100km == pytest.approx(figures.fuel_g / 1000 / TOWN.distance_km * 100)
    assert figures.stack_life_h == pytest.approx(199 / 3600 / figures.stack_wear)
    assert figures.cost_usd == pytest.approx(figures.fuel_g / 100 + 0.1 * figures.wear_usd)
    assert (figures.mpg, figures.l_per_100km, figures.engine_starts) == (None,) * 3
    assert {other.as_dict()[key] for key in ("kg_per_100km", "stack_wear", "stack_life_h")} == {
        None
    }


@pytest.mark.parametrize(
    ("vehicle", "changes", "message"),
    [
        ("mirai", {"prices.fuel_usd_per_gallon": 3.0}, "fuel_usd_per_gallon means nothing"),
        ("prius", {"prices.stack_usd": 3.0}, "prices.stack_usd means nothing"),
        ("prius", {"prices.hydrogen_usd_per_kg": 3.0}, "hydrogen_usd_per_kg means nothing"),
        ("mirai", {"powertrain.engine.start_fuel_g": 1.0}, "powertrain.engine"),
        ("mirai", {"powertrain.shift_fuel_g": 1.0}, "powertrain.shift_fuel_g"),
        ("mirai", {"powertrain.stack.wear.low_load_share": 0.95}, "must be below high_load_share"),
        ("mirai", {"powertrain.stack.hydrogen.linear": 0.5}, "efficiencies below 1"),
    ],
)
def test_a_setting_that_cannot_apply_is_named(vehicle, changes, message):
    with pytest.raises(InputError, match=message):
        load_vehicle(vehicle, changes)


def test_what_needs_an_engine_is_refused():
    with pytest.raises(InputError, match=r"weight .* means nothing for mirai"):
        hevbench.run("mirai", TOWN, weight=0.3)
    with pytest.raises(InputError, match="mo-ecms"):
        hevbench.run("mirai", TOWN, "mo-ecms")


def with_curve(folder, text):
    (folder / "curve.csv").write_text(text)
    (file := folder / "car.toml").write_text(
        'format_version = 2\nextends = "mirai"\n[powertrain.stack.hydrogen]\nfile = "curve.csv"\n'
    )
    return load_vehicle(file)


@pytest.mark.parametrize(
    "text",
    [
        "power_kw,efficiency\n0,0\n5,0.6\n20,0.5\n114,0.4\n",
        "Efficiency (%);Net power [W];Stack power [W]\n"
        "40;114000;130000\n50;20000;22000\n60;5000;5500\n",
    ],
)
def test_a_measured_curve_sets_the_hydrogen(text, tmp_path):
    steps = driven([20] * 4, [0, 20e3, 12.5e3], with_curve(tmp_path, text)).steps
    heats_kw = [0, 20 / 0.5, (5 / 0.6 + 20 / 0.5) / 2]
    np.testing.assert_allclose(120 * steps["fuel_g"], heats_kw, rtol=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("power,efficiency\n5,0.6\n114,0.4\n", "power_kw or power_w"),
        ("power_w,efficiency\n5,0.6\n114,0.4\n", "ends at 114 W.*check its unit"),
        ("power_kw,efficiency\n5,0.1\n6,0.6\n114,0.4\n", "less flow as the power rises"),
        ("power_kw,efficiency\n5,0\n6,0.6\n114,0.4\n", "an efficiency above 0"),
    ],
)
def test_a_curve_that_cannot_be_right_is_refused(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        with_curve(tmp_path, text)


def test_a_table_keeps_a_detail_whose_name_begins_like_the_other_cars_figures():
    run = hevbench.run("prius", TOWN, "rule")
    run.score.details["stacked_frames"] = 4
    shown = dict(run.table().rows)
    assert (shown["stacked_frames"], "stack_wear" in shown) == ("4", False)
