import re
import runpy
from pathlib import Path

import pytest

from hevbench.challenges.challenge import make_entry
from hevbench.challenges.entries import read_curves

EXAMPLES = Path(__file__).parents[1] / "examples"
SIMULATOR = EXAMPLES / "own_simulator.py"
ENTRY = EXAMPLES / "challenge_entry.py"
BUDGETS = {
    "behaviour_cloning": 1,
    "pytorch_learner": 5000,
    "sb3_with_callback": 4,
    "snapshot_planner": 2,
}


@pytest.mark.parametrize(
    "script", sorted({*EXAMPLES.glob("*.py")} - {SIMULATOR, ENTRY}), ids=lambda path: path.stem
)
def test_each_example_ends_on_the_board(script, short_drive, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("hevbench.parallel.workers.usable_cores", lambda: 1)
    runpy.run_path(str(script))["main"](BUDGETS[script.stem], [short_drive])
    printed = capsys.readouterr().out
    assert "| ours" in printed
    assert "failed" not in printed


def test_our_controllers_keep_another_simulators_charge(capsys):
    runpy.run_path(str(SIMULATOR), run_name="__main__")
    runs = re.findall(r"(\S+): (\d+) g of fuel.* to ([\d.]+)", capsys.readouterr().out)
    assert [name for name, _, _ in runs] == ["rule", "a-ecms", "sdp", "ppo"]
    for _, fuel_g, soc in runs:
        assert 158 < int(fuel_g) < 265  # 2.85 MJ of road load and accessories, at 42% to 25%
        assert 0.48 < float(soc) < 0.72


@pytest.mark.slow
def test_the_entry_example_learns_and_stores_what_an_entry_holds(tmp_path):
    runpy.run_path(str(ENTRY))["train"]("bus", 0, 20_000, tmp_path)
    entry, _ = make_entry(tmp_path, budget="100k", jobs=1)
    (curve,) = read_curves(tmp_path, "bus", [0])
    assert entry.problems["bus"].gap_percent[0] < 20 < curve[0]
    assert list(curve) == [0, 5000, 10_000, 15_000, 20_000]
