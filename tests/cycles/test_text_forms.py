import numpy as np
import pytest

from cycles import load_cycle, training_drive

HEAD = "time (s),speed (km/h)\n"
SELF_DESCRIBING = {
    "header split unlike the data": (
        "A.TXT\tA test\nTest Time, secs Target Speed, kph\n",
        "{t}\t{v}",
    ),
    "quoted commas": ('"Test Time, secs","Target Speed, km/h"\n', "{t},{v}"),
    "unquoted commas": ("Test Time, secs,Target Speed, km/h\n", "{t},{v}"),
    "line break in a name": ('"Time\n(s)","Speed\n(km/h)"\n', "{t},{v}"),
    "line break in a cell": ("t,road,v_kmh\n", '{t},"High\nStreet",{v}'),
    "unit row": ("Time;Speed\ns;km/h\n", "{t};{v}"),
    "units only": ("s,km/h\n", "{t},{v}"),
    "spaces and units": ("Time (s) Speed (km/h)\n", "  {t}   {v:.7e}"),
    "spaces and long names": ("Elapsed time   Vehicle speed kmh   Gear\n", "{t} {v} 1"),
    "indented by a tab": ("t v_kmh\n", "\t{t} {v}"),
    "header in a comment": ("# A test\n# time [s],speed [km/h]\n", "{t},{v}"),
    "unit in a comment": ("% all speeds in km/h\n% top speed 28 mph\nt,v\n", "{t},{v}"),
    "unit in a detail row": ("Speed unit,km/h\nMass,1500\nDate,2024-01-31\n\nt,v\n", "{t},{v}"),
    "comment and no header": ("// km/h\n", "{t},{v}"),
    "remark like a header": ("# speed, then time\nt,v_kmh\n", "{t},{v}"),
    "inline comments": (HEAD, "{t},{v} # sample"),
    "unit in a column": ("t,v,unit\n", "{t},{v},km/h"),
    "unit in a title": ("Speed in km/h\n", "{t},{v}"),
    "capitals, reversed": ("SPEED_KMH,TIME_S\n", "{v},{t}"),
    "camel case": ("cycSecs,cycKmh,cycRoadType\n", "{t},{v},0"),
    "unknown language": ("Idő [s];Sebesség [km/h]\n", "{t};{v}"),
    "row numbers first": (",time,speed_kph\n", lambda t, v: f"{2 * t},{t},{v}"),
    "other speeds": ("t,Engine speed [rpm],Wind (km/h),v (km/h),a (km/h/s)\n", "{t},900,3,{v},1"),
    "other times": ("Time (s),Time at rest (s),km/h\n", lambda t, v: f"{t},{t // 9},{v}"),
    "markdown": ("| t | v (km/h) |\n|---|---|\n", "| {t} | {v} |"),
    "whole rows quoted": ('"time,speed kmh"\n', '"{t},{v}"'),
    "vecto": ("<t>,<v>,<vair_res>\nc [s],[km/h],[km/h]\n", "{t},{v},7"),
    "vecto without units": ("<t>,<v>\n", "{t},{v}"),
    "speeds alone": ("Speed, km/h\n", "{v}"),
    "speeds alone, decimal commas": ("v [km/h]\n", lambda t, v: str(v).replace(".", ",")),
    "milliseconds": ("time_ms,kmh\n", "{t}000,{v}"),
    "milliseconds, unstated": ("time,kmh\n", "{t}000,{v}"),
    "minutes": ("t (min),kmh\n", lambda t, v: f"{t / 60},{v}"),
    "thousands": ("t;kmh\n", lambda t, v: f"{980 + t:,};{v}"),
    "unix seconds": ("timestamp,kmh\n", "17000000{t:02},{v}"),
    "unix milliseconds": ("timestamp,kmh\n", "17000000{t:02}000,{v}"),
    "serial days": ("time,kmh\n", lambda t, v: f"{45_000 + t / 86_400},{v}"),
    "clock": ("time,kmh\n", "08:19:{t:02}.605,{v}"),
    "short clock": ("time,kmh\n", "19:{t:02},{v}"),
    "iso": ("when,kmh\n", "2024-01-31T08:19:{t:02}+02:00,{v}"),
    "stamps and spaces": ("time kmh\n", "2024-01-31 08:19:{t:02} {v}"),
    "spaced date beside words": ("time,kmh,road\n", "14. 3. 2024 08:19:{t:02},{v},A"),
    "stamps in words": ("time,kmh\n", "Wed Jan 31 08:19:{t:02} GMT+01:00 2024,{v}"),
    "date and time": ("Date;Time;kmh\n", "31.01.2024;8:19:{t:02} PM;{v}"),
}


