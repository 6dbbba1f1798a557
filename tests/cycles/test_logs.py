"""Logs as engineers have them: several trips, one channel a row, odd clocks and noisy altitude."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from cycles import InputError, load_cycle, load_cycles
from hevbench.cli import main

INPUTS = Path(__file__).parents[1] / "fixtures" / "inputs"


def from_text(tmp_path, text, **options):
    (tmp_path / "log.csv").write_text(text, encoding="utf-8")
    return load_cycle(tmp_path / "log.csv", **options)


@pytest.mark.parametrize(
    ("file", "options", "seconds", "km"),
    [
        ("two_cars.csv", ["--trip", "b"], 3, 0.060),
        ("two_trips.csv", ["--trip", "T2"], 30, 0.225),
        ("one_channel_a_row.csv", [], 20, 0.100),
        ("two_clocks.csv", ["--time-column", "Phase time [s]"], 20, 0.100),
        ("first_row_spaces.txt", [], 60, 0.300),
        ("prefixed.gpx", ["--flat"], 30, 0.300),
    ],
)
def test_each_gives_its_right_answer(file, options, seconds, km, capsys):
    with pytest.raises(SystemExit):
        main(["cycle", str(INPUTS / file), "--json", *options])
    read = json.loads(capsys.readouterr().out)
    assert (read["duration_s"], read["distance_km"]) == (seconds, pytest.approx(km, abs=0.001))


@pytest.mark.parametrize(("file", "ids"), [("two_cars", ["a", "b"]), ("two_trips", ["T1", "T2"])])
def test_several_trips_are_named_or_all_taken(file, ids):
    path = INPUTS / f"{file}.csv"
    with pytest.raises(InputError, match=f"{', '.join(ids)}.*--trip"):
        load_cycle(path)
    with pytest.raises(InputError, match="no trip 'c'"):
        load_cycle(path, trip="c")
    assert [cycle.name for cycle in load_cycles(path)] == [f"{file}-{each}" for each in ids]
    assert len(load_cycles(pd.read_csv(path))) == 2


def test_cars_and_their_trips_are_told_apart_but_lanes_and_stretches_are_not(tmp_path):
    rows = [(car, trip, t, t % 2) for car in (7, 8) for trip in (1, 2) for t in range(4)]
    fleet = pd.DataFrame(rows, columns=["VehId", "Trip", "time_s", "lane_id"]).assign(speed_mps=5)
    assert [c.name for c in load_cycles(fleet)] == [
        f"custom-{k}" for k in ("7/1", "7/2", "8/1", "8/2")
    ]
    stretches = "time,trip,speed_mps\n" + "".join(f"{t},{t // 4},5\n" for t in range(12))
    assert from_text(tmp_path, stretches).duration_s == 11
    with pytest.raises(InputError, match="several cars"):
        from_text(tmp_path, (INPUTS / "two_cars.csv").read_text().replace(",id,", ",who,"))


def test_unnamed_columns_are_chosen_by_number(tmp_path):
    time_s = np.arange(200.0)
    columns = [time_s, 10 + 2 * (time_s % 2), time_s % 3, 1.155 * time_s]
    savemat(tmp_path / "m.mat", {"drive": np.transpose(columns)})
    options = {"speed_unit": "mps", "altitude_column": "4", "altitude_unit": "ft"}
    with pytest.raises(InputError, match=r"any of column 2, column 3; .*--column"):
        load_cycle(tmp_path / "m.mat", **options)
    road = load_cycle(tmp_path / "m.mat", column=2, **options)
    assert road.grade.mean() == pytest.approx(1.155 * 0.3048 / 11, rel=0.01)
    sloped = load_cycle(tmp_path / "m.mat", speed_unit="mps", grade_column="3")
    assert sloped.grade[:3].tolist() == [0, 0.01, 0.02]
    with pytest.raises(InputError, match="no altitude in ft"):
        from_text(tmp_path, "t,v (m/s),alt (m)\n0,1,0\n1,1,0\n", altitude_unit="ft")


def test_noisy_altitude_is_smoothed_into_a_road_with_a_warning():
    altitude_m = 0.2 * np.arange(900) + np.random.default_rng(0).normal(0, 8, 900).repeat(5)[:900]
    log = {"speed_mps": np.full(900, 10.0), "altitude_m": altitude_m}
    with pytest.warns(match="--flat"):
        assert np.abs(load_cycle(log).grade - 0.02).max() < 0.08
    assert not load_cycle(log, flat=True).grade.any()


def test_rows_of_numbers_before_a_remark_are_no_title(tmp_path):
    text = "0,0\n10,10\nlogger restarted\n20,10\n30,10\n40,0\n"
    assert from_text(tmp_path, text, speed_unit="mps").distance_km == pytest.approx(0.3)


def test_a_bad_value_in_an_unused_gpx_field_stops_nothing(tmp_path):
    text = (
        (INPUTS / "prefixed.gpx").read_text().replace("</g:time>", "</g:time><g:sat>many</g:sat>")
    )
    assert from_text(tmp_path, text).duration_s == 30


def test_channels_with_no_names_are_told_apart_by_their_units():
    log = pd.read_csv(INPUTS / "one_channel_a_row.csv", sep=";").drop(columns="PID")
    assert load_cycle(log).distance_km == pytest.approx(0.1)
