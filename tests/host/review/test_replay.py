"""Recordings played to the firmware. The truth is what the unit said when the trip was driven."""

import csv
from datetime import UTC, date, datetime, timedelta
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from coastwise.errors import InputError
from coastwise.formats.recording.reader import read_recording
from coastwise.formats.trip_log.reader import read_logs
from coastwise.review.nearest_trips import nearest_trips
from coastwise.review.replay import Moment, Overrides, recording_of, replay
from coastwise.review.replay_page import replay_page
from coastwise.review.replay_rows import replay_json, summary
from coastwise_hil.bench.trip import Bench
from coastwise_hil.links.direct import DirectLink
from coastwise_hil.plant.sensors import Sensing
from coastwise_hil.trip.conditions import Conditions
from coastwise_unit.advice import Advice
from support.commands import coastwise, coastwise_json, refusal
from support.files import TABLES, write
from support.logs import drive_logged, short_playback, store_in, urban
from support.positions import table_of
from support.train_logs import train_log
from support.trips import planned

MIDNIGHT = datetime(2026, 3, 2, tzinfo=UTC)


def replayed(path, table=None, **setting):
    return replay(table or urban()[1], read_recording(path), Overrides(**setting))


def agreement(moments, record):
    said = {round(sample.time): sample.answer.mode for sample in record.samples}
    return np.mean([moment.advice.mode == said[round(moment.time % 86400)] for moment in moments])


def track(every):
    """Time, position, speed and coordinates of the short trip."""
    samples, geometry = short_playback().record.samples[::every], urban()[0].segments[0].way.line.geometry
    points = geometry.at([sample.position for sample in samples])
    return [
        (MIDNIGHT + timedelta(seconds=s.time), s.position, s.speed, point)
        for s, point in zip(samples, points, strict=True)
    ]


def gpx(rows):
    points = "".join(
        f'<trkpt lat="{at.imag:.7f}" lon="{at.real:.7f}"><time>{time:%Y-%m-%dT%H:%M:%SZ}</time></trkpt>\n'
        for time, _, _, at in rows
    )
    return f'<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>\n{points}</trkseg></trk></gpx>'


def sheet(rows):
    return "time,position_m,speed_mps\n" + "".join(f"{t:%H:%M:%S},{at:.2f},{v:.2f}\n" for t, at, v, _ in rows)


@cache
def nmea():
    """All that a unit heard on a trip, and the trip."""
    link, heard = DirectLink(urban()[1]), bytearray()
    receive = link.write
    link.write = lambda data: (heard.extend(data), receive(data))
    link.wait_until_up = lambda _: None
    record = Bench(urban()[0], link, Conditions(rate_hz=1, sensing=Sensing("gnss"))).drive()
    return bytes(heard), record


def test_nmea_gets_the_very_answers_that_the_unit_gave(tmp_path):
    heard, record = nmea()
    (tmp_path / "trip.nmea").write_bytes(heard)
    answers = [(m.advice.mode, m.advice.target_kmh) for m in replayed(tmp_path / "trip.nmea")]
    assert answers == [(sample.answer.mode, sample.answer.target_kmh) for sample in record.samples]


def test_nmea_logged_every_five_seconds_is_filled_in(tmp_path):
    heard, record = nmea()
    (tmp_path / "trip.nmea").write_bytes(b"\n".join([s for s in heard.split() if b"RMC" in s][::5]))
    assert agreement(replayed(tmp_path / "trip.nmea"), record) > 0.9


@pytest.mark.parametrize(
    ("form", "every", "least"), [(sheet, 1, 0.99), (sheet, 5, 0.9), (gpx, 1, 0.9), (gpx, 5, 0.85)]
)
def test_a_sheet_or_a_track_gets_the_advice_that_the_train_got(tmp_path, form, every, least):
    moments = replayed(write(tmp_path / "trip", form(track(every))))
    assert agreement(moments, short_playback().record) > least


def test_a_units_log_gets_the_advice_that_it_logged(tmp_path):
    record = drive_logged(urban(), store_in(tmp_path), rate_hz=1, delays={1: 20}, signal_stops={2000: 15})
    moments = replay(urban()[1], recording_of(read_logs([tmp_path]), "log", None), Overrides())
    assert agreement(moments, record) > 0.95
    assert replay_json(moments)["as_logged_percent"] > 95


