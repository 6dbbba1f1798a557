"""What a board's columns, controllers, cycles and levels of knowledge mean, in plain words."""

import math
from collections.abc import Sequence

from baselines.knowledge import TRIP_DISTANCE, level, map_error
from baselines.references import MPC_AT, split_map_error
from baselines.scoring.pareto import LIVES_KM, STACK_LIVES_H
from hevbench.results.board_data import Row, Setup
from hevbench.results.intervals import CONFIDENCE
from hevbench.results.text_table import TextTable

FUEL_FOR_LIFE = (
    "The {fuel} used per 100 km when α is set so that the {part} lasts {life}. A dash means that "
    "no α gives that life."
)
COLUMNS = {
    "controller": "The agent or classical controller that drove.",
    "knows": "What it sees of the drive. The rows are grouped by this, since seeing more of the "
    "road ahead makes the task easier.",
    "action": "The action mode, which is how much of the control is left to the controller. Any "
    "agent can be compared with its rival, but compare two agents only if they share a mode.",
    "learnt": "How an agent was trained: from scratch by reward, by imitation of a classical "
    "controller, or by both in turn.",
    "pooled gap %": "The score: the extra cost over the optimum on all runs together, in percent. "
    f"Lower is better, and 0 is optimal. With several seeds, ± gives its {CONFIDENCE:.0%} "
    "interval.",
    "mean gap %": "The mean of the runs' own gaps, in which a short drive counts as much as a long "
    "one.",
    "against the rival": "The rival's name, and this row's pooled gap minus the rival's, so a "
    f"negative number is ahead. The ± gives the {CONFIDENCE:.0%} interval over drives and seeds. "
    "A star means that the interval excludes 0, so the difference is unlikely to be chance.",
    "L/100km": "The fuel used over all runs, in litres per 100 km.",
    "kg/100km": "The hydrogen used over all runs, in kilograms per 100 km.",
    "kWh/100km": "The battery energy used over all runs, per 100 km.",
    "worst gap %": "The largest gap of any one run.",
    "gap at α=0 %": "The mean gap when wear is free and only fuel counts, which is what most "
    "papers report. It is a mean of runs, so it differs from the pooled gap at α = 0.",
    "hypervolume %": "How much of the optimum's trade-off between fuel and wear the controller "
    "reaches, as the share of the area that the optimum's Pareto front dominates. Higher is "
    "better.",
    **{
        f"L/100km if battery lasts {km // 1000}k km": FUEL_FOR_LIFE.format(
            fuel="litres of fuel", part="battery", life=f"{km:,} km"
        )
        for km in LIVES_KM
    },
    **{
        f"kg/100km if stack lasts {hours:,} h": FUEL_FOR_LIFE.format(
            fuel="kilograms of hydrogen", part="fuel-cell stack", life=f"{hours:,} hours"
        )
        for hours in STACK_LIVES_H
    },
    "off balance": "The number of runs that end with a state of charge (SOC) over 10 percentage "
    "points from where it began. Draining the battery gains nothing, since each run is compared "
    "with the best plan that ends as full as it does.",
}
ACTIONS = {
    "power": "With power, it sets how much power each source gives.",
    "engine": "With engine, it sets the engine's power, and the battery gives the rest.",
    "costate": "With costate, it sets a price on battery charge, and the simulator picks what is "
    "cheapest at that price, which is easier to learn.",
    "direct": "With direct, it may set the raw controls.",
    "discrete": "With discrete, it picks from a fixed list of powers.",
}
ECMS = "The equivalent consumption minimisation strategy (ECMS)"
CONTROLLERS = {
    "dp": "Dynamic programming. It knows the whole drive and finds the least cost, so it is the "
    "optimum.",
    "mip": "A mixed-integer program that plans the whole drive, as a check on dp.",
    "fuel-only": "A mixed-integer program that plans the whole drive and ignores wear and heat.",
    "ecms": f"{ECMS}. It puts one price on battery charge, and does what is cheapest in each "
    "second. It uses its knowledge of the whole drive only to choose that price.",
    "a-ecms": "Adaptive ECMS. It does what is cheapest in each second at a price on battery "
    "charge, and raises that price as the battery empties.",
    "mo-ecms": "The multi-objective ECMS of Ma et al. It does what is cheapest in each second, "
    "with their price on battery charge.",
    "route-ecms": "ECMS that follows a plan for the battery's charge, made on a coarse map of the "
    "route.",
    "sdp": "Stochastic dynamic programming. It plans against the statistics of the training "
    "drives, and does not see the road ahead.",
    "route-sdp": "Stochastic dynamic programming along a coarse map of the route.",
    "mpc": "Model predictive control. In each second, it plans over the seconds that it sees "
    "ahead.",
    "route-mpc": "Model predictive control that also has a coarse map of the route.",
    "rule": "Fixed rules that follow the driver's demand, and ignore wear.",
    "cdcs": "Charge depleting, then charge sustaining. It empties the battery first, and then "
    "holds its charge.",
    "blended": "A rule that empties the battery evenly over the trip's distance.",
}
CYCLES = {
    "udds": "A US test of city driving, with many stops",
    "hwfet": "A US test of steady driving on a highway",
    "us06": "A US test of aggressive driving, with high speeds and hard acceleration",
    "wltc": "Europe's test, which goes from town to motorway",
    "nedc": "Europe's former test, with gentle and regular changes of speed",
    "uphill": "A suburban trip on a made-up climb",
    "downhill": "A suburban trip on a made-up descent",
    "chicago-urban": "A recorded trip in a city",
    "chicago-suburban": "A recorded trip in the suburbs",
    "chicago-motorway": "A recorded trip on a motorway",
}


