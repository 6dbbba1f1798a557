"""The one exception raised for bad input, and the checks that every package shares."""

import errno
import math
from collections.abc import Iterable
from numbers import Integral, Real

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)  # a full disk, or a limit on the user


class InputError(ValueError):
    """Input that cannot be used. The message is one line with the cause and the fix."""


def unknown(kind: str, given: object, choices: Iterable[str]) -> InputError:
    return InputError(f"unknown {kind} {given!r}; choose from {', '.join(choices)}")


def whole_number(name: str, value: object, low: int, high: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        span = f"of {low} or more" if high == math.inf else f"from {low} to {high}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}")
    return int(value)


def non_negative(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{name} must be a finite number of 0 or more, not {value!r}")
    return float(value)


def reason(error: BaseException) -> str:
    """An exception as one line."""
    text = " ".join(str(error).split())[:300]
    return text if isinstance(error, InputError) else f"{type(error).__name__}: {text}".rstrip(": ")
