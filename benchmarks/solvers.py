"""DP and the MIP, once compiled."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from baselines import Optimum, reference_controller, tasks_for
from baselines.dp.passes import MOST_LABELS, SOC_BINS
from baselines.scoring.score import FAULT_GAP_PERCENT
from benchmarks.numpy_dp import least_cost_usd
from benchmarks.timing import MANY_ROUNDS, Row, at_least, at_most, best_of, figure
from hevenv import Task

SAME_PERCENT = -FAULT_GAP_PERCENT  # as close as DP itself must be to the optimum


def _dp_usd(task: Task) -> float:
    return Optimum(task).ending_at(task.soc_start).cost_usd


def _mip(name: str, task: Task, **options: float) -> float:
    return reference_controller(name, task.vehicle, **options).drive(task).solve_s


def _against_numpy(task: Task) -> Iterator[Row]:
    """NumPy's grid is doubled until its answer is ours. Its first grid is our limit on labels."""
    ours_usd, soc_steps, apart_percent = _dp_usd(task), MOST_LABELS, math.inf
    while apart_percent > SAME_PERCENT and soc_steps <= 2 * SOC_BINS:
        apart_percent = 100 * abs(least_cost_usd(task, soc_steps) / ours_usd - 1)
        times_s = best_of(
            {"dp": lambda: _dp_usd(task), "numpy": partial(least_cost_usd, task, soc_steps)}
        )
        what, ratio = (
            f"Over a NumPy DP on {soc_steps:,} SOC steps",
            times_s["numpy"] / times_s["dp"],
        )
        detail = f"(answers {apart_percent:.2f}% apart)"
        if apart_percent > SAME_PERCENT:
            yield figure(what, f"{ratio:.3g}× {detail}")
        else:
            yield at_least(what, ratio, 15, "×", detail)
        soc_steps *= 2


def _dynamic_programming() -> Iterator[Row]:
    udds, front = Task("prius", "udds"), tasks_for("prius", "udds")
    with ThreadPoolExecutor(2) as pool:
        works: dict[str, Callable[[], object]] = {
            "dp": lambda: _dp_usd(udds),
            "multimode": lambda: _dp_usd(Task("multimode", "udds", 1)),
            "one core": lambda: list(map(_dp_usd, front)),
            "two cores": lambda: list(pool.map(_dp_usd, front)),
        }
        times_s = best_of(works, MANY_ROUNDS)
    yield at_most("DP, Prius on UDDS, menu included", times_s["dp"], 0.25, " s")
    yield from _against_numpy(udds)
    gain = times_s["one core"] / times_s["two cores"]
    yield at_least("A front of six α, two cores over one", gain, 1.6, "×")
    yield at_most("DP, multi-mode on UDDS", times_s["multimode"], 2, " s")


def measure() -> Iterator[Row]:
    yield from _dynamic_programming()
    routes = tasks_for("plugin", alphas=[0.147])
    _mip("mip", Task("prius", "us06"))
    yield at_most(
        "DP, slowest 5,000 s route", max(Optimum(task).solve_s for task in routes), 10, " s"
    )
    yield at_most(
        "MIP, Prius on WLTC, slowest α",
        max(_mip("mip", task) for task in tasks_for("prius", "wltc")),
        10,
        " s",
    )
    yield at_most(
        "MIP, slowest route, 5 s blocks", max(_mip("mip", task) for task in routes), 15, " s"
    )
    for name in ("mip", "fuel-only"):
        slowest_s = max(_mip(name, task, block_s=10, gap=0.005) for task in routes)
        yield at_most(f"{name}, slowest route, 10 s blocks, 0.5% gap", slowest_s, 15, " s")
    yield at_most(
        "mip, urban-65, 1 s blocks, 0.5% gap",
        _mip("mip", routes[1], block_s=1, gap=0.005),
        60,
        " s",
    )
