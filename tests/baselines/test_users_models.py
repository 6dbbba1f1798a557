"""A user's model is scored as it learnt, and its row claims no more than was checked."""

import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.wrappers import NormalizeObservation
from sb3_contrib import MaskablePPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import hevbench
from baselines import Controller, Policy, reference_controller
from hevenv import InputError, Task

BRIEF = {"n_steps": 32, "batch_size": 32, "n_epochs": 1, "seed": 0, "device": "cpu"}


def only_the_last_action(env):
    return ActionMasker(env, lambda own: np.arange(own.action_space.n) == own.action_space.n - 1)


@pytest.mark.parametrize(
    "wrap",
    [only_the_last_action, lambda env: DummyVecEnv([lambda: only_the_last_action(env)])],
    ids=["single", "vector"],
)
def test_a_maskable_model_is_scored_with_its_masks_or_refused(wrap, short_drive):
    env = gymnasium.make("hevenv/Prius-v0", action="discrete")
    model, task = (
        MaskablePPO("MlpPolicy", only_the_last_action(env), **BRIEF),
        Task(cycle=short_drive),
    )
    last = Policy(lambda _: env.action_space.n - 1, action="discrete").drive(task)
    masked = Policy(model.learn(32), wrap=wrap).drive(task)
    assert masked.total("cost_usd") == last.total("cost_usd")
    with pytest.raises(InputError, match=r"no action_masks.*ActionMasker"):
        Policy(model).drive(task)


def test_the_advice_on_running_statistics_gives_the_model_what_it_learnt_from(short_drive):
    trained = NormalizeObservation(gymnasium.make("hevenv/Prius-v0", cycle=short_drive))
    model, task = PPO("MlpPolicy", trained, **BRIEF).learn(64), Task(cycle=short_drive)
    with pytest.raises(InputError, match=r"obs_rms.*update_running_mean"):
        Policy(model)

    def as_advised(env, learning=False):
        env = NormalizeObservation(env)
        env.obs_rms, env.update_running_mean = trained.obs_rms, learning
        return env

    with warnings.catch_warnings(action="error"):
        scored_usd = Policy(model, wrap=as_advised).drive(task).total("cost_usd")
    trained.update_running_mean, true_usd = False, 0.0
    observation, _ = trained.reset()
    for _ in range(short_drive.duration_s):
        observation, *_, info = trained.step(model.predict(observation, deterministic=True)[0])
        true_usd += info["cost_usd"]
    assert scored_usd == pytest.approx(true_usd)
    with pytest.warns(match="NormalizeObservation are unset"):
        Policy(model, wrap=NormalizeObservation).drive(task)
    with pytest.warns(match="NormalizeObservation are still learning"):
        Policy(model, wrap=lambda env: as_advised(env, learning=True)).drive(task)


def test_a_fresh_vec_normalize_is_warned_of(short_drive):
    policy = Policy(lambda _: [1, 0], wrap=lambda env: VecNormalize(DummyVecEnv([lambda: env])))
    with pytest.warns(match="VecNormalize are unset"):
        policy.drive(Task(cycle=short_drive))


class SaysItIsBlind(Controller):
    knowledge = "present only"

    def drive(self, task):
        return reference_controller("ecms").drive(task)


def test_a_board_says_which_labels_are_only_declared(short_drive):
    rows = {
        "plain": Policy(lambda _: [1, 0]),
        "wrapped": Policy(lambda _: [1, 0], wrap=lambda env: env),
        "subclass": SaysItIsBlind(),
        "ours": "a-ecms",
        "agent": "ppo",
    }
    notes = hevbench.board("prius", rows, short_drive, [0], jobs=1).ranking_table().notes
    declared = {note.split()[0] for note in notes if "declared and not checked" in note}
    assert declared == {"wrapped", "subclass"}
    assert "declared" in " ".join(hevbench.run("prius", short_drive, rows["wrapped"]).remarks())


def test_a_wrong_map_is_not_ranked_against_a_better_one(short_drive):
    def rival_and_notes(*references):
        rows = [Policy(lambda _: [1, 0], name="mine", route=True, route_error=0.5), *references]
        board = hevbench.board("prius", rows, short_drive, [0], jobs=1)
        (mine,) = (row for row in board.ranking() if row["controller"] == "mine")
        assert mine["knowledge"] == "route map with 50% error"
        return mine["reference"], " ".join(board.ranking_table().notes)

    rival, notes = rival_and_notes("route-sdp", "route-sdp-error0.2", "rule")
    assert (rival, "add route-sdp-error0.5 to compare" in notes) == ("rule", True)
    rival, notes = rival_and_notes("route-sdp", "route-sdp-error0.5")
    assert (rival, "may be missing" in notes) == ("route-sdp-error0.5", False)
