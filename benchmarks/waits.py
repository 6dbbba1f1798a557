"""What a user waits for, beside the release."""

import json
import shutil
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.sides import CHECKOUT, RELEASE, Side, compared, side_of
from benchmarks.timing import Row
from hevcommon.packages import PACKAGES

HEADINGS = ("Wait", "Now", f"Commit {RELEASE}", "Gain")
FASTEST_BATCH = "efff954"  # the release whose batch was the fastest, having no gears or stacks
DP = """
from baselines import Optimum
from hevenv import Task
print(min(Optimum(Task({!r}, {!r}, {})).solve_s for _ in range({})))
"""
BATCH = """
import time, gymnasium, numpy as np
envs = gymnasium.make_vec("hevenv:hevenv/Prius-v0", 1024, action={!r}, alpha=(0, 0.5){})
envs.reset(seed=0)
actions = np.random.default_rng(0).uniform(-1, 1, (61, 1024, 2)).astype(np.float32)
def lap(steps=600):
    began = time.perf_counter()
    for step in range(steps):
        envs.step(actions[step % len(actions)])
    return (time.perf_counter() - began) / (1024 * steps)
print(min([lap() for _ in range(5)][2:]))  # by then, episodes end at their usual rate
"""
MEMORY = """
import gymnasium, numpy as np
envs = gymnasium.make_vec("hevenv:hevenv/Prius-v0", {0})
envs.reset(seed=0)
for _ in range(3000):  # by then, each has had a few drives
    envs.step(np.zeros(({0}, 2)))
"""
PROMISED_GAP_PERCENT = 1.2


def _first_run(side: Side) -> float:
    side.empty_caches()
    return side.command("run")


def _first_training(side: Side) -> float:
    side.empty_caches()
    time_s = side.command("train", "--out", "run")
    ranking = json.loads(Path(side.folder, "run/board/board.json").read_bytes())["ranking"]
    (gap_percent,) = (row["mean_gap_percent"] for row in ranking if row["controller"] == "run")
    if gap_percent > PROMISED_GAP_PERCENT:
        sys.exit(f"the default agent's mean gap is {gap_percent:.2f}%, so its time does not count")
    return time_s


def _environment_mb(side: Side) -> float:
    few, many = 1024, 5120
    side.run(MEMORY.format(few))  # compiles, which takes more memory than the batch does
    few_gb, many_gb = (side.run(MEMORY.format(count))[1] for count in (few, many))
    return 1000 * (many_gb - few_gb) / (many - few)


def _million_steps(step_s: float) -> str:
    return f"{1e-6 / step_s:.2f} million steps/s"


def _both(sides: list[Side]) -> Iterator[Row]:
    yield compared("`python train.py` from empty caches", sides, _first_training, 2)
    yield compared("The first `hevbench run`, compiling included", sides, _first_run)
    for what, code in (
        ("DP, Prius on UDDS", DP.format("prius", "udds", 0.05, 5)),
        ("DP, plug-in on a route of 5,000 s", DP.format("plugin", "urban-65", 0.147, 1)),
    ):
        yield compared(what, sides, partial(Side.printed, code=code))
    shown = "{:.3f} MB".format
    yield compared("Memory for each environment of a batch", sides, _environment_mb, 1, shown)


def _batches(sides: list[Side]) -> Iterator[Row]:
    for action in ("power", "costate"):
        yield compared(
            f"1,024 Prius environments on one core, `{action}`, beside commit {FASTEST_BATCH}",
            sides,
            partial(Side.printed, code=BATCH.format(action, "")),
            shown=_million_steps,
            rounds=5,
        )


def _with_errors(side: Side) -> Iterator[Row]:
    for action in ("power", "costate"):
        codes = [BATCH.format(action, more) for more in (", errors='high'", "")]
        wrong_s, right_s = np.min(
            [[side.printed(code) for code in codes] for _ in range(3)], axis=0
        )
        what = f'The same with `{action}` and `errors="high"`, beside no errors'
        yield what, _million_steps(wrong_s), _million_steps(right_s), f"{right_s / wrong_s:.2f}×"


def _now_alone(side: Side) -> Iterator[Row]:
    help_s = min(side.command("--help") for _ in range(3))
    run_s = min(side.command("run", "--alpha", alpha) for alpha in ("0.011", "0.03", "0.07"))
    yield "`hevbench --help`", f"{help_s:.2f} s", "", ""
    yield "A later `hevbench run`, at a new α", f"{run_s:.1f} s", "", ""


def _prefetch_row(now: Side, scratch: Path) -> Row:
    """The hint in ``prefetch.py`` builds on numba's insides, so it stays only while it gains 5%."""
    copy = scratch / "unhinted"
    for package in PACKAGES:
        shutil.copytree(CHECKOUT / package, copy / package)
    with (copy / "hevenv/envs/prefetch.py").open("a", encoding="utf-8") as module:
        module.write("prefetch = kernel(_no_hint)\n")
    return compared(
        "1,024 Prius environments, `power`, beside today's without `prefetch.py`",
        [now, Side(copy, scratch)],
        partial(Side.printed, code=BATCH.format("power", "")),
        shown=_million_steps,
        rounds=10,
    )


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        now = Side(CHECKOUT, scratch)
        yield from _both([now, side_of(RELEASE, scratch)])
        yield from _batches([now, side_of(FASTEST_BATCH, scratch)])
        yield from _with_errors(now)
        yield from _now_alone(now)
        yield _prefetch_row(now, scratch)
