"""``hevbench train``."""

import shutil
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

from typer import Context, Exit, Option

from hevbench.commands import options
from hevbench.commands.console import show
from hevcommon.cores import at_most_cores, usable_cores
from hevcommon.errors import InputError, whole_number
from hevcommon.progress import note, progress_bar
from hevcommon.terminal import quoted


def _train_one(
    out: Path | None, arguments: dict[str, Any] | None, under_way: Callable[[], None] | None = None
) -> Path:
    """Train, or with no arguments resume, and return the run's folder."""
    from hevbench import our_agents

    folders: list[Path] = []
    try:
        with progress_bar("training") as update:

            def progress(folder: Path, done: int, total: int, gap_percent: float | None) -> None:
                if not folders:
                    folders.append(folder)
                    note(f"Watch it with: tensorboard --logdir {quoted(folder)}")
                known = gap_percent is not None
                if known and under_way:  # by now the kernels are compiled, and a core is idle
                    under_way()
                update(done, total, f"validation gap {gap_percent:.2f}%" if known else "preparing")

            if out and arguments is None:
                our_agents.resume(out, progress)
            else:
                our_agents.train(out=out, progress=progress, **arguments or {})
    except KeyboardInterrupt:
        if folders:
            note(f"Go on with: hevbench train --resume --out {quoted(folders[0])}")
        raise
    return folders[0]


def _opponents(knowledge: str) -> list[str]:
    from baselines.references import strongest

    return ["dp", "ecms", "a-ecms", strongest(knowledge)]


def _score_opponents(arguments: dict[str, Any]) -> None:
    from baselines.knowledge import knowledge_of
    from hevbench.boards.jobs import board
    from hevenv.envs.observation import View

    vehicle, view = arguments["vehicle"], View(arguments["preview_s"], route=arguments["route"])
    board(vehicle, _opponents(knowledge_of(view)), jobs=1, suite=arguments["suite"])


def _score(folder: Path, jobs: int | None, cluster: str | None) -> None:
    from hevbench.boards.board import write_board
    from hevbench.boards.jobs import board
    from hevbench.our_agents import load_agent, seed_folders
    from hevbench.results.tables import ranking_table, worst_cycles_table
    from hevcommon.files import replacing

    agent = load_agent(seed_folders(folder)[0])
    vehicle, suite = agent.description.loaded_vehicle(), agent.description.suite
    entrants = [*_opponents(agent.knowledge), folder]
    with progress_bar("scoring on the test cycles") as update:
        scored = board(vehicle, entrants, jobs=jobs, cluster=cluster, progress=update, suite=suite)
    standings = write_board(scored, folder / "board")
    with replacing(folder / "pareto.png") as temporary:
        shutil.copyfile(folder / "board" / "pareto.png", temporary)
    show(ranking_table(standings))
    show(worst_cycles_table(standings))
    print(f"The agent is in {folder}, with pareto.png and board/report.html.")
    if scored.failures:
        raise Exit(1)


@options.reads_drives
def train(
    context: Context,
    vehicle: options.VehicleName = "prius",
    algo: Annotated[str, Option(help="ppo, sac, td3 or dqn.")] = "ppo",
    action: Annotated[str, Option(help="costate, power or direct.")] = "costate",
    steps: Annotated[
        int | None, Option(help="Seconds of driving.", show_default="by algorithm")
    ] = None,
    seed: int = 0,
    seeds: Annotated[int, Option(help="Train this many seeds side by side, from --seed up.")] = 1,
    out: Annotated[Path | None, Option(help="A new folder.", show_default="runs/ALGO-N")] = None,
    resume: Annotated[bool, Option("--resume", help="Go on with the run in --out.")] = False,
    cycle: options.TrainingCycles = None,
    alpha: options.AlphaRange = None,
    preview_s: options.Preview = 0,
    history: options.History = False,
    route: options.Route = False,
    route_error: options.RouteError = 0.0,
    suite: Annotated[
        str, Option(help="Validate and score for standard, world or mountain.")
    ] = "standard",
    validate: Annotated[
        list[str] | None,
        Option(help="Choose the checkpoint on this name, file or folder; repeat it for more."),
    ] = None,
    warm_start: Annotated[
        str | None, Option(help="First imitate dp, sdp, mpc, route-sdp, route-mpc or route-ecms.")
    ] = None,
    ambient_k: Annotated[
        list[float] | None, Option(help="Air temperature: once, or twice for a range.")
    ] = None,
    hyper: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="Override a hyperparameter, such as gamma=0.99."),
    ] = None,
    checkpoints: Annotated[int, Option(help="How many times to validate and save.")] = 8,
    score: Annotated[
        bool, Option(help="Score the best agent on the test cycles at the end.")
    ] = True,
    settings: options.Settings = None,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
    *,
    reading: options.Reading,
) -> None:
    """Train one agent for the whole Pareto front, and score it beside DP and ECMS."""
    from hevbench.our_agents import seed_folders
    from hevbench.parallel.process import SpareCore
    from hevbench.parallel.seeds import train_seeds

    cores = usable_cores() if jobs is None else whole_number("jobs", jobs, 1)
    context.with_resource(at_most_cores(cores))
    if resume:
        if out is None or not set(options.typed(context)) <= {"out", "resume", "score", "jobs"}:
            raise InputError(
                "--resume takes --out RUN_FOLDER and no settings: the run keeps its own"
            )
        for run_folder in seed_folders(out):
            _train_one(run_folder, None)
        folder = out
    else:
        arguments: dict[str, Any] = {
            "vehicle": options.chosen_vehicle(vehicle, settings),
            "algo": algo,
            "action": action,
            "steps": steps,
            "cycle": options.training_cycles(cycle, reading),
            "alpha": options.number_or_range(alpha),
            "preview_s": preview_s,
            "history": history,
            "route": route,
            "route_error": route_error,
            "suite": suite,
            "validate": options.chosen_cycles(validate, reading) if validate else None,
            "warm_start": warm_start,
            "ambient_k": options.number_or_range(ambient_k),
            "hyperparameters": options.key_values("--hyper", hyper),
            "checkpoints": checkpoints,
        }
        if seeds == 1 and cluster is None:
            with closing(SpareCore(_score_opponents, arguments)) as spare:
                folder = _train_one(
                    out, arguments | {"seed": seed}, spare.start if score and cores > 1 else None
                )
            jobs = 1 if spare.finished else jobs  # what is left is quicker than starting workers
        else:
            with progress_bar("training seeds") as update:
                folder = train_seeds(
                    range(seed, seed + seeds),
                    out=out,
                    jobs=jobs,
                    cluster=cluster,
                    progress=update,
                    **arguments,
                )
    if score:
        _score(folder, jobs, cluster)
    else:
        print(f"The agent is in {folder}.")
