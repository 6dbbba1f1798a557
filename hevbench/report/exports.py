"""Writing a board's tables, figures, events and page into a folder."""

from pathlib import Path
from typing import Any

from baselines.scoring.axes import own_figures
from hevbench.report.events import FILE_NAME, write_events
from hevbench.report.page import report_html
from hevbench.report.pictures import PICTURE_NAMES, pictures
from hevbench.results.explanations import column_key, controller_key
from hevbench.results.ranking import Standings
from hevbench.results.tables import alpha_table, cycle_table, ranking_table
from hevbench.results.text_table import csv_text
from hevcommon.files import write_text


def _write_csv(path: Path, records: list[dict[str, Any]], stack: bool) -> None:
    keys = list(own_figures(dict.fromkeys(key for record in records for key in record), stack))
    write_text(path, csv_text([keys, *([record.get(key) for key in keys] for record in records)]))


def optional_files(folder: Path) -> list[Path]:
    """The pictures and events of an earlier board, which the next one may not replace."""
    events = (folder / "tensorboard").rglob(f"{FILE_NAME}*")
    return [*events, *(folder / name for name in PICTURE_NAMES)]


def write_exports(standings: Standings, out: Path) -> None:
    rows = standings.rows
    cells = [
        {"controller": row.name, "seed_index": index} | score.as_dict()
        for row in rows
        for index, seed in enumerate(row.seeds)
        for score in seed
    ]
    _write_csv(out / "board.csv", standings.ranked, standings.setup.has_stack)
    _write_csv(out / "cells.csv", cells, standings.setup.has_stack)
    ranking = ranking_table(standings, has_key=True)
    by_cycle, by_alpha = cycle_table(standings), alpha_table(standings)
    with_key = ranking, column_key(ranking.headings, rows), controller_key(rows), by_cycle, by_alpha
    for_paper = ranking_table(standings), by_cycle, by_alpha
    write_text(out / "board.md", "\n".join(table.markdown() for table in with_key))
    write_text(out / "board.tex", "\n".join(table.latex() for table in for_paper))
    write_text(out / "report.html", report_html(standings, ranking, by_cycle, by_alpha))
    if any(row.seeds for row in rows):
        for name, content in pictures(standings).items():
            (out / name).write_bytes(content)
        write_events(rows, out / "pareto.png", out / "tensorboard")
