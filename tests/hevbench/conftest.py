import sys

import pytest

from hevbench.cli import main
from hevcommon.compiling import COMPILING


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs ``hevbench`` in an empty folder, and gives its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        output, errors = capsys.readouterr()
        return stopped.value.code, output, errors.replace(f"hevbench: {COMPILING}\n", "")

    return run
