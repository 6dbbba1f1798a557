"""A guess needs evidence, and every guess can be overridden."""

import json
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from cycles import InputError, load_cycle, load_cycles
from cycles.readers.tables import yaml_lists
from hevbench.cli import main

LOGS = Path(__file__).parents[1] / "fixtures" / "logs"
CASES = [
    case | {"path": folder / case["file"]}
    for folder in (LOGS, LOGS.with_name("published"))
    for case in json.loads((folder / "expected.json").read_text())
]
SECONDS = np.arange(41)


@pytest.mark.parametrize(
    "case", [c for c in CASES if c["kind"] == "cycle"], ids=lambda c: c["file"]
)
def test_each_stand_in_gives_its_right_answer(case, capsys):
    with pytest.raises(SystemExit) as ended:
        main(["cycle", str(case["path"]), "--json", *case["args"]])
    printed = capsys.readouterr()
    assert bool(ended.value.code) == case.get("refuse", False)
    if case.get("refuse"):
        assert case["cause"] in printed.err
        return
    read = json.loads(printed.out)
    warned = [note for note in read["notes"] if note.startswith("Warning")]
    assert [case["warn"] in note for note in warned] == [True] * ("warn" in case)
    for key in {"duration_s", "distance_km"} & set(case):
        assert read[key] == pytest.approx(case[key], abs=0.001)
    if grade := case.get("usual_grade_percent"):
        assert read["grade_percent"] == pytest.approx([grade, grade], abs=0.005)
    if "python" in case:
        assert load_cycle(case["path"], **case["python"]).fingerprint == read["fingerprint"]


@pytest.mark.parametrize(
    "names",
    [
        "WindSpeed_kph,temp",
        "Speed (wind) [km/h],temp",
        "Rafales (km/h),pression",
        "Böen (km/h),Windrichtung,rain",
        "Compressor speed,Coolant temp",
        "Fan speed (km/h)",
        "gpslat,gpslon",
        "Northing",
        "0-60mph Time",
        "Lap",
        "Load,Voltage (V)",
        "P_req",
        "V_batt,I_batt",
        "speed_rpm_filt",
    ],
)
def test_what_is_not_the_cars_speed_is_never_driven(names, table, write, refusal):
    path = write(table(f"time,{names}\n", "{t}" + ",{v}" * len(names.split(","))))
    assert "no speed column" in refusal(path, speed_unit="kmh")


@pytest.mark.parametrize(
    "names",
    [
        "Speed,Compressor speed",
        "GPSSpeed,Gust speed",
        "speed_raw,Coolant temp",
        "Fahrzeuggeschwindigkeit,Temperatur",
        "Sebesség [km/h],rpm",
        "UDDS speed,gear",
        "WLTC,acceleration",
        "v_cyc,V_batt",
        "Velocidade em km/h,rpm",
    ],
)
def test_the_cars_speed_is_found_among_others(names, table, write):
    cycle = load_cycle(write(table(f"time,{names}\n", "{t},{v},7")), speed_unit="kmh")
    assert cycle.max_speed_kmh == pytest.approx(45)


@pytest.mark.parametrize("name", ["T_batt", "T_w", "t_amb", "Tmot", "ele_power", "I_batt"])
@pytest.mark.parametrize("first", [True, False])
def test_a_symbol_of_another_quantity_is_no_time_or_altitude(name, first, kmh):
    columns = [(name, 25 + 0.15 * SECONDS), ("kmh", kmh)]
    cycle = load_cycle(dict(columns if first else columns[::-1]))
    assert (cycle.duration_s, cycle.grade.any()) == (40, False)


@pytest.mark.parametrize(
    ("name", "per_s"),
    [("t_wltc", 1), ("T_sim", 1), ("T_s", 1), ("time_min_rel", 1 / 60), ("t_ms_raw", 1000)],
)
def test_a_name_that_means_time_is_taken_with_its_unit(name, per_s, kmh):
    assert load_cycle({"kmh": kmh, name: 2 * SECONDS * per_s}).duration_s == 80


def test_a_unit_counts_inside_a_name(kmh):
    cycle = load_cycle({"speed_ms_raw": kmh / 3.6, "slope_permille_smooth": 0 * kmh + 20})
    assert (cycle.max_speed_kmh, cycle.grade[0]) == pytest.approx((45, 0.02))


