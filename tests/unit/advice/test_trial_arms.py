"""A table that holds a trial: which trips it advises, and what a silent unit shows, sends and logs."""

import io
from collections import Counter
from datetime import date, timedelta

import pytest

import coastwise as cw
from coastwise.formats.trip_log.reader import read_logs
from coastwise.report.table_summary import contents_json
from coastwise.table.reader import read_contents
from coastwise_unit import table as layout
from coastwise_unit.nmea import frame
from support.files import TABLES
from support.logs import drive_logged, store_in, urban
from support.screen import BAND, EIGHT, INSTRUCTION, LATENESS, LINE, ScreenedCab, planned_from

MONDAY = date(2027, 1, 4)
HOURS = range(6, 22)
TIMETABLE = "trip,stop,arrival,departure,days,valid_from,valid_until,time_zone\n" + "".join(
    f"T{hour},0,,{hour}:00:00,daily,2027-01-04,2027-03-31,Asia/Tokyo\n,2,{hour}:03:00,,,,,\n"
    for hour in HOURS
)


def table_of(**options):
    return planned_from(LINE, TIMETABLE, **options)[1]


def is_advised(table, day, hour):
    """What a unit does at the first stop, a minute before that trip. Tokyo is nine hours ahead of UTC."""
    cab = ScreenedCab(table)
    cab.unit.receive(frame(f"PCWT,{day:%Y%m%d},T{hour},"))
    answers = [cab.ask(((hour - 9) * 3600 - 60 + second) % 86400, 0, 0) for second in range(3)]
    return {"WAIT": True, "NONE": False}[answers[-1].mode]


@pytest.mark.parametrize(("seed", "skipped"), [(1, 0), (2, 3), (3, 12)])
def test_by_day_any_fortnight_has_each_weekday_once_on_and_once_off(seed, skipped):
    table, days = table_of(trial="day", trial_seed=seed), [MONDAY + timedelta(skipped + n) for n in range(14)]
    advised = [day for day in days if is_advised(table, day, 6)]
    assert sorted(day.weekday() for day in advised) == list(range(7))
    assert advised == [day for day in days if is_advised(table, day, 21)], "a day is the service day"
    assert 3 <= sum(day in advised for day in days[:7]) <= 4


def test_by_trip_neighbours_differ_and_each_trip_changes_sides_a_week_later():
    table = table_of(trial="trip")
    first, later = (
        [is_advised(table, day, hour) for hour in HOURS] for day in (MONDAY, MONDAY + timedelta(7))
    )
    assert Counter(zip(first[::2], first[1::2], strict=True)).keys() == {(True, False), (False, True)}
    assert later == [not each for each in first]
    listed = contents_json(read_contents(table, "table"))["trips"]
    assert ["Mon" in trip["advised"] for trip in listed] == first


def test_the_seed_decides_the_days_and_a_new_table_keeps_them():
    def days(**options):
        return [is_advised(table_of(trial="day", **options), MONDAY + timedelta(14 + n), 6) for n in range(7)]

    assert days(trial_seed=1) == days(valid_from="2027-01-13") != days(trial_seed=2)


def test_a_silent_unit_says_why_and_gives_no_hint_or_tone():
    cab = ScreenedCab(planned_from(LINE, supplement_percent=15, trial="silent")[1])
    for second in range(-5, 60):
        answer = cab.ask(EIGHT + second, 10 * max(second, 0), 10 * (second > 0))
        assert (answer.mode, answer.target_kmh, answer.next_mode, answer.late) == ("NONE", None, "", None)
        assert cab.says(INSTRUCTION, "Advice is off for a trial")
    assert cab.is_empty(BAND) and cab.is_empty(LATENESS) and not cab.screen.tones


def test_without_the_date_a_unit_takes_no_side():
    cab = ScreenedCab(planned_from(LINE, supplement_percent=15, trial="day")[1])
    assert cab.stand(EIGHT - 10, 3).mode == "NONE" and cab.says(INSTRUCTION, "Date not known")


def test_the_log_has_the_arm_and_the_load_and_no_weight_that_was_not_weighed(tmp_path):
    drive_logged(urban(trial="silent"), store_in(tmp_path), rate_hz=1, load_percent=40)
    moved = [passage for passage in read_logs([tmp_path])[0].passages if passage.has_moved]
    assert [(each.arm, each.load, each.weighed_inertia) for each in moved] == [(layout.SILENT, 0.4, None)] * 4


def test_firmware_that_knows_no_trials_refuses_the_table(monkeypatch):
    plain, trial = table_of(), table_of(trial="silent")
    monkeypatch.setattr(layout, "VERSION", 1)
    layout.Table(io.BytesIO(plain))
    with pytest.raises(layout.TableError, match="has format 2"):
        layout.Table(io.BytesIO(trial))


@pytest.mark.parametrize(
    "options", [{"trial_seed": 3}, {"trial": "silent", "trial_seed": 3}, {"trial": "week"}]
)
def test_a_seed_with_nothing_to_draw_or_an_unknown_design_is_refused(options):
    with pytest.raises(cw.InputError, match="trial"):
        cw.plan(TABLES / "urban_line.csv", TABLES / "metro.toml", supplement_percent=10, to=1, **options)
