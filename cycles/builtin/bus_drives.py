"""Endless random trips of a city bus, from stop to stop, and the bus's fixed drives.

No recording goes into a trip. Each draws a *density* from 0, a suburban line, to 1, a jammed city
centre, which sets its usual hop, speed and wait. On each hop a modelled driver pulls away, follows
the traffic's changing speed, and brakes in time for the stop.

The ranges were set so that the trips span four published bus cycles: 3 to 11 stops a km, 21% to 67%
of the time at a standstill, and an RMS acceleration of 0.7 to 1 m/s² while moving.
"""

from functools import partial
from itertools import pairwise

import numpy as np

from cycles.builtin.roads import Builder, recordings
from cycles.builtin.varied_drives import hill_grades
from cycles.cycle import Cycle
from hevcommon.compiling import allocating

# Each pair is for a density of 0 and of 1.
USUAL_HOP_M, USUAL_TOP_MPS, USUAL_WAIT_S = (560.0, 60.0), (15.5, 8.0), (11.0, 22.0)
HOP_SPREAD, TOP_SPREAD, WAIT_SPREAD = 0.6, 0.2, 0.45  # of their logarithms
SHORTEST_HOP_M, LONGEST_HOP_M, FASTEST_MPS, LONGEST_WAIT_S = 8.0, 2000.0, 22.0, 120
# The ranges from which a trip's driver is drawn.
LAUNCH_MPS2, BRAKING_MPS2, W_PER_KG = (0.8, 2.0), (0.7, 1.7), (6.5, 11.0)
UNSTEADINESS = (0.02, 0.3)  # the traffic's speed, as the spread of its logarithm
TRAFFIC_MEMORY, RESPONSE, FOLLOWING_S = 0.88, 0.6, 3.0
CRAWL_MPS, ROLLING_MPS2, GRAVITY_MPS2 = 2.0, 0.1, 9.81
FLAT_SHARE, OVERRUN_S = 0.5, 60  # a trip may take this much longer than drawn, to come to rest
GRADE_STEP_M = 25.0
ROUTE_PARTS, DENSE_TESTS, VALIDATION_TRIPS = 8, 3, 8


@allocating
def _drive(
    hops: np.ndarray,
    traffic: np.ndarray,
    grades: np.ndarray,
    launch_mps2: float,
    braking_mps2: float,
    w_per_kg: float,
) -> np.ndarray:
    """The speed in each second, until the ``traffic``'s random numbers run out.

    ``hops`` has a row of a length, a top speed and a wait for each. ``grades`` has an entry for
    each GRADE_STEP_M.
    """
    speeds_mps, second, driven_m, pace = np.zeros(traffic.size + OVERRUN_S), 2, 0.0, 0.0
    for hop in range(len(hops)):
        left_m, top_mps, wait_s = hops[hop, 0], hops[hop, 1], hops[hop, 2]
        speed, accel = 0.0, 0.0
        while second < traffic.size and speed**2 < 2 * braking_mps2 * (left_m - speed):
            pace = TRAFFIC_MEMORY * pace + traffic[second]
            wanted_mps = min(max(top_mps * np.exp(pace), CRAWL_MPS), FASTEST_MPS)
            climb_mps2 = (
                GRAVITY_MPS2 * grades[int(driven_m / GRADE_STEP_M) % grades.size] + ROLLING_MPS2
            )
            most_mps2 = min(launch_mps2, w_per_kg / max(speed, 1.0) - climb_mps2)
            pedal_mps2 = min(max((wanted_mps - speed) / FOLLOWING_S, -braking_mps2), most_mps2)
            accel = min(accel + RESPONSE * (pedal_mps2 - accel), most_mps2)
            speeds_mps[second] = speed = max(speed + accel, 0.1)
            second, left_m, driven_m = second + 1, left_m - speed, driven_m + speed
        while speed > 0.0:
            accel += RESPONSE * (-braking_mps2 * np.exp(0.5 * pace) - accel)
            speeds_mps[second] = speed = max(speed + accel, 0.0)
            second, driven_m = min(second + 1, speeds_mps.size - 1), driven_m + speed
        if second + wait_s >= traffic.size:
            break
        second += int(wait_s)
    return speeds_mps[: second + 1]


def bus_arrays(
    rng: np.random.Generator, duration_s: tuple[int, int], density: float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Speeds and grades of one trip."""
    density, length_s = rng.random() if density is None else density, int(rng.uniform(*duration_s))
    sparse, dense = np.log([USUAL_HOP_M, USUAL_TOP_MPS, USUAL_WAIT_S]).T
    spreads = np.array([HOP_SPREAD, TOP_SPREAD, WAIT_SPREAD])
    # The whole trip differs from the usual by about half as much as its hops do from one another.
    usual = sparse + density * (dense - sparse) + spreads * rng.normal(0, (0.2, 0.7, 1.0))
    hops = np.exp(usual + spreads * rng.standard_normal((length_s // 8 + 1, 3)))
    hops = hops.clip((SHORTEST_HOP_M, CRAWL_MPS, 1), (LONGEST_HOP_M, FASTEST_MPS, LONGEST_WAIT_S))
    *driver, unsteadiness = rng.uniform(
        *np.transpose([LAUNCH_MPS2, BRAKING_MPS2, W_PER_KG, UNSTEADINESS])
    ).tolist()
    traffic = unsteadiness * np.sqrt(1 - TRAFFIC_MEMORY**2) * rng.standard_normal(length_s)
    places_m = np.arange(0.0, length_s * USUAL_TOP_MPS[0], GRADE_STEP_M)
    grades = np.zeros(1) if rng.random() < FLAT_SHARE else hill_grades(rng, places_m)
    speed_mps = _drive(hops, traffic, grades, *driver)
    return speed_mps, grades[(speed_mps.cumsum() / GRADE_STEP_M).astype(int) % grades.size]


def _route_part(number: int, name: str) -> Cycle:
    """The recorded route is cut at the stops that lie nearest to equal shares of its time."""
    road = recordings()["bus-route"]
    stands = np.flatnonzero(road[0] == 0)
    times_s = np.linspace(0, road.shape[1], ROUTE_PARTS + 1)
    cuts = [stands[np.abs(stands - time_s).argmin()] for time_s in times_s]
    first, last = list(pairwise(cuts))[number - 1]
    source = f"part {number} of an urban route of a 13 m bus, via carculator-utils 1.3.5"
    return Cycle(*road[:, first : last + 1], name=name, source=source)


def _transient(name: str) -> Cycle:
    source = "US EPA Phase 2 transient cycle for heavy vehicles, via T3CO 2.0.0"
    return Cycle(*recordings()["truck-transient"], name=name, source=source)


def _made_up(density: float, name: str) -> Cycle:
    """Its seed is its name, which no training seed can equal."""
    arrays = bus_arrays(np.random.default_rng(list(name.encode())), (900, 900), density)
    return Cycle(*arrays, name=name, source="made up, as a bus's training drives are")


BUS_DRIVES: dict[str, Builder] = {
    **{f"bus-route-{n}": partial(_route_part, n) for n in range(1, ROUTE_PARTS + 1)},
    "bus-transient": _transient,
    **{f"bus-dense-{n}": partial(_made_up, 0.3 + 0.2 * n) for n in range(1, DENSE_TESTS + 1)},
    **{
        f"val-bus-{n}": partial(_made_up, (n - 0.5) / VALIDATION_TRIPS)
        for n in range(1, VALIDATION_TRIPS + 1)
    },
}
