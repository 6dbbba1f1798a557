"""Holes in a recording, judged by its own rate."""

import numpy as np

from cycles.readers.drives.reading import WARNING
from cycles.readers.tables.table import counted
from hevcommon.errors import InputError

_BRIDGED_STEPS, _BRIDGED_S = 300, (120, 600)
_LOG_STEP_S, _LOG_SAMPLES, _SLOW_LOG_SAMPLES = 2.0, 10, 100
_CREEP_MPS = 2.0


def parked_holes(
    time_s: np.ndarray, before_mps: np.ndarray, after_mps: np.ndarray, notes: list[str]
) -> np.ndarray:
    """The long steps in which the car stands. A line across any other would invent kilometres.

    The speeds are those at both ends of each step.
    """
    steps_s = np.diff(time_s)
    usual_s = np.median(steps_s[steps_s > 0])
    is_regular = np.isclose(steps_s, usual_s).mean() > 0.8
    is_gap = steps_s > max((1.5 if is_regular else 10) * usual_s, 1.5)
    is_log = time_s.size >= _LOG_SAMPLES and usual_s <= _LOG_STEP_S
    is_log |= time_s.size >= _SLOW_LOG_SAMPLES and np.isclose(steps_s, usual_s, 0.5).mean() > 0.8
    longest_s = np.clip(_BRIDGED_STEPS * usual_s, *_BRIDGED_S) if is_log else _BRIDGED_S[1]
    is_hole = is_gap & (steps_s > longest_s)
    is_parked = is_hole & (np.maximum(before_mps, after_mps) < _CREEP_MPS)
    is_cruise = (before_mps == after_mps) & ~is_log  # between two corner points
    for hole in np.flatnonzero(is_hole & ~is_parked & ~is_cruise):
        raise InputError(
            f"nothing is recorded from {time_s[hole]:g} s to {time_s[hole + 1]:g} s while the car "
            f"moves, and only {longest_s:.0f} s can be bridged; split the file there"
        )
    if (bridged_s := steps_s[is_gap & ~is_parked]).size:
        notes.append(
            f"Bridged {counted(bridged_s.size, 'gap')} in time; "
            f"the longest is {bridged_s.max():.0f} s."
        )
    if is_parked.any():
        hole = (steps_s * is_parked).argmax()
        notes.append(
            f"{WARNING if is_log else ''}The car is taken to stand through "
            f"{counted(is_parked.sum(), 'gap')} in time; the longest is {steps_s[hole]:,.0f} s, "
            f"from {time_s[hole]:,.0f} s. To part the drives, split the file there, or number them "
            "in a column 'trip'."
        )
    return np.flatnonzero(is_parked)


def with_gaps_closed(
    time_s: np.ndarray, speed_mps: np.ndarray, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    stops = parked_holes(time_s, speed_mps[:-1], speed_mps[1:], notes)
    at = np.repeat(stops + 1, 2)
    stop_ends_s = np.column_stack([time_s[stops] + 1, time_s[stops + 1] - 1]).ravel()
    return np.insert(time_s, at, stop_ends_s), np.insert(speed_mps, at, 0.0)
