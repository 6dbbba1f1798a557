"""``hevbench run``."""

import contextlib
import gc
import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Context, Option

from hevbench.commands import options
from hevbench.commands.console import show
from hevcommon.errors import InputError
from hevcommon.progress import note, progress_bar


@options.reads_drives
def run(
    context: Context,
    vehicle: options.VehicleName = "prius",
    cycle: Annotated[
        str | None, Option(help="A name or a file.", show_default="the vehicle's first test cycle")
    ] = None,
    controller: Annotated[
        str,
        Option(help="dp, mip, ecms, a-ecms, rule, …; an agent, run, zip or onnx; module:callable."),
    ] = "dp",
    alpha: Annotated[float | None, Option(help="The weight on wear.", show_default="0.05")] = None,
    life_km: Annotated[
        float | None, Option(help="Find the α that reaches this battery life.")
    ] = None,
    life_years: Annotated[
        float | None, Option(help="The same in years, with ageing while parked.")
    ] = None,
    weight: Annotated[
        float | None, Option(help="In place of α: the 0–1 weight of Ma et al.")
    ] = None,
    laps: Annotated[
        str, Option(help="A number, or 'balance' to repeat until the SOC settles.")
    ] = "1",
    option: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=VALUE",
            help="For the controller: solver=SCIPY, time_limit_s=10, …",
        ),
    ] = None,
    action: options.ModelAction = None,
    preview_s: options.Preview = 0,
    history: options.History = False,
    route: options.Route = False,
    route_error: options.RouteError = 0.0,
    errors: options.Errors = None,
    model: options.Model = None,
    settings: options.Settings = None,
    as_json: options.AsJson = False,
    trace: Annotated[Path | None, Option(help="Write every second to this CSV file.")] = None,
    plot: Annotated[Path | None, Option(help="Draw the run beside DP's, in this picture.")] = None,
    *,
    reading: options.Reading,
) -> None:
    """Drive one cycle with one controller, and score it against DP."""
    from baselines import Dp
    from cycles.readers.tables.table import listed
    from hevbench.runs.run import run as run_once
    from hevcommon.files import check_picture_path

    gc.freeze()  # as the board does
    if plot:
        check_picture_path(plot)
    car = options.chosen_vehicle(vehicle, settings)
    drives = options.chosen_cycles([cycle or car.test_cycles[0]], reading)
    if len(drives) > 1:
        raise InputError(
            f"{cycle} holds {len(drives)} cycles ({listed(each.name for each in drives)}); name "
            "one file, pick a trip's id with --trip, or use hevbench board"
        )
    # What a user's controller prints must not mix with the figures.
    with progress_bar("driving"), contextlib.redirect_stdout(sys.stderr):
        result = run_once(
            car,
            drives[0],
            controller,
            alpha,
            life_km=life_km,
            life_years=life_years,
            errors=options.chosen_errors(errors, model),
            weight=weight,
            laps=int(laps) if laps.isdecimal() else laps,
            options=options.typed(context, *options.MODEL_FLAGS)
            | options.key_values("--option", option),
        )
    if trace:
        result.save_trace(trace)
    if plot:
        from baselines.figures.layout import save_figure
        from baselines.figures.traces import trace_figure

        save_figure(
            trace_figure({"dp": Dp().drive(result.trace.task), result.name: result.trace}), plot
        )
    if as_json:
        print(json.dumps(result.as_dict(), allow_nan=False))
    else:
        show(result.table())
    for remark in result.remarks():
        note(remark)
