from dataclasses import replace

import numpy as np
import pytest

import hevbench
from baselines import Policy
from cycles import Cycle, load_cycle
from hevbench.results.comparison import paired_intervals
from hevbench.runs.controllers import default_controllers
from hevenv import InputError, load_vehicle


@pytest.fixture(scope="module")
def board(short_drive):
    flat = load_cycle("val-suburban")
    cycles = [short_drive, flat, Cycle(flat.speed_mps, 0.01, name="same recording")]
    rows = {name: name for name in ("rule", "a-ecms", "mpc-3s")}
    for seconds in (0, 3, 5):
        rows[f"sees {seconds}"] = Policy(lambda _: [0, 0], action="costate", preview_s=seconds)
    return hevbench.board("prius", rows, cycles, [0, 0.1], jobs=1)


def test_the_pooled_gap_is_all_extra_cost_over_all_of_dps(board):
    costs = [sum(score.cost_usd for score in board[name].scores) for name in ("rule", "dp")]
    figures = next(each for each in board.ranking() if each["controller"] == "rule")
    assert figures["pooled_gap_percent"] == pytest.approx(100 * (costs[0] / costs[1] - 1))


def test_rows_are_grouped_by_knowledge_and_set_against_their_own_reference(board):
    ranked = {each["controller"]: each for each in board.ranking()}
    assert [ranked[f"sees {n}"]["reference"] for n in (0, 3, 5)] == ["a-ecms", "mpc-3s", None]
    own = ranked["sees 0"]
    assert own["mean_difference"] == pytest.approx(
        own["mean_gap_percent"] - ranked["a-ecms"]["mean_gap_percent"]
    )
    assert own["mean_difference_low"] < own["mean_difference"] < own["mean_difference_high"]
    knows = [row[1] for row in board.ranking_table().rows]
    assert knows == ["whole route", "5 s preview", *["3 s preview"] * 2, *["present only"] * 3]
    assert "add mpc-5s to compare" in str(board)


def test_drives_of_one_recording_are_one_sample(board):
    assert board.setup.recordings == [0, 1, 1]
    one = replace(board, setup=replace(board.setup, recordings=[0, 0, 0]))
    assert {each["mean_difference_low"] for each in one.ranking()} == {None}


@pytest.mark.parametrize("seed_spread", [0, 1])
def test_the_interval_is_near_the_normal_one_for_paired_samples(seed_spread):
    rng = np.random.default_rng(0)
    shared, own, seeds = (
        rng.normal(0, 9, 200),
        rng.normal(1, 1, 200),
        seed_spread * rng.normal(size=50),
    )
    first, second = np.ones((50, 200, 2, 2)), np.ones((1, 200, 2, 2))
    first[..., 0], second[..., 0] = (shared + own + seeds[:, None])[..., None], shared[:, None]
    half = 1.96 * np.hypot(own.std() / 200**0.5, seeds.std() / 50**0.5)
    expected = own.mean() + seeds.mean() + np.array([-half, half])
    np.testing.assert_allclose(paired_intervals(first, second), [expected] * 2, atol=0.015)


def test_the_default_board_takes_only_what_is_quick():
    stock, changed = load_vehicle("prius"), load_vehicle("prius", {"chassis.mass_kg": 1600})
    slow = {"sdp", "route-ecms"}
    assert slow & set(default_controllers(stock)) == {"sdp"}
    assert slow & set(default_controllers(changed, "world")) == {"route-ecms"}
    with pytest.raises(InputError, match="either a suite or cycles"):
        hevbench.board(cycles="udds", suite="world")
    with pytest.raises(InputError, match="choose from standard, world, mountain"):
        hevbench.board(suite="moon")
