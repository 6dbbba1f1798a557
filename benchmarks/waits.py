"""What a user waits for, beside the release. Each side runs in processes and caches of its own."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks.timing import Row, in_new_process, seconds

HEADINGS = ("Wait", "Now", "Commit efff954", "Speed-up")
RELEASE, CHECKOUT = "efff954", Path(__file__).parents[1]
RELEASED_ROWS = (
    *("ecms", "a-ecms", "mo-ecms", "rule"),
    *("ppo", "ppo-direct", "ppo-power", "ppo-preview", "sac"),
)
DP = """
from baselines import Optimum
from hevenv import Task
print(min(Optimum(Task({!r}, {!r}, {})).solve_s for _ in range({})))
"""
BATCH = """
import time, gymnasium, numpy as np
envs = gymnasium.make_vec("hevenv:hevenv/Prius-v0", 1024, action={!r}, alpha=(0, 0.5))
envs.reset(seed=0)
actions = np.random.default_rng(0).uniform(-1, 1, (61, 1024, 2)).astype(np.float32)
def lap(steps=600):
    began = time.perf_counter()
    for step in range(steps):
        envs.step(actions[step % len(actions)])
    return (time.perf_counter() - began) / (1024 * steps)
print(min([lap() for _ in range(5)][2:]))  # by then, episodes end at their usual rate
"""


class Side:
    """One version of the code."""

    def __init__(self, code: Path, scratch: Path) -> None:
        self._code, self._scratch = code, scratch
        self.empty_caches()

    def empty_caches(self) -> None:
        self.folder = tempfile.mkdtemp(dir=self._scratch)
        caches = dict.fromkeys(("NUMBA_CACHE_DIR", "HEVENV_CACHE_DIR"), self.folder)
        self._env = os.environ | caches | {"PYTHONPATH": str(self._code)}
        self._env.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode

    def command(self, *words: str) -> float:
        command = [sys.executable, "-m", "hevbench", *words]
        return seconds(
            lambda: subprocess.run(
                command, check=True, capture_output=True, env=self._env, cwd=self.folder
            )
        )

    def printed(self, code: str) -> float:
        return in_new_process(code, env=self._env, cwd=self.folder)[0][0]


def _first_run(side: Side) -> float:
    side.empty_caches()
    return side.command("run")


def _compared(
    what: str,
    sides: list[Side],
    work_s: Callable[[Side], float],
    rounds: int = 3,
    shown: Callable[[float], str] = "{:.3g} s".format,
) -> Row:
    """The sides take turns, and each one's least time counts."""
    now_s, then_s = map(min, zip(*(map(work_s, sides) for _ in range(rounds)), strict=True))
    return what, shown(now_s), shown(then_s), f"{then_s / now_s:.2f}×"


def _both(sides: list[Side]) -> Iterator[Row]:
    yield _compared("The first `hevbench run`, compiling included", sides, _first_run, 2)
    for what, code in (
        ("DP, Prius on UDDS", DP.format("prius", "udds", 0.05, 5)),
        ("DP, plug-in on a route of 5,000 s", DP.format("plugin", "urban-65", 0.147, 1)),
    ):
        yield _compared(what, sides, partial(Side.printed, code=code))
    board = ["board", *(f"--controller={name}" for name in RELEASED_ROWS), "--out", "board"]
    what = f"A Prius board of DP and {len(RELEASED_ROWS)} controllers"
    yield _compared(f"{what}, not yet scored", sides, lambda side: side.command(*board), 1)
    yield _compared("The same from a full cache", sides, lambda side: side.command(*board))
    for action in ("power", "costate"):
        yield _compared(
            f"1,024 Prius environments on one core, `{action}`",
            sides,
            partial(Side.printed, code=BATCH.format(action)),
            shown=lambda step_s: f"{1e-6 / step_s:.2f} million steps/s",
        )


def _now_alone(side: Side) -> Iterator[Row]:
    help_s = min(side.command("--help") for _ in range(3))
    run_s = min(side.command("run", "--alpha", alpha) for alpha in ("0.011", "0.03", "0.07"))
    yield "`hevbench --help`", f"{help_s:.2f} s", "", ""
    yield "A later `hevbench run`, at a new α", f"{run_s:.1f} s", "", ""
    side.empty_caches()
    yield "`python train.py` from empty caches", f"{side.command('train'):.0f} s", "", ""


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        scratch, released = Path(folder), Path(folder) / "released"
        released.mkdir()
        archive = subprocess.run(["git", "archive", RELEASE], cwd=CHECKOUT, capture_output=True)
        if archive.returncode:
            sys.exit(f"this needs commit {RELEASE}; run it in a clone with the whole history")
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=released, check=True)
        sides = [Side(code, scratch) for code in (CHECKOUT, released)]
        yield from _both(sides)
        yield from _now_alone(sides[0])
