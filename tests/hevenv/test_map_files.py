"""Maps and voltage tables as people publish them, and the two forms of road load."""

import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from hevbench.cli import main
from hevenv import InputError, load_vehicle
from hevenv.vehicles.plausibility import doubts, road_load_n

FIXTURES = Path(__file__).parents[1] / "fixtures"
INPUTS = FIXTURES / "inputs"
RPM, NM = np.array([1000.0, 3000, 5200]), np.array([20.0, 60, 100, 142])
FUEL_GPS = (np.outer(RPM * np.pi / 30, NM + 25) / 0.42 / 42_600).round(4)


def engine_map(path, **beside):
    table = {"file": str(path), "unit": "g/s"} | beside
    fuel = load_vehicle("prius", {"powertrain.engine.fuel": table}).powertrain.engine.fuel
    np.testing.assert_allclose([*fuel.speed_rpm, *fuel.torque_nm], [*RPM, *NM])
    return np.array(fuel.values)


def test_the_sample_maps_and_voltages_give_their_right_answers():
    engine = load_vehicle(INPUTS / "engine_rad_s.toml").powertrain.engine
    assert engine.fuel_gps(np.array([250.0]), np.array([60.0])) == pytest.approx([3904 / 3600])
    motor = load_vehicle(INPUTS / "motor_four_quadrants.toml").powertrain.machine_b.loss
    assert (motor.speed_rpm, motor.values[1][2]) == ((1000, 6000, 13500), 0.936)
    battery = load_vehicle(INPUTS / "ocv_commented.toml").battery
    assert (battery.ocv_soc[::5], battery.ocv_cell_v[2]) == ((0,), 3.7)
    (doubt,) = doubts(load_vehicle(INPUTS / "motor_wrong_unit.toml"))
    assert doubt == 'powertrain.machine_b is at best 0.9% efficient; unit = "percent" looks wrong'


def test_a_workbook_a_mat_file_and_a_bare_matrix_give_the_same_map(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Bench 3"], ["Torque (Nm) \\ Speed (rpm)", *RPM], *np.c_[NM, FUEL_GPS.T].tolist()):
        book.active.append(row)
    book.save(tmp_path / "m.xlsx")
    savemat(
        tmp_path / "m.mat",
        {"fc_spd": RPM * np.pi / 30, "fc_trq": NM, "fuel": FUEL_GPS, "co": FUEL_GPS * 9},
    )
    np.savetxt(tmp_path / "m.txt", FUEL_GPS.T)
    long = np.c_[RPM.repeat(4), np.tile(NM, 3), np.arange(12), FUEL_GPS.ravel()]
    np.savetxt(tmp_path / "long.csv", long, "%g", ";", header="RPM;Torque [Nm];NOx;Fuel")
    for name, beside in {
        "m.xlsx": {},
        "m.mat": {"values": "fuel", "speed_unit": "rad/s"},
        "m.txt": {"speed_rpm": RPM.tolist(), "torque_nm": NM.tolist()},
        "long.csv": {},
    }.items():
        np.testing.assert_allclose(engine_map(tmp_path / name, **beside), FUEL_GPS)
    for beside, message in (({}, "several of"), ({"values": "fuel"}, "speed_unit")):
        with pytest.raises(InputError, match=message):
            engine_map(tmp_path / "m.mat", **beside)


def test_a_few_wide_rows_keep_their_axes(tmp_path):
    torques = np.linspace(10, 142, 12)
    grid = np.c_[RPM, np.outer(RPM * np.pi / 30, torques + 25) / 0.42 / 42_600]
    np.savetxt(
        tmp_path / "m.csv",
        grid,
        "%g",
        ",",
        header=",".join(["rpm/Nm", *map(str, torques)]),
        comments="",
    )
    settings = {"powertrain.engine.fuel": {"file": str(tmp_path / "m.csv"), "unit": "g/s"}}
    assert load_vehicle("prius", settings).powertrain.engine.fuel.speed_rpm == tuple(RPM)


def test_electric_power_stands_for_the_loss_and_a_packs_voltage_for_a_cells(tmp_path):
    rows = [(w, t, (w * t + 700) / 1000) for w in (0, 700, 1400) for t in (-207, 0, 207)]
    np.savetxt(tmp_path / "m.csv", rows, "%g", ",", header="speed rad/s,torque Nm,P", comments="")
    (tmp_path / "v.csv").write_text("SOC %,T,OCV\n0,25,300\n100,25,340\n")
    loss = {"file": str(tmp_path / "m.csv"), "unit": "electric kW"}
    car = load_vehicle(
        "prius", {"powertrain.machine_b.loss": loss, "battery.ocv_file": str(tmp_path / "v.csv")}
    )
    np.testing.assert_allclose(car.powertrain.machine_b.loss.values, 700)
    assert car.battery.ocv_cell_v == (3.0, 3.4)


def test_version_2_replaces_an_inherited_road_load_and_version_1_adds_it_with_a_warning():
    own_n = 0.0055 * 1531 * 9.81 + 0.6 * 0.58 * (100 / 3.6) ** 2
    old, new = (
        load_vehicle(path)
        for path in (INPUTS / "road_load_twice.toml", FIXTURES / "vehicle-v2/car.toml")
    )
    assert (road_load_n(new), list(doubts(new))) == (pytest.approx(own_n), [])
    assert road_load_n(old) == pytest.approx(own_n + road_load_n(load_vehicle("prius")))
    assert "rolling_n, viscous_n_per_mps, drag_n_per_mps2" in next(doubts(old))
    assert "drag_n_per_mps2" in next(doubts(load_vehicle("prius", {"chassis.drag_area_m2": 0.5})))


def test_the_command_says_what_it_understood_and_draws_it(tmp_path, capsys):
    with pytest.raises(SystemExit):
        main(["vehicle", str(INPUTS / "motor_wrong_unit.toml"), "--plot", str(tmp_path / "m.png")])
    out, errors = capsys.readouterr()
    for text in ("400 N", "engine 37.9%", "330 V, 1.45 kWh", "on discharge"):
        assert text in out
    assert ("looks wrong" in errors, (tmp_path / "m.png").exists()) == (True, True)


def test_no_built_in_vehicle_is_doubted(any_vehicle):
    assert list(doubts(any_vehicle)) == []


def test_points_that_may_mark_thousands_are_refused(tmp_path):
    text = (INPUTS / "engine_rad_s.csv").read_text().replace(",", ";")
    (tmp_path / "m.csv").write_text(re.sub(r"(\d)(\d{3})\n", r"\1.\2\n", text))
    with pytest.raises(InputError, match="thousands or decimals"):
        engine_map(tmp_path / "m.csv")
