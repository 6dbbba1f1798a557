"""Score the default boards, and rewrite docs/results.md and its pictures.

python scripts/write_results.py
"""

from pathlib import Path

import hevbench
from baselines.figures.fronts import front_figure
from baselines.figures.layout import save_figure
from hevbench.report.knowledge import gaps_by_knowledge, knowledge_figure
from hevcommon.files import write_text
from hevenv.suites import STANDARD, SUITES

DOCS = Path(__file__).parents[1] / "docs"
PICTURED = ("dp", "a-ecms", "ppo", "ppo-power")
BOARDS = {"prius": SUITES, "prius-2010": SUITES[:2], "multimode": SUITES[:1], "plugin": SUITES[:2]}
INTRODUCTION = """# Results

These are the default boards, such as `hevbench board --vehicle prius --suite world`.
[Scores](scores.md) defines the columns, and `python scripts/write_results.py` writes this page.

![The Prius's pooled gap against what a controller knows, on each suite](knowledge.png)
"""


def main() -> None:
    parts, panels = [INTRODUCTION], {}
    for name, suites in BOARDS.items():
        for suite in suites:
            board = hevbench.board(name, suite=suite, out=Path("boards") / f"{name}-{suite}")
            parts += [f"## {name}, {suite}\n", board.ranking_table().markdown()]
            if suite == STANDARD:
                parts.append(board.cycle_table().markdown())
            if name == "prius" and (gaps := gaps_by_knowledge(board.setup, board.rows)):
                panels[suite] = gaps
            if (name, suite) == ("prius", STANDARD):
                scores = {row: board[row].scores for row in PICTURED}
                save_figure(front_figure(scores, ["udds", "wltc"]), DOCS / "pareto.png")
    save_figure(knowledge_figure(panels), DOCS / "knowledge.png")
    write_text(DOCS / "results.md", "\n".join(parts))


if __name__ == "__main__":
    main()