def test_a_real_loss_of_fixes_is_not_filled_in(tmp_path):
    rows = track(1)
    result = replay_json(replayed(write(tmp_path / "trip.csv", sheet(rows[:30] + rows[60:]))))
    assert result["no_advice_s"]["no input"] == 31 - 3


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Timestamp;Position_km", "2026-03-02T09:00:00+01:00;0,0100", "2026-03-02T09:00:01,5+01:00;0,0200"),
        ("date,time,position_m", "02.03.2026,8:00:00,10", "02.03.2026,8:00:01.5,20"),
        ("time,position_m", "1772438400,10", "1772438401.5,20"),
        ("time_s,date,position_m", "28800,2026-03-02,10", "28801.5,2026-03-02,20"),
    ],
)
def test_times_are_read_however_a_logger_writes_them(tmp_path, header, first, second):
    fixes = read_recording(write(tmp_path / "trip.csv", f"{header}\n{first}\n{second}\n")).fixes
    eight = (MIDNIGHT - datetime(2000, 1, 1, tzinfo=UTC)).total_seconds() + 8 * 3600
    assert [(fix.time, fix.place) for fix in fixes] == [(eight, 10), (eight + 1.5, 20)]


def test_times_of_day_run_on_past_midnight_but_not_backwards(tmp_path):
    path = write(tmp_path / "trip.csv", "time,position_m\n23:59:59,0\n00:00:00,1\n")
    assert [fix.time for fix in read_recording(path).fixes] == [86399, 86400]
    with pytest.raises(InputError, match="row 3: the time is before"):
        read_recording(write(path, "time,position_m\n08:00:05,0\n08:00:00,1\n"))


def test_no_advice_is_explained_and_the_remedy_works(tmp_path):
    options = {"supplement_percent": 10, "to": "1", "valid_from": "2027-01-04", "valid_until": "2027-01-08"}
    table = planned(TABLES / "urban_line.csv", TABLES / "metro.toml", **options)[1]
    path = write(tmp_path / "trip.csv", sheet(track(1)[:60]))
    assert "Give one with --date" in summary(replay_json(replayed(path, table)))[1]
    assert (
        "after the table's last day" in summary(replay_json(replayed(path, table, day=date(2027, 2, 1))))[1]
    )
    assert not replay_json(replayed(path, table, day=date(2027, 1, 5)))["no_advice_s"]


@pytest.mark.parametrize("hours", [6, 10])
def test_a_recording_on_another_clock_is_pointed_out(tmp_path, hours):
    path = write(tmp_path / "trip.csv", sheet(track(1)[:70]))
    assert "--start" in summary(replay_json(replayed(path, start=hours * 3600)))[-1]
    assert "--start" not in summary(replay_json(replayed(path)))[-1]


def test_trips_that_are_hours_apart_get_a_plot_each_whichever_comes_first(tmp_path):
    later = replayed(write(tmp_path / "trip.csv", sheet(track(2))))
    moments = later + [moment._replace(time=moment.time - 6 * 3600) for moment in later]
    assert replay_page("", "", moments, replay_json(moments)).count(b"<figure") == 2


def timetabled(tmp_path, *trips):
    """Each trip is its name, its minute after 08:00 and its two stops. It takes 80 s, on Mondays."""
    rows = (
        f"{name},{first},,08:{minute:02}:00,Mon\n{name},{last},08:{minute + 1:02}:20\n"
        for name, minute, first, last in trips
    )
    times = write(tmp_path / "times.csv", "trip,stop,arrival,departure,days\n" + "".join(rows))
    days = {"valid_from": "2026-03-01", "valid_until": "2026-03-31"}
    return planned(TABLES / "urban_line.csv", TABLES / "metro.toml", timetable=times, **days)[1]


