"""A vehicle: its chassis, powertrain, battery and ageing, and the task that is set on it."""

import hashlib
import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from cycles import TEST_CYCLES, VALIDATION_CYCLES
from hevenv.plant.chassis import GRAVITY_MPS2
from hevenv.plant.cost import REWARD_PER_USD
from hevenv.plant.records import CAR, SLOW_STATES, WEAR_PARTS, Record
from hevenv.vehicles.ageing_models import Ageing
from hevenv.vehicles.machines import Engine
from hevenv.vehicles.pack import Battery, Calendar, Thermal
from hevenv.vehicles.powertrains import Powertrain
from hevenv.vehicles.section import (
    FUEL_G_PER_GALLON,
    HYDROGEN_J_PER_G,
    J_PER_KWH,
    LITRES_PER_GALLON,
    Count,
    Flag,
    NonNegative,
    Number,
    Positive,
    Section,
)
from hevenv.vehicles.stack import Stack

ENGINE_PRICES: tuple[str, ...] = ("fuel_usd_per_gallon",)
STACK_PRICES: tuple[str, ...] = ("hydrogen_usd_per_kg", "stack_usd")

RANDOM_KINDS = ("train", "varied", "everyday", "bus")  # the names of endless random drives
# For a car that sustains its charge: the built-in hybrids' end weight, and about their mean decay.
HYBRID_REWARD = {"end_weight_factor": 1.23, "equivalence_decay": 0.5}


class Chassis(Section):
    """Road load as coast-down forces, as physical coefficients, or as the sum of both."""

    mass_kg: Positive
    accessories_w: NonNegative
    rolling_n: NonNegative = 0.0
    viscous_n_per_mps: Number = 0.0  # a coast-down fit may make it negative
    drag_n_per_mps2: NonNegative = 0.0
    rolling_coefficient: NonNegative = 0.0
    drag_area_m2: NonNegative = 0.0
    air_kg_per_m3: Positive = 1.2
    driveline_efficiency: Annotated[Positive, Field(le=1)] = 1.0
    rotating_mass_kg: NonNegative | None = None  # the inertia of wheels and gears, as a mass

    def fill(self, chassis: Record) -> None:
        self.copy_into(chassis, "mass_kg", "accessories_w", "viscous_n_per_mps")
        self.copy_into(chassis, "driveline_efficiency")
        chassis["rotating_kg"] = self.rotating_mass_kg or 0.0
        weight_n = self.mass_kg * GRAVITY_MPS2
        chassis["rolling_n"] = self.rolling_n + self.rolling_coefficient * weight_n
        chassis["drag_n_per_mps2"] = (
            self.drag_n_per_mps2 + self.air_kg_per_m3 * self.drag_area_m2 / 2
        )


