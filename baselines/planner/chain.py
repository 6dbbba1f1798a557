"""The training drives as Markov chains over bins of speed and wheel power: one for all roads, and
one for any piece of a route map."""

import hashlib
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from baselines.dp.store import SOLVERS_DIGEST
from baselines.planner.harshness import Harshness
from cycles import Cycle
from hevcommon.caches import cache_folder, cached_arrays
from hevenv import Vehicle
from hevenv.envs.drives import EVERYDAY_DRIVES, TRAINING_DRIVES, VARIED_DRIVES, random_arrays
from hevenv.plant.records import DEMAND
from hevenv.route import PIECE_M, RouteMap, positions_m, route_map
from hevenv.task import demand_rows

FEWEST_SAMPLES = 100
SPEED_EDGES_MPS = np.array([0.01, 1.5, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21.5, 24, 27, 30, 33])
# For each kg of the car, so that the bins suit any.
POWER_EDGES_W_PER_KG = np.array(
    [-18, -11, -7, -4, -2, -0.8, 0.01, 0.8, 1.6, 2.4, 3.2, 4, 5, 6, 7.2, 8.6, 10.5, 13, 16, 20, 26]
)
SHAPE = (SPEED_EDGES_MPS.size + 1, POWER_EDGES_W_PER_KG.size + 1)
SAMPLE_S = 1_000_000
# The kinds of drive that validate best. Degrees of harshness need mild ones too.
DRIVES, STACK_DRIVES = (VARIED_DRIVES,), (TRAINING_DRIVES, EVERYDAY_DRIVES)
NEIGHBOURS = 300
# Two pieces are one unit apart at these differences in √speed, grade, and the next one's √speed.
PIECE_SCALES = np.array([0.15, 0.004, 0.5])
OVERALL_COUNTS, VISITED_COUNTS = 0.5, 1.0  # added to each row of a piece's chain


def _bins_of(vehicle: Vehicle, rows: np.ndarray) -> np.ndarray:
    speeds = np.searchsorted(SPEED_EDGES_MPS, rows["speed_mps"])
    powers = np.searchsorted(POWER_EDGES_W_PER_KG, rows["wheel_w"] / vehicle.chassis.mass_kg)
    return np.ravel_multi_index((speeds, powers), SHAPE)


