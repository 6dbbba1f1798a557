"""Entries side by side: one table, and their learning curves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import TypeAdapter

from baselines.figures.layout import COLOURS, grid_of_axes, literal, save_figure
from hevbench.challenges import entries
from hevbench.challenges.figures import (
    INTERVAL_MEANING,
    LEAST_GAP_PERCENT,
    OVERALL_MEANING,
    ChallengeScore,
    ProblemScore,
    geometric_mean_percent,
)
from hevbench.challenges.references import rival_in, shipped_references
from hevbench.our_agents import on_common_steps, shipped_baselines
from hevbench.results.intervals import margin_over_seeds
from hevbench.results.latex_tables import latex_floats
from hevbench.results.text_table import MISSING, TextTable, csv_text, number
from hevcommon.files import replacing_files, write_text
from hevenv.problems import PROBLEMS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LINE_STYLES = {"100k": "--", "1M": "-", "open": "-."}
HEADROOM = 1.4  # the factor by which a panel reaches beyond its lines


@dataclass(frozen=True)
class Standing:
    """What a leaderboard shows of an entry. Each problem has a curve for each seed."""

    method: str
    budget: str
    scores: dict[str, ProblemScore]
    curves: dict[str, list[dict[int, float]]]

    @classmethod
    def of(cls, folder: Path) -> "Standing":
        entry = entries.read_entry(folder)
        curves = {name: entries.read_curves(folder, name, entry.seeds) for name in entry.problems}
        return cls(entry.method, entry.budget, entry.problems, curves)

    @property
    def score(self) -> ChallengeScore:
        return ChallengeScore(self.method, self.scores)

    @property
    def label(self) -> str:
        return f"{self.method}, {self.budget}"


def with_baselines(folders: Sequence[Path]) -> list[Standing]:
    """By class, and within a class from the best down."""
    standings = TypeAdapter(list[Standing]).validate_python(shipped_baselines())
    for folder in folders:
        if (standing := Standing.of(folder)) not in standings:
            standings.append(standing)
    classes = list(entries.MOST_STEPS)
    return sorted(
        standings,
        key=lambda each: (classes.index(each.budget), each.score.overall_percent or math.inf),
    )


def problems_table() -> TextTable:
    rows = [
        (name, each.env_id, rival_in(each), number(shipped_references(name).rival_gap_percent))
        for name, each in PROBLEMS.items()
    ]
    advice = (
        "Train on each environment, and export each policy to FOLDER/PROBLEM/seed-N.onnx. "
        "`hevbench challenge FOLDER` then scores them, and `hevbench leaderboard` shows the "
        "baselines. The gap is the extra cost over the optimum, so lower is better."
    )
    headings = ("problem", "environment", "rival", "rival's gap %")
    return TextTable("The challenge's problems", headings, rows, [advice], text_columns=3)


def leaderboard_table(standings: Sequence[Standing]) -> TextTable:
    rows = []
    for standing in standings:
        score = standing.score
        means = dict(zip(score.problems, score.matrix().mean(axis=0).tolist(), strict=True))
        gaps = (number(means.get(name)) for name in PROBLEMS)
        seeds = str(len(score.matrix()))
        rows.append((standing.label, seeds, score.overall_in_words(), *gaps))
    rivals = np.array([shipped_references(name).rival_gap_percent for name in PROBLEMS])
    overall = number(geometric_mean_percent(rivals))
    rows.append(("rival", MISSING, overall, *map(number, rivals)))
    meaning = (
        "Each figure is the extra cost over the optimum on the test drives, in percent, as a mean "
        "over seeds; lower is better. The class limits the steps of training. The rival is the "
        "strongest classical controller that knows no more than the problem shows."
    )
    return TextTable(
        "The challenge's leaderboard",
        ("method, class", "seeds", "overall", *PROBLEMS),
        rows,
        [meaning, OVERALL_MEANING, INTERVAL_MEANING],
    )


def _draw_curves(axes: "Axes", problem: str, standings: Sequence[Standing]) -> None:
    from matplotlib.ticker import LogLocator

    methods = list(dict.fromkeys(each.method for each in standings))
    rival_percent = shipped_references(problem).rival_validation_gap_percent
    for standing in standings:
        if not standing.curves.get(problem):
            continue
        steps, gaps = on_common_steps(standing.curves[problem])
        # Gaps span decades, so their mean and its interval are those of their logarithms.
        logs = np.log(np.maximum(gaps, LEAST_GAP_PERCENT))
        means, margins = logs.mean(axis=0), np.array([margin_over_seeds(each) for each in logs.T])
        colour = COLOURS[methods.index(standing.method) % len(COLOURS)]
        label, line = literal(standing.label), LINE_STYLES[standing.budget]
        axes.plot(steps, np.exp(means), line, color=colour, label=label, marker=".", markevery=[-1])
        low, high = np.exp(means - margins), np.exp(means + margins)
        axes.fill_between(steps, low, high, color=colour, alpha=0.15, linewidth=0)
    axes.axhline(rival_percent, color="black", linestyle=":", label="rival")
    # The lines alone set the range, since the interval of two seeds can span many decades.
    drawn_percent = np.concatenate([np.asarray(line.get_ydata()) for line in axes.lines])
    limits = drawn_percent.min() / HEADROOM, drawn_percent.max() * HEADROOM
    axes.set(xscale="log", yscale="log", ylim=limits, title=problem)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")


def curves_figure(standings: Sequence[Standing]) -> "Figure":
    figure, panels = grid_of_axes(len(PROBLEMS), 4, (2.6, 2.6))
    lines: dict[str, Any] = {}
    for problem, axes in zip(PROBLEMS, panels, strict=True):
        _draw_curves(axes, problem, standings)
        handles, labels = axes.get_legend_handles_labels()
        lines |= dict(zip(labels, handles, strict=True))
    for axes in panels[-4:]:
        axes.set_xlabel("steps of training")
    for axes in panels[::4]:
        axes.set_ylabel("gap on validation drives, %")
    figure.legend(lines.values(), list(lines), loc="outside lower center", ncols=7, frameon=False)
    return figure


def write_leaderboard(standings: Sequence[Standing], folder: Path) -> None:
    """The table as Markdown and LaTeX, each seed's figures as CSV, and the curves as pictures."""
    table, figure = leaderboard_table(standings), curves_figure(standings)
    seeds = [
        (standing.method, standing.budget, problem, place, *figures)
        for standing in standings
        for problem, score in standing.scores.items()
        for place, figures in enumerate(
            zip(score.gap_percent, score.hypervolume_percent, strict=True)
        )
    ]
    headings = ("method", "class", "problem", "seed_index", "gap_percent", "hypervolume_percent")
    with replacing_files(folder) as staged:
        write_text(staged / "leaderboard.md", table.markdown())
        write_text(staged / "leaderboard.tex", latex_floats([table]))  # whole, and shrunk to fit
        write_text(staged / "scores.csv", csv_text([headings, *seeds]))
        for suffix in (".pdf", ".png"):
            save_figure(figure, staged / f"curves{suffix}")
