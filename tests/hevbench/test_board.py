import csv
import json
import os
from dataclasses import replace
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from stable_baselines3 import PPO
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import hevbench
from agents import Agent, load_agent
from baselines import Policy
from cycles import Cycle
from hevenv import InputError, __version__, load_vehicle

FIXTURE = Path(__file__).parents[1] / "fixtures" / "board-v1.json"
NASTY = '=1+1 <img src=x onerror="alert(1)"> $a_b$ & 50% | [red]</script>'


def follow(observation):
    return [observation[2] - 0.2, observation[3]]


@pytest.fixture
def small(short_drive, tmp_path):
    def score(controllers, vehicle="prius", cycles=short_drive, **more):
        return hevbench.board(
            vehicle,
            controllers,
            cycles,
            [0, 0.1],
            **{"cache": tmp_path / "cache", "jobs": 1} | more,
        )

    return score


def costs(board):
    return {row.name: [score.cost_usd for score in row.scores] for row in board.rows}


def test_a_board_is_written_in_every_form_and_names_stay_text(small, tmp_path):
    out = tmp_path / "out"
    board = small({NASTY: follow, "rule": "rule"}, out=out)
    assert hevbench.load_board(out) == board
    assert (out / "knowledge.png").exists()
    rows = {
        row["controller"]: row
        for row in csv.DictReader((out / "board.csv").read_text().splitlines())
    }
    gap = np.mean([score.gap_percent for score in board[NASTY].scores])
    assert float(rows[f"'{NASTY}"]["mean_gap_percent"]) == pytest.approx(gap)
    assert len((out / "cells.csv").read_text().splitlines()) == 1 + 3 * 2
    assert (
        r"\$a\_b\$ \& 50\% \textbar{} {[}red]\textless{}/script" in (out / "board.tex").read_text()
    )
    assert r"\<img" in (out / "board.md").read_text()
    assert "<img src=x" not in (out / "report.html").read_text(encoding="utf-8")
    assert (out / "pareto.pdf").read_bytes().startswith(b"%PDF")
    assert (out / "pareto.png").exists()
    logged = (
        EventAccumulator(str(out / "tensorboard" / "2-rule"))
        .Reload()
        .Scalars("against_1000_alpha/1_gap_percent")
    )
    assert [(e.step, e.value) for e in logged] == [
        (1000 * s.alpha, pytest.approx(s.gap_percent)) for s in board["rule"].scores
    ]


