"""``sdp``, ``mpc`` and ``route-ecms``, and what each may know."""

import numpy as np
import pytest

from baselines import evaluate, reference_controller, score, tasks_for
from baselines.sdp import tables
from baselines.sdp.value_iteration import solve
from cycles import Cycle, load_cycle
from hevenv import InputError, Task, load_vehicle
from hevenv.route import route_map
from hevenv.vehicles.loading import VEHICLE_NAMES

CUT_S = 128


def twins():
    """Two drives that differ only after CUT_S, within one piece of the map."""
    first = np.interp(np.arange(241), [0, 20, 60, 80, 100, 200, 240], [0, 14, 14, 0, 9, 9, 0])
    second = first.copy()
    second[CUT_S + 1 : CUT_S + 13] += 2.5 * np.array([1, 2, 3, 2, 1, 0, -1, -2, -3, -2, -1, 0])
    return Cycle(first), Cycle(second)


@pytest.mark.parametrize(
    ("name", "sees_s"),
    [("a-ecms", 0), ("sdp", 0), ("route-ecms", 0), ("mpc-3s", 3), ("mpc", 10), ("dp", None)],
)
def test_each_sees_no_more_than_its_label_and_dp_does(name, sees_s, vehicle):
    tasks = [Task(vehicle, cycle, soc_start=vehicle.battery.soc_min + 0.02) for cycle in twins()]
    np.testing.assert_allclose(*(route_map(task.demand) for task in tasks), atol=1e-9)
    first, second = (reference_controller(name, vehicle).drive(t).steps["battery_w"] for t in tasks)
    differs_at = np.flatnonzero(np.abs(first - second) > 1)[0]
    if name == "dp":
        assert differs_at < CUT_S - 10
    else:
        assert CUT_S - sees_s <= differs_at <= CUT_S + 1


def test_a_longer_horizon_comes_nearer_to_dp(short_drive):
    task = Task("prius", short_drive)
    gaps = [
        score(reference_controller("mpc", horizon_s=n).drive(task)).gap_percent for n in (1, 30)
    ]
    assert -0.1 < gaps[1] < 0.2 < gaps[0]
    with pytest.raises(InputError, match="horizon_s must be a whole number from 1 to 600"):
        reference_controller("mpc-0s")


def test_the_route_map_pays_on_a_mountain_and_a_wrong_map_pays_less():
    tasks = tasks_for("prius", "val-mountain-town", [0])
    blind, mapped, misled = (
        evaluate(reference_controller(name, **options), tasks)[0].gap_percent
        for name, options in (
            ("a-ecms", {}),
            ("route-ecms", {}),
            ("route-ecms", {"route_error": 1}),
        )
    )
    assert mapped < blind / 3
    assert mapped < misled


@pytest.mark.parametrize("name", VEHICLE_NAMES)
def test_sdp_is_shipped_for_each_vehicle_within_a_few_mb(name):
    assert tables.shipped_path(load_vehicle(name)).stat().st_size < 1e6


@pytest.mark.slow
def test_the_shipped_sdp_is_what_the_solver_gives():
    car = load_vehicle("prius")
    np.testing.assert_allclose(
        tables.table_for(car, 0.1), solve(car, 0.1, lambda *_: None), atol=2e-5
    )


def test_sdp_solves_a_new_vehicle_once_with_a_progress_bar(quick_vehicle_file, capsys):
    task = Task(quick_vehicle_file, load_cycle("val-suburban"), 0.0)
    for says in (True, False):
        tables.table_for.cache_clear()
        assert score(reference_controller("sdp").drive(task)).gap_percent < 2
        assert ("solving sdp" in capsys.readouterr().err) == says
