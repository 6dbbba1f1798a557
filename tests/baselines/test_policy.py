import gymnasium
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecFrameStack

from agents import HybridVecEnv, ParetoCallback
from baselines import Policy
from hevenv import InputError, Task, load_vehicle


class Counter:
    """A recurrent model, which runs the engine in every third second of a drive."""

    def predict(self, observations, state=None, deterministic=False):
        second = state or 0
        return np.tile([1 if second % 3 == 0 else -1, 0], (len(observations), 1)), second + 1


def test_a_recurrent_model_keeps_its_state_for_one_drive():
    policy, task = Policy(Counter()), Task("prius", "val-urban")
    for _ in range(2):
        assert policy.drive(task).steps["engine_on"][:7].tolist() == [1, 0, 0, 1, 0, 0, 1]


def test_a_batch_drives_each_task_on_its_own_vehicle(short_drive):
    policy = Policy(lambda seen: np.tile([1, 0], (len(seen), 1)), batched=True)
    tasks = [Task(load_vehicle("prius", {"battery.cell_ah": ah}), short_drive) for ah in (2, 4)]
    for task, trace in zip(tasks, policy.drive_all(tasks), strict=True):
        np.testing.assert_array_equal(trace.steps["soc"], policy.drive(task).steps["soc"])


def test_a_model_that_learnt_with_repeated_actions_is_refused():
    env = gymnasium.wrappers.RepeatAction(gymnasium.make("hevenv/Prius-v0"), 4)
    with pytest.raises(InputError, match="RepeatAction"):
        Policy(PPO("MlpPolicy", env))


def test_a_wrapper_of_sb3_that_scoring_leaves_out_is_named():
    model = PPO("MlpPolicy", VecFrameStack(HybridVecEnv(2), 2), n_steps=32)
    with pytest.warns(match="VecFrameStack"), pytest.raises(InputError, match="shape"):
        model.learn(64, ParetoCallback())
