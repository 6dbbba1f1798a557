"""``hevbench dataset``."""

from pathlib import Path
from typing import Annotated

from typer import Context, Option

from hevbench.commands import options
from hevcommon.progress import progress_bar


@options.reads_drives
def dataset(
    context: Context,
    out: Annotated[Path, Option(help="A folder of Minari datasets.")] = Path("datasets"),
    vehicle: options.VehicleName = "prius",
    controller: Annotated[str, Option(help="As for hevbench run.")] = "dp",
    episodes: Annotated[int, Option(help="How many drives.")] = 200,
    action: Annotated[
        str | None,
        Option(help="power, engine, costate, direct or discrete.", show_default="its own"),
    ] = None,
    noise: Annotated[float, Option(help="The standard deviation of noise on the actions.")] = 0.0,
    seed: int = 0,
    cycle: options.TrainingCycles = None,
    alpha: options.AlphaRange = None,
    preview_s: options.Preview = 0,
    history: options.History = False,
    route: options.Route = False,
    route_error: options.RouteError = 0.0,
    jobs: options.Jobs = None,
    errors: options.Errors = None,
    model: options.Model = None,
    settings: options.Settings = None,
    *,
    reading: options.Reading,
) -> None:
    """Record a controller on training drives, as a Minari dataset for offline RL.

    The observation holds what the controller sees, unless the options say otherwise.
    """
    from hevbench.datasets.recording import dataset as record

    chosen = options.typed(context, *options.MODEL_FLAGS) | {
        "alpha": options.number_or_range(alpha),
        "errors": options.chosen_errors(errors, model),
    }
    with progress_bar("recording") as update:
        folder = record(
            out, options.chosen_vehicle(vehicle, settings), controller, episodes=episodes,
            noise=noise, seed=seed, jobs=jobs, progress=update,
            cycle=options.training_cycles(cycle, reading),
            **{key: value for key, value in chosen.items() if value is not None},
        )  # fmt: skip
    print(f"Open it with minari.MinariDataset({str(folder / 'data')!r}).")
