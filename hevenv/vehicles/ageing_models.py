"""Settings of the ageing models. The defaults are their sources' own; see docs/models.md."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hevcommon.errors import InputError, reason
from hevenv.plant import records
from hevenv.plant.ageing import (
    END_OF_LIFE_LOSS,
    FARADAY_C_PER_MOL,
    GAS_J_PER_MOL_K,
    SECONDS_PER_HOUR,
)
from hevenv.plant.records import AGEING_TABLE_SHAPE, Record
from hevenv.vehicles.section import NonNegative, Number, Positive, Section, Share, check_curve

# Twice the top of the published fits. Beyond it, their exponent makes one second cost dollars.
EXTREME_C_RATE = 20.0
# Above this C-rate, each Ah wears the same. While it is off, stored vehicles leave it out.
HeldBeyond = Annotated[Positive | None, Field(exclude_if=lambda c_rate: c_rate is None)]


class AgeingModel(Section):
    @property
    def grows_without_bound(self) -> bool:
        """Whether the model has the setting ``held_beyond_c``, and it is off."""
        return "held_beyond_c" in vars(self) and vars(self)["held_beyond_c"] is None

    def wear_figures(self, c_rate: np.ndarray, wear: np.ndarray) -> dict[str, float]:
        """What this model has to add about a run, given each second's C-rate and wear."""
        return {}


def _beyond_fit(c_rate: np.ndarray, wear: np.ndarray, low: float, high: float) -> dict[str, float]:
    beyond = wear[(c_rate < low - 1e-3) | (c_rate > high + 1e-3)].sum()
    return {"wear_beyond_fit_percent": float(100 * beyond / (wear.sum() or 1.0))}


class Throughput(AgeingModel):
    """Anselma et al. 2020: loss % = factor(c) · exp(−(activation − per_c·c)/T) · Ah^exponent."""

    model: Literal["throughput"]
    cell_ah: Positive = 2.2
    exponent: Positive = 0.55
    activation_k: Positive = 3814.7
    activation_k_per_c: NonNegative = 44.6
    c_rates: Annotated[tuple[Positive, ...], Field(max_length=8)] = (1.0, 2.0, 6.0, 10.0)
    factors: tuple[Positive, ...] = (28_314.0, 21_681.0, 12_934.0, 15_512.0)
    held_beyond_c: HeldBeyond = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_curve("c_rates", self.c_rates, "factors", self.factors)
        return self

    def wear_figures(self, c_rate: np.ndarray, wear: np.ndarray) -> dict[str, float]:
        return _beyond_fit(c_rate, wear, -self.c_rates[-1], self.c_rates[-1])

    def fill(self, ageing: Record) -> None:
        ageing["kind"], ageing["held_beyond_c"] = records.THROUGHPUT, self.held_beyond_c or np.inf
        self.copy_into(ageing, "cell_ah", "exponent", "activation_k", "activation_k_per_c")
        spare = np.arange(1, ageing["c_rates"].size - len(self.c_rates) + 1)
        ageing["c_rates"] = np.append(self.c_rates, self.c_rates[-1] + spare)
        ageing["factors"] = np.interp(ageing["c_rates"], self.c_rates, self.factors)


class Sei(AgeingModel):
    """Ma et al. 2017: a side reaction grows an anode film, faster on charge and at high SOC."""

    model: Literal["sei"]
    cell_ah: Positive = 6.5
    side_current_apm2: Positive = 1.5e-7  # calibrated; the published value is ten times this
    side_potential_v: Positive = 0.4
    rate_apm2: Positive = 4.69
    surface_per_m: Positive = 3.48e5
    anode_thickness_m: Positive = 34e-6
    plate_area_m2: Positive = 0.18 * 6.5 / 2.3
    stoichiometry_empty: Annotated[Share, Field(ge=0.01)] = 0.019
    stoichiometry_full: Annotated[Share, Field(lt=1)] = 0.81
    activation_j_per_mol: NonNegative = 38_000.0
    reference_k: Positive = 298.15
    film_kg_per_mol: Positive = 0.073
    film_kg_per_m3: Positive = 2100.0
    film_siemens_per_m: Positive = 5e-6

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.stoichiometry_empty >= self.stoichiometry_full:
            raise ValueError("stoichiometry_empty must be below stoichiometry_full")
        return self

    @property
    def area_m2(self) -> float:
        return self.surface_per_m * self.anode_thickness_m * self.plate_area_m2

    def side_charge_c_per_m2(self, wear: float) -> float:
        """The side current, summed over the time that causes this much wear."""
        return wear * END_OF_LIFE_LOSS * self.cell_ah * SECONDS_PER_HOUR / self.area_m2

    def wear_figures(self, c_rate: np.ndarray, wear: np.ndarray) -> dict[str, float]:
        moles_per_m2 = self.side_charge_c_per_m2(float(wear.sum())) / FARADAY_C_PER_MOL
        film_m = moles_per_m2 * self.film_kg_per_mol / self.film_kg_per_m3
        return {
            "film_nm": film_m * 1e9,
            "film_ohm": film_m / (self.film_siemens_per_m * self.area_m2),
            "capacity_loss_percent": 100 * END_OF_LIFE_LOSS * float(wear.sum()),
        }

    def fill(self, ageing: Record) -> None:
        ageing["kind"] = records.SEI
        ageing["activation_k"] = self.activation_j_per_mol / GAS_J_PER_MOL_K
        self.copy_into(ageing, "cell_ah", "reference_k")
        sei = ageing["sei"]
        self.copy_into(sei, "side_current_apm2", "side_potential_v", "rate_apm2", "area_m2")
        self.copy_into(sei, "stoichiometry_empty")
        sei["stoichiometry_span"] = self.stoichiometry_full - self.stoichiometry_empty


