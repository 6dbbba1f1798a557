"""An engine or an electric machine that is known only by its efficiency at each power.

The efficiency η is linear between the given points, as in FASTSim, and is the same at any speed.
With P the power at the shaft,

    an engine's fuel = P / η
    a machine's loss = P (1 / η − 1) when it drives, and |P| (1 − η) when it generates

Below the first point above 0, a machine keeps that point's efficiency. An engine's fuel there falls
linearly to what it burns at idle, and at no power does it burn less than that.
"""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from hevenv.vehicles.measured_maps import REACH, along
from hevenv.vehicles.section import NonNegative, Positive, Section, Share, check_curve

LEAST_IDLE_SHARE = 0.1  # of the fuel at the first point: no engine idles for nothing


class EfficiencyCurve(Section):
    model: Literal["curve"]
    efficiency: tuple[NonNegative, ...]
    power_share: tuple[Share, ...] | None = None  # of the part's max_power_w
    power_w: tuple[NonNegative, ...] | None = None  # in its place

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.power_share is None) == (self.power_w is None):
            raise ValueError("give the curve's powers as either power_share or power_w")
        if max(self.efficiency, default=0) > 1:
            raise ValueError("efficiency holds shares from 0 to 1; divide percentages by 100")
        powers = self.power_share or self.power_w or ()
        check_curve(
            "power_w" if self.power_w else "power_share", powers, "efficiency", self.efficiency
        )
        loaded = [share for power, share in zip(powers, self.efficiency, strict=True) if power]
        if len(loaded) < 2 or not all(loaded):
            raise ValueError("give two or more powers above 0, each with an efficiency above 0")
        return self

    def _points(self, max_power_w: float) -> tuple[np.ndarray, np.ndarray]:
        """The powers above 0, and their efficiencies."""
        powers_w = np.array(self.power_w or np.multiply(self.power_share or (), max_power_w))
        return powers_w[powers_w > 0], np.array(self.efficiency)[powers_w > 0]

    def check_covers(self, max_power_w: float) -> None:
        last_w = self._points(max_power_w)[0][-1]
        if max_power_w > (1 + REACH) * last_w:
            raise ValueError(
                f"the curve ends at {last_w:g} W, but max_power_w is {max_power_w:g}; extend it, "
                "check its unit, or lower that"
            )


class EngineCurve(EfficiencyCurve):
    idle_w: Positive | None = None  # of fuel; by default the line through the first two points

    def fuel_w(self, shaft_w: np.ndarray, max_power_w: float) -> np.ndarray:
        powers_w, shares = self._points(max_power_w)
        fuels_w = powers_w / shares
        extended_w = along(np.zeros(1), powers_w, fuels_w).item()
        idle_w = self.idle_w or max(extended_w, LEAST_IDLE_SHARE * fuels_w[0])
        light_w = np.interp(shaft_w, (0, powers_w[0]), (idle_w, fuels_w[0]))
        loaded_w = shaft_w / np.interp(shaft_w, powers_w, shares)
        return np.maximum(np.where(shaft_w < powers_w[0], light_w, loaded_w), idle_w)


class MachineCurve(EfficiencyCurve):
    def loss_w(self, shaft_w: np.ndarray, max_power_w: float) -> np.ndarray:
        share = np.interp(np.abs(shaft_w), *self._points(max_power_w))
        return np.abs(shaft_w) * np.where(shaft_w > 0, 1 / share - 1, 1 - share)
