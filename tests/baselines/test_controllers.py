import gymnasium
import numpy as np
import pytest

from baselines import (
    WithParetoFront,
    controller_names,
    evaluate,
    reference_controller,
    score,
    tasks_for,
)
from baselines.ecms.adaptive import _shipped, tune, tuning_key
from baselines.ecms.multi_objective import alpha_for_weight
from cycles import Cycle
from hevenv import HybridEnv, InputError, Task, load_vehicle
from hevenv.plant.ageing import side_current_apm2
from tests.conftest import slow


def drive(name, task, **options):
    return reference_controller(name, task.vehicle, **options).drive(task)


@pytest.mark.parametrize("name", ["prius", *slow("multimode", "plugin", "ioniq")])
def test_no_reference_controller_beats_dp(name):
    vehicle = load_vehicle(name)
    tasks = [
        Task(vehicle, "val-hard-fast", alpha, soc_start=0.5) for alpha in vehicle.goal.alphas[::2]
    ]
    slow = set()
    if vehicle.powertrain.gear_count > 1:  # these have tests of their own
        slow, tasks = {"mip", "route-mpc"}, tasks[:1]
    for name in set(controller_names(vehicle)) - slow:
        gaps = [each.gap_percent for each in evaluate(reference_controller(name, vehicle), tasks)]
        assert min(gaps) > -0.1, name
        assert max(gaps) < {"dp": 1e-4, "mip": 2}.get(name, np.inf), name


@pytest.mark.parametrize("name", ["prius", "multimode"])
def test_shooting_ends_where_it_began_and_near_the_optimum(name):
    figures = score(drive("ecms", Task(name, "val-mixed", 0.05)))
    assert figures.soc_end == pytest.approx(0.6, abs=0.01)
    assert figures.gap_percent < 2
    assert 2 < figures.details["equivalence_factor"] < 3.2


def test_adaptive_ecms_is_shipped_for_every_grid_and_beats_the_rule(vehicle):
    assert all(tuning_key(vehicle, alpha) in _shipped() for alpha in vehicle.goal.alphas)
    tasks = tasks_for(vehicle, vehicle.validation_cycles[1], [sum(vehicle.goal.alphas[1:3]) / 2])
    rule = "rule" if vehicle.goal.sustains_charge else "cdcs"
    ours, theirs = (
        evaluate(reference_controller(name, vehicle), tasks)[0] for name in ("a-ecms", rule)
    )
    assert ours.gap_percent < min(4, theirs.gap_percent)


def test_adaptive_ecms_knows_only_the_present(short_drive):
    halted = Cycle(
        np.r_[short_drive.speed_mps[:121], np.linspace(short_drive.speed_mps[120], 0, 60)]
    )
    whole, cut = (drive("a-ecms", Task("prius", cycle)).steps for cycle in (short_drive, halted))
    np.testing.assert_array_equal(whole["soc"][:120], cut["soc"][:120])


def test_adaptive_ecms_tunes_itself_on_a_new_vehicle(quick_vehicle_file):
    car = load_vehicle(quick_vehicle_file, {"chassis.mass_kg": 1900})
    assert score(drive("a-ecms", Task(car, car.validation_cycles[0], 0.2))).gap_percent < 1.5
    assert tune(car, 0.2, 2) == tune(car, 0.2, 2)


def test_the_papers_weight_and_its_alpha_weigh_fuel_and_wear_alike():
    alpha = alpha_for_weight(load_vehicle("multimode"), 0.3)
    reference_wear = (
        6.019
        * side_current_apm2(Task("multimode").car["ageing"], -100 / 6.5, 0.8, 298.15)
        / (3600 * 1.3)
    )
    assert alpha * 3000 * reference_wear / (2.62 / 2800 * 5.3) == pytest.approx(0.3 / 0.7, rel=0.01)


def test_cdcs_empties_the_battery_first_and_blended_by_distance():
    task = Task("plugin", "urban-65")
    distance = task.demand["speed_mps"].cumsum() / task.demand["speed_mps"].sum()
    first, even = (drive(name, task).steps["soc"] * 28.08 for name in ("cdcs", "blended"))
    assert np.abs(even - (25 - 14.7 * distance)).max() < 1
    assert np.abs(first[distance > 0.7] - 10.3).max() < 0.8


def test_the_pareto_front_is_the_return_of_dps_plans(short_drive):
    env = WithParetoFront(gymnasium.make("hevenv/Prius-v0", cycle=short_drive, vector_reward=True))
    front = env.unwrapped.pareto_front(1.0)
    for (fuel, wear), best in zip(
        front, evaluate(reference_controller("dp"), tasks_for("prius", short_drive)), strict=True
    ):
        assert wear == pytest.approx(-3e6 * best.raw_wear)
        assert fuel == pytest.approx(-2620 / 2800 * best.fuel_g, rel=0.01)
    discounted = np.array(env.pareto_front(0.9))
    assert discounted[0][0] > front[0][0]
    for point in discounted:
        assert not ((discounted >= point).all(1) & (discounted > point).any(1)).any()
    with pytest.raises(InputError, match="one fixed drive"):
        WithParetoFront(gymnasium.make("hevenv/Prius-v0")).pareto_front()


def test_a_controller_of_another_vehicle_or_an_unknown_option_is_refused():
    with pytest.raises(InputError, match="choose from dp, mip, ecms, a-ecms, mo-ecms, rule"):
        reference_controller("cdcs", "prius")
    with pytest.raises(
        InputError, match="unknown option of mip 'limit'; choose from solver, time_limit_s"
    ):
        reference_controller("mip", limit=3)


@pytest.mark.parametrize("alpha", [0, 0.3])
def test_where_no_factor_balances_ecms_takes_the_cheapest(alpha):
    task = Task("mirai", Cycle(np.full(301, 20.0), -0.06), alpha)
    ecms, adaptive = (
        reference_controller(name, "mirai").drive(task) for name in ("ecms", "a-ecms")
    )
    assert ecms.total("cost_usd") <= 1.01 * adaptive.total("cost_usd")


def test_a_plug_in_that_is_told_to_sustain_its_charge_gets_a_reward_that_holds_it():
    settings = {"goal.sustains_charge": True, "battery.soc_start": 0.6}
    task = Task(load_vehicle("plugin", settings), "val-motorway", 0.2)
    assert reference_controller("sdp", task.vehicle).drive(task).soc_end == pytest.approx(
        0.6, abs=0.1
    )
    with pytest.warns(match="set goal.end_weight_factor"):
        HybridEnv("plugin", settings=settings | {"goal.end_weight_factor": 0})
