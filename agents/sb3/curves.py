"""Learning curves as CSV files, and those of the challenge's baselines. No torch is needed."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hevcommon.errors import InputError
from hevcommon.files import PathLike, read_json, write_text
from hevenv.vehicles.table_files import named_columns, numbers, only_table, tables_in

CURVE_FILE, STEPS, GAP = "curve.csv", "steps", "pooled_gap_percent"
# Written by leaderboard/publish.py, from the entries beside it.
BASELINES_FILE = Path(__file__).with_name("baselines.json")
BASELINES_FORMAT, BASELINES_VERSION = "hevenv-baselines", 1
Curve = dict[int, float]  # the pooled gap on validation drives in percent, by rising step


def write_curve(path: PathLike, curve: Curve) -> None:
    lines = [f"{STEPS},{GAP}", *(f"{steps},{gap:.6g}" for steps, gap in curve.items())]
    write_text(path, "\n".join(lines) + "\n")


def _column_values(path: Path) -> list[np.ndarray]:
    marks = [re.compile(rf"^\s*{name}\s*$", re.I) for name in (STEPS, GAP)]
    table = only_table(
        tables_in(path),
        lambda each: all(len(named_columns(each, mark)) == 1 for mark in marks),
        f"one column {STEPS} and one column {GAP}",
    )
    return [numbers(table, named_columns(table, mark)[0]) for mark in marks]


def read_curve(path: Path) -> Curve:
    try:
        steps, gaps = _column_values(path)
        if (steps % 1).any() or steps[0] < 0 or (np.diff(steps) <= 0).any():
            raise InputError("its steps must be whole numbers that rise; give one run's curve")
    except InputError as error:
        raise InputError(f"cannot use the curve {path}: {error}") from None
    return dict(zip(steps.astype(int).tolist(), gaps.tolist(), strict=True))


def on_common_steps(curves: Sequence[Curve]) -> tuple[np.ndarray, np.ndarray]:
    """The steps that all of the curves span, and the gaps there, indexed [curve, step].

    Step 0 is left out: a straight line from the untrained policy says nothing of what lies between.
    """
    first, last = max(1, *map(min, curves)), min(map(max, curves))
    steps = np.array(sorted({step for curve in curves for step in curve if first <= step <= last}))
    return steps, np.array([np.interp(steps, list(c), list(c.values())) for c in curves])


def shipped_baselines() -> list[dict[str, Any]]:
    """Each one's ``method``, ``budget``, ``scores`` and ``curves``."""
    return list(read_json(BASELINES_FILE, BASELINES_FORMAT, BASELINES_VERSION)["entries"])


def baseline_curves(problem: str) -> dict[str, Curve]:
    """The mean over the seeds, by a name such as ``sac-1M``."""
    means = {}
    for entry in shipped_baselines():
        seeds: list[Mapping[str, float]] = entry["curves"][problem]
        steps, gaps = on_common_steps([{int(at): gap for at, gap in c.items()} for c in seeds])
        name = f"{entry['method'].lower()}-{entry['budget']}"
        means[name] = dict(zip(steps.tolist(), gaps.mean(axis=0).tolist(), strict=True))
    return means
