import subprocess
import sys
from dataclasses import replace

import matplotlib

import hevbench


def test_a_cached_picture_serves_only_the_same_board_in_the_same_style(short_drive, tmp_path):
    def picture(board):
        board.save(tmp_path)
        return (tmp_path / "pareto.png").read_bytes()

    board = hevbench.board("prius", ["rule"], short_drive, [0, 0.2])
    first = picture(board)
    assert picture(board) == first
    dp, rule = board.rows
    thirsty = [
        [replace(s, fuel_g=2 * s.fuel_g, l_per_100km=2 * s.l_per_100km) for s in rule.scores]
    ]
    assert picture(replace(board, rows=[dp, replace(rule, seeds=thirsty)])) != first
    with matplotlib.rc_context({"font.size": 14}):
        assert picture(board) != first


def test_a_board_from_the_cache_needs_no_torch_and_draws_nothing(tmp_path):
    program = f"""
import sys, hevbench
hevbench.board("prius", ["ppo"], "val-urban", [0], jobs=1, out={str(tmp_path)!r})
print([name for name in ("torch", "matplotlib.figure") if name in sys.modules])
"""
    printed = [subprocess.check_output([sys.executable, "-c", program]) for _ in range(2)]
    assert printed[1].strip() == b"[]"
