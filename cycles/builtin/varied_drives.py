"""Endless random drives of every kind: traffic, crawling, long stops, cruising and mountains."""

from typing import NamedTuple

import numpy as np

from cycles.builtin.training_drives import DRAG_PER_M, HARDEST_BRAKING_MPS2, Style, stitched_arrays
from hevcommon.compiling import allocating

LONGEST_STRETCH_S = 1000  # a drive ends with the stretch that passes its drawn duration
MOUNTAIN_DURATION_S = 2600  # a mountain's drive may last this long, to fit a climb and a descent
TOP_SPEED_MPS = 42.0
MOST_W_PER_KG = 38.0
TERRAINS = {"flat": 0.5, "hills": 0.3, "mountains": 0.2}
NEARLY_COVERED_SHARE = 0.4


class Mix(NamedTuple):
    """The odds of each kind of stretch, the driver's unsteadiness, and the terrain."""

    traffic: float = 0.0
    crawl: float = 0.0
    cruise: float = 0.0
    stop: float = 0.0
    wobble_mps2: float = 0.0
    terrain: str = "flat"


def longest_s(duration_s: tuple[int, int]) -> int:
    return max(duration_s[1], MOUNTAIN_DURATION_S) + LONGEST_STRETCH_S


def _drawn_mix(rng: np.random.Generator) -> Mix:
    crawl, cruise, stop, unsteady = rng.random(4) < (0.25, 0.3, 0.25, 0.5)
    odds = rng.random(4)
    return Mix(
        1.0,
        3 * crawl * odds[0],
        4 * cruise * odds[1],
        0.4 * stop * odds[2],
        0.35 * unsteady * odds[3],
        str(rng.choice(list(TERRAINS), p=list(TERRAINS.values()))),
    )


def _wobbled(rng: np.random.Generator, speed_mps: np.ndarray, wobble_mps2: float) -> np.ndarray:
    """A driver who cannot hold a speed: the acceleration gains this much RMS."""
    window = np.hanning(rng.integers(5, 16))
    noise_mps = np.convolve(rng.normal(size=speed_mps.size + window.size - 1), window, "valid")
    noise_mps *= wobble_mps2 / np.linalg.norm(np.diff(window))
    return np.maximum(speed_mps + noise_mps * np.minimum(speed_mps / 10, 1.0), 0.0)


def _cruise_mps(rng: np.random.Generator) -> np.ndarray:
    """Even ramps between steady speeds, as on a test bench or under cruise control."""
    top_mps, accel_mps2 = rng.uniform(6, TOP_SPEED_MPS), rng.uniform(0.5, 1.2)
    times_s, speeds_mps = [0.0], [0.0]
    for level_mps in (*(top_mps * rng.uniform(0.55, 1, rng.integers(1, 4))), 0.0):
        ramp_s = abs(level_mps - speeds_mps[-1]) / accel_mps2 + 1
        hold_s = rng.uniform(0.05, 1) ** 2 * 7 * level_mps + rng.uniform(3, 15)
        times_s += [times_s[-1] + ramp_s, times_s[-1] + ramp_s + hold_s]
        speeds_mps += [level_mps] * 2
    return np.interp(np.arange(times_s[-1]), times_s, speeds_mps)


def _stretch_mps(rng: np.random.Generator, split: str, mix: Mix, style: Style) -> np.ndarray:
    odds = np.array(mix[:4])
    kind = Mix._fields[rng.choice(4, p=odds / odds.sum())]
    if kind == "stop":
        return np.zeros(rng.integers(30, 240))
    if kind == "cruise":
        return _cruise_mps(rng)
    if kind == "crawl":
        town_mps, _ = stitched_arrays(rng, (100, 300), split, Style(rng.random(), 0.0, 0.0))
        speed_mps = np.append(town_mps[:: rng.integers(1, 4)], 0.0) * rng.uniform(0.12, 0.5)
    else:
        speed_mps = stitched_arrays(rng, (100, 300), split, style)[0] * rng.uniform(1.0, 1.1)
    return _wobbled(rng, speed_mps, mix.wobble_mps2)


