"""DP and the MIP, once compiled."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from baselines import Optimum, reference_controller, tasks_for
from benchmarks.numpy_dp import least_cost_usd
from benchmarks.timing import Row, at_least, at_most, best_of
from hevenv import Task


def _dp_usd(task: Task) -> float:
    return Optimum(task).ending_at(task.soc_start).cost_usd


def _mip(name: str, task: Task, **options: float) -> float:
    return reference_controller(name, task.vehicle, **options).drive(task).solve_s


def measure() -> Iterator[Row]:
    udds, front = Task("prius", "udds"), tasks_for("prius", "udds")
    difference_percent = 100 * abs(least_cost_usd(udds) / _dp_usd(udds) - 1)
    with ThreadPoolExecutor(2) as pool:
        times_s = best_of(
            {
                "dp": lambda: _dp_usd(udds),
                "numpy": lambda: least_cost_usd(udds),
                "multimode": lambda: _dp_usd(Task("multimode", "udds", 1)),
                "one core": lambda: list(map(_dp_usd, front)),
                "two cores": lambda: list(pool.map(_dp_usd, front)),
            }
        )
    yield at_most("DP, Prius on UDDS, menu included", times_s["dp"], 0.25, " s")
    detail = f"(answers {difference_percent:.2f}% apart)"
    yield at_least(
        "The same, over a vectorised NumPy DP", times_s["numpy"] / times_s["dp"], 15, "×", detail
    )
    yield at_least(
        "A front of six α, two cores over one", times_s["one core"] / times_s["two cores"], 1.6, "×"
    )
    yield at_most("DP, multi-mode on UDDS", times_s["multimode"], 2, " s")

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
