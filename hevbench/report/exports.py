"""Writing a board's tables, figures, events and page into a folder."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from baselines.figures.fronts import front_figure
from baselines.figures.layout import save_figure
from hevbench.report.events import write_events
from hevbench.report.knowledge import gaps_by_knowledge, knowledge_figure
from hevbench.report.page import report_html
from hevbench.results.board_data import Row, Setup
from hevbench.results.ranking import alpha_table, cycle_table, ranking, ranking_table
from hevbench.results.text_table import csv_text
from hevcommon.files import write_text

MOST_PICTURED_CYCLES = 11


def _write_csv(path: Path, records: list[dict[str, Any]]) -> None:
    keys = list(dict.fromkeys(key for record in records for key in record))
    write_text(path, csv_text([keys, *([record.get(key) for key in keys] for record in records)]))


def rows_figure(rows: list[Row], cycles: Sequence[str] | None) -> Figure:
    return front_figure({row.name: row.scores for row in rows if row.seeds}, cycles)


def write_exports(setup: Setup, rows: list[Row], out: Path) -> None:
    cells = [
        {"controller": row.name, "seed_index": index} | score.as_dict()
        for row in rows
        for index, seed in enumerate(row.seeds)
        for score in seed
    ]
    _write_csv(out / "board.csv", ranking(setup, rows))
    _write_csv(out / "cells.csv", cells)
    tables = ranking_table(setup, rows), cycle_table(setup, rows), alpha_table(setup, rows)
    write_text(out / "board.md", "\n".join(table.markdown() for table in tables))
    write_text(out / "board.tex", "\n".join(table.latex() for table in tables))
    write_text(out / "report.html", report_html(setup, rows))
    if any(row.seeds for row in rows):
        figure = rows_figure(rows, list(setup.cycles)[:MOST_PICTURED_CYCLES])
        save_figure(figure, out / "pareto.png")
        save_figure(figure, out / "pareto.pdf")
        if gaps := gaps_by_knowledge(setup, rows):
            save_figure(knowledge_figure({setup.vehicle["name"]: gaps}), out / "knowledge.png")
        write_events(rows, out / "pareto.png", out / "tensorboard")
