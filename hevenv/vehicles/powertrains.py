"""Gear trains, each as a list of linear modes. Adding one here adds no kernel or solver code."""

from dataclasses import asdict, dataclass
from functools import partial
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from hevcommon.errors import InputError
from hevenv.plant.records import (
    ENGINE_SPEED,
    MAX_GEARS,
    MAX_MODES_A_GEAR,
    NO_SETTING,
    TORQUE_SHARE,
    Record,
)
from hevenv.vehicles.machines import Engine, Machine
from hevenv.vehicles.section import (
    RAD_S_PER_RPM,
    Count,
    Flag,
    NonNegative,
    Number,
    Positive,
    Section,
    Share,
)
from hevenv.vehicles.stack import Stack


@dataclass(frozen=True)
class Link:
    """A machine's speed and torque per unit of the shaft's and the engine's."""

    speed_per_shaft: float = 0.0
    speed_per_engine: float = 0.0
    torque_per_shaft: float = 0.0
    torque_per_share: float = 0.0  # added to torque_per_shaft, times the mode's torque share
    torque_per_engine: float = 0.0
    locked: bool = False


@dataclass(frozen=True)
class Mode:
    name: str
    a: Link
    b: Link
    engine_on: bool = False
    setting_kind: int = NO_SETTING
    engine_per_shaft: float = 0.0
    idles: bool = False
    slips: bool = False
    gear: int = 0
    ratio: float = 1.0  # of that gear. Modes of one name differ by it alone.


class Drivetrain(Section):
    def modes(self) -> tuple[Mode, ...]:
        """Every mode, those with the engine off first."""
        raise NotImplementedError

    @property
    def change_kinds(self) -> tuple[str, ...]:
        """What costs something to change. Actions and observations have an entry for each."""
        return ("engine",)

    def regime_of_modes(self) -> tuple[int, ...]:
        """Each mode's regime. They rise from 0, in which a drive begins."""
        if "mode" in self.change_kinds:
            return tuple(range(len(self.modes())))
        return tuple(mode.engine_on * self.gear_count + mode.gear for mode in self.modes())

    @property
    def gear_count(self) -> int:
        return 1

    def menu_span(self, top_speed: float, top_torque: float) -> tuple[float, float]:
        """The speed and torque that the menus must reach, given the shaft's."""
        return top_speed, top_torque

    def _fill_regimes(self, train: Record) -> None:
        modes, regimes = self.modes(), self.regime_of_modes()
        train["modes"]["regime"][: len(modes)] = regimes
        train["regime_count"] = regimes[-1] + 1
        train["off_regime_count"] = regimes[sum(not mode.engine_on for mode in modes) - 1] + 1
        firsts = [regimes.index(regime) for regime in range(train["regime_count"])]
        gears = np.array([modes[first].gear for first in firsts])
        for regime, (first, gear) in enumerate(zip(firsts, gears, strict=True)):
            engine_on, neighbours = modes[first].engine_on, train["regimes"]["neighbours"][regime]
            neighbours[: gears.size] = np.abs(gears - gear).clip(1).argsort(kind="stable")
            place = regime - engine_on * train["off_regime_count"]
            end = first + regimes.count(regime)
            train["regimes"][regime] = first, end, place, gear, engine_on, neighbours

    def fill(self, car: Record) -> None:
        train, modes = car["powertrain"], self.modes()
        menus = [mode.name for mode in modes if mode.gear == 0]
        train["mode_count"], train["gear_count"] = len(modes), self.gear_count
        for index, (mode, target) in enumerate(zip(modes, train["modes"], strict=False)):
            weights = asdict(mode)
            name = weights.pop("name")
            target["menu"] = menus.index(name) if self.gear_count > 1 else index
            for key, value in weights.items():
                target[key] = tuple(value.values()) if isinstance(value, dict) else value
        self._fill_regimes(train)


class GearTrain(Drivetrain):
    engine: Engine

    def fill(self, car: Record) -> None:
        modes = self.modes()
        running, count = [mode.engine_on for mode in modes], sum(m.gear == 0 for m in modes)
        if count > MAX_MODES_A_GEAR or running != sorted(running) or len(set(running)) < 2:
            raise InputError(
                f"the powertrain has {count} modes; give it at most {MAX_MODES_A_GEAR}, first "
                "those with the engine off and then those with it on, and at least one of each"
            )
        self.engine.fill(car["powertrain"]["engine"])
        super().fill(car)


class TwoMachines(GearTrain):
    wheel_radius_m: Positive
    final_drive: Positive
    machine_a: Machine
    machine_b: Machine

    def fill(self, car: Record) -> None:
        super().fill(car)
        car["chassis"]["shaft_rad_per_m"] = self.final_drive / self.wheel_radius_m
        self.machine_a.fill(car["powertrain"]["a"])
        self.machine_b.fill(car["powertrain"]["b"])


