"""Vehicles by name, with any of their settings changed."""

import os
import tomllib
import typing
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any, TypeAlias

from pydantic import BaseModel, ValidationError

from cycles.errors import InputError, unknown
from hevenv.vehicles.vehicle import Vehicle

VEHICLE_NAMES = ("prius", "multimode", "plugin")
VehicleLike: TypeAlias = str | os.PathLike[str] | Vehicle


def _sections_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [section for part in typing.get_args(annotation) for section in _sections_in(part)]


def _explain(error: ValidationError) -> str:
    """Pydantic's most telling complaint, as the dotted key and what it needs."""
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    sections: list[type[BaseModel]] = [Vehicle]
    keys: list[str] = []
    siblings: list[str] = []
    for part in fault["loc"]:
        if len(sections) > 1:  # this part names the chosen model and is no key
            sections = [
                s for s in sections if part in typing.get_args(s.model_fields["model"].annotation)
            ]
        elif sections and isinstance(part, str):
            keys.append(part)
            siblings = list(sections[0].model_fields)
            field = sections[0].model_fields.get(part)
            sections = _sections_in(field.annotation) if field else []
    key = ".".join(keys)
    match fault["type"]:
        case "extra_forbidden":
            return str(unknown("setting", key, siblings))
        case "missing":
            return f"{key} is missing; add it"
        case "union_tag_invalid":
            context = fault["ctx"]
            return str(
                unknown(f"{key}.model", context["tag"], [context["expected_tags"].replace("'", "")])
            )
        case "union_tag_not_found":
            return f"{key}.model is missing; add it"
        case "value_error":
            return f"{key}: {fault['ctx']['error']}"
    return f"{key} is {fault['input']!r}: {fault['msg'][0].lower()}{fault['msg'][1:]}"


def vehicle_from_settings(settings: Mapping[str, Any], origin: str) -> Vehicle:
    try:
        return Vehicle.model_validate(settings)
    except ValidationError as error:
        raise InputError(f"{origin}: {_explain(error)}") from None


@cache
def _built_in(name: str) -> Vehicle:
    text = (files("hevenv.vehicles") / f"{name}.toml").read_text(encoding="utf-8")
    return vehicle_from_settings(tomllib.loads(text), name)


def _changed(vehicle: Vehicle, changes: Mapping[str, Any]) -> Vehicle:
    settings = vehicle.model_dump()
    # A new model drops the old one's settings, so it must come before those meant for it.
    for dotted in sorted(changes, key=lambda key: not str(key).endswith(".model")):
        *path, last = str(dotted).split(".")
        section = settings
        for part in path:
            if not isinstance(section.get(part), dict):
                groups = [key for key, value in section.items() if isinstance(value, dict)]
                raise unknown("group of settings", part, groups or ["none at this depth"])
            section = section[part]
        if last == "model" and section.get("model", changes[dotted]) != changes[dotted]:
            section.clear()
        section[last] = changes[dotted]
    return vehicle_from_settings(settings, vehicle.name)


def load_vehicle(
    vehicle: VehicleLike = "prius", settings: Mapping[str, Any] | None = None
) -> Vehicle:
    """A built-in vehicle, or a copy of a given one, with ``settings`` changed by dotted key.

    >>> load_vehicle("prius", {"chassis.mass_kg": 1700}).chassis.mass_kg
    1700.0
    """
    if not isinstance(vehicle, Vehicle):
        if not isinstance(vehicle, str) or vehicle.lower() not in VEHICLE_NAMES:
            raise unknown("vehicle", vehicle, VEHICLE_NAMES)
        vehicle = _built_in(vehicle.lower())
    if settings is not None and not isinstance(settings, Mapping):
        raise InputError(
            f"settings must be a dict like {{'chassis.mass_kg': 1700}}, not {settings!r}"
        )
    return _changed(vehicle, settings) if settings else vehicle
