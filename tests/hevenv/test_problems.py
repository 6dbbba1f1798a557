"""The challenge's environments."""

import gymnasium
import numpy as np
import pytest

from agents import HybridVecEnv
from cycles import load_cycles
from cycles.builtin.chicago import trips_mps
from cycles.cycle import Cycle
from cycles.overlap import drive_marks
from hevenv import CHALLENGE, InputError
from hevenv.problems import PROBLEMS, problem_named

each_problem = pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)


@each_problem
def test_a_problem_is_the_same_alone_and_in_both_batches(problem):
    env_id = CHALLENGE[problem.name]
    single, vector = gymnasium.make(env_id), gymnasium.make_vec(env_id, 2)
    for_sb3 = HybridVecEnv(2, f"hevenv:{env_id}")
    for_sb3.seed(5)
    observation, info = single.reset(seed=5)
    assert (vector.reset(seed=5)[0][0] == observation).all()
    assert (for_sb3.reset()[0] == observation).all()
    for actions in np.random.default_rng(0).uniform(-1, 1, (30, *vector.action_space.shape)):
        observation, reward, *_ = single.step(actions[0])
        for observations, rewards, *_ in (vector.step(actions), for_sb3.step(actions)):
            assert (observations[0] == observation).all()
            assert rewards[0] == pytest.approx(reward, rel=1e-6)
    grid = single.unwrapped.vehicle.goal.alphas
    assert (len(grid), single.unwrapped.alpha) == (6, (0, grid[-1]))
    assert info["cycle"] in problem.training_drives


def test_arguments_beside_an_id_win_even_at_their_defaults():
    batch = HybridVecEnv(1, CHALLENGE["forecast"], errors=None, preview_s=0)
    assert (bool(batch._hevenv_errors), batch.preview_s, batch.alpha) == (False, 0, (0, 0.5))
    with pytest.raises(InputError, match="hevenv/PriusChallenge-v0"):
        HybridVecEnv(1, "hevenv/PriusChalenge-v0")


@each_problem
def test_no_test_drive_shares_a_recording_with_training_or_validation(problem):
    tests = load_cycles(problem.test_drives)
    training = [Cycle(speeds_mps) for speeds_mps in trips_mps("train").values()]
    assert 10 <= len(tests) <= 20
    assert not drive_marks(tests) & drive_marks(training + load_cycles(problem.validation_drives))


@each_problem
def test_no_ageing_grows_without_bound(problem):
    assert not problem.car().ageing.grows_without_bound


def test_a_problem_answers_to_its_name_and_its_id():
    spellings = ("plugin", "PlugIn", "PlugInChallenge-v0", "hevenv:hevenv/PlugInChallenge-v0")
    assert {problem_named(each).vehicle for each in spellings} == {"plugin"}
    with pytest.raises(InputError, match="choose from prius, multimode"):
        problem_named("hevenv/Prius-v0")
