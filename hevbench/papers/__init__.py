"""Published results beside ours."""

from collections.abc import Callable
from importlib import import_module

from baselines.figures.layout import save_figure
from hevbench.papers.reproduction import Reproduction
from hevcommon.errors import unknown
from hevcommon.files import PathLike, check_writable, replacing_files, write_text

PAPERS = ("anselma", "ma", "kim", "epa", "ioniq", "mirai")


def reproduce(
    paper: str, out: PathLike | None = None, progress: Callable[[int, int], None] | None = None
) -> Reproduction:
    """Run a paper's experiments, and return their ``tables``, ``figures`` and ``results``.

    Args:
        paper: ``"anselma"``, ``"ma"``, ``"kim"``, or ``"epa"``, ``"ioniq"`` and ``"mirai"`` for the
            EPA's tests of the real Prius, Ioniq and Mirai.
        out: a folder for the tables and figures; by default nothing is written.
        progress: called with the cases done and the cases in all.
    """
    if paper not in PAPERS:
        raise unknown("paper", paper, PAPERS)
    if out:
        check_writable(out)
    result: Reproduction = import_module(f"hevbench.papers.{paper}").reproduce(
        progress or (lambda *_: None)
    )
    if out:
        with replacing_files(out) as staged:
            write_text(staged / "tables.md", "\n".join(each.markdown() for each in result.tables))
            for name, figure in result.figures.items():
                save_figure(figure, staged / f"{name}.png")
    return result