@pytest.mark.parametrize(
    ("since_monday", "expected"),
    [
        ("1 08:02", "No trip runs there in that direction on that day."),
        ("0 08:02", "Several trips fit, and none clearly best: a (2.0 minutes late), b (3.0 minutes early)."),
        ("0 08:13", "may be on trip b (8.0 minutes late), but"),
        ("0 07:30", "No trip is due there within 10 minutes. The nearest is a (30.0 minutes early)."),
    ],
)
def test_no_trip_is_explained_by_the_trips_that_were_due(tmp_path, since_monday, expected):
    table = timetabled(tmp_path, ("a", 0, 0, 1), ("b", 5, 0, 1), ("back", 1, 1, 0), ("beyond", 2, 2, 3))
    days, hours, minutes = map(int, since_monday.replace(":", " ").split())
    start = MIDNIGHT + timedelta(days, hours=hours, minutes=minutes) - datetime(2000, 1, 1, tzinfo=UTC)
    moments = []
    for second in range(3):
        advice = Advice(reason="no trip")
        advice.position = 100 * second
        moments.append(Moment(start.total_seconds() + second, 1.0, advice, "", "", "", 0))
    assert expected in summary(replay_json(moments, nearest_trips(table, moments)))[1]


def test_a_replay_with_no_advice_names_the_nearest_trip_and_still_succeeds(tmp_path):
    (tmp_path / "t.cwt").write_bytes(timetabled(tmp_path, ("a", 50, 0, 1), ("b", 55, 0, 1)))
    path = write(tmp_path / "trip.csv", sheet(track(1)[:60]))
    assert (
        "The nearest is a (50" in coastwise("replay", tmp_path / "t.cwt", path, "--date", "2026-03-02").stdout
    )


def test_a_moment_without_advice_is_not_worth_a_remedy():
    result = {"advice_s": {"COAST": 60}, "no_advice_s": {"no fix": 4, "no trip": 0.4}}
    said = " ".join(summary(result | {"as_logged_percent": None, "off_time_s": 0}))
    assert "no fix" in said and "no trip" not in said


def test_real_receivers_far_from_the_line_get_no_advice(shared):
    for path in sorted((shared / "data" / "nmea").glob("*.log")):
        result = replay_json(replayed(path))
        assert result["fixes"] and not result["advice_s"]
        assert set(result["no_advice_s"]) <= {"off the line", "no fix", "no input"}


def test_a_real_trains_sheet_is_followed_along_its_track(shared):
    log = train_log(shared, 29304)
    ends = {0: "First", len(log.track) - 1: "Last"}
    table = table_of([(at, ends.get(n, ""), 160, log.track[n]) for n, at in enumerate(log.along)])
    moments = replayed(next((shared / "data/train-gnss/log_29304").glob("*.csv")), table, start=12 * 3600)
    positions = np.array([moment.advice.position for moment in moments], dtype=float) / 100
    assert np.mean(np.abs(positions - log.given_positions()) <= 5) > 0.99
    assert np.mean([moment.advice.mode != "NONE" for moment in moments]) > 0.9


def real_tram(shared, timetable):
    folder = shared / "faults" / "helsinki-tram"
    table = planned(folder / "line.csv", TABLES / "tram.toml", timetable=folder / timetable)[1]
    return replay(table, read_recording(folder / "recording.csv"), Overrides())


def test_a_punctual_real_tram_gets_its_trip_on_a_short_headway(shared):
    alone, among_others = (
        replay_json(real_tram(shared, name)) for name in ("timetable.csv", "every-450-s.csv")
    )
    assert among_others["trips"] == ["T2"]
    # It stands for 41 s before it moves off, and so shows which trip it is on.
    assert sum(among_others["advice_s"].values()) >= sum(alone["advice_s"].values()) - 45


def test_a_real_trams_lateness_is_steady_at_each_platform(shared):
    for before, moment in pairwise(real_tram(shared, "timetable.csv")):
        if before.advice.mode == moment.advice.mode == "WAIT" and before.advice.late is not None:
            assert abs(moment.advice.late - before.advice.late) <= 2000, moment.time


def test_the_command_writes_every_answer_and_a_page(tmp_path):
    (tmp_path / "line.cwt").write_bytes(urban()[1])
    files = tmp_path / "line.cwt", write(tmp_path / "trip.gpx", gpx(track(1)))
    result = coastwise_json("replay", *files, "--csv", tmp_path / "a.csv", "--report", tmp_path / "a.html")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig") as file:
        assert len(list(csv.DictReader(file))) == result["fixes"] == len(track(1))
    assert {change["mode"] for change in result["changes"]} >= {"WAIT", "POWER", "COAST", "BRAKE"}
    assert "<svg" in (tmp_path / "a.html").read_text(encoding="utf-8")
    assert 'no trip "9"' in refusal("replay", *files, "--trip", "9")
