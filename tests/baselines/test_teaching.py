import itertools

import numpy as np
import pytest

from baselines import score
from baselines.ecms.route import drive_by_prices
from baselines.teaching.lessons import Manner, lessons
from baselines.teaching.teachers import TEACHERS, teacher_worths
from baselines.teaching.timing import fill_costs_to_go
from cycles import Cycle
from hevenv import Task, Trace, load_vehicle
from hevenv.envs.batch import Batch, Start
from hevenv.envs.observation import View
from hevenv.envs.shaping import off_balance


@pytest.fixture(scope="module")
def task():
    return Task("prius", "val-suburban", 0.05)


def least_cost(running, changes, last):
    """Of every sequence of regimes."""
    plans = itertools.product(range(running.shape[1]), repeat=len(running))
    seconds = np.arange(len(running))
    return min((running[seconds, p] + changes[seconds, (last, *p[:-1]), p]).sum() for p in plans)


@pytest.mark.parametrize(("seed", "regimes"), [(0, 2), (1, 2), (2, 4), (3, 4)])
def test_retiming_with_foresight_finds_the_worths_of_brute_force(seed, regimes):
    rng = np.random.default_rng(seed)
    running = rng.normal(0, 0.5, (6, regimes))
    changes = rng.random((6, regimes, regimes)) * (1 - np.eye(regimes))
    to_go = np.zeros_like(running)
    for _ in range(6):
        fill_costs_to_go(running, changes, to_go.copy(), to_go)
    least = np.array(
        [[least_cost(running[s:], changes[s:], r) for r in range(regimes)] for s in range(1, 6)]
    )
    np.testing.assert_allclose(to_go[:-1], least - least[:, :1], atol=1e-12)


@pytest.mark.parametrize("teacher", TEACHERS)
def test_a_teachers_prices_fall_with_the_soc_and_drive_near_the_optimum(teacher, task):
    usd_per_as, _, to_go_usd = teacher_worths(teacher, task, View(), 0.0)
    assert (usd_per_as[:, 2] > usd_per_as[:, -3]).mean() > 0.99
    running_starts = -to_go_usd[:, 1] / (0.5 * task.vehicle.prices.fuel_usd_per_g)
    assert np.quantile(running_starts, [0.01, 0.99]) == pytest.approx([0.5, 0.5], abs=0.6)
    assert score(Trace(task, drive_by_prices(task, usd_per_as))).gap_percent < 1.5


@pytest.mark.parametrize("preview_s", [3, 60])
def test_the_mpc_teacher_looks_as_far_ahead_as_its_learner(preview_s, task):
    slower = task.cycle.speed_mps * np.where(np.arange(task.cycle.duration_s + 1) > 200, 0.9, 1)
    first, second = (
        teacher_worths("mpc", each, View(preview_s), 0.0).usd_per_as
        for each in (task, Task("prius", Cycle(slower, task.cycle.grade), task.alpha))
    )
    assert np.flatnonzero((first != second).any(axis=1))[0] == 200 - preview_s


@pytest.mark.parametrize("teacher", ["dp", "sdp"])
def test_the_balance_pull_moves_prices_only_where_a_run_would_end_off_balance(teacher, task):
    pulled, free = (teacher_worths(teacher, task, View(), pull)[0][-1] for pull in (2.0, 0.0))
    added = pulled - free
    assert added[4] > 0 > added[-5]
    assert added[18:22] == pytest.approx(0, abs=1e-9)
    assert off_balance(np.array([-0.15, 0.04]), 0.0) == pytest.approx([0.01, 0])


@pytest.mark.parametrize("change_g", [0, 0.3])
def test_every_action_mode_teaches_the_same_regimes(change_g, short_drive):
    task = Task(load_vehicle("multimode", {"powertrain.mode_change_g": change_g}), short_drive)
    chosen = {}
    for mode in ("costate", "power", "direct"):
        taught = lessons("dp", [task], Manner(mode, View(), 0.0, 0.0, 1), np.random.default_rng(0))
        batch, chosen[mode] = Batch(task.vehicle, mode, View(), 1), []
        batch.begin(0, batch.add(task.demand), Start.of(task))
        for last, action in zip(taught.timing.lasts, taught.actions, strict=True):
            batch.episodes["state"]["regime"], batch.episodes["state"]["soc"] = last, 0.55
            batch.step(action)
            chosen[mode].append(batch.episodes["state"]["regime"].item())
    assert len(set(chosen["power"])) == (4 if change_g else 2)
    assert np.mean(np.equal(chosen["power"], chosen["direct"])) > 0.98
    # Two biases can only come near the three differences between four tolls.
    assert np.mean(np.equal(chosen["power"], chosen["costate"])) > 0.85
