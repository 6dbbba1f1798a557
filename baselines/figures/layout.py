"""Colours, panels and legends, and saving a figure."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from hevcommon.files import PathLike, check_picture_path, replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart, then some of Tol's. Their
# orange is left out, since as a thin line it looks like their vermilion.
COLOURS = (
    "#D55E00",
    "#0072B2",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#882255",
    "#999933",
    "#332288",
    "#44AA99",
    "#AA4499",
    "#777777",
)
DOTS_PER_INCH = 110
LEGEND_LINE_INCHES = 0.21
MARKERS = "os^Dv<>"
LINE_STYLES = ("solid", "dashed", "dotted")


def literal(text: str) -> str:
    """Users' text as matplotlib will show it unchanged: no maths, and not hidden from a legend."""
    return text.replace("$", r"\$").replace("_", "\u200b_", text.startswith("_"))


def styles(names: Sequence[str]) -> dict[str, dict[str, Any]]:
    """DP is always black; the others take the colours in turn, and then again with other lines."""
    others = [name for name in names if name != "dp"]
    chosen = {
        name: {
            "color": COLOURS[index % len(COLOURS)],
            "marker": MARKERS[index % len(MARKERS)],
            "linestyle": LINE_STYLES[index // len(COLOURS) % len(LINE_STYLES)],
            "label": literal(name),
        }
        for index, name in enumerate(others)
    }
    dp = {
        "color": "black",
        "marker": ".",
        "linestyle": "solid",
        "label": "dp (optimum)",
        "zorder": 3,
    }
    return chosen | {"dp": dp}


def grid_of_axes(
    count: int, columns: int, size: tuple[float, float]
) -> tuple["Figure", list["Axes"]]:
    from matplotlib.figure import Figure  # slow to import, and a cached board draws nothing

    columns = min(count, columns)
    rows = -(-count // columns)
    figure = Figure(figsize=(size[0] * columns, size[1] * rows + 0.4), layout="constrained")
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for each in axes:
        each.grid(alpha=0.25)
    return figure, axes


def legend_below(figure: "Figure", axes: "Axes") -> None:
    """The figure grows by each line of the legend after its first, so no panel shrinks."""
    handles, labels = axes.get_legend_handles_labels()
    columns = max(2, int(figure.get_figwidth() / 1.6))
    further_lines = max(len(labels) - 1, 0) // columns
    figure.set_figheight(figure.get_figheight() + LEGEND_LINE_INCHES * further_lines)
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)


def save_figure(figure: "Figure", path: PathLike) -> None:
    check_picture_path(path)
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=DOTS_PER_INCH)
