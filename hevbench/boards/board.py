"""A board's results: storing, loading and merging them."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from baselines import Score
from hevbench.boards.merging import merged_rows, unlabelled
from hevbench.our_agents import honest_name
from hevbench.results import ranking, tables
from hevbench.results.board_data import Row, Setup
from hevbench.results.ranking import Standings
from hevbench.results.text_table import TextTable
from hevcommon import __version__
from hevcommon.files import PathLike, read_json, replacing_files, validated, write_json
from hevenv import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT, FORMAT_VERSION = "hevenv-board", 5
BOARD_FILE = "board.json"


@dataclass(frozen=True)
class Board:
    """Controllers' scores on the same tasks. ``print`` it, or take one row as ``board[name]``.

    Attributes:
        setup: the vehicle, cycles, α grid and errors that the figures depend on.
        rows: one for each method, DP's first. A row has a ``name``, its ``knowledge`` and
            ``action`` mode, how it ``learnt``, the ``version`` that made it, any ``failure``, and
            its ``scores``.
    """

    setup: Setup
    rows: list[Row]

    def __getitem__(self, name: str) -> Row:
        """Of rows that a merge has labelled by version, the plain name gives the first.

        The row of a shipped agent that has two names answers to both.
        """
        rows = {unlabelled(row).name: row for row in self.rows[::-1]}
        rows |= {row.name: row for row in self.rows}
        other_names = (each for each in rows if honest_name(each) == honest_name(name))
        return rows[name if name in rows else next(other_names, name)]

    def __repr__(self) -> str:
        car, names = self.setup.vehicle["name"], [row.name for row in self.rows]
        return f"Board({car!r}, {len(self.setup.cycles)} cycles, rows={names})"

    @property
    def failures(self) -> dict[str, str]:
        """Why each failed row failed, by its name."""
        return {row.name: row.failure for row in self.rows if row.failure}

    def ranking(self) -> list[dict[str, Any]]:
        """Each row's figures: DP's, and then by rising pooled gap."""
        return ranking.ranking(self.setup, self.rows)

    def _standings(self) -> Standings:
        return Standings.of(self.setup, self.rows)

    def ranking_table(self) -> TextTable:
        """The ranking as a table grouped by knowledge, which has ``markdown()`` and ``latex()``."""
        return tables.ranking_table(self._standings())

    def cycle_table(self) -> TextTable:
        """Each row's pooled gap on each cycle."""
        return tables.cycle_table(self._standings())

    def alpha_table(self) -> TextTable:
        """Each row's pooled gap at each α."""
        return tables.alpha_table(self._standings())

    def front_figure(self, cycles: Sequence[str] | None = None) -> "Figure":
        """Fuel against life: for all cycles together, then for these ``cycles``."""
        from hevbench.report.pictures import rows_figure

        return rows_figure(self.rows, cycles)

    def __str__(self) -> str:
        return str(self.ranking_table())

    def merge(self, other: "Board") -> "Board":
        """Both boards' rows. Namesakes whose figures differ are labelled by their versions."""
        if difference := self.setup.difference(other.setup):
            raise InputError(f"the boards differ in {difference}; score both on the same setup")
        return Board(self.setup, merged_rows(self.rows, other.rows))

    def save(self, folder: PathLike) -> None:
        """Write the JSON, the tables in three formats, the figures, the events and the report."""
        write_board(self, Path(folder))


def write_board(board: Board, folder: Path) -> Standings:
    """Returns the standings that it wrote, which are slow to work out again."""
    # Plotting libraries are slow to import.
    from hevbench.report.exports import optional_files, write_exports

    standings = board._standings()
    content = {"hevenv_version": __version__, "ranking": standings.ranked} | asdict(board)
    outdated = optional_files(folder)
    with replacing_files(folder, last=BOARD_FILE) as staged:
        write_json(staged / BOARD_FILE, FORMAT, FORMAT_VERSION, content)
        write_exports(standings, staged)
        outdated = [file for file in outdated if not (staged / file.relative_to(folder)).exists()]
    for file in outdated:
        file.unlink(missing_ok=True)
    return standings


def load_board(path: PathLike) -> Board:
    """A saved board, from the ``path`` of its folder or of its ``board.json``."""
    file = Path(path) / BOARD_FILE if Path(path).is_dir() else Path(path)
    stored = read_json(file, FORMAT, FORMAT_VERSION)
    loaded = validated(Board, stored, file)
    cells = sorted((cycle, alpha) for cycle in loaded.setup.cycles for alpha in loaded.setup.alphas)
    whole = all(
        sorted((s.cycle, s.alpha) for s in seed) == cells
        for row in loaded.rows
        for seed in row.seeds
    )
    if not (whole and loaded.rows):
        raise InputError(f"{file} lacks some of its scores; restore the file")
    if stored["format_version"] < 3:
        return _upgraded(loaded, str(stored.get("hevenv_version", "")))
    return loaded


def _upgraded(board: Board, version: str) -> Board:
    """Older rows name no version or reference, and those of version 1 no gap's denominator."""
    dp_usd = {(score.cycle, score.alpha): score.cost_usd for score in board.rows[0].scores}

    def whole(score: Score) -> Score:
        if score.reference_usd is not None:
            return score
        return replace(score, reference_usd=dp_usd.get((score.cycle, score.alpha)))

    rows = [
        replace(
            row,
            seeds=[list(map(whole, seed)) for seed in row.seeds],
            version=version,
            controller=row.name if row.reference else "",
        )
        for row in board.rows
    ]
    return Board(board.setup, rows)
