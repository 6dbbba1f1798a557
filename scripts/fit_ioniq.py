"""Fit ioniq's map formulas to two measured maps, and then its losses to two of the EPA's tests.

python scripts/fit_ioniq.py ENGINE_FUEL.csv MOTOR_LOSS.csv

The maps are those that ioniq.toml credits: grids in g/s and W, with a row for each speed in rpm and
a column for each torque in Nm.
"""

import re
import sys
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from hevbench.papers.ioniq_tests import FITTED, MEASURED_MPG, rule_mpg, rule_run
from hevcommon.files import write_text
from hevenv import load_vehicle
from hevenv.vehicles.machines import IndicatedEfficiency
from hevenv.vehicles.section import FUEL_J_PER_G, RAD_S_PER_RPM

FILE = Path(__file__).parents[1] / "hevenv" / "vehicles" / "ioniq.toml"
TORQUE_SCALE, FUEL_SCALE = 0.7447, 0.7447 * 0.9091  # to 147 Nm, and to 40% at best
MEASURED_W, MEASURED_RPM = 30_000, 4500  # the motor's other cells are copies
Bounds = Mapping[str, tuple[float, float]]
FUEL = {
    "peak_efficiency": (0.3, 0.7),
    "full_load_drop": (0.0, 0.2),
    "speed_drop": (0.0, 0.2),
    "best_speed_rad_s": (100.0, 500.0),
    "friction_nm": (5.0, 40.0),
    "friction_nm_per_rad2_s2": (0.0, 2e-4),
}
LOSS = {
    "copper_w_per_nm2": (0.0, 0.5),
    "iron_nm": (0.0, 3.0),
    "windage_w_per_rad3_s3": (0.0, 1e-5),
    "idle_w": (0.0, 200.0),
    "power_share": (0.0, 0.1),
    "quadratic_per_w": (0.0, 1e-5),
}
CHASSIS = {"accessories_w": (200.0, 700.0), "driveline_efficiency": (0.92, 0.98)}


def cells(path: str) -> np.ndarray:
    """The speeds in rad/s, torques and values of a map's filled cells."""
    lines = [line for line in Path(path).read_text("utf-8").splitlines() if line[:1] != "#"]
    grid = np.genfromtxt(lines, delimiter=",")
    every = np.broadcast_arrays(grid[1:, :1] * RAD_S_PER_RPM, grid[:1, 1:], grid[1:, 1:])
    return np.array(every)[:, np.isfinite(grid[1:, 1:])]


def fit(
    what: str, bounds: Bounds, errors: Callable[[dict[str, float]], np.ndarray], **options: float
) -> dict[str, float]:
    low, high = np.transpose(list(bounds.values()))

    def named(shares: np.ndarray) -> dict[str, float]:
        return dict(zip(bounds, (low + shares * (high - low)).tolist(), strict=True))

    found = least_squares(
        lambda x: errors(named(x)), np.full(low.size, 0.5), bounds=(0, 1), **options
    )
    rms, worst = 100 * np.sqrt(np.mean(found.fun**2)), 100 * np.abs(found.fun).max()
    print(f"{what}: {found.fun.size} points, {rms:.1f}% RMS, {worst:.1f}% at worst")
    return {key: float(f"{value:.4g}") for key, value in named(found.x.round(3)).items()}


def main(engine_file: str, motor_file: str) -> None:
    train = load_vehicle("ioniq").powertrain
    engine, loss = train.engine, train.machine.loss  # type: ignore[union-attr]
    speed, torque, gps = cells(engine_file) * [[1], [TORQUE_SCALE], [FUEL_SCALE]]
    used, limit = speed > 0.99 * engine.speed_span[0], engine.torque_limit_nm(speed)

    formula = engine.fuel
    assert isinstance(formula, IndicatedEfficiency)

    def fuel_errors(values: dict[str, float]) -> np.ndarray:
        fuel_w = formula.model_copy(update=values).power_w(speed, torque, limit)
        return (fuel_w / FUEL_J_PER_G / gps - 1)[used]

    turns, nm, loss_w = cells(motor_file)
    real = (
        (turns * nm > 0) & (turns * nm <= MEASURED_W) & (turns < (MEASURED_RPM + 1) * RAD_S_PER_RPM)
    )

    def loss_errors(values: dict[str, float]) -> np.ndarray:
        return (loss.model_copy(update=values).loss_w(turns, nm) / loss_w - 1)[real]

    fuel, losses = fit("Fuel", FUEL, fuel_errors), fit("Motor loss", LOSS, loss_errors)
    maps = {"powertrain.engine.fuel": fuel, "powertrain.machine.loss": losses}

    def mpg_errors(values: dict[str, float]) -> np.ndarray:
        car = load_vehicle("ioniq", maps | {"chassis": values})
        return np.array(
            [rule_mpg(rule_run(car, *test)) / MEASURED_MPG[test] - 1 for test in FITTED]
        )

    chassis = fit("The EPA's tests", CHASSIS, mpg_errors, diff_step=0.1, max_nfev=12)
    text = FILE.read_text(encoding="utf-8")
    for name, value in (fuel | losses | chassis).items():
        text = re.sub(rf"^{name} = \S+", f"{name} = {value:g}", text, flags=re.MULTILINE)
        print(f"{name} = {value:g}")
    write_text(FILE, text)


if __name__ == "__main__":
    main(*sys.argv[1:])