def _between_bins(values: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The two bins whose middles lie around each value, and the weight of each."""
    outer = np.r_[2 * edges[0] - edges[1], edges, 2 * edges[-1] - edges[-2]]
    places = np.interp(values, (outer[:-1] + outer[1:]) / 2, np.arange(edges.size + 1))
    below = places.astype(int).clip(max=edges.size - 1)
    return below[:, np.newaxis] + [0, 1], np.column_stack([below + 1 - places, places - below])


def _typical(rows: np.ndarray) -> np.ndarray:
    offsets = [
        (rows[name] - rows[name].mean()) / (rows[name].std() + 1e-9)
        for name in ("speed_mps", "wheel_w")
    ]
    return rows[np.hypot(*offsets).argmin()]


def _features(pieces: RouteMap) -> np.ndarray:
    roots = np.sqrt(pieces.speed_mps)
    return np.column_stack([roots, pieces.grade, np.append(roots[1:], 0.0)]) / PIECE_SCALES


def _sample(vehicle: Vehicle) -> dict[str, Any]:
    rng, drives, features, firsts, seconds = np.random.default_rng(0), [], [], [], 0
    kinds = cycle(STACK_DRIVES if vehicle.stack else DRIVES)
    while seconds < SAMPLE_S:
        rows = demand_rows(vehicle, Cycle(*random_arrays(vehicle, next(kinds), rng)))
        features.append(_features(route_map(rows)))
        starts = np.searchsorted(positions_m(rows), PIECE_M * np.arange(len(features[-1])))
        firsts.append(seconds + starts)
        drives.append(rows)
        seconds += rows.size
    rows = np.concatenate(drives, dtype=DEMAND)  # each begins and ends at rest
    bins = _bins_of(vehicle, rows)
    visited = np.flatnonzero(np.bincount(bins) >= FEWEST_SAMPLES)
    places = np.transpose(np.unravel_index(np.arange(np.prod(SHAPE)), SHAPE))
    state_of_bin = np.square(places[:, np.newaxis] - places[visited]).sum(axis=2).argmin(axis=1)
    by_bin = np.split(
        np.argsort(bins.astype(np.int16), kind="stable"), np.cumsum(np.bincount(bins))
    )
    return {
        "state_of_bin": state_of_bin,
        "demands": np.array([_typical(rows[by_bin[each]]) for each in visited], DEMAND),
        "states": state_of_bin[bins].astype(np.int16),
        "features": np.concatenate(features, dtype=np.float32),
        "firsts": np.append(np.concatenate(firsts), seconds).clip(max=seconds - 1),
        "mean_speed_mps": rows["speed_mps"].mean(),
    }


def _normalised(counts: np.ndarray) -> np.ndarray:
    return (counts / counts.sum(axis=1, keepdims=True)).astype(np.float32)


class Chains:
    """A state is a bin that the drives visit. Every other bin takes the nearest state's place."""

    def __init__(self, vehicle: Vehicle) -> None:
        sample = cached_arrays(cache_path(vehicle), lambda: _sample(vehicle))
        self._vehicle, self._state_of_bin = vehicle, sample["state_of_bin"]
        self.demands = sample["demands"].view(DEMAND)  # a second near the middle of each state
        self.mean_speed_mps = float(sample["mean_speed_mps"])
        self._features, self._firsts = sample["features"], sample["firsts"]
        states = sample["states"].astype(np.int32)
        self._moves = states[:-1] * self.demands.size + states[1:]
        self.overall = _normalised(self._counts(self._moves))

    def _counts(self, moves: np.ndarray) -> np.ndarray:
        size = self.demands.size
        return np.bincount(moves, minlength=size * size).reshape(size, size).astype(np.float32)

    @cached_property
    def harshness(self) -> Harshness:
        return Harshness(self.demands["wheel_w"], self._moves // self.demands.size)

    def by_harshness(self) -> list[np.ndarray]:
        counts = (self._counts(self._moves[each]) for each in self.harshness.seconds)
        return [_normalised(each + self.overall) for each in counts]

    def state_of(self, rows: np.ndarray) -> np.ndarray:
        return self._state_of_bin[_bins_of(self._vehicle, rows)]

    def states_around(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Four states and their weights for each second, which smooth a piece's thin counts."""
        powers = rows["wheel_w"] / self._vehicle.chassis.mass_kg
        speeds, speed_shares = _between_bins(rows["speed_mps"], SPEED_EDGES_MPS)
        powers, power_shares = _between_bins(powers, POWER_EDGES_W_PER_KG)
        bins = speeds[:, :, np.newaxis] * SHAPE[1] + powers[:, np.newaxis]
        shares = speed_shares[:, :, np.newaxis] * power_shares[:, np.newaxis]
        shares, bins = shares.reshape(-1, 4), bins.reshape(-1, 4)
        still = rows["speed_mps"] < SPEED_EDGES_MPS[0]
        bins[still] = _bins_of(self._vehicle, rows[still])[:, np.newaxis]
        return self._state_of_bin[bins], shares.astype(np.float32)

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree  # slow to import

        return KDTree(self._features)

    def backwards_along(self, pieces: RouteMap) -> Iterator[np.ndarray]:
        """Each piece's chain, the last first, from the training pieces that are most like it."""
        for nearest in self._tree.query(_features(pieces), NEIGHBOURS)[1][::-1]:
            spans = zip(
                self._firsts[nearest].tolist(), self._firsts[nearest + 1].tolist(), strict=True
            )
            counts = self._counts(np.concatenate([self._moves[first:end] for first, end in spans]))
            visits = counts.sum(axis=0) / counts.sum()
            yield _normalised(counts + OVERALL_COUNTS * self.overall + VISITED_COUNTS * visits)


def cache_path(vehicle: Vehicle, suffix: str = "") -> Path:
    """Named after all that the chains and the costs-to-go depend on."""
    goal = vehicle.goal.model_dump_json(exclude={"test_cycles", "validation_cycles", "alphas"})
    key = hashlib.sha256((vehicle.fingerprint + goal).encode()).hexdigest()[:16]
    return cache_folder() / f"planner-{SOLVERS_DIGEST}" / f"{key}{suffix}.npz"


chains_for = lru_cache(maxsize=2)(Chains)
