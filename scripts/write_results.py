"""Score the default boards, and rewrite docs/results.md, its pictures and the README's table.

python scripts/write_results.py
"""

import re
from pathlib import Path

import hevbench
from baselines.figures.fronts import front_figure
from baselines.figures.layout import save_figure
from hevbench.report.knowledge import gaps_by_knowledge, knowledge_figure
from hevbench.results.ranking import Standings
from hevbench.results.text_table import markdown_table
from hevbench.runs.controllers import default_controllers
from hevcommon.files import write_text
from hevenv import load_vehicle
from hevenv.suites import STANDARD, SUITES

DOCS = Path(__file__).parents[1] / "docs"
README = DOCS.parent / "README.md"
HEADINGS = ("The agent sees", "Controller")
AGENTS = {
    "ppo": "the present",
    "ppo-history": "the present and past",
    "ppo-preview": "the next 60 s",
    "ppo-route": "a route map",
}
PICTURED = ("dp", "a-ecms", "ppo", "ppo-power")
BOARDS = {"prius": SUITES, "prius-2010": SUITES[:2], "multimode": SUITES[:1], "plugin": SUITES[:2]}
INTRODUCTION = """# Results

These are the default boards, such as `hevbench board --vehicle prius --suite world`, with
`route-ecms` added on `standard`.
[Scores](scores.md) defines the columns, and `python scripts/write_results.py` writes this page.

![The Prius's pooled gap against what a controller knows, on each suite](knowledge.png)
"""


def headline(boards: dict[str, Standings]) -> str:
    """Each agent's pooled gap, and below it that of its rival."""
    headings, lines = [*HEADINGS, *(f"`{suite}`" for suite in boards)], []
    for agent, words in AGENTS.items():
        own, rivals = [], []
        for standings in boards.values():
            rows = {figures["controller"]: figures for figures in standings.ranked}
            rival, star = rows[agent]["reference"], "*" * (rows[agent]["verdict"] != "undecided")
            own.append(f"{rows[agent]['pooled_gap_percent']:.2f}{star}")
            rivals.append(f"{rows[rival]['pooled_gap_percent']:.2f} `{rival}`")
        lines += [[words, f"`{agent}`", *own], ["", "its rival", *rivals]]
    return markdown_table(headings, lines, len(headings))


def main() -> None:
    parts, headlined = [INTRODUCTION], {}
    for name, suites in BOARDS.items():
        for suite in suites:
            rows = [*default_controllers(load_vehicle(name), suite), "route-ecms"]
            board = hevbench.board(name, rows, suite=suite, out=Path("boards") / f"{name}-{suite}")
            parts += [f"## {name}, {suite}\n", board.ranking_table().markdown()]
            if suite == STANDARD:
                parts.append(board.cycle_table().markdown())
            if name == "prius":
                headlined[suite] = Standings.of(board.setup, board.rows)
            if (name, suite) == ("prius", STANDARD):
                scores = {row: board[row].scores for row in PICTURED}
                save_figure(front_figure(scores, ["udds", "wltc"]), DOCS / "pareto.png")
    panels = {suite: gaps_by_knowledge(each) or {} for suite, each in headlined.items()}
    save_figure(knowledge_figure(panels), DOCS / "knowledge.png")
    write_text(DOCS / "results.md", "\n".join(parts))
    readme = README.read_text(encoding="utf-8")
    write_text(
        README,
        re.sub(rf"\| {HEADINGS[0]}.*?\n\n", headline(headlined) + "\n\n", readme, flags=re.S),
    )


if __name__ == "__main__":
    main()
