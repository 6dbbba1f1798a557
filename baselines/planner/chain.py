"""The driver's demand as Markov chains, counted from random training drives.

A second falls in a bin of speed and of wheel power. A *state* x is a bin that the training drives
visit often enough, and it stands for one typical second in it, the demand d(x). With N(x, x') the
count of seconds in x that were followed by one in x', the chain of all roads is

    P(x, x') = N(x, x') / Σ_x'' N(x, x'')

The route map gives a mean speed and grade for each piece of 500 m. A piece's chain is counted from
the training pieces that are most like it. Those counts are thin, so two priors are added to each
row:

    P_piece(x, ·) ∝ N_piece(x, ·) + OVERALL_COUNTS · P(x, ·) + VISITED_COUNTS · v(·)

v is the share of those pieces' moves that end in each state. It leads back from states that they
never visit. A degree of harshness has the chain P_degree(x, ·) ∝ N_degree(x, ·) + P(x, ·).
"""

import hashlib
from collections.abc import Iterator
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from baselines.common.settings import learning_drives, settings_for
from baselines.dp.store import SOLVERS_DIGEST
from baselines.planner.expectation import Chain
from baselines.planner.harshness import Harshness
from hevcommon.caches import cache_folder, cached_arrays
from hevenv import Vehicle
from hevenv.envs.drives import own_fixed_drives
from hevenv.plant.records import DEMAND
from hevenv.route import PIECE_M, RouteMap, positions_m, route_map
from hevenv.task import demand_rows

SAMPLE_S = 1_000_000  # of training drives
FEWEST_SAMPLES = 100  # seconds that a bin needs, to be a state
# The edges of the bins were set by trial. They lie closest where most driving is.
SPEED_EDGES_MPS = np.array([0.01, 1.5, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21.5, 24, 27, 30, 33])
# The power is for each kg of the car, so that the same bins suit any car.
POWER_EDGES_W_PER_KG = np.array(
    [-18, -11, -7, -4, -2, -0.8, 0.01, 0.8, 1.6, 2.4, 3.2, 4, 5, 6, 7.2, 8.6, 10.5, 13, 16, 20, 26]
)
SHAPE = (SPEED_EDGES_MPS.size + 1, POWER_EDGES_W_PER_KG.size + 1)
# The settings of a piece's chain were set by trial too.
NEIGHBOURS = 300  # training pieces that it is counted from
# Pieces are compared by three features: the root of the mean speed in m/s, the grade, and the root
# of the next piece's speed. These differences in them each count as a distance of 1.
PIECE_SCALES = np.array([0.15, 0.004, 0.5])
OVERALL_COUNTS, VISITED_COUNTS = 0.5, 1.0  # the weights of the two priors, in seconds


def _bins_of(vehicle: Vehicle, rows: np.ndarray) -> np.ndarray:
    """Each second's bin, as a flat index into SHAPE."""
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
    """The second nearest the mean speed and wheel power of these, in standard deviations."""
    offsets = [
        (rows[name] - rows[name].mean()) / (rows[name].std() + 1e-9)
        for name in ("speed_mps", "wheel_w")
    ]
    return rows[np.hypot(*offsets).argmin()]


def _features(pieces: RouteMap) -> np.ndarray:
    roots = np.sqrt(pieces.speed_mps)
    return np.column_stack([roots, pieces.grade, np.append(roots[1:], 0.0)]) / PIECE_SCALES


def _sample(vehicle: Vehicle) -> dict[str, Any]:
    """Draw the training drives, end to end, and keep what the chains are counted from."""
    drives, features, firsts, seconds = [], [], [], 0
    sampled = learning_drives(vehicle, settings_for(vehicle).training_drives)
    while seconds < SAMPLE_S:
        rows = demand_rows(vehicle, next(sampled))
        features.append(_features(route_map(rows)))
        starts = np.searchsorted(positions_m(rows), PIECE_M * np.arange(len(features[-1])))
        firsts.append(seconds + starts)
        drives.append(rows)
        seconds += rows.size
    rows = np.concatenate(drives, dtype=DEMAND)  # each drive begins and ends at rest, so they join
    bins = _bins_of(vehicle, rows)
    visited = np.flatnonzero(np.bincount(bins) >= FEWEST_SAMPLES)
    places = np.transpose(np.unravel_index(np.arange(np.prod(SHAPE)), SHAPE))
    state_of_bin = np.square(places[:, np.newaxis] - places[visited]).sum(axis=2).argmin(axis=1)
    seconds_by_bin = np.split(
        np.argsort(bins.astype(np.int16), kind="stable"), np.cumsum(np.bincount(bins))
    )
    return {
        "state_of_bin": state_of_bin,  # a bin that is no state belongs to the nearest that is
        "demands": np.array([_typical(rows[seconds_by_bin[each]]) for each in visited], DEMAND),
        "states": state_of_bin[bins].astype(np.int16),  # of each second
        "features": np.concatenate(features, dtype=np.float32),  # of each piece
        # The first second of each piece, and then the end of the last one.
        "firsts": np.append(np.concatenate(firsts), seconds).clip(max=seconds - 1),
        "mean_speed_mps": rows["speed_mps"].mean(),
    }


