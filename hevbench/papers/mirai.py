"""``mirai`` beside the US EPA's measurements of the real car."""

from typing import NamedTuple

from baselines import Dp
from baselines.dp.store import optimum
from baselines.figures.traces import trace_figure
from baselines.scoring.score import KM_PER_MILE
from hevbench.papers.epa_tests import balanced_run
from hevbench.papers.reproduction import Progress, Reproduction, beside_measurement
from hevbench.results.text_table import TextTable
from hevenv import load_vehicle

MILES_PER_KG = 94.1  # on both tests, in the EPA's test car list for 2016, vehicle 16-JD1F
USES = {"udds": "fitted", "hwfet": "held out"}
HEADINGS = ["cycle", "use", "measured g", "rule g", "error %", "DP g", "error %"]
NOTES = ["The grams are of hydrogen. The measured UDDS is the FTP, and so includes a cold start."]


class Result(NamedTuple):
    measured_g: float
    rule_g: float
    dp_g: float


def reproduce(progress: Progress) -> Reproduction:
    results, figures = {}, {}
    for cycle in USES:
        run = balanced_run(load_vehicle("mirai"), cycle)
        measured_g = 1000 * run.task.cycle.distance_km / KM_PER_MILE / MILES_PER_KG
        dp_g = optimum(run.task).totals_at(run.soc_end).fuel_g
        results[cycle] = Result(measured_g, run.total("fuel_g"), dp_g)
        figures[cycle] = trace_figure({"dp": Dp().drive(run.task), "rule": run})
        progress(len(results), len(USES))
    rows = [[cycle, USES[cycle], *beside_measurement(*result)] for cycle, result in results.items()]
    table = TextTable("mirai on the EPA's tests", HEADINGS, rows, NOTES, text_columns=2)
    return Reproduction([table], figures, results)
