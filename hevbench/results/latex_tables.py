"""Laying a table out in LaTeX floats that fit the page."""

import math
import re
import textwrap
from collections.abc import Iterator, Sequence

from hevbench.results.grid import Grid
from hevbench.results.latex import latex_text

# At this size, what a page of the class ``article`` holds, and one of its two columns.
STYLE = r"\centering\fontsize{8}{9.5}\selectfont\setlength{\tabcolsep}{4pt}"
LATEX_CHARACTERS, COLUMN_CHARACTERS, PAGE_LINES = 88, 54, 52
HEADING_LINES = 4  # with the rules
SHRINK_TO_FIT = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"


def _figure(text: str) -> str:
    """With true minus signs, and a star that moves no digit."""
    spelt = latex_text(re.sub(r"(?<!\S)-(?=\d)", "−", text))
    return re.sub(r"\{\*\}$", r"\\rlap{*}", spelt)


def _tabular(table: Grid, rows: Sequence[Sequence[str]]) -> list[str]:
    sides = "l" * table.text_columns + "r" * (len(table.headings) - table.text_columns)
    headings = []
    for heading, side, width in zip(table.headings, sides, table.widths(), strict=True):
        lines = textwrap.wrap(heading, width + 2, break_on_hyphens=False)
        broken = r"\\".join(map(latex_text, lines))
        headings.append(rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{broken}\end{{tabular}}")
    words = table.text_columns
    body = ([*map(latex_text, row[:words]), *map(_figure, row[words:])] for row in rows)
    head, *lines = (" & ".join(cells) + r" \\" for cells in (headings, *body))
    return [
        *(r"\par\smallskip", SHRINK_TO_FIT, rf"\begin{{tabular}}{{{sides}}}"),
        *(r"\toprule", head, r"\midrule", *lines, r"\bottomrule", r"\end{tabular}}"),
    ]


def _pieces(parts: Sequence[Grid], characters: int) -> Iterator[tuple[int, list[str]]]:
    """What may not be split between pages, with its height in lines."""
    rows, notes = len(parts[0].rows), " ".join(parts[0].notes)
    each = math.ceil(rows / math.ceil(rows / (PAGE_LINES - HEADING_LINES))) if rows else 1
    for part in parts:
        for first in range(0, max(rows, 1), each):
            yield each + HEADING_LINES, _tabular(part, part.rows[first : first + each])
    if notes:
        text = rf"\par\smallskip\parbox{{\linewidth}}{{\sloppy {latex_text(notes)}}}"
        yield math.ceil(len(notes) / characters), [text]


def latex_floats(parts: Sequence[Grid]) -> str:
    """The parts go one below another. A float that would pass the page's end is continued."""
    narrow = all(sum(part.widths()) + 2 * len(part.headings) <= COLUMN_CHARACTERS for part in parts)
    kind, characters = ("table", COLUMN_CHARACTERS) if narrow else ("table*", LATEX_CHARACTERS)
    floats: list[list[str]] = []
    room = 0
    for height, lines in _pieces(parts, characters):
        if height > room:
            floats.append([])
            room = PAGE_LINES
        floats[-1] += lines
        room -= height
    title, text = latex_text(parts[0].title), []
    for number, lines in enumerate(floats):
        again = rf"\addtocounter{{table}}{{-1}}\caption[]{{{title} (continued).}}"
        caption = again if number else rf"\caption{{{title}.}}"
        text += [rf"\begin{{{kind}}}[tp]", caption, STYLE, *lines, rf"\end{{{kind}}}"]
    return "\n".join([*text, ""])
