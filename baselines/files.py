"""Writing files so that a crash leaves the old one or the new one, and never half of either."""

import json
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from cycles import InputError

PathLike: TypeAlias = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary path, with the same suffix, that takes the place of ``path`` on success."""
    target = Path(path)
    temporary = (
        target.parent / f".{target.stem}.{os.getpid()}-{threading.get_ident()}.part{target.suffix}"
    )
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            os.replace(temporary, target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}; choose another path") from None


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def write_json(path: PathLike, value: Any) -> None:
    write_text(path, json.dumps(value, indent=1, allow_nan=False, ensure_ascii=False) + "\n")


def read_json(path: PathLike, kind: str, version: int) -> dict[str, Any]:
    """One of our versioned files, whose ``format`` is ``kind``."""
    try:
        stored = json.loads(Path(path).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path} is damaged or is no JSON; restore it or make it again") from None
    if not isinstance(stored, dict) or stored.get("format") != kind:
        raise InputError(f"{path} is no {kind} file")
    if stored.get("format_version") != version:
        raise InputError(
            f"{path} has format version {stored.get('format_version')!r}, and this release "
            f"reads {version}; upgrade hevenv"
        )
    return stored
