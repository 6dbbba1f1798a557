"""The levels of knowledge that a board groups its rows by."""

import math
import re

from hevenv import Vehicle
from hevenv.envs.observation import View

WHOLE_ROUTE = "whole route"
ROUTE_MAP = "route map"
TRIP_DISTANCE = "trip distance"
PRESENT = "present only"
MAP_ERROR = r" with (\d+(?:\.\d+)?(?:e-\d+)?)% error"


def preview(seconds: int) -> str:
    return f"{seconds} s preview"


def knowledge_of(view: View) -> str:
    parts = [preview(view.preview_s)] if view.preview_s else []
    if view.route_error:
        parts.append(f"{ROUTE_MAP} with {100 * view.route_error:g}% error")
    elif view.route:
        parts.append(ROUTE_MAP)
    return " and ".join(parts) or PRESENT


def map_error(knowledge: str) -> float:
    """The ``route_error`` that a label states; 0 if it states none."""
    found = re.search(rf"{MAP_ERROR}$", knowledge)
    return float(found[1]) / 100 if found else 0.0


def with_distance(knowledge: str, vehicle: Vehicle) -> str:
    """The label of one that sees the distance left wherever agents do, which is on a plug-in."""
    return TRIP_DISTANCE if knowledge == PRESENT and not vehicle.goal.sustains_charge else knowledge


def level(knowledge: str) -> tuple[bool, float]:
    """Whether it has the map, and the seconds that it sees ahead. Unknown words count as all."""
    if knowledge in (PRESENT, TRIP_DISTANCE):
        return False, 0
    found = re.fullmatch(
        rf"(?:(\d+) s preview)?(?: and )?({ROUTE_MAP}(?:{MAP_ERROR})?)?", knowledge
    )
    return (bool(found[2]), int(found[1] or 0)) if found and knowledge else (True, math.inf)


def without_preview(knowledge: str, vehicle: Vehicle) -> str:
    """The label of one whose preview a predictor fills, since that sees only the past."""
    if not 0 < level(knowledge)[1] < math.inf:
        return knowledge
    return with_distance(knowledge.partition(" and ")[2] or PRESENT, vehicle)


def knows_no_more(knowledge: str, than: str) -> bool:
    (has_map, seconds), (other_has_map, other_seconds) = level(knowledge), level(than)
    map_is_no_better = not has_map or (other_has_map and map_error(knowledge) >= map_error(than))
    return map_is_no_better and seconds <= other_seconds
