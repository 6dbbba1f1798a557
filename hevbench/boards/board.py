"""A board's results: storing, loading and merging them."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hevbench.results import ranking
from hevbench.results.board_data import Row, Setup
from hevbench.results.ranking import Standings
from hevbench.results.text_table import TextTable, numbered_names
from hevcommon.files import PathLike, read_json, validated, write_json
from hevenv import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT, FORMAT_VERSION = "hevenv-board", 2
BOARD_FILE = "board.json"


@dataclass(frozen=True)
class Board:
    """Controllers' scores on the same tasks. ``print`` it, or take one row as ``board[name]``.

    Attributes:
        setup: the vehicle, cycles and α grid that the figures depend on.
        rows: one for each method, DP's first. A row has a ``name``, its ``knowledge`` and
            ``action`` mode, any ``failure``, and its ``scores``.
    """

    setup: Setup
    rows: list[Row]

    def __getitem__(self, name: str) -> Row:
        return {row.name: row for row in self.rows}[name]

    @property
    def failures(self) -> dict[str, str]:
        """Why each failed row failed, by its name."""
        return {row.name: row.failure for row in self.rows if row.failure}

    def ranking(self) -> list[dict[str, Any]]:
        """Each row's figures, best first."""
        return ranking.ranking(self.setup, self.rows)

    def _standings(self) -> Standings:
        return Standings.of(self.setup, self.rows)

    def ranking_table(self) -> TextTable:
        """The ranking as a table grouped by knowledge, which has ``markdown()`` and ``latex()``."""
        return ranking.ranking_table(self._standings())

    def cycle_table(self) -> TextTable:
        """Each row's mean gap on each cycle."""
        return ranking.cycle_table(self._standings())

    def alpha_table(self) -> TextTable:
        """Each row's mean gap at each α."""
        return ranking.alpha_table(self._standings())

    def front_figure(self, cycles: Sequence[str] | None = None) -> "Figure":
        """Fuel against battery life: for all cycles together, then for these ``cycles``."""
        from hevbench.report.pictures import rows_figure

        return rows_figure(self.rows, cycles)

    def __str__(self) -> str:
        return str(self.ranking_table())

    def merge(self, other: "Board") -> "Board":
        """Both boards' rows. A row that has another's name but other figures is numbered."""
        if difference := self.setup.difference(other.setup):
            raise InputError(f"the boards differ in {difference}; score both on the same setup")
        rows = {row.name: row for row in self.rows}
        for row in other.rows:
            for name in numbered_names(row.name):
                if name not in rows or rows[name].failure:
                    rows[name] = replace(row, name=name)
                    break
                if row.failure or row.same_figures(rows[name]):
                    break
        return Board(self.setup, list(rows.values()))

    def save(self, folder: PathLike) -> None:
        """Write the JSON, the tables in three formats, the figures, the events and the report."""
        write_board(self, Path(folder))


def write_board(board: Board, folder: Path) -> Standings:
    """Returns the standings that it wrote, which are slow to work out again."""
    from hevbench.report.exports import write_exports  # plotting libraries are slow to import

    standings = board._standings()
    content = {"hevenv_version": version("hevenv"), "ranking": standings.ranked} | asdict(board)
    write_json(folder / BOARD_FILE, FORMAT, FORMAT_VERSION, content)
    write_exports(standings, folder)
    return standings


def load_board(path: PathLike) -> Board:
    """A saved board, from the ``path`` of its folder or of its ``board.json``."""
    file = Path(path) / BOARD_FILE if Path(path).is_dir() else Path(path)
    loaded = validated(Board, read_json(file, FORMAT, FORMAT_VERSION), file)
    cells = sorted((cycle, alpha) for cycle in loaded.setup.cycles for alpha in loaded.setup.alphas)
    whole = all(
        sorted((s.cycle, s.alpha) for s in seed) == cells
        for row in loaded.rows
        for seed in row.seeds
    )
    if not (whole and loaded.rows):
        raise InputError(f"{file} lacks some of its scores; restore the file")
    return loaded
