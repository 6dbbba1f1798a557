import itertools

import numpy as np
import pytest

from baselines import score
from baselines.ecms.route import drive_by_prices
from baselines.teaching import engine_timing
from baselines.teaching.balance import off_balance
from baselines.teaching.lessons import Manner, lessons
from baselines.teaching.teachers import TEACHERS, teacher_worths
from hevenv import Task, Trace, load_vehicle
from hevenv.envs.observation import View
from hevenv.trace import blank_steps


@pytest.fixture(scope="module")
def task():
    return Task("prius", "val-suburban", 0.05)


def least_cost(extra_costs, running):
    """Of every way to switch the engine, where a start costs 1."""
    plans = map(np.array, itertools.product((0, 1), repeat=len(extra_costs)))
    return min(plan @ extra_costs + (np.diff(plan, prepend=running) > 0).sum() for plan in plans)


@pytest.mark.parametrize("seed", range(5))
def test_retiming_with_foresight_finds_the_worths_of_brute_force(seed):
    extra_costs = np.random.default_rng(seed).normal(0, 0.5, 8)
    bonuses, worths = np.full(8, 0.5), np.empty(8)
    for _ in range(8):
        engine_timing.fill_running_worths(extra_costs, bonuses, worths)
        bonuses = worths.copy()
    later = [extra_costs[second:] for second in range(1, 8)]
    assert worths[:-1] == pytest.approx([least_cost(e, 0) - least_cost(e, 1) for e in later])


@pytest.mark.parametrize("teacher", TEACHERS)
def test_a_teachers_prices_fall_with_the_soc_and_drive_near_the_optimum(teacher, task):
    usd_per_as, bonuses = teacher_worths(teacher, task, 0.0)
    assert (usd_per_as[:, 2] > usd_per_as[:, -3]).mean() > 0.99
    assert np.quantile(bonuses, [0.01, 0.99]) == pytest.approx([0.5, 0.5], abs=0.6)
    steps = blank_steps(task)
    drive_by_prices(task.car, task.start(), task.demand, usd_per_as, steps)
    assert score(Trace(task, steps, 0.0)).gap_percent < 1.5


@pytest.mark.parametrize("teacher", ["dp", "sdp"])
def test_the_balance_pull_moves_prices_only_where_a_run_would_end_off_balance(teacher, task):
    added = teacher_worths(teacher, task, 2.0)[0][-1] - teacher_worths(teacher, task, 0.0)[0][-1]
    assert added[4] > 0 > added[-5]
    assert added[18:22] == pytest.approx(0, abs=1e-9)
    assert off_balance(np.array([-0.15, 0.04]), 0.0) == pytest.approx([0.01, 0])


@pytest.mark.parametrize("mode", ["power", "direct"])
def test_the_engine_is_taught_alike_in_every_action_mode(mode, task):
    by_price, other = (
        lessons("sdp", [task], Manner(each, View(), 0.0, 0.0, 2), np.random.default_rng(0))
        for each in ("costate", mode)
    )
    assert np.array_equal(by_price.observations, other.observations)
    assert len(other.actions) == 2 * task.cycle.duration_s
    start = 1 - by_price.observations[:, View().names(load_vehicle("prius")).index("engine_on")]
    running = by_price.extra_costs + start < by_price.actions[:, 1] + 0.5
    assert 0.1 < running.mean() < 0.9
    assert np.array_equal(other.actions[:, 0] > 0, running)
