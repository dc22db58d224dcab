"""Reading logs back, and what a review makes of them. The truth is the bench's own train."""

import csv
import shutil
import struct
from binascii import crc32

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coastwise.cli.review import review as review_command
from coastwise.errors import InputError
from coastwise.formats.trip_log.reader import decode_log, read_logs
from coastwise.review import grids
from coastwise.review.rows import review_json
from coastwise.review.summary import review_logs
from coastwise.review.trips import join_trips
from coastwise_hil.drivers.ideal import Driver
from coastwise_hil.plant.sensors import Sensing
from support.commands import coastwise, coastwise_json, refusal
from support.files import TABLES, write
from support.logs import Heedless, drive_logged, short_playback, store_in, trips_in, urban
from support.scenarios import power_cut, tunnel
from support.trips import planned

KWH = 3.6e6
A_DAY = 9600


def reviewed(*paths):
    return review_json(review_logs(read_logs(paths), 60))


def framed(records, version=2):
    frame = struct.pack("<BBH", 0xC7, version, len(records)) + records
    return frame + struct.pack("<I", crc32(frame))


@pytest.fixture(scope="module")
def one_trip(tmp_path_factory):
    """A log of one dated trip."""
    folder = tmp_path_factory.mktemp("log")
    trip_log = short_playback().boot(store_in(folder))
    short_playback().play(A_DAY)
    trip_log.close()
    return next(folder.glob("logs/*")).read_bytes()


@pytest.mark.parametrize(
    ("driver", "rate_hz", "sensor"),
    [(Driver, 1, "gnss"), (Heedless, 1, "computer"), (Heedless, 2, "gnss"), (Driver, 10, "computer")],
)
def test_energy_and_times_are_those_of_the_benchs_train(tmp_path, driver, rate_hz, sensor):
    sensing = Sensing(sensor, noise_m=3)
    record = drive_logged(urban(), store_in(tmp_path), driver=driver, rate_hz=rate_hz, sensing=sensing)
    (trip,) = trips_in(tmp_path)
    energies, start = [run.energy for run in trip.runs], record.plan.trip.departure
    assert sum(energies) == pytest.approx(record.energy, rel=0.03)
    assert energies == pytest.approx(record.energies, rel=0.07)
    assert [start + run.departure for run in trip.runs] == pytest.approx(record.departures, abs=0.5)
    assert [start + run.arrival for run in trip.runs] == pytest.approx(record.arrivals, abs=1)
    assert [run.segment.planned_energy for run in trip.runs] == pytest.approx(record.plan.energies, abs=3600)


def test_a_driver_who_follows_is_told_from_one_who_does_not(tmp_path):
    drive_logged(urban(), store_in(tmp_path / "a"), "follows")
    drive_logged(urban(), store_in(tmp_path / "b"), "ignores", Heedless)
    follows, ignores = reviewed(tmp_path)["units"]
    assert follows["followed_percent"] > 95 and follows["coasted_percent"] > 95
    assert ignores["followed_percent"] < 75
    assert follows["over_plan_percent"] < 4 < 8 < ignores["over_plan_percent"]


RISE_AND_FALL = pytest.mark.xfail(
    strict=True, reason="A speed held over a crest takes no net force, like a coast."
)


@pytest.mark.parametrize(("is_level", "most"), [(True, 5), pytest.param(False, 25, marks=RISE_AND_FALL)])
def test_a_speed_that_is_held_is_not_taken_for_a_coast(tmp_path, is_level, most):
    """On the urban line, 12 % of the time under COAST is on slopes where it truly is one."""
    level = write(tmp_path / "level.csv", "position_m,stop,speed_limit_kmh\n0,A,80\n1000,B,\n2000,C,\n")
    plan = planned(level, TABLES / "metro.toml", supplement_percent=10) if is_level else urban()
    drive_logged(plan, store_in(tmp_path / "logs"), driver=Heedless)
    assert reviewed(tmp_path / "logs")["units"][0]["coasted_percent"] < most


