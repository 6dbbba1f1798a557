"""Options that several subcommands share, and their meaning."""

import functools
import inspect
import tomllib
from collections.abc import Callable, Sequence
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
# How to read a drive's file, by the arguments of ``load_cycle``.
READING_HELP = {
    "speed_unit": "mph, kmh or mps, for a file that states none.",
    "column": "The speed's column, by name or by number from 1.",
    "time_column": "The time's column.",
    "altitude_column": "The altitude's column.",
    "altitude_unit": "m or ft, for a file that states none.",
    "grade_column": "The grade's column.",
    "trip": "The id of one trip or car, in a file of several.",
    "flat": "Ignore any grade or altitude.",
}
Reading = dict[str, Any]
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


def reads_drives(command: Callable[..., None]) -> Callable[..., None]:
    """Turns a command's argument ``reading`` into one option for each of ``READING_HELP``."""

    @functools.wraps(command)
    def with_options(**given: Any) -> None:
        reading = {name: given.pop(name) for name in READING_HELP}
        command(**given, reading=reading)

    signature = inspect.signature(command)
    parameters = [each for each in signature.parameters.values() if each.name != "reading"]
    for name, text in READING_HELP.items():
        option = Option(f"--{name.replace('_', '-')}", help=text, rich_help_panel="Drive files")
        kind, default = (bool, False) if name == "flat" else (str | None, None)
        annotation = Annotated[kind, option]  # type: ignore[valid-type]
        parameters.append(
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
            )
        )
    with_options.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_options


def chosen_vehicle(name: str, settings: Sequence[str] | None) -> "Vehicle":
    from hevenv import load_vehicle

    return load_vehicle(name, key_values("--set", settings))


def chosen_cycles(names: Sequence[str], reading: Reading) -> "list[Cycle]":
    """The cycles, with anything assumed or repaired in a file told on standard error."""
    from cycles import load_cycles
    from cycles.readers.drives.reading import WARNING
    from hevcommon.progress import note

    cycles = load_cycles(list(names), **reading)
    for cycle in cycles:
        if notes := [each for each in cycle.notes if not each.startswith(WARNING)]:
            note(f"{cycle.source}: {' '.join(notes)}")
    return cycles


def training_cycles(names: Sequence[str] | None, reading: Reading) -> list[Any]:
    from hevenv.envs.drives import TRAINING_DRIVES, is_random

    kinds = [name for name in names or [TRAINING_DRIVES] if is_random(name)]
    fixed = [name for name in names or () if not is_random(name)]
    return [*kinds, *(chosen_cycles(fixed, reading) if fixed else ())]


def number_or_range(values: list[float] | None) -> float | list[float] | None:
    return values[0] if values and len(values) == 1 else values or None
