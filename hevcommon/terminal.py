"""Text that any terminal can show, and paths that any shell takes."""

import codecs
import os
import re
import shlex
import sys
from typing import Any

SPELT = {"α": "alpha", "λ": "lambda", "–": "-", "−": "-", "†": "+", "…": "...", "×": "x"}
SPELT |= {"±": "+/-"}
SPELL_OUT = "hevenv-spell-out"


def _spell_out(error: Any) -> tuple[str, int]:
    lacking = error.object[error.start : error.end]
    return "".join(SPELT.get(each, ascii(each)[1:-1]) for each in lacking), error.end


codecs.register_error(SPELL_OUT, _spell_out)


def printable(text: str) -> str:
    """The text, with whatever standard output cannot encode spelt out."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, SPELL_OUT).decode(encoding)


def quoted(path: os.PathLike[str] | str, windows: bool = os.name == "nt") -> str:
    """A path as one word of a command. cmd.exe would keep single quotes as part of it."""
    text = os.fspath(path)
    if not windows:
        return shlex.quote(text)
    return text if re.fullmatch(r"[\w.:/\\-]+", text) else f'"{text}"'
