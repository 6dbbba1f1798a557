import numpy as np
import pytest

from cycles import TEST_CYCLES, load_cycle, load_cycles
from cycles.builtin.chicago import trips_mps
from cycles.builtin.everyday_drives import everyday_arrays
from cycles.builtin.varied_drives import longest_s, varied_arrays
from cycles.overlap import drive_marks, recording_numbers
from hevenv import load_vehicle
from hevenv.suites import SUITES, suite_cycles


def drives(name, suite, validation=False):
    return load_cycles(suite_cycles(load_vehicle(name), suite, validation))


@pytest.mark.parametrize(
    ("name", "seconds", "km", "top_kmh"),
    [  # André 2004
        ("artemis-urban", 993, 4.874, 57.7),
        ("artemis-road", 1081, 17.275, 111.5),
        ("artemis-motorway-130", 1067, 28.737, 131.8),
        ("artemis-motorway-150", 1067, 29.547, 150.4),
    ],
)
def test_artemis_matches_its_published_figures(name, seconds, km, top_kmh):
    cycle = load_cycle(name)
    assert (cycle.duration_s, cycle.distance_km, cycle.max_speed_kmh) == pytest.approx(
        (seconds, km, top_kmh), rel=0.002
    )


def test_world_has_every_test_trip_of_over_3_km_that_standard_lacks():
    trips = {speeds.tobytes() for speeds in trips_mps("test").values() if speeds.sum() > 3000}
    world, standard = (
        {c.speed_mps.tobytes() for c in each}
        for each in (drives("prius", "world"), load_cycles(TEST_CYCLES))
    )
    assert trips - standard == trips & world
    assert len(world) >= 30


def test_the_plug_ins_trips_are_long_and_use_no_recording_twice():
    trips = drives("plugin", "world")
    assert min(trip.distance_km for trip in trips + drives("plugin", "world", True)) >= 50
    assert recording_numbers(trips) == list(range(11))


def test_mountains_are_high_no_steeper_than_7_percent_and_called_stand_ins():
    for road in drives("prius", "mountain") + drives("prius", "mountain", True):
        assert 298 < np.ptp(np.cumsum(road.speed_mps * road.grade)) < 1505, road
        assert np.abs(road.grade).max() <= 0.07
        assert road.source.startswith("stand-in")


def test_no_validation_drive_shares_a_recording_with_a_suite():
    tests, checks = (
        drive_marks(
            c for name in ("prius", "plugin") for s in SUITES for c in drives(name, s, each)
        )
        for each in (False, True)
    )
    assert not tests & checks


def test_everyday_drives_have_the_statistics_of_recorded_traffic():
    """The ranges span JRC's OpenACC, the Vehicle Energy Dataset and KIT's OBD-II dataset."""
    rng = np.random.default_rng(0)
    speeds = [everyday_arrays(rng, (400, 1400))[0] for _ in range(300)]
    stops_per_km = [np.sum((v[:-1] > 0.5) & (v[1:] <= 0.5)) / v.sum() * 1000 for v in speeds]
    median, ninth_decile = np.quantile(stops_per_km, [0.5, 0.9])
    assert 0.4 < median < 1.9
    assert 2.5 < ninth_decile < 6.2
    speed_mps = np.concatenate(speeds)
    accel, town = np.diff(speed_mps), np.flatnonzero((speed_mps > 0.5) & (speed_mps < 14))[:-9]
    assert 0.65 < np.sqrt(np.mean(accel[town] ** 2)) < 0.8
    after_1_s, after_3_s = (np.corrcoef(accel[town], accel[town + lag])[0, 1] for lag in (1, 3))
    assert (after_1_s, after_3_s) == pytest.approx((0.8, 0.36), abs=0.06)


def test_varied_drives_have_what_the_released_ones_lack():
    rng = np.random.default_rng(0)
    made = [varied_arrays(rng, (400, 1400)) for _ in range(150)]

    def longest_run(holds):
        return np.diff(np.flatnonzero(np.r_[True, ~holds, True])).max()

    kinds = {
        "crawl": lambda v, g: longest_run(v < 7) > 200 and np.mean((v > 0) & (v < 7)) > 0.4,
        "long stop": lambda v, g: longest_run(v == 0) > 100,
        "cruise": lambda v, g: longest_run((np.diff(v) == 0) & (v[1:] > 15)) > 60,
        "mountain": lambda v, g: np.ptp(np.cumsum(v * g)) > 500,
        "unsteady": lambda v, g: np.diff(v, 2).std() > 0.4,
    }
    assert [kind for kind, test in kinds.items() if sum(test(*drive) for drive in made) < 5] == []
    for speed_mps, _ in made:
        assert speed_mps[0] == speed_mps[-1] == speed_mps.min() == 0
        assert speed_mps.size <= longest_s((400, 1400))
