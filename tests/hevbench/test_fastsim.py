from pathlib import Path

import pytest

import hevbench
from hevbench.cli import main
from hevenv import InputError, Task, load_vehicle

HYBRID = (Path(__file__).parents[1] / "fixtures/inputs/fastsim_hybrid.yaml").read_text("utf-8")


@pytest.fixture
def convert(tmp_path, capsys):
    def converted(text, status="0"):
        (tmp_path / "car.yaml").write_text(text, encoding="utf-8")
        with pytest.raises(SystemExit, match=status):
            main(["vehicle", str(tmp_path / "car.yaml")])
        printed = capsys.readouterr()
        (tmp_path / "car.toml").write_text(printed.out, encoding="utf-8")
        return load_vehicle(tmp_path / "car.toml") if status == "0" else printed.err

    return converted


def test_our_plant_agrees_with_fastsims_on_its_prius(convert):
    car = convert(HYBRID)

    def wheel_mj(without):
        return Task(load_vehicle(car, {without: 0}), "udds").demand["wheel_w"].sum() / 1e6

    # FASTSim 3.1 gives these on UDDS. From rest to rest, inertia takes no net energy.
    assert wheel_mj("chassis.rolling_coefficient") == pytest.approx(1.047, rel=0.01)
    assert wheel_mj("chassis.drag_area_m2") == pytest.approx(1.230, rel=0.01)
    fuel_mj = hevbench.run(car, "udds", alpha=0).score.fuel_g * 0.0426
    assert 0.8 * 14.26 < fuel_mj < 14.26
    assert (car.name, car.goal.sustains_charge) == ('A "hybrid"', True)
    assert car.battery.nominal_v * car.battery.capacity_as == pytest.approx(2.7e6, rel=1e-5)


def test_a_plug_in_starts_full_and_a_table_gives_its_mean(convert):
    table = "{CRateSOC: {data: {grid: [[-1, 1], [0, 1]], values: [[0.97, 0.99], [0.99, 0.99]]}}}"
    hybrid = convert(HYBRID)
    car = convert(HYBRID.replace("HEV", "PHEV").replace("{Constant: 0.985}", table))
    assert (car.goal.sustains_charge, car.battery.soc_start) == (False, 0.95)
    assert car.battery.cell_ohm == pytest.approx(hybrid.battery.cell_ohm)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("HEV", "BEV", "is a battery electric car (BEV)"),
        ("HEV", "Conv", "is a car with no battery (Conv)"),
        ("pt_type", "veh_pt_type", "is no vehicle of FASTSim 3"),
        ("  drag_coef: 0.306\n", "", "chassis.drag_coef: Field required"),
        ("1635.0", "~", "mass_kilograms: Input should be a valid number"),
        ("{Constant: 0.985}", "[[1, 2], [3]]", "res.eff_interp"),
        ("chassis:", "chassis: [", "ParserError"),
    ],
)
def test_what_cannot_be_converted_is_named(convert, old, new, words):
    assert words in " ".join(convert(HYBRID.replace(old, new), "2").split())


def test_a_yaml_file_as_a_vehicle_points_to_the_converter():
    with pytest.raises(InputError, match=r"hevbench vehicle car\.yaml > car\.toml"):
        load_vehicle("car.yaml")
