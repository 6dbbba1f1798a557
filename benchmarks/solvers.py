"""DP, the route planner and the MIP, once compiled."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from baselines import Optimum, reference_controller, tasks_for
from baselines.dp.forward_pass import MOST_LABELS, SOC_BINS
from baselines.planner.route_tables import forget_routes
from baselines.scoring.score import FAULT_GAP_PERCENT
from benchmarks.numpy_dp import least_cost_usd
from benchmarks.timing import Row, best_of
from hevenv import Task

HEADINGS = ("Solver", "Measured")
SAME_PERCENT = -FAULT_GAP_PERCENT  # as close as DP itself must be to the optimum


def _dp_usd(task: Task) -> float:
    return Optimum(task).ending_at(task.soc_start).cost_usd


def _mip(task: Task, **options: float) -> float:
    return reference_controller("mip", task.vehicle, **options).drive(task).solve_s


def _against_numpy(task: Task) -> Row:
    """NumPy's grid is doubled until its answer is ours. Its first grid is our limit on labels."""
    ours_usd, soc_steps = _dp_usd(task), MOST_LABELS
    while (apart := 100 * abs(least_cost_usd(task, soc_steps) / ours_usd - 1)) > SAME_PERCENT:
        if soc_steps > SOC_BINS:
            break
        soc_steps *= 2
    ours_s, numpy_s = best_of(
        {"dp": lambda: _dp_usd(task), "numpy": partial(least_cost_usd, task, soc_steps)}
    ).values()
    return (
        f"DP against a NumPy DP on {soc_steps:,} steps of SOC",
        f"{numpy_s / ours_s:.0f}× as fast, with answers {apart:.2f}% apart",
    )


def _dynamic_programming() -> Iterator[Row]:
    udds, front = Task("prius", "udds"), tasks_for("prius", "udds")
    with ThreadPoolExecutor(2) as pool:
        works: dict[str, Callable[[], object]] = {
            "multimode": lambda: _dp_usd(Task("multimode", "udds", 1)),
            "prius": lambda: _dp_usd(udds),
            "ioniq": lambda: _dp_usd(Task("ioniq", "udds")),
            "mirai": lambda: _dp_usd(Task("mirai", "udds")),
            "one core": lambda: list(map(_dp_usd, front)),
            "two cores": lambda: list(pool.map(_dp_usd, front)),
        }
        times_s = best_of(works)
    yield "DP, multi-mode on UDDS", f"{times_s['multimode']:.2f} s"
    for name in ("ioniq", "mirai"):
        yield f"DP, `{name}` on UDDS", f"{times_s[name] / times_s['prius']:.1f}× the Prius's time"
    gain = times_s["one core"] / times_s["two cores"]
    yield "DP at six values of α, on two cores", f"{gain:.1f}× one core"
    yield _against_numpy(udds)


def _drive_afresh(name: str, task: Task) -> None:
    forget_routes()  # a later round would otherwise find the route's tables solved
    reference_controller(name).drive(task)


def _planners() -> Iterator[Row]:
    udds, route = Task("prius", "udds"), tasks_for("plugin", alphas=[0.147])[1]
    for name, task in (("mpc-60s", udds), ("route-sdp", udds), ("route-sdp", route)):
        dp_s, own_s = best_of(
            {"dp": partial(_dp_usd, task), "own": partial(_drive_afresh, name, task)}
        ).values()
        yield (
            f"`{name}`, `{task.vehicle.name}` on `{task.cycle.name}`",
            f"{own_s / dp_s:.1f}× DP's time",
        )


def measure() -> Iterator[Row]:
    yield from _dynamic_programming()
    yield from _planners()
    routes = tasks_for("plugin", alphas=[0.147])
    _mip(Task("prius", "us06"))
    for what, times_s in (
        ("MIP, Prius on WLTC, slowest α", map(_mip, tasks_for("prius", "wltc"))),
        ("MIP, slowest plug-in route", map(_mip, routes)),
        ("MIP, `urban-65`, `block_s=1` and `gap=0.005`", [_mip(routes[1], block_s=1, gap=0.005)]),
    ):
        yield what, f"{max(times_s):.0f} s"