def test_the_segment_that_was_driven_badly_comes_first(tmp_path):
    class Lapsing(Driver):
        def acceleration(self, advice, seconds):
            if advice.next_stop == 1 and advice.mode == "COAST":
                advice = type(advice)(mode="POWER", target_kmh=80)
            return super().acceleration(advice, seconds)

    record = drive_logged(urban(), store_in(tmp_path), driver=Lapsing)
    worst, *others = reviewed(tmp_path)["segments"]
    assert worst["segment"] == "North Gate to Orchard Lane"
    assert worst["lost_kwh"] == pytest.approx((record.energies[0] - record.plan.energies[0]) / KWH, rel=0.1)
    assert worst["coasted_percent"] < 50 < min(segment["coasted_percent"] for segment in others)


def test_a_late_trip_is_not_on_time(tmp_path):
    late = drive_logged(urban(), store_in(tmp_path / "a"), "a", delays={3: 100}, rate_hz=1)
    drive_logged(urban(), store_in(tmp_path / "b"), "b", rate_hz=1)
    result = reviewed(tmp_path)
    assert result["on_time_percent"] == 50
    assert result["trips"][0]["late_s"] == pytest.approx(late.late, abs=1)


def test_a_signal_stop_is_part_of_its_segment(tmp_path):
    record = drive_logged(urban(), store_in(tmp_path), signal_stops={1200: 20})
    assert [run.energy for run in trips_in(tmp_path)[0].runs] == pytest.approx(record.energies, rel=0.07)


@pytest.mark.parametrize(
    ("trouble", "unseen"),
    [
        ({"disturbances": [power_cut(1200)]}, [1]),
        ({"sensing": Sensing("gnss"), "disturbances": [tunnel(950, 1500)]}, [1]),
        ({"skipped_stops": [2]}, [1, 2]),
    ],
)
def test_segments_not_seen_whole_count_on_neither_side_and_the_trip_stays_one(tmp_path, trouble, unseen):
    record = drive_logged(urban(), store_in(tmp_path), **trouble)
    (trip,) = reviewed(tmp_path)["trips"]
    assert trip["complete"] and trip["measured_runs"] == 4 - len(unseen)
    assert trip["late_s"] == pytest.approx(record.late, abs=1)
    assert trip["energy_kwh"] == pytest.approx(np.delete(record.energies, unseen).sum() / KWH, rel=0.03)
    assert trip["planned_kwh"] == pytest.approx(np.delete(record.plan.energies, unseen).sum() / KWH, abs=0.01)


def test_a_trip_that_never_arrived_is_neither_late_nor_on_time(tmp_path, one_trip):
    (tmp_path / "cut.cwl").write_bytes(one_trip[:-20])
    result = reviewed(tmp_path)
    assert result["on_time_percent"] is None
    assert [(trip["complete"], trip["measured_runs"]) for trip in result["trips"]] == [(False, 3)]


@pytest.mark.parametrize(
    ("at_m", "segment"), [(1200, "Orchard Lane to Foundry"), (2200, "Foundry to Canal Bridge")]
)
def test_a_restart_in_mid_trip_is_listed(tmp_path, at_m, segment):
    drive_logged(urban(), store_in(tmp_path), disturbances=[power_cut(at_m)], rate_hz=1)
    result = reviewed(tmp_path)
    [event] = result["events"]
    assert event["event"].startswith(f"Trip 1, {segment}: the unit restarted")
    assert grids.answer(result, 60).endswith("The logs have 1 gap or fault.")


def test_a_restart_before_anything_was_written_is_listed_as_a_late_beginning(tmp_path):
    drive_logged(urban(), store_in(tmp_path), disturbances=[power_cut(400)], rate_hz=1)
    [event] = reviewed(tmp_path)["events"]
    assert event["event"].startswith("Trip 1, North Gate to Orchard Lane: its log begins only here")


