"""Failing the driver never pays, and DP holds on odd tasks."""

import numpy as np
import pytest

import hevbench
from baselines import Dp, Optimum, Policy, reference_controller, score
from cycles import Cycle
from hevenv import HybridEnv, InputError, Task, load_vehicle
from scripts.sweep_odd_cases import examine, odd_task

FAST = Cycle(np.interp(np.arange(321), [0, 60, 260, 320], [0, 50, 50, 0]), name="fast")
CLIMB = Cycle(np.full(200, 30.0), 0.16, name="climb")


@pytest.mark.parametrize(
    ("settings", "cycle"), [({"chassis.mass_kg": 1930}, "us06"), ({}, FAST)], ids=["loaded", "fast"]
)
def test_dp_does_not_empty_the_battery_to_dodge_the_driver(settings, cycle):
    figures = hevbench.run(load_vehicle("prius", settings), cycle, "mip", 0.1).score
    assert figures.dp_shortfall_kj == pytest.approx(0, abs=1)
    assert -0.1 < figures.gap_percent < 1


@pytest.mark.filterwarnings("ignore:.* lets the cells reach")
@pytest.mark.parametrize("seed", [22, 45, 65, 156, 167])
def test_odd_tasks_are_sound(seed):
    assert examine(odd_task(seed)).sound


def test_a_shortfall_is_all_penalty_and_the_reward_vector_still_adds_up():
    scalar, vector = (HybridEnv(cycle=CLIMB, alpha=0.2, vector_reward=each) for each in (0, 1))
    scalar.reset(), vector.reset()
    for _ in range(CLIMB.duration_s):
        (_, reward, *_, info), parts = scalar.step([1, 1]), vector.step([1, 1])[1]
        assert parts @ [1, 0.2] == pytest.approx(reward)
    assert info["shortfall_kj"] > 1
    assert info["shortfall_wear"] > 100 * info["wear"]
    figures = score(Dp().drive(Task("prius", CLIMB, 0.2)))
    unpenalised_usd = figures.fuel_g * 2.62 / 2800 + 0.2 * 3000 * figures.wear
    assert figures.reference_usd == pytest.approx(unpenalised_usd)
    assert figures.cost_usd > figures.reference_usd + 0.002 * figures.shortfall_kj


def test_runs_and_boards_say_when_dp_falls_short(tmp_path):
    board = hevbench.board("prius", [], [CLIMB, "us06"], [0], cache=tmp_path, jobs=1)
    assert "DP itself falls short on climb" in str(board)
    assert "DP itself falls short" in " ".join(hevbench.run("prius", CLIMB).remarks())
    assert hevbench.run("prius", "hwfet", alpha=0.5).remarks() == []


def test_a_few_extreme_seconds_are_named_and_holding_the_rate_mends_them():
    speed_kmh = np.interp(np.arange(400), [0, 70, 200, 201, 330, 399], [0, 140, 140, 146, 146, 0])
    step, held = Cycle(speed_kmh / 3.6), load_vehicle("prius", {"ageing.held_beyond_c": 20})
    unbounded, bounded = (hevbench.run(car, step, "sdp", 0.1) for car in ("prius", held))
    assert "ageing.held_beyond_c = 20" in " ".join(unbounded.remarks())
    assert "held_beyond_c" in str(hevbench.board("prius", ["sdp"], step, [0.1], jobs=1))
    assert (unbounded.score.gap_percent > 20, bounded.score.gap_percent < 3) == (True, True)
    assert "held_beyond_c" not in " ".join(bounded.remarks())
    assert "held_beyond_c" not in str(hevbench.board("prius", ["sdp"], "us06", [0, 0.1], jobs=1))


def test_an_absurd_c_rate_is_warned_of_by_its_key():
    with pytest.warns(match=r"battery.m.._power_w lets the cells reach \d+ C"):
        Policy(lambda _: [1, 0]).drive(Task(load_vehicle("prius", {"battery.cell_ah": 0.51})))


def test_a_parked_car_or_an_unused_battery_has_no_life():
    assert score(Dp().drive(Task("prius", Cycle(np.zeros(30))))).life_km is None
    assert (
        score(Policy(lambda _: [1, 0]).drive(Task("plugin", Cycle(np.full(30, 25.0))))).life_km
        is None
    )


@pytest.mark.parametrize("soc_start", [0.4, 0.8])
def test_ecms_stays_near_dp_from_the_windows_ends(soc_start):
    trace = reference_controller("ecms").drive(Task("prius", "us06", 0.05, soc_start))
    assert score(trace).gap_percent < 5


def test_an_impossible_end_is_refused_and_one_out_of_reach_warned_of():
    best = Optimum(Task("prius", Cycle([0, 1, 0])))
    with pytest.raises(InputError, match="from 0 to 1"):
        best.ending_at(5.0)
    with pytest.warns(match="extrapolation"):
        best.ending_at(0.79)
