"""Measuring time and memory."""

import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any

Row = tuple[str, ...]
MANY_ROUNDS = 10  # enough for short work to meet a quiet moment on a shared machine
# Linux's own figure, in KiB. ``ru_maxrss`` would count the parent's memory too.
PEAK_MEMORY = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


class Stopwatch:
    """A function that adds up the time spent in it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self.spent_s = function, 0.0

    def __call__(self, *arguments: Any) -> Any:
        began = time.perf_counter()
        result = self._function(*arguments)
        self.spent_s += time.perf_counter() - began
        return result


def best_of(works: Mapping[str, Callable[[], object]], rounds: int = 3) -> dict[str, float]:
    """The least time of each. They take turns, so that a busy spell hits them all alike."""
    times = [{name: seconds(work) for name, work in works.items()} for _ in range(rounds)]
    return {name: min(each[name] for each in times) for name in works}


def in_new_process(code: str, **options: Any) -> tuple[list[float], float]:
    """The numbers that the code prints, and its peak memory in GB."""
    output = subprocess.check_output([sys.executable, "-c", f"{code}\n{PEAK_MEMORY}"], **options)
    *numbers, peak_kib = map(float, output.split())
    return numbers, peak_kib * 1024 / 1e9
