"""Score the default boards, and rewrite docs/results.md, its pictures and the README's table.

python scripts/write_results.py [VEHICLE ...]

The sections of any vehicles that are not named stay as they are.
"""

import re
import sys
from pathlib import Path

import hevbench
from baselines.figures.fronts import front_figure
from baselines.figures.layout import save_figure
from hevbench import Board
from hevbench.our_agents import shipped_agents
from hevbench.report.knowledge import gaps_by_knowledge, knowledge_figure
from hevbench.results.ranking import Standings
from hevbench.results.text_table import markdown_table
from hevbench.runs.controllers import default_controllers
from hevcommon.files import write_text
from hevenv import load_vehicle
from hevenv.beliefs.errors import LEVELS
from hevenv.problems import HELD_AGEING
from hevenv.suites import STANDARD, SUITES

DOCS = Path(__file__).parents[1] / "docs"
README = DOCS.parent / "README.md"
HEADINGS = ("The agent sees", "Controller")
AGENTS = {
    "ppo": "the present",
    "ppo-history": "the present and past",
    "imitation-preview": "the next 60 s",
    "imitation-route": "a route map",
}
PICTURED = ("dp", "a-ecms", "ppo", "ppo-power")
BOARDS = {
    "prius": SUITES,
    "prius-2010": SUITES[:1],
    "multimode": SUITES[:1],
    "plugin": SUITES[:2],
    "ioniq": SUITES[:2],
    "mirai": SUITES[:2],
    "bus": SUITES[:1],
}
SLOW_TO_PLAN, BLIND = ("ioniq", "mirai"), ("sdp", "a-ecms")
# The rows of the boards with errors. They are on the suite `world`, at each level.
WITH_ERRORS = {
    "prius": ("mpc", "sdp", "ppo-robust", "ppo-history", "ppo"),
    "ioniq": ("sdp", "ppo-robust", "imitation-history", "ppo"),
}
INTRODUCTION = """# Results

These are the default boards, such as `hevbench board --vehicle prius --suite world`, with
`route-ecms` added on `standard`. On `world`, `ioniq` and `mirai` have only their agents and the two
best blind references. The boards with [errors](errors.md) set `ppo-robust`, which learnt under
`errors="high"`, beside agents that never met any. They have the setting `ageing.held_beyond_c=20`,
as [the challenge](challenge.md) does, so that seconds of extreme current cannot decide a table.
[Scores](scores.md) defines the columns, and a star marks a difference from the rival whose 95%
interval excludes 0. `python scripts/write_results.py` writes this page.

![The Prius's pooled gap against what a controller knows, on each suite](knowledge.png)
"""
# Notes under every board, which the manual gives once.
DEFINITIONS = r"(?m)^(A gap is|Only dp|A row's rival|An agent that|A run is off|Runs that).*\n\n"


def headline(boards: dict[str, Standings]) -> str:
    """Each agent's pooled gap, and below it that of its rival."""
    headings, lines = [*HEADINGS, *(f"`{suite}`" for suite in boards)], []
    for agent, words in AGENTS.items():
        own, rivals = [], []
        for standings in boards.values():
            rows = {figures["controller"]: figures for figures in standings.ranked}
            rival = rows[agent]["reference"]
            star = "" if rows[agent]["verdict"] == "undecided" else "*"
            own.append(f"{rows[agent]['pooled_gap_percent']:.2f}{star}")
            rivals.append(f"{rows[rival]['pooled_gap_percent']:.2f} `{rival}`")
        lines += [[words, f"`{agent}`", *own], ["", "its rival", *rivals]]
    return markdown_table(headings, lines, len(headings))


def write_headlines(boards: dict[str, Board]) -> None:
    scores = {row: boards[STANDARD][row].scores for row in PICTURED}
    save_figure(front_figure(scores, ["udds", "wltc"]), DOCS / "pareto.png")
    ranked = {suite: Standings.of(board.setup, board.rows) for suite, board in boards.items()}
    panels = {suite: gaps_by_knowledge(each) or {} for suite, each in ranked.items()}
    save_figure(knowledge_figure(panels), DOCS / "knowledge.png")
    table, readme = headline(ranked) + "\n\n", README.read_text(encoding="utf-8")
    write_text(README, re.sub(rf"\| {HEADINGS[0]}.*?\n\n", table, readme, flags=re.S))


def main(names: list[str]) -> None:
    page = DOCS / "results.md"
    sections = dict(
        re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", page.read_text("utf-8"), re.S | re.M)
    )
    for name in names:
        boards = {}
        for suite in BOARDS[name]:
            rows = [*default_controllers(load_vehicle(name), suite), "route-ecms"]
            if name in SLOW_TO_PLAN and suite != STANDARD:
                rows = [*BLIND, *shipped_agents(load_vehicle(name))]
            out = Path("boards") / f"{name}-{suite}"
            board = boards[suite] = hevbench.board(name, rows, suite=suite, out=out)
            tables = [board.ranking_table()]
            if suite == STANDARD:
                tables.append(board.cycle_table())
            sections[f"{name}, {suite}"] = "".join(f"\n{each.markdown()}" for each in tables) + "\n"
        for level in LEVELS if name in WITH_ERRORS else ():
            out = Path("boards") / f"{name}-world-{level}"
            car = load_vehicle(name, HELD_AGEING)
            board = hevbench.board(car, WITH_ERRORS[name], suite="world", errors=level, out=out)
            sections[f"{name}, world, {level} errors"] = f"\n{board.ranking_table().markdown()}\n"
        if name == "prius":
            write_headlines(boards)
        kinds = (*SUITES, *(f"world, {level} errors" for level in LEVELS))
        titles = (f"{car}, {kind}" for car in BOARDS for kind in kinds)
        parts = (f"## {each}\n{sections[each].rstrip()}\n\n" for each in titles if each in sections)
        write_text(page, f"{INTRODUCTION}\n{re.sub(DEFINITIONS, '', ''.join(parts)).rstrip()}\n")


if __name__ == "__main__":
    main(sys.argv[1:] or list(BOARDS))
