"""Tune a-ecms for the built-in vehicles, and rewrite the table that ships with the package.

python scripts/tune_adaptive_ecms.py [VEHICLE ...]
"""

import json
import sys
from pathlib import Path

from baselines.ecms import adaptive
from baselines.ecms.adaptive import TABLE_NAME, tune, tuning_key
from hevcommon.files import write_text
from hevenv import load_vehicle
from hevenv.vehicles.loading import VEHICLE_NAMES

GENERATIONS = 80


def main(names: list[str]) -> None:
    path = Path(adaptive.__file__).with_name(TABLE_NAME)
    vehicles = [load_vehicle(name) for name in VEHICLE_NAMES]
    keys = {tuning_key(v, alpha): (v, alpha) for v in vehicles for alpha in v.goal.alphas}
    table = json.loads(path.read_text(encoding="utf-8"))
    for key, (vehicle, alpha) in keys.items():
        if vehicle.name in names:
            table[key] = tune(vehicle, alpha, GENERATIONS)
            print(vehicle.name, alpha, table[key], flush=True)
    lines = [f' "{key}": {json.dumps(table[key])}' for key in keys if key in table]
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(sys.argv[1:] or list(VEHICLE_NAMES))
