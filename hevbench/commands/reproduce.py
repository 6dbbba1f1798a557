"""``hevbench reproduce``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hevbench.commands.console import show
from hevcommon.progress import progress_bar


def reproduce(
    paper: Annotated[str, Argument(help="anselma, ma, kim, epa, ioniq or mirai.")] = "anselma",
    out: Annotated[
        Path | None,
        Option(help="The folder for tables and figures.", show_default="reproductions/PAPER"),
    ] = None,
) -> None:
    """Set a paper's results beside ours, and draw its figures."""
    from hevbench import papers

    folder = out or Path("reproductions") / paper
    with progress_bar(paper) as update:
        reproduction = papers.reproduce(paper, folder, progress=update)
    for table in reproduction.tables:
        show(table)
    print(f"The tables and {len(reproduction.figures)} figures are in {folder}.")
