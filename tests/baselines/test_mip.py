import multiprocessing
import sys

import numpy as np
import pytest

from baselines import evaluate, reference_controller, score, tasks_for
from cycles import Cycle
from hevenv import InputError, Task, load_vehicle


def solve(task, name="mip", **options):
    return reference_controller(name, task.vehicle, **options).drive(task)


@pytest.mark.parametrize(
    ("name", "cycle", "alpha", "most_percent"),
    [
        ("prius", "udds", 0, 0.5), ("prius", "hwfet", 0.05, 0.5), ("prius", "us06", 0.5, 0.5),
        ("prius", "nedc", 0.2, 0.5), ("multimode", "udds", 0, 2), ("multimode", "us06", 1, 2),
        ("multimode", "hwfet", 2, 2), ("plugin", "urban-39", 0, 2), ("plugin", "65-urban", 0.2, 2),
    ],
)  # fmt: skip
@pytest.mark.slow
def test_two_independent_methods_agree(name, cycle, alpha, most_percent):
    (figures,) = evaluate(reference_controller("mip", name), tasks_for(name, cycle, [alpha]))
    report = figures.details
    assert -0.1 < figures.gap_percent < most_percent
    assert (report["mip_status"], figures.shortfall_kj) == ("optimal", 0)
    assert report["mip_bound_usd"] <= report["mip_plan_usd"] + 1e-9
    assert report["mip_gap_percent"] <= 0.1
    assert figures.raw_cost_usd == pytest.approx(report["mip_plan_usd"], rel=0.005)


def test_it_agrees_with_dp_on_a_hybrid_with_heat(short_drive):
    warm = load_vehicle("prius", {"thermal.enabled": True, "thermal.ambient_k": 305})
    assert -0.1 < score(solve(Task(warm, short_drive))).gap_percent < 0.5


def test_another_solver_finds_the_same_cost(short_drive):
    highs, scipy = (solve(Task("prius", short_drive), solver=name) for name in ("highs", "scipy"))
    assert scipy.total("cost_usd") == pytest.approx(highs.total("cost_usd"), rel=0.002)
    with pytest.raises(InputError, match=r"choose from .*HIGHS"):
        reference_controller("mip", solver="abacus")


def test_at_its_time_limit_it_returns_a_plan_and_says_so():
    figures = score(solve(Task("prius", "val-urban"), time_limit_s=0.001))
    assert figures.details["mip_status"].startswith("limit")
    assert -0.1 < figures.gap_percent < 5


def test_the_plan_keeps_under_a_cap_that_the_plant_does_not_enforce(short_drive):
    task = Task(
        load_vehicle("plugin", {"thermal.heat": "as-published", "thermal.chiller_max_w": 0}),
        short_drive,
        0,
    )
    assert solve(task, "fuel-only", max_temperature_k=320).steps["temperature_k"].max() > 330
    assert solve(task, max_temperature_k=320).steps["temperature_k"].max() == pytest.approx(
        320, abs=1
    )


@pytest.mark.parametrize(
    ("task", "options", "limit"),
    [
        (Task("prius", Cycle(np.full(200, 30.0), 0.16)), {}, "SOC floor"),
        (Task("prius", Cycle([0, 1, 0])), {"soc_end": 0.79}, "end SOC"),
        (
            Task("plugin", Cycle(np.full(200, 35.0), 0.1)),
            {"max_temperature_k": 298.1},
            "temperature cap",
        ),
    ],
)
def test_an_infeasible_problem_names_the_limit(task, options, limit):
    with pytest.raises(InputError, match=limit):
        solve(task, **options)


@pytest.mark.parametrize("threads", [1, 3])
def test_highs_takes_a_thread_count_after_other_solves(threads, short_drive):
    trace = solve(Task("prius", short_drive), solver_options={"threads": threads})
    assert trace.details["mip_status"] == "optimal"


@pytest.mark.parametrize(
    "options",
    [
        {
            "solver": "SCIPY",
            "time_limit_s": 0,
            "solver_options": {"scipy_options": {"disp": False}},
        },
        {"solver_options": {"highs_options": {"time_limit": 0.0}}},
    ],
)
def test_a_time_limit_holds_beside_the_solvers_own_table(options, short_drive):
    assert solve(Task("prius", short_drive), **options).details["mip_status"] != "optimal"


def _solve_in_child(task):
    sys.exit(solve(task).details["mip_status"] != "optimal")


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_process_forked_after_a_solve_can_solve_too(short_drive):
    task = Task("prius", short_drive)
    solve(task, solver_options={"threads": 2})
    child = multiprocessing.get_context("fork").Process(target=_solve_in_child, args=[task])
    child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == 0
