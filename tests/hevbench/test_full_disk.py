"""A write that fails gives one line and leaves its folder whole, and so does a second writer."""

import subprocess
import sys

import pytest

import agents
import hevbench
from hevenv import InputError

# A cap on the size of a file fails a write as a full disk does, and needs no special rights.
CAPPED = """
import resource, sys
from hevbench.cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]), resource.RLIM_INFINITY))
main(sys.argv[2:])
"""
on_posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such cap")


def refusal_under_cap(most_bytes, *arguments):
    command = [sys.executable, "-c", CAPPED, *map(str, (most_bytes, *arguments))]
    done = subprocess.run(command, capture_output=True, text=True)
    *earlier, last = done.stderr.splitlines()
    assert (done.returncode, "Traceback" in done.stderr, len(earlier) < 15) == (2, False, True)
    assert "free some space" in last
    return last


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@on_posix
def test_a_board_that_does_not_fit_leaves_the_old_one(quick_vehicle_file, tmp_path):
    out = tmp_path / "board"
    hevbench.board(quick_vehicle_file, ["rule"], out=out, jobs=1)
    before = contents(out)
    options = [f"--vehicle={quick_vehicle_file}", "--controller=ecms", "--jobs=1", f"--out={out}"]
    assert f"cannot write {out}:" in refusal_under_cap(2_000_000, "board", *options)
    assert contents(out) == before


def test_a_board_leaves_no_picture_of_an_earlier_one(quick_vehicle_file, tmp_path):
    for controller, has_picture in (("rule", True), ("dp", False)):
        hevbench.board(quick_vehicle_file, [controller], out=tmp_path / "board", jobs=1)
        assert (tmp_path / "board" / "knowledge.png").exists() == has_picture


@on_posix
def test_a_dataset_that_does_not_fit_leaves_nothing(quick_vehicle_file, tmp_path):
    options = [f"--vehicle={quick_vehicle_file}", "--controller=rule", "--episodes=4", "--jobs=1"]
    refusal_under_cap(30_000, "dataset", *options, f"--out={tmp_path / 'sets'}")
    assert contents(tmp_path / "sets") == {}


@on_posix
def test_a_run_that_does_not_fit_can_be_resumed(quick_vehicle_file, tmp_path):
    out, options = tmp_path / "run", ["--steps=64", "--hyper=envs=1", "--hyper=batch_size=32"]
    options += [f"--vehicle={quick_vehicle_file}", "--checkpoints=1", "--jobs=1", f"--out={out}"]
    assert f"cannot write {out}:" in refusal_under_cap(50_000, "train", *options)
    assert [path for path in contents(out) if path.name.startswith(".")] == []
    agents.resume(out)
    assert (out / "model.zip").exists()


def test_a_second_writer_of_a_dataset_is_refused_before_it_records(short_drive, tmp_path):
    def record(controller, progress):
        arguments = {"episodes": 1, "cycle": short_drive, "alpha": 0, "progress": progress}
        return hevbench.dataset(tmp_path, "prius", controller, **arguments)

    def meanwhile(*_):
        with pytest.raises(InputError, match="another command is writing"):
            record("rule", lambda *_: pytest.fail("it began to record"))
        record("ecms", None)

    record("rule", meanwhile)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["prius-ecms-v0", "prius-rule-v0"]


def test_a_run_is_not_resumed_while_it_trains(quick_vehicle_file, tmp_path):
    refusals = []

    def meanwhile(folder, *_):
        with pytest.raises(InputError, match="another command is writing") as refused:
            agents.resume(folder)
        refusals.append(refused)

    settings = {"steps": 64, "checkpoints": 1, "hyperparameters": {"envs": 1, "batch_size": 32}}
    agents.train(quick_vehicle_file, out=tmp_path / "run", progress=meanwhile, **settings)
    assert refusals
