"""The plant's slow states as the solvers see them: lumps that a heat flow warms."""

from typing import NamedTuple

from hevcommon.compiling import inlined
from hevenv import Task
from hevenv.plant.battery import Source, Supply, heat_w
from hevenv.plant.records import SLOW_STATES, Record
from hevenv.plant.warm_up import engine_heat_w


class Lump(NamedTuple):
    place: int  # in SLOW_STATES
    rise_k_per_w: float
    ceiling_k: float
    sheds_heat: bool  # at its ceiling; otherwise the heat flow is held back there
    settled_k: float  # two plans so near each other count as one


def lumps(task: Task) -> dict[str, Lump]:
    """Those that move on the task's vehicle, by name."""
    pack, engine = task.car["thermal"], task.car["powertrain"]["engine"]["warm_up"]
    both = (
        Lump(0, pack["rise_k_per_w"], pack["max_temperature_k"], False, 1.0),
        Lump(1, engine["rise_k_per_w"], engine["thermostat_k"], True, 3.0),
    )
    return {name: both[SLOW_STATES.index(name)] for name in task.vehicle.slow_states}


@inlined
def heat_flows_w(
    car: Record, source: Source | Supply, current_a: float, running_fuel_g: float
) -> tuple[float, float]:
    """Into each of SLOW_STATES."""
    return heat_w(car, source, current_a), engine_heat_w(car, running_fuel_g)