def test_with_no_header_a_position_is_never_driven(table, write, refusal):
    path = write(table("", lambda t, v: f"{t},{48 + v / 1e4},{11 - t / 1e4}"))
    assert "any of column 2, column 3" in refusal(path, speed_unit="kmh")


@pytest.mark.parametrize(
    ("columns", "options", "asked"),
    [
        ({"rpm": SECONDS}, {"column": "rpm"}, "another --column than 'rpm'"),
        ({"grade": 0 * SECONDS + 4}, {"grade_unit": "ratio"}, "another --grade-unit than 'ratio'"),
        ({"t": SECONDS % 20, "k": 0 * SECONDS}, {"trip_column": "k"}, "another --trip-column"),
    ],
)
def test_a_refusal_asks_for_no_option_that_was_given(columns, options, asked, kmh, refusal):
    message = refusal({"kmh": kmh} | columns, **options)
    assert asked in message
    assert "with --" not in message


def test_a_named_column_is_driven_whatever_it_is_called(table, write):
    path = write(table("time,Air speed (km/h)\n"))
    assert load_cycle(path, column=2).max_speed_kmh == pytest.approx(45)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("31-janv.-2021", "01-févr.-2021"),
        ("31-janv.-2021", "01-fe\u0301vr.-2021"),
        ("31. Mai 2021", "1. Juni 2021"),
        ("31-dic.-20", "01-ene.-21"),
        ("28 de febrero de 2021", "1 de marzo de 2021"),
        ("31-янв.-2021", "01-февр.-2021"),
        ("dim. févr. 28 2021", "lun. mars 01 2021"),
        ("31 paź 2021", "1 lis 2021"),
        ("28. 2. 2021", "1. 3. 2021"),
        ("21/02/28", "21/03/01"),
        ("20210228", "20210301"),
        ("2021년 2월 28일", "2021년 3월 1일"),
        ("2021年2月28日", "2021年3月1日"),
        ("28-2月-2021", "01-3月-2021"),
    ],
)
def test_months_in_other_languages(before, after, table, write):
    def row(t, v):
        return f"{before} 23:59:{40 + t},{v}" if t < 20 else f"{after} 00:00:{t - 20:02},{v}"

    assert load_cycle(write(table("time,kmh\n", row))).duration_s == 40


def test_a_hole_that_two_clocks_show_is_not_hidden_by_a_third(kmh, refusal):
    stamps = pd.Timestamp("2021-02-09") + pd.to_timedelta(SECONDS + 900 * (SECONDS > 20), "s")
    log = {"GPS time": stamps, "Device time": stamps, "kmh": kmh, "Trip time (s)": SECONDS}
    assert "nothing is recorded" in refusal(log)


def test_the_chosen_clock_is_named_and_can_be_overruled():
    path = LOGS / "gps_clock_stale.csv"
    assert "Time is 'Device Time', as clock times." in load_cycle(path).notes
    with pytest.warns(match="46,801 s"):
        assert load_cycle(path, time_column=1).duration_s == 46_860


@pytest.mark.parametrize(("step_s", "bridged_s"), [(0.1, 120), (1, 300), (10, 600)])
def test_a_hole_is_judged_by_the_logs_own_rate(step_s, bridged_s, refusal):
    def log(hole_s):
        time_s = step_s * np.arange(100)
        return {"time_s": [*time_s, *(time_s + time_s[-1] + hole_s)], "mps": np.full(200, 10)}

    assert load_cycle(log(bridged_s - 1)).speed_mps.min() == pytest.approx(10)
    assert f"only {bridged_s} s can be bridged" in refusal(log(bridged_s + 1))


def test_a_table_of_corner_points_may_hold_a_long_cruise():
    corners = {"time_s": [0, 10, 20, 3620, 3630, 3640], "mps": [0, 10, 20, 20, 10, 0]}
    assert load_cycle(corners).distance_km == pytest.approx(72.4)


def test_a_parked_log_is_split_as_its_warning_says():
    log = pd.read_csv(LOGS / "parked_overnight.csv")
    with pytest.warns(match="46,800 s, from 60 s.*column 'trip'"):
        load_cycle(log)
    trips = load_cycles(log.assign(trip=1 + (log.time_s > 60)))
    assert [each.duration_s for each in trips] == [60, 60]


