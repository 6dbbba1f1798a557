"""The history and the route map in the observation, and the varied drives."""

import gymnasium
import numpy as np
import pytest

from agents import HybridVecEnv, load_agent, train
from baselines import Policy
from cycles import Cycle
from hevenv import HybridEnv, InputError, Task

ALL = {"history": True, "route": True, "route_error": 0.2, "preview_s": 2}
# 1 km at 10 m/s up 4%, and then 2 km at 20 m/s down 2%.
ROAD = Cycle(np.r_[[10.0] * 100, 10, [20.0] * 100], np.r_[[0.04] * 101, [-0.02] * 100])


def seen(env, steps=0, seed=0):
    observation, _ = env.reset(seed=seed)
    for _ in range(steps):
        observation = env.step([1, 0])[0]
    return dict(zip(env.observation_names, observation.tolist(), strict=True))


def test_the_default_entries_do_not_change():
    plain, full = (seen(HybridEnv(**more), 50) for more in ({}, ALL))
    assert plain.items() < full.items()


def test_the_history_is_running_means_of_the_past_alone():
    now = seen(HybridEnv(cycle=ROAD, history=True), 100)
    assert now["speed_over_40_s"] == pytest.approx((1 - (39 / 40) ** 100) / 3)
    assert (now["acceleration"], now["acceleration_over_1_s"]) == (5, 0)


def test_the_route_is_the_mean_speed_and_grade_of_stretches_ahead():
    start, late = (seen(HybridEnv(cycle=ROAD, route=True), steps) for steps in (0, 160))
    assert [30 * start[f"speed_to_{km}_km"] for km in (0.5, 1, 2, 4, 8)] == pytest.approx(
        [10, 10, 20, 20, 0], rel=0.01
    )
    assert [0.05 * start[f"grade_to_{km}_km"] for km in (1, 4)] == pytest.approx([0.04, -0.02])
    assert (late["speed_to_2_km"], start["route_left"]) == (0, pytest.approx(3 / 13, rel=0.01))


def test_the_maps_error_is_seeded_and_of_the_stated_size():
    env = HybridEnv(cycle=ROAD, route=True, route_error=0.2)
    errors = [np.log(3 * seen(env, seed=seed)["speed_to_0.5_km"]) for seed in range(300)]
    assert np.std(errors) == pytest.approx(0.2, rel=0.15)
    assert seen(env, seed=1) == seen(env, seed=1)
    with pytest.raises(InputError, match="route=True"):
        HybridEnv(route_error=0.1)


def test_batches_see_what_single_environments_see(vehicle):
    arguments = {"vehicle": vehicle, "cycle": ["varied", ROAD], **ALL}
    native, singles = (
        gymnasium.make_vec("hevenv/Hybrid-v0", 6, mode, **arguments) for mode in (None, "sync")
    )
    sb3 = HybridVecEnv(6, **arguments)
    sb3.seed(0)
    np.testing.assert_array_equal(native.reset(seed=0)[0], singles.reset(seed=0)[0])
    np.testing.assert_array_equal(native.reset(seed=0)[0], sb3.reset())
    for _ in range(250):
        actions = np.zeros(native.action_space.shape)
        np.testing.assert_array_equal(*(env.step(actions)[0] for env in (native, singles)))


def test_a_policy_sees_it_too_and_is_labelled_by_it():
    observations = []
    policy = Policy(lambda o: observations.append(o) or [1, 0], history=True, route=True)
    policy.drive(Task("prius", ROAD))
    assert observations[70].tolist() == list(
        seen(HybridEnv(cycle=ROAD, history=True, route=True), 70).values()
    )
    assert (policy.knowledge, Policy(abs, history=True).knowledge) == ("route map", "present only")


def test_a_saved_agent_keeps_its_view_and_suite(tmp_path):
    small = {"steps": 64, "hyperparameters": {"envs": 1, "batch_size": 32}, "checkpoints": 1}
    train(out=tmp_path, cycle="varied", suite="mountain", alpha=0, **small, **ALL)
    agent = load_agent(tmp_path)
    assert (agent.history, agent.route_error, agent.description.suite) == (True, 0.2, "mountain")
    assert agent.knowledge == "2 s preview and route map with 20% error"
    assert list(tmp_path.glob("tensorboard/reference-route-mpc-2s-error0.2/events*"))