class Chains:
    """A vehicle's chains.

    Attributes:
        demands: d(x), a ``DEMAND`` record for each state.
        overall: P, the chain of all roads.
        mean_speed_mps: that of the training drives.
    """

    def __init__(self, vehicle: Vehicle) -> None:
        sample = cached_arrays(cache_path(vehicle), lambda: _sample(vehicle))
        self._vehicle, self._state_of_bin = vehicle, sample["state_of_bin"]
        self.demands = sample["demands"].view(DEMAND)
        self.mean_speed_mps = float(sample["mean_speed_mps"])
        self._features, self._firsts = sample["features"], sample["firsts"]
        self._states, size = sample["states"], self.demands.size
        # Every chain's sparse part S has one entry for each move that any training second makes.
        flat_moves = self._states[:-1].astype(np.int32) * size + self._states[1:]
        happens = np.bincount(flat_moves) > 0
        self._entry_of_second = (np.cumsum(happens, dtype=np.int32) - 1)[flat_moves]
        self._from_states, self._next_states = np.divmod(np.flatnonzero(happens), size)
        self._row_starts = np.searchsorted(self._from_states, np.arange(size + 1))
        self.overall = self._chain(self._counts(self._entry_of_second))

    def _counts(self, entries: np.ndarray) -> np.ndarray:
        return np.bincount(entries, minlength=self._next_states.size)

    def _chain(self, counts: np.ndarray, overall_s: float = 0.0, visited_s: float = 0.0) -> Chain:
        """From the count of each entry of S, and the weights of the priors P and v in seconds."""
        visits = np.bincount(self._next_states, counts, self.demands.size) / counts.sum()
        if overall_s:
            counts = counts + overall_s * self.overall.chances
        totals = np.bincount(self._from_states, counts) + visited_s
        chances = counts / totals[self._from_states]
        shares = (each.astype(np.float32) for each in (chances, visited_s / totals, visits))
        return Chain(self._row_starts, self._next_states, *shares)

    @cached_property
    def harshness(self) -> Harshness:
        return Harshness(self.demands["wheel_w"], self._states[:-1])

    def by_harshness(self) -> list[Chain]:
        """The chain of each degree of harshness, from the mildest."""
        counts = (self._counts(self._entry_of_second[each]) for each in self.harshness.seconds)
        return [self._chain(each, overall_s=1.0) for each in counts]

    def state_of(self, rows: np.ndarray) -> np.ndarray:
        return self._state_of_bin[_bins_of(self._vehicle, rows)]

    def states_around(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The four states round each second's speed and power, and their weights: [second, 4].

        Interpolating between them smooths the noise in a piece's thin counts. A car that stands
        still gets only its own state, and none of a moving car's.
        """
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

    def backwards_along(self, pieces: RouteMap) -> Iterator[Chain]:
        """The chain of each piece of a route map, from the last piece to the first."""
        for nearest in self._tree.query(_features(pieces), NEIGHBOURS)[1][::-1]:
            spans = zip(
                self._firsts[nearest].tolist(), self._firsts[nearest + 1].tolist(), strict=True
            )
            entries = np.concatenate([self._entry_of_second[first:end] for first, end in spans])
            yield self._chain(self._counts(entries), OVERALL_COUNTS, VISITED_COUNTS)


def cache_path(vehicle: Vehicle, suffix: str = "") -> Path:
    """A file in the cache, named after all that a vehicle's chains and costs-to-go depend on."""
    goal = vehicle.goal.model_dump_json(exclude={"test_cycles", "validation_cycles", "alphas"})
    drives = "".join(each.fingerprint for each in own_fixed_drives(vehicle))
    key = hashlib.sha256((vehicle.fingerprint + goal + drives).encode()).hexdigest()[:16]
    return cache_folder() / f"planner-{SOLVERS_DIGEST}" / f"{key}{suffix}.npz"


chains_for = lru_cache(maxsize=2)(Chains)
