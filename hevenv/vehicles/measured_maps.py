"""Measured maps as settings. The numbers live in the vehicle, so its fingerprint covers them."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from hevenv.vehicles.section import (
    FUEL_J_PER_G,
    J_PER_KWH,
    RAD_S_PER_RPM,
    NonNegative,
    Number,
    Section,
    check_curve,
)

REACH = 0.1  # a map is extended by at most this share of its top speed or torque


def along(x: np.ndarray, known_x: np.ndarray, known_y: np.ndarray) -> np.ndarray:
    """Linear between the known points, and on along the end slopes."""
    above = np.searchsorted(known_x, x).clip(1, known_x.size - 1)
    slope = np.diff(known_y)[above - 1] / np.diff(known_x)[above - 1]
    return known_y[above] + slope * (x - known_x[above])


class MeasuredMap(Section):
    """One row of ``values`` for each speed. None marks a point that was not measured."""

    model: Literal["table"]
    speed_rpm: tuple[NonNegative, ...]
    torque_nm: tuple[Number, ...]
    values: tuple[tuple[NonNegative | None, ...], ...]

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_curve("speed_rpm", self.speed_rpm, "the rows of values", self.values)
        for rpm, row in zip(self.speed_rpm, self.values, strict=True):
            check_curve("torque_nm", self.torque_nm, f"the row at {rpm:g} rpm", row)
        if np.count_nonzero(np.isfinite(self._watts()).sum(axis=1) >= 2) < 2:
            raise ValueError("the map needs two speeds that each have values at two torques")
        return self

    def _to_watts(self, values: np.ndarray, shaft_w: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _watts(self) -> np.ndarray:
        """NaN where there is no value, or where an efficiency says nothing since no power flows."""
        shaft_w = np.outer(self.speed_rpm, self.torque_nm) * RAD_S_PER_RPM
        with np.errstate(divide="ignore", invalid="ignore"):
            watts = self._to_watts(np.array(self.values, float), shaft_w)
        return np.where(np.isfinite(watts), watts, np.nan)

    def _share(self, values: np.ndarray, unit: str, shaft_w: np.ndarray) -> np.ndarray:
        share = values / (100 if unit == "percent" else 1)
        if (share > 1).any():
            raise ValueError(self._why_above_one(values, share, unit))
        return np.where(shaft_w == 0, np.nan, share)

    def _why_above_one(self, values: np.ndarray, share: np.ndarray, unit: str) -> str:
        above, measured, generating = share > 1, share > 0, np.array(self.torque_nm) < 0

        def mostly_above(half: np.ndarray) -> bool:
            return bool(2 * (above & half).sum() > (measured & half).sum())

        if mostly_above(~generating):
            return f'most efficiencies are above 1 in unit "{unit}"; check the unit'
        if mostly_above(generating):
            return (
                f"the generating half holds reciprocals, up to {values[above].max():g}; give "
                "electric over shaft power there"
            )
        row, column = np.argwhere(above)[0]
        return (
            f"the efficiency at {self.speed_rpm[row]:g} rpm and {self.torque_nm[column]:g} Nm is "
            f"{share[row, column]:.1%}; correct it, or leave it empty"
        )

    def check_covers(
        self, low_rpm: float, high_rpm: float, torque_nm: float, torque_key: str
    ) -> None:
        first, last = self.speed_rpm[0], self.speed_rpm[-1]
        covers = f"the map covers {first:g} to {last:g} rpm"
        if low_rpm < first - REACH * last:
            fix = " or raise min_speed_rpm" if low_rpm else ""
            raise ValueError(f"{covers}, but must reach down to {low_rpm:g}; extend it{fix}")
        if high_rpm > (1 + REACH) * last:
            raise ValueError(
                f"{covers}, but max_speed_rpm is {high_rpm:g}; extend it or lower that"
            )
        if torque_nm > (1 + REACH) * self.torque_nm[-1]:
            raise ValueError(
                f"the map ends at {self.torque_nm[-1]:g} Nm, but {torque_key} "
                f"reaches {torque_nm:g}; "
                "extend it or lower that"
            )

    def _read(self, speed: np.ndarray, torque: np.ndarray) -> np.ndarray:
        watts, torques = self._watts(), np.array(self.torque_nm)
        usable = np.isfinite(watts).sum(axis=1) >= 2
        speeds = np.array(self.speed_rpm)[usable] * RAD_S_PER_RPM
        rows = np.array(
            [
                along(torque, torques[np.isfinite(row)], row[np.isfinite(row)])
                for row in watts[usable]
            ]
        )
        place = along(speed, speeds, np.arange(speeds.size, dtype=float))
        below = place.astype(int).clip(0, speeds.size - 2)
        low, high = (np.take_along_axis(rows, row[np.newaxis], 0)[0] for row in (below, below + 1))
        return low + (place - below) * (high - low)


class FuelTable(MeasuredMap):
    unit: Literal["g/s", "g/h", "kg/s", "kg/h", "g/kWh", "efficiency", "percent"]

    @property
    def is_of_masses(self) -> bool:
        return self.unit not in ("efficiency", "percent")

    def _to_watts(self, values: np.ndarray, shaft_w: np.ndarray) -> np.ndarray:
        if not self.is_of_masses:
            return shaft_w / self._share(values, self.unit, shaft_w)
        g_per_s = {
            "g/s": 1.0,
            "g/h": 1 / 3600,
            "kg/s": 1000.0,
            "kg/h": 1 / 3.6,
            "g/kWh": np.where(shaft_w > 0, shaft_w / J_PER_KWH, np.nan),
        }
        return np.where(values > 0, values, np.nan) * g_per_s[self.unit] * FUEL_J_PER_G

    def power_w(self, speed: np.ndarray, torque: np.ndarray, limit: np.ndarray) -> np.ndarray:
        return self._read(speed, torque)


class LossTable(MeasuredMap):
    """Negative torque is generating. A map without any is mirrored."""

    unit: Literal["W", "kW", "efficiency", "percent"]

    def _to_watts(self, values: np.ndarray, shaft_w: np.ndarray) -> np.ndarray:
        if self.unit in ("W", "kW"):
            return values * (1000 if self.unit == "kW" else 1)
        share = self._share(values, self.unit, shaft_w)
        return np.where(shaft_w > 0, shaft_w * (1 / share - 1), -shaft_w * (1 - share))

    def lossless_halves(self) -> dict[str, tuple[int, int]]:
        """Each half that mostly has no loss, with the count of such points and of all."""
        turning = np.array(self.speed_rpm) > 0
        watts, torques, halves = self._watts()[turning], np.array(self.torque_nm), {}
        for name, half in (
            ("generating", watts[:, torques < 0]),
            ("motoring", watts[:, torques > 0]),
        ):
            if 2 * (half == 0).sum() > np.isfinite(half).sum():
                halves[name] = int((half == 0).sum()), int(np.isfinite(half).sum())
        return halves

    def loss_w(self, speed: np.ndarray, torque: np.ndarray) -> np.ndarray:
        return np.maximum(
            self._read(speed, torque if self.torque_nm[0] < 0 else np.abs(torque)), 0.0
        )
