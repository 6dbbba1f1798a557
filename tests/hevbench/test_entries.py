"""Making an entry, verifying it, and each way to cheat."""

import csv
import hashlib
import json
import shutil
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
import torch

from agents.sb3.curves import read_curve
from baselines import Dp
from hevbench.challenges.challenge import make_entry
from hevbench.challenges.leaderboard import Standing, curves_figure
from hevbench.challenges.references import shipped_references, true_test_tasks
from hevbench.challenges.verifying import fresh_drives
from hevbench.datasets.episodes import record_episode
from hevenv import InputError
from hevenv.problems import PROBLEMS
from tests.hevbench.onnx_models import thermostat, thermostat_weights

FIXTURES = Path(__file__).parents[1] / "fixtures"
CURVE = "steps,pooled_gap_percent\n0,90\n50000,12.5\n100000,{}\n"
QUICKLY = ("--jobs", 1)


def fill(folder):
    for seed, threshold in enumerate((0.25, 0.4)):
        thermostat(folder / "bus" / f"seed-{seed}.onnx", threshold)
        (folder / "bus" / f"seed-{seed}.csv").write_text(CURVE.format(5 + seed))
    return folder


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    folder = fill(tmp_path_factory.mktemp("honest"))
    make_entry(folder, "=Mine_$1", "100k", "python mine.py", jobs=1)
    return folder


@pytest.fixture
def entry(honest, command):
    return Path(shutil.copytree(honest, "mine"))


def edit(folder, change):
    stored = json.loads((folder / "entry.json").read_text())
    change(stored)
    (folder / "entry.json").write_text(json.dumps(stored))


def test_an_entry_is_written_and_verified(command):
    fill(Path("mine"))
    assert "give --class" in command("challenge", "mine")[2]
    code, out, _ = command("challenge", "mine", "--class", "100K", *QUICKLY)
    assert code == 0
    assert "with 2 seeds" in out
    assert "still needs: the problems prius" in out
    command("challenge", "mine", "--command", "python mine.py", *QUICKLY)
    command("challenge", "mine", "--problem", "bus", "--validation")  # which writes nothing
    stored = json.loads(Path("mine/entry.json").read_text())
    assert [stored[key] for key in ("method", "class", "command")] == [
        *("mine", "100k", "python mine.py")
    ]
    assert stored["overall"]["gap_percent"] is None
    code, out, _ = command("verify", "mine", *QUICKLY)
    assert (code, "mine is verified. All of its figures hold." in out) == (0, True)


def test_an_entry_of_version_1_still_verifies(command):
    assert command("verify", FIXTURES / "entry-v1", *QUICKLY)[0] == 0


def scaled(figure, place, factor):
    def change(stored):
        stored["problems"]["bus"][figure][place] *= factor

    return change


FORGERIES = {
    "bus, seed 1: gap_percent is stated as": scaled("gap_percent", 1, 0.995),
    "bus, seed 0: hypervolume_percent is stated as": scaled("hypervolume_percent", 0, 1.01),
    "bus: rival_gap_percent is stated as 9": lambda e: e["problems"]["bus"].update(
        rival_gap_percent=9
    ),
    "bus: rival is stated as 'dp'": lambda e: e["problems"]["bus"].update(rival="dp"),
    "overall: gap_percent is stated as 0.001": lambda e: e["overall"].update(gap_percent=0.001),
    "prius/seed-0.onnx is missing": lambda e: e.update(
        problems={"prius": e["problems"]["bus"]} | e["problems"]
    ),
}


@pytest.mark.parametrize("words", FORGERIES)
def test_a_forged_figure_is_found_out_by_name(entry, command, words):
    edit(entry, FORGERIES[words])
    code, out, _ = command("verify", entry, *QUICKLY)
    assert (code, "NOT verified" in out, f"- {words}" in out) == (1, True, True)


def test_a_swapped_policy_is_found_out_even_with_its_hash_forged(entry, command):
    swapped = thermostat(entry / "bus/seed-1.onnx", 0.6)
    code, out, _ = command("verify", entry, "--seed", 0)
    assert (code, "bus/seed-1.onnx is not the policy that was scored" in out) == (1, True)
    digest = hashlib.sha256(swapped.read_bytes()).hexdigest()
    edit(entry, lambda stored: stored["sha256"].update({"bus/seed-1.onnx": digest}))
    code, out, _ = command("verify", entry, "--seed", 1, *QUICKLY)
    assert (code, "bus, seed 1: gap_percent is stated as" in out) == (1, True)


def test_a_curve_beyond_the_class_is_found_out(entry, command):
    (entry / "bus/seed-0.csv").write_text(CURVE.format(5) + "100352,5\n")
    assert "goes to 100,352 steps, and 100k allows 100,000" in command("verify", entry)[1]
    assert "choose another class" in command("challenge", entry)[2]


class ByHeart(torch.nn.Module):
    """Looks up DP's action for an observation that a test run has. For any other, it is honest."""

    def __init__(self, tasks):
        super().__init__()
        longest_s = max(task.cycle.duration_s for task in tasks)
        table = np.full((longest_s + 2, len(tasks), 7 + 2), 9, np.float32)  # by seconds left
        for place, task in enumerate(tasks):
            arguments = {"cycle": task.cycle, "alpha": task.alpha, "max_episode_steps": None}
            episode = record_episode(Dp(), arguments | {"vehicle": task.vehicle}, 0.0, 0)
            seconds = np.hstack([episode.observations[:-1], episode.actions])
            table[len(seconds) : 0 : -1, place] = seconds
        self.table = torch.tensor(table)
        self.weights, self.bias = map(torch.tensor, thermostat_weights(0.25))

    def forward(self, seen):
        left_s = (300 * seen[:, 6] / (1 - seen[:, 6])).round().long().clip(0, len(self.table) - 1)
        rows = self.table[left_s]
        distance, nearest = (rows[..., :7] - seen[:, None]).abs().sum(dim=2).min(dim=1)
        recalled = rows[torch.arange(seen.shape[0]), nearest, 7:]
        return torch.where(distance[:, None] < 1e-3, recalled, seen @ self.weights + self.bias)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")  # torch's exporter warns of its own insides
