"""The options that say how to read a drive."""

from typing import NamedTuple

from hevcommon.errors import InputError, unknown

SPEED_UNITS, ALTITUDE_UNITS = ("mph", "kmh", "mps"), ("m", "ft")
WARNING = "Warning: "  # begins a note that is also given as a warning


def option(name: str) -> str:
    return f"--{name.replace('_', '-')} ({name}= in Python)"


class Reading(NamedTuple):
    speed_unit: str | None = None
    column: str | None = None
    time_column: str | None = None
    altitude_column: str | None = None
    altitude_unit: str | None = None
    grade_column: str | None = None
    trip: str | None = None
    flat: bool = False

    def check(self) -> None:
        for name, value in self._asdict().items():
            choices = {"speed_unit": SPEED_UNITS, "altitude_unit": ALTITUDE_UNITS}.get(name)
            if choices and value is not None and not (isinstance(value, str) and value in choices):
                raise unknown(option(name), value, choices)
            if name != "flat" and not (value is None or (isinstance(value, str) and value.strip())):
                raise InputError(f"{option(name)} must be a name, as text, not {value!r}")
        if (
            self.flat + bool(self.grade_column) + bool(self.altitude_column or self.altitude_unit)
            > 1
        ):
            raise InputError("give only one of --flat, --grade-column and the altitude's options")

    def refuse_for(self, what: str) -> None:
        """Only ``flat`` applies to a drive that is no table."""
        if given := [option(name) for name in self._fields[:-1] if getattr(self, name)]:
            raise InputError(f"{what}; drop {' and '.join(given)}")
