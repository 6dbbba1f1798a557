"""``python -m hevbench``."""

import os
import sys

from hevbench.cli import main
from hevcommon.packages import ROOT

# As for the installed command, no file in the working folder may hide a package.
if sys.path[0] == os.getcwd() and not ROOT.samefile(sys.path[0]):
    del sys.path[0]
main()
