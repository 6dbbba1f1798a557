import copy
import multiprocessing

import gymnasium
import numpy as np
import pytest

from agents import HybridVecEnv
from hevenv import InputError

COUNT = 700  # several slices, and a short last one
SHORT = {"settings": {"goal.training_duration_s": (20, 60)}, "alpha": (0, 0.5)}


def batch(threads, **arguments):
    envs = gymnasium.make_vec("hevenv/Prius-v0", COUNT, threads=threads, **SHORT, **arguments)
    envs.reset(seed=3)
    return envs


def actions(steps):
    return np.random.default_rng(0).uniform(-1, 1, (steps, COUNT, 2))


@pytest.mark.parametrize(
    "arguments",
    [
        {"action": "costate", "vector_reward": True, "numeric_info": True},
        {"autoreset_mode": "SameStep", "history": True, "max_episode_steps": 40},
        {"route": True, "randomise": {"battery.age": (0, 1), "chassis.accessories_w": (0, 900)}},
    ],
    ids=["costate", "same-step", "randomised"],
)
def test_threads_change_no_trajectory(arguments):
    one, three, ends = batch(1, **arguments), batch(3, **arguments), 0
    for action in actions(90):
        expected, result = one.step(action), three.step(action)
        for outcome in (expected, result):
            outcome[4].pop("final_obs", None)
        np.testing.assert_equal(result, expected)
        ends += (result[2] | result[3]).sum()
    assert ends > 50


def test_the_sb3_batch_takes_threads_too():
    results = []
    for threads in (1, 2):
        envs = HybridVecEnv(COUNT, threads=threads, step_infos=False, **SHORT)
        envs.seed(0)
        envs.reset()
        results.append([envs.step(action)[:3] for action in actions(60)])
    np.testing.assert_equal(*results)


def test_a_bad_action_in_the_last_slice_moves_nothing():
    envs, (good,) = batch(2), actions(1)
    bad = good.copy()
    bad[-1, 1] = np.nan
    with pytest.raises(InputError, match="nan"):
        envs.step(bad)
    np.testing.assert_equal(envs.step(good), batch(1).step(good))


def test_a_later_step_leaves_earlier_infos_alone():
    envs, (first, second) = batch(2), actions(2)
    infos = envs.step(first)[4]
    kept = copy.deepcopy(infos)
    envs.step(second)
    np.testing.assert_equal(infos, kept)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_forked_process_gets_threads_of_its_own():
    envs, (action,) = batch(2), actions(1)
    envs.step(action)
    child = multiprocessing.get_context("fork").Process(target=envs.step, args=[action])
    child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == 0


@pytest.mark.parametrize("threads", [0, 1.5, "all"])
def test_threads_must_be_a_count(threads):
    with pytest.raises(InputError, match="threads"):
        batch(threads)
