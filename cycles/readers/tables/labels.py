"""What a column holds, judged by its name."""

import re
from typing import NamedTuple

from cycles.readers.tables.units import (
    BRACKETS,
    GRADE_UNITS,
    METRES_PER_UNIT,
    MPS_PER_UNIT,
    SECONDS_PER_UNIT,
    plain,
    unit_in,
    units_among_words,
    without_speed_units,
)


class Label(NamedTuple):
    """``role`` is "speed", "unknown" or a key of ``_ROLES``."""

    role: str
    unit: str | None


def _words(whole: str, parts: str = "") -> re.Pattern[str]:
    """``parts`` also match inside longer words, for compounds and scripts without spaces."""
    return re.compile(
        "|".join([rf"(?<![^\W\d])(?:{'|'.join(whole.split())})(?![^\W\d])", *parts.split()])
    )


_SPEED = _words(
    "v vx vel spd vss",
    "speed veloci geschw vitesse snelheid hastighe nopeus "
    "prędkość rychlost скорост 速度 车速 車速 속도",
)
_OF_THE_CAR = _words(
    "car veh ego gps gnss obd can ground road wheel dyno cyc cycle drive driving target ref actual "
    "measured current raw filtered smoothed",
    "vehicle vehspeed reference fahr 车速 車速",
)
WEATHER = _words(
    "wind winds vent viento vento rain humidity", "gust rafale windsp windgeschw 风速 風速"
)
# A letter with a subscript is a physical symbol: T_mot is a torque, and v_batt a voltage.
_SYMBOL = re.compile(
    r"[PIUFEQnwa]_(?!(?i:time|speed))[^\W\d_]"
    r"|T_(?!(?i:time|elapsed|sim|cyc|vec|rel|abs|gps|unix|start|end|stamp))[^\W\d_]"
    r"|(?i:t_?(?:amb|air|cool|oil|req|dem)|[tv]_?(?:bat|cell|pack|oc|dc|fc|stack|eng|ice|mot|gen))"
)
_NOT_THE_CARS_SPEED = _words(
    "engine motor fan blower pump shaft air vair vertical lateral angular relative shift limit max "
    "maximum avg average mean error difference acc",
    "accel accuracy airspeed beschleunig gebläse lüfter 加速度 转速",
)
_TIME = _words(
    "t tid tijd temps tempo tiempo czas čas aika hora heure date datum elapsed epoch utc",
    "time zeit время 时间 時間 時刻 시간",
)
_OTHER_QUANTITY = _words("temp", "power volt temperat pressure leistung")
# Each role with its names and the units it can have; the first that fits is taken.
_ROLES = {
    "grade": (
        _words(
            "grade grad gradient slope incline inclination pente pendiente pendenza helling",
            "steigung neigung уклон 坡度 勾配",
        ),
        GRADE_UNITS,
    ),
    "altitude": (
        _words(
            "alt ele elev height höhe hoehe hoogte altura",
            "altitud elevation высота 海拔 高程 標高",
        ),
        METRES_PER_UNIT,
    ),
    "duration": (
        _words("dt dur duration dauer durée duree duración durata", "时长"),
        SECONDS_PER_UNIT,
    ),
    "time": (_TIME, SECONDS_PER_UNIT),
    "distance": (
        _words("dist position pos weg", "distan odometer strecke расстояние 距离 距離 里程"),
        METRES_PER_UNIT,
    ),
    "current": (_words("current strom courant corriente", "ток 电流 電流"), ("A",)),
    "soc": (_words("soc", "state.of.charge"), ("percent",)),
    "torque": (_words("trq", "torque drehmoment"), ("other",)),
    "other": (
        _words(
            "lat lon lng gear throttle pedal heading bearing phase lap",
            "latitude longitude easting northing ^gpsl(?:at|on|ng) drehzahl",
        ),
        (),
    ),
}
_VECTO = {
    "<t>": Label("time", "s"),
    "<s>": Label("distance", "m"),
    "<v>": Label("speed", "kmh"),
    "<grad>": Label("grade", "percent"),
}
TRIP = _words(
    "id trip car veh vehicle vin device journey run driver fahrt",
    "tripid vehid vehicleid ^(?:driv\\w+.?|test.?)?(?:cycle|zyklus|schedule|name)(?:.?name|.?no)?$",
)
NO_TRIP = _words("lane edge link road route segment row sample point frame type class phase mode")
CHANNEL = _words("pid channel signal parameter sensor variable measurement name key")
UNITS = _words("unit units einheit")
START = _words("start initial init begin from v0 t0", "anfang 初")
END = _words("end final finish to v1 t1", "^end 末")


def bare_name(name: str) -> str:
    return BRACKETS.sub(" ", plain(name)).strip()


def read_label(name: str) -> Label:
    words, unit = bare_name(name), unit_in(name)
    inner_units = units_among_words(name)  # as in "grade_deg_filt"
    if unit == "ratio" and (
        {*inner_units} & {*GRADE_UNITS} or not _ROLES["grade"][0].search(words)
    ):
        unit = None  # "[-]" is also written for "no unit given"
    if words in _VECTO:
        return Label(_VECTO[words].role, unit or _VECTO[words].unit)
    # In "drive.speed.time" the last field says most.
    if re.fullmatch(r"\w+(\.\w+)+", name):
        last = read_label(name.rpartition(".")[2])
        if last.role != "unknown":
            return last
    if unit is None and (_SYMBOL.match(name) or _OTHER_QUANTITY.search(words)):
        return Label("other", None)
    if unit in MPS_PER_UNIT or (_SPEED.search(words) and unit in (None, "ms")):
        unit = unit or next((each for each in inner_units if each in ("ms", "other")), None)
        is_other = _NOT_THE_CARS_SPEED.search(words) or WEATHER.search(plain(name))
        role = "other" if is_other or unit == "other" else "speed"
        return Label(role, "mps" if unit == "ms" else unit)
    for role, (pattern, units) in _ROLES.items():
        if pattern.search(words) and (unit is None or unit in units):
            return Label(role, unit or next((each for each in inner_units if each in units), None))
    for role in ("time", "distance", "current"):
        if unit in _ROLES[role][1]:
            return Label(role, unit)
    is_other = _NOT_THE_CARS_SPEED.search(words) or WEATHER.search(words)
    return Label("other" if unit or is_other else "unknown", unit)


def means_the_cars_speed(name: str) -> bool:
    """True of "Speed (GPS)", "OBD speed" and "km/h". In "Compressor speed" it is another's."""
    words = without_speed_units(bare_name(name)).strip(" <>,.")
    return not words or bool(_SPEED.match(words) or _OF_THE_CAR.search(words))


def is_key(name: str) -> bool:
    """Whether a column of this name may say whose row it is."""
    is_named = any(words.search(plain(name)) for words in (TRIP, CHANNEL, UNITS))
    return is_named and read_label(bare_name(name)).role == "unknown"


def is_plain_time(name: str) -> bool:
    """True of "Time (s)", but not of "Time at rest (s)"."""
    return len([word for word in bare_name(name).split() if not unit_in(word)]) <= 1
