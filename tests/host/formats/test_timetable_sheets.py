"""Timetables in the layouts and notations of different railways."""

from datetime import time
from textwrap import dedent

import pytest

from coastwise.errors import InputError
from coastwise.formats.days import read_weekdays
from coastwise.formats.readers import read_line
from coastwise.formats.restrictions import read_restrictions
from coastwise.formats.timetable.calendar_cells import written_days
from coastwise.formats.timetable.reader import read_timetable
from coastwise.parsing.text import read_text
from coastwise.units import clock
from support.files import ROOT, write
from support.workbooks import workbook

FIRST = "101 Mon-Fri: Alder -07:05, Birch 07:08-07:08:30, Dale 07:16-"
SECOND = "103 Sat: Alder -07:35, Birch 07:38-07:39, Dale 07:47-"


@pytest.fixture
def line(tmp_path):
    text = "position_m,stop,speed_limit_kmh\n0,Alder,80\n2000,Birch,\n4500,Cedar,\n7000,Dale,\n"
    return read_line(write(tmp_path / "line.csv", text))


@pytest.fixture
def read(tmp_path, line):
    def trips(given):
        path = write(tmp_path / "times.csv", given.lstrip()) if isinstance(given, str) else given
        return [in_words(trip) for trip in read_timetable(read_text(path), line, dwell=0)]

    return trips


def in_words(trip):
    def times(call):
        both = call.published_arrival, call.earliest_departure
        return "-".join("" if each is None else clock(each).removesuffix(":00") for each in both)

    calls = (f"{'' if call in trip.calls else 'past '}{call.name} {times(call)}" for call in trip.points)
    return f"{trip.name} {written_days(trip.calendar.weekdays)}: {', '.join(calls)}"


