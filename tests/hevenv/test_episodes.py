"""Choosing, drawing and going back in episodes."""

import gymnasium
import numpy as np
import pytest

from baselines import Dp, Policy, reference_controller, score
from hevenv import HybridEnv, InputError, Task

RANGES = {
    "chassis.mass_kg": (1400, 1900),
    "chassis.accessories_w": (0, 2000),
    "battery.age": (0, 1),
}


def test_options_hold_for_one_episode(short_drive):
    env, options = HybridEnv(), {"alpha": 0.3, "soc_start": 0.45, "ambient_k": 280}
    info = env.reset(seed=0, options=options | {"cycle": short_drive})[1]
    assert list(info.values()) == ["short", short_drive.duration_s, 0.3, 280, 0.45]
    assert (env.task.vehicle.thermal.ambient_k, env.task.soc_target) == (280, 0.6)
    assert env.reset(seed=0)[1] == HybridEnv().reset(seed=0)[1]
    with pytest.raises(InputError, match=r"soc_start must be from 0\.4 to 0\.8"):
        env.reset(options={"soc_start": 0.9})


def test_reward_dp_and_score_all_aim_at_the_target(short_drive):
    env = HybridEnv(cycle=short_drive, soc_start=(0.42, 0.48))
    start = env.reset(seed=0)[1]["soc"]
    trace = Dp().drive(env.task)
    figures, (price, weight) = score(trace), env.vehicle.reward_terms(0.05)
    assert 0.42 < start == figures.soc_start < 0.48
    assert (trace.soc_end, figures.charge_sustaining) == (pytest.approx(0.6, abs=0.005), True)
    assert reference_controller("mip").drive(env.task).soc_end == pytest.approx(0.6, abs=0.005)
    total = sum(env.step(action)[1] for action in trace.actions().values)
    end_terms = price * (trace.soc_end - start) - weight * (trace.soc_end - 0.6) ** 2
    assert total == pytest.approx(end_terms - 1000 * figures.raw_cost_usd, rel=1e-4)
    assert Task(soc_start=0.5).soc_target == 0.5


@pytest.mark.parametrize("name", ["prius", "prius-2010"])
def test_each_episode_of_a_batch_drives_the_car_that_it_drew(name, short_drive):
    arguments = {"cycle": short_drive, "randomise": RANGES, "ambient_k": (260, 300)}
    envs, single = (
        gymnasium.make_vec("hevenv/Hybrid-v0", 2, vehicle=name, **arguments),
        HybridEnv(name, **arguments),
    )
    envs.reset(seed=0)
    infos = [envs.step([[1, 0.2]] * 2)[4] for _ in range(short_drive.duration_s)]
    masses_kg = set()
    for index in range(2):
        single.reset(seed=index)
        steps = Policy(lambda _: [1, 0.2]).drive(single.task).steps
        masses_kg.add(single.task.vehicle.chassis.mass_kg)
        for key in ("fuel_g", "wear", "soc"):
            assert sum(info[key][index] for info in infos) == pytest.approx(
                steps[key].sum(), rel=0.003
            )
    assert len(masses_kg) == 2
    with pytest.raises(InputError, match="unknown setting to randomise"):
        HybridEnv(randomise={"battery.cell_ah": (1, 2)})


@pytest.mark.parametrize("name", ["prius-2010", "plugin"])
def test_a_batch_shows_the_demand_of_each_task_on_the_car_that_it_drew(name):
    envs = gymnasium.make_vec(
        "hevenv/Hybrid-v0", 2, vehicle=name, preview_s=3, ambient_k=(260, 300),
        randomise={"chassis.mass_kg": (1400, 1900), "chassis.accessories_w": (0, 900)},
        settings={"goal.training_duration_s": (50, 100)},
    )  # fmt: skip
    envs.reset(seed=0)
    seen, tasks = [envs.reset()[0]], envs.call("task")  # whose drives lie over the first ones
    seen += [envs.step([[1, 0]] * 2)[0] for _ in range(max(t.cycle.duration_s for t in tasks))]
    for index, task in enumerate(tasks):
        shown = np.array(seen)[: task.cycle.duration_s + 1, index]
        wheel_w = np.lib.stride_tricks.sliding_window_view(
            np.pad(task.demand["wheel_w"], (0, 4)), 4
        )
        assert 30_000 * shown[:, [2, -3, -2, -1]] == pytest.approx(wheel_w, rel=1e-3, abs=0.1)
        if name == "plugin":
            left_m = np.append(task.demand["remaining_m"], 0)
            assert 50_000 * shown[:, 7] == pytest.approx(left_m, abs=0.01)


def test_a_snapshot_repeats_the_future_even_after_other_episodes():
    env = HybridEnv(cycle="varied", history=True, route=True, route_error=0.3, randomise=RANGES)
    env.reset(seed=0)
    for _ in range(30):
        observation = env.step([1, 0])[0]
    now, future = env.snapshot(), [env.step([1, -0.2]) for _ in range(40)]
    for options in (None, {"cycle": "van-long-haul"}):
        if options:
            env.reset(options=options)
        np.testing.assert_array_equal(env.restore(now), observation)
        np.testing.assert_equal([env.step([1, -0.2]) for _ in range(40)], future)


@pytest.mark.parametrize(
    ("own", "other", "named"),
    [
        ({}, {"vehicle": "multimode"}, "vehicle"),
        ({}, {"settings": {"chassis.mass_kg": 1700}}, "vehicle"),
        ({}, {"randomise": RANGES}, "randomise"),
        ({"history": True}, {"preview_s": 10}, "preview_s"),
        ({"route": True}, {"route": True, "route_error": 0.2}, "route_error"),
    ],
)
def test_a_snapshot_that_does_not_fit_is_refused_and_moves_nothing(own, other, named):
    env, twin, stranger = HybridEnv(**own), HybridEnv(**own), HybridEnv(**other)
    for seed, each in enumerate((env, twin, stranger)):
        each.reset(seed=seed)
    before = env.snapshot()
    with pytest.raises(InputError, match=f"another {named}"):
        env.restore(stranger.snapshot())
    with pytest.raises(InputError, match="what snapshot"):
        env.restore(None)
    twin.restore(before)
    np.testing.assert_equal(twin.step([1, 0]), env.step([1, 0]))
