import numpy as np
import pytest

from cycles import TEST_CYCLES, VALIDATION_CYCLES, Cycle, cycle_names, load_cycle, training_drive
from cycles.builtin.chicago import trips_mps
from hevcommon.errors import InputError


@pytest.mark.parametrize(
    ("name", "duration_s", "distance_km", "top_kmh"),
    [
        ("udds", 1369, 11.990, 91.25),
        ("hwfet", 765, 16.507, 96.40),
        ("us06", 600, 12.888, 129.23),
        ("wltc", 1800, 23.266, 131.3),
        ("nedc", 1180, 11.02, 120),
    ],
)
def test_standard_cycles_match_published_figures(name, duration_s, distance_km, top_kmh):
    cycle = load_cycle(name)
    assert cycle.duration_s == duration_s
    assert cycle.distance_km == pytest.approx(distance_km, abs=0.01 if name == "nedc" else 0.001)
    assert cycle.max_speed_kmh == pytest.approx(top_kmh, abs=0.01)


def test_built_in_cycles_are_distinct_and_go_from_rest_to_rest():
    cycles = [load_cycle(name.upper()) for name in cycle_names()]
    assert [cycle.name for cycle in cycles] == list(cycle_names())
    assert {*TEST_CYCLES, *VALIDATION_CYCLES} < set(cycle_names())
    assert len({cycle.fingerprint for cycle in cycles}) == len(cycles)
    for cycle in cycles:
        assert cycle.speed_mps[0] == cycle.speed_mps[-1] == 0
        assert cycle.notes == ()


def test_hills_mirror_each_other_and_say_they_are_stand_ins():
    up, down = load_cycle("uphill"), load_cycle("downhill")
    assert np.average(up.grade, weights=up.speed_mps) == pytest.approx(0.015, abs=0.001)
    np.testing.assert_array_equal(up.grade, -down.grade)
    assert "stand-in" in up.source


def test_splits_share_no_car_or_household():
    train, validation, test = (
        {trip.split("_")[0] for trip in trips_mps(split)}
        for split in ("train", "validation", "test")
    )
    assert min(len(train), len(validation), len(test)) > 0
    assert len(train | validation | test) == len(train) + len(validation) + len(test)


def test_training_drives_follow_their_seed():
    assert training_drive(3).fingerprint == training_drive(np.random.default_rng(3)).fingerprint
    assert training_drive(3).fingerprint != training_drive(4).fingerprint


def test_training_drives_cover_hard_fast_and_hilly_driving():
    drives = [training_drive(seed) for seed in range(200)]
    for trait in (
        lambda drive: np.diff(drive.speed_mps).max() > 3,
        lambda drive: drive.max_speed_kmh > 120,
        lambda drive: np.abs(drive.grade).max() > 0.03,
        lambda drive: not drive.grade.any(),
    ):
        assert sum(map(trait, drives)) >= 10
    assert all(drive.speed_mps[0] == drive.speed_mps[-1] == 0 for drive in drives)
    assert min(drive.duration_s for drive in drives) >= 400


@pytest.mark.parametrize(
    ("speed_mps", "grade", "cause"),
    [
        ([1], 0, "one speed a second"),
        ([[0, 1], [1, 0]], 0, "one speed a second"),
        (np.zeros(86_402), 0, "86,400 s"),
        ([0, -1], 0, "speed is -1 at 1 s"),
        ([0, np.nan], 0, "speed is nan"),
        ([0, 101], 0, "speed is 101"),
        ([0, 1], 5, "grade is 5"),
        ([0, 1], [0, 0, 0], "one for each"),
        (["a", "b"], 0, "must be numbers"),
    ],
)
def test_impossible_cycles_are_refused(speed_mps, grade, cause):
    with pytest.raises(InputError, match=cause):
        Cycle(speed_mps, grade)


def test_a_cycle_keeps_its_own_read_only_arrays():
    speed_mps = np.array([0.0, 1.0])
    cycle = Cycle(speed_mps)
    speed_mps[1] = 2
    assert cycle.speed_mps[1] == 1
    with pytest.raises(ValueError, match="read-only"):
        cycle.speed_mps[0] = 1


def test_repeated_adds_laps():
    lap = Cycle([0, 2, 0], [0, 0.1, 0], notes=["A note."])
    laps = lap.repeated(2)
    assert laps.speed_mps.tolist() == [0, 2, 0, 2, 0]
    assert laps.grade.tolist() == [0, 0.1, 0, 0.1, 0]
    assert laps.notes == ("A note.",)
    assert lap.repeated(1) is lap


@pytest.mark.parametrize(
    ("end_mps", "laps", "cause"),
    [(0, 0, "laps"), (0, 1.5, "laps"), (0, 50_000, "laps"), (5, 2, "ends meet")],
)
def test_impossible_laps_are_refused(end_mps, laps, cause):
    with pytest.raises(InputError, match=cause):
        Cycle([0, 2, end_mps]).repeated(laps)
