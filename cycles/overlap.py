"""Telling whether two drives share a recording."""

import hashlib
from collections.abc import Iterable

import numpy as np

from cycles.cycle import Cycle

SHORTEST_HOP_S = 30  # shorter ones may be alike by chance


def drive_marks(cycles: Iterable[Cycle]) -> frozenset[str]:
    """Each drive's fingerprint, and a hash of how each of its hops from stop to stop begins.

    Drives share a mark if they share such a hop, whatever their grades and the rest of them.
    """
    marks = set()
    for cycle in cycles:
        marks.add(cycle.fingerprint)
        edges = np.flatnonzero(np.diff(cycle.speed_mps > 0, prepend=False, append=False))
        for first, end in edges.reshape(-1, 2):
            if end - first >= SHORTEST_HOP_S:
                hop = np.rint(100 * cycle.speed_mps[first : first + SHORTEST_HOP_S]).astype("<i4")
                marks.add(hashlib.sha256(hop.tobytes()).hexdigest()[:12])
    return frozenset(marks)


def recording_numbers(cycles: Iterable[Cycle]) -> list[int]:
    """A number from 0 for each drive. Drives that share a mark, even through others, share it."""
    marks = [drive_marks([cycle]) for cycle in cycles]
    groups = list(range(len(marks)))
    for later, own in enumerate(marks):
        joined = {groups[earlier] for earlier in range(later + 1) if own & marks[earlier]}
        groups = [min(joined) if group in joined else group for group in groups]
    return np.unique(groups, return_inverse=True)[1].tolist()
