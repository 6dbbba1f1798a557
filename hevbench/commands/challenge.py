"""``hevbench challenge``, ``verify``, ``leaderboard`` and ``export``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Exit, Option

from hevbench.commands import options
from hevbench.commands.console import show
from hevcommon.errors import InputError
from hevcommon.progress import progress_bar

PROBLEM_NAMES = "prius, multimode, plugin, ioniq, mirai, bus, mountain or forecast"
Problems = Annotated[
    list[str] | None,
    Option("--problem", help=f"Only this one: {PROBLEM_NAMES}.", show_default="all"),
]


def _say_what_it_lacks(lacks: list[str]) -> None:
    if lacks:
        print(f"For the leaderboard, it still needs: {'; '.join(lacks)}.")


def challenge(
    source: Annotated[
        str | None,
        Argument(
            help="An entry's folder, or any controller that `run` takes.",
            show_default="list the problems",
        ),
    ] = None,
    method: Annotated[
        str | None, Option(help="The entry's name in tables.", show_default="the folder's")
    ] = None,
    budget: Annotated[str | None, Option("--class", help="The entry's: 100k, 1M or open.")] = None,
    command: Annotated[str | None, Option(help="The command that made the entry.")] = None,
    problems: Problems = None,
    validation: Annotated[
        bool, Option("--validation", help="Score on the validation drives, to tune on.")
    ] = False,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
) -> None:
    """Score an entry on the eight problems and write its entry.json, or score any controller."""
    from hevbench.challenges import entries
    from hevbench.challenges.challenge import challenge as score_challenge
    from hevbench.challenges.challenge import make_entry
    from hevbench.challenges.leaderboard import problems_table

    is_whole_entry = entries.is_entry(source) and not (problems or validation)
    if (budget or command) and not is_whole_entry:
        raise InputError(
            "--class and --command are for writing an entry; drop any --problem and --validation, "
            f"and give a folder that holds {entries.LAYOUT}"
        )
    if source is None:
        show(problems_table())
    elif is_whole_entry:
        folder = Path(source)
        with progress_bar("scoring") as update:
            entry, score = make_entry(
                folder, method, budget, command, jobs=jobs, cluster=cluster, progress=update
            )
        show(score.table())
        print(f"Wrote {folder / entries.ENTRY_FILE}.")
        _say_what_it_lacks(entries.lacks(folder, entry))
    else:
        with progress_bar("scoring") as update:
            score = score_challenge(
                source, problems or None, validation=validation, name=method,
                jobs=jobs, cluster=cluster, progress=update,
            )  # fmt: skip
        show(score.table())


def verify(
    folder: Annotated[Path, Argument(help="The entry's folder.")],
    fresh: Annotated[
        int | None,
        Option(metavar="SEED", help="Also score on new drives, drawn from this seed of yours."),
    ] = None,
    seed: Annotated[
        list[int] | None, Option(help="Run only this seed's policies.", show_default="all")
    ] = None,
    problems: Problems = None,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
) -> None:
    """Run an entry's policies again. Exits with 1 if any figure or file differs."""
    from hevbench.challenges.challenge import problem_names
    from hevbench.challenges.verifying import verify as verify_entry

    with progress_bar("verifying") as update:
        verdict = verify_entry(
            folder, seed, problem_names(problems or None), fresh,
            jobs=jobs, cluster=cluster, progress=update,
        )  # fmt: skip
    for score in verdict.scores:
        show(score.table())
    if verdict.faults:
        print(f"{folder} is NOT verified:", *verdict.faults, sep="\n- ")
        raise Exit(1)
    scope = "The figures that were run again" if seed or problems else "All of its figures"
    print(f"{folder} is verified. {scope} hold. No run can prove its class or its curves.")
    _say_what_it_lacks(verdict.lacks)


def leaderboard(
    folders: Annotated[
        list[Path] | None, Argument(help="Entries to set beside the baselines.")
    ] = None,
    out: Annotated[
        Path | None, Option(help="A folder for the table, the scores and the learning curves.")
    ] = None,
) -> None:
    """Show the baselines' scores beside those that your entries state."""
    from hevbench.challenges.leaderboard import leaderboard_table, with_baselines, write_leaderboard

    standings = with_baselines(folders or [])
    show(leaderboard_table(standings))
    if out:
        write_leaderboard(standings, out)
        print(f"{out} has leaderboard.md and .tex, scores.csv, and curves.pdf and .png.")


def export(
    context: Context,
    agent: Annotated[str, Argument(help="A shipped agent, a run's folder or an SB3 zip file.")],
    path: Annotated[Path, Argument(help="The file to write, such as policy.onnx.")],
    vehicle: Annotated[
        str | None, Option(help="The one that it drives.", show_default="its own, or prius")
    ] = None,
    problem: Annotated[str | None, Option(help=f"In the vehicle's place: {PROBLEM_NAMES}.")] = None,
    action: options.ModelAction = None,
    preview_s: options.Preview = 0,
    history: options.History = False,
    route: options.Route = False,
    route_error: options.RouteError = 0.0,
) -> None:
    """Write a policy as an ONNX file, for an entry or for use outside Python."""
    from hevbench.runs.export import export as export_agent

    given = options.typed(context, *options.MODEL_FLAGS)
    print(f"Wrote {export_agent(agent, path, vehicle, problem=problem, options=given)}.")
