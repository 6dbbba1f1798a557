"""The drives of the ``world`` and ``mountain`` suites, and of their validation sets."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from importlib.resources import files

import numpy as np

from cycles.builtin.chicago import trips_mps
from cycles.builtin.everyday_drives import everyday_arrays
from cycles.builtin.varied_drives import Mix, varied_arrays
from cycles.cycle import Cycle

Builder = Callable[[str], Cycle]
PAUSE_S = 20  # between two recordings
BEND_M = 300  # over which a mountain's grade changes

PUBLISHED = {
    "artemis-urban": "Artemis (CADC) urban cycle, via carculator-utils 1.3.5",
    "artemis-road": "Artemis (CADC) rural road cycle, via carculator-utils 1.3.5",
    "artemis-motorway-130": "Artemis (CADC) 130 km/h motorway cycle, via carculator-utils 1.3.5",
    "artemis-motorway-150": "Artemis (CADC) 150 km/h motorway cycle, via carculator-utils 1.3.5",
    "van-urban": "3.5 t urban delivery cycle, via carculator-utils 1.3.5",
    "van-regional": "3.5 t regional delivery cycle, via carculator-utils 1.3.5",
    "van-long-haul": "3.5 t long-haul cycle, via carculator-utils 1.3.5",
    "nrel13": "NREL13, via FASTSim 2.1.5",
    "tsdc": "TSDC trip 42648, via FASTSim 2.1.5",
    **{f"haul-{leg}": f"leg {leg} of the long-haul day in FASTSim 2.1.5" for leg in range(1, 6)},
}


def _trips(car: str, numbers: str) -> list[str]:
    return [f"{car}/{int(number):02d}" for number in numbers.split()]


A, B, C, D = "4109114_1", "4115957_1", "4116361_1", "4116721_2"  # the test cars
# Every test trip of over 3 km that is not in the standard suite.
WORLD_TRIPS = [
    *_trips(A, "0 1 2 3 4 8 9 10 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30"),
    *_trips(B, "0 1 3 4"),
    *_trips(C, "0 2 3 5"),
    *_trips(D, "3"),
]
LONG_TRIPS = {
    "long-commute-1": _trips(B, "3 0 4"),
    "long-commute-2": [*_trips(B, "1"), *_trips(C, "5")],
    "long-commute-3": [*_trips(C, "0"), *_trips(D, "3")],
    "long-town-1": _trips(A, "0 1 2 3 4 8 9 10 16 17"),
    "long-town-2": _trips(A, "18 19 20 21 22 23 24 25 26 27"),
    "long-artemis": ["artemis-urban", "artemis-road", "artemis-motorway-150"],
    "long-delivery": ["van-regional", "van-urban"],
    "long-van": ["van-long-haul", *_trips(C, "2")],
    "long-haul-1": ["haul-2", "tsdc"],
    "long-haul-2": ["haul-1", "haul-3", "haul-4"],
    "long-haul-3": ["nrel13", "haul-5"],
}
# The recordings that give the speeds, and the altitude in m at each distance in km.
MOUNTAINS: dict[str, tuple[list[str], dict[float, float]]] = {
    "mountain-pass": (_trips(D, "3"), {4: 0, 26: 1200, 27: 1200, 48: 0}),
    "mountain-descent": (_trips(B, "0"), {8: 1500, 36: 0}),
    "mountain-climb": (_trips(B, "1"), {3: 0, 31: 1500, 33: 1500, 39: 1150}),
    "mountain-valley": (["haul-5"], {6: 800, 20: 0, 26: 0, 42: 800}),
    "mountain-two-passes": (["haul-2"], {3: 0, 13: 500, 22: 0, 27: 0, 38: 600, 48: 0}),
    "mountain-town-hill": (_trips(A, "0 1 2 3 4"), {3: 0, 11: 400, 14: 400, 22: 0}),
    "mountain-town-descent": (_trips(A, "17 18 19 20 21 22"), {8: 650, 20: 0}),
    "mountain-ridges": (_trips(A, "23 24 25 26 27 28"), {1: 0, 8: 300, 14: 0, 21: 350, 28: 0}),
    "mountain-steep": (["artemis-road", "artemis-urban"], {1: 200, 5.3: 500, 8: 500, 15.2: 0}),
    "mountain-steps": (["nrel13", *_trips(C, "5")], {3: 700, 9: 350, 14: 350, 20: 0}),
}
E, F, G, H = "4114555_1", "4116813_1", "4116813_2", "4116728_1"  # validation cars
VALIDATION_TRIPS = [
    *_trips("4112082_1", "0"),
    *_trips("4113492_1", "1"),
    *_trips(E, "2"),
    *_trips(G, "2"),
]
VALIDATION_MIXES = {
    "val-crawl": (1, 900, Mix(crawl=1.0, traffic=0.15, stop=0.1, terrain="flat")),
    "val-cruise": (2, 900, Mix(cruise=1.0, stop=0.1, terrain="hills")),
    "val-unsteady": (3, 800, Mix(traffic=1.0, wobble_mps2=0.3, terrain="flat")),
    "val-rolling": (4, 800, Mix(traffic=1.0, cruise=0.3, wobble_mps2=0.1, terrain="hills")),
}
MOUNTAIN_MIX = Mix(traffic=1.0, terrain="mountains")
EVERYDAY_DRIVES = 8
VALIDATION_LONG_TRIPS = {
    "val-long-1": [*_trips(F, "3"), *_trips(H, "5")],
    "val-long-2": _trips(G, "7 6 8"),
    "val-long-3": [*_trips(E, "5"), *_trips(F, "4")],
}
VALIDATION_MOUNTAINS: dict[str, tuple[list[str], dict[float, float]]] = {
    "val-mountain-pass": (_trips(F, "3"), {2: 0, 16: 800, 31: 0}),
    "val-mountain-descent": (_trips(G, "7"), {7: 750, 21: 0}),
    "val-mountain-valley": (_trips(E, "5"), {4: 450, 11: 0, 14: 0, 23: 450}),
    "val-mountain-town": (_trips(H, "5"), {1: 0, 7: 300, 8: 300, 13: 0}),
}


@cache
def recordings() -> dict[str, np.ndarray]:
    """Rows of speed and grade."""
    with (files("cycles.builtin") / "data" / "roads.npz").open("rb") as file, np.load(file) as held:
        published = {name: held[name] / [[100], [10_000]] for name in held.files}
    trips = trips_mps("test") | trips_mps("validation")
    return published | {key: np.stack([speeds, 0 * speeds]) for key, speeds in trips.items()}


def _joined(keys: list[str], name: str) -> Cycle:
    parts = [np.pad(recordings()[key], [(0, 0), (PAUSE_S, 0)], "edge") for key in keys]
    source = "; ".join(PUBLISHED.get(key, f"Chicago trip {key}") for key in keys)
    return Cycle(*np.hstack(parts)[:, PAUSE_S:], name=name, source=source)


def _mountain(keys: list[str], altitudes_m: Mapping[float, float], name: str) -> Cycle:
    flat = _joined(keys, name)
    position_m = np.cumsum(flat.speed_mps)
    behind_m, ahead_m = (
        np.interp((position_m + offset_m) / 1000, list(altitudes_m), list(altitudes_m.values()))
        for offset_m in (-BEND_M / 2, BEND_M / 2)
    )
    profile = ", ".join(f"{altitude:g} m at {km:g} km" for km, altitude in altitudes_m.items())
    source = f"stand-in: a made-up road ({profile}) under the speeds of {flat.source}"
    return Cycle(flat.speed_mps, (ahead_m - behind_m) / BEND_M, name=name, source=source)


def _mixed(seed: int, duration_s: int, mix: Mix, name: str) -> Cycle:
    arrays = varied_arrays(np.random.default_rng(seed), (duration_s,) * 2, "validation", mix)
    return Cycle(*arrays, name=name, source="made up, with stretches of Chicago validation trips")


def _everyday(number: int, name: str) -> Cycle:
    """From the densest town to the most open road."""
    rng, openness = np.random.default_rng(number), (number - 0.5) / EVERYDAY_DRIVES
    arrays = everyday_arrays(rng, (900, 900), "validation", openness)
    return Cycle(*arrays, name=name, source="made up from hops of the Chicago validation trips")


def _singles(prefix: str, trips: list[str]) -> dict[str, Builder]:
    return {f"{prefix}-{n:02d}": partial(_joined, [trip]) for n, trip in enumerate(trips, 1)}


# Each set of drives, by name.
ROADS: dict[str, dict[str, Builder]] = {
    "world": {key: partial(_joined, [key]) for key in PUBLISHED} | _singles("chicago", WORLD_TRIPS),
    "world validation": _singles("val-chicago", VALIDATION_TRIPS)
    | {name: partial(_mixed, *recipe) for name, recipe in VALIDATION_MIXES.items()},
    "everyday validation": {
        f"val-everyday-{number}": partial(_everyday, number)
        for number in range(1, EVERYDAY_DRIVES + 1)
    },
    "long world": {name: partial(_joined, keys) for name, keys in LONG_TRIPS.items()},
    "long world validation": {
        name: partial(_joined, keys) for name, keys in VALIDATION_LONG_TRIPS.items()
    },
    "mountain": {name: partial(_mountain, *road) for name, road in MOUNTAINS.items()},
    "mountain validation": {
        name: partial(_mountain, *road) for name, road in VALIDATION_MOUNTAINS.items()
    },
    "further mountain validation": {
        f"val-mountain-{number}": partial(_mixed, number, 2000, MOUNTAIN_MIX)
        for number in range(1, 9)
    },
}
