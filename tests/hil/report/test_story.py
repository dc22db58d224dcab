"""What a trip's report says in words."""

import coastwise as cw
from coastwise_hil import Fitting, simulate
from coastwise_hil.report.trip import lateness, trip_story
from support.files import TABLES, write
from support.trips import drive, planned


def test_of_many_passing_points_only_the_earliest_and_the_latest_are_told(tmp_path):
    line = write(tmp_path / "line.csv", "position_m,stop,speed_limit_kmh\n0,A,36\n1500,B,\n")
    # Held 60 s, it loses 4.5 s more in reaching 10 m/s at 1.1 m/s², and then takes 30 s to each point.
    times = {"Bridge": "8:00:40", "Mill": "8:01:20", "Weir": "8:02:00", "Junction": "8:02:40"}
    rows = [f"{name},{time},,pass,{300 * count}" for count, (name, time) in enumerate(times.items(), 1)]
    rows = ["stop,arrival,departure,timing,position_m", "A,,8:00:00,,", *rows, "B,8:03:20,,,"]
    timetable = write(tmp_path / "times.csv", "\n".join(rows))
    story = trip_story(drive(planned(line, TABLES / "metro.toml", timetable=timetable), delays={0: 60}))
    assert "4 passing times ranged from Junction 24.5 s late to Bridge 54.5 s late." in story
    assert "Mill" not in story


def test_a_railway_in_mph_is_told_of_its_platforms_in_yards():
    line = cw.make_line(
        [{"position_m": 0, "stop": "A", "speed_limit_mph": 30}, {"position_m": 600, "stop": "B"}]
    )
    plan = cw.plan(line, TABLES / "metro.toml", supplement_percent=10)
    fitting = Fitting(real_train=True, antenna_m=9.144, mark_error_m=18.288)
    page = simulate(plan, fitting=fitting, runtime="cpython").to_html()
    assert "antenna was 10 yd along" in page and "up to 20 yd off" in page


def test_lateness_that_rounds_to_nothing_is_on_time():
    assert [lateness(late) for late in (-0.06, -0.04, 0.04, 2)] == [
        "0.1 s early",
        "on time",
        "on time",
        "2.0 s late",
    ]
