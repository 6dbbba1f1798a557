import sys

import pytest

from hevbench.cli import main


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs ``hevbench`` in an empty folder, and gives its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return stopped.value.code, *capsys.readouterr()

    return run
