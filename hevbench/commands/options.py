"""Options that several subcommands share, and their meaning."""

import functools
import inspect
import re
import tomllib
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Option

from hevcommon.errors import InputError

if TYPE_CHECKING:
    from cycles import Cycle
    from hevenv import Vehicle

VehicleName = Annotated[
    str,
    Option("--vehicle", help="prius, prius-2010, multimode, plugin, ioniq, mirai, bus or a file."),
]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="KEY=VALUE", help="Change the vehicle, such as prices.battery_usd=2000."
    ),
]
# How to read a drive's file, by the arguments of ``load_cycle``.
READING_HELP = {
    "speed_unit": "mph, kmh, mps or ft/s, for a file that states none.",
    "column": "The speed's column, by name or by number from 1.",
    "time_column": "The time's column.",
    "rate_hz": "Samples a second, for a file with no times.",
    "altitude_column": "The altitude's column.",
    "altitude_unit": "m or ft, for a file that states none.",
    "grade_column": "The grade's column.",
    "grade_unit": "ratio, percent, permille, degrees or radians, for a file that states none.",
    "trip": "The id of one trip or car, or a sheet, in a file of several.",
    "trip_column": "The column that tells the trips apart.",
    "encoding": "That of a text file whose names come out garbled, such as cp1250.",
    "flat": "Ignore any grade or altitude.",
}
Reading = dict[str, Any]
MOST_TOLD_APART = 3
Suite = Annotated[str, Option(help="standard, world or mountain.")]
TrainingCycles = Annotated[
    list[str] | None,
    Option(help="train, varied, everyday, bus, or names, files or folders.", show_default="train"),
]
AlphaRange = Annotated[
    list[float] | None,
    Option(help="Once for a fixed α, twice for a range.", show_default="the grid's range"),
]
Preview = Annotated[int, Option(help="Seconds of coming demand that the agent sees.")]
History = Annotated[bool, Option("--history", help="It sees a summary of the drive so far.")]
Route = Annotated[bool, Option("--route", help="It sees the route map.")]
RouteError = Annotated[float, Option(help="The error of the map's speeds, such as 0.1.")]
# For a controller that does not state them itself.
MODEL_FLAGS = ("action", "preview_s", "history", "route", "route_error")
ModelAction = Annotated[
    str | None,
    Option(help="The action mode of a plain SB3 file or a function; its observation follows."),
]
Errors = Annotated[
    list[str] | None,
    Option(
        metavar="LEVEL|KEY=VALUE",
        help="Make the controller's knowledge wrong: low, high, or such as soc_bias=0.05.",
    ),
]
Model = Annotated[
    str | None, Option(help="The vehicle that controllers believe in, if it is another.")
]
Jobs = Annotated[int | None, Option(help="Local processes.", show_default="all cores")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Cluster = Annotated[
    str | None, Option(metavar="ADDRESS", help="Send the jobs to this Dask scheduler.")
]


def typed(context: Context, *names: str) -> dict[str, Any]:
    """Those of these options, or of all, that the user gave."""
    return {
        name: context.params[name]
        for name in names or context.params
        if getattr(context.get_parameter_source(name), "name", "") == "COMMANDLINE"
    }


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
        kind = {"flat": bool, "rate_hz": float | None}.get(name, str | None)
        default = False if kind is bool else None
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


def chosen_errors(errors: Sequence[str] | None, model: str | None) -> dict[str, Any] | None:
    """The argument ``errors``, from the options ``--errors`` and ``--model``."""
    parts = [part.strip() for each in errors or () for part in each.split(",")]
    pairs = [part if "=" in part else f"level={part}" for part in parts]
    if sum(pair.startswith("level=") for pair in pairs) > 1:
        raise InputError(
            f"--errors takes one level and any KEY=VALUE, with a point in decimals, not {parts}"
        )
    return key_values("--errors", pairs) | ({"model": model} if model else {}) or None


def _reading_notes(cycles: "list[Cycle]") -> list[str]:
    """A line for each file, or for many files a line for each kind of note."""
    from cycles.readers.drives.reading import WARNING

    told = [(c, [each for each in c.notes if not each.startswith(WARNING)]) for c in cycles]
    told = [(cycle, notes) for cycle, notes in told if notes]
    if len(told) <= MOST_TOLD_APART:
        return [f"{cycle.source}: {' '.join(notes)}" for cycle, notes in told]
    kinds: dict[str, list[tuple[str, str]]] = {}
    for cycle, notes in told:
        for note in notes:  # which are of one kind if only their figures or their trips differ
            kind = re.sub(r"(?<=rows of trip ).*|\d[\d,.]*", "#", note)
            kinds.setdefault(kind, []).append((cycle.name, note))
    hours = sum(cycle.duration_s for cycle, _ in told) / 3600
    distance_km = sum(cycle.distance_km for cycle, _ in told)
    lines = [f"Read {len(told)} drives, of {hours:,.1f} h and {distance_km:,.0f} km."]
    for found in kinds.values():
        name, note = found[0]
        if len(found) == len(told) and all(each == note for _, each in found):
            lines.append(f"  All: {note}")
        else:
            lines.append(f"  {name}{f' and {len(found) - 1} more' * (len(found) > 1)}: {note}")
    return [*lines, "`hevbench cycle FILE` tells how one was read."]


def chosen_cycles(names: Sequence[str], reading: Reading) -> "list[Cycle]":
    """The cycles, with anything assumed or repaired in a file told on standard error."""
    from cycles import load_cycles
    from hevcommon.progress import note

    cycles = load_cycles(list(names), **reading)
    for line in _reading_notes(cycles):
        note(line)
    return cycles


def training_cycles(names: Sequence[str] | None, reading: Reading) -> list[Any]:
    from hevenv.envs.drives import TRAINING_DRIVES, is_random

    kinds = [name for name in names or [TRAINING_DRIVES] if is_random(name)]
    fixed = [name for name in names or () if not is_random(name)]
    return [*kinds, *(chosen_cycles(fixed, reading) if fixed else ())]


def number_or_range(values: list[float] | None) -> float | list[float] | None:
    return values[0] if values and len(values) == 1 else values or None
