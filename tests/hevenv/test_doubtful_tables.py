"""Measured tables as people publish them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from cycles import load_cycle
from hevenv import InputError, load_vehicle
from hevenv.vehicles.loading import VEHICLE_NAMES
from hevenv.vehicles.plausibility import doubts

LOGS = Path(__file__).parents[1] / "fixtures" / "logs"
PUBLISHED = LOGS.with_name("published")
CASES = [
    case | {"path": folder / case["file"]}
    for folder in (LOGS, PUBLISHED)
    for case in json.loads((folder / "expected.json").read_text())
    if case["kind"] == "vehicle" and case["file"] != "motor_stall_noise.toml"
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_stand_in_gives_its_right_answer(case):
    if case.get("refuse"):
        with pytest.raises(InputError, match=case["cause"]):
            load_vehicle(case["path"])
        return
    car = load_vehicle(case["path"])
    assert [case["warn"] in each for each in doubts(car)] == [True] * ("warn" in case)
    if "pack_v" in case:
        assert car.battery.nominal_v == pytest.approx(case["pack_v"], abs=0.5)
    if percent := case.get("peak_efficiency_percent"):
        peak = np.nanmax(car.powertrain.engine.efficiency_map()[2])
        assert peak == pytest.approx(percent, abs=0.05)


@pytest.mark.parametrize(
    ("file", "figures"),
    [("ocv_narrow", "0.5 to 0.56, but the window is 0.4 to 0.8"), ("motor_clipped", "9 of its 9")],
)
def test_a_doubt_gives_its_figures(file, figures):
    assert figures in next(doubts(load_vehicle(LOGS / f"{file}.toml")))


@pytest.mark.parametrize("name", VEHICLE_NAMES)
def test_no_built_in_car_is_doubted(name):
    assert list(doubts(load_vehicle(name))) == []


def test_one_wrong_efficiency_is_not_blamed_on_the_unit(tmp_path):
    text = (LOGS / "motor_clipped.csv").read_text().replace("93.6", "936", 1)
    (tmp_path / "motor_clipped.csv").write_text(text)
    with pytest.raises(InputError, match="at 6000 rpm and 20 Nm is 936"):
        load_vehicle(shutil.copy(LOGS / "motor_clipped.toml", tmp_path))


def test_an_soc_in_percent_is_known_by_its_bulk(tmp_path):
    (tmp_path / "ocv.csv").write_text(",SOC,U (V)\n7,0,3\n3,50,3.5\n9,100,4\n")
    battery = load_vehicle("prius", {"battery.ocv_file": tmp_path / "ocv.csv"}).battery
    assert (battery.ocv_soc, battery.ocv_cell_v) == ((0, 0.5, 1), (3, 3.5, 4))


def test_a_loss_just_below_zero_is_noise_and_one_far_below_is_refused(tmp_path):
    with pytest.warns(match="-200 W at 0 rpm and -80 Nm"):
        loss = load_vehicle(PUBLISHED / "motor_stall_noise.toml").powertrain.machine.loss
    assert loss.values[0][:2] == (2940, 0)
    text = (PUBLISHED / "motor_stall_noise.csv").read_text().replace("-0.2\n", "-20\n")
    (tmp_path / "motor_stall_noise.csv").write_text(text)
    with pytest.raises(InputError, match=r"-20,000 W at 0 rpm and -80 Nm.*correct or empty"):
        load_vehicle(shutil.copy(PUBLISHED / "motor_stall_noise.toml", tmp_path))


@pytest.mark.parametrize(
    ("beside", "cause"),
    [
        ({"file": "#FuelMap"}, "'FuelMap' has 'Speed.*needs a map over speed and torque"),
        ({"file": "#FuelMap!B3:G7", "speed_unit": "rpm"}, 'set rows = "speed" or "torque"'),
        ({"file": "#FuelMap!B3:G7", "rows": "torque"}, "set speed_unit"),
        ({"file": "#FuelMap!B3:G7", "rows": "rpm"}, "unknown rows"),
        ({"file": "", "values": "Fuel"}, "no sheet, variable or column 'Fuel'"),
    ],
)
def test_a_refused_map_says_what_was_found_or_is_lacking(beside, cause):
    table = beside | {"file": f"{PUBLISHED / 'car_workbook.xlsx'}{beside['file']}", "unit": "g/kWh"}
    with pytest.raises(InputError, match=cause):
        load_vehicle("prius", {"powertrain.engine.fuel": table})


def test_a_vehicle_file_may_name_a_sheet_as_a_test_drive(tmp_path):
    shutil.copy(LOGS / "sheet_per_cycle.xlsx", tmp_path / "drives.xlsx")
    (tmp_path / "car.toml").write_text(
        'format_version = 2\nextends = "prius"\ngoal.test_cycles = ["drives.xlsx#Road"]\n'
    )
    assert load_cycle(load_vehicle(tmp_path / "car.toml").test_cycles[0]).duration_s == 90
