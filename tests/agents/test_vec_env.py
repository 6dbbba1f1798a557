import gymnasium
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize

from agents import HybridVecEnv
from agents.sb3.algorithms import hyperparameters_for
from agents.training.learner_env import LearnerEnv
from hevenv import HybridVectorEnv, InputError, load_vehicle
from tests.conftest import engine_cars_only


def test_the_batch_gives_the_trajectories_of_single_environments_across_resets(vehicle, action):
    car = load_vehicle(vehicle, {"goal.training_duration_s": [10, 30]})
    arguments = {"vehicle": car, "alpha": (0, 1), "action": action}
    native = HybridVecEnv(4, **arguments)
    singles = DummyVecEnv([lambda: gymnasium.make("hevenv/Hybrid-v0", **arguments)] * 4)
    native.seed(7), singles.seed(7)
    rng, ends = np.random.default_rng(0), 0
    for _ in range(2):
        np.testing.assert_array_equal(native.reset(), singles.reset())
        for _ in range(250):
            actions = rng.uniform(-1, 1, (4, *native.action_space.shape)).astype(np.float32)
            ours = native.step(actions)
            assert [bool(info.pop("episode", None)) for info in ours[3]] == ours[2].tolist()
            np.testing.assert_equal(ours, singles.step(actions))
            ends += ours[2].sum()
    assert ends > 8


def test_sb3s_wrappers_and_ppo_work_on_it(short_drive):
    env = VecNormalize(
        VecMonitor(HybridVecEnv(4, cycle=short_drive, step_infos=False), info_keywords=("soc",))
    )
    model = PPO("MlpPolicy", env, n_steps=256, n_epochs=1).learn(1024)
    assert [episode["l"] for episode in model.ep_info_buffer] == [short_drive.duration_s] * 4
    assert env.get_attr("action_mode", [1, 2]) == ["power"] * 2
    with pytest.raises(InputError, match="make a new one"):
        env.set_attr("preview_s", 1)


@engine_cars_only
def test_what_training_takes_from_an_episodes_reward_depends_on_no_action(vehicle, short_drive):
    arguments = {"cycle": short_drive, "alpha": 0.1, "action": "power"}
    tuning = hyperparameters_for("ppo", vehicle, "power", {"envs": 2, "reward_scale": 1.0})
    shaped = LearnerEnv(vehicle, tuning, None, **arguments)
    true = HybridVecEnv(2, vehicle, **arguments)
    shaped.reset(), true.reset()
    shaped_sums, true_sums, actions = np.zeros(2), np.zeros(2), np.array([[1, -0.3], [-1, 0]])
    actions = actions[:, [0] * len(vehicle.powertrain.change_kinds) + [1]]
    for _ in range(short_drive.duration_s):
        _, rewards, _, infos = shaped.step(actions)
        shaped_sums += rewards
        true_sums += true.step(actions)[1]
    assert abs(true_sums[0] - true_sums[1]) > 5
    assert np.diff(shaped_sums) == pytest.approx(np.diff(true_sums), abs=0.01)
    assert [info["episode"]["r"] for info in infos] == pytest.approx(true_sums)


def test_each_environment_of_a_batch_has_its_own_seed():
    ours, gymnasiums = HybridVecEnv(3), gymnasium.make_vec("hevenv/Prius-v0", 3).unwrapped
    ours.seed(5), ours.reset(), gymnasiums.reset(seed=5)
    for batch in (ours, gymnasiums):
        assert list(batch.get_attr("np_random_seed")) == [5, 6, 7]


@pytest.mark.filterwarnings("error")
def test_evaluate_policy_takes_the_batch_for_a_monitor(short_drive):
    env = HybridVecEnv(2, cycle=short_drive)
    model = PPO("MlpPolicy", env, device="cpu")
    _, lengths = evaluate_policy(model, env, 2, return_episode_rewards=True)
    assert lengths == [short_drive.duration_s] * 2


@pytest.mark.parametrize("count", [10**9, 10**30])
@pytest.mark.parametrize("batch", [HybridVecEnv, HybridVectorEnv])
def test_more_environments_than_the_memory_holds_are_refused(batch, count):
    with pytest.raises(ValueError, match="such environments; use fewer"):
        batch(count)