class Prices(Section):
    fuel_usd_per_gallon: Positive | None = 2.62
    battery_usd: NonNegative = 3000.0
    shortfall_usd_per_kj: Positive = 0.002
    electricity_usd_per_kwh: NonNegative = 0.0
    rejected_heat_usd_per_kwh: NonNegative = 0.0
    hydrogen_usd_per_kg: Positive | None = None
    stack_usd: NonNegative | None = None
    fuel_g_per_l: Annotated[Number, Field(ge=50, le=1500)] | None = None  # by default petrol's

    @model_validator(mode="before")
    @classmethod
    def _one_fuel(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("hydrogen_usd_per_kg"):
            return {"fuel_usd_per_gallon": None} | given
        return given

    @property
    def fuel_g_per_gallon(self) -> float:
        return self.fuel_g_per_l * LITRES_PER_GALLON if self.fuel_g_per_l else FUEL_G_PER_GALLON

    @property
    def fuel_usd_per_g(self) -> float:
        if self.hydrogen_usd_per_kg:
            return self.hydrogen_usd_per_kg / 1000
        return (self.fuel_usd_per_gallon or 0.0) / self.fuel_g_per_gallon

    @property
    def part_usd(self) -> tuple[float, ...]:
        """Of each of the parts that wear."""
        return tuple(getattr(self, f"{part}_usd") or 0.0 for part in WEAR_PARTS)

    def fill(self, prices: Record) -> None:
        self.copy_into(prices, "fuel_usd_per_g", "part_usd")
        prices["shortfall_usd_per_j"] = self.shortfall_usd_per_kj / 1000
        prices["electricity_usd_per_j"] = self.electricity_usd_per_kwh / J_PER_KWH
        prices["heat_usd_per_j"] = self.rejected_heat_usd_per_kwh / J_PER_KWH


class Goal(Section):
    """What is asked of a controller, and how an agent's reward prices charge."""

    sustains_charge: Flag
    alphas: Annotated[tuple[NonNegative, ...], Field(min_length=2)]
    test_cycles: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    validation_cycles: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    training_duration_s: tuple[Count, Count]
    equivalence_factor: Positive = 2.5
    equivalence_growth: NonNegative = 0.0
    equivalence_decay: NonNegative = 0.0
    end_weight_factor: NonNegative = HYBRID_REWARD["end_weight_factor"]
    training_cycles: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    # How many times a car's demand it has. Observed powers and the reward are divided by this.
    size: Positive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if list(self.alphas) != sorted(set(self.alphas)):
            raise ValueError("alphas must rise from each value to the next")
        if self.training_duration_s[0] > self.training_duration_s[1]:
            raise ValueError("training_duration_s must be [shortest, longest]")
        if "train" in map(str.lower, self.training_cycles or ()):
            raise ValueError('training_cycles says what "train" means, so it cannot hold that word')
        return self

    @property
    def middle_alpha(self) -> float:
        return self.alphas[len(self.alphas) // 2]

    @property
    def scales(self) -> tuple[float, ...]:
        """The settings that give an agent's observations and its price action their meaning."""
        return (
            self.middle_alpha,
            self.equivalence_factor,
            self.equivalence_growth,
            self.equivalence_decay,
            *([self.size] if self.size else []),  # released snapshots have none
        )


class Vehicle(Section):
    """Every setting of a vehicle, checked and immutable. Get one from ``load_vehicle``.

    ``hevbench vehicle prius`` prints the settings of each group, with their units and sources.

    Attributes:
        format_version, name: of its file.
        chassis: mass, road load and accessories.
        powertrain: the gears, the engine or the fuel cell, and the electric machines.
        battery, thermal, ageing: the pack, its heat and its wear.
        prices: of fuel, the battery, any stack, electricity and a shortfall.
        goal: whether charge is sustained, the α grid, the drives, the size and the reward's terms.
        calendar: the yearly distance and the parked temperature, for the life in years.
    """

    format_version: Literal[1, 2]
    name: str
    chassis: Chassis
    powertrain: Powertrain
    battery: Battery
    thermal: Thermal
    ageing: Ageing
    prices: Prices = Prices()
    goal: Goal
    calendar: Calendar = Calendar()

    @model_validator(mode="after")
    def _check_prices(self) -> Self:
        own, other = (STACK_PRICES, ENGINE_PRICES) if self.stack else (ENGINE_PRICES, STACK_PRICES)
        kind = "a fuel cell" if self.stack else "an engine"
        other += ("fuel_g_per_l",) if self.stack else ()
        for key in (key for key in other if getattr(self.prices, key) is not None):
            raise ValueError(
                f"prices.{key} means nothing for a car with {kind}; drop it, or start from a "
                "vehicle of the same kind"
            )
        for key in (key for key in own if getattr(self.prices, key) is None):
            raise ValueError(f"prices.{key} is missing, which a car with {kind} needs; add it")
        return self

    @property
    def engine(self) -> Engine | None:
        """Internal: every car has an engine or a stack."""
        return vars(self.powertrain).get("engine")  # pydantic is slow to refuse a getattr

    @property
    def stack(self) -> Stack | None:
        """Internal: the fuel cell."""
        return vars(self.powertrain).get("stack")

    @property
    def fuel_j_per_g(self) -> float:
        """Internal: the fuel's lower heating value."""
        return engine.fuel_j_per_g if (engine := self.engine) else HYDROGEN_J_PER_G

    @property
    def fingerprint(self) -> str:
        """A hash of the settings that shape a run. It leaves out the name, the goal's tuning and
        the calendar."""
        # A setting that is None is switched off, so adding one changes no vehicle's fingerprint.
        settings = self.model_dump_json(
            exclude={"format_version", "name", "goal", "calendar"}, exclude_none=True
        )
        digest = hashlib.sha256(f"{settings}{self.goal.sustains_charge}".encode())
        if self.subclassed_parts():  # their code may read the settings in any way
            digest.update(self.settings_record().tobytes())
        return digest.hexdigest()[:16]

    def settings_record(self) -> np.ndarray:
        """Internal: an array of one ``CAR`` record, without the tables that kernels work out."""
        cars = np.zeros(1, CAR)
        self.powertrain.fill(cars[0])
        for part in ("chassis", "battery", "thermal", "ageing", "prices"):
            getattr(self, part).fill(cars[0][part])
        return cars

    @property
    def slow_states(self) -> tuple[str, ...]:
        """Internal: those of the plant's that move on this vehicle."""
        moving = self.thermal.enabled, bool(self.engine and self.engine.warm_up)
        return tuple(name for name, moves in zip(SLOW_STATES, moving, strict=True) if moves)

    def first_state(self, soc: float, ambient_k: float, alpha: float) -> tuple[float, ...]:
        """Internal: the fields of a ``STATE``, in the first regime."""
        engine_k = engine.start_k(ambient_k) if (engine := self.engine) else ambient_k
        return soc, ambient_k, engine_k, ambient_k, alpha, 0.0, 0

    @property
    def mode_names(self) -> tuple[str, ...]:
        """The names behind the ``mode`` numbers in traces and ``info``."""
        return tuple(mode.name for mode in self.powertrain.modes())

    @property
    def test_cycles(self) -> tuple[str, ...]:
        return self.goal.test_cycles or TEST_CYCLES

    @property
    def validation_cycles(self) -> tuple[str, ...]:
        return self.goal.validation_cycles or VALIDATION_CYCLES

    @property
    def nominal_usd_per_as(self) -> float:
        """The worth of an amp-second of charge at the vehicle's equivalence factor."""
        return usd_per_as_at(self, self.goal.equivalence_factor)

    def reward_terms(self, alpha: float) -> tuple[float, float]:
        """The reward's p and q: the price of SOC, and the weight on its squared drift."""
        full_price = REWARD_PER_USD * self.nominal_usd_per_as * self.battery.capacity_as
        trend = (1 + self.goal.equivalence_growth * alpha) * math.exp(
            -self.goal.equivalence_decay * alpha
        )
        return full_price * trend, full_price * self.goal.end_weight_factor


def usd_per_as_at(vehicle: Vehicle, equivalence_factor: float) -> float:
    """The worth of an amp-second, if a stored joule is worth that many joules of fuel."""
    fuel_g = equivalence_factor * vehicle.battery.nominal_v / vehicle.fuel_j_per_g
    return fuel_g * vehicle.prices.fuel_usd_per_g
