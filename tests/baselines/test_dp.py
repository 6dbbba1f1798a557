import itertools

import numpy as np
import pytest

from baselines import Dp, Optimum, Policy, evaluate, score, tasks_for
from baselines.common.replay import replay
from baselines.dp.backtracking import replay_codes, trace_back
from baselines.dp.first_use import compile_sweep, compile_the_rest
from baselines.dp.forward import sweep
from baselines.dp.store import _path_of, _remembered, optimum
from cycles import Cycle, training_drive
from hevcommon.compiling import lacks_cache
from hevenv import Task, Trace, load_vehicle
from hevenv.plant import records
from hevenv.plant.recorded import replay_points
from hevenv.plant.step import step_power
from hevenv.regimes import regime_count, regimes_of
from scripts.sweep_odd_cases import odd_task
from tests.conftest import any_engine_car, any_petrol_car

FLAT = {"battery.ocv_soc": [0, 1], "battery.ocv_cell_v": [3.302, 3.302]}


def best_usd(task, refinement=1):
    return Optimum(task, refinement).ending_at(task.soc_start).cost_usd


def tried(task, state, row, regime, battery_w):
    """The state after one second on the plant, and that second's record."""
    after, out = np.array([state], records.STATE)[0], np.zeros(1, records.STEP)[0]
    step_power(task.car, after, row, int(regime), battery_w, out)
    return after, out


@pytest.mark.parametrize(
    ("cycle", "alpha", "bound_usd"),
    [
        ("udds", 0, 0.2285), ("udds", 0.05, 0.2556), ("udds", 0.2, 0.2980),
        ("hwfet", 0, 0.3635), ("hwfet", 0.05, 0.3773), ("hwfet", 0.2, 0.3892),
    ],
)  # fmt: skip
def test_dp_stays_within_half_a_percent_of_the_pinned_bounds(cycle, alpha, bound_usd):
    """The pins are Lagrangian lower bounds, at a constant 330.2 V and with no SOC window.

    They come from an earlier script for the same car, which shared no code with this one and was
    not kept.
    """
    assert optimum(Task("prius", cycle, alpha)).ending_at(0.6).cost_usd == pytest.approx(
        bound_usd, rel=0.005
    )


def tiny_sequences(vehicle, place, most_w):
    """The end SOC and the cost of each, and that cost less DP's on a usual and a fine grid."""
    battery = vehicle.battery
    soc = battery.soc_min + place * (battery.soc_max - battery.soc_min)
    task = Task(vehicle, Cycle([14, 14.6, 15, 14]), 0.05, soc)
    powers_w = [-np.inf, *np.linspace(-most_w, most_w, 17), np.inf]
    moves = [(True, power_w) for power_w in powers_w] + [
        (False, power_w) for power_w in powers_w[:10:3]
    ]
    runs = [(task.start(), 0.0)]
    for row in task.demand:
        steps = (
            (cost, *tried(task, state, row, *move))
            for (state, cost), move in itertools.product(runs, moves)
        )
        runs = [(state, cost + out["cost_usd"]) for cost, state, out in steps]
    socs, costs_usd = np.array([(state["soc"], cost) for state, cost in runs]).T
    usual, fine = (
        costs_usd - [solved.ending_at(soc).cost_usd for soc in socs]
        for solved in (Optimum(task), Optimum(task, refinement=4))
    )
    return socs, costs_usd, usual, fine


@pytest.mark.parametrize("place", [0.002, 0.5, 0.995], ids=["empty", "middle", "full"])
def test_dp_equals_brute_force_on_the_bus(place):
    """Its wear costs seven times a car's, so the bounds are shares of each sequence's cost."""
    _, costs_usd, usual, fine = tiny_sequences(load_vehicle("bus"), place, 96_000)
    assert (fine / costs_usd).min() > -0.002
    # The usual grid is coarse at the 14 C of full braking, which is much of so short a drive.
    assert (usual / costs_usd).min() > -0.01
    assert usual[costs_usd.argmin()] > -0.001 * costs_usd.min()
    assert (usual / costs_usd).min() < 0.002


@pytest.mark.parametrize("place", [0.002, 0.5, 0.995], ids=["empty", "middle", "full"])
@any_petrol_car
def test_no_sequence_on_a_tiny_problem_beats_dp_and_the_best_comes_close(any_vehicle, place):
    if any_vehicle.powertrain.gear_count > 1:  # gears have a search of their own
        any_vehicle = load_vehicle(
            any_vehicle, {"powertrain": {"gears": [1.4], "final_drive": 4.0}}
        )
    battery = any_vehicle.battery
    socs, costs_usd, usual, fine = tiny_sequences(any_vehicle, place, 12_000)
    # Just touching the ceiling takes a label in the right place: DP may miss a tenth of a gram.
    inside = socs <= battery.soc_max - 3e-4
    assert usual[~inside].min(initial=0) > -1e-4
    # A thousandth of a cent is a hundredth of a gram of fuel.
    assert fine[inside].min() > -1e-5
    # The usual grid steps by up to 1 C, and so is coarser on the dear plans that wear most.
    assert (usual + 0.005 * (costs_usd - costs_usd.min()))[inside].min() > -1e-5
    assert usual[inside].min() < 1e-5