def test_a_policy_that_learnt_the_test_by_heart_is_found_out_on_fresh_drives(entry, command):
    code, out, _ = command("verify", entry, "--fresh", 7)
    assert (code, "on the challenge's fresh drives" in out) == (0, True)
    Path("cheat/bus").mkdir(parents=True)
    torch.onnx.export(
        ByHeart(true_test_tasks(PROBLEMS["bus"])).eval(), (torch.zeros(2, 7),),
        "cheat/bus/seed-0.onnx", dynamic_shapes=[{0: "batch"}], external_data=False,
    )  # fmt: skip
    made, _ = make_entry(Path("cheat"), budget="open")
    assert made.problems["bus"].gap_percent[0] < 0.1
    assert command("verify", "cheat")[0] == 0
    code, out, _ = command("verify", "cheat", "--fresh", 7)
    assert (code, "as if it had learnt the test by heart" in out) == (1, True)


def test_fresh_drives_follow_the_verifiers_seed():
    first, again, other = (
        [drive.fingerprint for drive in fresh_drives(PROBLEMS["prius"], seed)] for seed in (1, 1, 2)
    )
    assert (first == again, len({*first, *other})) == (True, 20)
    assert all(np.ptp(drive.grade) >= 0.03 for drive in fresh_drives(PROBLEMS["mountain"], 1))


def test_a_policy_cannot_ask_for_more_than_its_problem_shows(command):
    assert command("export", "imitation-route", "mine/prius/seed-0.onnx")[0] == 0
    code, _, errors = command("challenge", "mine", "--class", "open")
    assert code == 2
    assert "on the problem prius" in errors
    assert "another observation" in errors


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("Bus/seed-2.onnx", "has no place in an entry"),
        ("bus/seed_2.onnx", "has no place in an entry"),
        ("policy.onnx", "has no place in an entry"),
        ("prius/seed-0.onnx", "lacks prius/seed-1.onnx"),
    ],
)
def test_a_misplaced_policy_is_never_left_out_silently(entry, command, name, words):
    thermostat(entry / name)
    before = (entry / "entry.json").read_bytes()
    code, _, errors = command("challenge", entry)
    assert (code, words in errors, (entry / "entry.json").read_bytes()) == (2, True, before)
    assert command("verify", entry)[0] == 1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda e: e.update(format_version=2), "upgrade hevenv"),
        (lambda e: e.update({"class": "10k"}), "unknown class '10k'"),
        (lambda e: e.pop("sha256"), "sha256 is missing or wrong"),
        (lambda e: e["seeds"].append(2), "other problems or seeds than scores"),
        (lambda e: e["problems"].update(tram=e["problems"]["bus"]), "other problems or seeds"),
    ],
)
def test_a_damaged_entry_is_refused(entry, command, change, words):
    edit(entry, change)
    code, _, errors = command("verify", entry)
    assert (code, words in errors) == (2, True)


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffsteps,pooled_gap_percent\r\n0,90\r\n50000,12.5\r\n",
        "Steps;pooled_gap_percent\n0;90\n50000;12,5\n",
        ",pooled_gap_percent,loss,steps\n0,90.0,1,0.0\n1,12.5,2,5e4\n",
    ],
)
def test_a_curve_is_read_as_spreadsheets_and_pandas_save_it(text, tmp_path):
    (tmp_path / "curve.csv").write_bytes(text.encode())
    assert read_curve(tmp_path / "curve.csv") == {0: 90, 50_000: 12.5}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("step,reward\n0,1\n1,2\n", "it needs one column steps"),
        (CURVE.format(5) + "0,80\n", "whole numbers that rise"),
        (CURVE.format(""), "line 4 has no number"),
    ],
)
def test_a_doubtful_curve_is_refused(text, words, tmp_path):
    (tmp_path / "curve.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        read_curve(tmp_path / "curve.csv")


def test_the_leaderboard_gives_a_table_and_a_figure_for_a_paper(entry, command):
    code, out, _ = command("leaderboard", entry, "--out", "paper")
    stated = json.loads((entry / "entry.json").read_text())["problems"]["bus"]["gap_percent"]
    assert (code, f"{np.mean(stated):.2f}" in out) == (0, True)
    with open("paper/scores.csv", newline="") as file:
        own = [row for row in csv.DictReader(file) if row["method"] == "'=Mine_$1"]
    assert [float(row["gap_percent"]) for row in own] == stated
    assert r"Mine\_\$1" in Path("paper/leaderboard.tex").read_text()
    assert matplotlib.image.imread("paper/curves.png").std() > 0.05


def test_a_wide_interval_does_not_flatten_the_curves(entry):
    (entry / "bus/seed-1.csv").write_text(CURVE.format(60))  # against 5 for the other seed
    panels = {axes.get_title(): axes for axes in curves_figure([Standing.of(entry)]).axes}
    low, high = panels["bus"].get_ylim()
    rival_percent = shipped_references("bus").rival_validation_gap_percent
    assert rival_percent / 2 < low < rival_percent
    assert np.sqrt(5 * 60) < high < 30
