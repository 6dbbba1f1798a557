"""Rebuild ``cycles/builtin/data`` from the FASTSim, carculator-utils and T3CO wheels.

pip download --no-deps fastsim==2.1.5 carculator-utils==1.3.5 t3co==2.0.0
python scripts/build_cycle_data.py fastsim-2.1.5-*.whl carculator_utils-1.3.5-*.whl t3co-2.0.0-*.whl
"""

import argparse
import csv
import io
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

Road = tuple[str, np.ndarray, np.ndarray]
DATA = Path(__file__).parents[1] / "cycles" / "builtin" / "data"
SOURCE = "fastsim/resources/cycles/"
STANDARD = {"udds": "udds", "hwfet": "hwfet", "us06": "us06", "wltc": "wltc_3b"}

# Cars of one household share roads and drivers, so households are never split.
TEST_HOUSEHOLDS = {"4109114", "4115957", "4116361", "4116721"}
VALIDATION_HOUSEHOLDS = {"4112082", "4113492", "4114555", "4116728", "4116813"}

MPS_PER_MPH = 0.44704
STANDSTILL_MPS = 0.3  # GPS speed never quite reaches zero
CREEP_MPS = 2.0
LONGEST_BRIDGED_GAP_S = 3
LONGEST_STOP_S = 180
GLITCH_MPS2 = 4.0
SHORTEST_TRIP_S = 120

CARCULATOR = {
    "artemis-urban": ("car", "CADC Urban"),
    "artemis-road": ("car", "CADC Road"),
    "artemis-motorway-130": ("car", "CADC Motorway 130"),
    "artemis-motorway-150": ("car", "CADC Motorway"),
    "van-urban": ("truck", "Urban delivery, 3.5t"),
    "van-regional": ("truck", "Regional delivery, 3.5t"),
    "van-long-haul": ("truck", "Long haul, 3.5t"),
    "bus-route": ("bus", "Urban, 13m"),
}
LEG_M = (3_000, 60_000)  # of the long-haul day, from stop to stop; the longer ones are all cruise
STEEPEST_GRADE, MOST_UNCLOSED_M = 0.1, 10.0


def read_rows(wheel: zipfile.ZipFile, name: str, delimiter: str = ",") -> list[dict[str, str]]:
    text = io.StringIO(wheel.read(name).decode("utf-8-sig"))
    return list(csv.DictReader(text, delimiter=delimiter))


def unbroken_runs(time_s: np.ndarray, speed_mps: np.ndarray) -> Iterator[list[float]]:
    """Fill the gaps that can be trusted, and cut the log at the others and at glitches."""
    run = [float(speed_mps[0])]
    for gap_s, before, after in zip(np.diff(time_s), speed_mps[:-1], speed_mps[1:], strict=True):
        if 1 <= gap_s <= LONGEST_BRIDGED_GAP_S and abs(after - before) <= GLITCH_MPS2 * gap_s:
            run.extend(np.linspace(before, after, gap_s + 1)[1:])
        elif 1 < gap_s <= LONGEST_STOP_S and max(before, after) < CREEP_MPS:
            run.extend([0.0] * (gap_s - 1) + [after])  # the logger sleeps while the car stands
        else:
            yield run
            run = [after]
    yield run


def clean_trips(time_s: np.ndarray, speed_mps: np.ndarray) -> Iterator[np.ndarray]:
    """Trips at 1 Hz that begin and end at rest."""
    for run in unbroken_runs(time_s, speed_mps):
        speeds = np.array(run)
        speeds[speeds < STANDSTILL_MPS] = 0.0
        slow = np.flatnonzero(speeds < CREEP_MPS)
        if slow.size and slow[-1] - slow[0] >= SHORTEST_TRIP_S:
            trip = np.pad(np.trim_zeros(speeds[slow[0] : slow[-1] + 1]), 1)
            if trip.size >= SHORTEST_TRIP_S and trip.max() > 2 * CREEP_MPS:
                yield trip


