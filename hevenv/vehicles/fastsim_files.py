"""A hybrid or a plug-in of FASTSim 3, as the text of one of our vehicle files.

FASTSim adds the powers of an engine and a motor, each with a curve of efficiency against power.
Our ``plug-in`` powertrain does the same. FASTSim has no cells, heat or prices, so we assume those.
"""

import json
import math
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Annotated, Any

import numpy as np
import yaml
from pydantic import BaseModel, BeforeValidator, Field, ValidationError

from cycles.readers.tables.files import read_bytes, text_encoding
from hevcommon.errors import InputError, reason
from hevenv.vehicles.loading import load_vehicle
from hevenv.vehicles.section import RAD_S_PER_RPM
from hevenv.vehicles.vehicle import HYBRID_REWARD

KINDS = {"Conv": "a car with no battery", "BEV": "a battery electric car"}  # that are refused
SHAFT_RPM, CELL_V, PACK_V = 3000, 3.3, 330
MOST_C_RATE = 50  # about the pulse rating of a power cell
TYPICAL_LOAD = 0.2  # of the motor's power, at which the pack is given FASTSim's efficiency
START_S = 0.1  # an engine start burns as much as so long at full power
PACK_USD_PER_KWH = {"HEV": 2000, "PHEV": 400}  # about those of our Prius and our plug-in
CAR_KG = 1500  # a vehicle of under twice this mass keeps the scales of a car

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False)]


def _one_number(given: Any) -> Any:
    """An efficiency is bare, or under the name of its kind. Of a table, the mean is taken."""
    while isinstance(given, dict) and given:
        given = (
            given["values"] if "values" in given else given.get("data", next(iter(given.values())))
        )
    return float(np.mean(np.asarray(given, float))) if isinstance(given, list) else given


def _only_axis(grid: Any) -> Any:
    return grid[0] if isinstance(grid, list) and grid and isinstance(grid[0], list) else grid


Efficiency = Annotated[float, Field(gt=0, le=1), BeforeValidator(_one_number)]


class _Points(BaseModel):
    grid: Annotated[list[NonNegative], BeforeValidator(_only_axis)]
    values: list[NonNegative]


class _Curve(BaseModel):
    data: _Points


class _Pack(BaseModel):
    pwr_out_max_watts: Positive
    energy_capacity_joules: Positive
    eff_interp: Efficiency
    min_soc: NonNegative
    max_soc: Positive


class _Engine(BaseModel):
    pwr_out_max_watts: Positive
    eff_interp_from_pwr_out: _Curve


class _Motor(BaseModel):
    pwr_out_max_watts: Positive
    eff_interp_achieved: _Curve


class _Transmission(BaseModel):
    eff_interp: Efficiency


class _Hybrid(BaseModel):
    res: _Pack
    fc: _Engine
    em: _Motor
    transmission: _Transmission


class _Chassis(BaseModel):
    drag_coef: NonNegative
    frontal_area_square_meters: Positive
    wheel_rr_coef: NonNegative
    wheel_inertia_kilogram_square_meters: NonNegative
    num_wheels: int
    wheel_radius_meters: Positive


class _Vehicle(BaseModel):
    name: str = Field(coerce_numbers_to_str=True)
    pt_type: dict[str, _Hybrid]
    chassis: _Chassis
    mass_kilograms: Positive
    pwr_aux_base_watts: NonNegative


