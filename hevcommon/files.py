"""Stored files. A crash leaves the old one or the new one, and damage is named on reading."""

import json
import os
import tempfile
import threading
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from pydantic import TypeAdapter, ValidationError

from hevcommon.errors import NO_ROOM, InputError, unknown

PathLike: TypeAlias = str | os.PathLike[str]
PICTURE_TYPES = (".png", ".pdf", ".svg", ".jpg")
# What reading a damaged npz archive can raise.
ARCHIVE_DAMAGE = (
    OSError,
    EOFError,
    KeyError,
    TypeError,
    ValueError,
    zipfile.BadZipFile,
    zlib.error,
)
Stored = TypeVar("Stored")


class WriteError(InputError):
    """A file could not be written. ``cause`` is the system's own error."""

    def __init__(self, target: PathLike, cause: OSError) -> None:
        fix = "free some space, or choose" if cause.errno in NO_ROOM else "choose"
        super().__init__(f"cannot write {target}: {cause.strerror or cause}; {fix} another path")
        self.target, self.cause = target, cause

    def __reduce__(self) -> tuple[Any, ...]:
        return WriteError, (self.target, self.cause)


@contextmanager
def refusing_failed_writes(target: PathLike) -> Iterator[None]:
    """Any failed write inside becomes one line that names ``target``, and no temporary file."""
    try:
        yield
    except WriteError as error:
        raise WriteError(target, error.cause) from None
    except OSError as error:
        raise WriteError(target, error) from None


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary path, with the same suffix, that takes the place of ``path`` on success."""
    target = Path(path)
    temporary = (
        target.parent / f".{target.stem}.{os.getpid()}-{threading.get_ident()}.part{target.suffix}"
    )
    with refusing_failed_writes(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            os.replace(temporary, target)
        finally:
            temporary.unlink(missing_ok=True)


@contextmanager
def replacing_files(folder: PathLike, last: str = "") -> Iterator[Path]:
    """A temporary folder, whose files move into ``folder`` only once all of them are written.

    The file named ``last`` moves after the others, so it may refer to them.
    """
    target = Path(folder)
    with refusing_failed_writes(target):
        target.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".part-", dir=target) as staged:
            yield Path(staged)
            files = filter(Path.is_file, Path(staged).rglob("*"))
            for file in sorted(files, key=lambda each: each.name == last):
                place = target / file.relative_to(staged)
                place.parent.mkdir(parents=True, exist_ok=True)
                os.replace(file, place)


@contextmanager
def only_writer_of(path: Path) -> Iterator[None]:
    """Refuse now if another process is at work on ``path``. A killed one holds no lock."""
    from filelock import FileLock, Timeout

    lock = FileLock(path.with_name(f".{path.name}.lock"), timeout=0)
    with refusing_failed_writes(path):
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"another command is writing {path}; wait for it, or choose another --out"
            ) from None
    try:
        yield
    finally:
        with suppress(OSError):  # on Windows, the release removes the file
            os.unlink(lock.lock_file)
        lock.release()


def check_writable(folder: PathLike) -> None:
    """Refuse a folder now, not after the long work that is meant to fill it."""
    nearest = next(
        path for path in (Path(folder), *Path(folder).absolute().parents) if os.path.exists(path)
    )
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(
            f"cannot write in {folder}: {nearest} is no writable folder; choose another path"
        )


def check_picture_path(path: PathLike) -> None:
    if Path(path).suffix.lower() not in PICTURE_TYPES:
        raise unknown("picture type", Path(path).suffix, PICTURE_TYPES)


def new_numbered_folder(parent: Path, stem: str) -> Path:
    """Make the first ``stem-N`` that is free, even against another process."""
    check_writable(parent)
    number = 1
    while True:
        try:
            (parent / f"{stem}-{number}").mkdir(parents=True)
            return parent / f"{stem}-{number}"
        except FileExistsError:
            number += 1
        except OSError as error:
            raise WriteError(parent, error) from None


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def write_json(path: PathLike, kind: str, version: int, content: dict[str, Any]) -> None:
    """One of our versioned files, whose ``format`` is ``kind``."""
    stored = {"format": kind, "format_version": version} | content
    write_text(path, json.dumps(stored, indent=1, allow_nan=False, ensure_ascii=False) + "\n")


def read_json(path: PathLike, kind: str, version: int) -> dict[str, Any]:
    """A file of this ``version`` or an earlier one."""
    try:
        stored = json.loads(Path(path).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path} is damaged or is no JSON; restore it or make it again") from None
    if not isinstance(stored, dict) or stored.get("format") != kind:
        raise InputError(f"{path} is no {kind} file")
    if stored.get("format_version") not in range(1, version + 1):
        raise InputError(
            f"{path} has format version {stored.get('format_version')!r}, and this release "
            f"reads up to {version}; upgrade hevenv"
        )
    return stored


def validated(shape: type[Stored], stored: dict[str, Any], path: PathLike) -> Stored:
    """What ``read_json`` gave, as a dataclass or a pydantic model."""
    try:
        return TypeAdapter(shape).validate_python(stored)
    except ValidationError as error:
        key = ".".join(map(str, error.errors()[0]["loc"]))
        raise InputError(f"{path}: {key} is missing or wrong; restore the file") from None
