"""What Windows, legacy consoles, slim containers and machines with a GPU do differently."""

import io
import os
import shlex
import shutil
import subprocess
import sys
from importlib.metadata import requires

import pytest
import torch

import agents
import hevbench
from hevbench.cli import main
from hevbench.results.code_version import ALL_CODE_DIGEST
from hevcommon.packages import PACKAGES, ROOT
from hevcommon.terminal import quoted


@pytest.fixture(params=["cp1252", "cp437", "ascii"])
def printed(request, monkeypatch):
    """What a function prints on a stream of a narrow encoding."""

    def run(function):
        stream = io.TextIOWrapper(io.BytesIO(), request.param, write_through=True)
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", stream)
            function()
        return stream.buffer.getvalue().decode(request.param)

    return run


def test_boards_tables_and_remarks_print_on_any_stream(printed, short_drive):
    board = hevbench.board("prius", {"雨": "rule"}, short_drive, [0], jobs=1)
    run = hevbench.run("prius", short_drive, "rule", life_km=1)
    text = printed(lambda: print(board, board.alpha_table(), run.table(), run.remarks()))
    assert "| \\u96e8 |" in text
    assert text.count("α") + text.count("alpha") == 8


def test_the_command_prints_on_any_stream(printed, tmp_path):
    def command():
        with pytest.raises(SystemExit, match="0"):
            main(["board", "--controller=rule", "--cycle=us06", "--alpha=0", f"--out={tmp_path}"])

    text = printed(command)
    assert "?" not in text
    assert "α = 0" in text or "alpha = 0" in text


@pytest.mark.parametrize(
    ("path", "for_cmd"),
    [(r"runs\ppo-1", r"runs\ppo-1"), (r"C:\my runs", r'"C:\my runs"'), ("R&D's", '"R&D\'s"')],
)
def test_a_printed_path_is_one_word_to_each_shell(path, for_cmd):
    assert quoted(path, windows=True) == for_cmd
    assert shlex.split(quoted(path, windows=False)) == [path]


def test_a_cell_that_cannot_be_replaced_costs_only_the_cache(short_drive, tmp_path, caplog):
    def gaps():
        board = hevbench.board("prius", ["rule"], short_drive, [0, 0.1], cache=tmp_path, jobs=1)
        return [score.gap_percent for score in board["rule"].scores]

    first = gaps()
    for cell in list(tmp_path.iterdir()):  # no file can be moved onto a folder
        os.remove(cell), os.mkdir(cell)
    assert gaps() == first
    assert caplog.text.count("without a cached cell") == 1


def test_a_clone_with_crlf_has_the_same_digests(tmp_path):
    for package in PACKAGES:
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("*.pyc"))
    for file in tmp_path.rglob("*"):
        if file.is_file() and file.suffix != ".npz":
            file.write_bytes(file.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    program = (
        "import hevbench.results.code_version as own; print(own.ALL_CODE_DIGEST, own.__file__)"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert printed.startswith(f"{ALL_CODE_DIGEST} {tmp_path}")


def test_workers_stop_quietly_where_there_is_no_pgrep(quick_vehicle_file, tmp_path):
    assert "psutil>=6" in requires("hevenv")  # which the tests' own libraries would bring anyway
    command = [sys.executable, "-m", "hevbench", "dataset", f"--vehicle={quick_vehicle_file}"]
    command += ["--controller=rule", "--episodes=2", "--jobs=2", f"--out={tmp_path}"]
    done = subprocess.run(command, env=os.environ | {"PATH": ""}, capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (0, False)


def test_a_gpu_whose_driver_is_too_old_is_left_alone(quick_vehicle_file, tmp_path, monkeypatch):
    """Such a GPU is counted, is not available, and raises when it is started."""

    def start(*_):
        raise RuntimeError("The NVIDIA driver on your system is too old")

    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    monkeypatch.setattr(torch.cuda.random, "_lazy_init", start)
    monkeypatch.setattr(torch.cuda, "_lazy_init", start)
    with pytest.raises(RuntimeError, match="too old"), torch.random.fork_rng():
        pass
    tuned = {"envs": 1, "batch_size": 32}
    agents.train(
        quick_vehicle_file, steps=64, checkpoints=1, hyperparameters=tuned, out=tmp_path / "run"
    )
    assert agents.load_agent(tmp_path / "run").to_sb3().device.type == "cpu"