def column_key(headings: Sequence[str], rows: Sequence[Row]) -> TextTable:
    modes = [words for mode, words in ACTIONS.items() if any(row.action == mode for row in rows)]
    meanings = COLUMNS | {"action": " ".join([COLUMNS["action"], *modes])}
    lines = [[heading, meanings[heading]] for heading in headings]
    return TextTable("The ranking's columns", ["column", "meaning"], lines, text_columns=2)


def _method(row: Row) -> str:
    """A reference's name without its horizon or its map's error. The first row is always dp."""
    name = split_map_error(row.controller or "dp")[0]
    with_horizon = MPC_AT.fullmatch(name)
    return with_horizon[1] if with_horizon else name


def controller_key(rows: Sequence[Row]) -> TextTable:
    references = [rows[0], *(row for row in rows[1:] if row.controller)]
    lines = [
        [row.name, CONTROLLERS[_method(row)]] for row in references if _method(row) in CONTROLLERS
    ]
    return TextTable("The classical controllers", ["controller", "method"], lines, text_columns=2)


def cycle_key(setup: Setup) -> TextTable:
    """Of a board's cycles, those of the cars' suite ``standard``."""
    lines = [
        [name, f"{CYCLES[name]}. It lasts {duration_s:,} s."]
        for name, duration_s in zip(setup.cycles, setup.durations_s, strict=True)
        if name in CYCLES
    ]
    return TextTable("The cycles", ["cycle", "meaning"], lines, text_columns=2)


def knowledge_in_words(knowledge: str) -> str:
    has_map, seconds = level(knowledge)
    if math.isinf(seconds):
        return "Knows the whole drive in advance"
    seen = [f"the next {seconds:g} s"] if seconds else []
    if has_map:
        error = map_error(knowledge)
        seen.append("a coarse map of the route" + (f" with {error:.0%} error" if error else ""))
    if seen:
        return f"Sees {' and '.join(seen)}"
    if knowledge == TRIP_DISTANCE:
        return "Knows the trip's distance, but not the road ahead"
    return "Does not see the road ahead"
