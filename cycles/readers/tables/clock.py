"""Clock times, dates and timestamps, as seconds."""

import operator
import re
import unicodedata
from functools import lru_cache
from typing import Any

from cycles.readers.tables.table import Kind

_DAY_S = 86_400
_LONGEST_STAMP = 60
_CLOCK = re.compile(
    r"(?:t|(?<![\d:]))(\d{1,6}):([0-5]?\d)(?::([0-5]?\d|60))?(?:[.,:](\d+))?(?![\d:])"
    r" ?(?:([ap])\.?m\.?)? ?(?:z|utc|gmt|[a-z]{1,3}[sd]t|cet)? ?(?:([+-])(\d\d):?(\d\d)?)?"
)
# dateparser is slow to refuse a text, so it is shown only those with the shape of a date: three
# numbers, or a day and a year with a word before the year, or eight digits.
_DATE = re.compile(
    r"\d{1,4}([-/ ]|\. ?)\d\d?\1\d{1,4}\.?|\d{1,4}\D{1,2}\d\d?[月월].?\d{1,4}\D?|\d{8}"
    r"|\D{0,12}\d{1,4}\D{0,4}[^\W\d_]{3}\D{0,15}\d{1,4}\D{0,4}|[^\W\d_]{3}\D{0,15}\d\d?\D{1,4}\d{4}"
)
_DAY_COUNT = re.compile(r"(\d{1,6}) days?")
_MOST_FALSE_DATES = 20  # in one column, after which its cells are taken for words


@lru_cache(maxsize=1024)
def _day_numbers(date: str) -> tuple[int, ...]:
    """The date as read in each order of day, month and year; nothing if it is no date."""
    from dateparser import parse

    orders = ["YMD"] * 3 if date[:4].isdigit() else ["MDY", "DMY", "YMD"]
    settings: Any = {"STRICT_PARSING": True, "PARSERS": ["absolute-time", "no-spaces-time"]}
    readings = [parse(date, settings=settings | {"DATE_ORDER": order}) for order in orders]
    valid = next(filter(None, readings), None)
    return tuple((reading or valid).toordinal() for reading in readings) if valid else ()


def _clock_s(clock: re.Match[str], is_short: bool) -> float:
    first, second, third, fraction, half, sign, zone_h, zone_min = clock.groups()
    fraction_s = float(f"0.{fraction or 0}")
    if is_short:
        return 60 * int(first) + int(second) + fraction_s
    hours = int(first) % 12 + 12 * (half == "p") if half else int(first)
    zone_s = int(f"{sign}1") * (3600 * int(zone_h) + 60 * int(zone_min or 0)) if sign else 0
    return 3600 * hours + 60 * int(second) + int(third or 0) + fraction_s - zone_s


class ClockReader:
    """Reads the times of one column, as seconds from the start of its first date."""

    def __init__(self) -> None:
        self._last_days: tuple[int, ...] = ()
        self._day, self._false_dates = 0, set[str]()

    def _day_of(self, date: str) -> int | None:
        """Days since the column's first date."""
        if count := _DAY_COUNT.fullmatch(date):
            return int(count[1])
        if len(self._false_dates) > _MOST_FALSE_DATES or not _DATE.fullmatch(date):
            return None
        if not (days := _day_numbers(date)):
            self._false_dates.add(date)
            return None
        # No drive lasts a month, so the reading of 01/02/24 that is nearest to the last is right.
        self._day += min(map(operator.sub, days, self._last_days or days), key=abs)
        self._last_days = days
        return self._day

    def read(self, text: str) -> tuple[float, Kind] | None:
        if len(text) > _LONGEST_STAMP:
            return None
        text = unicodedata.normalize("NFKC", text).strip().lower()
        clock = _CLOCK.search(text)
        date = f"{text[: clock.start()]}{text[clock.end() :]}".strip(" ,_") if clock else text
        if clock and not date:
            is_short = not clock[3] and not clock[5]
            return _clock_s(clock, is_short), "short clock" if is_short else "clock"
        if (day := self._day_of(date)) is None:
            return None
        return (_DAY_S * day + _clock_s(clock, False), "stamp") if clock else (_DAY_S * day, "date")