LAYOUTS = {
    "a row for each call": """
Service,Runs on,Station,Arrival time,Departure time
101,Monday to Friday,Alder,,0705
101,,Birch,0708,07:08½
101,,Dale,,0716
103,6,Alder,,7:35 AM
103,,Birch,7h38,07 39
103,,Dale,07:47:00,
""",
    "ditto marks": """
Train no.,Days,Stop name,Arr,Dep
101,1-5,Alder,,07:05
〃,〃,Birch,07:08,07:08:30
do.,do.,Dale,07:16,
103,Saturdays,Alder,,07:35
〃,〃,Birch,07:38,07:39
〃,〃,Dale,07:47,
""",
    "a row for each time": """
Train,Frequency,Station,Event,Time
101,Weekdays,Alder,dep,07:05
101,,Birch,arr,07:08
101,,Birch,dep,07:08:30
101,,Dale,arr,07:16
103,Sat,Alder,dep,07:35
103,,Birch,arr,07:38
103,,Birch,dep,07:39
103,,Dale,arr,07:47
""",
    "a working timetable": """
Train ID,,101,103
From,,Alder,Alder
To,,Dale,Dale
Timing load,,150,158
Days,,SX,SO
Alder,plat,1,2
,dep,07 05,07 35
,,[1],(½)
Birch,arr,07 08,07 38
,plat,1,2
,dep,07 08½,07 39
Cedar,dep,..,|
Dale,arr,07 16,07 47
""",
    "German": """
km;Zug;;101;103
;Verkehrstage;;Mo-Fr;Sa
0,0;Alder;ab;7:05;7:35
2,0;Birch;an;7:08;7:38
;〃;ab;7:08:30;7:39
7,0;Dale;an;7:16;7:47
""",
    "French": """
N° de train;;101;103
Circule;;du lundi au vendredi;samedi
Alder;dép.;7h05;7h35
Birch;arr.;7h08;7h38
Birch;dép.;7:08:30;7h39
Dale;arr.;7h16;7h47
""",
    "Polish": """
Nr pociągu;;101;103
Termin kursowania;;(1-5);⑥
Alder;o;7:05;7:35
Birch;p;7:08;7:38
;o;7:08:30;7:39
Dale;p;7:16;7:47
""",
    "two columns for each train": """
,101,,103,
,Mon-Fri,,Sat,
Station,Arr,Dep,Arr,Dep
Alder,,07:05,,07:35
Birch,07:08,07:08½,07:38,07:39
Dale,07:16,,07:47,
""",
    "stations across": """
Train,Days,Alder dep,Birch arr,Birch dep,Cedar,Dale arr
101,Mon-Fri,07:05,07:08,07:08½,-,07:16
103,Sat,07:35,07:38,07:39,-,07:47
""",
    "a table under each title": """
Mondays to Fridays
Train,101
Alder d,07:05
Birch a,07:08
Birch d,07:08½
Dale a,07:16

Saturdays
Train,103
Alder d,07:35
Birch a,07:38
Birch d,07:39
Dale a,07:47
""",
    "a list for each train": """
Train 101
Runs: Mon-Fri
Station,Arr,Dep
Alder,,07:05
Birch,07:08,07:08½
Dale,07:16,

Train,103
Days,6
Station,Arr,Dep
Alder,,07:35
Birch,07:38,07:39
Dale,07:47,
""",
    "footnotes": """
Mondays to Saturdays
Train,101*,103
Notes,,A
Alder,07:05,07:35
Birch,07:08,07:38
dep,07:08½,07:39
Dale,07:16,07:47

* Not on Saturdays
A Saturdays only
""",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_trips(read, layout):
    assert read(LAYOUTS[layout]) == [FIRST, SECOND]


@pytest.mark.parametrize(
    "text",
    [
        ",1,3\nAlder,0705,0805\nBirch,07/07½,0807\nDale,0716,0816",
        ",,1\nAlder,dep,0705\nBirch,pass,0707H\nDale,arr,0716",
        "Train,Location,Arr,Pass,Dep\n1,Alder,,,0705\n1,Birch,,0707H,\n1,Dale,0716,,",
        "Train,Station,Arr,Dep\n1,Alder,,07:05\n1,Birch,pass,07:07½\n1,Dale,07:16,",
        "Train,Station,Arr,Dep,Stops\n1,Alder,,07:05,Y\n1,Birch,,07:07½,N\n1,Dale,07:16,,Y",
        "Train,Station,Arr,Dep,Activity\n1,Alder,,07:05,TB\n1,Birch,,07:07½,Pass\n1,Dale,07:16,,TF",
    ],
)
def test_a_passing_time_is_no_stop(read, text):
    assert read(text)[0] == "1 daily: Alder -07:05, past Birch 07:07:30-07:07:30, Dale 07:16-"


@pytest.mark.parametrize("cells", ["7.05 13.04 13.20", "07.05 13.04 13.2", "7:05A 1:04P 1:20P"])
def test_a_notation_counts_if_all_the_times_prove_it(read, cells):
    text = "Train,1\nAlder,{}\nBirch,{}\nDale,{}".format(*cells.split())
    assert read(text) == ["1 daily: Alder -07:05, Birch 13:04-13:04, Dale 13:20-"]


def test_days_may_follow_a_trains_number(read):
    text = "Train,Station,Arr,Dep\n1 (SX),Alder,,7:05\n,Dale,7:16,\n1 (SO),Alder,,8:05\n,Dale,8:16,"
    assert [trip.partition(":")[0] for trip in read(text)] == ["1 (SX) Mon-Fri", "1 (SO) Sat"]


def test_trains_on_the_far_side_of_the_stations_read_upward(read):
    assert read("1,Station,2\n07:05,Alder,08:16\n07:08,Birch,08:12\n07:16,Dale,08:05") == [
        "1 daily: Alder -07:05, Birch 07:08-07:08, Dale 07:16-",
        "2 daily: Dale -08:05, Birch 08:12-08:12, Alder 08:16-",
    ]


def test_a_title_holds_until_the_next_that_gives_days(read):
    table = "Train,{},{}\nAlder,07:05,07:35\nDale,07:16,07:47\n\n"
    text = (
        "Mondays to Fridays\n"
        + table.format(1, "3 MX")
        + table.format(5, 7)
        + "Sundays\n"
        + table.format(1, 3)
    )
    days = ["1 Mon-Fri", "3 Tue-Fri", "5 Mon-Fri", "7 Mon-Fri", "1 Sun", "3 Sun"]
    assert [trip.partition(":")[0] for trip in read(text)] == days


def test_each_sheet_of_a_workbook_may_be_a_day_or_a_direction(read, tmp_path):
    out, back = (
        [[None, 1], [first, time(7)], [last, time(7, 9)]]
        for first, last in (("Alder", "Dale"), ("Dale", "Alder"))
    )
    assert read(workbook(tmp_path / "times.xlsx", Cover=[["Winter"]], Weekdays=out, Sundays=back)) == [
        "1 Mon-Fri: Alder -07:00, Dale 07:09-",
        "1 Sun: Dale -07:00, Alder 07:09-",
    ]


def test_the_names_of_a_workbooks_sheets_settle_each_others_language(read, tmp_path):
    rows = [["Station", 1], ["Alder", time(7)], ["Dale", time(7, 9)]]
    found = read(workbook(tmp_path / "times.xlsx", **dict.fromkeys(["Linie 5 Mo-Fr", "Sa", "So"], rows)))
    assert [trip.partition(":")[0] for trip in found] == ["1 Mon-Fri", "1 Sat", "1 Sun"]


def test_a_format_may_show_a_passing_time_or_half_a_minute(read, tmp_path):
    rows = [["Station", 1], ["Alder", (time(7), 'hh:mm"½"')], ["Birch", (time(7, 3), 'hh"/"mm')]]
    assert read(workbook(tmp_path / "times.xlsx", Times=[*rows, ["Dale", (709, "0000")]])) == [
        "1 daily: Alder -07:00:30, past Birch 07:03-07:03, Dale 07:09-"
    ]


def test_the_manuals_example_reads_as_it_looks(tmp_path):
    example = (
        (ROOT / "docs/reference/timetables.md")
        .read_text("utf-8")
        .split("trains across\n\n")[1]
        .split("\n\n")[0]
    )
    trips = read_timetable(read_text(write(tmp_path / "times.csv", dedent(example))), None)
    assert list(map(in_words, trips)) == [
        "2A01 Mon-Fri: Depot -07:05, Market 07:08-07:08:30, Harbour 07:12-",
        "2A03 Fri: Depot -07:35:30, past Market 07:38-07:38, Harbour 07:41-",
    ]


def test_a_workbooks_other_sheets_are_not_taken_for_trains(read, tmp_path):
    sheets = {
        "Cover": [["Year", 2027], ["Issue", 101]],
        "Line": [["Chainage (m)", "Station", "Speed (km/h)"], [0, "Alder", 120], [7000, "Dale", 100]],
        "Times": [["Train", 1], ["Alder", time(7)], ["Dale", time(7, 9)]],
    }
    assert read(workbook(tmp_path / "all.xlsx", **sheets)) == ["1 daily: Alder -07:00, Dale 07:09-"]


def test_a_long_list_under_unknown_headings_is_not_read_as_trains_across(read):
    with pytest.raises(InputError, match="may have 2000 stations"):
        read("Hely,Idő\n" + "".join(f"Place {number}x,07:05\n" for number in range(2100)))


def test_a_merged_cell_counts_in_every_row_and_column(read, line, tmp_path):
    rows = [["trip", "stop", "arrival", "departure", "days"]]
    for name in (1, 3):
        rows += [
            [name, "Alder", None, time(name), "Mon-Fri" if name == 1 else None],
            [None, "Dale", time(name, 9)],
        ]
    across = [
        ["Days", "Mon-Fri"],
        ["Train", 1, 3],
        ["Alder", time(1), time(3)],
        ["Dale", time(1, 9), time(3, 9)],
    ]
    expected = [f"{name} Mon-Fri: Alder -0{name}:00, Dale 0{name}:09-" for name in (1, 3)]
    assert read(workbook(tmp_path / "a.xlsx", merged=["A2:A3", "A4:A5", "E2:E5"], Times=rows)) == expected
    assert read(workbook(tmp_path / "b.xlsx", merged=["B1:C1"], Times=across)) == expected
    slow = [["from_m", "to_m", "speed_limit_kmh", "valid_until", "direction"]]
    slow += [[100, 200, 30, "2027-03-14", "falling"], [700, 900, 30]]
    file = read_text(workbook(tmp_path / "c.xlsx", merged=["D2:D3", "E2:E3"], Slow=slow))
    assert [(each.when, each.direction) for each in read_restrictions(file, line)] == [
        ("to 2027-03-14", -1)
    ] * 2


def test_one_number_may_have_other_times_on_other_days(read):
    text = "trip,stop,arrival,departure,days\n1,Alder,,7:00,Mon-Fri\n1,Dale,7:09,,\n"
    text += "1,Alder,,8:00,{}\n1,Dale,8:09,,"
    assert read(text.format("Sat/Sun")) == [
        "1 Mon-Fri: Alder -07:00, Dale 07:09-",
        "1 Sat Sun: Alder -08:00, Dale 08:09-",
    ]
    with pytest.raises(InputError, match="runs on a day of the first"):
        read(text.format("Fri Sat"))


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Dwell (min)", 0.5),
        ("Dwell (min)", "½"),
        ("dwell_s", time(0, 0, 30)),
        ("Dwell (mm:ss)", "0:30"),
        ("Dwell", "30 s"),
    ],
)
def test_a_dwell_has_its_unit(line, tmp_path, heading, cell):
    rows = [
        ["stop", "arrival", "departure", heading],
        ["Alder", None, "7:00"],
        ["Birch", None, None, cell],
        ["Dale", "7:09"],
    ]
    (trip,) = read_timetable(read_text(workbook(tmp_path / "times.xlsx", Times=rows)), line)
    assert trip.calls[1].shortest_dwell == 30


