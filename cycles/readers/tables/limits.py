"""Refusing a file that is too large or damaged, and a drive that is too long."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from cycles.cycle import MAX_DURATION_S
from hevcommon.errors import InputError

MAX_BYTES = 200_000_000
MAX_CELLS = 50_000_000
MAX_LINE_CHARACTERS = 5_000_000
MAX_YAML_BYTES, MAX_YAML_DEPTH = 20_000_000, 20
MAX_YAML_GROWTH = 10  # by its aliases


def check_size(size_bytes: int, verb: str = "holds") -> None:
    if size_bytes > MAX_BYTES:
        raise InputError(
            f"it {verb} more than the limit of {MAX_BYTES / 1e6:g} MB; "
            "keep only the time, speed and grade, or split the drive"
        )


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(
            f"it comes to more than the limit of {MAX_CELLS:,} cells, names included; "
            "keep only the time, speed and grade columns"
        )


def check_duration(duration_s: float) -> None:
    if not duration_s < MAX_DURATION_S + 0.5:
        raise InputError(
            f"the drive spans {duration_s / 3600:,.6g} h, over the limit of "
            f"{MAX_DURATION_S // 3600} h; split it, or check the times and their unit"
        )
    if round(duration_s) < 1:
        raise InputError(
            f"the drive lasts {duration_s:.3g} s, and a cycle needs 1 s or more; "
            "check the times, and state their unit in the header, as in 'time (min)'"
        )


@contextmanager
def refusing_damage(what: str, fix: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # a library meets damage with almost any exception
        raise InputError(f"the {what} is damaged ({str(error)[:120]}); {fix}") from error
