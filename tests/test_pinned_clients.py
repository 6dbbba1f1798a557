"""Libraries that pin an older Gymnasium than ours. ``.ci/run`` gives them a venv of their own."""

import runpy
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
