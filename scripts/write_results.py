"""Score the default boards, and write each vehicle's page and picture in docs/results.

    python scripts/write_results.py [VEHICLE ...]

Without a name, it writes every vehicle's page. Scores are cached, so a run that was stopped goes on
where it was.
"""

import sys
import textwrap
from dataclasses import replace
from pathlib import Path

import hevbench
from baselines.figures.fronts import front_figure
from baselines.figures.layout import save_figure
from baselines.knowledge import PRESENT, knows_no_more
from hevbench.our_agents import shipped_agents
from hevbench.report.knowledge import gaps_by_knowledge, knowledge_figure
from hevbench.results.board_data import Row
from hevbench.results.ranking import Standings
from hevbench.results.tables import cycle_table, ranking_table, shown_rows
from hevbench.results.text_table import TextTable
from hevbench.runs.controllers import default_controllers
from hevcommon.files import write_text
from hevenv import load_vehicle
from hevenv.beliefs.errors import LEVELS
from hevenv.problems import HELD_AGEING
from hevenv.suites import STANDARD, SUITES

PAGES = Path(__file__).parents[1] / "docs" / "results"
SCORED_SUITES = {
    "prius": SUITES,
    "prius-2010": SUITES[:1],
    "multimode": SUITES[:1],
    "plugin": SUITES[:2],
    "ioniq": SUITES[:2],
    "mirai": SUITES[:2],
    "bus": SUITES[:1],
}
# Beyond the suite `standard`, these vehicles get only their agents and two blind references.
SLOW_TO_PLAN, BLIND_REFERENCES = ("ioniq", "mirai"), ("sdp", "a-ecms")
# The rows of the boards with errors. They are on the suite `world`, at each level.
WITH_ERRORS = {
    "prius": ("mpc", "sdp", "ppo-robust", "ppo-history", "ppo"),
    "ioniq": ("sdp", "ppo-robust", "imitation-history", "ppo"),
}
OPENING = """# Results for `{name}`

![Fuel against wear for the optimum and the best controllers that see no road ahead]({name}.png)

Each point is one weight on wear, α, over all drives of the suite `standard`. A larger α spends more
fuel to cause less wear. The black line is the optimum.

{score_to_beat}

[Results](../results.md) says how these tables were made and how to read them.
"""
KNOWLEDGE = """## What knowing the road is worth

![The pooled gap against what a controller knows, on each suite]({name}-knowledge.png)
"""


def scored(name: str, suite: str, errors: str | None = None) -> Standings:
    vehicle = load_vehicle(name, HELD_AGEING if errors else None)
    if errors:
        rows = list(WITH_ERRORS[name])
    elif name in SLOW_TO_PLAN and suite != STANDARD:
        rows = [*BLIND_REFERENCES, *shipped_agents(vehicle)]
    else:
        rows = [*default_controllers(vehicle, suite), "route-ecms"]
    board = hevbench.board(vehicle, rows, suite=suite, errors=errors)
    return Standings.of(board.setup, board.rows)


def blind_rows(standings: Standings) -> list[tuple[Row, float]]:
    """The rows that see no road ahead, each with its pooled gap, the best first."""
    return [
        (row, figures["pooled_gap_percent"])
        for figures, row in shown_rows(standings)
        if knows_no_more(row.knowledge, PRESENT)
    ]


def write_picture_and_opening(name: str, standard: Standings) -> str:
    blind = blind_rows(standard)
    rival, rival_gap = next((row, gap) for row, gap in blind if row.reference)
    pictured = [standard.rows[0], rival]
    score_to_beat = (
        f"**The score to beat is {rival_gap:.2f}%.** That is the extra cost over the optimum with "
        f"which `{rival.name}` drives the suite `standard`. No other classical controller does "
        "better without seeing the road ahead."
    )
    if agents := [(row, gap) for row, gap in blind if not row.reference]:
        agent, agent_gap = agents[0]
        pictured.append(agent)
        score_to_beat += (
            f" The best shipped agent that does not see it is `{agent.name}`, at {agent_gap:.2f}%."
        )
    figure = front_figure({row.name: row.scores for row in pictured}, cycles=[])
    save_figure(figure, PAGES / f"{name}.png")
    paragraph = textwrap.fill(score_to_beat, 100, break_on_hyphens=False)
    return OPENING.format(name=name, score_to_beat=paragraph)


def ranking_section(title: str, standings: Standings) -> str:
    """The table's own column gives each verdict, and docs/results.md has the definitions."""
    table = replace(ranking_table(standings, has_key=True), verdicts=())
    return f"## {title}\n\n{table.markdown()}"


def gaps_by_cycle(standings: Standings) -> str:
    """With a row for each controller, since there are more of those than of cycles."""
    table = cycle_table(standings)
    (_, *cycles), *rows = zip(table.headings, *table.rows, strict=True)
    return TextTable(table.title, ["controller", *cycles], rows).markdown()


def write_page(name: str) -> None:
    suites = {suite: scored(name, suite) for suite in SCORED_SUITES[name]}
    sections = [write_picture_and_opening(name, suites[STANDARD])]
    for suite, standings in suites.items():
        sections.append(ranking_section(f"The suite `{suite}`", standings))
        if suite == STANDARD:
            sections.append(gaps_by_cycle(standings))
    if len(suites) == len(SUITES):
        panels = {suite: gaps_by_knowledge(each) or {} for suite, each in suites.items()}
        save_figure(knowledge_figure(panels), PAGES / f"{name}-knowledge.png")
        sections.append(KNOWLEDGE.format(name=name))
    for errors in LEVELS if name in WITH_ERRORS else ():
        sections.append(ranking_section(f"With {errors} errors", scored(name, "world", errors)))
    write_text(PAGES / f"{name}.md", "\n".join(sections))


if __name__ == "__main__":
    for vehicle_name in sys.argv[1:] or SCORED_SUITES:
        write_page(vehicle_name)