@pytest.mark.parametrize(
    ("days", "cells"),
    [
        (
            "Mon-Fri",
            "Monday to Friday|1-5|12345|12345..|1111100|M-F|SX|Mo-Fr|pn-pt|lun-ven|Saturdays excepted",
        ),
        ("Sat Sun", "Sat/Sun|6,7|Sa, So|sob. i niedz.|samedi et dimanche|weekends|SSuO"),
        ("Mon-Sat", "daily except Sunday|täglich außer So|sauf dimanche|SuX"),
        ("Tue-Fri", "MSX|2-5"),
    ],
)
def test_days_are_words_numbers_or_codes(days, cells):
    assert {written_days(read_weekdays(cell, "")) for cell in cells.split("|")} == {days}


ACROSS = "Train,1,3\n{}Alder,07:05,07:35\nDale,07:16,07:47\n{}"
OWN = "stop,arrival,departure\nAlder,,7:05\nDale,7:16,"
LIST = "Train,Station,Arr,Dep,{}\n1,Alder,,07:05,{}\n1,Dale,07:16,,\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ACROSS.format("Days,Mon-Fri,\n", ""), "column C: this train could run daily or as the one before"),
        (
            LIST.format("Runs on", "Sat") + "3,Alder,,8:05,\n3,Dale,8:16,,",
            "row 4: this train could run daily",
        ),
        (ACROSS.format("Notes,,A\n", "A Not on 25 December"), "says when this train runs"),
        (ACROSS.format("Notes,,Schooldays only\n", ""), "says when this train runs"),
        ("Sundays and holidays\n" + ACROSS.format("", ""), "speaks of days, but does not settle them"),
        (ACROSS.format(",AM,PM\n", ""), "AM or PM counts only beside a time"),
        ("Train,1,3\nAlder,12:05,1:05\nDale,12:16,1:16", "in the night or in the afternoon"),
        ("Saturdays\nTrain,1,3\nAlder,23:05,00:05\nDale,23:16,00:16", "or in the night after them"),
        (ACROSS.format("", "").replace("07:35", "07:35b"), "its mark could mean anything"),
        ("Train,1,,9\nAlder,07:05,then every,22:05\nDale,07:16,hour,22:16", '"then every" is not a time'),
        ("Train,1,3\nAlder,07:05,07:35\n\ndep,07:08,07:38\nDale,07:16,07:47", "no station"),
        (ACROSS.format("", "").replace("Dale", "Dael"), 'Did you mean "Dale"'),
        (LIST.format("Days", "So"), "could be Saturday or Sunday"),
        (LIST.format("Days", "werktags"), "is no day of the week"),
        (LIST.format("Verkehrstage", "W(Sa)"), "is no day of the week"),
        (ACROSS.format("Kursuje,(D),(D)\n", ""), "is no day of the week"),
        ("PM trains\n" + ACROSS.format("", ""), "a title speaks of PM"),
        ("Station,Arr,Dep\nAlder,,00:00\nBirch,02:10,02:40\nDale,08:30,", "write 00:02:10"),
        ("Station,Arr (mm:ss),Dep (mm:ss)\nAlder,,00:00\nDale,28:30,", "write 00:02:10"),
        (ACROSS.format("Type,WD,HOL\n", ""), "may hold the days"),
        (LIST.format("Day", "1"), "a day of the journey"),
        (LIST.format("Date", "2027-01-04"), "only day, or its first"),
        (LIST.format("Saturday", "x"), "go in one column"),
        (LIST.format("Mon-Fri", "x"), "go in one column"),
        (LIST.format("Period", "13.12.2026-15.05.2027"), "may hold the first day"),
        (LIST.format("Notes", "Buffet") + "3,Alder,,8:05,Saturdays only\n3,Dale,8:16,,", "may hold the days"),
        ("Train,1\nAlder,7.25\nDale,7.50", "decimal hours"),
        ("Train,1\nAlder,7.04\nDale,7.75", "decimal hours"),
        (LIST.format("Napok", "Mon-Fri"), "may hold the days of the week"),
        (LIST.format("Headway", "30"), "no train is repeated"),
        (LIST.format("Dwell", "1"), '"Dwell" has no unit'),
        (
            "Station,Arr,Dep\nAlder,,7:05\nBirch,7:08,\nCedar,,7:35\nDale,7:47,",
            "a second train may begin here",
        ),
        (
            "Vonat,stop,arrival,departure\n101,Alder,,7:05\n101,Birch,7:08,\n103,Cedar,,7:15\n103,Dale,7:20,",
            "may hold the trip",
        ),
    ],
)
def test_what_could_mean_two_things_is_refused_with_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (
            "Saturday timetable\nstop,arrival,departure\nAlder,,7:05\nDale,7:16,",
            "days in a title are not read",
        ),
        ("Valid until 15 May 2027\n" + OWN, "dates in a title"),
        ("Not valid 24.12.2026 - 26.12.2026\n" + ACROSS.format("", ""), "dates in a title"),
        ("Valid 01/02/2027 - 03/04/2027\n" + ACROSS.format("", ""), "dates in a title"),
        ("stop,arrival,departure\nAlder,,0:00\nDale,8:30,", "minutes and seconds"),
        (ACROSS.format("Notes,,B\n", "B Buffet car"), 'the note "Buffet car" is not read'),
        (ACROSS.format("", "* Not on Sundays"), "no train has its mark"),
        (LIST.format("days", "") + "3,Alder,,8:05,Sat\n3,Dale,8:16,,", "has no days, so it runs daily"),
    ],
)
def test_what_is_left_unread_gets_a_note(read, caplog, text, note):
    assert read(text)[0].startswith("1 daily")
    assert note in caplog.text