@pytest.mark.parametrize("form", SELF_DESCRIBING)
def test_files_that_state_their_unit(form, table, write, kmh):
    cycle = load_cycle(write(table(*SELF_DESCRIBING[form])))
    np.testing.assert_allclose(cycle.speed_mps * 3.6, kmh, atol=1e-4)
    assert not cycle.grade.any()


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("", "   {t:.7e}   {v:.7e}"),
        ("", "{t};{v};0.04"),
        ("", "{t},{v:g}"),
        ("", "{v}"),
        ("", lambda t, v: f"{v:g}".replace(".", ",")),
        ("", lambda t, v: f"{t},0 {v}".replace(".", ",")),
        ("A test\n", "{t},{v}"),
        ("x,y\n", "{t},{v}"),
        ("# top speed 45 km/h\n", "{t},{v}"),
    ],
)
def test_files_that_need_the_option(head, row, table, write, kmh, refusal):
    path = write(table(head, row))
    message = refusal(path)
    for part in ("--speed-unit", "speed_unit=", "72.4 km/h if mph", "45.0 km/h if kmh", "162.0"):
        assert part in message
    cycle = load_cycle(path, speed_unit="kmh")
    np.testing.assert_allclose(cycle.speed_mps * 3.6, kmh)
    assert not cycle.grade.any()


@pytest.mark.parametrize(
    ("head", "encoding"),
    [
        ("车速,时间", "gbk"),
        ("車速,時間", "shift_jis"),
        ("Скорость,Время", "cp1251"),
        ("Prędkość,Czas", "cp1250"),
        ("Velocità,Tempo", "cp1252"),
        ("속도,시간", "cp949"),
        ("车速,时间", "utf-16-be"),
        ("车速,时间", "utf-32"),
    ],
)
def test_names_survive_their_encoding(head, encoding, table, write):
    cycle = load_cycle(write(table(f"{head}\n", "{v},{t}"), encoding=encoding), speed_unit="kmh")
    assert cycle.max_speed_kmh == pytest.approx(45)
    assert f"Speed is {head.split(',')[0]!r}" in " ".join(cycle.notes)


def test_a_long_table_does_not_drown_its_one_degree_sign(write):
    rows = "".join(f"{t},36.5,2\n" for t in range(5000))
    cycle = load_cycle(write(f"t,kmh,slope (°)\n{rows}", encoding="cp1252"))
    assert cycle.grade[0] == pytest.approx(np.tan(np.radians(2)))


def test_a_misjudged_encoding_is_refused_and_can_be_named(table, write, refusal):
    path = write(table("Скорость,Время\n", "{v},{t}"), encoding="cp855")
    assert "with --encoding (encoding= in Python)" in refusal(path, speed_unit="kmh")
    assert load_cycle(path, speed_unit="kmh", encoding="cp855").max_speed_kmh == pytest.approx(45)
    assert "another --encoding than 'cp1250'" in refusal(path, encoding="cp1250")
    with pytest.raises(ValueError, match="unknown --encoding"):
        load_cycle(path, encoding="base64")


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("23:59:{}", "00:00:{:02}"),
        ("859{}", "900{:02}"),
        ("59:{}.0", "00:{:02}.0"),
        ("01/02/2024 23:59:{}", "02/02/2024 00:00:{:02}"),
        ("01/02/2024 11:59:{} PM", "01/03/2024 12:00:{:02} AM"),
        ("2024-03-31T01:59:{}+01:00", "2024-03-31T03:00:{:02}+02:00"),
    ],
)
def test_time_runs_on_when_the_clock_turns(before, after, table, write):
    text = table(
        "time,kmh\n",
        lambda t, v: f"{before.format(40 + t) if t < 20 else after.format(t - 20)},{v}",
    )
    assert load_cycle(write(text)).duration_s == 40


