"""``ioniq`` beside the US EPA's measurements of the real car."""

from typing import NamedTuple

from baselines import Dp
from baselines.figures.traces import trace_figure
from hevbench.papers.ioniq_tests import FITTED, MEASURED_MPG, dp_mpg, rule_mpg, rule_run
from hevbench.papers.reproduction import Progress, Reproduction, beside_measurement
from hevbench.results.text_table import TextTable
from hevenv import load_vehicle

HEADINGS = ["vehicle", "cycle", "use", "measured mpg", "rule mpg", "error %", "DP mpg", "error %"]
NOTES = ["The measured UDDS pools all four bags of the FTP, and so includes a cold start."]


class Result(NamedTuple):
    measured_mpg: float
    rule_mpg: float
    dp_mpg: float


def reproduce(progress: Progress) -> Reproduction:
    results, figures = {}, {}
    for test, measured_mpg in MEASURED_MPG.items():
        run = rule_run(load_vehicle("ioniq"), *test)
        results[test] = Result(measured_mpg, rule_mpg(run), dp_mpg(run))
        if test in FITTED:
            figures[test[1]] = trace_figure({"dp": Dp().drive(run.task), "rule": run})
        progress(len(results), len(MEASURED_MPG))
    rows = [
        [*test, "fitted" if test in FITTED else "held out", *beside_measurement(*result)]
        for test, result in results.items()
    ]
    table = TextTable("ioniq on the EPA's tests", HEADINGS, rows, NOTES, text_columns=3)
    return Reproduction([table], figures, results)
