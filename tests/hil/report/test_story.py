"""What a trip's report says in words."""

from coastwise_hil.report.trip import trip_story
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
