"""``hevbench train``."""

import atexit
import gc
import shutil
from concurrent.futures import Future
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


def _learn(folder: Path, rival: Future[Any] | None = None) -> None:
    from hevbench import our_agents

    begun = False
    try:
        with progress_bar("training") as update:

            def progress(_: Path, done: int, total: int, gap_percent: float | None) -> None:
                nonlocal begun
                if not begun:
                    begun = True
                    note(f"Watch it with: tensorboard --logdir {quoted(folder)}")
                if gap_percent is None:
                    update(done, total, "preparing")
                else:
                    update(done, total, f"latest validation gap {gap_percent:.2f}%")

            kept = our_agents.learn(folder, progress, rival).description
    except KeyboardInterrupt:
        note(f"Go on with: hevbench train --resume --out {quoted(folder)}")
        raise
    if kept.validation_gap_percent is not None:
        note(
            f"Kept the agent of step {kept.steps:,}, which has the least validation gap: "
            f"{kept.validation_gap_percent:.2f}%."
        )


def _opponents(knowledge: str) -> list[str]:
    from baselines.references import strongest

    return ["dp", "ecms", "a-ecms", strongest(knowledge)]


def _train_on_two_cores(
    out: Path | None, arguments: dict[str, Any], score: bool
) -> tuple[Path, bool]:
    """The second core works out the references. Also returns whether it got through them."""
    from baselines.dp.first_use import compile_sweep
    from baselines.knowledge import knowledge_of
    from hevbench import our_agents
    from hevbench.boards.jobs import board
    from hevbench.parallel.process import SpareCore
    from hevbench.runs.first_run import prepare_validation
    from hevenv.beliefs.errors import checked_errors
    from hevenv.envs.observation import VIEW_OPTIONS, View

    vehicle = arguments["vehicle"]
    view = View(*(arguments[key] for key in VIEW_OPTIONS))
    opponents = _opponents(knowledge_of(view))
    scored_on = {key: arguments[key] for key in ("suite", "errors")}
    with closing(SpareCore()) as spare:
        if not vehicle.stack:  # which has a sweep of its own
            spare.add(compile_sweep)
        folder = our_agents.create_run(out, **arguments)
        tasks, errors = (
            our_agents.validation_tasks(folder),
            checked_errors(vehicle, arguments["errors"]),
        )
        rival = prepare_validation(spare, opponents[-1], tasks, errors)
        if score:
            spare.add(board, vehicle, opponents, jobs=1, **scored_on)
        _learn(folder, rival)
        if score and usable_cores() == 2:  # new workers would add no core, and start cold
            with progress_bar("scoring the agent") as update:
                board(vehicle, [folder], jobs=1, progress=update, **scored_on)
                spare.wait()
        return folder, spare.finished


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
        scored = board(
            vehicle, entrants, jobs=jobs, cluster=cluster, progress=update, suite=suite,
            status=lambda words: update(status=words), errors=agent.description.errors,
        )  # fmt: skip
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
    action: Annotated[str, Option(help="costate, power, engine or direct.")] = "costate",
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
    errors: options.Errors = None,
    model: options.Model = None,
    settings: options.Settings = None,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
    *,
    reading: options.Reading,
) -> None:
    """Train one agent for the whole Pareto front, and score it beside DP and ECMS."""
    from hevbench.our_agents import seed_folders
    from hevbench.parallel.seeds import train_seeds

    atexit.register(gc.freeze)  # spares a last search of torch's and numba's objects, of seconds
    cores = usable_cores() if jobs is None else whole_number("jobs", jobs, 1)
    context.with_resource(at_most_cores(cores))
    if resume:
        if out is None or not set(options.typed(context)) <= {"out", "resume", "score", "jobs"}:
            raise InputError(
                "--resume takes --out RUN_FOLDER and no settings: the run keeps its own"
            )
        for run_folder in seed_folders(out):
            _learn(run_folder)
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
            "errors": options.chosen_errors(errors, model),
            "suite": suite,
            "validate": options.chosen_cycles(validate, reading) if validate else None,
            "warm_start": warm_start,
            "ambient_k": options.number_or_range(ambient_k),
            "hyperparameters": options.key_values("--hyper", hyper),
            "checkpoints": checkpoints,
        }
        if seeds == 1 and cluster is None:
            folder, prepared = _train_on_two_cores(out, arguments | {"seed": seed}, score)
            jobs = 1 if prepared else jobs  # what is left is quicker than starting workers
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