def hill_grades(rng: np.random.Generator, position_m: np.ndarray) -> np.ndarray:
    lengths_m = rng.uniform([4000, 1200, 300], [14_000, 4000, 1200])
    heights = rng.random() * rng.uniform(0, [0.04, 0.03, 0.02])
    waves = np.sin(2 * np.pi * (position_m[:, np.newaxis] / lengths_m + rng.random(3)))
    return waves @ heights + rng.uniform(-0.012, 0.012)


def _mountains(rng: np.random.Generator, position_m: np.ndarray) -> np.ndarray:
    """Climbs and descents of 300 to 1,500 m, mostly in turn, with level road between some."""
    places_m, grades, sign = [rng.uniform(0, 8000)], [0.0], rng.choice([-1, 1])
    while places_m[-1] < position_m[-1]:
        grade, height_m = rng.uniform(0.03, 0.07), 300 + 1200 * rng.random() ** 3
        level_m = max(rng.uniform(-3000, 7000), 0.0)
        places_m += (places_m[-1] + np.cumsum([300, height_m / grade, 300, level_m + 1])).tolist()
        grades += [sign * grade, sign * grade, 0.0, 0.0]
        sign *= 1 if rng.random() < 0.2 else -1
    return np.interp(position_m, places_m, grades)


@allocating
def within_limits(wanted_mps: np.ndarray, grade: np.ndarray) -> np.ndarray:
    """The drive with no more power than the hardest released driver uses, and ending at rest."""
    speed_mps = wanted_mps.copy()
    for second in range(1, speed_mps.size):
        speed = speed_mps[second - 1]
        gain = (
            MOST_W_PER_KG / max(speed, 8.0) - DRAG_PER_M * speed**2 - 9.81 * max(grade[second], 0)
        )
        speed_mps[second] = min(speed_mps[second], speed + gain)
    speed_mps[-1] = 0.0
    for second in range(speed_mps.size - 2, -1, -1):
        speed_mps[second] = min(speed_mps[second], speed_mps[second + 1] + HARDEST_BRAKING_MPS2)
    return speed_mps


def trip_limits(
    rng: np.random.Generator, length_s: float, duration_s: tuple[int, int], range_m: float | None
) -> tuple[float, float]:
    """The seconds and metres at which a drive ends. Many a plug-in's ends just beyond its range."""
    if range_m and rng.random() < NEARLY_COVERED_SHARE:
        return duration_s[1], range_m * rng.uniform(0.9, 1.7)
    return length_s, np.inf


def varied_arrays(
    rng: np.random.Generator,
    duration_s: tuple[int, int],
    split: str = "train",
    mix: Mix | None = None,
    electric_range_m: float | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Speeds and grades of one drive."""
    mix = mix or _drawn_mix(rng)
    style, length_s = Style(rng.random(), rng.random(), 0.0), rng.uniform(*duration_s)
    if mix.terrain == "mountains":
        length_s = max(length_s, rng.uniform(0.5, 1) * MOUNTAIN_DURATION_S)
    length_s, length_m = trip_limits(rng, length_s, duration_s, electric_range_m)
    stretches, seconds, metres = [np.zeros(2)], 2, 0.0
    while seconds < length_s and metres < length_m:
        stretches.append(_stretch_mps(rng, split, mix, style))
        seconds, metres = seconds + stretches[-1].size, metres + stretches[-1].sum()
    speed_mps = np.concatenate(stretches)[: longest_s(duration_s)].clip(max=TOP_SPEED_MPS)
    terrain = {"hills": hill_grades, "mountains": _mountains}.get(mix.terrain)
    grade = terrain(rng, np.cumsum(speed_mps)) if terrain else np.zeros(speed_mps.size)
    return within_limits(speed_mps, grade), grade
