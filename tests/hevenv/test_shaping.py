"""The shaped reward."""

import numpy as np
import pytest

from agents import HybridVecEnv
from hevenv import HybridEnv, HybridVectorEnv, InputError


def episode(env, actions):
    env.reset(seed=0)
    _, rewards, _, _, infos = zip(*map(env.step, actions), strict=True)
    return np.array(rewards), infos


@pytest.mark.parametrize("name", ["prius", "plugin", "ioniq", "mirai"])
def test_every_environment_gives_the_same_quieter_reward_and_the_true_info(name, short_drive):
    given = {"vehicle": name, "cycle": short_drive, "action": "costate"}
    true, shaped = HybridEnv(**given), HybridEnv(**given, reward="shaped")
    shape = (short_drive.duration_s, *true.action_space.shape)
    actions = np.random.default_rng(0).normal(0, 0.1, shape)
    (true_rewards, true_infos), (rewards, infos) = episode(true, actions), episode(shaped, actions)
    assert infos == true_infos
    assert rewards.std() < 0.5 * true_rewards.std()
    batch = HybridVectorEnv(2, **given, reward="shaped", threads=2)
    sb3 = HybridVecEnv(2, **given, reward="shaped")
    batch.reset(seed=0), sb3.reset()
    for action, reward in zip(actions, rewards, strict=True):
        assert batch.step([action] * 2)[1][1] == reward
        _, sb3_rewards, _, sb3_infos = sb3.step(np.array([action] * 2))
        assert sb3_rewards[1] == np.float32(reward)
    assert sb3_infos[1]["episode"]["r"] == pytest.approx(true_rewards.sum())


def test_a_restored_episode_is_shaped_as_before(short_drive):
    env = HybridEnv("mirai", cycle=short_drive, reward="shaped")
    episode(env, [[-0.4]] * 50)
    before, reward = env.snapshot(), env.step([0.1])[1]
    env.restore(before)
    assert env.step([0.1])[1] == reward


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"reward": "dense"}, "cost, shaped"), ({"reward": "shaped", "vector_reward": True}, "split")],
)
def test_a_reward_that_does_not_exist_is_refused(arguments, message):
    for kind in (HybridEnv, HybridVectorEnv):
        with pytest.raises(InputError, match=message):
            kind(**arguments)
