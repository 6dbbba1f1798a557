import datetime as dt
import zipfile

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from cycles import load_cycle, load_cycles
from cycles.readers.tables import limits

SECONDS = np.arange(41.0)
START = dt.datetime(2024, 1, 31, 23, 59, 40)


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "drive.xlsx")
        return tmp_path / "drive.xlsx"

    return save


@pytest.fixture
def mat(tmp_path):
    def save(variables, **options):
        savemat(tmp_path / "drive.mat", variables, **options)
        return tmp_path / "drive.mat"

    return save


def gpx(points):
    """``points`` are (seconds, metres north of the equator, metres of elevation)."""
    body = "".join(
        f'<trkpt lat="{north_m / 111_194.93:.9f}" lon="0"><ele>{up_m}</ele>'
        f"<time>{(START + dt.timedelta(seconds=t)).isoformat()}Z</time></trkpt>"
        for t, north_m, up_m in points
    )
    return (
        '<?xml version="1.0"?><gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">'
        f'<rte><rtept lat="5" lon="5"/></rte><trk><trkseg>{body}</trkseg></trk></gpx>'
    )


@pytest.mark.parametrize(
    "time",
    [
        int,
        str,
        lambda t: dt.timedelta(seconds=t),
        lambda t: START + dt.timedelta(seconds=t),
        lambda t: (START + dt.timedelta(seconds=t)).time(),
    ],
)
def test_workbook_with_a_title_a_margin_and_other_sheets(time, workbook, kmh):
    rows = [(None, time(t), v) for t, v in enumerate(kmh)]
    path = workbook(
        About=[("Mass", 1500)], Data=[["A test"], [], (None, "时间(s)", "车速(km/h)"), *rows]
    )
    np.testing.assert_allclose(load_cycle(path).speed_mps * 3.6, kmh)


def test_a_sheet_is_chosen_like_a_column(workbook, refusal):
    path = workbook(City=[("t", "mph"), (0, 0), (5, 9)], Road=[("t", "mph"), (0, 0), (8, 9)])
    assert "(City, Road)" in refusal(path)
    assert [load_cycle(path, column=c).duration_s for c in ("city", "Road/mph")] == [5, 8]


@pytest.mark.parametrize(
    ("pointer", "seconds"),
    [("Road #2", 8), ("'road #2'", 8), ("Road #2!A1:B3", 8), ("'Road #2'!$D$2:$E$4", 6)],
)
def test_a_sheet_and_its_cells_can_be_pointed_at(pointer, seconds, workbook):
    road = [("t", "mph"), (0, 0, None, "t", "kmh"), (8, 9, None, 0, 0), (None, None, None, 6, 9)]
    path = workbook(**{"City": [("t", "mph"), (0, 0), (5, 9)], "Road #2": road})
    path = path.rename(path.with_name("run #1.xlsx"))
    (cycle,) = load_cycles(f"{path}#{pointer}", **({} if "!" in pointer else {"column": 2}))
    assert (cycle.duration_s, cycle.name) == (seconds, f"run #1-{pointer}")


def test_a_pointer_that_misses_is_refused(workbook, write, refusal):
    path = workbook(City=[("t", "mph"), (0, 0), (5, 9)])
    assert "which are 'Sheet', 'City'" in refusal(f"{path}#Town")
    assert "like B3:G7" in refusal(f"{path}#City!B3-G7")
    assert "no rows of numbers" in refusal(f"{path}#City!K1:L9")
    assert "drop #City" in refusal(f"{write('0,0')}#City")


def test_numpy_files(tmp_path, kmh, refusal):
    np.save(tmp_path / "pairs.npy", np.c_[2 * SECONDS, kmh])
    np.savez_compressed(tmp_path / "named.npz", speed=kmh, unit="km/h", dt=2.0)
    assert load_cycle(tmp_path / "pairs.npy", speed_unit="kmh").duration_s == 80
    named = load_cycle(tmp_path / "named.npz")
    assert (named.duration_s, named.max_speed_kmh) == (80, pytest.approx(45))
    np.save(tmp_path / "pickled.npy", np.array([{}, {}]))
    assert "plain arrays" in refusal(tmp_path / "pickled.npy")


def test_each_of_sumos_vehicles_is_a_trip_even_if_one_follows_another(write, refusal):
    steps = "".join(
        f'<timestep time="{t}.00"><vehicle id="{"abc"[t // 10]}" speed="5" slope="2"/></timestep>'
        for t in range(21)
    )
    trips = load_cycles(write(f"<fcd-export>{steps}</fcd-export>", "fcd.xml"))
    assert [(each.name, each.duration_s) for each in trips] == [("fcd-a", 9), ("fcd-b", 9)]
    assert trips[0].grade[0] == pytest.approx(np.tan(np.radians(2)))
    assert "XML of <net>" in refusal(write('<?xml version="1.0"?><net/>', "net.xml"))


def test_cells_shown_as_percent(workbook):
    path = workbook(Data=[("t", "mph", "grade (%)"), (0, 9, 0.02), (1, 9, 0.02)])
    book = openpyxl.load_workbook(path)
    for cell in book["Data"]["C"]:
        cell.number_format = "0.0%"
    book.save(path)
    np.testing.assert_allclose(load_cycle(path).grade, 0.02)


