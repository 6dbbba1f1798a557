"""Settings of a fuel cell: its hydrogen, and its wear."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hevenv.plant.ageing import SECONDS_PER_HOUR
from hevenv.plant.records import CURVE_NODES, Record
from hevenv.vehicles.measured_maps import REACH, along
from hevenv.vehicles.section import (
    HYDROGEN_J_PER_G,
    NonNegative,
    Positive,
    Section,
    Share,
    check_curve,
    fill_axis,
)

LOWEST_PEAK = 0.2  # of efficiency: any less is a mistaken unit


class QuadraticHydrogen(Section):
    """Hydrogen's power = idle + linear·P + quadratic·P², at its lower heating value."""

    model: Literal["quadratic"]
    idle_w: NonNegative
    linear: Positive
    quadratic_per_w: NonNegative

    def heat_w(self, power_w: np.ndarray) -> np.ndarray:
        return self.idle_w + (self.linear + self.quadratic_per_w * power_w) * power_w


class EfficiencyTable(Section):
    """A measured curve. The flow of hydrogen is linear between its points, and beyond them."""

    model: Literal["table"]
    power_w: tuple[NonNegative, ...]
    efficiency: tuple[Share, ...]
    idle_w: NonNegative | None = None  # hydrogen's power at no net power

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_curve("power_w", self.power_w, "efficiency", self.efficiency)
        loaded = [share for w, share in zip(self.power_w, self.efficiency, strict=True) if w]
        if len(loaded) < 2 or not all(loaded):
            raise ValueError("give two or more powers above 0, each with an efficiency above 0")
        return self

    def heat_w(self, power_w: np.ndarray) -> np.ndarray:
        known_w, shares = np.array([self.power_w, self.efficiency])[:, int(not self.power_w[0]) :]
        heats_w = known_w / shares
        idle_w = self.idle_w
        if idle_w is None:
            idle_w = max(along(np.zeros(1), known_w, heats_w).item(), 0.0)
        return along(power_w, np.append(0, known_w), np.append(idle_w, heats_w))


class StackWear(Section):
    """Percent of the voltage that is lost. The defaults are the rates of Pei et al. 2008."""

    load_change_percent: NonNegative = 5.93e-5  # for one move from low to high load, or back
    low_load_percent_per_h: NonNegative = 1.26e-3
    high_load_percent_per_h: NonNegative = 1.47e-3
    low_load_share: Share = 0.1  # of the peak power
    high_load_share: Share = 0.9
    end_of_life_percent: Annotated[Positive, Field(le=100)] = 10.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.low_load_share >= self.high_load_share:
            raise ValueError("low_load_share must be below high_load_share")
        return self


class Stack(Section):
    """The whole system: its power is net of its compressor and converter."""

    max_power_w: Positive
    hydrogen: Annotated[QuadraticHydrogen | EfficiencyTable, Field(discriminator="model")]
    wear: StackWear = StackWear()

    @model_validator(mode="after")
    def _check(self) -> Self:
        table = self.hydrogen
        if (
            isinstance(table, EfficiencyTable)
            and self.max_power_w > (1 + REACH) * table.power_w[-1]
        ):
            raise ValueError(
                f"the curve ends at {table.power_w[-1]:g} W, but max_power_w is "
                f"{self.max_power_w:g}; extend it, check its unit, or lower that"
            )
        power_w, percent = self.efficiency_curve()
        if not 100 * LOWEST_PEAK < percent.max() < 100:
            raise ValueError(
                f"hydrogen must give efficiencies below 1, with a peak above {LOWEST_PEAK}; "
                "check its values and unit"
            )
        for node in np.flatnonzero(np.diff(self.hydrogen.heat_w(power_w)) < 0):
            raise ValueError(
                f"hydrogen gives less flow as the power rises past {power_w[node]:.0f} W; check "
                "the efficiency there"
            )
        return self

    def efficiency_curve(self) -> tuple[np.ndarray, np.ndarray]:
        """Powers, and the efficiency in percent at each."""
        power_w = np.linspace(0, self.max_power_w, CURVE_NODES)
        return power_w, 100 * power_w / np.maximum(self.hydrogen.heat_w(power_w), 1e-9)

    @property
    def mild_loads_w(self) -> tuple[float, float]:
        """Between these, a steady load causes no wear."""
        wear = self.wear
        return wear.low_load_share * self.max_power_w, wear.high_load_share * self.max_power_w

    def fill(self, stack: Record) -> None:
        curve, wear, life = stack["hydrogen_gps"], self.wear, self.wear.end_of_life_percent
        power_w = fill_axis(curve["axis"], 0.0, self.max_power_w, CURVE_NODES)
        curve["values"] = self.hydrogen.heat_w(power_w) / HYDROGEN_J_PER_G
        stack["max_w"] = self.max_power_w
        stack["low_load_w"], stack["high_load_w"] = self.mild_loads_w
        stack["change_wear"] = wear.load_change_percent / life / np.ptp(self.mild_loads_w)
        stack["low_load_wear"] = wear.low_load_percent_per_h / life / SECONDS_PER_HOUR
        stack["high_load_wear"] = wear.high_load_percent_per_h / life / SECONDS_PER_HOUR
