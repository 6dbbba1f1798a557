"""The engine and the electric machines: their limits, and the formulas that fill their maps."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hevenv.plant.records import CURVE_NODES, DEAREST_WORK_G_PER_J, Record
from hevenv.vehicles.curves import EngineCurve, MachineCurve
from hevenv.vehicles.measured_maps import FuelTable, LossTable, MeasuredMap
from hevenv.vehicles.pack import COLDEST_K, HOTTEST_K
from hevenv.vehicles.section import (
    FUEL_J_PER_G,
    RAD_S_PER_RPM,
    NonNegative,
    Number,
    Positive,
    Section,
    Share,
    check_curve,
    fill_axis,
    fill_curve,
    fill_map,
)

# Map nodes beyond the torque limit only support interpolation up to it.
LARGEST_MAP_LOAD = 1.1
WARM_K = 363.0
LOWEST_PEAK = 0.12  # of efficiency: any less is a mistaken unit


class IndicatedEfficiency(Section):
    """Fuel power = (torque + friction) · speed / efficiency, falling off at high load and speed."""

    model: Literal["indicated-efficiency"]
    peak_efficiency: Share
    full_load_drop: Share
    speed_drop: Share
    best_speed_rad_s: Positive
    speed_width_rad_s: Positive
    friction_nm: Positive
    friction_nm_per_rad2_s2: NonNegative

    def power_w(self, speed: np.ndarray, torque: np.ndarray, limit: np.ndarray) -> np.ndarray:
        efficiency = (
            self.peak_efficiency
            - self.full_load_drop * np.minimum(torque / limit, LARGEST_MAP_LOAD) ** 6
            - self.speed_drop * ((speed - self.best_speed_rad_s) / self.speed_width_rad_s) ** 2
        )
        friction_nm = self.friction_nm + self.friction_nm_per_rad2_s2 * speed**2
        return (torque + friction_nm) * speed / np.where(efficiency > 0, efficiency, np.nan)


class QuadraticFuel(Section):
    """Fuel power = idle + linear·P + quadratic·P², whatever the speed."""

    model: Literal["quadratic"]
    idle_w: Positive
    linear: Positive
    quadratic_per_w: NonNegative

    def power_w(self, speed: np.ndarray, torque: np.ndarray, limit: np.ndarray) -> np.ndarray:
        shaft_w = speed * torque
        return self.idle_w + (self.linear + self.quadratic_per_w * shaft_w) * shaft_w


class WarmUp(Section):
    """One lump, heated by a share of the fuel, cooled by the air and held by a thermostat."""

    heat_capacity_j_per_k: Positive = 72_000.0
    heat_share: Share = 0.4
    cooling_w_per_k: Positive = 25.0
    thermostat_k: Annotated[Number, Field(ge=HOTTEST_K, le=400)] = WARM_K
    cold_fuel_rise: NonNegative = 0.25  # at 25 °C; it goes with the square of the lack of warmth
    start_k: Annotated[Number, Field(ge=COLDEST_K, le=400)] | None = None  # else the air's

    def fill(self, warm_up: Record, fuel_j_per_g: float = FUEL_J_PER_G) -> None:
        warm_up["moves"], warm_up["thermostat_k"] = True, self.thermostat_k
        warm_up["decay"] = np.exp(-self.cooling_w_per_k / self.heat_capacity_j_per_k)
        warm_up["rise_k_per_w"] = (1 - warm_up["decay"]) / self.cooling_w_per_k
        warm_up["heat_j_per_g"] = self.heat_share * fuel_j_per_g
        warm_up["fuel_rise_per_k2"] = self.cold_fuel_rise / (self.thermostat_k - 298.15) ** 2


class Engine(Section):
    min_speed_rpm: Positive
    max_speed_rpm: Positive
    max_power_w: Positive
    # Without these two, the engine gives its most power at any speed.
    full_load_rpm: tuple[Positive, ...] | None = None
    full_load_nm: tuple[Positive, ...] | None = None
    start_fuel_g: NonNegative
    fuel: Annotated[
        IndicatedEfficiency | QuadraticFuel | FuelTable | EngineCurve, Field(discriminator="model")
    ]
    warm_up: WarmUp | None = None
    heating_value_j_per_g: Annotated[Number, Field(ge=10_000, le=150_000)] | None = None  # petrol's

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.full_load_rpm or self.full_load_nm:
            rpm, torques_nm = self.full_load_rpm or (), self.full_load_nm or ()
            check_curve("full_load_rpm", rpm, "full_load_nm", torques_nm)
        if self.min_speed_rpm >= self.max_speed_rpm:
            raise ValueError("min_speed_rpm must be below max_speed_rpm")
        if isinstance(self.fuel, MeasuredMap):
            self.fuel.check_covers(
                self.min_speed_rpm, self.max_speed_rpm, self.peak_torque_nm, "full_load_nm"
            )
        if isinstance(self.fuel, EngineCurve):
            self.fuel.check_covers(self.max_power_w)
        speed, share = np.meshgrid(
            np.linspace(*self.speed_span, 20), np.linspace(0, LARGEST_MAP_LOAD, 20)
        )
        torque = share * self.torque_limit_nm(speed)
        fuel_w = self.fuel_gps(speed, torque) * self.fuel_j_per_g
        if not np.all(fuel_w > speed * torque) or np.all(LOWEST_PEAK * fuel_w > speed * torque):
            raise ValueError(
                f"fuel must give efficiencies below 1, with a peak above {LOWEST_PEAK}; "
                "check its values and unit"
            )
        return self

    @property
    def speed_span(self) -> tuple[float, float]:
        return self.min_speed_rpm * RAD_S_PER_RPM, self.max_speed_rpm * RAD_S_PER_RPM

    @property
    def fuel_j_per_g(self) -> float:
        return self.heating_value_j_per_g or FUEL_J_PER_G

    @property
    def full_load(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """Speeds in rpm, and the most torque at each, before the limit on power."""
        if self.full_load_rpm and self.full_load_nm:
            return self.full_load_rpm, self.full_load_nm
        return (self.min_speed_rpm, self.max_speed_rpm), (
            self.max_power_w / self.speed_span[0],
        ) * 2

    @property
    def peak_torque_nm(self) -> float:
        return max(self.full_load[1])

    @property
    def warm_k(self) -> float:
        return self.warm_up.thermostat_k if self.warm_up else WARM_K

    def start_k(self, ambient_k: float) -> float:
        return min(self.warm_up.start_k or ambient_k, self.warm_k) if self.warm_up else WARM_K

    def torque_limit_nm(self, speed: np.ndarray) -> np.ndarray:
        full_load_nm = np.interp(speed / RAD_S_PER_RPM, *self.full_load)
        return np.minimum(full_load_nm, self.max_power_w / speed)

    def fuel_gps(self, speed: np.ndarray, torque: np.ndarray) -> np.ndarray:
        if isinstance(self.fuel, EngineCurve):
            return self.fuel.fuel_w(speed * torque, self.max_power_w) / self.fuel_j_per_g
        fuel_w = self.fuel.power_w(speed, torque, self.torque_limit_nm(speed))
        # A table of masses is held as petrol's power, so that gives its masses back for any fuel.
        is_weighed = isinstance(self.fuel, FuelTable) and self.fuel.is_of_masses
        return fuel_w / (FUEL_J_PER_G if is_weighed else self.fuel_j_per_g)

    def efficiency_map(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Speeds in rpm, torques, and the efficiency in percent at each; NaN beyond full load."""
        speed, torque = (
            np.linspace(*self.speed_span, 120),
            np.linspace(0, self.peak_torque_nm, 120),
        )
        speeds, torques = np.meshgrid(speed, torque)
        percent = 100 * speeds * torques / (self.fuel_gps(speeds, torques) * self.fuel_j_per_g)
        percent[torques > self.torque_limit_nm(speeds)] = np.nan
        return speed / RAD_S_PER_RPM, torque, percent

    def fill(self, engine: Record) -> None:
        self.copy_into(engine, "max_power_w", "start_fuel_g")
        if self.warm_up:
            self.warm_up.fill(engine["warm_up"], self.fuel_j_per_g)
        engine["min_speed"], engine["max_speed"] = self.speed_span
        speeds_rpm, torques_nm = self.full_load
        speeds = [rpm * RAD_S_PER_RPM for rpm in speeds_rpm]
        fill_curve(engine["max_torque"], self.speed_span, speeds, torques_nm)
        fuel, net = engine["fuel_gps"], engine["least_net_gps"]
        work_w = fill_map(fuel, self.speed_span, (0.0, self.peak_torque_nm), self.fuel_gps)
        prices_g_per_j = fill_axis(net["axis"], 0.0, DEAREST_WORK_G_PER_J, CURVE_NODES)
        net["values"] = [np.min(fuel["values"] - g_per_j * work_w) for g_per_j in prices_g_per_j]


