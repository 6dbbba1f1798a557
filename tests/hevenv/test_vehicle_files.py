from pathlib import Path

import numpy as np
import pytest

from baselines import reference_controller
from hevenv import InputError, Task, load_vehicle
from hevenv.vehicles.loading import built_in_text

FIXTURES = Path(__file__).parents[1] / "fixtures"
HEAD = 'format_version = 1\nextends = "prius"\n'
RPM, NM = np.arange(1000, 5201, 200), np.arange(0, 151, 6)
SPEEDS, TORQUES = np.meshgrid(RPM * np.pi / 30, NM, indexing="ij")
FUEL_GPS = load_vehicle().powertrain.engine.fuel_gps(SPEEDS, TORQUES)


def grid(values, corner="speed_rpm/torque_nm", rows=RPM, columns=NM):
    lines = [[corner, *columns], *([row, *line] for row, line in zip(rows, values, strict=True))]
    return "".join(
        ",".join("" if cell != cell else str(cell) for cell in line) + "\n" for line in lines
    )


def with_map(folder, text, unit="g/s", group="powertrain.engine.fuel", encoding="utf-8"):
    (folder / "map.csv").write_text(text, encoding=encoding, newline="")
    (folder / "car.toml").write_text(f'{HEAD}[{group}]\nfile = "map.csv"\nunit = "{unit}"\n')
    return load_vehicle(folder / "car.toml")


def fuel_g(vehicle):
    return reference_controller("rule").drive(Task(vehicle, "val-mixed")).total("fuel_g")


def test_a_printed_vehicle_loads_as_itself(vehicle, tmp_path):
    (tmp_path / "mine.toml").write_text(
        built_in_text(vehicle.name), encoding="utf-8-sig", newline="\r\n"
    )
    assert load_vehicle(str(tmp_path / "mine.toml")) == vehicle


def test_the_stored_version_1_file_opens_whole():
    car = load_vehicle(FIXTURES / "vehicle-v1" / "car.toml")
    assert (car.name, car.chassis.mass_kg, car.battery.age, car.ageing.model) == (
        "car",
        1700,
        0.5,
        "sei",
    )
    assert (car.battery.ocv_soc, car.battery.ocv_cell_v) == ((0, 0.5, 1), (3.0, 3.3, 3.4))
    assert car.powertrain.engine.fuel_gps(
        np.array([100 * np.pi]), np.array([75.0])
    ) == pytest.approx(1.6)
    assert car.thermal == load_vehicle().thermal


def test_a_file_can_extend_another_and_swap_its_powertrain(tmp_path):
    (tmp_path / "base.toml").write_text(HEAD + "chassis.mass_kg = 1400\n")
    (tmp_path / "top.toml").write_text(
        'format_version = 1\nextends = "base.toml"\n[powertrain]\nmodel = "multi-mode"\n'
        "ring_to_sun_a = 2.35\nring_to_sun_b = 3.175\n"
    )
    car = load_vehicle(tmp_path / "top.toml")
    assert (car.chassis.mass_kg, car.powertrain.engine) == (1400, load_vehicle().powertrain.engine)
    assert car.mode_names == ("dual", "single", "split", "parallel")


def test_cycle_files_are_found_beside_the_vehicle_file(quick_vehicle_file):
    (name,) = load_vehicle(quick_vehicle_file).test_cycles
    assert Task("prius", name).cycle.duration_s == 299


with np.errstate(divide="ignore"):
    BSFC = np.where(TORQUES > 0, FUEL_GPS * 3.6e6 / (SPEEDS * TORQUES), np.nan)
BEYOND_FULL_LOAD = load_vehicle().powertrain.engine.torque_limit_nm(SPEEDS) + 6 < TORQUES
LONG_FORM = "".join(
    f"{f},{t},{r}\n"
    for r, row in zip(RPM, FUEL_GPS, strict=True)
    for t, f in zip(NM, row, strict=True)
)


@pytest.mark.parametrize(
    ("text", "unit", "encoding"),
    [
        (grid(FUEL_GPS), "g/s", "utf-8"),
        (grid(FUEL_GPS.T, "Torque [Nm] \\ Speed [rpm]", NM, RPM), "g/s", "utf-16"),
        (grid(FUEL_GPS[::-1], rows=RPM[::-1]), "g/s", "utf-8-sig"),
        (
            "Prüfstand 3\r\n\r\n" + grid(3.6 * FUEL_GPS).replace(",", ";").replace(".", ","),
            "kg/h",
            "cp1252",
        ),
        (grid(np.where(BEYOND_FULL_LOAD, np.nan, BSFC)), "g/kWh", "utf-8"),
        (grid(100 * SPEEDS * TORQUES / FUEL_GPS / 42_600), "percent", "utf-8"),
        (
            "# bench\nfuel,torque_nm,speed_rpm,note\n" + LONG_FORM.replace("\n", ",ok\n"),
            "g/s",
            "utf-8",
        ),
    ],
    ids=[
        "grid",
        "transposed",
        "falling",
        "german",
        "bsfc with blanks",
        "efficiency",
        "three columns",
    ],
)
def test_the_built_in_engine_as_a_measured_map_burns_the_same_fuel(tmp_path, text, unit, encoding):
    assert fuel_g(with_map(tmp_path, text, unit, encoding=encoding)) == pytest.approx(
        fuel_g("prius"), rel=0.003
    )


