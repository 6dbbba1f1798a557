"""Running an entry's policies again, on the test drives and on fresh ones."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cycles import Cycle
from cycles.builtin.roads import MOUNTAIN_MIX
from cycles.builtin.varied_drives import varied_arrays
from hevbench.challenges import entries
from hevbench.challenges.entries import ENTRY_FILE, Entry
from hevbench.challenges.figures import LEAST_GAP_PERCENT, ChallengeScore, ProblemScore
from hevbench.challenges.scoring import TEST_DRIVES, Drives, score_on
from hevcommon.errors import unknown, whole_number
from hevenv.envs.drives import sampled_drives
from hevenv.problems import Problem

# Processors round a network's sums differently. That can move an engine start by a second, and
# the rest of the drive with it. So a figure may differ by this share of itself, or by as many
# percentage points. Noise of a float32's last digits moved the baselines' by at most 5e-5 of each.
TOLERANCE = 0.002
FRESH_DRIVES, FRESH_STREAM = 10, 43_210  # with the stream, no training seed gives the same drives
# A policy is found out if its gap, as a multiple of the rival's, grows by more than this factor
# from the test drives to fresh ones. That of an honest policy can double by the luck of the draw.
MOST_GROWTH = 4.0


class Verdict(NamedTuple):
    scores: list[ChallengeScore]  # on the test drives, and on any fresh ones
    faults: list[str]
    lacks: list[str]  # as `entries.lacks` gives them


def fresh_drives(problem: Problem, seed: int) -> list[Cycle]:
    """Of the kinds that the problem trains on. Where it has a map, all cross mountains."""
    car, rng = problem.car(), np.random.default_rng([FRESH_STREAM, seed])
    if problem.view.get("route"):
        span_s = car.goal.training_duration_s
        drives = [Cycle(*varied_arrays(rng, span_s, mix=MOUNTAIN_MIX)) for _ in range(FRESH_DRIVES)]
    else:
        drives = list(islice(sampled_drives(car, problem.training_drives, rng), FRESH_DRIVES))
    return [drive.renamed(f"fresh-{number}") for number, drive in enumerate(drives, 1)]


def _differences(
    where: str, stated: dict[str, Any], found: dict[str, Any], tolerance: float
) -> Iterator[str]:
    for name in dict.fromkeys([*found, *stated]):
        claim, truth = stated.get(name), found.get(name)
        if isinstance(claim, float) and isinstance(truth, float):
            if not math.isclose(claim, truth, rel_tol=tolerance, abs_tol=tolerance):
                yield f"{where}: {name} is stated as {claim:.6g}, and is {truth:.6g}"
        elif claim != truth:
            yield f"{where}: {name} is stated as {claim!r:.40}, and is {truth!r}"


def _faults_of_files(folder: Path, entry: Entry) -> Iterator[str]:
    """All that can be checked without a run."""
    found = entries.digests(folder)
    needed = [entries.policy_name(name, seed) for name in entry.problems for seed in entry.seeds]
    for name in dict.fromkeys([*needed, *found]):
        if name not in found:
            yield f"{name} is missing"
        elif name not in needed:
            yield f"{name} has no score in {ENTRY_FILE}"
        elif found[name] != entry.sha256.get(name):
            yield f"{name} is not the policy that was scored"
    yield from _differences("overall", entry.overall, entries.overall_figures(entry.score), 1e-9)
    yield from entries.overruns(folder, entry.budget, list(entry.problems), entry.seeds)


def _faults_of_figures(entry: Entry, again: ChallengeScore, seeds: Sequence[int]) -> Iterator[str]:
    for problem, score in again.problems.items():
        stated, found = asdict(entry.problems[problem]), asdict(score)
        for name in ("gap_percent", "hypervolume_percent"):
            claims = dict(zip(entry.seeds, stated.pop(name), strict=True))
            for seed, truth in zip(seeds, found.pop(name), strict=True):
                where = f"{problem}, seed {seed}"
                yield from _differences(where, {name: claims[seed]}, {name: truth}, TOLERANCE)
        yield from _differences(problem, stated, found, 1e-9)
    yield from again.remarks


def _times_the_rival(score: ProblemScore) -> float:
    own_percent = max(float(np.mean(score.gap_percent)), LEAST_GAP_PERCENT)
    return own_percent / max(score.rival_gap_percent, LEAST_GAP_PERCENT)


def _faults_on_fresh_drives(test: ChallengeScore, fresh: ChallengeScore) -> Iterator[str]:
    for problem in fresh.problems:
        on_test, on_fresh = (_times_the_rival(each.problems[problem]) for each in (test, fresh))
        if on_fresh > MOST_GROWTH * on_test:
            yield (
                f"{problem}: its gap is {on_test:.3g} times the rival's on the test drives, and "
                f"{on_fresh:.3g} times on fresh ones, as if it had learnt the test by heart"
            )


def _chosen(kind: str, given: Sequence[Any] | None, present: list[Any]) -> list[Any]:
    for each in given or ():
        if each not in present:
            raise unknown(f"{kind} of this entry", each, map(str, present))
    return [each for each in present if not given or each in given]


def verify(
    folder: Path,
    seeds: Sequence[int] | None = None,
    problems: Sequence[str] | None = None,
    fresh_seed: int | None = None,
    **running: Any,
) -> Verdict:
    """``seeds`` and ``problems`` limit what is run. ``running`` is passed on to ``score_on``."""
    entry = entries.read_entry(folder)
    seeds = _chosen("seed", seeds, entry.seeds)
    problems = _chosen("problem", problems, list(entry.problems))
    fresh = None
    if fresh_seed is not None:
        whole_number("the seed of the fresh drives", fresh_seed, 0)
        fresh = Drives("fresh", lambda problem: fresh_drives(problem, fresh_seed))
    if faults := list(_faults_of_files(folder, entry)):
        return Verdict([], faults, [])
    policies = entries.policies(folder, problems, seeds)
    scores = [score_on(TEST_DRIVES, policies, entry.method, **running)]
    faults += _faults_of_figures(entry, scores[0], seeds)
    if fresh:
        scores.append(score_on(fresh, policies, entry.method, **running))
        faults += _faults_on_fresh_drives(*scores)
    return Verdict(scores, faults, entries.lacks(folder, entry))
