from dataclasses import replace

import numpy as np
import pytest

from baselines import Dp, Optimum, Policy, evaluate, front_metrics, score, tasks_for
from baselines.dp import refining
from baselines.dp.store import optimum
from baselines.scoring.pareto import fuel_at_life, hypervolume_percent
from cycles import Cycle
from hevenv import Task

TASK = Task("prius", "val-suburban")


@pytest.mark.parametrize("soc_end", [0.45, 0.55, 0.75])
def test_no_controller_gains_or_loses_by_where_it_ends(soc_end):
    level, other = (score(optimum(TASK).trace(soc)) for soc in (0.6, soc_end))
    assert abs(other.raw_fuel_g / level.raw_fuel_g - 1) > 0.03
    assert other.gap_percent == pytest.approx(0, abs=1e-4)
    assert (other.cost_usd, other.mpg, other.life_km) == pytest.approx(
        (level.cost_usd, level.mpg, level.life_km)
    )
    assert other.charge_sustaining == (soc_end == 0.55)


@pytest.mark.parametrize(("percent", "fault"), [(2, False), (-0.05, False), (-1, True)])
def test_the_gap_is_the_extra_cost_and_a_negative_one_is_reported(percent, fault, monkeypatch):
    trace, true = Dp().drive(TASK), Optimum.totals_at
    error_usd = percent / 100 * optimum(TASK).ending_at(0.6).cost_usd

    def wrong_at_the_end(_, soc):
        totals = true(optimum(TASK), soc)
        return totals._replace(cost_usd=totals.cost_usd - error_usd * (soc == trace.soc_end))

    monkeypatch.setattr(Optimum, "totals_at", wrong_at_the_end)
    monkeypatch.setattr(refining, "REFINEMENTS", (1,))
    figures = score(trace)
    assert (figures.gap_percent, figures.dp_fault) == (pytest.approx(percent, abs=1e-3), fault)


def test_units_agree():
    figures = score(Dp().drive(TASK))
    assert figures.mpg * figures.l_per_100km == pytest.approx(235.215, rel=1e-5)
    assert figures.mpg == pytest.approx(TASK.cycle.distance_km / 1.609344 / (figures.fuel_g / 2800))
    assert figures.life_km * figures.wear == pytest.approx(TASK.cycle.distance_km)
    assert figures.cost_usd == pytest.approx(
        figures.fuel_g * 2.62 / 2800 + 0.05 * 3000 * figures.wear
    )


def test_operating_statistics_of_a_steady_cruise_on_the_engine():
    (trace,) = Policy(lambda _: [1, 0]).drive_all([Task("prius", Cycle(np.full(101, 25.0)))])
    figures, step = score(trace), trace.steps[-1]
    assert (figures.engine_starts, figures.engine_off_s, figures.friction_brake_kj) == (1, 0, 0)
    assert figures.rms_cell_current_a < 0.001
    assert figures.engine_efficiency_percent == pytest.approx(
        step["engine_rad_s"] * step["engine_nm"] / step["fuel_g"] / 426, rel=1e-4
    )


def test_a_short_electric_trip_has_no_gap_in_percent_and_no_mpg():
    (figures,) = evaluate(Policy(lambda _: [-1, 0]), [Task("plugin", Cycle([0, 2, 4, 4, 2, 0]), 0)])
    assert (figures.gap_percent, figures.mpg, figures.charge_sustaining) == (None, None, None)
    assert (figures.gap_usd, figures.l_per_100km) == (0, 0)


def test_a_parked_car_scores_without_dividing_by_zero():
    scores = evaluate(Dp(), tasks_for("prius", Cycle(np.zeros(30)), [0, 0.1]))
    assert (scores[0].l_per_100km, scores[0].mpg) == (None, None)
    assert front_metrics(scores, scores).hypervolume_percent is None


def test_fuel_at_a_life_is_linear_in_wear_along_the_front():
    front = np.array([[20, 1e-5], [30, 2e-6]])
    assert fuel_at_life(front, 1 / 6e-6) == pytest.approx(25)
    assert fuel_at_life(front, 50_000) == 20
    assert fuel_at_life(front, 600_000) is None
    assert fuel_at_life(np.vstack([front, [31, 5e-6]]), 1 / 6e-6) == pytest.approx(25)


def test_hypervolume_is_an_area_up_to_the_stated_reference_point():
    best = np.array([[10.0, 4.0], [20.0, 2.0]])  # the reference point is (22, 4.4)
    assert hypervolume_percent(best[1:], best) == pytest.approx(
        100 * 2 * 2.4 / (10 * 0.4 + 2 * 2.4)
    )
    assert hypervolume_percent(best + 30, best) == 0


def test_front_metrics_summarise_the_gaps(short_drive):
    best = evaluate(Dp(), tasks_for("prius", short_drive, [0, 0.1, 0.5]))
    metrics = front_metrics(
        [replace(s, gap_percent=gap) for s, gap in zip(best, (1, 2, 6), strict=True)], best
    )
    assert (metrics.mean_gap_percent, metrics.worst_gap_percent, metrics.fuel_only_gap_percent) == (
        3,
        6,
        1,
    )
    assert metrics.hypervolume_percent == pytest.approx(100)