def test_a_log_cut_short_between_two_frames_is_noted_and_a_whole_one_is_not(tmp_path, one_trip):
    (tmp_path / "a.cwl").write_bytes(one_trip)
    assert reviewed(tmp_path)["events"] == []
    first_frame = 8 + int.from_bytes(one_trip[2:4], "little")
    (tmp_path / "a.cwl").write_bytes(one_trip[:first_frame])
    result = reviewed(tmp_path)
    assert not result["damaged_bytes"]
    assert ["its log is cut short" in event["event"] for event in result["events"]] == [True]


def test_a_loss_is_called_more_energy_and_not_a_negative_saving(tmp_path):
    drive_logged(urban(), store_in(tmp_path), delays={1: 100}, rate_hz=1)
    result = reviewed(tmp_path)
    more = 100 * (result["energy_kwh"] / result["baseline_kwh"] - 1)
    assert more > 10
    assert f"used {more:.1f} % more energy than “capped”" in grids.answer(result, 60)
    assert not [figure for figure, _ in grids.headlines(result, 60) if "-" in figure]


def test_the_limit_on_a_log_is_stated_and_is_above_all_that_a_unit_holds(tmp_path, one_trip):
    unit_holds = 96 * 4096
    (tmp_path / "a.cwl").write_bytes(one_trip.ljust(unit_holds, b"\xff"))
    assert reviewed(tmp_path)["runs"] == 4
    (tmp_path / "a.cwl").write_bytes(one_trip.ljust(2**20 + 1, b"\xff"))
    with pytest.raises(InputError, match="limit of 1 MB"):
        reviewed(tmp_path)
    assert "1 MB" in review_command.help


def test_a_line_whose_posts_fall_is_reviewed_in_both_directions(tmp_path):
    rows = "position_m,stop,speed_limit_kmh,gradient_permille\n5000,A,70,15\n4300,B,,-10\n3500,C,,\n"
    line = write(tmp_path / "line.csv", rows)
    for first, last in ("AC", "CA"):
        plan = planned(line, TABLES / "metro.toml", supplement_percent=10, from_=first, to=last)
        record = drive_logged(plan, store_in(tmp_path / first), rate_hz=1)
        (trip,) = trips_in(tmp_path / first)
        assert [run.energy for run in trip.runs] == pytest.approx(record.energies, rel=0.04)
        assert trip.runs[0].destination == ("B", 4300)


def test_a_timetables_trips_keep_their_names_local_times_and_service_day(tmp_path):
    times = write(
        tmp_path / "times.csv",
        "trip,stop,arrival,departure,days,valid_from,valid_until,time_zone\n"
        "Nocny Ż,North Gate,,00:10:00,daily,2027-07-05,2027-07-05,Europe/Warsaw\n"
        "Nocny Ż,Orchard Lane,00:11:20,,,,,\n"
        "N2,Orchard Lane,,00:13:00,daily,2027-07-05,2027-07-05,Europe/Warsaw\n"
        "N2,North Gate,00:14:20,,,,,\n",
    )
    for name in ("Nocny Ż", "N2"):
        plan = planned(TABLES / "urban_line.csv", TABLES / "metro.toml", timetable=times, trip=name)
        drive_logged(plan, store_in(tmp_path / "store"), rate_hz=1)
    trips = [(t["trip"], t["date"], t["departure"], t["complete"]) for t in reviewed(tmp_path)["trips"]]
    assert trips == [("Nocny Ż", "2027-07-05", "00:10:00", True), ("N2", "2027-07-05", "00:13:00", True)]


def test_the_same_trip_on_days_that_the_unit_cannot_tell_apart_counts_each_time(tmp_path):
    short_playback().boot(store_in(tmp_path))
    for _ in range(3):
        short_playback().play()
    assert [trip.is_complete for trip in trips_in(tmp_path)] == [True] * 3


