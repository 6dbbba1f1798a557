"""The command, from start to finish, with empty caches and with full ones."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from benchmarks.timing import Row, at_most, figure, in_new_process, seconds

FIRST_RUN = """
import time; began = time.perf_counter()
import hevbench; hevbench.run(); print(time.perf_counter() - began)
"""


def _command(*arguments: str) -> float:
    command = [sys.executable, "-m", "hevbench", *arguments]
    return seconds(lambda: subprocess.run(command, check=True, capture_output=True))


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        empty = os.environ | {"NUMBA_CACHE_DIR": folder, "HEVENV_CACHE_DIR": folder}
        (first_s,), peak_gb = in_new_process(FIRST_RUN, empty)
        yield figure("First run with DP, compiling included", f"{first_s:.0f} s, {peak_gb:.2f} GB")
        yield at_most("hevbench --help", min(_command("--help") for _ in range(3)), 0.5, " s")
        later_s = min(_command("run", "--alpha", alpha) for alpha in ("0.01", "0.03", "0.07"))
        yield at_most("hevbench run with DP, at a new α", later_s, 3, " s")
        board = "board", "--without", "mip", "--out", folder
        yield at_most("Prius board without mip, empty cache", _command(*board), 120, " s")
        yield figure("The same, full cache", f"{_command(*board):.1f} s")
