import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.wrappers import TransformObservation

import hevbench
from agents import HybridVecEnv, load_agent
from agents.saved.folders import shipped_agents
from baselines import Policy, evaluate, tasks_for
from baselines.scoring.gaps import pooled_gap_percent
from hevenv import InputError, Task, load_vehicle
from hevenv.vehicles.loading import VEHICLE_NAMES

FIXTURE = Path(__file__).parents[1] / "fixtures" / "agent-v1"
RESULTS = Path(__file__).parents[2] / "docs" / "results"
SHIPPED = [(name, agent) for name in VEHICLE_NAMES for agent in shipped_agents(load_vehicle(name))]


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FIXTURE, tmp_path / "agent")


@pytest.mark.parametrize("version", [1, 2, 3, 4, 5])
def test_a_stored_agent_of_each_version_acts_as_its_weights_say(version):
    stored = FIXTURE.with_name(f"agent-v{version}")
    agent = load_agent(stored)
    observation = np.linspace(0, 0.6, len(agent.description.observation_names), dtype=np.float32)
    with np.load(next(stored.glob("weights-*.npz"))) as weights:
        hidden = np.tanh(
            weights["mlp_extractor.policy_net.0.weight"] @ observation
            + weights["mlp_extractor.policy_net.0.bias"]
        )
        expected = weights["action_net.weight"] @ hidden + weights["action_net.bias"]
    np.testing.assert_allclose(agent.act(observation), expected, atol=1e-6)
    assert (agent.action, agent.description.loaded_vehicle().chassis.mass_kg) == ("costate", 1531)


@pytest.mark.parametrize("name", ["ppo", "sac", "td3", "dqn"])
def test_an_agent_acts_exactly_as_its_sb3_model_predicts(name):
    agent = load_agent(name)
    seen = np.random.default_rng(0).uniform(-2, 2, (50, 7)).astype(np.float32)
    expected, _ = agent.to_sb3().predict(seen, deterministic=True)
    if table := agent.description.action_table:
        expected = np.float32(table)[expected]
    np.testing.assert_array_equal(agent.act(seen), expected)
    assert agent.act(seen[0].tolist()) == pytest.approx(expected[0], abs=1e-5)
    with pytest.raises(InputError, match="takes 7 numbers"):
        agent.act(seen.reshape(25, 14))


def test_it_scores_the_same_in_a_new_process_that_may_unpickle_no_file(folder):
    (here,) = evaluate(load_agent(folder), tasks_for("prius", "val-suburban", [0.1]))
    code = (
        "import sys, torch, hevbench; torch.load = None; "
        "print(hevbench.run('prius', 'val-suburban', sys.argv[1], 0.1).score.cost_usd)"
    )
    assert float(subprocess.check_output([sys.executable, "-c", code, folder])) == here.cost_usd


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize("form", ["pickle", "object array", "cut short"])
def test_weights_that_are_no_plain_arrays_are_refused_and_never_run(folder, form):
    weights, trap = next(folder.glob("weights-*.npz")), Trap(folder / "ran")
    if form == "object array":
        np.savez(weights, log_std=np.array([trap]))
    else:
        weights.write_bytes(pickle.dumps(trap) if form == "pickle" else weights.read_bytes()[:500])
    with pytest.raises(InputError, match="damaged"):
        load_agent(folder)
    assert not trap.path.exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 6}, "upgrade hevenv"),
        ({"environment_version": 1}, "upgrade hevenv"),
        ({"preview_s": "x"}, "preview_s"),
    ],
)
def test_a_newer_or_damaged_description_is_refused(folder, change, message):
    path = folder / "agent.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=message):
        load_agent(folder)


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("multimode", None, "powertrain"),
        ("prius", {"thermal.enabled": True}, r"observations \(temperature\)"),
    ],
)
def test_it_is_refused_on_an_environment_that_it_does_not_fit(name, settings, message, short_drive):
    with pytest.raises(InputError, match=message):
        load_agent(FIXTURE).drive_all(tasks_for(load_vehicle(name, settings), short_drive))


def test_it_can_be_tried_under_another_ageing_model_and_is_marked(short_drive):
    tasks = tasks_for(load_vehicle("prius", {"ageing.model": "sei"}), short_drive, [0.1])
    assert evaluate(load_agent(FIXTURE), tasks)[0].details["trained_on_another_vehicle"]


@pytest.mark.parametrize(("name", "agent_name"), SHIPPED)
@pytest.mark.slow
def test_each_shipped_agent_scores_its_documented_gap(name, agent_name):
    table = (RESULTS / f"{name}.md").read_text(encoding="utf-8").split("by cycle")[1]
    (_, *cycles), _, *rows = (
        line.strip("| ").split(" | ") for line in table.split("\n\n")[1].splitlines()
    )
    gaps = next(map(float, row[1:]) for row in rows if row[0] == agent_name)
    documented = dict(zip(cycles, gaps, strict=True))
    agent, vehicle = load_agent(agent_name, name), load_vehicle(name)
    for cycle in cycles[:1] if vehicle.slow_states else cycles:  # DP is slow where heat counts
        scores = evaluate(agent, tasks_for(name, cycle))
        assert pooled_gap_percent(scores) == pytest.approx(documented[cycle], rel=0.03, abs=0.05)
        assert not any(score.dp_fault for score in scores)
    assert agent.description.loaded_vehicle().fingerprint == vehicle.fingerprint
    assert not agent.trained_on


def test_an_agent_becomes_an_sb3_model_with_its_own_settings_and_action_mode():
    agent = load_agent("ppo")
    assert agent.to_sb3().batch_size == agent.description.hyperparameters["batch_size"]
    assert agent.to_sb3(HybridVecEnv(64, action="costate")).n_envs == 64
    for env in (HybridVecEnv(2), gymnasium.make("hevenv/Prius-v0")):
        with pytest.raises(InputError, match='action="costate"'):
            agent.to_sb3(env)


@pytest.mark.parametrize(("name", "agent_name"), SHIPPED)
def test_an_agent_is_called_imitation_exactly_if_it_had_no_step_of_reinforcement(name, agent_name):
    learnt = load_agent(agent_name, name).description.learnt
    assert agent_name.startswith("imitation") == (learnt == "by imitation")


def test_a_row_says_how_its_agent_learnt_whatever_its_name(short_drive):
    board = hevbench.board("prius", ["ppo-direct", "ppo", "td3"], [short_drive], [0], jobs=1)
    assert [row.learnt for row in board.rows] == ["", "by imitation", "by both", "from scratch"]
    assert "by imitation" in board.ranking_table().markdown()
    assert load_agent("ppo", "plugin").fingerprint == load_agent("imitation", "plugin").fingerprint


@pytest.mark.parametrize("name", ["ppo", "imitation-preview", "dqn"])
def test_a_saved_agent_can_be_put_behind_wrappers(name, short_drive):
    agent, task = load_agent(name), Task("prius", short_drive)

    def biased(env):
        return TransformObservation(env, lambda seen: seen + 0.2, env.observation_space)

    own, same = agent.drive(task), Policy(agent, wrap=lambda env: env).drive(task)
    wrapped = Policy(agent, wrap=biased)
    assert (wrapped.name, wrapped.knowledge) == (name, agent.knowledge)
    assert same.total("cost_usd") == pytest.approx(own.total("cost_usd"))
    assert wrapped.drive(task).total("cost_usd") != pytest.approx(own.total("cost_usd"))
