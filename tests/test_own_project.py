"""The installed packages beside a researcher's own files, each case in a process of its own."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hevbench
from hevcommon.packages import PACKAGES

COMMAND = shutil.which("hevbench", path=Path(sys.executable).parent)
AGENTS = "class Steady:\n    def __call__(self, observation):\n        return [1, 0]\n"
# It imports the user's agents only as it drives, which may be in a worker.
POLICY = "def act(observation):\n    import agents\n    return agents.Steady()(observation)\n"


@pytest.fixture
def project(tmp_path):
    """Writes files into a project's folder, and runs a program there."""

    def run(files, *arguments, **variables):
        trips = {"a.csv": "speed_mps\n0\n3\n6\n9\n5\n0\n", "b.csv": "speed_mps\n0\n4\n8\n4\n0\n"}
        for name, text in (trips | files).items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
        env = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"} | variables
        return subprocess.run(
            list(map(str, arguments)), cwd=tmp_path, env=env, capture_output=True, text=True
        )

    return run


def test_data_folders_of_our_names_break_nothing(project):
    files = {f"{name}/trip.csv": "speed_mps\n0\n5\n0\n" for name in PACKAGES}
    code = (
        "import agents.saved.folders, hevbench;"
        "print(hevbench.run('prius', 'cycles/trip.csv', 'rule').score.distance_km)"
    )
    assert project(files, sys.executable, "-c", code).stdout == "0.005\n"


def test_a_folder_of_modules_without_an_init_file_shares_our_name(project):
    files = {"agents/mine.py": "WHO = 'agent'", "baselines/mine.py": "WHO = 'baseline'"}
    code = "import agents.mine, baselines.mine; print(agents.mine.WHO, baselines.mine.WHO)"
    assert project(files, sys.executable, "-c", code).stdout == "agent baseline\n"


def test_a_script_scores_its_own_agents_beside_the_references_and_ours(project):
    code = (
        "import agents, gymnasium, hevbench, hevenv;"
        "gymnasium.make('hevenv/Prius-v0').reset();"
        "print(hevbench.run('prius', 'a.csv', agents.Steady()).name);"
        "board = hevbench.board('prius', [agents.Steady(), 'rule', 'ppo'], 'a.csv', [0], jobs=1);"
        "print(*(row.name for row in board.rows), board.failures)"
    )
    done = project({"agents/__init__.py": AGENTS}, sys.executable, "-c", code)
    assert done.stdout == "Steady\ndp Steady rule ppo {}\n", done.stderr


def test_the_command_takes_the_users_agents_and_ours_on_one_board(project, tmp_path):
    names = ["ppo", "agents:Steady", "mine:act"]
    done = project(
        {"agents.py": AGENTS, "mine.py": POLICY, "baselines.py": "", "cycles.py": ""},
        COMMAND, "board", *(f"--controller={name}" for name in names),
        "--cycle=a.csv", "--cycle=b.csv", "--alpha=0", "--jobs=2", "--out=board",
    )  # fmt: skip
    assert done.returncode == 0, done.stdout + done.stderr
    assert [row.name for row in hevbench.load_board(tmp_path / "board").rows] == ["dp", *names]


def test_the_module_form_of_the_command_is_hidden_by_nothing(project):
    files = {"agents.py": AGENTS, "mine.py": POLICY, "baselines.py": ""}
    arguments = "run", "--cycle=a.csv", "--controller=mine:act", "--json"
    done = project(files, sys.executable, "-m", "hevbench", *arguments)
    assert json.loads(done.stdout)["engine_starts"] == 1


@pytest.mark.slow
def test_the_command_trains_though_the_users_agents_come_first(project, quick_vehicle_file):
    done = project(
        {"agents.py": AGENTS}, COMMAND, "train", "--vehicle", quick_vehicle_file, "--seeds=2",
        "--steps=1024", "--hyper=envs=8", "--hyper=batch_size=256", "--checkpoints=1",
        PYTHONPATH=".",
    )  # fmt: skip
    assert "ppo-1, 2 seeds" in done.stdout, done.stderr


@pytest.mark.parametrize(
    ("file", "code"),
    [("cycles.py", "import hevenv"), ("baselines/__init__.py", "from hevbench import run")],
)
def test_an_import_names_the_file_that_hides_a_package(project, file, code):
    last_line = project({file: ""}, sys.executable, "-c", code).stderr.splitlines()[-1]
    assert f"{Path(file)} hides hevenv's package '{Path(file).parts[0].split('.')[0]}'" in last_line


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"PYTHONPATH": "."}, "baselines.py hides hevenv's package 'baselines'"),
        ({}, "hevenv's package 'baselines' hides"),
    ],
)
def test_the_command_says_in_one_line_what_is_hidden(project, variables, message):
    done = project(
        {"baselines.py": POLICY}, COMMAND, "run", "--controller=baselines:act", **variables
    )
    assert (done.returncode, done.stderr.count("\n"), message in done.stderr) == (2, 1, True)
