import csv
import inspect
import json
import subprocess
import sys
from pathlib import Path

import matplotlib.image
import pytest

import hevbench
from agents import load_agent

KEYS = (
    "cost_usd fuel_g mpg l_per_100km wear life_km soc_end gap_percent engine_starts "
    "unmet_kj solve_s"
)
STATISTICS = "rms_cell_current_a friction_brake_kj engine_off_s engine_efficiency_percent"
TINY = ("--steps", 2048, "--hyper", "envs=16", "--hyper", "batch_size=256", "--checkpoints", 1)


def test_run_prints_one_object_and_writes_its_trace_and_plot(command):
    code, out, _ = command(
        "run",
        "--vehicle",
        "multimode",
        "--cycle",
        "us06",
        "--controller",
        "mo-ecms",
        "--weight",
        0.1,
        "--json",
        "--trace",
        "t.csv",
        "--plot",
        "p.png",
    )
    figures, rows = json.loads(out), list(csv.DictReader(Path("t.csv").read_text().splitlines()))
    assert code == 0
    assert {*KEYS.split(), *STATISTICS.split(), "film_nm"} <= set(figures)
    assert sum(float(row["fuel_g"]) for row in rows) == pytest.approx(figures["raw_fuel_g"])
    assert (len(rows), {row["mode"] for row in rows}) == (
        600,
        {"split", "parallel", "dual", "single"},
    )
    assert matplotlib.image.imread("p.png").std() > 0.05


def test_a_users_function_runs_and_its_prints_stay_out_of_the_json(command):
    Path("chatty.py").write_text(
        "print('hello')\ndef act(observation):\n    print('x')\n    return [0, 0.3]\n"
    )
    code, out, _ = command(
        "run",
        "--cycle",
        "val-suburban",
        "--controller",
        "chatty:act",
        "--option",
        "action=costate",
        "--json",
    )
    assert (code, json.loads(out)["action"]) == (0, "costate")


def test_a_setting_changes_the_run(command):
    cheap, dear = (
        json.loads(
            command("run", "--cycle", "us06", "--set", f"prices.battery_usd={usd}", "--json")[1]
        )
        for usd in (300, 3000)
    )
    assert cheap["life_km"] < dear["life_km"]


def test_laps_repeat_the_cycle_or_go_on_until_the_soc_balances():
    thrice, settled = (
        hevbench.run("multimode", "us06", "mo-ecms", 2, laps=laps).score for laps in (3, "balance")
    )
    assert thrice.distance_km == pytest.approx(3 * 12.888, abs=0.01)
    assert settled.details["laps"] > 1
    assert settled.soc_end == pytest.approx(settled.soc_start, abs=0.002)


def test_a_life_is_reached_at_its_price_in_fuel_or_is_out_of_reach(command):
    found = hevbench.run("prius", "us06", life_km=300_000).score
    assert 300_000 <= found.life_km < 320_000
    fuel_only_g = hevbench.run("prius", "us06", alpha=0).score.fuel_g
    assert found.details["extra_fuel_percent"] == pytest.approx(
        100 * (found.fuel_g / fuel_only_g - 1)
    )
    code, _, errors = command("run", "--vehicle", "multimode", "--cycle", "us06", "--life-km", 5e6)
    assert (code, "5,000,000 km is out of reach" in errors) == (0, True)


def test_a_cycle_file_is_described_drawn_and_driven_even_if_the_car_cannot_follow(command):
    Path("drag.csv").write_text("t [s];v [km/h]\n0;0\n5;150\n20;150\n40;0\n")
    described = json.loads(command("cycle", "drag.csv", "--json", "--plot", "c.pdf")[1])
    assert (described["duration_s"], described["max_speed_kmh"]) == (40, pytest.approx(150))
    assert described["notes"]
    assert Path("c.pdf").read_bytes().startswith(b"%PDF")
    assert "kJ short of the drive" in command("run", "--cycle", "drag.csv")[2]


def test_a_printed_vehicle_with_its_own_engine_map_trains_and_scores(command, quick_vehicle_file):
    Path("base.toml").write_text(command("vehicle", "prius")[1], encoding="utf-8")
    engine = (Path(__file__).parents[1] / "fixtures/vehicle-v1/engine.csv").as_posix()
    text = quick_vehicle_file.read_text().replace('"prius"', '"base.toml"')
    Path("own.toml").write_text(
        f'{text}[powertrain.engine.fuel]\nfile = "{engine}"\nunit = "g/s"\n'
    )
    assert "is valid" in command("vehicle", "own.toml")[1]
    code, out, errors = command("train", "--vehicle", "own.toml", *TINY)
    assert (code, "tensorboard --logdir runs/ppo-1" in errors) == (0, True)
    assert [row.name for row in hevbench.load_board("runs/ppo-1/board").rows] == [
        "dp",
        "ecms",
        "a-ecms",
        "sdp",
        "ppo-1",
    ]
    assert "ppo-1" in out
    assert Path("runs/ppo-1/pareto.png").exists()
    assert command("train", "--resume", "--out", "runs/ppo-1", "--no-score")[0] == 0


