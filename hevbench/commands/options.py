"""Options that several subcommands share, and their meaning."""

import tomllib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from hevcommon.errors import InputError

if TYPE_CHECKING:
    from cycles import Cycle
    from hevenv import Vehicle

VehicleName = Annotated[
    str, Option("--vehicle", help="prius, multimode, plugin, prius-2010 or a TOML file.")
]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="KEY=VALUE", help="Change the vehicle, such as prices.battery_usd=2000."
    ),
]
SpeedUnit = Annotated[
    str | None, Option(help="mph, kmh or mps, for a cycle file that states none.")
]
Column = Annotated[str | None, Option(help="Which column of a cycle file is the speed.")]
Suite = Annotated[str, Option(help="standard, world or mountain.")]
TrainingCycles = Annotated[
    list[str] | None,
    Option(help="train, varied, or names, files or folders.", show_default="train"),
]
AlphaRange = Annotated[
    list[float] | None,
    Option(help="Once for a fixed α, twice for a range.", show_default="the grid's range"),
]
Preview = Annotated[int, Option(help="Seconds of coming demand that the agent sees.")]
History = Annotated[bool, Option("--history", help="It sees a summary of the drive so far.")]
Route = Annotated[bool, Option("--route", help="It sees the route map.")]
Jobs = Annotated[int | None, Option(help="Local processes.", show_default="all cores")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Cluster = Annotated[
    str | None, Option(metavar="ADDRESS", help="Send the jobs to this Dask scheduler.")
]


def key_values(option: str, pairs: Sequence[str] | None) -> dict[str, Any]:
    """``KEY=VALUE`` pairs. A value is read as TOML, or else kept as text."""

    parsed = {}
    for pair in pairs or ():
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise InputError(f"{option} needs KEY=VALUE, not {pair!r}")
        try:
            parsed[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            parsed[key] = text
    return parsed


def chosen_vehicle(name: str, settings: Sequence[str] | None) -> "Vehicle":
    from hevenv import load_vehicle

    return load_vehicle(name, key_values("--set", settings))


def chosen_cycles(
    names: Sequence[str], speed_unit: str | None, column: str | None
) -> "list[Cycle]":
    """The cycles, with anything assumed or repaired in a file told on standard error."""
    from cycles import load_cycles
    from hevcommon.progress import note

    cycles = load_cycles(list(names), speed_unit=speed_unit, column=column)
    for cycle in cycles:
        if cycle.notes:
            note(f"{cycle.source}: {' '.join(cycle.notes)}")
    return cycles


def training_cycles(
    names: Sequence[str] | None, speed_unit: str | None, column: str | None
) -> list[Any]:
    from hevenv.envs.drives import TRAINING_DRIVES, is_random

    kinds = [name for name in names or [TRAINING_DRIVES] if is_random(name)]
    fixed = [name for name in names or () if not is_random(name)]
    return [*kinds, *(chosen_cycles(fixed, speed_unit, column) if fixed else ())]


def number_or_range(values: list[float] | None) -> float | list[float] | None:
    return values[0] if values and len(values) == 1 else values or None
