"""Libraries whose pins may clash with ours. ``.ci/run`` gives them a venv of their own."""

import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import hevbench

EXAMPLES = Path(__file__).parents[1] / "examples" / "clients"
pytestmark = pytest.mark.clients


@pytest.mark.parametrize(("script", "budget"), [("offline_d3rlpy", (200, 2)), ("rllib_ppo", (1,))])
def test_each_example_ends_on_the_board(script, budget, short_drive, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RAY_USAGE_STATS_ENABLED", "0")
    monkeypatch.setattr("hevbench.parallel.workers.usable_cores", lambda: 1)
    runpy.run_path(str(EXAMPLES / f"{script}.py"))["main"](*budget, [short_drive])
    printed = capsys.readouterr().out
    assert "| ours" in printed
    assert "failed" not in printed


def test_d3rlpy_opens_a_dataset_by_its_name(short_drive, tmp_path, monkeypatch):
    import d3rlpy

    hevbench.dataset(tmp_path, episodes=1, cycle=short_drive, jobs=1)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    dataset, env = d3rlpy.datasets.get_minari("prius-dp-v0")
    assert dataset.transition_count == short_drive.duration_s
    learner = d3rlpy.algos.TD3PlusBCConfig().create()
    learner.fit(dataset, 10, 10, logger_adapter=d3rlpy.logging.NoopAdapterFactory())
    assert d3rlpy.metrics.evaluate_qlearning_with_environment(learner, env, n_trials=1) < 0


def test_the_zoo_trains_on_a_problem_as_it_is_and_its_model_makes_an_entry(tmp_path):
    arguments = "--algo ppo --env hevenv/BusChallenge-v0 --gym-packages hevenv -n 30000 --seed 0"
    command = [sys.executable, "-m", "rl_zoo3.train", *arguments.split(), "--eval-freq", "-1"]
    subprocess.run([*command, "--conf-file", EXAMPLES / "rl_zoo.yml"], cwd=tmp_path, check=True)
    (model,) = tmp_path.glob("logs/ppo/*/hevenv-*.zip")
    with pytest.warns(UserWarning, match="only if you trust it"):
        hevbench.export(model, tmp_path / "entry/bus/seed-0.onnx", problem="bus")
    assert hevbench.challenge(tmp_path / "entry", jobs=1).matrix().item() < 20
