import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cycles
from cycles import Cycle, load_cycle, load_cycles
from hevcommon.errors import InputError

SECONDS = np.arange(41)
STAMPS = pd.date_range("2024-01-31 23:59:40", periods=41, freq="s")


def test_a_file_gives_its_name_and_source(table, write):
    path = write(table("t,mph\n"), "My trip.v2.TXT")
    for given in (path, str(path)):
        cycle = load_cycle(given)
        assert (cycle.name, cycle.source) == ("My trip.v2", "My trip.v2.TXT")
    assert load_cycle(cycle) is cycle


@pytest.mark.parametrize(
    "data",
    [
        lambda v: v,
        lambda v: v.tolist(),
        lambda v: np.c_[SECONDS, v],
        lambda v: (SECONDS, v),
        lambda v: list(zip(SECONDS, v, strict=True)),
        lambda v: np.ma.masked_array(np.where(SECONDS == 9, 999, v), SECONDS == 9),
        lambda v: np.rec.fromarrays([v, SECONDS], names="speed,time"),
        lambda v: {"speed": v, "time": SECONDS},
        lambda v: pd.DataFrame(np.c_[SECONDS, v]),
        lambda v: pd.DataFrame({"road": "A1", "speed": v, "when": STAMPS}),
        lambda v: pd.DataFrame({"speed": v, "when": STAMPS.tz_localize("UTC")}),
        lambda v: pd.DataFrame({"speed": v}, index=STAMPS - STAMPS[0]),
        lambda v: pd.Series(np.interp(np.arange(81) / 2, SECONDS, v), np.arange(81) / 2),
        lambda v: pd.Series(v, dtype="Float64").mask(SECONDS == 9),
    ],
)
def test_arrays_and_frames(data, kmh, refusal):
    assert "speed_unit=" in refusal(data(kmh))
    (cycle,) = load_cycles(data(kmh), speed_unit="kmh")
    np.testing.assert_allclose(cycle.speed_mps * 3.6, kmh)


@pytest.mark.parametrize(
    ("cycle", "options", "cause"),
    [
        ("uds", {}, "choose from udds, hwfet"),
        ("", {}, "choose from udds"),
        ("absent.csv", {}, "absent.csv: no such file"),
        (Path("udds"), {}, "no such file"),
        ("a\0b.csv", {}, "no such file"),
        (".", {}, "folder"),
        ("udds", {"speed_unit": "mph"}, "drop --speed-unit"),
        (Cycle([0, 1]), {"column": "v"}, "drop --column"),
        ([0, 1], {"speed_unit": "furlongs"}, "choose from mph, kmh, mps"),
        ([0, 1], {"column": True}, "must be a name"),
        (None, {}, "not NoneType"),
        (np.zeros((2, 2, 2)), {}, "shape (2, 2, 2)"),
        ([[0, 1], [1]], {}, "differ in length"),
        ({"t": [0, 1], "mph": [0]}, {}, "differ in length"),
        ({"mph": 3}, {}, "one value a row"),
        ({}, {}, "no rows of numbers"),
        ([1j, 2j], {}, "no rows of numbers"),
    ],
)
def test_bad_arguments(cycle, options, cause, refusal):
    assert cause in refusal(cycle, **options)


def test_a_folder_and_names_make_a_set_with_distinct_names(table, write, tmp_path):
    for name in ("udds.csv", "udds.txt", "udds-2.dat"):
        write(table(""), name)
    for name in ("README.txt", "notes.md", ".DS_Store"):
        write("Not a cycle.", name)
    loaded = load_cycles(["udds", tmp_path], speed_unit="kmh")
    assert [cycle.name for cycle in loaded] == ["udds", "udds-2", "udds-3", "udds-4"]
    assert [cycle.duration_s for cycle in loaded] == [1369, 40, 40, 40]
    assert load_cycle("udds").name == "udds"


def test_a_list_of_speed_arrays_is_several_cycles(kmh):
    assert [c.duration_s for c in load_cycles([kmh, kmh], speed_unit="kmh")] == [40, 40]


def test_bad_sets_are_refused(tmp_path, write):
    with pytest.raises(InputError, match="list of cycles is empty"):
        load_cycles([])
    with pytest.raises(InputError, match="drop --speed-unit"):
        load_cycles(["udds", "us06"], speed_unit="mph")
    with pytest.raises(InputError, match="no cycle files"):
        load_cycles(tmp_path)
    write("Not a cycle.", "bad.csv")
    with pytest.raises(InputError, match=r"bad\.csv"):
        load_cycles(tmp_path)


def test_importing_loads_no_file_library():
    code = "import sys, cycles; print(*sys.modules)"
    root = Path(cycles.__file__).parents[1]
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True).split()
    heavy = {"openpyxl", "scipy.io", "chardet", "dateparser", "pandas"}
    assert not heavy & set(loaded)
