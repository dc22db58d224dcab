"""Sheets under Coastwise's own headings, with a column that their author has added."""

import pytest

from coastwise.errors import InputError
from coastwise.formats.readers import read_line
from coastwise.formats.restrictions import read_restrictions
from coastwise.formats.timetable.reader import read_timetable
from coastwise.parsing.text import read_text
from support.files import write
from support.models import line

LINE = line([0, 2000, 4000, 6000], [(0, 80)])
SHEETS = {
    "line": ["position_m,stop,speed_limit_kmh", "0,A,50", "400,,70", "900,B,", "2000,C,"],
    "times": ["stop,arrival,departure", "A,,8:00", "B,8:03,8:04", "C,8:06,8:07", "D,8:12,"],
    "km": ["position_km,stop,speed_limit_kmh", "0,A,50", "1,,70", "2,B,", "3,C,"],
    "trips": ["trip,stop,arrival,departure", "1,A,,8:00", "1,B,8:03,", "3,A,,9:00", "3,B,9:03,"],
    "slow": ["from_m,to_m,speed_limit_kmh", "0,100,30", "400,500,40", "900,990,20", "2000,2100,25"],
}


@pytest.fixture
def meaning(tmp_path):
    def read(kind, column=""):
        """`column` is a heading and its cells, with bars between. A single cell fills every row."""
        rows = SHEETS[kind]
        if column:
            heading, *cells = column.split("|")
            cells = [heading, *cells * (4 // len(cells))]
            rows = [f"{row},{cell}" for row, cell in zip(rows, cells, strict=True)]
        path = write(tmp_path / "sheet.csv", "\n".join(rows))
        if kind in ("times", "trips"):
            return read_timetable(read_text(path), LINE)
        if kind == "slow":
            return read_restrictions(read_text(path), LINE)
        found = read_line(path)
        steps = (found.limits, found.gradients, found.curvatures)
        return found.stops, len(found.routes), [each.at([1, 500, 1000]).tolist() for each in steps]

    return read


HARMLESS = {
    "line": "Share|10%|20%; Adhesion %|10|15; Temperature|-5|2; Grade crossings|0|2; Grade|A|B; "
    "Curve|left; Radio channel|12; Height (m)|0.55|0.76; Type|Bridge|Junction; Station|yes|no; Line|Up|Down; "
    "m|0|400|900|2000; Distance to next|400|500|1100|; mph|31|43|43|43; Speed|60; Miles|7; Name|x; "
    "Upgraded|2019; Curve no|1|2; Abzweig||x; TSR||yes; Height (ft)|14|16; Height (mm)|550|760; "
    "Up/Down|U|D; m|100|120|80|90",
    "times": "Date|2026-01-04; Approved|2026-01-04; Frequency|20 min; Headway|10; Cancelled|no; Pass|y|n; "
    "Crew|101|101|102|102; Train weight|80; Service|Local; Comment|Sat|||; Calendar|A; "
    "Operating days|250; Holiday|no; Stop time|0|30; Branch line||Airport; "
    "Date|2026-01-04|2026-01-04|2026-01-05|2026-01-05; Service|A|B|C|D; Service|S1; Runs|2; Runs|yes; "
    "Stop time|8:00|8:03|8:06|8:12; Start|2026-01-04|2026-02-11; Buffet|Mon-Fri|Mon-Sat||daily; Halt|no|yes; "
    "Type|FR; Holiday pay|2|3; Expiry|n/a",
    "slow": "Hours|1|2; Days|12|3; Time (s)|30|20; Time|0:30; Review date|2026-01-04; Speed|60; "
    "Timezone|Europe/London; UTC|1; TSR|101|102; Hours|0-24; Days|Mon-Sun; Normal speed (km/h)|80",
}


@pytest.mark.parametrize("kind", HARMLESS)
def test_a_column_that_changes_no_result_is_left_unread(meaning, kind):
    for column in HARMLESS[kind].split("; "):
        assert meaning(kind, column) == meaning(kind), column


def test_a_column_that_parts_the_trips_names_them(meaning):
    assert [trip.name for trip in meaning("times", "Service|Early||Late|")] == ["Early", "Late"]


@pytest.mark.parametrize(
    ("kind", "column", "message"),
    [
        ("line", "Steepness|1 in 80|level", "may hold the gradient"),
        ("line", "Pendenza|2|-4", "may hold the gradient"),
        ("line", "Up speed|40|60", "back_speed_limit"),
        ("line", "mph|31|43|20|20", "two columns for the speed limit"),
        ("line", "Speed unit|mph", "a unit goes after"),
        ("km", "m|200|600|100|50", "a position has one column"),
        ("trips", "Date|2026-01-04|2026-01-04|2026-01-11|2026-01-11", "only day, or its first"),
        ("trips", "Day type|A|A|B|B", "go in one column"),
        ("times", "Sunday|no", "go in one column"),
        ("times", "Remarks|Saturdays only|||", "may hold the days"),
        ("times", "Cancelled|yes", "Delete those that do not run"),
        ("slow", "Hours|22:00-05:00", "holds without a break"),
    ],
)
def test_a_column_that_would_change_one_is_refused(meaning, kind, column, message):
    with pytest.raises(InputError, match=message):
        meaning(kind, column)


@pytest.mark.parametrize("column", ["Type|WD|WD|SA|SA", "Day type|WD||SA|", "Runs|1-5|1-5|6|6"])
def test_a_column_of_each_trips_days_is_read(meaning, column):
    assert [trip.calendar.weekdays for trip in meaning("trips", column)] == [{0, 1, 2, 3, 4}, {5}]
