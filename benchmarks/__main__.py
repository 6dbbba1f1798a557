"""Print the tables of docs/performance.md.

python -m benchmarks [environments] [breakdown] [solvers] [startup] [long]
"""

import os
import sys
import tempfile
from importlib import import_module

from hevbench.results.text_table import TextTable

GROUPS = ("environments", "breakdown", "solvers", "startup", "long")


def main(groups: list[str]) -> None:
    if not set(groups) <= set(GROUPS):
        sys.exit(f"choose from {', '.join(GROUPS)}")
    for group in groups:
        with tempfile.TemporaryDirectory() as empty:
            os.environ["HEVENV_CACHE_DIR"] = empty  # no stored answer may stand in for DP
            rows = list(import_module(f"benchmarks.{group}").measure())
        print(
            TextTable(
                group, ("what", "measured", "target", "met"), rows, text_columns=4
            ).markdown(),
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:] or list(GROUPS))
