"""``hevbench cycle`` and ``hevbench vehicle``: look at an input before using it."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hevbench.commands import options
from hevcommon.errors import InputError


def cycle(
    name_or_file: Annotated[
        str | None, Argument(help="Leave it out to list the built-in cycles.")
    ] = None,
    speed_unit: options.SpeedUnit = None,
    column: options.Column = None,
    as_json: options.AsJson = False,
    plot: Annotated[Path | None, Option(help="Draw speed and grade in this picture.")] = None,
) -> None:
    """Describe a drive cycle, and say how its file was read."""
    from cycles import cycle_names, load_cycle

    if name_or_file is None:
        if plot or speed_unit or column:
            raise InputError("these options need a cycle; give its name or its file")
        print(json.dumps({"cycles": cycle_names()}) if as_json else "\n".join(cycle_names()))
        return
    drive = load_cycle(name_or_file, speed_unit=speed_unit, column=column)
    if plot:
        from baselines.figures.layout import save_figure
        from baselines.figures.traces import cycle_figure

        save_figure(cycle_figure(drive), plot)
    grades = 100 * float(drive.grade.min()), 100 * float(drive.grade.max())
    if as_json:
        keys = (
            "name",
            "duration_s",
            "distance_km",
            "max_speed_kmh",
            "source",
            "notes",
            "fingerprint",
        )
        print(json.dumps({key: getattr(drive, key) for key in keys} | {"grade_percent": grades}))
        return
    road = "grade from {:.1f}% to {:.1f}%".format(*grades) if any(grades) else "flat"
    print(
        f"{drive.name}: {drive.duration_s} s, {drive.distance_km:.3f} km, "
        f"up to {drive.max_speed_kmh:.1f} km/h, {road}"
    )
    print(f"Source: {drive.source}", *drive.notes, sep="\n")


def vehicle(
    name: Annotated[
        str, Argument(help="prius, multimode, plugin or prius-2010; or a file, to check it.")
    ] = "prius",
) -> None:
    """Print a built-in vehicle's file, with units and sources, as a start for your own."""
    from hevenv.vehicles.assembly import assemble
    from hevenv.vehicles.loading import VEHICLE_NAMES, built_in_text, load_vehicle

    if name.lower() in VEHICLE_NAMES:
        getattr(sys.stdout, "reconfigure", dict)(encoding="utf-8")  # TOML is always UTF-8
        print(built_in_text(name.lower()), end="")
        return
    car = load_vehicle(name)
    assemble(car)
    print(
        f"{name} is valid: {car.name}, {car.powertrain.model}, {car.ageing.model} ageing, "
        f"fingerprint {car.fingerprint}"
    )
