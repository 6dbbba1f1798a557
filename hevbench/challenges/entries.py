"""An entry's folder: ``PROBLEM/seed-N.onnx`` and ``PROBLEM/seed-N.csv``, and ``entry.json``."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from baselines import Policy
from baselines.onnx_network import is_onnx_file
from hevbench.challenges.figures import ChallengeScore, ProblemScore
from hevbench.challenges.scoring import naming
from hevbench.our_agents import read_curve
from hevbench.results.caveats import some_of
from hevcommon import __version__
from hevcommon.errors import InputError, unknown
from hevcommon.files import read_json, validated, write_json
from hevenv.envs.observation import View
from hevenv.problems import ACTION, PROBLEMS

FORMAT, FORMAT_VERSION, ENTRY_FILE = "hevenv-entry", 1, "entry.json"
MOST_STEPS = {"100k": 100_000, "1M": 1_000_000, "open": None}  # by class
SEEDS = 5
POLICY_NAME = re.compile(r"(\w+)/seed-(0|[1-9]\d*)\.onnx")
LAYOUT = f"PROBLEM/seed-N.onnx, where PROBLEM is one of {', '.join(PROBLEMS)}"


@dataclass(frozen=True)
class Claims:
    """What an entrant states, and no run can prove. ``budget`` is the class."""

    method: str
    budget: str
    command: str


@dataclass(frozen=True)
class Entry(Claims):
    """What ``entry.json`` holds."""

    hevenv_version: str
    seeds: list[int]
    overall: dict[str, float | None]
    problems: dict[str, ProblemScore]
    sha256: dict[str, str]  # of each policy, by its path in the folder

    @property
    def score(self) -> ChallengeScore:
        return ChallengeScore(self.method, self.problems)


def checked_budget(budget: str) -> str:
    for name in MOST_STEPS:
        if budget.lower() == name.lower():
            return name
    raise unknown("class", budget, MOST_STEPS)


def policy_name(problem: str, seed: int) -> str:
    return f"{problem}/seed-{seed}.onnx"


def is_entry(source: Any) -> bool:
    """Whether this is a folder of policies, rather than a training run's."""
    folder = Path(source) if isinstance(source, str | Path) else None
    return bool(folder and ((folder / ENTRY_FILE).is_file() or _onnx_names(folder)))


def _onnx_names(folder: Path) -> list[str]:
    """Hidden files, such as those that macOS adds to an archive, are nobody's policy."""
    files = (*folder.glob("[!.]*"), *folder.glob("[!.]*/[!.]*"))
    return sorted(file.relative_to(folder).as_posix() for file in files if is_onnx_file(file))


def seeds_by_problem(folder: Path) -> dict[str, list[int]]:
    """Those that the folder has a policy for, in the problems' own order."""
    found: dict[str, list[int]] = {name: [] for name in PROBLEMS}
    for name in _onnx_names(folder):
        parts = POLICY_NAME.fullmatch(name)
        if not (parts and parts[1] in PROBLEMS):
            raise InputError(f"{folder / name} has no place in an entry; name it {LAYOUT}")
        found[parts[1]].append(int(parts[2]))
    if not any(found.values()):
        raise InputError(f"{folder} holds no policy; save each as {LAYOUT}")
    return {name: sorted(seeds) for name, seeds in found.items() if seeds}


def common_seeds(folder: Path, problems: Sequence[str]) -> list[int]:
    found = seeds_by_problem(folder)
    seeds = sorted({seed for name in problems for seed in found.get(name, [])} or {0})
    names = (policy_name(name, seed) for name in problems for seed in seeds)
    if lacking := [name for name in names if not (folder / name).is_file()]:
        raise InputError(
            f"{folder} lacks {some_of(lacking)}; give each of its problems the same seeds"
        )
    return seeds


