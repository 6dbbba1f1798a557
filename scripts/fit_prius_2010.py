"""Fit the free parameters of prius-2010 to the EPA's tests that are marked as fitted.

python scripts/fit_prius_2010.py
"""

import re
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from hevbench.papers.epa_tests import COLD_START_G, TESTS, runs_mpg, stand_in_fuel_g, stand_in_runs
from hevcommon.files import write_text
from hevenv import load_vehicle

FILE = Path(__file__).parents[1] / "hevenv" / "vehicles" / "prius-2010.toml"
PLAUSIBLE = {
    "chassis.accessories_w": (200.0, 700.0),
    "chassis.driveline_efficiency": (0.92, 0.98),
    "powertrain.engine.warm_up.cold_fuel_rise": (0.05, 0.6),
}
COLD_START_WEIGHT = 0.1  # a difference of two runs is known far less well than either


def errors(values: np.ndarray) -> list[float]:
    vehicle = load_vehicle("prius-2010", dict(zip(PLAUSIBLE, values.tolist(), strict=True)))
    fuels_g, found = {}, []
    for name, test in TESTS.items():
        if test.fitted:
            runs = stand_in_runs(vehicle, test)
            fuels_g[name] = stand_in_fuel_g(test, runs)
            found.append(runs_mpg(fuels_g[name], runs) / test.mpg - 1)
    extra_g = fuels_g["cold UDDS"] - fuels_g["warm UDDS"]
    return [*found, COLD_START_WEIGHT * (extra_g / COLD_START_G - 1)]


def main() -> None:
    low, high = np.transpose(list(PLAUSIBLE.values()))
    # Wide steps, since each engine start is a small jump in the fuel.
    fit = least_squares(
        errors,
        (low + high) / 2,
        bounds=(low, high),
        x_scale=high - low,
        diff_step=[0.1, 0.01, 0.1],
        max_nfev=8,
    )
    text = FILE.read_text(encoding="utf-8")
    for key, value in zip(PLAUSIBLE, fit.x, strict=True):
        name = key.rpartition(".")[2]
        text = re.sub(rf"^{name} = \S+", f"{name} = {value:.3g}", text, flags=re.MULTILINE)
        print(f"{key} = {value:.3g}")
    write_text(FILE, text)
    print("Relative errors:", np.round(fit.fun, 4))


if __name__ == "__main__":
    main()
