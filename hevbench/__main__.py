"""``python -m hevbench``."""

from hevbench.cli import main

main()
