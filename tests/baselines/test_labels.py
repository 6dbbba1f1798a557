"""What a controller knows, its action mode and its training are earned, or marked as unknown."""

import gymnasium
import numpy as np
import pytest
from gymnasium.wrappers import DiscretizeAction, FrameStackObservation, RescaleAction, TimeLimit
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecFrameStack

import hevbench
from agents import ParetoCallback, load_agent
from baselines import Controller, Dp, Policy
from cycles import load_cycle
from hevenv import InputError, Task

ID = "hevenv:hevenv/Prius-v0"


class Shifted(gymnasium.Wrapper):
    def step(self, action):
        return super().step(action - 0.3)


class Counting(gymnasium.Wrapper):
    seconds = 0

    def step(self, action):
        self.seconds += 1
        return super().step(action)


def test_whoever_is_handed_the_task_knows_the_whole_route(short_drive):
    class Copycat(Controller):
        def drive(self, task):
            return Dp().drive(task)

    class Disguised(Policy):
        drive = Copycat.drive

    for controller in (Copycat(), Disguised(lambda _: [0, 0])):
        assert hevbench.run("prius", short_drive, controller).knowledge == "whole route"
    plain = Policy(lambda _: [0, 0])
    labels = [hevbench.run(car, short_drive, plain).knowledge for car in ("plugin", "prius")]
    assert labels == ["trip distance", "present only"]


def test_an_agents_method_and_its_sb3_file_carry_its_action_mode(short_drive, tmp_path):
    agent = load_agent("ppo")
    agent.to_sb3().save(tmp_path / "model")
    true = hevbench.run("prius", short_drive, agent).score.cost_usd
    for source in (
        agent.act,
        *(PPO.load(tmp_path / "model", e) for e in (None, gymnasium.make(ID))),
    ):
        run = hevbench.run("prius", short_drive, source)
        assert (run.action, run.score.cost_usd) == ("costate", pytest.approx(true))
        assert "action_assumed" not in run.score.details


def test_an_assumed_mode_and_unknown_training_are_said(short_drive, tmp_path):
    PPO("MlpPolicy", gymnasium.make(ID, action="costate")).save(tmp_path / "model")
    for source in (lambda _: [1, 0], PPO.load(tmp_path / "model", gymnasium.make(ID))):
        remarks = " ".join(hevbench.run("prius", short_drive, source).remarks())
        assert "power was assumed" in remarks
        assert "trained on is unknown" in remarks
    rows = {
        "told": Policy(lambda _: [1, 0], action="power", trained_on=[]),
        "mute": lambda _: [1, 0],
    }
    text = str(hevbench.board("prius", rows, short_drive, [0], jobs=1))
    assert "The training of mute is unknown" in text
    assert ("mute states no action mode" in text, "told states" in text) == (True, False)


@pytest.mark.parametrize(
    ("algorithm", "wrap"),
    [
        (PPO, lambda env: RescaleAction(env, np.float32(0), np.float32(1))),
        (PPO, lambda env: FrameStackObservation(env, 3)),
        (DQN, lambda env: DiscretizeAction(env, 5)),
        (PPO, lambda env: VecFrameStack(DummyVecEnv([lambda: env]), 2)),
    ],
    ids=["rescaled", "stacked", "discrete", "stacked by SB3"],
)
def test_a_saved_model_is_scored_behind_its_wrappers_or_refused(
    algorithm, wrap, short_drive, tmp_path
):
    small = {"buffer_size": 10} if algorithm is DQN else {}
    live = algorithm("MlpPolicy", wrap(gymnasium.make(ID, cycle=short_drive)), seed=0, **small)
    observation, cost_usd = live.env.reset(), 0.0
    for _ in range(short_drive.duration_s):
        observation, _, _, (info,) = live.env.step(live.predict(observation, deterministic=True)[0])
        cost_usd += info["cost_usd"]
    live.save(tmp_path / "model")
    model = algorithm.load(tmp_path / "model")
    run = hevbench.run("prius", short_drive, Policy(model, action="power", wrap=wrap))
    assert run.score.raw_cost_usd == pytest.approx(cost_usd)
    with pytest.raises(InputError, match="wrap="):
        hevbench.run("prius", short_drive, Policy(model, action="power"))


def test_a_plain_wrapper_is_tried_and_refused_only_if_it_changes_something():
    with pytest.raises(InputError, match="Shifted"):
        Policy(PPO("MlpPolicy", Shifted(gymnasium.make(ID))))
    counting = Counting(gymnasium.make(ID, action="direct"))
    assert (Policy(PPO("MlpPolicy", counting)).action, counting.seconds) == ("direct", 0)


def test_a_wrapper_in_another_process_is_named():
    env = SubprocVecEnv([lambda: gymnasium.Wrapper(gymnasium.make(ID))], "fork")
    with pytest.warns(match="leaves out Wrapper"):
        Policy(PPO("MlpPolicy", env))
    env.close()


def test_a_wrapper_may_not_cut_the_drive_short(short_drive):
    policy = Policy(lambda _: [1, 0], wrap=lambda env: DummyVecEnv([lambda: TimeLimit(env, 9)]))
    with pytest.raises(InputError, match="ended the drive after 9 s"):
        policy.drive(Task("prius", short_drive))


def test_a_shared_recording_and_a_checkpoints_cycle_are_marked(short_drive, tmp_path):
    hills = Policy(lambda _: [1, 0], trained_on="uphill")
    hills_by_hand = Dp()
    hills_by_hand.trained_on = frozenset([load_cycle("uphill").fingerprint])
    model = PPO("MlpPolicy", gymnasium.make(ID), n_steps=64)
    model.learn(64, ParetoCallback(cycles=[short_drive], alphas=[0])).save(tmp_path / "model")
    rows = {"a": hills, "b": hills_by_hand, "c": PPO.load(tmp_path / "model"), "d": "sac"}
    cycles = ["chicago-suburban", short_drive, "val-suburban", "us06"]
    board = hevbench.board("prius", rows, cycles, [0], jobs=1)
    assert [board[name].trained_on for name in rows] == [
        ["chicago-suburban"],
        ["chicago-suburban"],
        ["short"],
        ["short", "val-suburban"],
    ]