def holds(new, old):
    if isinstance(old, dict):
        return all(holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return all(holds(*pair) for pair in zip(new, old, strict=True))
    return new == old


@pytest.mark.parametrize("version", [1, 2, 3, 4, "4-kwh", 5])
def test_a_stored_board_of_each_version_opens_whole_merges_and_is_written_again(version, tmp_path):
    file = FIXTURE.with_name(f"board-v{version}.json")
    stored, board = json.loads(file.read_text(encoding="utf-8")), hevbench.load_board(file)
    board.save(tmp_path)
    again = json.loads((tmp_path / "board.json").read_text(encoding="utf-8"))
    assert holds([again["rows"], again["setup"]], [stored["rows"], stored["setup"]])
    assert [row.name for row in board.merge(hevbench.load_board(tmp_path)).rows] == ["dp", "rule"]
    assert {row.version for row in board.rows} == {stored["hevenv_version"]}
    rule = board.ranking()[1]
    assert rule["pooled_gap_percent"] == pytest.approx(rule["mean_gap_percent"], rel=0.9)


def test_failures_get_a_row_with_the_reason_and_the_others_go_on(command):
    Path("faulty.py").write_text(
        "def raises(o): return 1 / 0\ndef nan(o): return [float('nan'), 0]\n"
        "def short(o): return [0]\ndef quits(o): raise SystemExit(0)\ndef fine(o): return [1, 0]\n"
    )
    named = [
        part
        for name in ("raises", "nan", "short", "quits", "fine")
        for part in ("--controller", f"faulty:{name}")
    ]
    code, out, _ = command(
        "board", *named, "--cycle", "us06", "--cycle", "hwfet", "--alpha", 0, "--out", "b"
    )
    failures = hevbench.load_board("b").failures
    assert (code, len(failures)) == (1, 4)
    for name, reason in {
        "raises": "ZeroDivisionError",
        "nan": "nan",
        "short": "shape (1,)",
        "quits": "SystemExit",
    }.items():
        assert reason in failures[f"faulty:{name}"]
        assert failures[f"faulty:{name}"] in out
    assert len(hevbench.load_board("b")["faulty:fine"].scores) == 2


def test_a_stopped_board_resumes_and_a_damaged_cell_is_computed_again(small, tmp_path):
    def stop(done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        small(["rule", "ecms", "mo-ecms"], progress=stop)
    reports = []
    first = small(["rule", "ecms", "mo-ecms"], progress=lambda *counts: reports.append(counts))
    assert reports == [(3, 4), (4, 4)]
    victim = next((tmp_path / "cache").iterdir())
    victim.write_text(victim.read_text().replace('"cost_usd": 0', '"cost_usd": 9'))
    second = small(["rule", "ecms", "mo-ecms"], progress=lambda *counts: reports.append(counts))
    assert (reports[2:], costs(second)) == ([(4, 4)], costs(first))


def test_a_function_that_reads_a_file_is_never_served_stale(small, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "from_env.py").write_text(
        "import os\ndef act(o): return [1, float(os.environ['LEVEL'])]\n"
    )
    results = []
    for level in ("0", "0.2"):
        monkeypatch.setitem(os.environ, "LEVEL", level)
        results.append(costs(small(["from_env:act"]))["from_env:act"])
    assert results[0] != results[1]


def test_all_cores_give_the_figures_of_one(small, short_drive, tmp_path):
    arguments = ["a-ecms", lambda observation: follow(observation)], "prius", [short_drive, "us06"]
    assert costs(small(*arguments, jobs=2, cache=tmp_path / "other")) == costs(small(*arguments))


def test_an_sb3_model_brings_its_settings_and_its_training_cycle_is_marked(
    small, short_drive, tmp_path
):
    model = PPO(
        "MlpPolicy",
        gymnasium.make("hevenv/Prius-v0", cycle=short_drive, action="direct", preview_s=5),
        n_steps=64,
    ).learn(64)
    board = small({"mine": model}, cycles=[short_drive, "us06"])
    assert (board["mine"].action, board["mine"].knowledge, board["mine"].trained_on) == (
        "direct",
        "5 s preview",
        ["short"],
    )
    assert "† mine was trained on short" in str(board)
    model.save(tmp_path / "model")
    loaded = PPO.load(tmp_path / "model")
    with pytest.raises(InputError, match="does not know its action mode"):
        small([loaded])
    again = small(
        {"mine": Policy(loaded, action="direct", preview_s=5)}, cycles=[short_drive, "us06"]
    )
    assert costs(again) == costs(board)


def test_seeds_under_one_name_share_a_row(small):
    seeds = [lambda _, level=level: [1, level] for level in (0, 0.1, 0.2)]
    together, apart = small({"method": seeds}).ranking()[1], small(seeds).ranking()[1:]
    gaps = [row["mean_gap_percent"] for row in apart]
    assert (together["seeds"], together["mean_gap_percent"]) == (3, pytest.approx(np.mean(gaps)))
    assert len({row["controller"] for row in apart}) == 3


def test_a_merge_labels_namesakes_by_version_and_repeats_none(small):
    new = small({"ours": "ecms", "rule": "rule"})
    old = small({"ours": "mo-ecms", "rule": "rule"})
    old = replace(old, rows=[replace(row, version="0.1.0") for row in old.rows])
    merged = old.merge(new)
    assert [row.name for row in merged.rows] == [
        *("dp", "ours (0.1.0)", "rule", f"ours ({__version__})")
    ]
    assert merged["ours"].scores == old["ours"].scores
    assert merged.merge(new) == merged.merge(old) == merged.merge(merged) == merged
    assert len(new.merge(merged).rows) == 4


def test_boards_with_equal_fingerprints_merge(small, command):
    small(["rule", follow], out="a"), small({"follow": "ecms", "rule": "rule"}, out="b")
    assert command("merge", "a", "b/board.json", "--out", "c")[0] == 0
    assert [row.name for row in hevbench.load_board("c").rows] == [
        "dp",
        "rule",
        "follow",
        "follow (2)",
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"vehicle": load_vehicle("prius", {"prices.battery_usd": 1})},
            r"prices \(prices.battery_usd is 3000.0 against 1.0",
        ),
        (
            {"vehicle": load_vehicle("prius", {"chassis.mass_kg": 1600})},
            r"vehicle \(chassis.mass_kg",
        ),
        ({"cycles": Cycle([0, 1, 0], name="short")}, r"cycles \(short\)"),
    ],
)
def test_other_boards_are_refused_with_the_difference_named(small, change, message):
    with pytest.raises(InputError, match=message):
        small([]).merge(small([], **change))


