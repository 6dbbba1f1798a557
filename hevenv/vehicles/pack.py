"""Settings of the battery pack and its heat."""

import math
from functools import lru_cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hevenv.plant.ageing import END_OF_LIFE_LOSS, GAS_J_PER_MOL_K, SECONDS_PER_HOUR
from hevenv.plant.records import Record
from hevenv.vehicles.section import (
    Count,
    Flag,
    Negative,
    NonNegative,
    Number,
    Positive,
    Section,
    Share,
    check_curve,
    fill_curve,
)

COLDEST_K, HOTTEST_K = 243.0, 353.0
SECONDS_PER_YEAR = 365.25 * 86_400
HIGHEST_CELL_V = 20.0
Kelvin = Annotated[Number, Field(ge=COLDEST_K, le=HOTTEST_K)]


@lru_cache(maxsize=64)  # every reset of an episode asks
def _cell_v(soc: float, socs: tuple[float, ...], volts: tuple[float, ...]) -> float:
    return float(np.interp(soc, socs, volts))


class Battery(Section):
    cells_in_series: Count
    cells_in_parallel: Count
    cell_ah: Positive
    cell_ohm: Positive
    ocv_soc: tuple[Share, ...]
    ocv_cell_v: tuple[Positive, ...]
    soc_min: Share
    soc_max: Share
    soc_start: Share
    min_power_w: Negative | None = None
    max_power_w: Positive | None = None
    min_current_a: Negative | None = None
    max_current_a: Positive | None = None
    age: Share = 0.0  # the share of its life already used
    end_of_life_resistance_rise: NonNegative = 0.5
    ohm_temperatures_k: tuple[Annotated[Number, Field(gt=150)], ...] | None = None
    ohm_ratios: tuple[Positive, ...] | None = None  # to cell_ohm, at those temperatures

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_curve("ocv_soc", self.ocv_soc, "ocv_cell_v", self.ocv_cell_v)
        if self.ohm_temperatures_k or self.ohm_ratios:
            kelvins, ratios = self.ohm_temperatures_k or (), self.ohm_ratios or ()
            check_curve("ohm_temperatures_k", kelvins, "ohm_ratios", ratios)
        if max(self.ocv_cell_v) > HIGHEST_CELL_V:
            raise ValueError("ocv_cell_v is one cell's voltage; divide a pack's by cells_in_series")
        if self.soc_max - self.soc_min < 0.01:
            raise ValueError("soc_max must be at least 0.01 above soc_min")
        if not self.soc_min <= self.soc_start <= self.soc_max:
            raise ValueError(
                f"soc_start must be from soc_min to soc_max ({self.soc_min:g} to "
                f"{self.soc_max:g}), not {self.soc_start:g}"
            )
        for side in ("min", "max"):
            if not (getattr(self, f"{side}_power_w") or getattr(self, f"{side}_current_a")):
                raise ValueError(f"give {side}_power_w, {side}_current_a or both")
        return self

    @property
    def rated_as(self) -> float:
        """The new pack's capacity, which C-rates refer to."""
        return self.cells_in_parallel * self.cell_ah * SECONDS_PER_HOUR

    @property
    def capacity_as(self) -> float:
        return self.rated_as * (1 - END_OF_LIFE_LOSS * self.age)

    @property
    def resistance_ohm(self) -> float:
        cell_ohm = self.cell_ohm * (1 + self.end_of_life_resistance_rise * self.age)
        return cell_ohm * self.cells_in_series / self.cells_in_parallel

    @property
    def nominal_v(self) -> float:
        """Open-circuit voltage at the starting SOC."""
        return self.cells_in_series * _cell_v(self.soc_start, self.ocv_soc, self.ocv_cell_v)

    def fill(self, battery: Record) -> None:
        self.copy_into(battery, "rated_as", "capacity_as", "resistance_ohm", "soc_min", "soc_max")
        battery["soc_target"] = self.soc_start
        for name in ("power_w", "current_a"):
            battery[f"min_{name}"] = getattr(self, f"min_{name}") or -math.inf
            battery[f"max_{name}"] = getattr(self, f"max_{name}") or math.inf
        pack_v = [self.cells_in_series * volts for volts in self.ocv_cell_v]
        fill_curve(battery["ocv_v"], (0.0, 1.0), self.ocv_soc, pack_v)
        if self.ohm_temperatures_k and self.ohm_ratios:
            battery["ohms_vary"], logs = True, np.log(self.ohm_ratios).tolist()
            fill_curve(
                battery["log_ohm_ratio"], (COLDEST_K, HOTTEST_K), self.ohm_temperatures_k, logs
            )


class Thermal(Section):
    """The pack as one lump. Unless ``enabled``, it is held at the ambient temperature."""

    enabled: Flag
    ambient_k: Kelvin
    heat_capacity_j_per_k: Positive
    cooling_w_per_k: Positive
    max_temperature_k: Positive
    chiller_start_k: Positive
    chiller_w_per_k: NonNegative
    chiller_max_w: NonNegative
    chiller_cop: Positive
    heat: Literal["resistive", "as-published"] = "resistive"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.enabled and self.ambient_k >= self.max_temperature_k:
            raise ValueError(
                f"ambient_k must be below max_temperature_k ({self.max_temperature_k:g}), "
                "or the battery could never be used"
            )
        return self

    def fill(self, thermal: Record) -> None:
        self.copy_into(thermal, "cooling_w_per_k", "max_temperature_k", "chiller_start_k")
        self.copy_into(thermal, "chiller_w_per_k", "chiller_max_w", "chiller_cop")
        thermal["moves"], thermal["heat_is_power"] = self.enabled, self.heat == "as-published"
        thermal["decay"] = math.exp(-self.cooling_w_per_k / self.heat_capacity_j_per_k)
        thermal["rise_k_per_w"] = (1 - thermal["decay"]) / self.cooling_w_per_k


class Calendar(Section):
    """How the car is used, for the life in years. The law is that of Naumann et al. 2018."""

    km_per_year: Positive = 15_000.0
    parked_k: Kelvin = 298.15

    def life_per_root_year(self, soc: float) -> float:
        """The share of the battery's life that parking at this SOC uses, over √years."""
        warmth = math.exp(-17_126 / GAS_J_PER_MOL_K * (1 / self.parked_k - 1 / 298.15))
        loss_per_root_s = 1.2571e-5 * warmth * (2.8575 * (soc - 0.5) ** 3 + 0.60225)
        return loss_per_root_s * math.sqrt(SECONDS_PER_YEAR) / END_OF_LIFE_LOSS

    def life_years(self, soc: float, wear_per_km: float) -> float:
        """When the shares of life used by parking and by driving add up to 1."""
        parking, driving = self.life_per_root_year(soc), wear_per_km * self.km_per_year
        return (2 / (parking + math.sqrt(parking**2 + 4 * driving))) ** 2

    def driving_life_km(self, soc: float, years: float) -> float:
        """The life under driving alone that gives so many years; infinite if none does."""
        left = 1 - self.life_per_root_year(soc) * math.sqrt(years)
        return years * self.km_per_year / left if left > 0 else math.inf
