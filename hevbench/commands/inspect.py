"""``hevbench cycle`` and ``hevbench vehicle``: look at an input before using it."""

import json
import sys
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
        str, Argument(help="prius, prius-2010, multimode, plugin, ioniq or mirai; or a file.")
    ] = "prius",
    plot: Annotated[Path | None, Option(help="Draw its maps in this picture.")] = None,
) -> None:
    """Print a built-in vehicle's file as a start for your own, or say what yours amounts to."""
    from hevenv.vehicles.assembly import assemble
    from hevenv.vehicles.loading import VEHICLE_NAMES, built_in_text, load_vehicle
    from hevenv.vehicles.plausibility import summary

    car = load_vehicle(name)
    if plot:
        from baselines.figures.layout import save_figure
        from baselines.figures.maps import maps_figure

        save_figure(maps_figure(car), plot)
    if name.lower() in VEHICLE_NAMES:
        getattr(sys.stdout, "reconfigure", dict)(encoding="utf-8")  # TOML is always UTF-8
        print(built_in_text(name.lower()), end="")
        return
    assemble(car)
    print(
        f"{name} is valid: {car.name}, {car.powertrain.model}, {car.ageing.model} ageing, "
        f"fingerprint {car.fingerprint}"
    )
    print(*summary(car), sep="\n")
