"""Speeds at any times into speeds at 1 Hz, with the same distance."""

from collections.abc import Callable
from functools import partial

import numpy as np

from cycles.readers.tables.limits import check_duration

_ROUNDING_MPS = 1e-7


def _position_m(time_s: np.ndarray, speed_mps: np.ndarray, at_s: np.ndarray) -> np.ndarray:
    """The exact integral of straight lines through the samples."""
    passed_m = np.append(0, np.cumsum(np.diff(time_s) * (speed_mps[:-1] + speed_mps[1:]) / 2))
    last = np.searchsorted(time_s, at_s, "right") - 1
    mean_mps = (speed_mps[last] + np.interp(at_s, time_s, speed_mps)) / 2
    return passed_m[last] + (at_s - time_s[last]) * mean_mps


def window_means(position_m: Callable[[np.ndarray], np.ndarray], duration_s: int) -> np.ndarray:
    """The mean speed around each whole second. By the trapezoid rule they sum to the distance."""
    edges_s = np.clip(np.arange(duration_s + 2) - 0.5, 0, duration_s)
    return np.diff(position_m(edges_s)) / np.diff(edges_s)


def at_one_hertz(time_s: np.ndarray, speed_mps: np.ndarray) -> np.ndarray:
    """``time_s`` starts at 0 and never falls.

    Window means alone would round off every corner. So the trace is sampled at whole seconds,
    and only what those samples miss is averaged and added. A 1 Hz trace comes through unchanged.
    """
    check_duration(time_s[-1])
    duration_s = round(time_s[-1])
    seconds = np.arange(duration_s + 1.0)
    sampled_mps = np.interp(seconds, time_s, speed_mps)
    true_mps = window_means(partial(_position_m, time_s, speed_mps), duration_s)
    missed_mps = true_mps - window_means(partial(_position_m, seconds, sampled_mps), duration_s)
    missed_mps[np.abs(missed_mps) < _ROUNDING_MPS] = 0.0
    exact_mps = sampled_mps + missed_mps
    result_mps = exact_mps.clip(0, speed_mps.max())
    if result_mps.any():
        result_mps *= np.trapezoid(exact_mps) / np.trapezoid(result_mps)
    return result_mps
