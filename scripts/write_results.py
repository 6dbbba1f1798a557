"""Score the three default boards, and rewrite docs/results.md and the README's picture.

python scripts/write_results.py
"""

from pathlib import Path

import hevbench
from baselines.figures.fronts import front_figure
from baselines.figures.layout import save_figure
from hevcommon.files import write_text
from hevenv.vehicles.loading import VEHICLE_NAMES

DOCS = Path(__file__).parents[1] / "docs"
PICTURED = ("dp", "a-ecms", "ppo", "ppo-power")
INTRODUCTION = """# Results

The default board of each vehicle, on its test cycles. [Scores](scores.md) defines the columns.
`python scripts/write_results.py` writes this page.
"""


def main() -> None:
    parts = [INTRODUCTION]
    for name in VEHICLE_NAMES:
        board = hevbench.board(name, out=Path("boards") / name)
        parts += [f"## {name}\n", board.ranking_table().markdown(), board.cycle_table().markdown()]
        if name == "prius":
            scores = {row: board[row].scores for row in PICTURED}
            save_figure(front_figure(scores, ["udds", "wltc"]), DOCS / "pareto.png")
    write_text(DOCS / "results.md", "\n".join(parts))


if __name__ == "__main__":
    main()
