"""Kim, Park, Fox, Boyd and Dally 2020: a convex MIP against charge-depleting control."""

from itertools import pairwise, product

import numpy as np

from hevbench.papers.kim_figures import fuel_curve_figure, sweeps_figure, traces_figure
from hevbench.papers.kim_runs import (
    AMBIENTS_K,
    CAP_K,
    CONTROLLERS,
    DEFAULT_AMBIENT_K,
    DEFAULT_WEIGHT,
    HOT_K,
    PUBLISHED_HEAT,
    ROUTES,
    WEIGHTS,
    Case,
    Results,
    by_route,
    drive,
)
from hevbench.papers.reproduction import Progress, Reproduction
from hevbench.parallel.workers import workers
from hevbench.results.text_table import TextTable


def _cases() -> list[Case]:
    cases = [
        Case(name, route, ambient_k=k)
        for name, route, k in product(CONTROLLERS, ROUTES, (DEFAULT_AMBIENT_K, HOT_K))
    ]
    cases += [Case("mip", route, weight) for route, weight in product(ROUTES, WEIGHTS)]
    cases += [Case("mip", route, ambient_k=k) for route, k in product(ROUTES, AMBIENTS_K)]
    return list(dict.fromkeys(PUBLISHED_HEAT + cases))


def savings_percent(
    results: Results,
    against: str,
    weight: float = DEFAULT_WEIGHT,
    ambient_k: float = DEFAULT_AMBIENT_K,
) -> np.ndarray:
    """On each route, how much less capacity the MIP loses than a baseline."""
    ours = by_route(results, "loss_percent", "mip", weight=weight, ambient_k=ambient_k)
    return 100 * (1 - ours / by_route(results, "loss_percent", against, ambient_k=ambient_k))


def _routes_table(results: Results) -> TextTable:
    rows = []
    for ambient_k, route in product((DEFAULT_AMBIENT_K, HOT_K), ROUTES):
        outcomes = (results[Case(name, route, ambient_k=ambient_k)] for name in CONTROLLERS)
        rows.append(
            [
                route,
                f"{ambient_k:g}",
                *("{:.1f} / {:.3f} / {:.1f} / {}".format(*each) for each in outcomes),
            ]
        )
    return TextTable(
        "Fuel in MJ / capacity lost in % / peak K / starts", ["route", "air, K", *CONTROLLERS], rows
    )


def _savings_table(results: Results) -> TextTable:
    rows = [["paper", "12", "17.5", "unstated"]]
    for weight, ambient_k in [*product(WEIGHTS, [DEFAULT_AMBIENT_K]), (DEFAULT_WEIGHT, HOT_K)]:
        fuel = by_route(results, "fuel_mj", "mip", weight=weight, ambient_k=ambient_k).sum()
        extra = 100 * (fuel / by_route(results, "fuel_mj", "cdcs", ambient_k=ambient_k).sum() - 1)
        saved = (
            savings_percent(results, against, weight, ambient_k).mean()
            for against in CONTROLLERS[1:]
        )
        rows.append(
            [f"λ2 = {weight:g}, {ambient_k:g} K", *(f"{value:.1f}" for value in (*saved, extra))]
        )
    return TextTable(
        "The MIP's saving in capacity loss, %",
        ["case", "against cdcs", "against fuel-only", "fuel over cdcs"],
        rows,
    )


def _claims_table(results: Results) -> TextTable:
    saved = {name: savings_percent(results, name) for name in CONTROLLERS[1:]}
    loss = {name: by_route(results, "loss_percent", name).mean() for name in CONTROLLERS}
    by_weight = [by_route(results, "fuel_mj", "mip", weight=weight).mean() for weight in WEIGHTS]
    by_air = [by_route(results, "fuel_mj", "mip", ambient_k=k).mean() for k in AMBIENTS_K]
    capped, free = (results[case].peak_k for case in PUBLISHED_HEAT)
    hottest_k = max(outcome.peak_k for case, outcome in results.items() if case.heat == "resistive")
    slowest_s = max(
        outcome.trace.solve_s for case, outcome in results.items() if case.heat == "resistive"
    )

    def after(trips: int) -> str:
        return ", ".join(f"{name} {value * trips**0.5:.1f}%" for name, value in loss.items())

    def listed(values: list[float]) -> str:
        return ", ".join(f"{value:.1f}" for value in values) + " MJ"

    claims = [
        (
            "Least ageing on every route",
            min(map(min, saved.values())) > 0,
            f"least saving {min(map(min, saved.values())):.1f}%",
        ),
        (
            "12% less than cdcs",
            abs(saved["cdcs"].mean() - 12) < 3,
            f"{saved['cdcs'].mean():.1f}%; calibration: λ2 is tuned to it",
        ),
        (
            "17.5% less than fuel-only",
            abs(saved["fuel-only"].mean() - 17.5) < 3,
            f"{saved['fuel-only'].mean():.1f}% at the same λ2",
        ),
        (
            "Fuel-only ages most",
            loss["fuel-only"] > loss["cdcs"],
            f"after one trip, {loss['fuel-only']:.3f}% against cdcs's {loss['cdcs']:.3f}%",
        ),
        (
            "A larger λ2 burns more fuel",
            all(a < b for a, b in pairwise(by_weight)),
            listed(by_weight),
        ),
        ("Hotter air burns more fuel", all(a < b for a, b in pairwise(by_air)), listed(by_air)),
        (
            "In 750 trips: at most 16%, baselines 20% or more",
            loss["mip"] * 750**0.5 <= 16 <= 0.8 * min(loss["cdcs"], loss["fuel-only"]) * 750**0.5,
            after(750),
        ),
        (
            "The temperature cap binds",
            hottest_k > CAP_K - 1,
            f"peak {hottest_k:.0f} K; with the published heat, "
            f"mip {capped:.0f} K and cdcs {free:.0f} K",
        ),
        ("Solved within a minute", slowest_s < 60, f"at most {slowest_s:.0f} s"),
    ]
    notes = [
        "After 250 trips: "
        f"{after(250)}. The ageing constant is calibrated so that cdcs loses 20% in 750 trips.",
        "The paper gives no time step, speed traces, engine map, voltage or ageing constants, "
        "so a match is no validation.",
    ]
    rows = [
        [claim, "holds" if holds else "does not hold", evidence]
        for claim, holds, evidence in claims
    ]
    return TextTable(
        "The claims of Kim et al. 2020", ["claim", "here", "evidence"], rows, notes, text_columns=3
    )


def reproduce(progress: Progress) -> Reproduction:
    cases, results = _cases(), Results()
    with workers() as spread:
        for index, outcome in spread(drive, cases):
            results[cases[index]] = outcome
            progress(len(results), len(cases))
    figures = {
        "soc": traces_figure(results, "SOC"),
        "fuel": traces_figure(results, "fuel, g"),
        "fuel-curve": fuel_curve_figure(),
        "sweeps": sweeps_figure(results),
    }
    return Reproduction(
        [_routes_table(results), _savings_table(results), _claims_table(results)], figures, results
    )
