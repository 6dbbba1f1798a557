import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"
BUDGETS = {
    "behaviour_cloning": 1,
    "pytorch_learner": 5000,
    "sb3_with_callback": 4,
    "snapshot_planner": 2,
}


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_each_example_ends_on_the_board(script, short_drive, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("hevbench.parallel.workers.usable_cores", lambda: 1)
    runpy.run_path(str(script))["main"](BUDGETS[script.stem], [short_drive])
    printed = capsys.readouterr().out
    assert "| ours" in printed
    assert "failed" not in printed
