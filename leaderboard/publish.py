"""Write all that is made from the entries in this folder.

    python leaderboard/publish.py

That is the manual's leaderboard page with its picture, the README's table, and the baselines'
scores and curves that ship in the package.
"""

import re
from dataclasses import asdict
from pathlib import Path

from agents.sb3.curves import BASELINES_FILE, BASELINES_FORMAT, BASELINES_VERSION
from baselines.figures.layout import save_figure
from hevbench.challenges.entries import ENTRY_FILE
from hevbench.challenges.leaderboard import (
    Standing,
    curves_figure,
    leaderboard_table,
    with_baselines,
)
from hevcommon.files import write_json, write_text

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs" / "leaderboard.md"
README = HERE.parent / "README.md"
TABLE = re.compile(r"(?m)^\| method, class .*\n(\|.*\n)+")
BASELINES = [f"{name}-{budget}" for budget in ("100k", "1M") for name in ("ppo", "sac", "td3")]
TEXT = """# Leaderboard

These are the entries to [the challenge](challenge.md). `python leaderboard/publish.py` writes this
page from the folders in `leaderboard/`, and `hevbench verify FOLDER` checks any row.

{table}
## Learning curves

![The gap on each problem's validation drives against the steps of training](leaderboard.png)

Each line is the geometric mean over the seeds, with its 95% interval. The dotted line is the rival.
The curves are measured on the validation drives, so their ends differ from the table's figures.
[The challenge](challenge.md#the-baselines) says how the baselines were trained.

## Enter by pull request

1. [Make an entry](challenge.md#make-an-entry) with all eight problems, five seeds and their curves.
2. Check it with `hevbench verify FOLDER --fresh SEED`, with any whole number as the seed.
3. Copy the folder to `leaderboard/NAME-CLASS`, such as `leaderboard/tqc-100k`.
4. Run `python leaderboard/publish.py`, and open a pull request with the folder and what that
   changed. Say where the code that trains it can be found, and how you tuned it.

CI runs one seed of every entry again. Whoever reviews the request should verify all five, on fresh
drives from a seed of their own.
"""


def entry_folders() -> list[Path]:
    return sorted(file.parent for file in HERE.glob(f"*/{ENTRY_FILE}"))


def page() -> str:
    return TEXT.format(table=leaderboard_table(with_baselines(entry_folders())).markdown())


def readme(page_text: str) -> str:
    """The README as it is, but with the page's table in place of its own."""
    table = TABLE.search(page_text)
    assert table
    return TABLE.sub(lambda _: table[0], README.read_text(encoding="utf-8"))


def main() -> None:
    shipped = [asdict(Standing.of(each)) for each in entry_folders() if each.name in BASELINES]
    write_json(BASELINES_FILE, BASELINES_FORMAT, BASELINES_VERSION, {"entries": shipped})
    page_text = page()
    write_text(PAGE, page_text)
    write_text(README, readme(page_text))
    save_figure(curves_figure(with_baselines(entry_folders())), PAGE.with_suffix(".png"))


if __name__ == "__main__":
    main()