def test_copies_count_once_though_renamed_cut_short_or_damaged(tmp_path, one_trip):
    damaged = bytearray(one_trip)
    damaged[-40] ^= 1
    for name, data in {"a": one_trip, "a (1)": one_trip, "early": one_trip[:-50], "bad": damaged}.items():
        (tmp_path / f"{name}.cwl").write_bytes(data)
    (tmp_path / "A.CWL.txt").write_text("not a log")
    result = reviewed(tmp_path, tmp_path / "a.cwl")
    assert (len(result["trips"]), result["runs"]) == (1, 4)


def test_damage_anywhere_costs_one_segment_and_no_name(one_trip):
    def runs(data):
        trips = join_trips([decode_log(bytes(data), "log")])
        return {(t.unit, t.name, t.date, run.name, run.energy) for t in trips for run in t.runs}

    whole = runs(one_trip)
    for place in range(0, len(one_trip), 7):
        damaged = bytearray(one_trip)
        damaged[place] ^= 0x10
        left = runs(damaged)
        assert left < whole and len(left) == 3


def test_what_follows_a_torn_write_is_read(one_trip):
    log = decode_log(one_trip[:-30] + one_trip, "log")
    assert [len(trip.runs) for trip in join_trips([log])] == [3, 4]
    assert log.damaged_bytes > 0


@given(st.data())
def test_records_that_make_no_sense_under_a_right_checksum_raise_nothing(one_trip, data):
    length = struct.unpack_from("<H", one_trip, 2)[0]
    records = bytearray(one_trip[4 : 4 + length])
    for place, byte in data.draw(
        st.lists(st.tuples(st.integers(0, length - 1), st.integers(0, 255)), max_size=4)
    ):
        records[place] = byte
    result = review_json(
        review_logs([decode_log(framed(bytes(records)) + one_trip[length + 8 :], "log")], 60)
    )
    assert result["runs"] <= 4


def test_a_newer_format_is_refused(one_trip):
    with pytest.raises(InputError, match="format, 3, is newer"):
        decode_log(one_trip + framed(b"\x00", version=3), "log")


def test_the_command_writes_a_page_and_sheets_in_which_names_stay_text(tmp_path):
    drive_logged(urban(), store_in(tmp_path / "a"), "=<b>Łódź", rate_hz=1)
    shutil.copytree(tmp_path / "a", tmp_path / "again")
    result = coastwise_json("review", tmp_path / "a", tmp_path / "again", "-o", tmp_path / "out")
    page = (tmp_path / "out" / "review.html").read_text(encoding="utf-8")
    assert "=&lt;b&gt;Łódź" in page and "<svg" in page
    sheets = {
        path.stem: list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))
        for path in (tmp_path / "out").glob("*.csv")
    }
    assert {name: len(rows) for name, rows in sheets.items()} == {"trips": 1, "segments": 4, "runs": 4}
    assert sheets["trips"][0]["unit"] == "'=<b>Łódź"
    total = sum(float(row["energy_kwh"]) for row in sheets["runs"])
    assert total == pytest.approx(result["energy_kwh"], abs=0.03)


def test_logs_without_a_trip_are_reviewed_for_their_faults(tmp_path):
    trip_log = short_playback().boot(store_in(tmp_path / "a"))
    trip_log.note("restarted: watchdog")
    trip_log.close()
    shown = coastwise("review", tmp_path / "a", "-o", tmp_path / "out").stdout
    assert "No train moved" in shown and "restarted: watchdog" in shown


def test_what_is_no_log_is_refused_and_nothing_is_written(tmp_path):
    assert "not a unit's log" in refusal("review", TABLES / "metro.toml", "-o", tmp_path / "out")
    assert "depot logs" in refusal("review", tmp_path, "-o", tmp_path / "out")
    assert not list(tmp_path.iterdir())
