import numpy as np
import pytest

from cycles import load_cycle


def drive(time_s, speed_mps, **more):
    return load_cycle({"time (s)": time_s, "speed (m/s)": speed_mps} | more)


def says(cycle, words):
    return any(words in note for note in cycle.notes)


@pytest.mark.parametrize("seed", range(20))
def test_resampling_keeps_the_distance(seed):
    rng = np.random.default_rng(seed)
    time_s = np.round(np.sort([0, 100, *rng.uniform(0, 100, rng.integers(5, 2000))]), 6)
    speed_mps = rng.uniform(-10, 30, time_s.size).clip(0)
    cycle = drive(time_s, speed_mps)
    assert cycle.duration_s == 100
    assert cycle.distance_km == pytest.approx(np.trapezoid(speed_mps, time_s) / 1000, rel=1e-4)


def test_ten_hertz_gives_back_the_one_hertz_cycle():
    udds = load_cycle("udds")
    time_s = np.arange(13_691) / 10
    cycle = drive(time_s, np.interp(time_s, np.arange(1370), udds.speed_mps))
    np.testing.assert_allclose(cycle.speed_mps, udds.speed_mps, atol=1e-9)
    assert says(cycle, "Resampled")


def test_ten_hertz_noise_is_averaged_not_sampled():
    noise_mps = np.random.default_rng(0).normal(0, 0.3, 3001)
    assert drive(np.arange(3001) / 10, 20 + noise_mps).speed_mps.std() < 0.17


@pytest.mark.parametrize(
    ("time_s", "speed_mps", "expected_mps", "note"),
    [
        ([0, 1, 1, 2], [0, 1, 3, 0], [0, 2, 0], "Averaged the speeds at 1 repeated time"),
        ([0, 1, 2, 3], [0, np.nan, 2, 0], [0, 1, 2, 0], "Skipped 1 row with no speed"),
        ([0, np.nan, 2], [0, 9, 2], [0, 1, 2], "Skipped 1 row with no time"),
        ([2, 1, 0], [0, 1, 2], [2, 1, 0], "reversed"),
        ([0, 2, 1, 3], [0, 2, 1, 3], [0, 1, 2, 3], "Sorted 1 row"),
        ([0, 1, 2], [-0.1, 9, 9], [0, 9, 9], "negative"),
        ([0, 1, 2], [0, 30, 0], [0, 30, 0], "no car can follow"),
        ([0, 1], [0, 0], [0, 0], "never moves"),
    ],
)
def test_each_repair_is_made_and_noted(time_s, speed_mps, expected_mps, note):
    cycle = drive(time_s, speed_mps)
    np.testing.assert_allclose(cycle.speed_mps, expected_mps)
    assert says(cycle, note)


def test_a_repeated_time_among_corners_is_a_step():
    assert drive([0, 10, 10, 110], [0, 0, 8, 8]).distance_km == pytest.approx(0.8)


def test_a_short_gap_is_bridged_and_a_long_one_at_rest_is_a_stop():
    bridged = drive([*range(10), 69], [5] * 10 + [7])
    assert bridged.speed_mps[39] == pytest.approx(6)
    assert says(bridged, "the longest is 60 s")
    assert drive([*range(10), 3609], [1] * 11).distance_km == pytest.approx(0.010)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("grade (%)", 5),
        ("slope_deg", np.degrees(np.arctan(0.05))),
        ("Steigung [‰]", 50),
        ("grade [rad]", np.arctan(0.05)),
        ("cycGrade", 0.05),
        ("grade_pct_filt [-]", 5),
        ("grade (m/m)", 0.05),
        ("grade", 5),
        ("grade", "5%"),
    ],
)
def test_grade_units(name, value):
    np.testing.assert_allclose(drive([0, 1, 2], [5, 5, 5], **{name: [value] * 3}).grade, 0.05)


@pytest.mark.parametrize(("name", "per_m"), [("Altitude (m)", 1), ("elevation_ft", 1 / 0.3048)])
def test_noisy_altitude_gives_a_smooth_grade(name, per_m):
    time_s = np.arange(400)
    speed_mps = np.where(abs(time_s - 200) < 30, 0, 10)
    altitude_m = 0.03 * np.cumsum(speed_mps) + np.random.default_rng(0).normal(0, 0.5, 400)
    grade = drive(time_s, speed_mps, **{name: altitude_m * per_m}).grade
    assert np.abs(grade - 0.03).max() < 0.025
    assert grade.mean() == pytest.approx(0.03, abs=0.003)


def test_further_columns_are_noted_and_never_taken_for_grade(table, write):
    cycle = load_cycle(write(table("", "{t};{v};0.02")), speed_unit="kmh")
    assert "Ignored column 3." in cycle.notes
    assert not drive([0, 1], [1, 1], **{"Throttle [%]": [5, 5], "Yaw [°]": [2, 2]}).grade.any()


def test_a_footer_is_skipped(table, write):
    cycle = load_cycle(write(table("t,kmh\n") + "Mean,22\nEnd of file\n"))
    assert (cycle.duration_s, says(cycle, "2 rows with no time")) == (40, True)
