import json
import re

import pytest

from coastwise.errors import InputError
from coastwise.formats.readers import read_line
from support.files import write

CLEAN = """position_m,stop,speed_limit_kmh,gradient_permille,radius_m
0,Łódź,50,0,0
420.5,,70,-12.5,400
1310,Market,,,
"""
POLISH = CLEAN.replace(",", ";").replace(".", ",")
TRACK = {
    "stops": {"unit": "km", "values": [0, 1]},
    "speed limits": {"units": {"position": "m", "velocity": "m/s"}, "values": [[0, 20]]},
    "curvatures": {
        "units": {"position": "m", "radius at start": "m", "radius at end": "m"},
        "values": [[0, "infinity", -500], [100, "infinity", "infinity"]],
    },
}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN.replace("\n", "\r\n"), "utf-8-sig"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (CLEAN.replace("\n", "\r"), "utf-16-be"),
        (POLISH, "cp1250"),
        (POLISH.replace("1310", "1.310"), "utf-8"),
        (POLISH.replace("1310", "1\u00a0310").replace("-", "\u2212"), "utf-8"),
        (CLEAN.replace("1310", '"1,310"'), "utf-8"),
        (CLEAN.replace("1310", "1310 m").replace("70", "70 km/h"), "utf-8"),
        ("Line 7, autumn\n\n" + CLEAN.replace("position_m,stop", "Position (m), STOP") + ",,,,\n", "utf-8"),
    ],
)
def test_a_line_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    line = read_line(write(tmp_path / "line.csv", text, encoding), "cp1250")
    assert [(stop.name, stop.position) for stop in line.stops] == [("Łódź", 0), ("Market", 1310)]
    assert line.limits.at([420, 421]) * 3.6 == pytest.approx([50, 70])
    assert line.gradients.at([420, 1300]) == pytest.approx([0, -0.0125])
    assert line.curvatures.at(500) == pytest.approx(1 / 400)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("70", "8O"), 'line.csv, row 3: the speed limit "8O" is not a number'),
        (CLEAN.replace("1310", "1.31 kg"), 'row 4: the position "1.31 kg" is not a number'),
        (CLEAN.replace("70", "nan"), "row 3: the speed limit"),
        (CLEAN.replace("70", "0"), "row 3: the speed limit must be from"),
        (CLEAN.replace("1310", "400"), "row 4: the position 400 m comes after 420.5 m"),
        (CLEAN.replace("Market", ""), "the line has 1 stops"),
        (CLEAN.replace("Market", '"Market'), "row 4: this is not CSV"),
        (CLEAN.replace("50,0,0", ",0,0"), "row 2: the line starts without a speed limit"),
        (CLEAN.replace("-12.5", "-12,5"), "row 3: a cell has no heading"),
        (CLEAN.replace("permille", "degrees"), "followed by the unit that its cells are in"),
        ("position_m;stop;speed_limit_kmh\n0;A;50\n1.310;B;\n", "could mark decimals or thousands"),
        ("# version 3\n" + CLEAN, "version 3 is newer"),
        ("\n", "the file is empty"),
        ('{"stops": [', "line 1, column 12: this is not JSON"),
        ('{"stops": ' + "[" * 100_000, "nests too deeply"),
        (json.dumps(TRACK | {"gradient": {}}), 'Did you mean "gradients"'),
        (json.dumps(TRACK).replace("m/s", "mph"), 'the unit "mph" is not known'),
    ],
    ids=lambda value: value[-30:],
)
def test_a_malformed_line_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_line(write(tmp_path / "line.csv", text))


def test_a_code_page_in_doubt_is_not_guessed(tmp_path):
    with pytest.raises(InputError, match=r"row 2.*encoding cp1250"):
        read_line(write(tmp_path / "line.csv", POLISH.replace("Łódź", "Plzeň"), "cp1250"))