def test_editing_a_map_changes_the_fuel_the_fingerprint_and_the_picture(tmp_path):
    before, after = (with_map(tmp_path, grid(factor * FUEL_GPS)) for factor in (1, 1.1))
    assert fuel_g(after) / fuel_g(before) == pytest.approx(1.1, abs=0.01)
    assert before.fingerprint != after.fingerprint
    assert np.nanmax(after.powertrain.engine.efficiency_map()[2]) == pytest.approx(
        37.9 / 1.1, abs=0.2
    )


def test_a_machine_efficiency_map_gives_its_losses_both_ways(tmp_path):
    text = grid(np.full((3, 3), 0.9), rows=[0, 7000, 14_000], columns=[0, 100, 210])
    loss = with_map(
        tmp_path, text, "efficiency", "powertrain.machine_b.loss"
    ).powertrain.machine_b.loss
    assert loss.loss_w(np.array([200.0, 200.0]), np.array([90.0, -90.0])) == pytest.approx(2000)


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        (grid(FUEL_GPS) + "5400,1,2\n", "g/s", "line 24 has more or fewer cells"),
        (grid(FUEL_GPS, corner=""), "g/s", "start a grid with the cell speed_rpm/torque_nm"),
        (grid(FUEL_GPS).replace("\n1200,", "\nidle,"), "g/s", "line 3 has 'idle'"),
        (grid(FUEL_GPS).replace("\n1200,", "\n1000,"), "g/s", "second value at 1000, 0"),
        (grid(FUEL_GPS).replace("\n1200,", '\n"1,200",'), "g/s", "thousands or decimals"),
        (grid(FUEL_GPS[:8], rows=RPM[:8]), "g/s", "covers 1000 to 2400 rpm"),
        (grid(FUEL_GPS), "kg/h", "check its values and unit"),
        (grid(BSFC), "g/s", "check its values and unit"),
        (grid(FUEL_GPS), "gallons", "g/s"),
    ],
    ids=[
        "ragged",
        "no corner",
        "word",
        "repeat",
        "thousands",
        "too small",
        "too little",
        "too much",
        "unit",
    ],
)
def test_a_bad_map_is_refused_with_the_file_the_key_and_the_fix(tmp_path, text, unit, message):
    with pytest.raises(InputError, match=rf"car\.toml: powertrain\.engine.*{message}"):
        with_map(tmp_path, text, unit)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "[chassis]\nmas_kg = 1", r"unknown setting 'chassis.mas_kg'; choose from mass_kg"),
        (HEAD + "[chasis]\nmass_kg = 1", r"unknown setting 'chasis'; choose from .*chassis"),
        (
            HEAD + '[chassis]\nmass_kg = "heavy"',
            "chassis.mass_kg is 'heavy': input should be a valid number",
        ),
        (HEAD + "[chassis]\nmass_kg = -3", "chassis.mass_kg is -3: input should be greater than 0"),
        (HEAD + "[battery]\nsoc_min = 0.9", "soc_max must be at least"),
        (HEAD + '[ageing]\nmodel = "magic"', "choose from throughput, sei, arrhenius"),
        (HEAD + '[battery]\nocv_file = "none.csv"', "battery.ocv_file: none.csv: cannot read it"),
        (HEAD + "[chassis", "no valid TOML"),
        ('extends = "prius"', "start the file with format_version = 2"),
        ("format_version = 3", "upgrade hevenv"),
        ('format_version = 1\nextends = "car.toml"', "leads back to this file"),
        ("format_version = 1", "chassis is missing"),
    ],
)
def test_a_bad_file_is_refused_with_the_file_the_key_and_the_fix(tmp_path, text, message):
    (tmp_path / "car.toml").write_text(text)
    with pytest.raises(InputError, match=rf"car\.toml: .*{message}"):
        load_vehicle(tmp_path / "car.toml")


def test_a_car_too_weak_for_its_accessories_is_refused():
    with pytest.raises(InputError, match=r"lower chassis\.accessories_w"):
        fuel_g(load_vehicle("prius", {"chassis.accessories_w": 500_000}))