@pytest.mark.parametrize("change_g", [0.02, 0.3])
@pytest.mark.parametrize("speeds_mps", [[14, 13.6, 14, 14.4], [9, 10, 10.2, 11]])
def test_no_sequence_of_four_regimes_beats_dp_and_the_best_comes_close(change_g, speeds_mps):
    task = Task(
        load_vehicle("multimode", {"powertrain.mode_change_g": change_g}), Cycle(speeds_mps)
    )
    powers_w = [-np.inf, *np.linspace(-12_000, 12_000, 9), np.inf]
    moves = [*itertools.product((0, 1), powers_w[:7:3]), *itertools.product((2, 3), powers_w)]
    runs = [(task.start(), 0.0)]
    for row in task.demand:
        steps = ((usd, *tried(task, state, row, *move)) for state, usd in runs for move in moves)
        runs = [(state, usd + out["cost_usd"]) for usd, state, out in steps]
    assert {state["regime"] for state, _ in runs} == {0, 1, 2, 3}
    solved = Optimum(task, refinement=4)
    least_excess_usd = min(usd - solved.totals_at(state["soc"]).cost_usd for state, usd in runs)
    assert least_excess_usd == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(
    ("alpha", "soc_end", "worth_g"), [(0, 0.59914, 423.05), (0.1, 0.59968, 499.50)]
)
def test_dp_is_a_little_cheaper_than_the_plans_of_dynaprog(alpha, soc_end, worth_g):
    """DynaProg 1.7.1 ran in Octave on this plant's costs, and its plans were replayed here."""
    task = Task("prius", "us06", alpha)
    ours_g = optimum(task).ending_at(soc_end).cost_usd / task.vehicle.prices.fuel_usd_per_g
    assert 0.999 * worth_g < ours_g <= worth_g


@pytest.mark.parametrize("alpha", [0, 0.2])
def test_dp_keeps_the_fullest_plan_that_never_starts_through_a_long_wait(alpha):
    drive = Cycle(np.interp(np.arange(301), [0, 10, 20, 300], [0, 10 / 3.6, 0, 0]))
    (figures,) = evaluate(Policy(lambda _: [-1, -1]), [Task("multimode", drive, alpha)])
    assert (figures.engine_starts, figures.gap_percent) == (0, pytest.approx(0, abs=0.01))


@pytest.mark.parametrize("alpha", [0, pytest.param(0.1, marks=pytest.mark.slow)])
def test_dp_lies_just_above_a_lagrangian_bound(alpha):
    """With charge priced and not constrained, only the engine's state links the seconds."""
    vehicle = load_vehicle("prius", FLAT | {"battery.soc_min": 0.05, "battery.soc_max": 0.95})
    task = Task(vehicle, Cycle(training_drive(4).speed_mps[:300]), alpha)
    state, start_usd = task.start(), 0.5 * 2.62 / 2800
    state["regime"] = 1
    powers_w = np.r_[-np.inf, np.arange(-20_000, 20_001, 125), np.inf]
    options = np.array(
        [
            [[tried(task, state, row, on, w)[1] for w in powers_w] for on in (False, True)]
            for row in task.demand
        ],
        records.STEP,
    )
    kept = options["engine_on"] == np.array([False, True])[:, np.newaxis]
    prices = vehicle.nominal_usd_per_as * np.linspace(0.6, 1.2, 241)
    off_usd, on_usd = np.zeros(prices.size), np.full(prices.size, np.inf)
    for second, allowed in zip(options, kept, strict=True):
        priced = np.where(
            allowed, second["cost_usd"] + prices[:, None, None] * second["current_a"], np.inf
        ).min(axis=2)
        off_usd, on_usd = (
            np.minimum(off_usd, on_usd) + priced[:, 0],
            np.minimum(off_usd + start_usd, on_usd) + priced[:, 1],
        )
    bound_usd = np.minimum(off_usd, on_usd).max()
    assert 0.9998 * bound_usd < best_usd(task) < 1.002 * bound_usd


@pytest.mark.parametrize(
    ("name", "cycle", "alpha"),
    [
        ("prius", "udds", 0),
        ("prius", "us06", 0.5),
        ("multimode", "us06", 0),
        ("multimode", "udds", 2),
    ],
)
def test_doubling_the_grids_moves_the_cost_by_under_a_tenth_of_a_percent(name, cycle, alpha):
    task = Task(name, cycle, alpha)
    assert best_usd(task, 2) == pytest.approx(best_usd(task), rel=0.001)


