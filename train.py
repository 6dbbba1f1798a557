"""The same as ``hevbench train``: train an agent, and score it against DP."""

import sys

from hevbench.cli import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