def test_tables_written_in_rows(write, kmh):
    times, speeds = ",".join(map(str, range(41))), ",".join(map(str, kmh))
    for text in (f"time,{times}\nspeed,{speeds}\n", f"{times}\n{speeds}", speeds):
        np.testing.assert_allclose(load_cycle(write(text), speed_unit="kmh").speed_mps * 3.6, kmh)


def test_cycles_side_by_side(table, write, refusal):
    path = write(table("Time (s);Long;Short A\n", lambda t, v: f"{t};{v};{v if t <= 20 else ''}"))
    assert "'Long', 'Short A'; choose one with --column (column=" in refusal(path)
    assert load_cycle(path, speed_unit="kmh", column="short a").duration_s == 20
    assert load_cycle(path, speed_unit="kmh", column="2").duration_s == 40


def test_each_cycle_side_by_side_has_its_own_time(table, write):
    path = write(table("t,a (km/h),t,b (km/h)\n", lambda t, v: f"{t},{v},{2 * t},{v}"))
    assert [load_cycle(path, column=name).duration_s for name in "ab"] == [40, 80]


def test_a_comment_can_state_the_sample_rate(table, write):
    for comment in ("# sampled at 10 Hz", "# dt = 0.1", "# time step: 100 ms"):
        assert load_cycle(write(table(f"{comment}\nkmh\n", "{v}"))).duration_s == 4


@pytest.mark.parametrize(
    "text",
    [
        "start_velocity,end_velocity,acceleration,duration\n0,36,1,10\n36,36,0,5\n36,0,-2,5\n",
        "Time (s);From (km/h);To (km/h)\n10;0;36\n5;36;36\n5;36;0\n20;;\n",
        "t_start,t_end,v_start,v_end\n0,10,0,36\n10,15,36,36\n15,20,36,0\n",
    ],
)
def test_segment_tables(text, write):
    cycle = load_cycle(write(text), speed_unit="kmh")
    np.testing.assert_allclose(cycle.speed_mps, [*range(11), *[10] * 5, 8, 6, 4, 2, 0])


@pytest.mark.parametrize("seed", range(80))
def test_random_cycles_survive_random_text_forms(seed, write):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    drive = training_drive(seed, (30, 60))
    seconds = np.arange(drive.duration_s + 1)
    separator = pick(",", ";", "\t", "|", " ", ", ")
    mark = "." if "," in separator else pick(".", ",")
    unit, per_mps = pick(("km/h", 3.6), ("mph", 1 / 0.44704), ("m/s", 1))
    grade_unit, grade = pick(("%", 100 * drive.grade), ("deg", np.degrees(np.arctan(drive.grade))))
    time_unit, times = pick(
        ("s", [str(t) for t in seconds]),
        ("ms", [str(1000 * t + 250) for t in seconds]),
        ("hh:mm:ss", [f"9:{t // 60:02}:{t % 60:02}" for t in seconds]),
        ("UTC", [f"2024-05-06T07:{t // 60:02}:{t % 60:02}Z" for t in seconds]),
    )
    style = pick(".6f", ".8e", ".9g")
    columns = [
        (pick("time", "Zeit", "t"), time_unit, times),
        (
            pick("Speed", "vitesse", "v"),
            unit,
            [format(v * per_mps, style) for v in drive.speed_mps],
        ),
        (pick("grade", "Steigung"), grade_unit, [format(g, style) for g in grade]),
        ("Motor", "°C", [str(t % 90) for t in seconds]),
    ]
    names, units, cells = zip(*(columns[i] for i in rng.permutation(4)), strict=True)
    header = pick([[f"{n} [{u}]" for n, u in zip(names, units, strict=True)]], [names, units])
    case, quote = pick(str, str.upper, str.lower), pick("", '"')
    lines = [
        separator.join(quote + case(cell).replace(".", mark) + quote for cell in row)
        for row in [*header, *zip(*cells, strict=True)]
    ]
    lines.insert(rng.integers(3, len(lines)), pick("", "# a remark"))
    text = pick("\n", "\r\n", "\r").join(
        [*pick([], ["My drive, 2nd try", ""], ["# log 7"]), *lines]
    )

    cycle = load_cycle(write(text, encoding=pick("utf-8", "utf-8-sig", "utf-16", "cp1252")))
    np.testing.assert_allclose(cycle.speed_mps, drive.speed_mps, atol=1e-5)
    np.testing.assert_allclose(cycle.grade, drive.grade, atol=1e-6)
