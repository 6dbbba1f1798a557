"""How reading and DP grow with the length of a drive."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from baselines import Optimum
from benchmarks.timing import Row, at_most, best_of, figure, in_new_process
from cycles import load_cycle
from hevenv import Task

LAPS = (1, 10)
WHOLE_DAY = """
import baselines, cycles, hevenv
print(baselines.Optimum(hevenv.Task({!r}, cycles.load_cycle("wltc").repeated(48))).solve_s)
"""


def _growth(what: str, short_s: float, long_s: float) -> Row:
    return figure(
        f"{what}: WLTC, then ten times it",
        f"{short_s:.3f} s, {long_s:.3f} s ({long_s / short_s:.1f}×)",
    )


def measure() -> Iterator[Row]:
    drives = [load_cycle("wltc").repeated(laps) for laps in LAPS]
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder) / f"{laps}.csv" for laps in LAPS]
        for path, drive in zip(paths, drives, strict=True):
            time_s = np.arange(10 * drive.duration_s + 1) / 10
            speed_mps = np.interp(time_s, np.arange(drive.duration_s + 1), drive.speed_mps)
            np.savetxt(
                path, np.c_[time_s, speed_mps], "%.3f", ",", header="time_s,speed_mps", comments=""
            )
        yield _growth(
            "Reading a 10 Hz CSV",
            *best_of({path.stem: partial(load_cycle, path) for path in paths}).values(),
        )
    yield _growth("DP", *(Optimum(Task("prius", drive)).solve_s for drive in drives))
    for vehicle in ("prius", "plugin"):
        (solve_s,), peak_gb = in_new_process(WHOLE_DAY.format(vehicle))
        yield at_most(
            f"DP's peak memory, {vehicle}, 24 hours", peak_gb, 2, " GB", f"({solve_s:.0f} s)"
        )