def test_doubling_the_grids_with_heat_and_a_free_end():
    task = Task("plugin", "val-hard-fast", 0.05, soc_start=0.5)
    assert best_usd(task, 2) == pytest.approx(best_usd(task), rel=0.001)


@pytest.mark.parametrize("name", ["prius", "multimode"])
def test_the_cost_rises_smoothly_with_the_end_soc_right_to_the_windows_ends(name):
    task = Task(name, "val-urban", 0.02)
    battery, solved = task.vehicle.battery, optimum(task)
    socs = np.linspace(battery.soc_min, battery.soc_max, 81)
    rises = np.diff([solved.ending_at(soc).cost_usd for soc in socs])
    assert rises.min() >= 0
    assert rises.max() < 3 * np.median(rises)
    assert solved.trace(1.0).soc_end > battery.soc_max - 0.002
    assert solved.trace().soc_end == pytest.approx(0.6, abs=0.003)


def test_with_fuel_tied_at_alpha_zero_dp_spares_the_battery():
    descent = Task("prius", Cycle(np.full(120, 15.0), -0.06), alpha=0)
    trace = Dp().drive(descent)
    assert trace.total("fuel_g") == 0
    assert trace.total("wear") < 0.02 * Policy(lambda _: [-1, -1]).drive(descent).total("wear")


@any_engine_car
def test_no_small_change_to_dps_plan_beats_it(any_vehicle, short_drive):
    rng = np.random.default_rng(0)
    task = Task(any_vehicle, short_drive, any_vehicle.goal.middle_alpha, soc_start=0.41)
    best, gaps, count = Dp().drive(task).steps, [], regime_count(any_vehicle)
    for _ in range(60):
        regimes, battery_w = regimes_of(task, best), best["battery_w"].copy()
        first, size = rng.integers(best.size), rng.integers(1, 30)
        battery_w[first : first + size] += rng.normal(0, 500)
        regimes[first] += (rng.random() < 0.3) * count // 2  # the engine's other state
        gaps.append(score(Trace(task, replay(task, regimes % count, battery_w))).gap_percent)
    assert -0.1 < min(gaps) < 0.05 < max(gaps)


def test_more_weight_on_wear_buys_life_with_fuel(vehicle, short_drive):
    alphas = vehicle.goal.alphas[::2]
    scores = evaluate(Dp(), [Task(vehicle, short_drive, alpha, soc_start=0.5) for alpha in alphas])
    assert all(a.fuel_g < b.fuel_g and a.life_km < b.life_km for a, b in itertools.pairwise(scores))


def test_dp_keeps_a_hot_pack_under_its_cap_and_gains_by_planning_for_it(short_drive):
    settings = {
        "thermal.heat": "as-published",
        "thermal.ambient_k": 330,
        "thermal.chiller_max_w": 0,
    }
    task = Task(load_vehicle("plugin", settings), short_drive, 0)
    (heedless,) = evaluate(Policy(lambda _: [-1, -1]), [task])
    assert heedless.peak_temperature_k == pytest.approx(343, abs=0.01)
    assert heedless.gap_percent > 5
    assert Dp().drive(task).steps["temperature_k"].max() <= 343 + 1e-6


def test_a_stored_answer_is_reused_and_a_damaged_one_is_solved_again(short_drive):
    (task,) = tasks_for("prius", short_drive, [0.123])
    first = optimum(task)
    _remembered.cache_clear()
    assert optimum(task).solve_s == first.solve_s
    _path_of(task).write_bytes(_path_of(task).read_bytes()[:-40])
    _remembered.cache_clear()
    assert optimum(task).solve_s != first.solve_s
    assert optimum(task).ending_at(0.55) == first.ending_at(0.55)


def test_a_tie_between_two_currents_opens_no_hole_among_the_ends():
    # On this long descent, wear makes 0 A and one charging current equally cheap.
    ends = Optimum(odd_task(150)).arrays()["end_socs"]
    assert np.diff(ends[ends < 0.6]).max() < 0.02


@pytest.mark.parametrize("seed", [66, 72, 110])
def test_a_plug_in_on_a_short_drive_loses_nothing_to_its_coarser_first_passes(seed, monkeypatch):
    usual_usd = best_usd(odd_task(seed))
    monkeypatch.setattr("baselines.dp.forward_pass.GUIDING_FINENESS", 1.0)
    assert usual_usd == pytest.approx(best_usd(odd_task(seed)), rel=2e-4)


def test_compiling_ahead_makes_the_kernels_that_a_real_run_calls():
    task = Task("prius", Cycle([0, 3, 6, 2]))
    compile_sweep()
    compile_the_rest(task)
    score(Optimum(task).trace())
    kernels = (sweep, trace_back, replay_codes, replay_points)
    assert [len(each.signatures) for each in kernels] == [1, 1, 1, 1]
    assert not lacks_cache(sweep)
