"""Units as people write them in headers and comments."""

import re
import unicodedata

MPS_PER_UNIT = {
    "mph": 0.44704,
    "kmh": 1 / 3.6,
    "mps": 1.0,
    "ft/s": 0.3048,
    "cm/s": 0.01,
    "knots": 1852 / 3600,
}
SECONDS_PER_UNIT = {
    "s": 1,
    "ms": 1e-3,
    "us": 1e-6,
    "ns": 1e-9,
    "min": 60,
    "h": 3600,
    "days": 86_400,
}
METRES_PER_UNIT = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}
GRADE_UNITS = ("ratio", "percent", "per mille", "degrees", "radians")

_PER = r"(?: ?[/.·*-] ?| per | )?"
_HOUR = r"(?:h|hr|hour|std)(?:\^?[-−]1)?"
_SECOND = r"(?:s|sec|second)(?:\^?[-−]1)?"
_SPEED_SPELLINGS = {
    "kmh": rf"(?:km|kilomet(?:er|re)s?){_PER}{_HOUR}|km?ph|km/[ut]|км/ч|(?:公里|千米)/小?时",
    "mph": rf"mph|(?:mi|miles?){_PER}{_HOUR}|英里/小?时",
    "mps": rf"mps|(?:m(?!s)|met(?:er|re)s?){_PER}{_SECOND}|ms\^?[-−]1|м/\u0441|米/秒",
    "ft/s": rf"(?:ft|feet){_PER}{_SECOND}",
    "cm/s": rf"cm/{_SECOND}",
    "knots": r"knots?|kts",
}
_SPEED = {
    unit: re.compile(rf"(?<![a-z])(?:{spelling})(?![a-z])(?P<rate> ?/ ?s|\^?[-−]?2|ps| per s)?")
    for unit, spelling in _SPEED_SPELLINGS.items()
}
_SPELLINGS = {
    "s": "s sec secs second seconds sek sekunden seg segundos secondes secondi 秒 \u0441 сек",
    "ms": "ms msec msecs millis millisecond milliseconds 毫秒 мс",
    "us": "μs usec micros microseconds",
    "ns": "ns nanos nanoseconds",
    "min": "min mins minute minutes minuten 分 分钟 мин",
    "h": "h hr hrs hour hours 小时",
    "days": "days",
    "m": "m meter meters metre metres 米 м",
    "km": "km kilometers kilometres 公里 км",
    "ft": "ft feet",
    "mi": "mi mile miles",
    "ratio": "ratio fraction m/m rise/run",
    "percent": "% pct perc percent percentage prozent",
    "per mille": "‰ permille",
    "degrees": "° deg degree degrees 度",
    "radians": "rad radians",
    "A": "amp amps ampere amperes",
    "other": "rpm 1/min r/min u/min rad/s kw nm kpa °c °f g/s l/h kg kwh volts watts",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
# Outside brackets these are as likely to be part of a name, as in "Route A".
_BRACKETED_UNITS = (
    _UNITS
    | {"a": "A", "ma": "A", "-": "ratio", "grad": "degrees", "us": "us"}
    | dict.fromkeys("vwng", "other")
)
BRACKETS = re.compile(r"[(\[{【]([^()\[\]{}【】]*)[)\]}】]")
_CAMEL_HUMP = re.compile(r"(?:(?<=[a-z])|(?<=[A-Z]{2}))(?=[A-Z][a-z]{2})|(?<=[a-z]{3})(?=[A-Z])")
_SPEED_RANGE = re.compile(r"\d ?(?:-|to) ?\d+ ?(?:km/?h|kph|mph)")  # as in "0-60 mph time"


def plain(text: str) -> str:
    """Lower-case words, from any of ``cycMps``, ``CYC_MPS`` and full-width letters."""
    text = _CAMEL_HUMP.sub(" ", unicodedata.normalize("NFKC", text[:1000]))
    return " ".join(text.casefold().replace("_", " ").split())


def speed_units_in(text: str) -> set[str]:
    return {
        unit
        for unit, pattern in _SPEED.items()
        for match in pattern.finditer(plain(text))
        if not match["rate"]
    }


def without_speed_units(text: str) -> str:
    for pattern in _SPEED.values():
        text = pattern.sub(" ", text)
    return text


def unit_in(name: str) -> str | None:
    """The unit that a column's name states. It is "other" if a cycle has no use for it."""
    text = _SPEED_RANGE.sub(" ", plain(name))
    if speed_units := speed_units_in(text):
        is_scaled = re.search(r"[(\[ ](0[.,]0*1|1/10+) ?[a-z]", text)
        return "other" if is_scaled else speed_units.pop() if len(speed_units) == 1 else None
    if any(pattern.search(text) for pattern in _SPEED.values()):
        return "other"  # an acceleration
    for inside in reversed(BRACKETS.findall(text)):
        if unit := _BRACKETED_UNITS.get(inside.removeprefix("in ").strip(" .")):
            return unit
        if re.search(r"\w/(?:s|h|min)$", inside):
            return "other"  # a rate, but none of the speeds above
    last_word = re.split(r"[ ,]", re.sub(r"(?=[%‰°])", " ", text).strip(" ."))[-1]
    return _UNITS.get(last_word) or _UNITS.get(re.split(r"[/.-]", last_word)[-1])


def units_among_words(name: str) -> list[str]:
    """Inside a name, "min" or "m" is a unit only if it suits the quantity that is named."""
    return [_UNITS[word] for word in re.findall(r"[%‰°]|\w+", plain(name)) if word in _UNITS]


def is_unit(text: str) -> bool:
    """Whether the text is a unit and nothing else."""
    text = plain(text).strip(",;")
    return bool(
        text in _UNITS
        or text in ("-", "a", "hh:mm:ss", "mm:ss")
        or BRACKETS.fullmatch(text)
        or any(pattern.fullmatch(text) for pattern in _SPEED.values())
    )
