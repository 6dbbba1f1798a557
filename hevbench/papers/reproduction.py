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