@pytest.mark.slow
def test_several_seeds_become_one_row_with_an_interval(command, quick_vehicle_file):
    code, out, _ = command(
        "train", "--vehicle", quick_vehicle_file, "--seeds", 2, "--out", "many", *TINY
    )
    (row,) = (
        row for row in hevbench.load_board("many/board").ranking() if row["controller"] == "many"
    )
    assert (code, "many, 2 seeds" in out) == (0, True)
    assert row["mean_gap_low_percent"] < row["mean_gap_percent"] < row["mean_gap_high_percent"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run --vehicle tesla", "choose from prius, multimode, plugin"),
        ("run --cycle ftp", "udds, hwfet"),
        ("run --controller oracle", "choose from dp, mip, ecms, a-ecms"),
        ("run --controller nowhere:act", "cannot load nowhere:act: ModuleNotFoundError"),
        ("run --controller math:sqrt", "controller math:sqrt failed: TypeError"),
        ("run --controller .", "no agent at '.'"),
        ("run --alpha -1", "0 or more"),
        ("run --alpha nan", "finite"),
        ("run --alpha 1 --life-km 5", "only one of"),
        ("run --weight 1", "from 0 to below 1"),
        ("run --laps 0", "whole number"),
        ("run --laps many", "'balance'"),
        ("run --set mass", "KEY=VALUE"),
        ("run --set chassis.mass=2", "choose from mass_kg"),
        ("run --set battery.soc_start=2", "battery.soc_start is 2"),
        ("run --option speed=2", "unknown option of dp"),
        ("run --controller mip --option solver_options=fast", "must be a table"),
        ("run --plot run.docx", "choose from .png"),
        ("run --cycle us06 --trace .", "cannot write"),
        ("train --action torque", "choose from power, costate, direct"),
        ("train --resume", "--out RUN_FOLDER"),
        ("train --resume --out . --steps 5", "no settings"),
        ("train --resume --out .", "holds no training run"),
        ("train --seeds 0", "1 or more"),
        ("board --without magic", "choose from dp"),
        ("board --controller dp --jobs 0", "1 or more"),
        ("merge missing", "cannot read missing"),
        ("cycle trip.csv", "trip.csv"),
        ("vehicle truck.toml", "cannot read it"),
        ("reproduce smith", "choose from anselma, ma, kim"),
    ],
)
def test_bad_input_gets_one_line_and_exit_code_2(command, arguments, message):
    code, out, errors = command(*arguments.split())
    assert (code, out, errors.count("\n")) == (2, "", 1)
    assert message in errors


@pytest.mark.parametrize(
    "name", ["run", "train", "board", "merge", "dataset", "cycle", "vehicle", "reproduce"]
)
def test_every_command_has_help_with_an_example(command, name):
    code, out, _ = command(name, "--help")
    assert (code, f"Example: hevbench {name}" in out) == (0, True)


def test_train_py_is_the_train_command_and_help_loads_nothing_heavy():
    script = Path(__file__).parents[2] / "train.py"
    done = subprocess.run(
        [sys.executable, "-X", "importtime", script, "--help"], capture_output=True, text=True
    )
    assert "Usage: hevbench train" in done.stdout
    assert "typer" in done.stderr
    assert "numpy" not in done.stderr


def test_the_train_command_has_the_defaults_of_the_python_call():
    from agents.training.trainer import prepare, train
    from hevbench.commands.train import train as train_command

    flags = inspect.signature(train_command).parameters
    python = {**inspect.signature(prepare).parameters, **inspect.signature(train).parameters}
    for name in ("vehicle", "algo", "action", "steps", "seed", "preview_s", "checkpoints"):
        assert flags[name].default == python[name].default


def test_results_have_short_reprs(short_drive):
    run = hevbench.run("prius", short_drive, "rule")
    board = hevbench.board("prius", ["rule"], short_drive, [0], jobs=1)
    assert repr(run).startswith("Run('rule', Task('prius', 'short', alpha=0.05), cost_usd=0.")
    assert max(len(repr(each)) for each in (run, run.trace, board, board.setup, *board.rows)) < 300


def test_an_option_that_no_board_takes_is_refused_by_its_own_name():
    with pytest.raises(ValueError, match=r"unknown option .* 'soc_start'; choose from action"):
        hevbench.board("prius", ["rule"], options={"soc_start": 0.5})


def test_training_ends_with_the_gap_of_the_agent_that_it_keeps(command, quick_vehicle_file):
    options = ["--steps=96", "--checkpoints=3", "--no-score", "--out=run", "--jobs=1"]
    tuned = ["--hyper=envs=1", "--hyper=batch_size=32", "--hyper=learning_rate=1.0"]
    _, _, errors = command("train", f"--vehicle={quick_vehicle_file}", *options, *tuned)
    gaps = [
        load_agent(each).description.validation_gap_percent
        for each in sorted(Path("run/checkpoints").iterdir())
    ]
    assert min(gaps) < gaps[-1]
    assert errors.splitlines()[-1].endswith(f"least validation gap: {min(gaps):.2f}%.")
