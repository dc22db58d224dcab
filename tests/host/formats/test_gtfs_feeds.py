"""A feed's files, times and calendars, and the limits on them."""

import tracemalloc
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coastwise.errors import InputError
from coastwise.formats.gtfs import feed as limits
from coastwise.formats.gtfs.listing import list_trips
from coastwise.formats.gtfs.routes import choose
from support.feeds import feed_texts, imported, imported_feed, write_feed, zip_feed

ABC = {"A": 0, "B": 1000, "C": 2500}
TRIP = {"1": "A B C"}
TIMES = "trip_id,stop_id,stop_sequence,arrival_time,departure_time,timepoint,pickup_type,drop_off_type"
POLISH = {name: text.replace("B,B", "B,Łódź Żabieniec") for name, text in feed_texts(ABC, TRIP).items()}


def files_of(found):
    return [path.read_bytes() for path in found.paths.values()]


def changed(change):
    return {name: change(text) for name, text in POLISH.items()}


@pytest.mark.parametrize(
    "save",
    [
        lambda path: zip_feed(path, POLISH),
        lambda path: zip_feed(path, POLISH | {"../__MACOSX/._stop_times.txt": "\0"}, "feed 2027/"),
        lambda path: zip_feed(path, {name.upper(): text for name, text in POLISH.items()}, "a\\b\\"),
        lambda path: write_feed(path / "inside", POLISH).parent,
        lambda path: write_feed(path, changed(lambda text: text.replace("\n", "\r\n\r\n")), "utf-8-sig"),
        lambda path: write_feed(path, changed(lambda text: text.replace(",", "\t")), "utf-16"),
        lambda path: write_feed(
            path, changed(lambda text: text.replace(",", ";").replace(".", ",")), "cp1250"
        ),
        lambda path: write_feed(path, changed(lambda text: text.replace(",", " , ").replace(" 08:", " 8:"))),
        lambda path: write_feed(path, POLISH | {"frequencies.txt": "", "calendar_dates.txt": "\ufeff\r\n"}),
    ],
)
def test_a_feed_reads_the_same_however_it_is_saved(tmp_path, save):
    clean = imported_feed(write_feed(tmp_path / "clean", POLISH), tmp_path / "a")
    assert clean.stops_of("1") == "A Łódź Żabieniec C"
    assert files_of(imported_feed(save(tmp_path / "saved"), tmp_path / "b", encoding="cp1250")) == files_of(
        clean
    )


def test_timepoints_empty_times_and_passes(tmp_path):
    stops = {name: 1000 * index for index, name in enumerate("ABCDEFGH")}
    rows = [
        "1,H,80,08:20:00,08:25:00,1,1,1",
        "1,A,10,07:58:00,08:00:00,,,",
        "1,B,20,08:02:00,08:02:30,1,0,0",
        "1,C,30,08:04:00,08:04:00,0,2,3",
        "1,D,40,,,0,1,0",
        "1,E,50,08:09:00,08:09:00,1.0,1.0,1.0",
        "1,F,60,,,0,1,1",
        "1,G,70,08:12:00,08:16:00,,1,1",
    ]
    found = imported(tmp_path, stops, {"1": ""}, stop_times=[TIMES, *rows])
    assert found.cells("stop", "arrival", "departure", "timing") == [
        ("A", "", "08:00:00", ""),
        ("B", "08:02:00", "08:02:30", "yes"),
        ("C", "08:04:00", "08:04:00", "no"),
        ("D", "", "", ""),
        ("E", "08:09:00", "", "pass"),
        ("G", "08:12:00", "08:16:00", "no"),
        ("H", "08:20:00", "", ""),
    ]
    assert found.stops_of("1") == "A B C D G H"


@pytest.mark.parametrize("after_midnight", ["24:05:00", "00:05:00"])
def test_times_count_on_past_midnight(tmp_path, after_midnight):
    rows = [TIMES, "1,A,1,23:59:00,23:59:00", f"1,B,2,{after_midnight},{after_midnight}"]
    trip = imported(tmp_path, ABC, TRIP, stop_times=rows).trips["1"]
    assert (trip.departure, trip.arrival) == (86_340, 86_700)


@pytest.mark.parametrize(("day", "utc_hour"), [(date(2027, 3, 28), -1), (date(2027, 10, 31), 0)])
def test_on_a_clock_change_day_times_count_from_noon_less_12_hours(tmp_path, day, utc_hour):
    rows = [TIMES, "1,A,1,01:00:00,01:00:00", "1,B,2,01:05:00,01:05:00"]
    trip = imported(tmp_path, ABC, TRIP, stop_times=rows).trips["1"]
    assert trip.departure - trip.calendar.utc_offset(day, trip.departure) == utc_hour * 3600


def test_a_frequency_gives_a_trip_for_each_departure_before_its_end(tmp_path):
    rows = ["trip_id,start_time,end_time,headway_secs", "1,23:30:00,24:00:00,900", "1,24:00:00,24:10:00,450"]
    found = imported(tmp_path, ABC, TRIP, frequencies=rows)
    assert {name: (trip.departure, trip.arrival) for name, trip in found.trips.items()} == {
        "1-2330": (84_600, 84_960),
        "1-2345": (85_500, 85_860),
        "1-2400": (86_400, 86_760),
        "1-240730": (86_850, 87_210),
    }
    assert "nominal" in found.said


