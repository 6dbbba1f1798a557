"""``prius-2010`` beside the US EPA's measurements of the real car."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from baselines import Dp
from baselines.dp.store import solve_all
from baselines.figures.layout import COLOURS, grid_of_axes, legend_below
from baselines.figures.traces import trace_figure
from hevbench.papers.epa_tests import COLD_START_G, TESTS, runs_mpg, stand_in_fuel_g, stand_in_runs
from hevbench.papers.reproduction import Progress, Reproduction
from hevbench.results.text_table import TextTable
from hevenv import Trace, load_vehicle
from hevenv.plant.ageing import SECONDS_PER_HOUR


class Result(NamedTuple):
    fuel_g: float
    mpg: float
    dp_mpg: float
    peak_c: float
    rms_c: float
    trace: Trace


def _result(name: str) -> Result:
    vehicle = load_vehicle("prius-2010")
    runs = stand_in_runs(vehicle, TESTS[name])
    optima = solve_all(run.task for _, run in runs)
    dp_g = sum(
        w * best.totals_at(run.soc_end).fuel_g for (w, run), best in zip(runs, optima, strict=True)
    )
    current_a = np.concatenate([run.steps["current_a"] for _, run in runs])
    c_rate, fuel_g = (
        current_a * SECONDS_PER_HOUR / vehicle.battery.rated_as,
        stand_in_fuel_g(TESTS[name], runs),
    )
    peak_c, rms_c = np.abs(c_rate).max(), np.sqrt(np.mean(c_rate**2))
    return Result(fuel_g, runs_mpg(fuel_g, runs), runs_mpg(dp_g, runs), peak_c, rms_c, runs[0][1])


def _table(results: dict[str, Result]) -> TextTable:
    rows = [
        [
            name,
            "fitted" if test.fitted else "held out",
            "–".join(f"{value:.1f}" for value in dict.fromkeys(test.measured_mpg)),
            f"{own.mpg:.1f}",
            f"{100 * (own.mpg / test.mpg - 1):+.1f}",
            *(f"{value:.1f}" for value in (own.dp_mpg, own.peak_c, own.rms_c)),
        ]
        for (name, test), own in zip(TESTS.items(), results.values(), strict=True)
    ]
    extra_g = results["cold UDDS"].fuel_g - results["warm UDDS"].fuel_g
    notes = [
        f"The cold start takes {extra_g:.0f} g more fuel; the real car's takes "
        f"{COLD_START_G:.0f} g.",
        "US06 and the cold FTP were measured on the plug-in sister car, holding its charge.",
        "Road logs of a real pack show peaks of 21 C, and 2.7 to 4.4 C RMS.",
    ]
    headings = [
        "test",
        "use",
        "measured mpg",
        "stand-in mpg",
        "error %",
        "DP mpg",
        "peak C",
        "RMS C",
    ]
    return TextTable("prius-2010 on the EPA's tests", headings, rows, notes, text_columns=2)


def _figure(results: dict[str, Result]) -> Figure:
    figure, (axes,) = grid_of_axes(1, 1, (7.5, 4))
    names = [f"{name} ({'fitted' if test.fitted else 'held out'})" for name, test in TESTS.items()]
    spreads = [np.ptp(test.measured_mpg) / 2 for test in TESTS.values()]
    measured = [test.mpg for test in TESTS.values()]
    axes.errorbar(measured, names, xerr=spreads, fmt="|", ms=16, color="0.4", label="measured")
    axes.plot([own.mpg for own in results.values()], names, "o", c=COLOURS[0], label="stand-in")
    axes.plot([own.dp_mpg for own in results.values()], names, "k.", label="dp (optimum)")
    axes.set(xlabel="mpg, unadjusted", title="prius-2010 on the EPA's tests")
    axes.invert_yaxis()
    legend_below(figure, axes)
    return figure


def reproduce(progress: Progress) -> Reproduction:
    results: dict[str, Result] = {}
    for name in TESTS:
        results[name] = _result(name)
        progress(len(results), len(TESTS))
    cold = results["cold UDDS"].trace
    figures = {
        "mpg": _figure(results),
        "cold-start": trace_figure({"dp": Dp().drive(cold.task), "stand-in": cold}),
    }
    return Reproduction([_table(results)], figures, results)
