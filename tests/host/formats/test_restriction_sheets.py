"""Restrictions as railways list them, with their times of day."""

from dataclasses import replace
from datetime import datetime, time

import pytest

from coastwise.errors import InputError
from coastwise.formats.restrictions import read_restrictions
from coastwise.parsing.text import read_text
from support.files import write
from support.models import line
from support.workbooks import workbook

LINE = line([0, 3000, 6000], [(0, 72)])
PLACE = "from_m,to_m,speed_limit_kmh,"
TEN_TO_TWO = "from 2027-03-02 10:00 to 2027-03-02 14:00"


@pytest.fixture
def read(tmp_path):
    return lambda text: read_restrictions(read_text(write(tmp_path / "slow.csv", text)), LINE)[0]


@pytest.mark.parametrize(
    ("headings", "cells", "when"),
    [
        ("valid_from,valid_until", "2027-03-02 10:00,14:00", TEN_TO_TWO),
        ("From,Until", "2027-03-02T10:00:00,2027-03-02T14:00:00", TEN_TO_TWO),
        ("von,bis", "02.03.2027 10:00,14:00", TEN_TO_TWO),
        ("Start,End", "2 Mar 2027 10:00 AM,2 Mar 2027 2:00 PM", TEN_TO_TWO),
        ("Start date,Start time,End date,End time", "2027-03-02,1000,2027-03-02,1400", TEN_TO_TWO),
        ("Date,From,To", "2027-03-02,10:00,14:00", TEN_TO_TWO),
        ("valid_from,valid_until", "2027-03-02 22:00,05:00", "from 2027-03-02 22:00 to 2027-03-03 05:00"),
        ("valid_from,valid_until", "2027-03-02 22:00,00:00", "from 2027-03-02 22:00 to 2027-03-02"),
        (
            "valid_from,valid_until",
            "2027-03-02 24:30,2027-03-02 26:00",
            "from 2027-03-03 00:30 to 2027-03-03 02:00",
        ),
        ("valid_from,valid_until", "2027-03-02 10:00,UFN", "from 2027-03-02 10:00"),
        ("Date", "2027-03-02", "on every day"),  # with a note, since that could be its first day
        # A spreadsheet adds midnight to a date, and the last day still counts whole.
        ("valid_from,valid_until", "2027-03-02 00:00,2027-03-04 00:00:00", "from 2027-03-02 to 2027-03-04"),
    ],
)
def test_a_restriction_may_begin_and_end_at_a_time_of_day(read, headings, cells, when):
    assert read(f"{PLACE}{headings}\n100,500,30,{cells}").when == when


def test_on_a_line_in_mph_a_restriction_with_no_name_goes_by_its_miles(tmp_path):
    file = read_text(write(tmp_path / "slow.csv", "From,To,mph\n0m 40ch,1m 10ch,20"))
    assert read_restrictions(file, replace(LINE, speed_unit="mph"))[0].name == "0.5 to 1.125 miles"


def test_a_workbooks_time_counts_only_where_its_cell_shows_it(tmp_path):
    moment = datetime(2027, 3, 2, 10)
    rows = [
        [*PLACE.split(",")[:3], "valid_from", "valid_until"],
        [100, 500, 30, (moment, "dd/mm/yyyy hh:mm"), time(14)],
        [100, 500, 30, (moment, "dd/mm/yyyy")],
    ]
    found = read_restrictions(read_text(workbook(tmp_path / "slow.xlsx", Slow=rows)), LINE)
    assert [each.when for each in found] == [TEN_TO_TWO, "from 2027-03-02"]


@pytest.mark.parametrize(
    ("headings", "cells", "message"),
    [
        ("valid_from,valid_until", "10:00,14:00", "a time of day has no date"),
        ("Start date,Start time,End date,End time", "2027-03-02,22:00,,05:00", "a time of day has no date"),
        ("valid_from,valid_until", "2027-03-02 14:00,2027-03-02 10:00", "does not end after it begins"),
        ("valid_from,valid_until", "2027-03-02 10:00+01:00,", "is not a time"),
        ("valid_from,Start time", "2027-03-02 10:00,11:00", "given twice"),
        ("valid_from,time_zone", "2027-03-02 10:00,UTC", "the timetable's time zone"),
        ("Days", "Mon-Fri", "holds without a break"),
        ("Line", "Up", "rising or falling, as the positions go"),
    ],
)
def test_a_time_or_a_direction_in_doubt_is_refused(read, headings, cells, message):
    with pytest.raises(InputError, match=message):
        read(f"{PLACE}{headings}\n100,500,30,{cells}")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("From,To,Speed (mph)\n0m 40ch,1m 10ch,20", (804.672, 1810.512, 32.187)),
        ("From,,To,,Speed\nM,Ch,M,Ch,mph\n0,40,1,10,20", (804.672, 1810.512, 32.187)),
        ("From MP,To MP,mph\n0.5,1.125,20", (804.672, 1810.512, 32.187)),
        ("von km;bis km;Geschwindigkeit\n1,2;1,5;40", (1200, 1500, 40)),
        ("PK début;PK fin;Vitesse (km/h)\n1+200;1+500;40", (1200, 1500, 40)),
        ("Od km;Do km;Ograniczenie [km/h]\n1,2;1,5;40", (1200, 1500, 40)),
        # The line's own speed is never taken for the restriction's.
        ("From km,To km,Line speed (km/h),Speed (km/h)\n1.2,1.5,72,40", (1200, 1500, 40)),
        ("From km,To km,Speed limit (km/h),Reduced to (km/h)\n1.2,1.5,72,40", (1200, 1500, 40)),
        ("von km;bis km;VzG;La km/h\n1,2;1,5;72;40", (1200, 1500, 40)),
        ("Od km;Do km;Vmax;Vogr\n1,2;1,5;72;40", (1200, 1500, 40)),
        ("Speeds in mph\nFrom MP,To MP,Vmax\n0.5,1.125,20", (804.672, 1810.512, 32.187)),
        ("From km,To km,TSR (km/h),Line speed (km/h)\n1.2,1.5,40,72", (1200, 1500, 40)),
    ],
)
def test_a_restriction_is_read_in_any_railways_units_and_words(read, text, expected):
    found = read(text)
    assert (found.start, found.end, found.limit * 3.6) == pytest.approx(expected, abs=1e-3)


def test_an_unknown_column_of_speeds_is_not_dropped_for_the_lines_own(read):
    with pytest.raises(InputError, match="may hold the speed that applies"):
        read("From km,To km,Line speed (km/h),Caution (km/h)\n1.2,1.5,72,40")