def policies(
    folder: Path, problems: Sequence[str], seeds: Sequence[int]
) -> dict[str, list[Policy]]:
    """Each sees the problem's observation and no more, whatever its own metadata asks for."""
    loaded = {}
    for name in problems:
        settings = {"action": ACTION, **asdict(View(**PROBLEMS[name].view))}
        with naming(PROBLEMS[name]):
            loaded[name] = [Policy(folder / policy_name(name, seed), **settings) for seed in seeds]
    return loaded


def digests(folder: Path) -> dict[str, str]:
    return {
        name: hashlib.sha256((folder / name).read_bytes()).hexdigest()
        for name in _onnx_names(folder)
    }


def read_curves(folder: Path, problem: str, seeds: Sequence[int]) -> list[dict[int, float]]:
    """The learning curves that are there."""
    files = ((folder / policy_name(problem, seed)).with_suffix(".csv") for seed in seeds)
    return [read_curve(file) for file in files if file.is_file()]


def overall_figures(score: ChallengeScore) -> dict[str, float | None]:
    low, high = score.interval_percent or (None, None)
    return {
        "gap_percent": score.overall_percent,
        "gap_low_percent": low,
        "gap_high_percent": high,
        "rival_gap_percent": score.rival_percent,
    }


def overruns(folder: Path, budget: str, problems: Sequence[str], seeds: list[int]) -> Iterator[str]:
    """A line for each problem whose own curves go beyond the class."""
    for problem in problems:
        steps = max(map(max, read_curves(folder, problem, seeds)), default=0)
        if (most := MOST_STEPS[budget]) and steps > most:
            yield f"a curve of {problem} goes to {steps:,} steps, and {budget} allows {most:,}"


def lacks(folder: Path, entry: Entry) -> list[str]:
    """What keeps a true entry off the leaderboard. Its figures may be reported all the same."""
    lacking = []
    if absent := [name for name in PROBLEMS if name not in entry.problems]:
        lacking.append(f"the problems {', '.join(absent)}")
    if len(entry.seeds) != SEEDS or len(set(entry.sha256.values())) < len(entry.sha256):
        lacking.append(f"exactly {SEEDS} seeds, each with a policy of its own")
    curves = (read_curves(folder, problem, entry.seeds) for problem in entry.problems)
    if any(len(each) < len(entry.seeds) for each in curves):
        lacking.append("a learning curve, seed-N.csv, beside each policy")
    if not entry.command:
        lacking.append("the command that made it (--command)")
    return lacking


def write_entry(folder: Path, claims: Claims, seeds: list[int], score: ChallengeScore) -> Entry:
    entry = Entry(
        claims.method,
        claims.budget,
        claims.command,
        hevenv_version=__version__,
        seeds=seeds,
        overall=overall_figures(score),
        problems=score.problems,
        sha256=digests(folder),
    )
    content = {"class" if key == "budget" else key: each for key, each in asdict(entry).items()}
    write_json(folder / ENTRY_FILE, FORMAT, FORMAT_VERSION, content)
    return entry


def read_entry(folder: Path) -> Entry:
    file = folder / ENTRY_FILE
    if not file.is_file():
        raise InputError(f"{folder} has no {ENTRY_FILE}; write it with `hevbench challenge FOLDER`")
    stored = read_json(file, FORMAT, FORMAT_VERSION)
    entry = validated(Entry, stored | {"budget": checked_budget(str(stored.get("class")))}, file)
    counts = {
        len(figures)
        for each in entry.problems.values()
        for figures in (each.gap_percent, each.hypervolume_percent)
    }
    is_whole = counts == {len(set(entry.seeds))} == {len(entry.seeds)} and entry.seeds
    if not is_whole or not entry.problems.keys() <= PROBLEMS.keys():
        raise InputError(f"{file} has other problems or seeds than scores; restore the file")
    # A JSON formatter may have sorted the keys, and a score's columns follow the problems' order.
    in_order = {name: entry.problems[name] for name in PROBLEMS if name in entry.problems}
    return replace(entry, problems=in_order)
