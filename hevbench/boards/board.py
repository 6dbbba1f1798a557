"""A board's results: storing, loading and merging them."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from baselines import Score
from baselines.files import PathLike, read_json, write_json, write_text
from cycles.cycle import KMH_PER_MPS
from hevbench.boards import summary
from hevbench.boards.cells import pack_series
from hevbench.tables import TextTable, csv_text
from hevenv import InputError, Task
from hevenv.task import PLANT_VERSION
from hevenv.vehicles.loading import dotted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT, FORMAT_VERSION = "hevenv-board", 1
BOARD_FILE = "board.json"


@dataclass(frozen=True)
class Setup:
    """What a board's figures depend on. ``cycles`` holds each one's fingerprint by its name."""

    plant_version: int
    vehicle: dict[str, Any]
    vehicle_fingerprint: str  # covers the prices too
    cycles: dict[str, str]
    alphas: list[float]
    durations_s: list[int]
    speed_sketches: list[str]

    @classmethod
    def of(cls, tasks: Sequence[Task]) -> "Setup":
        vehicle, cycles = tasks[0].vehicle, {task.cycle.name: task.cycle for task in tasks}
        return cls(
            PLANT_VERSION,
            vehicle.model_dump(mode="json"),
            vehicle.fingerprint,
            {name: cycle.fingerprint for name, cycle in cycles.items()},
            list(dict.fromkeys(task.alpha for task in tasks)),
            [cycle.duration_s for cycle in cycles.values()],
            [
                pack_series(cycle.speed_mps[np.newaxis, 1:] * KMH_PER_MPS)
                for cycle in cycles.values()
            ],
        )

    def difference(self, other: "Setup") -> str | None:
        if self.plant_version != other.plant_version:
            return f"plant version ({self.plant_version} against {other.plant_version})"
        if self.vehicle_fingerprint != other.vehicle_fingerprint:
            own, theirs = (dict(dotted(setup.vehicle)) for setup in (self, other))
            keys = [key for key in own | theirs if own.get(key) != theirs.get(key)] or ["name"]
            key = next(
                (key for key in keys if key != "name" and not key.startswith("goal.")), keys[0]
            )
            what = "prices" if key.startswith("prices.") else "vehicle"
            return f"{what} ({key} is {own.get(key)!r:.40} against {theirs.get(key)!r:.40})"
        if differing := [
            name
            for name in self.cycles | other.cycles
            if self.cycles.get(name) != other.cycles.get(name)
        ]:
            return f"cycles ({', '.join(differing)})"
        if sorted(self.alphas) != sorted(other.alphas):
            return f"α grid ({self.alphas} against {other.alphas})"
        return None


@dataclass(frozen=True)
class Row:
    """One method. ``seeds`` holds a score for each cycle and α; ``sketches`` are seed 0's."""

    name: str
    knowledge: str
    action: str
    trained_on: list[str]
    failure: str | None
    seeds: list[list[Score]]
    sketches: list[str]

    @property
    def scores(self) -> list[Score]:
        return [score for seed in self.seeds for score in seed]

    def same_figures(self, other: "Row") -> bool:
        own, theirs = (sorted(score.cost_usd for score in row.scores) for row in (self, other))
        return len(own) == len(theirs) and np.allclose(own, theirs, rtol=1e-4)


@dataclass(frozen=True)
class Board:
    """The first row is DP's."""

    setup: Setup
    rows: list[Row]

    def __getitem__(self, name: str) -> Row:
        return {row.name: row for row in self.rows}[name]

    @property
    def failures(self) -> dict[str, str]:
        return {row.name: row.failure for row in self.rows if row.failure}

    def ranking(self) -> list[dict[str, Any]]:
        """Each row's figures, best first."""
        return summary.ranking(self.rows)

    def ranking_table(self) -> TextTable:
        return summary.ranking_table(self.setup, self.rows)

    def cycle_table(self) -> TextTable:
        return summary.gap_table(self.rows, "cycle", list(self.setup.cycles))

    def alpha_table(self) -> TextTable:
        return summary.gap_table(self.rows, "alpha", sorted(self.setup.alphas))

    def front_figure(self, cycles: Sequence[str] | None = None) -> "Figure":
        from baselines.figures import front_figure

        return front_figure({row.name: row.scores for row in self.rows if row.seeds}, cycles)

    def __str__(self) -> str:
        return self.ranking_table().markdown()

    def merge(self, other: "Board") -> "Board":
        """Both boards' rows. A row that has another's name but other figures is numbered."""
        if difference := self.setup.difference(other.setup):
            raise InputError(f"the boards differ in {difference}; score both on the same setup")
        rows = {row.name: row for row in self.rows}
        for row in other.rows:
            for name in (
                row.name,
                *(f"{row.name} ({number})" for number in range(2, len(rows) + 2)),
            ):
                if name not in rows or rows[name].failure:
                    rows[name] = replace(row, name=name)
                    break
                if row.failure or row.same_figures(rows[name]):
                    break
        return Board(self.setup, list(rows.values()))

    def save(self, folder: PathLike) -> None:
        """Write the JSON, the tables in three formats, the figures, the events and the report."""
        from baselines.figures import save_figure
        from hevbench.boards.events import write_events
        from hevbench.boards.report import report_html

        out, ranking = Path(folder), self.ranking()
        head = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "hevenv_version": version("hevenv"),
        }
        write_json(out / BOARD_FILE, head | {"ranking": ranking} | asdict(self))
        cells = [
            {"controller": row.name, "seed_index": index} | score.as_dict()
            for row in self.rows
            for index, seed in enumerate(row.seeds)
            for score in seed
        ]
        for name, records in (("board.csv", ranking), ("cells.csv", cells)):
            keys = list(dict.fromkeys(key for record in records for key in record))
            write_text(
                out / name,
                csv_text([keys, *([record.get(key) for key in keys] for record in records)]),
            )
        tables = self.ranking_table(), self.cycle_table(), self.alpha_table()
        write_text(out / "board.md", "\n".join(table.markdown() for table in tables))
        write_text(out / "board.tex", "\n".join(table.latex() for table in tables))
        write_text(out / "report.html", report_html(self))
        if any(row.seeds for row in self.rows):
            figure = self.front_figure(summary.pictured_cycles(self.setup))
            save_figure(figure, out / "pareto.png")
            save_figure(figure, out / "pareto.pdf")
            write_events(self, out / "pareto.png", out / "tensorboard")


def load_board(path: PathLike) -> Board:
    """A saved board, from its folder or its ``board.json``."""
    file = Path(path) / BOARD_FILE if Path(path).is_dir() else Path(path)
    try:
        loaded = TypeAdapter(Board).validate_python(read_json(file, FORMAT, FORMAT_VERSION))
    except ValidationError as error:
        key = ".".join(map(str, error.errors()[0]["loc"]))
        raise InputError(f"{file}: {key} is missing or wrong; restore the file") from None
    cells = sorted((cycle, alpha) for cycle in loaded.setup.cycles for alpha in loaded.setup.alphas)
    whole = all(
        sorted((s.cycle, s.alpha) for s in seed) == cells
        for row in loaded.rows
        for seed in row.seeds
    )
    if not (whole and loaded.rows):
        raise InputError(f"{file} lacks some of its scores; restore the file")
    return loaded
