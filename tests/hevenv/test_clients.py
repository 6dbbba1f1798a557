"""Other libraries' first calls, each with the real library."""

import gymnasium
import minari
import numpy as np
import pytest
import torch
from gymnasium.envs.registration import EnvSpec
from gymnasium.wrappers.vector import NumpyToTorch
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.env_util import make_vec_env

import hevbench
from agents import HybridVecEnv
from cycles import Cycle
from hevenv import InputError, load_vehicle

ID = "hevenv:hevenv/Prius-v0"
HOP = Cycle([0, 3, 6, 3, 0], 0.31, name="hop")


@pytest.mark.filterwarnings("ignore")
def test_torchrl_makes_it_and_reads_its_infos():
    from torchrl.envs import GymEnv

    rollout = GymEnv(ID, numeric_info=True).auto_register_info_dict().rollout(5)
    assert rollout["next", "soc"].flatten().tolist() == pytest.approx([0.6] * 5, abs=0.05)


def test_numeric_infos_have_one_set_of_keys_that_torch_and_minari_take(tmp_path, monkeypatch):
    envs = NumpyToTorch(gymnasium.make_vec(ID, 2, cycle=HOP, numeric_info=True))
    first = envs.reset(seed=0)[1]
    for _ in range(6):
        info = envs.step(torch.zeros(2, 2))[4]
        assert {key: each.dtype for key, each in info.items()} == {
            key: each.dtype for key, each in first.items()
        }
        assert info["duration_s"].tolist() == [4, 4]
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = minari.DataCollector(gymnasium.make(ID, cycle=HOP, numeric_info=True), record_infos=True)
    env.reset(seed=0)
    socs = [env.step(env.action_space.sample())[4]["soc"] for _ in range(4)]
    with pytest.warns(UserWarning, match="None"):
        (episode,) = env.create_dataset("hop-v0")
    assert episode.infos["soc"].tolist() == [0.6, *socs]


def test_same_step_autoreset_is_that_of_gymnasiums_own_vector():
    native = gymnasium.make_vec(ID, 3, cycle=[HOP, Cycle([0, 1, 0])], autoreset_mode="SameStep")
    sync = gymnasium.make_vec(
        ID, 3, "sync", {"autoreset_mode": "SameStep"}, cycle=[HOP, Cycle([0, 1, 0])]
    )
    native.reset(seed=0), sync.reset(seed=0)
    ends = 0
    for _ in range(9):
        (*ours, own), (*theirs, info) = (envs.step(np.ones((3, 2))) for envs in (native, sync))
        np.testing.assert_equal(ours, theirs)
        np.testing.assert_equal(list(own.get("final_obs", [])), list(info.pop("final_obs", [])))
        np.testing.assert_equal(own.get("final_info"), info.pop("final_info", None))
        np.testing.assert_equal(own["soc"], info["soc"])
        ends += ours[2].sum()
    assert ends > 5


def test_the_sb3_batch_reports_its_episodes_unwrapped():
    model = PPO("MlpPolicy", HybridVecEnv(2, cycle=HOP), n_steps=32).learn(64)
    assert [episode["l"] for episode in model.ep_info_buffer] == [4] * 16


def test_a_spec_with_a_cycle_and_a_vehicle_goes_through_json():
    car = load_vehicle("plugin", {"chassis.mass_kg": 1700})
    env = gymnasium.make("hevenv/Hybrid-v0", vehicle=car, cycle=[HOP], alpha=np.array([0, 1]))
    again = gymnasium.make(EnvSpec.from_json(env.spec.to_json()))
    assert again.reset(seed=1)[1] == env.reset(seed=1)[1]
    assert again.unwrapped.task == env.unwrapped.task


@pytest.mark.parametrize("native", [True, False])
def test_a_curriculum_changes_sb3s_environments(native):
    envs = HybridVecEnv(2) if native else make_vec_env(lambda: gymnasium.make(ID), 2)
    for name, value in (("alpha", 0.5), ("cycle", HOP)):
        envs.env_method("set_wrapper_attr", name, value)
    envs.reset()
    assert [(info["alpha"], info["cycle"]) for info in envs.reset_infos] == [(0.5, "hop")] * 2


@pytest.mark.parametrize("mode", [None, "sync"])
def test_a_curriculum_changes_gymnasiums_batches_at_the_next_episode(mode):
    envs = gymnasium.make_vec(ID, 2, mode, cycle=HOP)
    envs.reset(seed=0)
    envs.set_attr("alpha", 0.5), envs.set_attr("cycle", "varied")
    infos = [envs.step(np.zeros((2, 2)))[4] for _ in range(5)]
    assert infos[2]["speed_mps"].tolist() == [4.5] * 2
    assert (infos[4]["alpha"].tolist(), infos[4]["cycle"].tolist()) == ([0.5] * 2, ["varied"] * 2)
    with pytest.raises(InputError, match="0 or more"):
        envs.set_attr("alpha", -1)


def test_dqn_runs_on_discrete_actions_and_its_file_reaches_the_board(short_drive, tmp_path):
    env = gymnasium.make(ID, action="discrete", cycle=short_drive)
    model = DQN("MlpPolicy", env, buffer_size=200, seed=0).learn(150)
    model.action = "discrete"
    model.save(tmp_path / "mine")
    with pytest.warns(match="run code"):
        board = hevbench.board(
            "prius", [model, str(tmp_path / "mine.zip")], short_drive, [0], jobs=1
        )
    assert (board["mine"].action, board["mine"].same_figures(board["DQN"])) == ("discrete", True)
    env.reset()
    assert (env.step(17)[4]["battery_w"], env.step(0)[4]["engine_on"]) == (
        pytest.approx(0, abs=1),
        False,
    )
    with pytest.raises(InputError, match="whole number from 0 to 21"):
        env.step(22)


def test_an_agent_that_does_not_fit_says_why():
    with pytest.raises(InputError, match=r"differ in observations \(temperature\)"):
        hevbench.run(load_vehicle("prius", {"thermal.enabled": True}), controller="ppo")
