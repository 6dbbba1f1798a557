"""The built-in cycles by name, and which of them are for testing and which for validation."""

from functools import cache, partial
from importlib.resources import files

import numpy as np

from cycles.builtin.bus_drives import BUS_DRIVES
from cycles.builtin.chicago import trips_mps
from cycles.builtin.nedc import nedc_speed_mps
from cycles.builtin.roads import ROADS, Builder
from cycles.builtin.routes import CRUISE_MPS, route_speed_mps
from cycles.builtin.training_drives import Style, stitched_arrays
from cycles.cycle import Cycle

_EXTRA_URBAN_TRIP = "4115957_1/05"
_HILL_MEAN_GRADE = 0.015
_HILL_SWING = 0.025
_HILL_WAVES = 3


def _standard(source: str, name: str) -> Cycle:
    lines = (files("cycles.builtin") / "data" / f"{name}.csv").read_text(encoding="utf-8").split()
    return Cycle(np.array(lines[1:], float), name=name, source=f"{source}, via FASTSim 2.1.5")


def _nedc(name: str) -> Cycle:
    return Cycle(nedc_speed_mps(), name=name, source="built from UN Regulation No. 83")


def _recorded(split: str, trip: str, name: str) -> Cycle:
    return Cycle(trips_mps(split)[trip], name=name, source=f"Chicago {split} trip {trip}")


def _hill(direction: int, name: str) -> Cycle:
    speed_mps = trips_mps("test")[_EXTRA_URBAN_TRIP]
    progress = np.cumsum(speed_mps) / speed_mps.sum()
    grade = direction * (
        _HILL_MEAN_GRADE + _HILL_SWING * np.sin(2 * np.pi * _HILL_WAVES * progress)
    )
    source = (
        f"stand-in: Chicago test trip {_EXTRA_URBAN_TRIP} on a made-up grade of "
        f"{direction * _HILL_MEAN_GRADE:+.1%}, swinging by {_HILL_SWING:.1%} {_HILL_WAVES} times"
    )
    return Cycle(speed_mps, grade, name=name, source=source)


def _route(cruise_mph: int, urban_first: bool, name: str) -> Cycle:
    speed_mps = route_speed_mps(built_in("udds").speed_mps, cruise_mph, urban_first)
    source = f"UDDS laps and a {cruise_mph} mph cruise, after Kim et al. 2020"
    return Cycle(speed_mps, name=name, source=source)


def _stitched(seed: int, duration_s: int, style: Style, name: str) -> Cycle:
    arrays = stitched_arrays(np.random.default_rng(seed), (duration_s,) * 2, "validation", style)
    return Cycle(*arrays, name=name, source="stitched from the Chicago validation trips")


_TEST: dict[str, Builder] = {
    "udds": partial(_standard, "US EPA Urban Dynamometer Driving Schedule"),
    "hwfet": partial(_standard, "US EPA Highway Fuel Economy Test"),
    "us06": partial(_standard, "US EPA US06 supplemental test"),
    "wltc": partial(_standard, "UN WLTC class 3b"),
    "nedc": _nedc,
    "uphill": partial(_hill, 1),
    "downhill": partial(_hill, -1),
    "chicago-urban": partial(_recorded, "test", "4109114_1/05"),
    "chicago-suburban": partial(_recorded, "test", _EXTRA_URBAN_TRIP),
    "chicago-motorway": partial(_recorded, "test", "4116721_2/02"),
}
_VALIDATION: dict[str, Builder] = {
    "val-urban": partial(_recorded, "validation", "4116728_1/00"),
    "val-suburban": partial(_recorded, "validation", "4116813_1/06"),
    "val-mixed": partial(_recorded, "validation", "4113492_1/00"),
    "val-motorway": partial(_recorded, "validation", "4116728_1/02"),
    "val-hard-urban": partial(_stitched, 1, 800, Style(hardness=0.9, motorway=0.0, hills=0.0)),
    "val-hard-fast": partial(_stitched, 2, 600, Style(hardness=1.0, motorway=0.8, hills=0.0)),
    "val-fast": partial(_stitched, 3, 800, Style(hardness=0.4, motorway=1.0, hills=0.0)),
    "val-hills": partial(_stitched, 4, 900, Style(hardness=0.4, motorway=0.4, hills=1.0)),
}
# For a plug-in, whose battery outlasts the cycles above: six test routes, then validation drives.
_LONG: dict[str, Builder] = {
    **{f"urban-{mph}": partial(_route, mph, True) for mph in CRUISE_MPS},
    **{f"{mph}-urban": partial(_route, mph, False) for mph in CRUISE_MPS},
    "val-long-town": partial(_stitched, 5, 5000, Style(hardness=0.4, motorway=0.15, hills=0.0)),
    "val-long-mixed": partial(_stitched, 6, 4500, Style(hardness=0.7, motorway=0.4, hills=0.0)),
    "val-long-fast": partial(_stitched, 7, 4000, Style(hardness=0.9, motorway=0.8, hills=0.0)),
    "val-long-hills": partial(_stitched, 8, 4500, Style(hardness=0.4, motorway=0.4, hills=1.0)),
}
_BUILDERS = _TEST | _VALIDATION | _LONG
COMMON_NAMES = tuple(_BUILDERS)
for _roads in (*ROADS.values(), BUS_DRIVES):
    _BUILDERS |= _roads

TEST_CYCLES = tuple(_TEST)
VALIDATION_CYCLES = tuple(_VALIDATION)


def cycle_names() -> tuple[str, ...]:
    """Every name that ``load_cycle`` knows."""
    return tuple(_BUILDERS)


@cache
def _built(name: str) -> Cycle:
    return _BUILDERS[name](name)


def built_in(name: str) -> Cycle:
    """A copy, so that no caller can change what the name means."""
    return _built(name).renamed(name)
