"""How a front's fuel and wear, which are per km, are shown for each kind of car."""

import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from baselines.scoring.score import Score, kg_per_100km, l_per_100km, life_1000_km
from hevenv.plant.ageing import SECONDS_PER_HOUR

# By whole name, since a controller's details may be called anything.
ENGINE_FIGURES = """mpg l_per_100km l_per_100km_at_150k l_per_100km_at_350k shifts engine_starts
    engine_off_s engine_efficiency_percent engine_on engine_started engine_rad_s engine_nm
    engine_temperature_k machine_a_rad_s machine_a_nm gear""".split()
STACK_FIGURES = """kg_per_100km kg_per_100km_at_2500h kg_per_100km_at_3500h wear_usd stack_wear
    stack_life_h stack_w""".split()


class Fuel(NamedTuple):
    name: str
    unit: str
    figure: str  # of a score
    shown: Callable[[float], float]


class Wear(NamedTuple):
    name: str
    unit: str
    tag: str
    figure: str
    shown: Callable[[float, Sequence[Score]], float]  # of the wear per km in these runs


def km_per_h(scores: Sequence[Score]) -> float:
    duration_s = sum(score.duration_s or 0 for score in scores)
    return SECONDS_PER_HOUR * sum(score.distance_km for score in scores) / duration_s


LIQUID_FUEL = Fuel("fuel", "L/100 km", "l_per_100km", l_per_100km)
HYDROGEN = Fuel("hydrogen", "kg/100 km", "kg_per_100km", kg_per_100km)
BATTERY_LIFE = Wear("battery life", "1000 km", "life_1000_km", "wear", lambda w, _: life_1000_km(w))
STACK_LIFE = Wear(
    "stack life", "h", "stack_life_h", "stack_wear", lambda w, scores: 1 / (w * km_per_h(scores))
)
WEAR_COST = Wear(
    "cost of both wears", "$/100 km", "wear_usd_per_100km", "wear_usd", lambda w, _: 100 * w
)


def has_stack(scores: Sequence[Score]) -> bool:
    return any(score.stack_wear is not None for score in scores[:1])


def axes_for(scores: Sequence[Score]) -> tuple[Fuel, tuple[Wear, ...]]:
    """The first wear is the one that α trades against fuel, and so that of the front."""
    if has_stack(scores):
        return HYDROGEN, (WEAR_COST, STACK_LIFE, BATTERY_LIFE._replace(tag="battery_life_1000_km"))
    for score in scores:  # any run that burnt some fuel tells its density
        if score.l_per_100km and score.fuel_g:
            l_per_g = score.l_per_100km * score.distance_km / 100 / score.fuel_g
            return LIQUID_FUEL._replace(shown=partial(operator.mul, 100 * l_per_g)), (BATTERY_LIFE,)
    return LIQUID_FUEL, (BATTERY_LIFE,)


def own_figures(figures: dict[str, Any], stack: bool) -> dict[str, Any]:
    """For a table: without those that only the other kind of car has."""
    foreign = ENGINE_FIGURES if stack else STACK_FIGURES
    return {key: value for key, value in figures.items() if key not in foreign}