@pytest.mark.parametrize(
    ("values", "options", "usual"),
    [
        ([0.04] * 40 + [9], {}, 0.04),
        ([0] * 40 + [4], {}, 0),
        ([0.2] * 40 + [2], {}, 0.002),
        ([0.1] * 30 + [2] * 11, {}, 0.001),
        ([0.2] * 41, {"grade_unit": "%"}, 0.002),
        ([20] * 41, {"grade_unit": "permille"}, 0.02),
        ([0.04] * 40 + [0.35], {"grade_unit": "ratio"}, 0.04),
    ],
)
def test_a_grades_unit_is_that_of_its_bulk_or_the_given_one(values, options, usual, kmh):
    with warnings.catch_warnings(record=True, action="always") as warned:
        grade = load_cycle({"kmh": kmh, "grade": values}, **options).grade
    assert np.median(grade) == pytest.approx(usual)
    assert len(warned) == (values[-1] in (9, 0.35))


@pytest.mark.parametrize(
    "text",
    [
        "cycle:\n  t: [0, 1e1, 20]\n  v: [0, 36, 0]\n  unit: km/h\n",
        "- {time: 0, kmh: 0}\n- {time: 10, kmh: 36}\n- {time: 20, kmh: 0}\n",
        "speed_kmh:\n- [0, 0]\n- [10, 36]\n- [20, 0]\n",
        "time_s: {v: 1, dim: [3], data: [0, 10, 20]}\nmps: {v: 1, dim: [3], data: [0, 10, 0]}\n",
        "time: ['0:00:00', 0:00:10, 0:00:20]\nkmh: !!python/object/apply:os.abort [0, 36, 0]\n",
    ],
)
def test_yaml_layouts(text, write):
    assert load_cycle(write(text, "drive.yaml")).distance_km == pytest.approx(0.1)


def test_yaml_is_known_by_its_content_too(write):
    assert load_cycle(write((LOGS / "fastsim3_cycle.yaml").read_text(), "hop")).duration_s == 60


def test_yaml_reads_what_an_alias_repeats(write):
    text = "y: &t [0, 10, 20]\nx: &g [2, 2, 2]\nkmh: [0, 36, 0]\ntime_s: *t\ngrade (%): *g\n"
    cycle = load_cycle(write(text, "drive.yaml"))
    assert (cycle.duration_s, cycle.grade[5]) == (20, pytest.approx(0.02))


def test_yaml_has_limits(write, refusal, monkeypatch):
    assert "20 levels" in refusal(write("a: " + "[" * 21 + "]" * 21, "deep.yaml"))
    laughs = "".join(f"k{i + 1}: &k{i + 1} [{f'*k{i},' * 9}]\n" for i in range(30))
    assert "10 times as large" in refusal(write(f"k0: &k0 [a, b]\n{laughs}", "laughs.yaml"))
    assert "10 times as large" in refusal(write("kmh: &a [0, *a]\n", "loop.yaml"))
    assert "damaged" in refusal(write("kmh: [0, 1\n", "open.yaml"))
    assert "row 2 has 'x'" in refusal(write("kmh: [0, x, 1]\n", "word.yaml"))
    monkeypatch.setattr(yaml_lists, "MAX_YAML_BYTES", 100)
    assert "is read up to" in refusal(LOGS / "inline_lists.yaml")