class LossFormula(Section):
    """Loss = copper·T² + iron·ω + windage·ω³ + idle + share·|P| + quadratic·P², with P = T·ω."""

    model: Literal["formula"]
    copper_w_per_nm2: NonNegative = 0.0
    iron_nm: NonNegative = 0.0
    windage_w_per_rad3_s3: NonNegative = 0.0
    idle_w: NonNegative = 0.0
    power_share: Share = 0.0
    quadratic_per_w: NonNegative = 0.0

    def loss_w(self, speed: np.ndarray, torque: np.ndarray) -> np.ndarray:
        power_w = np.abs(torque * speed)
        return (
            self.copper_w_per_nm2 * torque**2
            + self.iron_nm * speed
            + self.windage_w_per_rad3_s3 * speed**3
            + self.idle_w
            + (self.power_share + self.quadratic_per_w * power_w) * power_w
        )


class Machine(Section):
    max_speed_rpm: Positive
    max_torque_nm: Positive
    max_power_w: Positive
    loss: Annotated[LossFormula | LossTable | MachineCurve, Field(discriminator="model")]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.loss, MeasuredMap):
            self.loss.check_covers(0.0, self.max_speed_rpm, self.max_torque_nm, "max_torque_nm")
        if isinstance(self.loss, MachineCurve):
            self.loss.check_covers(self.max_power_w)
        return self

    def loss_w(self, speed: np.ndarray, torque: np.ndarray) -> np.ndarray:
        if isinstance(self.loss, MachineCurve):
            return self.loss.loss_w(speed * torque, self.max_power_w)
        return self.loss.loss_w(speed, torque)

    def efficiency_map(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """As the engine's. Negative torque is generating."""
        rpm = np.linspace(0.01, 1, 100) * self.max_speed_rpm
        torque = np.linspace(-1, 1, 120) * self.max_torque_nm
        speeds, torques = np.meshgrid(rpm * RAD_S_PER_RPM, torque)
        shaft_w, loss_w = np.abs(speeds * torques), self.loss_w(speeds, torques)
        share = np.where(torques > 0, shaft_w / (shaft_w + loss_w), 1 - loss_w / shaft_w).clip(0)
        return rpm, torque, np.where(shaft_w <= self.max_power_w, 100 * share, np.nan)

    def fill(self, machine: Record) -> None:
        top_speed, top_torque = self.max_speed_rpm * RAD_S_PER_RPM, self.max_torque_nm
        machine["max_speed"], machine["max_torque"] = top_speed, top_torque
        machine["max_power_w"] = self.max_power_w
        fill_map(machine["loss_w"], (0.0, top_speed), (-top_torque, top_torque), self.loss_w)
