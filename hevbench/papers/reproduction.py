"""What a reproduction gives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from hevbench.results.text_table import TextTable

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Reproduction:
    """``results`` holds the numbers behind the tables."""

    tables: list[TextTable]
    figures: dict[str, Figure]
    results: dict[Any, Any]


def beside_measurement(measured: float, *ours: float) -> list[str]:
    """A table's cells: the measured figure, and then each of ours with its error in percent."""
    cells = [f"{measured:.1f}"]
    for figure in ours:
        cells += [f"{figure:.1f}", f"{100 * (figure / measured - 1):+.1f}"]
    return cells