@pytest.mark.parametrize(
    ("name", "code_page"),
    [
        *(
            (name, "cp1250")
            for name in ("Łódź", "Warszawa Śródmieście", "Komorów", "Břeclav-Poštorná", "Žďár")
        ),
        *(("Zürich", "cp1252"), ("Besançon–Œuilly", "cp1252"), ("Śląsk", "iso8859-2"), ("Łódź", "cp852")),
    ],
)
def test_a_code_page_is_settled_where_only_one_spells_words(tmp_path, caplog, name, code_page):
    assert (
        read_line(write(tmp_path / "line.csv", CLEAN.replace("Łódź", name), code_page)).stops[0].name == name
    )
    assert "add encoding" in caplog.text


@pytest.mark.parametrize(
    ("name", "code_page"),
    [
        ("Genève", "cp1252"),
        ("Tønsberg", "cp1252"),
        ("Győr", "cp1250"),
        ("Москва", "cp1251"),
        ("Αθήνα", "cp1253"),
    ],
)
def test_a_name_that_could_be_another_waits_for_its_encoding(tmp_path, name, code_page):
    path = write(tmp_path / "line.csv", CLEAN.replace("Łódź", name), code_page)
    with pytest.raises(InputError, match="in doubt"):
        read_line(path)
    assert read_line(path, code_page).stops[0].name == name


def stops_in(tmp_path, text, encoding="utf-8"):
    line = read_line(write(tmp_path / "line.csv", text, encoding))
    return [(stop.name, stop.position) for stop in line.stops]


def test_names_from_both_sides_of_a_border_are_read_as_cp1250_or_not_guessed(tmp_path):
    text = "km;stop;speed_limit_kmh\n0;{};50\n1;{};\n"
    found = stops_in(tmp_path, text.format("Chałupki", "Břeclav-Poštorná"), "cp1250")
    assert found == [("Chałupki", 0), ("Břeclav-Poštorná", 1000)]
    with pytest.raises(InputError, match="in doubt"):  # cp852 makes Hungarian of both
        stops_in(tmp_path, text.format("Kőbánya", "Šid"), "cp1250")


def test_posts_with_commas_beside_coordinates_with_points_are_not_taken_for_thousands(tmp_path):
    with pytest.raises(InputError, match=r'row 2: .*"1,345".* decimals or thousands'):
        stops_in(tmp_path, "km;stop;speed_limit_kmh;lat;lon\n1,345;A;50;50.1;20.1\n1,700;B;;50.103;20.1\n")


def test_three_decimals_are_no_doubt_where_thousands_cannot_be(tmp_path):
    text = "position_m;stop;speed_limit_kmh;gradient_permille\n0;A;50;2,125\n900;B;;\n"
    assert read_line(write(tmp_path / "line.csv", text)).gradients.at(1) == pytest.approx(0.002125)


def test_a_dash_is_no_stop(tmp_path):
    text = "position_m,stop,speed_limit_kmh\n0,A,50\n400,-,60\n900,B,\n"
    assert stops_in(tmp_path, text) == [("A", 0), ("B", 900)]


def test_a_column_is_not_offered_beside_the_one_that_stands_for_it(tmp_path):
    with pytest.raises(InputError, match="lacks stop") as refusal:
        stops_in(tmp_path, "km,point,speed_limit_kmh\n0,A,50\n1,B,\n")
    assert "Did you mean" not in str(refusal.value)


def test_a_folder_is_called_one(tmp_path):
    with pytest.raises(InputError, match="this is a folder"):
        read_line(tmp_path)


def test_every_fault_of_a_line_is_named_at_once(tmp_path):
    text = CLEAN.replace("70,-12.5", "8O,900") + "1200,,,,\n1400,,,1,2,3\n1500,,,,5\n"
    with pytest.raises(InputError) as refusal:
        read_line(write(tmp_path / "line.csv", text))
    assert sorted(re.findall(r"row (\d)", str(refusal.value))) == list("33567")


def test_a_ttobench_track_has_its_units_converted_and_its_clothoids_cut(tmp_path):
    line = read_line(write(tmp_path / "told_by_content.txt", json.dumps(TRACK)))
    assert line.stops[1].position == 1000
    assert line.limits.at(5) == 20
    assert line.curvatures.at([10, 60, 110]) == pytest.approx([-0.25 / 500, -0.75 / 500, 0])
