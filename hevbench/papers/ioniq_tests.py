"""The US EPA's tests of the 2022 Ioniq, and driving them with ``rule`` and with DP."""

from baselines.dp.store import optimum
from baselines.scoring.score import mpg
from hevbench.papers.epa_tests import Bench, balanced_run, on_bench
from hevenv import Trace, Vehicle

CYCLES = ("udds", "hwfet", "us06")
# From the EPA's test car list for 2022: each vehicle's bench, and its unadjusted mpg on each cycle.
VEHICLES = {
    "048F": (Bench(3250, (15.431, 0.32897, 0.014602)), (81.9, 80.1, 54.1)),
    "049F": (Bench(3375, (15.431, 0.32897, 0.014602)), (76.7, 78.0, 53.0)),
    "050F": (Bench(3375, (23.119, 0.32127, 0.015061)), (69.4, 70.7, 48.5)),
}
MEASURED_MPG = {
    (name, cycle): value
    for name, (_, values) in VEHICLES.items()
    for cycle, value in zip(CYCLES, values, strict=True)
}
FITTED = (("048F", "hwfet"), ("048F", "us06"))


def rule_run(vehicle: Vehicle, name: str, cycle: str) -> Trace:
    return balanced_run(on_bench(vehicle, VEHICLES[name][0]), cycle)


def rule_mpg(run: Trace) -> float:
    return mpg(run.total("fuel_g") / run.task.cycle.distance_km)


def dp_mpg(run: Trace) -> float:
    """With the same charge as the rule's run, at its start and at its end."""
    return mpg(optimum(run.task).totals_at(run.soc_end).fuel_g / run.task.cycle.distance_km)
