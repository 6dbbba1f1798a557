import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import hevbench
import hevenv
from baselines import Policy, controller_names
from cycles import Cycle, load_cycle
from hevbench.results.explanations import controller_key
from hevbench.results.intervals import margin_over_seeds, paired_difference
from hevbench.runs.controllers import default_controllers
from hevenv import InputError, load_vehicle
from hevenv.vehicles.loading import VEHICLE_NAMES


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


def test_rows_are_grouped_by_knowledge_and_meet_the_best_that_knows_no_more(board):
    ranked = {each["controller"]: each for each in board.ranking()}
    assert [ranked[f"sees {n}"]["reference"] for n in (0, 3, 5)] == ["a-ecms", "mpc-3s", "mpc-3s"]
    own = ranked["sees 0"]
    for kind in ("pooled", "mean"):
        gaps = [each[f"{kind}_gap_percent"] for each in (own, ranked["a-ecms"])]
        low, difference, high = (own[f"{kind}_difference{end}"] for end in ("_low", "", "_high"))
        assert difference == pytest.approx(gaps[0] - gaps[1])
        assert low < difference < high
    knows = [row[1] for row in board.ranking_table().rows]
    assert knows == ["whole route", "5 s preview", *["3 s preview"] * 2, *["present only"] * 3]
    assert "rival of sees 5 may be missing; add mpc-5s to compare" in str(board)


def test_a_policy_that_ignores_its_map_meets_the_blind_reference_if_that_is_better():
    rows = {"ours": Policy(lambda _: [0, 0], action="costate", route=True)}
    rows |= {"renamed": "sdp", "route-sdp": "route-sdp"}
    board = hevbench.board("prius", rows, "val-urban", [0.05], jobs=1)
    sdp, mapped = board["renamed"], board["route-sdp"]
    for weaker, rival in ((sdp, "route-sdp"), (mapped, "renamed")):
        worse = replace(weaker, seeds=[[replace(weaker.scores[0], gap_usd=1.0)]])
        changed = replace(board, rows=[worse if row == weaker else row for row in board.rows])
        assert [r["reference"] for r in changed.ranking() if r["controller"] == "ours"] == [rival]
    assert "may be missing" not in str(board)
    old = replace(
        board, rows=[replace(r, version="0.1.0") if r == mapped else r for r in board.rows]
    )
    assert f"add route-sdp of hevenv {hevenv.__version__} to compare" in str(old)


def test_a_verdict_follows_the_interval(board):
    rival, many = board["a-ecms"], replace(board.setup, recordings=[0, 1, 2])

    def verdict(extra_percent):
        scores = [
            replace(score, gap_usd=score.gap_usd + extra / 100 * score.reference_usd)
            for score, extra in zip(rival.scores, np.repeat(extra_percent, 2), strict=True)
        ]
        ours = replace(rival, name="ours", seeds=[scores], reference=False)
        small = hevbench.Board(many, [board["dp"], rival, ours])
        (figures,) = (each for each in small.ranking() if each["controller"] == "ours")
        (line,) = (line for line in small.ranking_table().rows if "ours" in line[0])
        words = re.search(r"\n\nours (.*) its rival a-ecms: .* with 1 seed", str(small))[1]
        return figures["verdict"], line[5].endswith("*"), words

    assert verdict([-0.5, -0.51, -0.49]) == ("better", True, "beats")
    assert verdict([0.5, 0.51, 0.49]) == ("worse", True, "loses to")
    assert verdict([-0.1, -0.9, -0.2]) == ("undecided", False, "cannot be told apart from")


def test_drives_of_one_recording_are_one_sample(board):
    assert board.setup.recordings == [0, 1, 1]
    one = replace(board, setup=replace(board.setup, recordings=[0, 0, 0]))
    assert {each["mean_difference_low"] for each in one.ranking()} == {None}


def test_with_equal_drives_the_intervals_are_students():
    own, other = np.random.default_rng(0).normal(size=(2, 1, 6))
    difference, margin = paired_difference(own, other, np.full(6, 100.0))
    paired = stats.ttest_rel(own[0], other[0]).confidence_interval()
    assert (difference - margin, difference + margin) == pytest.approx(tuple(paired))
    alone = stats.ttest_1samp(own[0], 0).confidence_interval()
    assert own.mean() + margin_over_seeds(own[0]) == pytest.approx(alone.high)


@pytest.mark.parametrize("drives", [3, 5, 8, 30])
@pytest.mark.parametrize(("seeds", "cost_spread"), [(1, 0), (1, 1), (2, 0.5), (5, 1)])
def test_chance_alone_is_called_a_difference_in_at_most_7_percent(drives, seeds, cost_spread):
    rng, claims, trials = np.random.default_rng(drives), 0, 2000
    for _ in range(trials):
        dp_usd = np.exp(cost_spread * rng.normal(size=drives))
        own, other = rng.normal(size=(2, 1, drives)) + rng.exponential(5, drives)
        if seeds > 1:
            own = own + rng.normal(size=(seeds, 1)) + rng.normal(size=(seeds, drives))
        difference, margin = paired_difference(own * dp_usd, other * dp_usd, dp_usd)
        claims += abs(difference) > margin
    assert claims <= 0.07 * trials


def test_the_default_board_of_any_car_has_the_strongest_rivals():
    changed = load_vehicle("prius", {"chassis.mass_kg": 1600})
    assert {"sdp", "mpc", "route-sdp", "route-mpc"} <= set(default_controllers(changed))
    assert "mip" in set(default_controllers(changed)) - set(default_controllers(changed, "world"))
    with pytest.raises(InputError, match="either a suite or cycles"):
        hevbench.board(cycles="udds", suite="world")
    with pytest.raises(InputError, match="choose from standard, world, mountain"):
        hevbench.board(suite="moon")


def test_a_row_with_no_verdict_is_told_why(board):
    def words(rows, recordings=(0, 1, 2), **changes):
        ours = replace(board["a-ecms"], name="ours", reference=False, controller="", trained_on=[])
        ours = replace(ours, **changes)
        setup = replace(board.setup, recordings=list(recordings))
        small = hevbench.Board(setup, [*(board[name] for name in rows), ours])
        (verdict,) = small.ranking_table().verdicts
        return verdict

    assert words(["dp"]).endswith("no rival on this board; add sdp to compare.")
    assert words(["dp"], knowledge="whole route").endswith("the optimum is its only rival.")
    assert words(["dp"], seeds=[], failure="on udds") == "ours failed, so it has no score."
    assert "A verdict needs two or more drives" in words(["dp", "a-ecms"], recordings=(0, 0, 0))
    assert words(["dp", "a-ecms"], trained_on=["udds"]).endswith("the comparison flatters it.")


@pytest.mark.parametrize("name", VEHICLE_NAMES)
def test_the_key_explains_every_reference(board, name):
    names = [*controller_names(name), "mpc-30s", "route-mpc-60s-error0.2"]
    rows = [replace(board["dp"], name=each, controller=each) for each in names]
    assert [line[0] for line in controller_key(rows).rows] == names