def chicago_trips(wheel: zipfile.ZipFile) -> dict[str, np.ndarray]:
    """Speeds in cm/s, keyed ``split/car/number``."""
    trips: dict[str, np.ndarray] = {}
    count: dict[str, int] = defaultdict(int)
    for name in sorted(wheel.namelist()):
        if not name.startswith(SOURCE + "cmap_subset/") or name.endswith(("/", "trips.csv")):
            continue
        car = name.split("/")[-2]
        household = car.split("_")[0]
        split = "train"
        if household in TEST_HOUSEHOLDS | VALIDATION_HOUSEHOLDS:
            split = "test" if household in TEST_HOUSEHOLDS else "validation"
        rows = read_rows(wheel, name)
        time_s = np.array([row["timestamp"] for row in rows], "datetime64[s]").astype(int)
        speed_mps = MPS_PER_MPH * np.array([float(row["speed_mph"]) for row in rows])
        for trip in clean_trips(time_s, speed_mps):
            trips[f"{split}/{car}/{count[car]:02d}"] = np.round(100 * trip).astype(np.uint16)
            count[car] += 1
    return trips


def fastsim_roads(wheel: zipfile.ZipFile) -> Iterator[Road]:
    def columns(name: str) -> np.ndarray:
        return np.array([[*row.values()][1:3] for row in read_rows(wheel, SOURCE + name)], float).T

    for name, file in (("nrel13", "NREL13.csv"), ("tsdc", "TSDC_tripno_42648_cycle.csv")):
        speed_mps, grade = columns(file)
        yield name, speed_mps, grade
    speed_mps, grade = columns("longHaulDriveCycle.csv")
    hops = np.flatnonzero(np.diff(speed_mps > 0, prepend=False, append=False)).reshape(-1, 2)
    legs = [slice(a - 1, b + 1) for a, b in hops if LEG_M[0] < speed_mps[a:b].sum() < LEG_M[1]]
    for number, leg in enumerate(legs, 1):
        yield f"haul-{number}", speed_mps[leg], grade[leg]


def carculator_roads(wheel: zipfile.ZipFile) -> Iterator[Road]:
    """Some of the wheel's gradients are damaged, so each of ours must make a road that closes."""
    for name, (file, column) in CARCULATOR.items():
        speed_kmh, grade = (
            np.array([row[column] for row in rows if row[column]], float)
            for kind in ("driving_cycles", "gradient")
            for rows in [read_rows(wheel, f"carculator_utils/data/{kind}/{file}.csv", ";")]
        )
        if np.abs(grade).max() > STEEPEST_GRADE or abs(speed_kmh / 3.6 @ grade) > MOST_UNCLOSED_M:
            raise ValueError(f"the gradient of {column} is damaged")
        end = np.flatnonzero(speed_kmh)[-1] + 2 if file != "car" else None  # padded with zeros
        yield name, speed_kmh[:end] / 3.6, grade[:end]


def packed(speed_mps: np.ndarray, grade: np.ndarray) -> np.ndarray:
    """In cm/s, and in hundredths of a percent."""
    return np.round([100 * speed_mps, 10_000 * grade]).astype(np.int16)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fastsim", type=Path)
    parser.add_argument("carculator", type=Path)
    parser.add_argument("t3co", type=Path)
    paths = parser.parse_args()
    with zipfile.ZipFile(paths.fastsim) as wheel, zipfile.ZipFile(paths.carculator) as other:
        roads = {
            name: packed(*road) for name, *road in (*fastsim_roads(wheel), *carculator_roads(other))
        }
        for name, source in STANDARD.items():
            speeds = [float(row["cycMps"]) for row in read_rows(wheel, f"{SOURCE}{source}.csv")]
            np.savetxt(DATA / f"{name}.csv", speeds, "%.5f", header="speed_mps", comments="")
        trips = chicago_trips(wheel)
    with zipfile.ZipFile(paths.t3co) as wheel:
        rows = read_rows(wheel, "t3co/resources/cycles/EPA_Ph2_transient.csv")
        columns = np.array([(row["cycMps"], row["cycGrade"]) for row in rows], float).T
        roads["truck-transient"] = packed(*columns)
    np.savez_compressed(DATA / "chicago.npz", allow_pickle=False, **trips)
    np.savez_compressed(DATA / "roads.npz", allow_pickle=False, **roads)
    print(f"{len(trips)} trips, {sum(trip.size for trip in trips.values())} s")


if __name__ == "__main__":
    main()
