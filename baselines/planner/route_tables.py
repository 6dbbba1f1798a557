"""The tables U_n along a route map, as ``cost_to_go`` defines them.

All of them together would be too large. So value iteration runs back from the end of the route, and
each table is read as it comes. A whole drive takes one such pass. A drive that is read a little at
a time keeps some tables on the way, from which later passes start.
"""

import math
from functools import lru_cache

import numpy as np

from baselines.causal import Trip
from baselines.common.settings import settings_for
from baselines.planner.chain import chains_for
from baselines.planner.cost_to_go import FULL_BACKUP_EVERY, value_iteration
from hevcommon.compiling import timed
from hevenv import Task
from hevenv.route import RouteMap

MOST_KEPT = 64  # tables of one route


class RouteTables:
    def __init__(self, task: Task, pieces: RouteMap) -> None:
        self._task, self._chains = task, chains_for(task.vehicle)
        # The map's own clock takes each piece at its mean speed.
        self._edges_m = np.append(0, np.cumsum(pieces.length_m))
        times_s = np.cumsum(pieces.length_m / pieces.speed_mps)
        self._edges_s = np.rint(np.append(0, times_s)).astype(int)
        spans = zip(self._chains.backwards_along(pieces), np.diff(self._edges_s)[::-1], strict=True)
        self._each_chain = [chain for chain, seconds in spans for _ in range(seconds)]
        # A pass can start only where a full backup follows.
        full_backups = max(self._edges_s[-1], 1) / FULL_BACKUP_EVERY
        self._kept_every_s = FULL_BACKUP_EVERY * math.ceil(full_backups / MOST_KEPT)
        self._kept_usd: dict[int, np.ndarray] = {}
        self._latest: tuple[bytes, np.ndarray, float] | None = None

    def left_s(self, position_m: np.ndarray) -> np.ndarray:
        """n at these distances from the start."""
        passed_s = np.rint(np.interp(position_m, self._edges_m, self._edges_s)).astype(int)
        return self._edges_s[-1] - passed_s

    def read(self, rows: np.ndarray, left_s: np.ndarray) -> tuple[np.ndarray, float]:
        """U_n for each of these demands and its n, as [second, regime, SOC node].

        The latest answer is kept, since all planners with a map ask the same of one drive. The
        second value is the time that such a kept answer once took, or else 0.
        """
        question = rows.tobytes() + left_s.tobytes()
        if self._latest and self._latest[0] == question:
            return self._latest[1].copy(), self._latest[2]
        found_usd, time_s = timed(self._pass, rows, left_s)
        self._latest = question, found_usd, time_s
        return found_usd.copy(), 0.0

    def _pass(self, rows: np.ndarray, left_s: np.ndarray) -> np.ndarray:
        (states, weights), order = self._chains.states_around(rows), np.argsort(left_s)
        least_s, counts = left_s.min(), np.bincount(left_s)
        first_s = max((kept_s for kept_s in self._kept_usd if kept_s <= least_s), default=0)
        tables = value_iteration(
            self._task,
            self._each_chain[first_s:],
            rare_share=settings_for(self._task.vehicle).rare_share,
            first_usd=self._kept_usd.get(first_s),
        )
        found, done = [], 0
        for table_s, table_usd in zip(range(first_s, counts.size), tables, strict=False):
            if first_s < table_s <= least_s and table_s % self._kept_every_s == 0:
                self._kept_usd[table_s] = table_usd.copy()
            if counts[table_s]:
                here, done = order[done : done + counts[table_s]], done + counts[table_s]
                found.append(np.einsum("ts,tsrn->trn", weights[here], table_usd[states[here]]))
        return np.concatenate(found)[np.argsort(order)]


@lru_cache(maxsize=1)
def _shared_tables(task: Task, pieces: bytes) -> RouteTables:
    return RouteTables(task, RouteMap(*np.frombuffer(pieces).reshape(3, -1)))


def route_tables(trip: Trip) -> RouteTables:
    """The latest are kept. A board lets all planners with a map drive one task before the next."""
    return _shared_tables(trip.task, np.array(trip.route).tobytes())


forget_routes = _shared_tables.cache_clear