@settings(max_examples=25)
@given(
    st.none() | st.lists(st.booleans(), min_size=7, max_size=7),
    st.dictionaries(st.dates(date(2027, 2, 20), date(2027, 4, 10)), st.booleans(), max_size=40),
)
def test_a_trip_runs_on_the_feeds_days_and_no_others(tmp_path_factory, week, exceptions):
    exceptions[date(2027, 3, 15)] = True
    header = feed_texts(ABC, TRIP)["calendar.txt"].split()[0]
    calendar = week and [header, f"S,{','.join(str(int(runs)) for runs in week)},20270301,20270331"]
    dates = [
        "service_id,date,exception_type",
        *(f"S,{day:%Y%m%d},{2 - runs}" for day, runs in exceptions.items()),
    ]
    found = imported(tmp_path_factory.mktemp("days"), ABC, TRIP, calendar=calendar, calendar_dates=dates)
    for day in map(date.fromordinal, range(date(2027, 2, 1).toordinal(), date(2027, 5, 1).toordinal())):
        usually = bool(week and day.month == 3 and week[day.weekday()])
        assert found.trips["1"].calendar.runs_on(day) == exceptions.get(day, usually)


def test_a_calendar_without_end_is_read(tmp_path):
    texts = changed(lambda text: text.replace("20271231", "99991231"))
    assert (
        imported_feed(write_feed(tmp_path / "f", texts), tmp_path)
        .trips["1"]
        .calendar.runs_on(date(2070, 1, 1))
    )


def test_a_calendar_longer_than_a_table_says_how_to_plan_it(tmp_path):
    texts = POLISH | {"calendar.txt": POLISH["calendar.txt"].replace("20271231", "20401231")}
    assert "--valid-until" in imported_feed(write_feed(tmp_path / "f", texts), tmp_path).said


def test_a_day_both_added_and_removed_is_refused(tmp_path):
    dates = ["service_id,date,exception_type", "S,20270501,1", "S,20270501,1", "S,20270501,2"]
    with pytest.raises(InputError, match="row 4: 2027-05-01 is both added"):
        imported(tmp_path, ABC, TRIP, calendar_dates=dates)


def test_a_frequency_is_listed_with_its_first_real_times(tmp_path):
    frequencies = ["trip_id,start_time,end_time,headway_secs", "1,05:30:00,06:30:00,1200"]
    feed = limits.open_feed(write_feed(tmp_path, feed_texts(ABC, TRIP, frequencies=frequencies)))
    (trip,) = list_trips(feed, choose(feed))
    assert (trip["departure"], trip["arrival"], trip["runs"]) == ("05:30:00", "05:36:00", 3)


@pytest.mark.parametrize(("route_type", "trip_type"), [(3, ""), (714, ""), (4, ""), (2, 3)])
def test_replacement_buses_are_left_out_and_said_so(tmp_path, route_type, trip_type):
    texts = feed_texts(ABC | {"X": 500 + 700j}, TRIP | {"2": "A X C"})
    texts["routes.txt"] += f"ZKA,,{route_type}\n"
    texts["trips.txt"] = f"route_id,service_id,trip_id,trip_route_type\nR,S,1,\nZKA,S,2,{trip_type}\n"
    found = imported_feed(write_feed(tmp_path / "f", texts), tmp_path)
    assert (list(found.trips), list(found.positions)) == (["1"], ["A", "B", "C"])
    assert "buses, or otherwise not on rails: 1 trip of ZKA" in found.said


