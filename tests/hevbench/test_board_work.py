"""A board does each piece of work once, and says how far it has come."""

import re
import shutil
import subprocess
import sys
from types import SimpleNamespace

import pytest

import hevbench
from baselines import evaluate, reference_controller, tasks_for
from baselines.ecms import adaptive
from baselines.planner import route_tables
from cycles import Cycle
from hevbench.boards import time_left
from hevbench.results.code_version import SCORES_DIGEST
from hevcommon.packages import PACKAGES, ROOT
from hevenv import load_vehicle


@pytest.fixture
def drives(short_drive):
    return [short_drive, Cycle(short_drive.speed_mps / 2, name="slow")]


def test_planners_with_a_map_solve_each_route_once(drives, tmp_path, monkeypatch):
    solve, solved = route_tables.value_iteration, []

    def counted(task, chains, **settings):
        if len(chains) > 100:  # and so is no warm-up
            solved.append(task.alpha)
        return solve(task, chains, **settings)

    monkeypatch.setattr(route_tables, "value_iteration", counted)
    names, alphas = ["route-sdp", "rule", "route-mpc"], [0, 0.1]
    board = hevbench.board("prius", names, drives, alphas, cache=tmp_path, jobs=1)
    tasks = tasks_for("prius", drives, alphas)
    assert sorted(solved) == sorted(task.alpha for task in tasks)
    for name in names:
        alone = evaluate(reference_controller(name), tasks)
        assert [each.cost_usd for each in board[name].scores] == [each.cost_usd for each in alone]


def test_a_tuning_is_kept_on_disk_for_its_own_drives_and_weight(quick_vehicle_file, monkeypatch):
    vehicle, tune, tuned = load_vehicle(quick_vehicle_file), adaptive.tune, []

    def counted(vehicle, alpha):
        tuned.append(alpha)
        return tune(vehicle, alpha, generations=1)

    monkeypatch.setattr(adaptive, "tune", counted)
    monkeypatch.setenv("HEVENV_CACHE_DIR", str(quick_vehicle_file.parent / "cache"))
    first, again, other = (adaptive._stored_tuning(vehicle, alpha) for alpha in (0.1, 0.1, 0.3))
    assert first == again != other
    (quick_vehicle_file.parent / "check.csv").write_text("speed_mps\n0\n2\n4\n6\n3\n0\n")
    adaptive._stored_tuning(load_vehicle(quick_vehicle_file), 0.1)
    assert tuned == [0.1, 0.3, 0.1]


def test_it_names_the_row_that_it_is_on_and_the_time_left(drives, tmp_path):
    said = []
    hevbench.board(
        "prius", ["rule", "ecms"], drives, [0], cache=tmp_path, jobs=1, status=said.append
    )
    assert said[:3] == ["preparing the references", "rule", "ecms"]
    timed = (re.fullmatch(r"(\w+), about \d+ (s|min) left", words) for words in said)
    assert [found[1] for found in timed if found] == ["dp", "rule", "ecms"]


def test_the_time_left_follows_each_rows_own_pace(monkeypatch):
    clock = SimpleNamespace(now_s=0.0)
    monkeypatch.setattr(time_left, "time", SimpleNamespace(monotonic=lambda: clock.now_s))
    durations_s = {("slow", 0): 100, ("slow", 1): 1200, ("quick", 0): 100, ("quick", 1): 9000}
    left = time_left.TimeLeft(durations_s)
    left.start_clock()

    def finish(job, solve_s):
        clock.now_s += solve_s / 2  # as with two workers
        left.finish(job, [[SimpleNamespace(score=SimpleNamespace(solve_s=solve_s))]])
        return left.words()

    assert finish(("slow", 0), 50) == "about 43 min left"  # "quick" is taken to be as slow
    assert finish(("quick", 0), 1) == "about 6 min left"  # (600 s + 90 s) / 2
    assert finish(("slow", 1), 600) == "about 45 s left"
    assert finish(("quick", 1), 90) == ""


@pytest.mark.parametrize(
    ("edited", "outdates"),
    [
        ("hevbench/commands/board.py", False),
        ("hevbench/report/page.py", False),
        ("agents/training/trainer.py", False),
        ("hevbench/boards/cells.py", True),
        ("hevbench/results/sketches.py", True),
        ("agents/sb3/actors.py", True),
        ("baselines/scoring/score.py", True),
    ],
)
def test_only_code_that_decides_a_score_outdates_it(edited, outdates, tmp_path):
    for package in PACKAGES:
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("*.pyc"))
    with (tmp_path / edited).open("a") as file:
        file.write("# an edit\n")
    program = "import hevbench.results.code_version as own; print(own.SCORES_DIGEST)"
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert (printed.strip() != SCORES_DIGEST) == outdates
