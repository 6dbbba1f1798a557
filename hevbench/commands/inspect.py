"""``hevbench cycle`` and ``hevbench vehicle``: look at an input before using it."""

import json
import sys
import tomllib
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hevbench.commands import options
from hevcommon.errors import InputError


@options.reads_drives
def cycle(
    name_or_file: Annotated[
        str | None, Argument(help="Leave it out to list the built-in cycles.")
    ] = None,
    as_json: options.AsJson = False,
    plot: Annotated[Path | None, Option(help="Draw speed and grade in this picture.")] = None,
    *,
    reading: options.Reading,
) -> None:
    """Describe a drive cycle, and say how its file was read."""
    from cycles import cycle_names, load_cycle

    if name_or_file is None:
        if plot or any(reading.values()):
            raise InputError("these options need a cycle; give its name or its file")
        print(json.dumps({"cycles": cycle_names()}) if as_json else "\n".join(cycle_names()))
        return
    drive = load_cycle(name_or_file, **reading)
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
        str, Argument(help="prius, prius-2010, multimode, plugin, ioniq, mirai or bus; or a file.")
    ] = "prius",
    plot: Annotated[Path | None, Option(help="Draw its maps in this picture.")] = None,
) -> None:
    """Print a built-in vehicle's file as a start for your own, or say what yours amounts to.

    A YAML file of FASTSim 3 is printed as one of our files.
    """
    from hevcommon.progress import note
    from hevenv.envs.drives import TRAINING_DRIVES
    from hevenv.envs.suitability import misfits
    from hevenv.vehicles.assembly import assemble
    from hevenv.vehicles.fastsim_files import converted_text
    from hevenv.vehicles.loading import (
        FASTSIM_SUFFIXES,
        VEHICLE_NAMES,
        built_in_text,
        load_vehicle,
        vehicle_from_settings,
    )
    from hevenv.vehicles.plausibility import summary

    text = built_in_text(name.lower()) if name.lower() in VEHICLE_NAMES else None
    if Path(name).suffix.lower() in FASTSIM_SUFFIXES:
        text = converted_text(Path(name))
    car = vehicle_from_settings(tomllib.loads(text), name) if text else load_vehicle(name)
    if plot:
        from baselines.figures.layout import save_figure
        from baselines.figures.maps import maps_figure

        save_figure(maps_figure(car), plot)
    if text:
        getattr(sys.stdout, "reconfigure", dict)(encoding="utf-8")  # TOML is always UTF-8
        print(text, end="")
        return
    assemble(car)
    print(
        f"{name} is valid: {car.name}, {car.powertrain.model}, {car.ageing.model} ageing, "
        f"fingerprint {car.fingerprint}"
    )
    print(*summary(car), sep="\n")
    for misfit in misfits(car, TRAINING_DRIVES):
        note(f"{car.name}: {misfit}")
