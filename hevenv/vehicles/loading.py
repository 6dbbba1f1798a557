"""Vehicles by name or from a file, with any of their settings changed."""

import os
import tomllib
from collections.abc import Iterator, Mapping
from functools import cache, reduce
from importlib.resources import files
from pathlib import Path
from statistics import median
from typing import Any, TypeAlias

from pydantic import ValidationError

from cycles import cycle_names
from cycles.readers.tables.files import read_bytes, split_pointer, text_encoding
from hevcommon.errors import InputError, unknown
from hevenv.vehicles.ageing_models import sampled_table
from hevenv.vehicles.error_messages import explain, sections_in
from hevenv.vehicles.map_files import ELECTRIC_W, MAP_KEYS, read_map
from hevenv.vehicles.pack import HIGHEST_CELL_V
from hevenv.vehicles.plausibility import SAME_FORCE
from hevenv.vehicles.section import Section
from hevenv.vehicles.table_files import read_efficiency, read_ocv, read_wear
from hevenv.vehicles.vehicle import HYBRID_REWARD, RANDOM_KINDS, Vehicle

VEHICLE_NAMES = ("prius", "multimode", "plugin", "prius-2010", "ioniq", "mirai", "bus")
FORMAT_VERSION = 2
FASTSIM_SUFFIXES = (".yaml", ".yml")
CYCLE_KEYS = ("goal.test_cycles", "goal.validation_cycles", "goal.training_cycles")
POWER_AXES = {"power_w": "power_share", "power_share": "power_w"}  # a curve has one of the two
VehicleLike: TypeAlias = str | os.PathLike[str] | Vehicle


def vehicle_from_settings(settings: Mapping[str, Any], origin: str) -> Vehicle:
    try:
        return Vehicle.model_validate(settings)
    except ValidationError as error:
        raise InputError(f"{origin}: {explain(error)}") from None


def built_in_text(name: str) -> str:
    return (files("hevenv.vehicles") / f"{name}.toml").read_text(encoding="utf-8")


@cache
def _built_in(name: str) -> Vehicle:
    return vehicle_from_settings(tomllib.loads(built_in_text(name)), name)


