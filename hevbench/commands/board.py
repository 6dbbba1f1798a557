"""``hevbench board`` and ``hevbench merge``."""

import gc
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Exit, Option

from hevbench.commands import options
from hevbench.commands.console import show
from hevcommon.errors import unknown
from hevcommon.progress import progress_bar

if TYPE_CHECKING:
    from hevbench import Board

Out = Annotated[
    Path | None,
    Option(help="The folder for the tables, figures and report.", show_default="boards/board-N"),
]


def _finish(scored: "Board", out: Path | None) -> None:
    from hevbench.boards.board import write_board
    from hevbench.results.tables import ranking_table, worst_cycles_table
    from hevcommon.files import new_numbered_folder

    folder = out or new_numbered_folder(Path("boards"), "board")
    standings = write_board(scored, folder)
    show(ranking_table(standings))
    show(worst_cycles_table(standings))
    print(f"Open {folder / 'report.html'}; the tables and figures are beside it.")
    if scored.failures:
        raise Exit(1)


@options.reads_drives
def board(
    context: Context,
    vehicle: options.VehicleName = "prius",
    controller: Annotated[
        list[str] | None,
        Option(
            help="A name, a run's folder or module:callable; "
            "LABEL=… names its row. DP is always there.",
            show_default="all references and shipped agents",
        ),
    ] = None,
    without: Annotated[
        list[str] | None, Option(help="Leave one of the defaults out, such as mip.")
    ] = None,
    cycle: Annotated[
        list[str] | None, Option(help="Names, files or folders.", show_default="the test cycles")
    ] = None,
    suite: options.Suite = "standard",
    alpha: Annotated[
        list[float] | None, Option(help="Weights on wear.", show_default="the vehicle's grid")
    ] = None,
    out: Out = None,
    cache: Annotated[
        Path | None, Option(help="Where finished cells are kept.", show_default="the user's cache")
    ] = None,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
    timeout: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Fail a controller that takes longer to drive one cycle."),
    ] = None,
    action: options.ModelAction = None,
    preview_s: options.Preview = 0,
    history: options.History = False,
    route: options.Route = False,
    route_error: options.RouteError = 0.0,
    errors: options.Errors = None,
    model: options.Model = None,
    settings: options.Settings = None,
    *,
    reading: options.Reading,
) -> None:
    """Score controllers on the same cycles and weights. Exits with 1 if any of them fails."""
    from hevbench.boards.jobs import board as score_board
    from hevbench.our_agents import honest_name
    from hevbench.runs.controllers import default_controllers
    from hevcommon.files import check_writable
    from hevenv.suites import refuse_both, suite_cycles

    gc.freeze()  # or the exit would search these libraries' objects; a user's come later
    car = options.chosen_vehicle(vehicle, settings)
    names = controller or default_controllers(car, suite)
    left_out = [name if name in names else honest_name(name) for name in without or ()]
    for name, given in zip(left_out, without or (), strict=True):
        if name not in names:
            raise unknown("controller to leave out", given, names)
    refuse_both(cycle or None, suite)
    drives = options.chosen_cycles(cycle or suite_cycles(car, suite), reading)
    if out:
        check_writable(out)
    with progress_bar("scoring") as update:
        scored = score_board(
            car, [name for name in names if name not in left_out], drives, alpha or None,
            cache=cache, jobs=jobs, cluster=cluster, progress=update, timeout_s=timeout,
            options=options.typed(context, *options.MODEL_FLAGS),
            errors=options.chosen_errors(errors, model),
            status=lambda words: update(status=words),
        )  # fmt: skip
    _finish(scored, out)


def merge(
    boards: Annotated[list[Path], Argument(help="Board folders, or their board.json files.")],
    out: Out = None,
) -> None:
    """Join boards that were made on the same vehicle, prices, cycles and plant."""
    from hevbench.boards.board import load_board

    merged, *others = (load_board(path) for path in boards)
    for other in others:
        merged = merged.merge(other)
    _finish(merged, out)