@pytest.mark.parametrize("name", ["=1+1", "007", "1-2", "@cmd", "# 3", "../../x", "'s-Hertogenbosch", "a;b"])
def test_names_stay_text_and_read_back_unchanged(tmp_path, name):
    texts = feed_texts(ABC, {name: "A B C"})
    texts["stops.txt"] = texts["stops.txt"].replace("B,B", f"B,{name}")
    found = imported_feed(write_feed(tmp_path / "f", texts), tmp_path / "out")
    assert found.stops_of(name) == f"A {name} C"
    assert all(cell[0] not in "=@#0123456789" for row in found.cells("trip", "stop") for cell in row)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["f", "out"]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("stop_times", "08:03:00,08:03:00", "8.03,8.03", r"stop_times.txt, row 3: .* not a time"),
        ("stop_times", "08:03:00,08:03:00", "07:03:00,07:03:00", r"row 3: 07:03:00 is earlier than 08:00:00"),
        ("stop_times", "08:06:00,08:06:00", ",", "row 4: a trip's first and last stops need a time"),
        ("stop_times", "B,1", "Q,1", 'row 3: stops.txt has no stop "Q"'),
        ("stop_times", "B,1", "B,0", "row 3: the trip has this stop_sequence twice"),
        ("stop_times", "B,1", '"B,1', "row 3: this is not CSV"),
        ("stop_times", "stop_sequence", "order", "the header lacks stop_sequence"),
        ("stops", "A,A,45.", "A,A,4x.", "stops.txt, row 2: the latitude .* not a number"),
        ("stops", "A,A,", "A,A,Town,", "row 2: a cell has no heading"),
        ("agency", "Europe/Warsaw", "../../etc/passwd", "row 2: .* is not a time zone"),
        ("calendar", "20271231", "20270231", "calendar.txt, row 2: .* not a date"),
        ("calendar", "1,1,1,1,1,1,1", "0,0,0,0,0,0,0", "no rail trip to import.*running on no day"),
        ("routes", "Red,2", "Red,3", "no rail trip to import.*buses"),
        ("stop_times", "08:06:00,08:06:00", "48:06:00,48:06:00", "row 4: .* not a time before 48:00"),
        ("stops", "A,A,45.00000000,10.00000000", "A,A,0,0", "stops.txt, row 2: .* both 0"),
        ("stops", "C,C,", "B,C,", 'stops.txt, row 4: stop_id "B" is here twice'),
        ("routes", "Red,2", "Red,2\nR,Red,3", 'routes.txt, row 3: route_id "R" is here twice'),
        (
            "calendar",
            "1231",
            "0331\nS,0,0,0,0,0,1,1,20270401,20270630",
            "row 3: service_id .* twice",
        ),
        ("trips", "R,S", "Q,S", 'routes.txt has no route "Q"'),
    ],
)
def test_a_fault_is_named_with_its_file_and_row(tmp_path, file, old, new, message):
    texts = POLISH | {f"{file}.txt": POLISH[f"{file}.txt"].replace(old, new)}
    with pytest.raises(InputError, match=message):
        imported_feed(write_feed(tmp_path / "f", texts), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"stop_times.txt": "0" * 40_000_000}, "unpacks to more than the limit"),
        ({"stops.txt": "x" * 200_000}, "row 1: it is over 65,536 letters"),
        (
            {"frequencies.txt": "trip_id,start_time,end_time,headway_secs\n1,0:00,47:00,1"},
            "over 5,000 rail trips",
        ),
        ({"old/stop_times.txt": ""}, "holds 2 feeds"),
    ],
    ids=["unpacked size", "row length", "trips", "two feeds"],
)
def test_a_zip_past_a_limit_is_refused(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        imported_feed(zip_feed(tmp_path / "feed.zip", POLISH | files), tmp_path / "out")


def test_too_many_rows_or_folders_are_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="over 4 deep"):
        imported_feed(zip_feed(tmp_path / "deep.zip", POLISH, "a/" * 5), tmp_path)
    monkeypatch.setattr(limits, "MOST_ROWS", 3)
    with pytest.raises(InputError, match="has over 3 rows"):
        imported_feed(zip_feed(tmp_path / "feed.zip", POLISH), tmp_path)


def test_a_zips_names_do_not_reach_the_disk(tmp_path):
    (home := tmp_path / "a" / "b").mkdir(parents=True)
    path = zip_feed(home / "feed.zip", POLISH | {"line.csv": "planted", "../up.txt": "planted"}, "../")
    imported_feed(path, home / "out")
    written = {file.relative_to(home).as_posix() for file in tmp_path.rglob("*") if file.is_file()}
    assert written == {"feed.zip", "out/line.csv", "out/timetable.csv"}


def test_the_rows_of_other_trips_are_not_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "LARGEST_FILE", 2**17)
    buses = "".join(f"bus {number},08:00:00,08:00:00,{'A' * 80},1\n" for number in range(40_000))
    path = write_feed(tmp_path / "f", POLISH | {"stop_times.txt": POLISH["stop_times.txt"] + buses})
    tracemalloc.start()
    rows = list(limits.open_feed(path).rows("stop_times.txt", ["trip_id"], {"1"}))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(rows) == 3
    assert peak < len(buses) / 4


@pytest.mark.parametrize("day", ["20270503.0", "2.0270503E+07"])
def test_a_date_that_was_saved_as_a_number_is_read(tmp_path, day):
    found = imported(tmp_path, ABC, TRIP, calendar_dates=["service_id,date,exception_type", f"S,{day},2"])
    assert found.trips["1"].calendar.not_on == {date(2027, 5, 3)}


@pytest.mark.parametrize(("id", "saved"), [("7", "7.0"), ("07", "7")])
def test_an_id_that_was_saved_as_a_number_in_one_file_is_named(tmp_path, caplog, id, saved):
    rows = ["trip_id,start_time,end_time,headway_secs", f"{saved},9:00:00,10:00:00,600"]
    imported(tmp_path, ABC, {id: "A B C"}, frequencies=rows)
    assert f'frequencies.txt: it has no trip_id "{id}", only "{saved}"' in caplog.text


def test_a_line_break_in_a_name_is_a_space(tmp_path):
    texts = changed(lambda text: text.replace("Łódź Żabieniec", '"Old\nMarket"'))
    assert imported_feed(write_feed(tmp_path / "f", texts), tmp_path).stops_of("1") == "A Old Market C"
