"""Names that the cab screen's fonts lack letters for."""

import io
import unicodedata

import pytest

from coastwise.checking.files import check_files
from coastwise.report.table_summary import contents_json
from coastwise.table.reader import read_contents
from coastwise.table.screen_names import screen_name
from coastwise_unit.table import Table
from support.files import write
from support.screen import BAND, EIGHT, STOP, ScreenedCab, planned_from, short_trip

LINE = """position_m,stop,short_name,speed_limit_kmh
0,Depot,,50
400,宋家庄,Songjiazhuang,
800,Σύνταγμα,,
1200,محطة,駅,
1600,Phố Huế,,
"""
TIMETABLE = """trip,stop,arrival,departure
Tuyến 1,Depot,,8:00
,Phố Huế,8:06,
快速,Depot,,9:00
,Phố Huế,9:06,
"""


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("Phố Huế", "Pho Hue"),
        ("Đường Lê Duẩn", "Đuong Lê Duan"),
        (unicodedata.normalize("NFD", "Łódź Żabieniec"), "Łódź Żabieniec"),
        ("Xīzhímén Nǚ", "Xīzhímén Nu"),
        ("Ｎｏ．２\u200b Saint\u2011Denis", "No.2 Saint-Denis"),
        ("Gənclik", "Gәnclik"),
        ("Київ? №1", "Київ? №1"),
        ("Σύνταγμα 서울", "Σύνταγμα 서울"),
    ],
)
def test_a_letter_that_the_fonts_lack_falls_back_on_its_base_letter(name, shown):
    assert screen_name(name) == shown


def assert_each_is_named(warnings):
    stops, trips = (warning for warning in warnings if "cannot draw" in warning)
    assert 'stops: "Σύνταγμα", "محطة". ' in stops and "short_name" in stops
    assert 'trips: "快速". ' in trips


def test_check_names_each_stop_and_trip_that_cannot_be_drawn(tmp_path):
    findings = check_files([write(tmp_path / "l.csv", LINE), write(tmp_path / "t.csv", TIMETABLE)], None)
    assert_each_is_named(warning for finding in findings for warning in finding.warnings)


def test_making_a_table_names_them_too(caplog):
    planned_from.__wrapped__(LINE, TIMETABLE)
    assert_each_is_named(caplog.messages)


def test_the_screen_shows_these_names_and_all_else_keeps_the_full_ones():
    table = planned_from(LINE, TIMETABLE)[1]
    cab = ScreenedCab(table)
    cab.tell("PCWT,,Tuy^E1^BA^BFn 1,")
    answer = cab.stand(EIGHT - 30, 3)
    assert cab.says(BAND, "Tuyen 1  \ue009 Pho Hue") and cab.says(STOP, "Pho Hue")
    assert cab.unit.table.stop_name(answer.next_stop).decode() == "Phố Huế"
    stops = contents_json(read_contents(table, ""))["stops"]
    shown = {stop["name"]: stop["screen_name"] for stop in stops if "screen_name" in stop}
    assert shown == {"宋家庄": "Songjiazhuang", "محطة": "駅", "Phố Huế": "Pho Hue"}


def test_a_short_name_is_shown_for_the_next_stop():
    cab = ScreenedCab(planned_from(LINE, supplement_percent=10)[1])
    cab.settled(EIGHT + 10, 50, 8)
    assert cab.says(STOP, "Songjiazhuang")


def test_a_table_that_needs_no_other_names_has_no_section_for_them():
    table = Table(io.BytesIO(short_trip()[1]))
    assert table.section(b"STNM") == table.section(b"TRNM") == table.section(b"UNIT") == (0, 0)