SMALL_BOMBS = {
    "limit of 50,000,000": "? "
    + "k" * 10**6
    + "\n:\n"
    + "".join(f"  c{i}: 1\n" for i in range(20_000)),
    "10 times as large": "a: &a " + "1" * 2 * 10**6 + "\nkmh: [" + "*a, " * 20_000 + "0]\n",
    "20,000 keys": "- {" + ", ".join(f"k{i}: 1" for i in range(20_000)) + "}\n" + "- {}\n" * 20_000,
}
UNDER_CAPS = """
import resource, sys
from cycles import InputError, load_cycle
resource.setrlimit(resource.RLIMIT_DATA, (600_000_000, 600_000_000))
resource.setrlimit(resource.RLIMIT_CPU, (10, 10))
try:
    load_cycle(sys.argv[1])
except InputError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
@pytest.mark.parametrize("cause", SMALL_BOMBS)
def test_a_small_yaml_file_that_would_fill_the_memory_is_refused(cause, write):
    program = [sys.executable, "-c", UNDER_CAPS, write(SMALL_BOMBS[cause], "bomb.yaml")]
    assert cause in subprocess.check_output(program, text=True)


@pytest.mark.parametrize("name", ["cyc.m", "cyc.txt"])
def test_a_matlab_script_is_refused_with_the_line_that_saves_it(name, write, refusal):
    script = write("% a cycle\ncyc_mph=[0 0\n1 5\n2 9\n3 0];\n", name)
    assert "save('cyc.mat', '-v7')" in refusal(script)


@pytest.mark.parametrize("file", ["sheet_per_cycle.xlsx", "trips_named_cycle.csv"])
def test_sheets_and_named_groups_are_trips(file, refusal):
    assert [each.duration_s for each in load_cycles(LOGS / file)] == [60, 90]
    assert [each.duration_s for each in load_cycles(LOGS / file, column="speed")] == [60, 90]
    assert "--trip" in refusal(LOGS / file)


def test_a_row_of_totals_or_another_spelling_is_no_trip(write):
    text = (LOGS / "trips_named_cycle.csv").read_text().replace("town", "caf\u00e9")
    text = text.replace("caf\u00e9", "cafe\u0301", 1) + "Total,,2.1\n"
    assert [each.duration_s for each in load_cycles(write(text))] == [60, 90]


def test_a_trip_whose_times_cannot_be_read_is_not_lost_unseen(write):
    text = (LOGS / "trips_named_cycle.csv").read_text() + "hill,soon,5\n" * 9
    with pytest.raises(InputError, match="trip hill"):
        load_cycles(write(text))


def test_a_table_of_shift_speeds_is_no_trip(tmp_path):
    book = openpyxl.load_workbook(LOGS / "sheet_per_cycle.xlsx")
    gears = book.create_sheet("Gears", 0)
    for row in [("Gear", "Speed (km/h)"), (1, 15), (2, 30)]:
        gears.append(row)
    book.save(tmp_path / "book.xlsx")
    assert [each.name for each in load_cycles(tmp_path / "book.xlsx")] == ["book-Town", "book-Road"]


@pytest.mark.parametrize(
    "ids", [("north", "south"), ("7", "8"), ("2021-02-09", "2021-02-10"), ("7", "8b")]
)
@pytest.mark.parametrize("only_first_row", [False, True])
def test_any_column_can_tell_trips_apart(ids, only_first_row, write, refusal):
    rows = [f"{'' if t and only_first_row else key};{t};5\n" for key in ids for t in range(9)]
    path = write("Strecke Nr;t;kmh\n" + "".join(rows))
    assert "--trip-column" in refusal(path)
    for column in ("strecke nr", 1):
        names = [each.name for each in load_cycles(path, trip_column=column)]
        assert names == [f"drive-{key}" for key in ids]
    assert load_cycle(path, trip_column=1, trip=ids[1]).duration_s == 8


@pytest.mark.parametrize("head", [",kmh\n", "Unnamed: 0,kmh\n", "frame,kmh\n", "time,kmh\n", ""])
def test_a_rate_overrides_a_count_of_rows(head, table, write):
    assert load_cycle(write(table(head)), rate_hz=10, speed_unit="km/h").duration_s == 4


def test_a_pandas_index_is_ignored(kmh, tmp_path):
    pd.DataFrame({"WLTC": kmh}).to_csv(path := tmp_path / "twice.csv")
    pd.read_csv(path).to_csv(path)
    path.write_text("# 10 Hz\n" + path.read_text())
    assert load_cycle(path, speed_unit="kmh").duration_s == 4


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rate_hz": 10}, "gives 1 samples a second"),
        ({"rate_hz": 0}, "above 0"),
        ({"rate_hz": "10"}, "above 0"),
        ({"rate_hz": 1, "time_column": 1}, "only one"),
        ({"grade_unit": "ratio"}, "gives no grade in ratio"),
        ({"grade_unit": "steep"}, "choose from ratio"),
        ({"grade_unit": "%", "flat": True}, "only one"),
        ({"trip_column": "who"}, "no column 'who'"),
        ({"trip": 3}, "no trip '3'"),
        ({"column": 2.0}, "whole number"),
    ],
)
def test_an_option_that_cannot_hold_is_refused(options, cause, kmh):
    with pytest.raises(InputError, match=cause):
        load_cycle({"time_s": SECONDS, "kmh": kmh, "grade (%)": 0 * kmh}, **options)