def test_packed_files_are_measured_before_unpacking(workbook, mat, refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 100_000)
    path = workbook(Data=[("t", "mph"), (0, 0), (5, 9)])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 200_000)
    assert "unpacks to more" in refusal(path)
    assert "unpacks to more" in refusal(mat({"v": np.zeros(50_000)}, do_compression=True))


def test_damaged_and_foreign_containers(workbook, mat, write, refusal):
    for path in (workbook(Data=[(0, 1)]), mat({"v": SECONDS})):
        path.write_bytes(path.read_bytes()[:200])
        assert "damaged" in refusal(path)
    assert "'-v7'" in refusal(write(b"MATLAB 7.3".ljust(126) + b"IM", "new.mat"))
    with zipfile.ZipFile(path := write(b"", "drives.zip"), "w") as archive:
        archive.writestr("a.csv", "0,0")
    assert "unpack it" in refusal(path)


@pytest.mark.parametrize(
    ("variables", "unit"),
    [
        (lambda v: {"cyc_kmh": np.c_[SECONDS, v], "cyc_grade": [[0, 0], [9, 0]], "n": 3}, None),
        (lambda v: {"data": np.array([SECONDS, v, v])}, "kmh"),
        (lambda v: {"speed_vector": v[None]}, "kmh"),
        (lambda v: {"v": v[:, None], "t": SECONDS, "unit": "km/h"}, None),
        (lambda v: {"run": {"speed_kmh": v, "time_ms": 1000 * SECONDS}}, None),
        (lambda v: {"speed": {"time": SECONDS, "signals": {"values": v}}}, "kmh"),
    ],
)
@pytest.mark.parametrize("compress", [False, True])
def test_mat_layouts(variables, unit, compress, mat, kmh):
    cycle = load_cycle(mat(variables(kmh), do_compression=compress), speed_unit=unit)
    np.testing.assert_allclose(cycle.speed_mps * 3.6, kmh)


def test_a_mat_file_with_a_false_type_tag_does_not_crash_python(mat, refusal):
    path = mat({"v": SECONDS})
    data = bytearray(path.read_bytes())
    data[-SECONDS.nbytes - 8] = 0
    path.write_bytes(data)
    assert "damaged" in refusal(path)


def test_mat_version_4_and_a_stated_step(mat, kmh):
    assert load_cycle(mat({"v_mph": kmh, "dt": 0.5}, format="4")).duration_s == 20


def test_mat_variables_are_chosen_like_columns(mat, kmh, refusal):
    path = mat({"city_mph": np.c_[SECONDS, kmh], "road_mph": kmh[:21]})
    assert "--column" in refusal(path)
    assert [load_cycle(path, column=c).duration_s for c in ("city_mph", "road_mph")] == [40, 20]


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"note": "none"}, "no numeric vector"),
        ({"current": np.c_[SECONDS, SECONDS]}, "amperes"),
        ({"t": SECONDS, "v_mph": SECONDS[:9]}, "equally long"),
        ({"v": SECONDS}, "--speed-unit"),
    ],
)
def test_bad_mat_files(variables, cause, mat, refusal):
    assert cause in refusal(mat(variables))


def test_gpx_gives_speed_and_grade(write):
    cycle = load_cycle(write(gpx((t, 10 * t, 0.4 * t) for t in range(0, 91, 3)), "a.gpx"))
    np.testing.assert_allclose(cycle.speed_mps, np.full(91, 10), rtol=1e-4)
    np.testing.assert_allclose(cycle.grade, 0.04, rtol=1e-3)


def test_gpx_keeps_its_distance_through_rounded_times_and_a_false_fix(write):
    points = [(int(0.7 * i), 7 * i, 0) for i in range(101)]
    points[50] = (35, 90_000, 0)
    cycle = load_cycle(write(gpx(points), "a.gpx"))
    assert cycle.distance_km == pytest.approx(0.7, rel=1e-4)
    assert cycle.speed_mps.max() < 13


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (gpx([]), "no track points with times"),
        (gpx([(0, 0, 0), (9, 9, 0)])[:-20], "damaged"),
        (gpx([(9, 0, 0), (0, 9, 0)]), "time goes back"),
        (gpx([(0, 0, 0), (10**8, 9, 0)]), "limit of 24 h"),
        (gpx([(0, 0, 0), (9, 9000, 0)]), "position jumps"),
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx/>', "entities"),
    ],
    ids=range(6),
)
def test_bad_gpx_files(text, cause, write, refusal):
    assert cause in refusal(write(text, "a.gpx"))


def test_gpx_takes_no_options(write, refusal):
    assert "drop --speed-unit" in refusal(write(gpx([(0, 0, 0), (9, 9, 0)])), speed_unit="mph")


def test_a_hole_in_a_track_is_judged_like_a_logs(write, refusal):
    before = [(t, 10 * t, 0) for t in range(30)]
    with pytest.warns(match="stand through 1 gap"):
        load_cycle(write(gpx([*before, (7200, 295, 0), (7201, 300, 0)]), "a.gpx"))
    assert "nothing is recorded" in refusal(write(gpx([*before, (7200, 72_000, 0)]), "a.gpx"))
