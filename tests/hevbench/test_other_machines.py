"""What Windows and legacy consoles do differently."""

import io
import os
import shlex
import sys

import pytest

import hevbench
from hevbench.cli import main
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
    assert text.count("α") + text.count("alpha") == 7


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
