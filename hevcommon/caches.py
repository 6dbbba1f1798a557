"""Where results are kept between runs, and the hashes of code that keep them from going stale.

Take a hash as its code is imported: later, the files may no longer be what is running.
"""

import hashlib
import os
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from hevcommon.errors import InputError
from hevcommon.files import ARCHIVE_DAMAGE, replacing
from hevcommon.packages import PACKAGES, ROOT

SHIPPED_SUFFIXES = (".py", ".csv", ".html", ".js", ".json", ".npz", ".toml", ".in")
_IMPORT = re.compile(r"^(?:from|import) ([\w.]+)(?: import (\([^)]*\)|.*))?", re.MULTILINE)

_READING = threading.Lock()


def cache_folder() -> Path:
    chosen = os.environ.get("HEVENV_CACHE_DIR")
    return Path(chosen) if chosen else Path(platformdirs.user_cache_dir()) / "hevenv"


def cached_arrays(path: Path, compute: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """What is stored there, or else what is computed. A damaged or read-only cache is no fault."""
    # NumPy parses headers with ast, which some releases of Python 3.11 let threads corrupt.
    with suppress(*ARCHIVE_DAMAGE, SystemError), _READING, path.open("rb") as file:
        return dict(np.load(file))
    arrays = compute()
    with suppress(InputError), replacing(path) as temporary:
        np.savez_compressed(temporary, allow_pickle=False, **arrays)
    return arrays


def _content(path: Path) -> bytes:
    """The same for a clone on Windows, where git may end each line with CRLF."""
    return path.read_bytes().replace(b"\r\n", b"\n")


def packages_digest(*packages: str, after: str = "") -> str:
    """Of the code and the data in these packages, chained to an earlier digest."""
    digest = hashlib.sha256(after.encode())
    for package in packages:
        names = (path.relative_to(ROOT).as_posix() for path in (ROOT / package).rglob("*"))
        for name in sorted(names):
            # An agent has a fingerprint of its own, so a new one need not outdate other scores.
            if name.endswith(SHIPPED_SUFFIXES) and not name.startswith("agents/shipped/"):
                digest.update(name.encode() + _content(ROOT / name))
    return digest.hexdigest()[:16]


@cache
def _read_module(path: Path) -> tuple[bytes, tuple[Path, ...]]:
    """A file's hash, and the files of ours that it imports."""
    source, candidates = _content(path), []
    for module, names in _IMPORT.findall(source.decode()):
        if module.split(".")[0] in PACKAGES:
            base = ROOT.joinpath(*module.split("."))
            candidates.append(base.with_suffix(".py"))
            for name in re.findall(r"\w+", names) if base.is_dir() else ():
                submodule = base / f"{name}.py"
                candidates.append(submodule if submodule.is_file() else base / "__init__.py")
    return hashlib.sha256(source).digest(), tuple(filter(Path.is_file, candidates))


def module_digest(path: Path) -> str:
    """Of a module and all of ours that it imports, directly or not."""
    found, seen = [path], {path}
    for module in found:
        found += [each for each in dict.fromkeys(_read_module(module)[1]) if each not in seen]
        seen.update(_read_module(module)[1])
    return hashlib.sha256(b"".join(_read_module(each)[0] for each in found)).hexdigest()[:16]