class Arrhenius(AgeingModel):
    """Kim et al. 2020: loss % = factor · (capacities passed, weighted by severity)^exponent."""

    model: Literal["arrhenius"]
    factor: Positive = 0.58  # calibrated
    exponent: Positive = 0.5
    activation_j_per_mol: Positive = 31_700.0
    activation_j_per_mol_per_c: NonNegative = 370.3
    reference_k: Positive = 298.0
    held_beyond_c: HeldBeyond = None

    @property
    def capacities_in_a_life(self) -> float:
        return (100 * END_OF_LIFE_LOSS / self.factor) ** (1 / self.exponent)

    def capacity_loss_percent(self, wear: float) -> float:
        return 100 * END_OF_LIFE_LOSS * wear**self.exponent

    def wear_figures(self, c_rate: np.ndarray, wear: np.ndarray) -> dict[str, float]:
        return {"capacity_loss_percent": self.capacity_loss_percent(float(wear.sum()))}

    def fill(self, ageing: Record) -> None:
        ageing["kind"], ageing["held_beyond_c"] = records.ARRHENIUS, self.held_beyond_c or np.inf
        self.copy_into(ageing, "exponent", "reference_k")
        ageing["activation_k"] = self.activation_j_per_mol / GAS_J_PER_MOL_K
        ageing["activation_k_per_c"] = self.activation_j_per_mol_per_c / GAS_J_PER_MOL_K
        ageing["scale"] = 1 / (SECONDS_PER_HOUR * self.capacities_in_a_life)


class WearTable(AgeingModel):
    """The share of life used in a second, by C-rate (positive on discharge), SOC and kelvin."""

    model: Literal["table"]
    c_rates: Annotated[tuple[Number, ...], Field(min_length=2, max_length=AGEING_TABLE_SHAPE[0])]
    socs: Annotated[tuple[Share, ...], Field(min_length=1, max_length=AGEING_TABLE_SHAPE[1])]
    temperatures_k: Annotated[
        tuple[Annotated[Number, Field(gt=150)], ...],
        Field(min_length=1, max_length=AGEING_TABLE_SHAPE[2]),
    ]
    wear_per_s: tuple[tuple[tuple[Share, ...], ...], ...]

    @model_validator(mode="after")
    def _check(self) -> Self:
        axes = self.c_rates, self.socs, self.temperatures_k
        if any(np.any(np.diff(axis) <= 0) for axis in axes):
            raise ValueError("c_rates, socs and temperatures_k must each rise")
        if not self.c_rates[0] < 0 < self.c_rates[-1]:
            raise ValueError("c_rates must span charging, which is negative, and discharging")
        shapes = {
            (len(self.wear_per_s), len(by_soc), len(by_k))
            for by_soc in self.wear_per_s
            for by_k in by_soc
        }
        if shapes != {tuple(map(len, axes))}:
            raise ValueError("wear_per_s needs a value for each C-rate, SOC and temperature")
        return self

    def wear_figures(self, c_rate: np.ndarray, wear: np.ndarray) -> dict[str, float]:
        return _beyond_fit(c_rate, wear, self.c_rates[0], self.c_rates[-1])

    def fill(self, ageing: Record) -> None:
        ageing["kind"], table, wear = records.TABLE, ageing["table"], np.array(self.wear_per_s)
        table["sizes"] = wear.shape
        table["wear"][tuple(map(slice, wear.shape))] = wear
        for row, axis in zip(
            table["axes"], (self.c_rates, self.socs, self.temperatures_k), strict=True
        ):
            row[: len(axis)] = axis


def sampled_table(function: Callable[[float, float, float], float]) -> dict[str, Any]:
    """The settings of a table from ``function(c_rate, soc, temperature_k)``."""
    rates = np.r_[0:4:0.125, 4:12:0.25, 12:65]
    axes = [np.r_[-rates[:0:-1], rates], np.linspace(0, 1, 11), np.arange(243.0, 354, 10)]
    try:
        # No second can use more than the whole life, though a formula may say so at 60 C.
        wear = np.minimum(np.vectorize(function, otypes=[float])(*np.ix_(*axes)), 1.0)
    except Exception as error:  # the user's code
        raise InputError(
            f"it must take (c_rate, soc, temperature_k) and give a number: {reason(error)}"
        ) from None
    for axis in (1, 2):
        if not np.ptp(wear, axis).any():
            wear, axes[axis] = wear.take([0], axis), axes[axis][:1]
    names = ("c_rates", "socs", "temperatures_k", "wear_per_s")
    return {name: values.tolist() for name, values in zip(names, (*axes, wear), strict=True)}


Ageing = Annotated[Throughput | Sei | Arrhenius | WearTable, Field(discriminator="model")]