def test_a_board_of_another_plant_version_is_refused(tmp_path):
    (tmp_path / "board.json").write_text(
        FIXTURE.read_text(encoding="utf-8").replace('"plant_version": 1', '"plant_version": 0'),
        encoding="utf-8",
    )
    with pytest.raises(InputError, match="plant version"):
        hevbench.load_board(FIXTURE).merge(hevbench.load_board(tmp_path))


def test_a_folder_is_never_taken_for_a_name_nor_two_checkpoints_for_two_seeds(
    small, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    agent = load_agent(FIXTURE.with_name("agent-v1"))
    for folder in ("rule", "lr=0.1"):
        agent.save(folder)
        agent = Agent(
            agent.description, {key: 2 * value for key, value in agent._weights.items()}, ""
        )
    rows = small([Path("rule"), "lr=0.1", "ours=lr=0.1"]).rows[1:]
    assert [(row.name, row.action, len(row.seeds)) for row in rows] == [
        (name, "costate", 1) for name in ("rule", "lr=0.1", "ours")
    ]


def test_a_model_behind_an_observation_wrapper_is_refused(small):
    env = gymnasium.wrappers.NormalizeObservation(gymnasium.make("hevenv/Prius-v0"))
    with pytest.raises(InputError, match="ObservationWrapper"):
        small([PPO("MlpPolicy", env)])


def test_a_worker_that_dies_gives_one_line(small, short_drive):
    with pytest.raises(InputError, match="a worker process died"):
        small([lambda _: os._exit(1)], cycles=[short_drive, "us06"], jobs=2)


def test_flags_tell_how_a_plain_sb3_file_acts_and_leave_other_rows_alone(command):
    model = PPO("MlpPolicy", gymnasium.make("hevenv/Prius-v0", action="costate", history=True))
    model.save("plain.zip")
    expected = hevbench.run("prius", "us06", Policy(model), 0).score.cost_usd
    task = ["--controller", "plain.zip", "--cycle", "us06", "--alpha", 0]
    assert "give --action" in command("run", *task)[2]
    assert "--history" in command("board", *task, "--action", "costate")[2]
    task += ["--action", "costate", "--history"]
    assert json.loads(command("run", *task, "--json")[1])["cost_usd"] == pytest.approx(expected)
    assert command("board", *task, "--controller", "ppo-power", "--jobs", 1, "--out", "b")[0] == 0
    board = hevbench.load_board("b")
    assert costs(board)["plain"] == pytest.approx([expected])
    assert board["ppo-power"].action == "power"
    code, _, errors = command("board", "--controller", "ppo", "--action", "power")
    assert (code, "drop --action" in errors) == (2, True)