class PowerSplit(TwoMachines):
    """One planetary set: engine on the carrier, A on the sun, and B geared to the output ring."""

    model: Literal["power-split"]
    ring_to_sun: Positive
    machine_b_reduction: Positive

    def modes(self) -> tuple[Mode, ...]:
        ratio, reduction = self.ring_to_sun, self.machine_b_reduction
        a = Link(
            speed_per_shaft=-ratio, speed_per_engine=1 + ratio, torque_per_engine=-1 / (1 + ratio)
        )
        b = Link(
            speed_per_shaft=reduction,
            torque_per_shaft=1 / reduction,
            torque_per_engine=-ratio / (1 + ratio) / reduction,
        )
        return Mode("electric", a, b), Mode("split", a, b, True, ENGINE_SPEED)


class MultiMode(TwoMachines):
    """A Ravigneaux set: output on the carrier, A and B on the suns, the engine clutched to a ring.

    One brake holds the ring and another holds A (Ma et al. 2017). It brakes with the engine off.
    """

    model: Literal["multi-mode"]
    ring_to_sun_a: Positive
    ring_to_sun_b: Annotated[Number, Field(gt=1)]
    charges_at_standstill: Flag = True
    mode_change_g: NonNegative | None = None

    @field_validator("mode_change_g")
    @classmethod
    def _off_at_zero(cls, fuel_g: float | None) -> float | None:
        return fuel_g or None

    @property
    def change_kinds(self) -> tuple[str, ...]:
        return ("engine", "mode") if self.mode_change_g else ("engine",)

    def modes(self) -> tuple[Mode, ...]:
        k1, k2 = self.ring_to_sun_a, self.ring_to_sun_b
        both, held = k1 + k2, Link(locked=True)
        engine_gear, b_gear = (1 + k1) / k1, both / k1
        dual = Mode(
            "dual",
            Link(speed_per_shaft=1 + k1, torque_per_share=1 / (1 + k1)),
            Link(1 - k2, torque_per_shaft=1 / (1 - k2), torque_per_share=1 / (k2 - 1)),
            setting_kind=TORQUE_SHARE,
        )
        single = Mode("single", held, Link(b_gear, torque_per_shaft=1 / b_gear))
        split = Mode(
            "split",
            Link(1 + k1, -k1, torque_per_shaft=k2 / both, torque_per_engine=(1 - k2) / both),
            Link(1 - k2, k2, torque_per_shaft=k1 / both, torque_per_engine=-(1 + k1) / both),
            engine_on=True,
            setting_kind=ENGINE_SPEED,
        )
        parallel = Mode(
            "parallel",
            held,
            Link(b_gear, torque_per_shaft=1 / b_gear, torque_per_engine=-engine_gear / b_gear),
            engine_on=True,
            engine_per_shaft=engine_gear,
        )
        return dual, single, split, parallel

    def fill(self, car: Record) -> None:
        super().fill(car)
        car["powertrain"]["mode_change_g"] = self.mode_change_g or 0.0
        car["powertrain"]["engine_rests_braking"] = True
        car["powertrain"]["engine_rests_standing"] = not self.charges_at_standstill


class PlugIn(GearTrain):
    """Engine and machine add their power on one shaft, held at one speed by an ideal gearbox."""

    model: Literal["plug-in"]
    shaft_speed_rpm: Positive
    machine: Machine

    @model_validator(mode="after")
    def _check(self) -> Self:
        highest_rpm = min(self.engine.max_speed_rpm, self.machine.max_speed_rpm)
        if not self.engine.min_speed_rpm <= self.shaft_speed_rpm <= highest_rpm:
            raise ValueError("shaft_speed_rpm must be a speed that engine and machine both allow")
        return self

    def modes(self) -> tuple[Mode, ...]:
        absent = Link(locked=True)
        machine = Link(speed_per_shaft=1.0, torque_per_shaft=1.0, torque_per_engine=-1.0)
        hybrid = Mode("hybrid", absent, machine, engine_on=True, engine_per_shaft=1.0)
        return Mode("electric", absent, machine), hybrid

    def fill(self, car: Record) -> None:
        super().fill(car)
        car["chassis"]["fixed_shaft_speed"] = self.shaft_speed_rpm * RAD_S_PER_RPM
        self.machine.fill(car["powertrain"]["b"])