def _read(path: Path) -> _Vehicle:
    try:
        data = read_bytes(path)
        stored = yaml.safe_load(data.decode(text_encoding(data), "replace"))
    except (InputError, yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: {reason(error)}") from None
    kinds = stored.get("pt_type") if isinstance(stored, dict) else None
    if not isinstance(kinds, dict) or len(kinds) != 1:
        raise InputError(
            f"{path} is no vehicle of FASTSim 3, which has a pt_type; load it there, and save it "
            "with to_file"
        )
    (kind,) = kinds
    if kind not in PACK_USD_PER_KWH:
        what = f"{KINDS[kind]} ({kind})" if kind in KINDS else f"of the kind {kind!r}"
        raise InputError(
            f"{path} is {what}; only an HEV or a PHEV has two sources to share between"
        )
    try:
        return _Vehicle.model_validate(stored)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{path}: {'.'.join(map(str, fault['loc']))}: {fault['msg']}") from None


def _pack_figures(kind: str, train: _Hybrid) -> dict[str, Any]:
    pack, motor_w = train.res, train.em.pwr_out_max_watts
    energy_wh, efficiency = pack.energy_capacity_joules / 3600, min(pack.eff_interp, 0.999)
    # A pack of voltage U has the efficiency η at the power P if its resistance is η (1 − η) U² / P.
    pack_ohm = efficiency * (1 - efficiency) * PACK_V**2 / (TYPICAL_LOAD * motor_w)
    cells = round(PACK_V / CELL_V)
    return {
        "cells": cells,
        "cell_v": CELL_V,
        "cell_ah": energy_wh / PACK_V,
        "cell_ohm": pack_ohm / cells,
        "pack_efficiency": pack.eff_interp,
        "soc_min": pack.min_soc,
        "soc_max": pack.max_soc,
        "soc_start": (pack.min_soc + pack.max_soc) / 2 if kind == "HEV" else pack.max_soc,
        "pack_w": min(pack.pwr_out_max_watts, MOST_C_RATE * energy_wh),
        "most_c_rate": MOST_C_RATE,
        "heat_j_per_k": 10 * energy_wh,
        "battery_usd": PACK_USD_PER_KWH[kind] * energy_wh / 1000,
    }


def _goal_lines(kind: str, mass_kg: float) -> str:
    """Those of our Prius, or of our plug-in."""
    goal = load_vehicle("prius" if kind == "HEV" else "plugin").goal.model_dump(exclude_none=True)
    goal |= HYBRID_REWARD if kind == "HEV" else {}
    if mass_kg > 2 * CAR_KG:
        goal["size"] = round(math.sqrt(mass_kg / CAR_KG), 1)
    return "\n".join(f"{key} = {json.dumps(value)}" for key, value in goal.items())


def converted_text(path: Path) -> str:
    vehicle = _read(path)
    ((kind, train),), chassis = vehicle.pt_type.items(), vehicle.chassis
    engine, motor = train.fc.eff_interp_from_pwr_out.data, train.em.eff_interp_achieved.data
    wheels_kg_m2 = chassis.num_wheels * chassis.wheel_inertia_kilogram_square_meters
    figures = _pack_figures(kind, train) | {
        "name": vehicle.name,
        "mass_kg": vehicle.mass_kilograms,
        "drag_area_m2": chassis.drag_coef * chassis.frontal_area_square_meters,
        "rolling_coefficient": chassis.wheel_rr_coef,
        "rotating_mass_kg": wheels_kg_m2 / chassis.wheel_radius_meters**2,
        "driveline_efficiency": train.transmission.eff_interp,
        "accessories_w": vehicle.pwr_aux_base_watts,
        "shaft_rpm": SHAFT_RPM,
        "engine_w": train.fc.pwr_out_max_watts,
        "start_fuel_g": START_S
        * train.fc.pwr_out_max_watts
        / 14_000,  # at an efficiency of a third
        "engine_shares": engine.grid,
        "engine_efficiencies": engine.values,
        "motor_w": train.em.pwr_out_max_watts,
        "motor_nm": math.ceil(train.em.pwr_out_max_watts / (SHAFT_RPM * RAD_S_PER_RPM)),
        "motor_shares": motor.grid,
        "motor_efficiencies": motor.values,
    }
    # JSON's strings, numbers and lists are TOML's too.
    texts = {
        key: json.dumps(
            float(f"{each:.6g}") if isinstance(each, float) else each, ensure_ascii=False
        )
        for key, each in figures.items()
    }
    template = (files("hevenv.vehicles") / "from_fastsim.toml.in").read_text(encoding="utf-8")
    return Template(template).substitute(texts, goal=_goal_lines(kind, vehicle.mass_kilograms))
