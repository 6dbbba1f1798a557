"""The options that say how to read a drive."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any, NamedTuple

from cycles.readers.tables.units import GRADE_UNITS, MPS_PER_UNIT, unit_in
from hevcommon.errors import InputError, unknown

WARNING = "Warning: "  # begins a note that is also given as a warning
_UNITS = {"speed_unit": MPS_PER_UNIT, "altitude_unit": ("m", "ft"), "grade_unit": GRADE_UNITS}


def option(name: str) -> str:
    """A refusal that asks for an option says "with" and then this, so that it can be found."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"


def _checked(name: str, value: Any) -> Any:
    if value is None or name == "flat":
        return value
    if name == "rate_hz":
        if isinstance(value, bool) or not (isinstance(value, Real) and 0 < float(value) < math.inf):
            raise InputError(f"{option(name)} must be a number above 0, not {value!r}")
        return float(value)
    if name == "encoding":
        try:
            b"a".decode(value, "replace")
        except (LookupError, TypeError, ValueError):
            raise unknown(option(name), value, ["cp1250", "Python's other codecs"]) from None
    if name in _UNITS:  # in any spelling that a header may have
        for unit in (value, unit_in(f"({value})")) if isinstance(value, str) else ():
            if unit in _UNITS[name]:
                return unit
        raise unknown(option(name), value, _UNITS[name])
    if isinstance(value, bool) or not (isinstance(value, str | Integral) and str(value).strip()):
        raise InputError(f"{option(name)} must be a name or a whole number, not {value!r}")
    return str(value)


class Reading(NamedTuple):
    speed_unit: str | None = None
    column: str | None = None
    time_column: str | None = None
    rate_hz: float | None = None
    altitude_column: str | None = None
    altitude_unit: str | None = None
    grade_column: str | None = None
    grade_unit: str | None = None
    trip: str | None = None
    trip_column: str | None = None
    encoding: str | None = None
    flat: bool = False

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> "Reading":
        own = cls._make(_checked(name, arguments[name]) for name in cls._fields)
        by_altitude = own.altitude_column or own.altitude_unit
        if sum(map(bool, (own.flat, own.grade_column or own.grade_unit, by_altitude))) > 1:
            raise InputError("give only one of --flat, the grade's options and the altitude's")
        if own.time_column and own.rate_hz:
            raise InputError("give only one of --time-column and --rate-hz")
        return own

    def refuse_for(self, what: str) -> None:
        """Only ``encoding`` and ``flat`` apply to a drive that is no table."""
        if given := [option(name) for name in self._fields[:-2] if getattr(self, name)]:
            raise InputError(f"{what}; drop {' and '.join(given)}")

    @contextmanager
    def rewording(self) -> Iterator[None]:
        """Where a refusal asks for an option that was given, it asks for another value."""
        try:
            yield
        except InputError as error:
            refusal = str(error)
            if not refusal.isascii():  # it quotes names, which may be garbled
                refusal += f". If these names are garbled, read the file with {option('encoding')}"
            for name in (name for name, value in self._asdict().items() if value):
                another = f"with another {option(name).split()[0]} than {getattr(self, name)!r}"
                refusal = refusal.replace(f"with {option(name)}", another)
            raise InputError(refusal) from error.__cause__