class Parallel(GearTrain):
    """Engine, clutch, machine, launch clutch and gearbox, in that order: a P2 hybrid."""

    model: Literal["parallel"]
    wheel_radius_m: Positive
    gears: Annotated[tuple[Positive, ...], Field(min_length=1, max_length=MAX_GEARS)]
    final_drive: tuple[Positive, ...]  # one for all gears, or one for each
    launch_gears: Count = 2  # the lowest, in which the launch clutch may slip
    shift_fuel_g: NonNegative
    machine: Machine

    @field_validator("final_drive", mode="before")
    @classmethod
    def _listed(cls, ratios: object) -> object:
        return ratios if isinstance(ratios, list | tuple) else [ratios]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.final_drive) not in (1, len(self.gears)):
            raise ValueError(
                f"final_drive has {len(self.final_drive)} values and gears has {len(self.gears)}; "
                "give one final drive, or one for each gear"
            )
        engine = self.engine
        span = min(engine.max_speed_rpm, self.machine.max_speed_rpm) / engine.min_speed_rpm
        if span <= 1:
            raise ValueError("machine.max_speed_rpm must be above engine.min_speed_rpm")
        for gear, (lower, higher) in enumerate(pairwise(self.ratios), 2):
            if not 1 < lower / higher < span:
                raise ValueError(
                    f"gears must run from first to top, each with a lower overall ratio than the "
                    f"last, and within the engine's range of speed from it; gear {gear} has "
                    f"{higher:.3g} after {lower:.3g}"
                )
        return self

    @property
    def ratios(self) -> list[float]:
        """Overall, from the engine to the wheels."""
        return np.multiply(self.gears, self.final_drive).tolist()

    @property
    def gear_count(self) -> int:
        return len(self.gears)

    @property
    def change_kinds(self) -> tuple[str, ...]:
        return ("engine", "gear") if self.gear_count > 1 else ("engine",)

    def menu_span(self, top_speed: float, top_torque: float) -> tuple[float, float]:
        return self.engine.speed_span[1], self.engine.peak_torque_nm + self.machine.max_torque_nm

    def modes(self) -> tuple[Mode, ...]:
        off, on, absent = [], [], Link(locked=True)
        for gear, ratio in enumerate(self.ratios):
            alone = Link(speed_per_shaft=ratio, torque_per_shaft=1 / ratio)
            coupled = Link(speed_per_engine=1.0, torque_per_shaft=1 / ratio, torque_per_engine=-1.0)
            geared = partial(Mode, a=absent, gear=gear, ratio=ratio)
            off.append(geared("electric", b=alone))
            on.append(geared("idling", b=alone, engine_on=True, idles=True))
            slips = gear < self.launch_gears
            on.append(
                geared("hybrid", b=coupled, engine_on=True, engine_per_shaft=ratio, slips=slips)
            )
        return (*off, *on)

    def fill(self, car: Record) -> None:
        super().fill(car)
        car["chassis"]["shaft_rad_per_m"] = 1 / self.wheel_radius_m
        car["powertrain"]["shift_fuel_g"] = self.shift_fuel_g
        self.machine.fill(car["powertrain"]["b"])


class Series(GearTrain):
    """The engine drives only a generator, at any speed. One machine drives the wheels."""

    model: Literal["series"]
    wheel_radius_m: Positive
    final_drive: Positive
    generator: Machine
    machine: Machine

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.generator.max_speed_rpm <= self.engine.min_speed_rpm:
            raise ValueError("generator.max_speed_rpm must be above engine.min_speed_rpm")
        return self

    def menu_span(self, top_speed: float, top_torque: float) -> tuple[float, float]:
        return self.machine.max_speed_rpm * RAD_S_PER_RPM, self.machine.max_torque_nm

    def modes(self) -> tuple[Mode, ...]:
        motor = Link(speed_per_shaft=1.0, torque_per_shaft=1.0)
        generator = Link(speed_per_engine=1.0, torque_per_engine=-1.0)
        return (
            Mode("electric", Link(locked=True), motor),
            Mode("generating", generator, motor, engine_on=True, setting_kind=ENGINE_SPEED),
        )

    def fill(self, car: Record) -> None:
        super().fill(car)
        car["chassis"]["shaft_rad_per_m"] = self.final_drive / self.wheel_radius_m
        self.generator.fill(car["powertrain"]["a"])
        self.machine.fill(car["powertrain"]["b"])


class FuelCell(Drivetrain):
    """A stack and the battery feed one machine, which drives the wheels through a fixed gear."""

    model: Literal["fuel-cell"]
    wheel_radius_m: Positive
    final_drive: Positive
    regen_share: Share  # the machine's, of all braking
    stack: Stack
    machine: Machine

    @property
    def change_kinds(self) -> tuple[str, ...]:
        return ("stack",)

    def modes(self) -> tuple[Mode, ...]:
        return (Mode("electric", Link(locked=True), Link(1.0, torque_per_shaft=1.0)),)

    def fill(self, car: Record) -> None:
        super().fill(car)
        train = car["powertrain"]
        car["chassis"]["shaft_rad_per_m"] = self.final_drive / self.wheel_radius_m
        train["has_stack"], train["regen_share"] = True, self.regen_share
        self.stack.fill(train["stack"])
        self.machine.fill(train["b"])


Powertrain = Annotated[
    PowerSplit | MultiMode | PlugIn | Parallel | Series | FuelCell, Field(discriminator="model")
]
