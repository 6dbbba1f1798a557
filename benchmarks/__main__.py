"""Print the tables of docs/performance.md, with the waits beside those of the latest release.

python -m benchmarks [waits] [boards] [environments] [breakdown] [solvers] [decisions] [growth]
"""

import os
import sys
import tempfile
from importlib import import_module

from hevbench.results.text_table import markdown_table

GROUPS = ("waits", "boards", "environments", "breakdown", "solvers", "decisions", "growth")


def main(groups: list[str]) -> None:
    if not set(groups) <= set(GROUPS):
        sys.exit(f"choose from {', '.join(GROUPS)}")
    for group in groups:
        module = import_module(f"benchmarks.{group}")
        with tempfile.TemporaryDirectory() as empty:
            os.environ["HEVENV_CACHE_DIR"] = empty  # no stored answer may stand in for DP
            rows = list(module.measure())
        print(markdown_table(module.HEADINGS, rows, len(module.HEADINGS)), end="\n\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or list(GROUPS))
