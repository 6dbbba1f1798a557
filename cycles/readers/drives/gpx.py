"""GPX tracks: speed from timed positions, and grade from elevation."""

from xml.etree.ElementTree import Element

import numpy as np

from cycles.cycle import KMH_PER_MPS, MAX_SPEED_MPS
from cycles.readers.drives.gaps import parked_holes
from cycles.readers.drives.grade import grade_from_altitude
from cycles.readers.drives.resampling import window_means
from cycles.readers.tables.arrays import array_column
from cycles.readers.tables.limits import check_duration
from cycles.readers.tables.table import counted
from hevcommon.errors import InputError

_EARTH_RADIUS_M = 6_371_000
# Metres of position error and times in whole seconds would read as violent acceleration.
_SMOOTHING = np.array([1, 2, 3, 2, 1]) / 9


def _timed_points(gpx: Element, notes: list[str]) -> np.ndarray:
    """Rows of time, latitude, longitude and elevation."""
    for kind, tag in (("track", "trkpt"), ("route", "rtept")):
        cells = [
            (each.findtext("{*}time"), each.get("lat"), each.get("lon"), each.findtext("{*}ele"))
            for each in gpx.iterfind(f".//{{*}}{tag}")
        ]
        columns = np.array(cells, object).reshape(-1, 4).T
        fields = [array_column("", 0, texts).values for texts in columns]
        timed = np.transpose(fields)[np.isfinite(fields[:3]).all(axis=0)]
        if len(timed) >= 2:
            notes.append(f"Read {len(timed):,} timed points of a GPX {kind}.")
            if skipped := len(cells) - len(timed):
                notes.append(f"Skipped {counted(skipped, 'point')} with no time or place.")
            return timed
    raise InputError("it has no track points with times, so no speed; export a recorded track")


def _steps_m(latitude_deg: np.ndarray, longitude_deg: np.ndarray) -> np.ndarray:
    latitude, longitude = np.radians(latitude_deg), np.radians(longitude_deg)
    narrowing = np.cos(latitude[:-1]) * np.cos(latitude[1:])
    haversine = np.sin(np.diff(latitude) / 2) ** 2 + narrowing * np.sin(np.diff(longitude) / 2) ** 2
    return 2 * _EARTH_RADIUS_M * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))


def _jumps(points: np.ndarray) -> np.ndarray:
    """The steps that no car could make, even if their times were rounded to a second."""
    time_s, latitude_deg, longitude_deg, _ = points.T
    return ~(_steps_m(latitude_deg, longitude_deg) <= MAX_SPEED_MPS * (np.diff(time_s) + 1))


def _checked(points: np.ndarray, notes: list[str]) -> np.ndarray:
    """The points without lone false fixes."""
    back = np.flatnonzero(np.diff(points[:, 0]) < 0)
    if back.size:
        raise InputError(f"time goes back at point {back[0] + 2}; keep one drive in each file")
    check_duration(points[-1, 0] - points[0, 0])
    jumps = _jumps(points)
    is_false = np.append(True, jumps) & np.append(jumps, True)
    if is_false.any() and is_false.mean() < 0.1:
        notes.append(f"Dropped {counted(is_false.sum(), 'point')} far off the track.")
        points = points[~is_false]
    if (jumps := _jumps(points)).any():
        raise InputError(
            f"the position jumps at over {MAX_SPEED_MPS * KMH_PER_MPS:g} km/h, "
            f"{points[jumps.argmax(), 0] - points[0, 0]:g} s in; remove the false points"
        )
    return points


def read_gpx(gpx: Element, flat: bool, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Speeds and grades at 1 Hz."""
    time_s, latitude_deg, longitude_deg, altitude_m = _checked(_timed_points(gpx, notes), notes).T
    time_s = time_s - time_s[0]
    check_duration(time_s[-1])
    position_m = np.append(0, np.cumsum(_steps_m(latitude_deg, longitude_deg)))

    times_s, group, sizes = np.unique(time_s, return_inverse=True, return_counts=True)
    positions_m = np.bincount(group, position_m) / sizes
    positions_m[[0, -1]] = position_m[[0, -1]]
    if times_s.size < time_s.size:
        notes.append(f"Merged {counted(time_s.size - times_s.size, 'point')} with a repeated time.")
    means_mps = np.diff(positions_m) / np.diff(times_s)
    parked_holes(times_s, means_mps, means_mps, notes)
    speed_mps = window_means(lambda at_s: np.interp(at_s, times_s, positions_m), round(time_s[-1]))
    padded_mps = np.pad(speed_mps, _SMOOTHING.size // 2, "reflect")  # keeps the distance
    speed_mps = np.convolve(padded_mps, _SMOOTHING, "valid").clip(0)
    notes.append(f"Speed comes from the positions, smoothed over {_SMOOTHING.size} s.")
    if flat or np.isfinite(altitude_m).sum() < 2:
        notes.append("No elevations were read, so the road is flat.")
        return speed_mps, np.zeros_like(speed_mps)
    return speed_mps, grade_from_altitude(time_s, altitude_m, speed_mps, notes)
