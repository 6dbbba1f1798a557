"""No column of a board may be won by a policy that does not deserve it."""

from dataclasses import replace

import numpy as np
import pytest

import hevbench
from baselines import Dp, Policy, evaluate, front_metrics, tasks_for
from baselines.scoring.pareto import front_of
from cycles import Cycle, load_cycle
from hevenv import load_vehicle
from hevenv.vehicles.loading import VEHICLE_NAMES
from scripts.sweep_silly_policies import wins
from tests.conftest import slow


@pytest.fixture(scope="module")
def crawl():
    return Cycle(0.5 * load_cycle("val-urban").speed_mps[:300], name="crawl")


def metrics(vehicle, drive, action, values, alphas=None):
    tasks = tasks_for(vehicle, drive, alphas)
    scores = evaluate(Policy(lambda _: values, action=action), tasks)
    return scores, front_metrics(scores, evaluate(Dp(), tasks))


def test_runs_that_cost_dp_nothing_do_not_drop_out(crawl):
    silly = Policy(lambda seen: [1, -1] if seen[5] == 0 else [-1, 0], name="silly", action="power")
    board = hevbench.board("plugin", [silly, "cdcs"], crawl, [0, 1], jobs=1)
    _, best, worst = board.ranking()
    assert (board["silly"].scores[0].gap_percent, worst["controller"]) == (None, "silly")
    for column in ("pooled_gap_percent", "mean_gap_percent", "worst_gap_percent"):
        assert worst[column] > 100 + best[column]


def test_draining_the_battery_or_failing_the_driver_earns_no_front():
    drained, figures = metrics("multimode", "val-urban", "power", [-1, 1], [0, 1])
    assert {score.charge_sustaining for score in drained} == {False}
    assert (figures.hypervolume_percent, figures.l_per_100km_at_150k) == (0, None)
    short, figures = metrics("prius-2010", "us06", "costate", [-0.3, 0])
    assert max(score.shortfall_kj for score in short) > 1
    assert figures.l_per_100km_at_350k is None


def test_one_alpha_is_no_front():
    _, figures = metrics("prius", "us06", "costate", [0, 0], [0.05])
    assert (figures.hypervolume_percent, figures.l_per_100km_at_150k) == (None, None)


def test_one_stray_run_among_several_drives_gains_nothing(short_drive):
    dp = evaluate(Dp(), tasks_for("prius", [short_drive, "val-urban"], [0.1]))
    stray = replace(dp[0], fuel_g=0.0, wear=0.0, shortfall_kj=50.0, gap_percent=10.0)
    distance_km = dp[0].distance_km + dp[1].distance_km
    expected = [1.1 * dp[0].fuel_g + dp[1].fuel_g, 1.1 * dp[0].wear + dp[1].wear]
    np.testing.assert_allclose(front_of([stray, dp[1]], dp)[0.1] * distance_km, expected)
    both = [stray, replace(dp[1], fuel_g=0.0, wear=0.0, shortfall_kj=50.0, gap_percent=10.0)]
    np.testing.assert_allclose(front_of(both, dp)[0.1], 1.1 * front_of(dp)[0.1])


@pytest.mark.parametrize("name", [VEHICLE_NAMES[0], *slow(*VEHICLE_NAMES[1:])])
def test_a_small_sweep_finds_no_win(name, short_drive, crawl):
    grid = load_vehicle(name).goal.alphas
    found = [
        line
        for drive in (short_drive, crawl)
        for line in wins(name, drive, grid[:: len(grid) // 3], (-1, 0, 0.3))
    ]
    assert found == []