def dotted(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _is_file_name(name: Any, folder: Path) -> bool:
    return (
        isinstance(name, str)
        and name.lower() not in (*cycle_names(), *RANDOM_KINDS)
        and os.path.exists(split_pointer(folder / name)[0])
    )


def _with_tables(changes: Mapping[str, Any], folder: Path) -> Iterator[tuple[str, Any]]:
    """The changes by dotted key, with each table's file replaced by its numbers."""
    flat = dict(dotted(changes))
    for key, value in flat.items():
        group, _, last = key.rpartition(".")
        is_map = last == "file" and group.endswith((".fuel", ".loss"))
        if f"{group}.file" in flat and (
            last in MAP_KEYS or (last == "unit" and str(value) in ELECTRIC_W)
        ):
            continue  # the reader takes it
        is_new_curve = last == "efficiency" or (is_map and flat.get(f"{group}.model") == "curve")
        if group.endswith(".fuel") and is_new_curve and f"{group}.idle_w" not in flat:
            yield f"{group}.idle_w", None  # an inherited one is that of another engine
        if key in CYCLE_KEYS and isinstance(value, list):  # files are found beside this one
            value = [
                os.path.abspath(folder / name) if _is_file_name(name, folder) else name
                for name in value
            ]
        try:
            if key == "ageing.function":
                numbers = sampled_table(value) | {"model": "table"}
            elif key == "ageing.file":
                numbers = read_wear(folder / str(value)) | {"model": "table"}
            elif key == "battery.ocv_file":
                numbers = read_ocv(folder / str(value))
            elif key == "powertrain.stack.hydrogen.file":
                numbers = read_efficiency(folder / str(value)) | {"model": "table"}
            elif is_map and flat.get(f"{group}.model") == "curve":
                numbers = read_efficiency(folder / str(value)) | {"power_share": None}
            elif is_map:
                beside = {
                    n: flat[f"{group}.{n}"] for n in (*MAP_KEYS, "unit") if f"{group}.{n}" in flat
                }
                numbers = read_map(folder / str(value), group[-4:], beside) | {"model": "table"}
            else:
                yield key, value
                continue
        except InputError as error:
            raise InputError(f"{key}: {value}: {error}") from None
        yield from dotted(numbers, f"{group}.")


def _switch_model(section: dict[str, Any], group: str, model: Any) -> None:
    """A new model drops the old one's settings; a powertrain keeps the parts that it shares."""
    shared: set[str] = set()
    if group == "powertrain":
        for kind in sections_in(Vehicle.model_fields[group].annotation):
            if model in kind.model_fields["model"].annotation.__args__:  # type: ignore[union-attr]
                shared = set(kind.model_fields)
    for key in set(section) - shared:
        del section[key]


def _keep_subclasses(settings: dict[str, Any], parts: Mapping[str, Section], origin: str) -> None:
    """Plain settings would become our own classes again, and lose a user's equations."""
    for key, part in parts.items():
        *path, last = key.split(".")
        parent = reduce(lambda group, name: group.get(name, {}), path, settings)
        group = parent.get(last)
        if isinstance(group, dict) and group.get("model") == getattr(part, "model", None):
            try:
                parent[last] = type(part).model_validate(group)
            except ValidationError as error:
                fault = error.errors()[0]
                where = ".".join([key, *map(str, fault["loc"])])
                raise InputError(f"{origin}: {where}: {fault['msg']}") from None


def _share_pack_voltage(battery: dict[str, Any]) -> None:
    """A voltage table may be the whole pack's."""
    cells, volts = battery.get("cells_in_series"), battery["ocv_cell_v"]
    if median(volts) > HIGHEST_CELL_V and isinstance(cells, int) and cells > 0:
        battery["ocv_cell_v"] = [each / cells for each in volts]


def _give_hybrid_reward(goal: Any, changes: Mapping[str, Any]) -> None:
    """A plug-in's reward lets the pack run down, so it cannot stay once charge is sustained."""
    if isinstance(goal, dict) and goal.get("sustains_charge") is True:
        goal |= {key: usual for key, usual in HYBRID_REWARD.items() if f"goal.{key}" not in changes}


def _without_replaced_road_load(base: Vehicle, given: Any) -> Vehicle:
    """A force that a file gives in one form replaces the same force inherited in the other."""
    zeros: dict[str, float] = {}
    for coefficient, terms in SAME_FORCE.items() if isinstance(given, dict) else ():
        zeros |= dict.fromkeys(terms if given.get(coefficient) else (), 0.0)
        zeros |= {coefficient: 0.0} if given.get(terms[0]) else {}
    return load_vehicle(base, {"chassis": zeros})


def _changed(
    base: Vehicle | None, changes: Mapping[str, Any], folder: Path, origin: str
) -> Vehicle:
    settings = base.model_dump(serialize_as_any=True) if base else {}
    try:
        pairs = list(_with_tables(changes, folder))
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    # Models first and from the outside in, or a switch would drop the settings meant for it.
    for key, value in sorted(
        pairs, key=lambda pair: (not pair[0].endswith(".model"), pair[0].count("."))
    ):
        *path, last = key.split(".")
        section = settings
        for part in path:
            if section.get(part) is None:
                section[part] = {}
            section = section[part]
            if not isinstance(section, dict):
                raise InputError(f"{origin}: {part} is one value and has no setting {key}")
        if last == "model" and section.get("model", value) != value:
            _switch_model(section, ".".join(path), value)
        if section.get("model") == "curve" and last in POWER_AXES:
            other_axis = POWER_AXES[last]
            if ".".join([*path, other_axis]) not in dict(pairs):
                section[other_axis] = None  # the new axis replaces an inherited one of either kind
        section[last] = value.tolist() if hasattr(value, "tolist") else value
    if base and not base.goal.sustains_charge:
        _give_hybrid_reward(settings["goal"], dict(pairs))
    if "battery.ocv_file" in dict(dotted(changes)):
        _share_pack_voltage(settings["battery"])
    _keep_subclasses(settings, base.subclassed_parts() if base else {}, origin)
    return vehicle_from_settings(settings, origin)


def _from_file(path: Path, children: tuple[Path, ...] = ()) -> Vehicle:
    if path.suffix.lower() in FASTSIM_SUFFIXES:
        raise InputError(
            f"{path}: a vehicle file is TOML; convert one of FASTSim 3 with "
            f"hevbench vehicle {path.name} > car.toml"
        )
    try:
        data = read_bytes(path)
        settings = tomllib.loads(
            data.decode(text_encoding(data), "replace").replace("\r\n", "\n").replace("\r", "\n")
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: this is no valid TOML: {error}") from None
    if (version := settings.get("format_version")) not in range(1, FORMAT_VERSION + 1):
        newer = isinstance(version, int) and version > FORMAT_VERSION
        fix = (
            "upgrade hevenv" if newer else f"start the file with format_version = {FORMAT_VERSION}"
        )
        raise InputError(
            f"{path}: format_version is {'missing' if version is None else repr(version)}; {fix}"
        )
    base, parent = None, settings.pop("extends", None)
    if isinstance(parent, str) and parent.lower() in VEHICLE_NAMES:
        base = _built_in(parent.lower())
    elif parent is not None:
        parent_path = path.parent / str(parent)
        if not parent_path.is_file():
            raise InputError(
                f"{path}: {unknown('extends', parent, [*VEHICLE_NAMES, 'a TOML file'])}"
            )
        if parent_path.resolve() in (*children, path.resolve()):
            raise InputError(
                f"{path}: extends leads back to this file; end it at a built-in vehicle"
            )
        base = _from_file(parent_path, (*children, path.resolve()))
    if base and version != 1:
        base = _without_replaced_road_load(base, settings.get("chassis"))
    return _changed(base, {"name": path.stem} | settings, path.parent, str(path))


def load_vehicle(
    vehicle: VehicleLike = "prius", settings: Mapping[str, Any] | None = None
) -> Vehicle:
    """A vehicle, with any of its settings changed.

    Args:
        vehicle: ``"prius"``, ``"multimode"``, ``"plugin"``, ``"prius-2010"``, ``"ioniq"``,
            ``"mirai"``, ``"bus"``, a TOML file or a ``Vehicle``.
        settings: changes by dotted key.

    >>> load_vehicle("prius", {"chassis.mass_kg": 1700}).chassis.mass_kg
    1700.0
    """
    if isinstance(vehicle, str) and vehicle.lower() in VEHICLE_NAMES:
        vehicle = _built_in(vehicle.lower())
    elif isinstance(vehicle, str | os.PathLike) and (
        Path(vehicle).suffix or os.path.isfile(vehicle)
    ):
        vehicle = _from_file(Path(vehicle))
    elif isinstance(vehicle, Mapping) and "format_version" in vehicle:  # from an environment's spec
        vehicle = vehicle_from_settings(vehicle, "the vehicle's settings")
    elif not isinstance(vehicle, Vehicle):
        raise unknown("vehicle", vehicle, [*VEHICLE_NAMES, "a TOML file"])
    if settings is not None and not isinstance(settings, Mapping):
        raise InputError(
            f"settings must be a dict like {{'chassis.mass_kg': 1700}}, not {settings!r}"
        )
    return _changed(vehicle, settings, Path(), vehicle.name) if settings else vehicle
