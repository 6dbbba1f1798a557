"""Clock times, dates and timestamps, as seconds."""

import re
import unicodedata
import warnings
from collections import Counter, defaultdict
from functools import cache, lru_cache

from cycles.readers.tables.table import Kind

_DAY_S = 86_400
_LONGEST_STAMP = 60
_CLOCK = re.compile(
    r"(?:t|(?<![\d:]))(\d{1,6}):([0-5]?\d)(?::([0-5]?\d|60))?(?:[.,:](\d+))?(?![\d:])"
    r" ?(?:([ap])\.?m\.?)? ?(?:z|utc|gmt|[a-z]{1,3}[sd]t|cet)? ?(?:([+-])(\d\d):?(\d\d)?)?"
)
_DATE = re.compile(r"\d{1,4}([-/. ])\w{1,9}\1\d{1,4}|[a-z]{3}.*\d{4}|\d{8}")
_DAY_AND_YEAR = re.compile(r"\D*\d\d?\D+(?:\d\d){1,2}\D{0,4}|\d{4}\D+\d\d?\D{0,4}")
_ENGLISH_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_DAY_COUNT = re.compile(r"(\d{1,6}) days?")


@cache
def _months() -> dict[str, Counter[int]]:
    """By a month's name, how many languages give it each number."""
    from babel import Locale, localedata

    months: dict[str, Counter[int]] = defaultdict(Counter)
    for language in sorted(code for code in localedata.locale_identifiers() if len(code) == 2):
        for widths in Locale(language).months.values():
            for number, name in (*widths["abbreviated"].items(), *widths["wide"].items()):
                months[name.lower().rpartition(" ")[2].strip(".")][number] += 1
    return dict(months)


def _in_english(date: str) -> str:
    """Of words that could be the month, it is the last: "mar." is also a Tuesday."""
    if not _DAY_AND_YEAR.fullmatch(date):
        return ""
    for word in reversed(re.findall(r"[^\d\s\-/.,]{3,}", date)):
        if word in _months():
            month = _ENGLISH_MONTHS[_months()[word].most_common(1)[0][0] - 1]
            return f" {month} ".join(re.findall(r"\d+", date))
    return ""


def _parsed_days(date: str) -> tuple[int, int] | None:
    if not _DATE.fullmatch(date):
        return None
    from dateutil.parser import parse

    try:
        with warnings.catch_warnings(action="ignore"):
            day_first = parse(date, dayfirst=not date[:4].isdigit())
            return parse(date).toordinal(), day_first.toordinal()
    except (ValueError, ArithmeticError):
        return None


@lru_cache(maxsize=1024)
def _day_numbers(text: str) -> tuple[int, int] | None:
    """The date read month first, and day first."""
    if count := _DAY_COUNT.fullmatch(text):
        return int(count[1]), int(count[1])
    text = re.sub(r"[年月日년월일]\W*", "-", text).strip("-")
    return _parsed_days(text) or _parsed_days(_in_english(text))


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
        self._first_days: tuple[int, int] | None = None

    def read(self, text: str) -> tuple[float, Kind] | None:
        if len(text) > _LONGEST_STAMP:
            return None
        text = unicodedata.normalize("NFKC", text).strip().lower()
        clock = _CLOCK.search(text)
        date = f"{text[: clock.start()]}{text[clock.end() :]}".strip(" ,_") if clock else text
        if clock and not date:
            is_short = not clock[3] and not clock[5]
            return _clock_s(clock, is_short), "short clock" if is_short else "clock"
        days = _day_numbers(date)
        if days is None:
            return None
        first = self._first_days = self._first_days or days
        # No drive lasts a month, so of the two readings of 01/02/2024 the nearer is right.
        date_s = _DAY_S * min(days[0] - first[0], days[1] - first[1], key=abs)
        return (date_s + _clock_s(clock, False), "stamp") if clock else (date_s, "date")
