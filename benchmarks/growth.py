"""How time and memory grow with the size of a batch and the length of a drive."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.timing import Row, in_new_process
from cycles import load_cycle

HEADINGS = ("Work", "Once", "Ten times as much", "Time ratio")
# Each prints its seconds. A small run comes first, which loads the kernels.
BATCH = """
from benchmarks.environments import batch
from benchmarks.timing import seconds
batch({0!r}, "power", 1)[0]()
print(seconds(batch({0!r}, "power", {1})[0]))
"""
READING = """
from benchmarks.timing import best_of
from cycles import load_cycle
print(*best_of({{"": lambda: load_cycle({!r})}}).values())
"""
DP = """
import baselines, cycles, hevenv
baselines.Optimum(hevenv.Task({0!r}, "us06"))
print(baselines.Optimum(hevenv.Task({0!r}, cycles.load_cycle("wltc").repeated({1}))).solve_s)
"""
LAPS_IN_A_DAY = 48


def _measured(code: str) -> tuple[float, str]:
    (time_s,), peak_gb = in_new_process(code)
    return time_s, f"{time_s:.3g} s, {peak_gb:.2f} GB"


def _growth(what: str, once: str, tenfold: str) -> Row:
    (short_s, short), (long_s, long) = _measured(once), _measured(tenfold)
    return what, short, long, f"{long_s / short_s:.1f}×"


def _log_at_10_hz(folder: str, laps: int) -> str:
    drive, path = load_cycle("wltc").repeated(laps), Path(folder) / f"{laps}.csv"
    time_s = np.arange(10 * drive.duration_s + 1) / 10
    speed_mps = np.interp(time_s, np.arange(drive.duration_s + 1), drive.speed_mps)
    np.savetxt(path, np.c_[time_s, speed_mps], "%.3f", ",", header="time_s,speed_mps", comments="")
    return str(path)


def measure() -> Iterator[Row]:
    for name in ("Prius", "Ioniq", "Mirai"):
        sizes = (BATCH.format(name, count) for count in (1024, 10_240))
        yield _growth(f"1,500 steps of 1,024 × {name}", *sizes)
    with tempfile.TemporaryDirectory() as folder:
        logs = (READING.format(_log_at_10_hz(folder, laps)) for laps in (1, 10))
        yield _growth("Reading WLTC from a 10 Hz CSV", *logs)
    for vehicle in ("prius", "plugin", "ioniq", "mirai"):
        yield _growth(f"DP on WLTC, `{vehicle}`", DP.format(vehicle, 1), DP.format(vehicle, 10))
    for vehicle in ("prius", "plugin"):
        yield (
            f"DP on 24 hours, `{vehicle}`",
            _measured(DP.format(vehicle, LAPS_IN_A_DAY))[1],
            "",
            "",
        )
