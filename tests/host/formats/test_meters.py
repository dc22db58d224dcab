"""Meter readings. The counts are made up from a steady power, so a span's energy is known."""

from datetime import date, datetime, timedelta

import pytest

from coastwise.errors import InputError
from coastwise.formats.meters import read_meters
from coastwise.review.trial import compare_arms
from support.files import write
from support.trials import KWH, made_up_trial

DAY = date(2027, 7, 5)
EIGHT = datetime(2027, 7, 5, 8)


def kwh(meters, first_minute=10.5, last_minute=40.5, unit="Tram 7"):
    eight = (EIGHT - datetime(2000, 1, 1)).total_seconds()
    energy = meters.energy(unit, "101", DAY, (eight + 60 * first_minute, eight + 60 * last_minute))
    return energy and round(energy / KWH, 6)


def counter(tmp_path, count, minutes=range(60), name="meter.csv"):
    rows = "".join(f"Tram 7,{EIGHT + timedelta(minutes=minute)},{count(minute)}\n" for minute in minutes)
    return read_meters([write(tmp_path / name, "unit,time,meter_kwh\n" + rows)])


@pytest.mark.parametrize(
    ("start", "size"), [(5000, 10**6), (99_951, 10**5), (99_950, 10**5), (65_500, 2**16)]
)
def test_a_count_gives_the_energy_between_two_times_across_a_roll_over(tmp_path, start, size):
    assert kwh(counter(tmp_path, lambda minute: (start + 2 * minute) % size)) == 60


def test_a_net_count_may_fall_as_the_train_brakes(tmp_path):
    assert kwh(counter(tmp_path, lambda minute: 500 + 2 * minute - 3 * (minute % 5 == 4)), 10, 40) == 60


@pytest.mark.parametrize("jump", [-5040, -3000, 70_000])
def test_a_reset_or_a_new_meter_costs_only_the_trip_that_it_falls_in(tmp_path, jump):
    meters = counter(tmp_path, lambda minute: 5000 + 2 * minute + jump * (minute >= 20))
    assert [kwh(meters), kwh(meters, 0, 19), kwh(meters, 20, 50)] == [None, 38, 60]


def test_a_gap_matters_only_at_an_end_of_the_trip(tmp_path):
    meters = counter(
        tmp_path,
        lambda minute: ("", "NaN")[minute % 2] if 15 < minute < 35 else 2 * minute,
        range(59, -1, -1),
    )
    assert [kwh(meters), kwh(meters, 25, 50), kwh(meters, 40, 70), kwh(meters, unit="Tram 8")] == [
        60,
        None,
        None,
        None,
    ]


def test_a_count_that_has_stuck_is_no_saving(tmp_path):
    assert kwh(counter(tmp_path, lambda minute: 2 * min(minute, 5))) is None


@pytest.mark.parametrize(
    "text",
    [
        "Fahrzeug;Date;Zeit;Zählerstand (kWh)\nTRAM-7;05.07.2027;08:10:30;1000,5\n"
        "TRAM-7;05.07.2027;08:40:30;1060,5\n",
        "time,meter_kwh,time_zone\n2027-07-05 10:10:30,7,Europe/Warsaw\n2027-07-05 10:40:30,67,\n",
        "time,meter_kwh,time_zone\n2027-07-05T10:10:30+02:00,7,Europe/Warsaw\n2027-07-05T08:40:30Z,67,\n",
        "timestamp,Meter (Wh),Regenerated (Wh)\n1814775030,1000,500\n1814776830,81000,20500\n",
        "date,trip,energy_kwh\n2027-07-06,101,\n2027-07-05,101,60\n2027-07-05,101,60\n",
        "date,train,vehicle,energy_mj\n2027-07-05,101,front,108\n2027-07-05,101,rear,108\n",
    ],
)
def test_sheets_are_read_as_depots_keep_them(tmp_path, text):
    assert kwh(read_meters([write(tmp_path / "Tram_7.csv", text)])) == 60


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,energy_kwh\n2027-07-05 08:00,5\n", "meter_kwh for a running count"),
        ("time,meter_kwh\n08:00,5\n", "row 2: the time has no date"),
        (
            "date,trip,energy_kwh\n2027-07-05,101,60\n2027-07-05,101,61\n",
            "row 3: this trip has another energy",
        ),
    ],
)
def test_an_ambiguous_sheet_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_meters([write(tmp_path / "meter.csv", text)])


def test_a_trial_goes_by_the_meter_and_refuses_one_that_fits_no_trip(tmp_path):
    """The trains' motion shows no saving, and the meter one of 10 %."""
    trips, rows, count = list(made_up_trial(1, "trip")), "", 990.0
    for trip in trips:
        due = datetime.combine(trip.date, datetime.min.time()) + timedelta(seconds=trip.timetabled.departure)
        rows += f"{due + timedelta(seconds=trip.runs[0].departure)},{count % 1000}\n"
        count += sum(run.energy for run in trip.runs) / KWH * (0.9 if trip.arm == 1 else 1)
        rows += f"{due + timedelta(seconds=trip.runs[-1].arrival)},{count % 1000}\n"
    trial = compare_arms(trips, 60, read_meters([write(tmp_path / "Tram 7.csv", "time,meter_kwh\n" + rows)]))
    assert (trial.saving.value, trial.estimated.value) == pytest.approx((0.1, 0), abs=0.015)
    with pytest.raises(InputError, match="no reading fits a whole trip"):
        compare_arms(trips, 60, read_meters([write(tmp_path / "Tram 8.csv", "time,meter_kwh\n" + rows)]))
