import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest

from coastwise.errors import InputError
from coastwise.formats import vocabulary as v
from coastwise.formats.readers import read_line
from coastwise.parsing.columns import Column, Columns
from coastwise.parsing.sheet import read_sheet
from coastwise.parsing.text import read_text
from coastwise.parsing.times import counts_in_days, parse_date, parse_time
from support.workbooks import edit_part, workbook

LINE = [["Position (m)", "Stop", "Speed limit km/h"], [0, "Łódź", 50], [420.125, None, "70,5"], [1310, 7]]
TIMES = [["stop", "arrival", "departure"], ["Łódź", None, time(8)], [7, time(8, 2)]]


def cells(path, heading):
    column = Column(heading, heading)
    return [row.text(column) for row in read_sheet(read_text(path), Columns([column])).rows]


def test_a_sheet_under_a_merged_title_reads_like_clean_text(tmp_path):
    path = workbook(tmp_path / "line.xlsx", Line=[["Line 7, autumn"], [], *([None, *row] for row in LINE)])
    book = openpyxl.load_workbook(path)
    book.active.merge_cells("A1:D1")
    book.save(path)
    line = read_line(path)
    assert [(stop.name, stop.position) for stop in line.stops] == [("Łódź", 0), ("7", 1310)]
    assert line.limits.changes.tolist() == [420.125]
    assert line.limits.values * 3.6 == pytest.approx([50, 70.5])


def test_each_reader_finds_its_own_sheet(tmp_path):
    path = workbook(tmp_path / "both.xlsx", Cover=[["About"]], Times=TIMES, Line=LINE)
    assert len(read_line(path).stops) == 2
    rows = read_sheet(read_text(path), Columns([v.STOP, v.ARRIVAL, v.DEPARTURE])).rows
    assert rows[1].where.endswith('both.xlsx, sheet "Times", row 3')


def test_two_sheets_that_fit_are_named_until_one_is_hidden(tmp_path):
    path = workbook(tmp_path / "two.xlsx", Up=LINE, Down=[*LINE, [2000, "Far"]])
    with pytest.raises(InputError, match='the sheets "Up" and "Down" each have'):
        read_line(path)
    edit_part(path, b'sheetId="1" state="visible"', b'sheetId="1" state="hidden"', "xl/workbook.xml")
    assert len(read_line(path).stops) == 3


@pytest.mark.parametrize("epoch", [None, datetime(1904, 1, 1)])
def test_spreadsheet_times_and_dates_keep_their_instants(tmp_path, epoch):
    times = [
        time(8, 5, 20),
        timedelta(hours=24, minutes=5),
        (1 + 5 / 1440, "h:mm"),
        29120 / 86400,
        0.25,
        "8:05",
    ]
    found = cells(workbook(tmp_path / "t.xlsx", epoch, S=[["at"], *([each] for each in times)]), "at")
    seconds = [parse_time(text, "", counts_in_days(found)) for text in found]
    assert seconds == [29120, 86700, 86700, 29120, 21600, 29100]
    dates = [["on"], [date(2027, 2, 1)], [(datetime(2027, 1, 2), "dd/mm/yy")]]
    found = cells(workbook(tmp_path / "d.xlsx", epoch, S=dates), "on")
    assert [parse_date(text, "") for text in found] == [date(2027, 2, 1), date(2027, 1, 2)]


def test_a_padded_number_keeps_its_zeros(tmp_path):
    assert cells(workbook(tmp_path / "t.xlsx", S=[["trip"], [(7, "000")], [12]]), "trip") == ["007", "12"]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("=A3+890", "row 4: position_m is a formula with no saved value"),
        ("#REF!", 'row 4: position_m holds the error "#REF!"'),
        (date(2026, 5, 12), "A spreadsheet has made a date of it"),
        ((0.012, "0.0%"), '"1.2%" is not a number'),
    ],
)
def test_a_cell_with_no_number_in_it_is_named(tmp_path, cell, message):
    with pytest.raises(InputError, match=message):
        read_line(workbook(tmp_path / "line.xlsx", Line=[*LINE[:3], [cell, "B"]]))


def test_a_formula_gives_its_saved_value_unless_that_is_a_placeholder(tmp_path):
    path = workbook(tmp_path / "line.xlsx", Line=[*LINE[:3], ["=A3+890", "B"]])
    with zipfile.ZipFile(path) as archive:
        empty = b"<v />" if b"<v />" in archive.read("xl/worksheets/sheet1.xml") else b"<v></v>"
    assert read_line(edit_part(path, empty, b"<v>1310.125</v>")).stops[1].position == 1310.125
    with pytest.raises(InputError, match="no saved value"):
        read_line(edit_part(path, b"<v>1310.125</v>", b"<v>0</v>"))


def test_a_formula_in_a_column_that_is_not_read_does_no_harm(tmp_path):
    rows = [[*LINE[0], "remark"], [*LINE[1], "=1+1"], *LINE[2:]]
    assert len(read_line(workbook(tmp_path / "line.xlsx", Line=rows)).stops) == 2


def test_other_spreadsheets_and_archives_are_refused_with_a_remedy(tmp_path):
    (tmp_path / "old.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    for name, member in (("open.ods", "content.xml"), ("feed.zip", "stops.txt")):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr(member, "x")
    (tmp_path / "cut.xlsx").write_bytes(workbook(tmp_path / "whole.xlsx", Line=LINE).read_bytes()[:2000])
    remedies = {
        "old.xls": "as plain xlsx",
        "open.ods": "as xlsx",
        "feed.zip": "import gtfs",
        "cut.xlsx": "cut short",
    }
    for name, remedy in remedies.items():
        with pytest.raises(InputError, match=remedy):
            read_line(tmp_path / name)