@pytest.mark.parametrize(
    ("text", "days"),
    [
        (ACROSS.format("Days,SO,SO\n", ""), ["Sat", "Sat"]),
        (ACROSS.format("Tage,SO,SO\n", ""), ["Sun", "Sun"]),
        (ACROSS.format("Dni,So,So\n", ""), ["Sat", "Sat"]),
        (ACROSS.format("Type,WD,WE\n", ""), ["Mon-Fri", "Sat Sun"]),
        ("Saturdays only\nValid 13.12.2026 - 15.05.2027\n" + OWN, ["Sat"]),
        (
            "Train,Station,Arr,Dep\nWeekdays\n1,Alder,,7:05\n1,Dale,7:16\nSundays\n1,Alder,,8:05\n1,Dale,8:16",
            ["Mon-Fri", "Sun"],
        ),
    ],
)
def test_headings_and_titles_settle_the_days(read, text, days):
    assert [trip.partition(":")[0].partition(" ")[2] for trip in read(text)] == days


@pytest.mark.parametrize(
    ("text", "period"),
    [
        ("Fahrplan 13.12.2026 - 15.05.2027\n" + OWN, "from 2026-12-13 to 2027-05-15"),
        ("Valid from 13 December 2026\nValid until 15 May 2027\n" + ACROSS, "from 2026-12-13 to 2027-05-15"),
        ("Valid from,2026-12-13,to,2027-05-15\n" + OWN, "from 2026-12-13 to 2027-05-15"),
        ("Sunday 13 December 2026 to Saturday 15 May 2027\n" + ACROSS, "from 2026-12-13 to 2027-05-15"),
        ("Effective 1/18/2027\n" + ACROSS, "from 2027-01-18"),
        ("Printed 13.12.2026\n" + ACROSS, "on every day"),
        ("Valid from 13.12.2026\n" + OWN, "on every day"),  # with one end, it could no longer be planned
    ],
)
def test_a_title_may_give_the_dates(tmp_path, line, text, period):
    trips = read_timetable(read_text(write(tmp_path / "times.csv", text.format("", ""))), line)
    assert str(trips[0].calendar.period) == period
