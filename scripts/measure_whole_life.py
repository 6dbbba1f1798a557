"""How far a life extrapolated from a new pack is from that of a pack that ages.

python scripts/measure_whole_life.py [VEHICLE]
"""

import sys

import numpy as np
from scipy.integrate import simpson

from baselines import Dp, evaluate, tasks_for
from hevenv import load_vehicle

AGES, ALPHAS = np.linspace(0, 1, 5), (0, 0.1)


def main(name: str = "prius") -> None:
    cars = [load_vehicle(name, {"battery.age": age}) for age in AGES]
    for alpha in ALPHAS:
        scores = [evaluate(Dp(), tasks_for(car, alphas=[alpha])) for car in cars]
        lives_km = np.array([[score.life_km for score in each] for each in scores], float)
        # Each share of the life lasts as far as the wear at that age allows.
        percent = 100 * (simpson(lives_km, x=AGES, axis=0) / lives_km[0] - 1)
        spread = f"{percent.min():+.1f}% to {percent.max():+.1f}%"
        print(f"α = {alpha}: median {np.median(percent):+.1f}%, {spread} over the test cycles")


if __name__ == "__main__":
    main(*sys.argv[1:])
