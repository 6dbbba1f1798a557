"""The levels of knowledge that a board groups its rows by."""

import math
import re

from hevenv import Vehicle
from hevenv.envs.observation import View

WHOLE_ROUTE = "whole route"
ROUTE_MAP = "route map"
TRIP_DISTANCE = "trip distance"
PRESENT = "present only"


def preview(seconds: int) -> str:
    return f"{seconds} s preview"


def knowledge_of(view: View) -> str:
    parts = [preview(view.preview_s)] * (view.preview_s > 0) + [ROUTE_MAP] * view.route
    return " and ".join(parts) or PRESENT


def with_distance(knowledge: str, vehicle: Vehicle) -> str:
    """The label of one that sees the distance left wherever agents do, which is on a plug-in."""
    return TRIP_DISTANCE if knowledge == PRESENT and not vehicle.goal.sustains_charge else knowledge


def level(knowledge: str) -> tuple[bool, float]:
    """Whether it has the map, and the seconds that it sees ahead. Unknown words count as all."""
    if knowledge in (PRESENT, TRIP_DISTANCE):
        return False, 0
    found = re.fullmatch(rf"(?:(\d+) s preview)?(?: and )?({ROUTE_MAP})?", knowledge)
    return (bool(found[2]), int(found[1] or 0)) if found and knowledge else (True, math.inf)


def knows_no_more(knowledge: str, than: str) -> bool:
    return all(own <= other for own, other in zip(level(knowledge), level(than), strict=True))
