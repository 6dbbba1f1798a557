"""From what a user passes to a score on the challenge, and to an entry's JSON."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hevbench.challenges import entries
from hevbench.challenges.entries import ENTRY_FILE, Claims, Entry
from hevbench.challenges.figures import ChallengeScore
from hevbench.challenges.scoring import TEST_DRIVES, VALIDATION_DRIVES, Progress, score_on
from hevcommon.errors import InputError
from hevcommon.files import check_writable
from hevenv.problems import PROBLEMS, problem_named


def problem_names(problems: str | Sequence[str] | None) -> list[str] | None:
    if problems is None:
        return None
    given = [problems] if isinstance(problems, str) else problems
    if not given:
        raise InputError(f"no problem is given; choose from {', '.join(PROBLEMS)}")
    return [problem_named(each).name for each in given]


def challenge(
    controllers: Any,
    problems: str | Sequence[str] | None = None,
    *,
    validation: bool = False,
    name: str | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> ChallengeScore:
    """Score a method on the challenge's problems, beside each problem's rival.

    Args:
        controllers: what ``run`` takes as a controller, or a list of those with one for each seed;
            a dict of either by problem; or an entry's folder. A function or a model that states no
            action mode and observation gets the problem's.
        problems: names such as ``"prius"``, or environment ids; by default all that ``controllers``
            covers. An overall score needs all eight.
        validation: score on the validation drives, which are the ones to tune on. Their optimum
            and rival are worked out on first use, which takes up to two minutes for a problem.
        name: what the table calls the method.
        jobs: local processes; by default one a core.
        cluster: the address of a Dask scheduler to send the jobs to.
        progress: called with the work done and the work in all.
    """
    chosen = problem_names(problems)
    if entries.is_entry(controllers):
        folder = Path(controllers)
        chosen = chosen or list(entries.seeds_by_problem(folder))
        controllers = entries.policies(folder, chosen, entries.common_seeds(folder, chosen))
        name = name or folder.resolve().name
    if isinstance(controllers, Mapping):
        keys = problem_names(list(controllers)) or []
        sources = dict(zip(keys, controllers.values(), strict=True))
        if len(sources) < len(keys):
            raise InputError("controllers names a problem twice; give its seeds as one list")
    else:
        sources = dict.fromkeys(PROBLEMS, controllers)
    if lacking := [key for key in chosen or () if key not in sources]:
        raise InputError(
            f"controllers has none for {lacking[0]}; add one, or leave that problem out"
        )
    drives = VALIDATION_DRIVES if validation else TEST_DRIVES
    sources = {key: sources[key] for key in chosen or sources}
    return score_on(drives, sources, name, jobs, cluster, progress)


def _claims(folder: Path, method: str | None, budget: str | None, command: str | None) -> Claims:
    """What is not given stays as an earlier ``entry.json`` has it."""
    earlier = Claims(folder.resolve().name, "", "")
    if (folder / ENTRY_FILE).exists():
        earlier = entries.read_entry(folder)
    if not (budget or earlier.budget):
        raise InputError(
            "an entry states its class; give --class 100k or 1M, for the steps that each policy "
            "learnt from, or --class open"
        )
    budget = entries.checked_budget(budget or earlier.budget)
    return Claims(method or earlier.method, budget, command or earlier.command)


def make_entry(
    folder: Path,
    method: str | None = None,
    budget: str | None = None,
    command: str | None = None,
    **running: Any,
) -> tuple[Entry, ChallengeScore]:
    """Score a folder's policies, and write its JSON. ``running`` is passed on to ``challenge``."""
    claims, problems = _claims(folder, method, budget, command), [*entries.seeds_by_problem(folder)]
    seeds = entries.common_seeds(folder, problems)
    for overrun in entries.overruns(folder, claims.budget, problems, seeds):
        raise InputError(f"{overrun}; stop the training sooner, or choose another class")
    check_writable(folder)
    score = challenge(folder, name=claims.method, **running)
    return entries.write_entry(folder, claims, seeds, score), score
