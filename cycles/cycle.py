"""A drive: speed and road grade, once a second."""

import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hevcommon.errors import InputError, whole_number

KMH_PER_MPS = 3.6
MAX_SPEED_MPS = 100.0
MAX_GRADE = 0.5
MAX_DURATION_S = 86_400
PLAIN_KEY = "hevenv-cycle-1"


class Cycle:
    """A drive, sampled once a second. With n + 1 samples it lasts n seconds, and gives n steps.

    Args:
        speed_mps: the speeds, in m/s. The cycle keeps a read-only copy.
        grade: rise over run: one number, or one for each speed.
        name, source: what it is called in tables, and where it comes from.
        notes: what was read, assumed and repaired, if it came from a file or a table.
    """

    def __init__(
        self,
        speed_mps: ArrayLike,
        grade: ArrayLike = 0.0,
        *,
        name: str = "custom",
        source: str = "arrays",
        notes: Iterable[str] = (),
    ) -> None:
        self.name = name
        self.source = source
        self.notes = tuple(notes)
        try:
            self.speed_mps = np.array(speed_mps, dtype=float)
            self.grade = np.array(np.broadcast_to(grade, self.speed_mps.shape), dtype=float)
        except (TypeError, ValueError):
            raise InputError(
                f"cycle {name!r}: speeds must be numbers, with one grade in all or one for each"
            ) from None
        self._check()
        self.speed_mps.flags.writeable = self.grade.flags.writeable = False

    def _check(self) -> None:
        if self.speed_mps.ndim != 1 or not 2 <= self.speed_mps.size <= MAX_DURATION_S + 1:
            raise InputError(
                f"cycle {self.name!r}: give one speed a second, for 1 s to {MAX_DURATION_S:,} s; "
                f"got an array of shape {self.speed_mps.shape}"
            )
        for what, values, low, high, unit in (
            ("speed", self.speed_mps, 0.0, MAX_SPEED_MPS, "m/s"),
            ("grade", self.grade, -MAX_GRADE, MAX_GRADE, "as rise over run"),
        ):
            outside = np.flatnonzero(~((values >= low) & (values <= high)))
            if outside.size:
                raise InputError(
                    f"cycle {self.name!r}: {what} is {values[outside[0]]:g} at {outside[0]} s; "
                    f"it must be from {low:g} to {high:g} {unit}"
                )

    @property
    def duration_s(self) -> int:
        return self.speed_mps.size - 1

    @property
    def distance_km(self) -> float:
        return float(np.trapezoid(self.speed_mps)) / 1000

    @property
    def max_speed_kmh(self) -> float:
        return float(self.speed_mps.max()) * KMH_PER_MPS

    @property
    def fingerprint(self) -> str:
        """A hash of the speeds and grades, whatever the cycle is called."""
        return hashlib.sha256(self.speed_mps.tobytes() + self.grade.tobytes()).hexdigest()[:16]

    def renamed(self, name: str) -> "Cycle":
        """Internal: a copy under this name."""
        return Cycle(self.speed_mps, self.grade, name=name, source=self.source, notes=self.notes)

    def as_plain(self) -> dict[str, Any]:
        """Internal: a form that JSON can hold, and that ``load_cycle`` takes."""
        arrays = {"speed_mps": self.speed_mps.tolist(), "grade": self.grade.tolist()}
        return {PLAIN_KEY: arrays | {"name": self.name, "source": self.source}}

    def repeated(self, laps: int) -> "Cycle":
        """This cycle driven several times without a pause."""
        if whole_number("laps", laps, 1, MAX_DURATION_S // self.duration_s) == 1:
            return self
        if abs(self.speed_mps[0] - self.speed_mps[-1]) > 1.0:
            raise InputError(
                f"cycle {self.name!r} ends at another speed than it starts, so it cannot be "
                "repeated; drive one lap, or make the ends meet"
            )
        speed_mps, grade = (
            np.append(np.tile(values[:-1], laps), values[-1])
            for values in (self.speed_mps, self.grade)
        )
        name = f"{self.name} x{laps}"
        return Cycle(speed_mps, grade, name=name, source=self.source, notes=self.notes)

    def __repr__(self) -> str:
        return f"Cycle({self.name!r}, {self.duration_s} s, {self.distance_km:.2f} km)"
