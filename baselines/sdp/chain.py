"""The ``varied`` training drives as a Markov chain over bins of speed and wheel power."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cycles import Cycle
from hevenv import Vehicle
from hevenv.envs.drives import VARIED_DRIVES, random_arrays
from hevenv.task import demand_rows

SAMPLE_S = 1_000_000
FEWEST_SAMPLES = 30
SPEED_EDGES_MPS = np.array([0.01, 1.5, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21.5, 24, 27, 30, 33])
# For each kg of the car, so that the bins suit any.
POWER_EDGES_W_PER_KG = np.array(
    [-18, -11, -7, -4, -2, -0.8, 0.01, 0.8, 1.6, 2.4, 3.2, 4, 5, 6, 7.2, 8.6, 10.5, 13, 16, 20, 26]
)
SHAPE = (SPEED_EDGES_MPS.size + 1, POWER_EDGES_W_PER_KG.size + 1)


class Chain(NamedTuple):
    """A state is a bin that the drives visit. Every other bin takes the nearest state's place."""

    state_of_bin: np.ndarray
    demands: np.ndarray  # a second near the middle of each state
    transitions: np.ndarray


def bins_of(vehicle: Vehicle, rows: np.ndarray) -> np.ndarray:
    speeds = np.searchsorted(SPEED_EDGES_MPS, rows["speed_mps"])
    powers = np.searchsorted(POWER_EDGES_W_PER_KG, rows["wheel_w"] / vehicle.chassis.mass_kg)
    return np.ravel_multi_index((speeds, powers), SHAPE)


def _typical(rows: np.ndarray) -> np.ndarray:
    offsets = [
        (rows[name] - rows[name].mean()) / (rows[name].std() + 1e-9)
        for name in ("speed_mps", "wheel_w")
    ]
    return rows[np.hypot(*offsets).argmin()]


@lru_cache(maxsize=2)
def training_chain(vehicle: Vehicle) -> Chain:
    rng, drives, seconds = np.random.default_rng(0), [], 0
    while seconds < SAMPLE_S:
        drives.append(demand_rows(vehicle, Cycle(*random_arrays(vehicle, VARIED_DRIVES, rng))))
        seconds += drives[-1].size
    rows = np.concatenate(drives, dtype=drives[0].dtype)  # each begins and ends at rest
    bins = bins_of(vehicle, rows)
    visited = np.flatnonzero(np.bincount(bins) >= FEWEST_SAMPLES)
    places = np.transpose(np.unravel_index(np.arange(np.prod(SHAPE)), SHAPE))
    state_of_bin = np.square(places[:, np.newaxis] - places[visited]).sum(axis=2).argmin(axis=1)
    states, counts = state_of_bin[bins], np.zeros((visited.size,) * 2)
    np.add.at(counts, (states[:-1], states[1:]), 1)
    demands = np.array([_typical(rows[bins == each]) for each in visited], rows.dtype)
    return Chain(state_of_bin, demands, counts / counts.sum(axis=1, keepdims=True))
