"""The US EPA's tests of the 2010 Prius, and driving them with the stand-in for its controller."""

import math
from typing import NamedTuple

from baselines import reference_controller
from baselines.scoring.score import mpg
from cycles.readers.tables.units import MPS_PER_UNIT
from hevenv import Task, Trace, Vehicle, load_vehicle

N_PER_LBF, MPS_PER_MPH, KG_PER_LB = 4.448222, MPS_PER_UNIT["mph"], 0.45359237
SOAK_S, BAG_1_S, COLD_WEIGHT, LAPS = 600, 505, 0.43, 4


class Bench(NamedTuple):
    """The test weight, the road load's A, B and C in lbf and mph, and the air."""

    weight_lb: float
    road_load: tuple[float, float, float]
    celsius: float = 25.0


class Test(NamedTuple):
    bench: Bench
    schedule: str
    measured_mpg: tuple[float, float]
    fitted: bool = False

    @property
    def mpg(self) -> float:
        return sum(self.measured_mpg) / 2


# From the EPA's test car lists for 2010 and 2012. The last two are the plug-in sister car's.
FIRST = Bench(3375, (20.234, 0.01993, 0.018740))
SECOND = Bench(3375, (18.501, 0.02235, 0.018111))
TESTS = {
    "warm UDDS": Test(FIRST, "hot start", (69.0, 69.0), fitted=True),
    "cold UDDS": Test(FIRST, "cold start", (63.6, 63.6), fitted=True),
    "HWFET": Test(FIRST, "hwfet", (66.1, 67.6), fitted=True),
    "FTP, lighter load": Test(SECOND, "four bags", (71.8, 72.4)),
    "HWFET, lighter load": Test(SECOND, "hwfet", (69.6, 70.2)),
    "US06": Test(Bench(3500, (22.883, -0.15919, 0.020143)), "us06", (45.4, 47.6)),
    "FTP at −7 °C": Test(Bench(3500, (25.425, -0.17688, 0.022381), -7), "three bags", (48, 48)),
}
COLD_START_G = 26.0


def on_bench(vehicle: Vehicle, bench: Bench) -> Vehicle:
    a, b, c = (N_PER_LBF * term / MPS_PER_MPH**power for power, term in enumerate(bench.road_load))
    chassis = {"mass_kg": KG_PER_LB * bench.weight_lb, "rolling_n": a, "viscous_n_per_mps": b}
    air = {"ambient_k": bench.celsius + 273.15}
    return load_vehicle(vehicle, {"chassis": chassis | {"drag_n_per_mps2": c}, "thermal": air})


def balanced_run(car: Vehicle, cycle: str) -> Trace:
    """The EPA counts a test only if the charge ends near its start."""
    soc = car.battery.soc_start
    for _ in range(LAPS):
        trace = reference_controller("rule", car).drive(Task(car, cycle, 0.0, soc))
        soc = trace.soc_end
    return trace


def _balanced(vehicle: Vehicle, cycle: str, engine_k: float) -> Trace:
    return balanced_run(
        load_vehicle(vehicle, {"powertrain.engine.warm_up.start_k": engine_k}), cycle
    )


def stand_in_runs(vehicle: Vehicle, test: Test) -> list[tuple[float, Trace]]:
    """The runs that make up a test, each with its weight."""
    car = on_bench(vehicle, test.bench)
    assert car.engine
    if test.schedule in ("hwfet", "us06"):
        return [(1.0, _balanced(car, test.schedule, car.engine.warm_k))]
    air_k = car.thermal.ambient_k
    cold = _balanced(car, "udds", air_k)
    kept = math.pow(cold.task.car["powertrain"]["engine"]["warm_up"]["decay"], SOAK_S)
    hot = _balanced(car, "udds", air_k + kept * (cold.steps["engine_temperature_k"][-1] - air_k))
    weight = {"cold start": 1.0, "hot start": 0.0}.get(test.schedule, COLD_WEIGHT)
    return [(share, run) for share, run in ((weight, cold), (1 - weight, hot)) if share]


def stand_in_fuel_g(test: Test, runs: list[tuple[float, Trace]]) -> float:
    fuels_g = [run.steps["fuel_g"].copy() for _, run in runs]
    if test.schedule == "three bags":  # the second bag stands in for the fourth
        fuels_g[1][BAG_1_S:] = fuels_g[0][BAG_1_S:]
    return float(sum(weight * each.sum() for (weight, _), each in zip(runs, fuels_g, strict=True)))


def runs_mpg(fuel_g: float, runs: list[tuple[float, Trace]]) -> float:
    return mpg(fuel_g / runs[0][1].task.cycle.distance_km)
