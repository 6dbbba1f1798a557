import gzip
import os

import numpy as np
import pytest

from cycles import load_cycle
from cycles.readers.tables import limits
from hevcommon.errors import InputError

HEAD = "time (s),speed (km/h)\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (HEAD, "no rows of numbers"),
        (HEAD + "0,1\n", "two or more"),
        (HEAD + "0,\n1,\n", "is empty"),
        (HEAD + "0,1 km/h\n1,2 km/h\n", "holds no numbers"),
        (HEAD + "0,0\n1,about 3\n2,0\n", "line 3 has 'about 3'"),
        (HEAD + "0,0\n1,inf\n2,0\n", "line 3 has 'inf'"),
        (HEAD + "0,0\n1,2,5\n2,0\n", "decimal commas"),
        (HEAD + "0,0\n1,999\n", "limit of 360 km/h"),
        (HEAD + "0,0\n1,-40\n", "negative"),
        (HEAD + "0,0\n9,1\n0,0\n9,1\n", "goes back by 9 s at line 4"),
        (HEAD + "0,0\n0.2,1\n", "needs 1 s"),
        (HEAD + "0,0\n86401,0\n", "limit of 24 h"),
        (HEAD + "-1e308,0\n1e308,0\n", "limit of 24 h"),
        (HEAD + "2019-01-01 00:00:00,0\n2024-01-01 00:00:00,0\n", "limit of 24 h"),
        (HEAD + "0,9\n1,9\n2,9\n3,9\n5000,50\n", "split the file there"),
        (HEAD + "noon,0\nlater,1\n", "no times that can be read"),
        (HEAD + "0,0\n1,0\n" + ",3\n" * 9, "no readable time"),
        (HEAD + "10:15,3\n" * 9 + "10:16,3\n" * 9, "lack seconds"),
        ("t,kmh\n" + "".join(f"{20 * i},1\n" for i in range(300)), "seconds or milliseconds"),
        ("t v_kmh gear\n0 0 1\n1 1\n2 0 1\n", "write NaN"),
        ("t,kmh,grade (%)\n0,0,80\n1,0,0\n", "steeper than 50%"),
        ("t,kmh,grade (%)\n0,0,1\n1,0,steep\n", "'steep'"),
        ("# time [s],current [A]\n0,1\n1,2\n", "amperes"),
        ("# Discharge in amperes\n0,1\n1,2\n", "amperes"),
        ("t,Power (kW)\n0,1\n1,2\n", "no speed column"),
        ("<s>,<v>,<stop>\n0,0,2\n10,45,0\n", "over distance"),
        ("# speed against distance\n0,0\n10,45\n", "over distance"),
        ("t,v (0.1 km/h)\n0,0\n1,90\n", "no speed column"),
        ("t,v (m/min)\n0,0\n1,90\n", "no speed column"),
        ("s,v\n0,0\n10,45\n", "over distance"),
        ("Út (km),v (km/h)\n0,0\n1,45\n", "over distance"),
        ("kmh,x\n0,0\n5,0.1\n0,0.2\n", "may be the time"),
        ("3,0\n9,1\n2,2\n", "does not rise"),
        ("".join(f"{i},{i / 10},5\n" for i in range(40)), "any of column 2, column 3"),
        ("duration,speed\n10,50\n5,0\n", "'start speed'"),
        ("start speed,end speed\n0,9\n9,0\n", "no durations"),
        ("start speed,end speed,duration\n0,9,5\n9,,5\n", "line 3 has no number"),
        ("start speed,end speed,duration\n0,9,5\n9,0,-2\n", "line 3 goes back"),
        ("t,speed (mph)\n0,0\n1,1\n", "is in mph by its name"),
        ("# speeds in m/s\n0,0\n1,1\n", "is in m/s by a comment"),
        ('{"speed": [0, 1]}', "JSON"),
        (bytes(range(256)), "not text"),
        (gzip.compress(b"0,0", mtime=0), "unpack"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "bytes",
)
def test_bad_files_are_refused_with_their_cause(content, cause, write, refusal):
    assert cause in refusal(write(content), speed_unit="kmh")


@pytest.mark.parametrize("head", ["# km/h or mph\nt,v\n", "# braking at 3 m/s²\nt,v\n"])
def test_a_doubtful_unit_is_not_taken(head, table, write, refusal):
    assert "--speed-unit" in refusal(write(table(head)))


@pytest.mark.parametrize(
    ("column", "cause"),
    [("nope", "one of 't', 'kmh'"), ("t", "not a speed"), ("n", "not a speed"), ("I", "amperes")],
)
def test_a_wrong_column_is_refused(column, cause, table, write, refusal):
    assert cause in refusal(write(table("t,kmh,n (rpm),I (A)\n", "{t},{v},9,2")), column=column)


def test_a_file_over_the_limit_is_refused(write, refusal):
    path = write(HEAD)
    os.truncate(path, limits.MAX_BYTES + 1)
    assert "200 MB" in refusal(path)


def test_short_rows_under_a_wide_header_count_as_wide(write, refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 1000)
    assert "1,000 cells" in refusal(write("t,kmh" + ",x" * 100 + "\n" + "1,1\n" * 20))


def test_the_longest_drive_is_read(write):
    assert load_cycle(write(HEAD + "0,50\n86400,50\n")).distance_km == pytest.approx(1200)


@pytest.mark.parametrize("seed", range(10))
def test_damaged_text_raises_nothing_but_input_errors(seed, table, write):
    rng = np.random.default_rng(seed)
    pieces = [
        '"',
        ",",
        ";",
        "\n",
        " ",
        "\t",
        "#",
        ":",
        "-",
        "e9",
        "nan",
        "[",
        "\0",
        "1/2/2024",
        "%",
    ]
    messages = []
    for _ in range(15):
        text = list(table("time,speed (km/h),alt\n", "{t},{v},3")[: rng.integers(1, 150)])
        for _ in range(rng.integers(1, 9)):
            text[rng.integers(len(text))] = pieces[rng.integers(len(pieces))]
        try:
            load_cycle(write("".join(text)))
        except InputError as error:
            messages.append(str(error))
    assert messages
    assert all("drive.csv: " in message and "\n" not in message for message in messages)
