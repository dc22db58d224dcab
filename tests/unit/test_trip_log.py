"""The trip log on the unit."""

import errno
from datetime import date
from itertools import groupby, pairwise

import numpy as np
import pytest

from coastwise.formats.trip_log.reader import decode_log, read_logs
from coastwise.review.trips import join_trips
from coastwise_hil.benchmark.aged_unit import aged
from coastwise_hil.plant.sensors import Sensing
from coastwise_unit.log_files import FOLDER, OPEN_FILE, LogFiles
from coastwise_unit.store import Store
from support.files import TABLES, write
from support.flash import SECTOR, Flash, FlashStore
from support.logs import (
    Heedless,
    LoggedLink,
    Playback,
    drive_logged,
    short_playback,
    store_in,
    trips_in,
    urban,
)
from support.pico import short_table
from support.positions import computer, void
from support.scenarios import tunnel
from support.trips import drive, planned

BUDGET_BLOCKS = 384 * 1024 // SECTOR
ROOT_BLOCKS = 2
A_DAY = 9600
EIGHT = 8 * 3600


def logs_on(store):
    names = [f"{FOLDER}/{name}" for name in store.names(FOLDER)] + [OPEN_FILE] * bool(store.size(OPEN_FILE))
    return [decode_log(store.load(name), name) for name in names]


def samples_in(folder):
    return [sample for log in read_logs([folder]) for passage in log.passages for sample in passage.samples]


def test_samples_are_where_the_train_was_and_at_most_five_seconds_apart(tmp_path):
    record = drive_logged(urban(), store_in(tmp_path))
    truth = {round(sample.time, 1): sample for sample in record.samples}
    samples = [sample for sample in samples_in(tmp_path) if sample.is_measured]
    for sample in samples:
        true = truth[round(sample.time, 1)]
        assert sample.position == pytest.approx(true.position, abs=0.11)
        assert sample.speed == pytest.approx(true.speed, abs=0.03 if sample.speed else 0.3)
    assert max(last.time - first.time for first, last in pairwise(samples) if first.speed) < 5.01


def test_every_instruction_is_logged_at_the_fix_that_gave_it(tmp_path):
    record = drive_logged(urban(), store_in(tmp_path), delays={1: 30})

    def changes(rows):
        return [next(group) for _, group in groupby(rows, lambda row: row[1])]

    shown = changes((s.time, s.answer.mode, s.answer.target_kmh or 0) for s in record.samples)
    logged = changes((s.time, s.mode, round(s.target * 3.6)) for s in samples_in(tmp_path))
    assert len(shown) > 15
    assert logged == shown[:-1]  # "end of trip" follows the last write


def test_a_delay_is_logged_as_a_higher_price_of_time(tmp_path):
    drive_logged(urban(), store_in(tmp_path), delays={2: 20})
    prices = {
        p.segment.index: p.reallocations[-1].price
        for p in read_logs([tmp_path])[0].passages
        if p.reallocations
    }
    assert prices[2] > prices[1] + 0.1


def test_flash_is_written_only_at_a_standstill_even_in_a_tunnel():
    flash, speeds = Flash(), []
    store = FlashStore(flash)

    def watch(bench):
        if flash.writes:
            speeds.append(bench.train.speed)
        flash.writes.clear()

    drive_logged(urban(), store, watchers=[watch], sensing=Sensing("gnss"), disturbances=[tunnel(1000, 1500)])
    assert len(speeds) >= 4
    assert max(speeds) < 0.45  # as good as standing, to a receiver


def test_three_days_of_heedless_driving_fit_a_flash_no_larger_than_the_budget():
    playback = Playback(urban(to=None), Heedless, rate_hz=1, sensing=Sensing("gnss", noise_m=3))
    store = FlashStore(Flash(blocks=BUDGET_BLOCKS + ROOT_BLOCKS))
    trips_a_day, kept = round(20 * 3600 / playback.seconds), []
    for number in range(4 * trips_a_day):
        if number % (trips_a_day // 2) == 0:
            playback.boot(store)
        playback.play(A_DAY + number)
        if not kept and store.names(FOLDER)[:1] > ["00000002"]:  # the oldest file has just gone
            kept = [trip for trip in join_trips(logs_on(store)) if trip.is_complete]
    assert not any(log.notes for log in logs_on(store))  # no write failed
    assert 3 * 20 * 3600 <= len(kept) * playback.seconds < 4 * 20 * 3600
    assert {(later.date - trip.date).days for trip, later in pairwise(kept)} == {1}


def test_many_small_files_stay_within_the_budget_too():
    playback, store = short_playback(), FlashStore(Flash(blocks=BUDGET_BLOCKS + ROOT_BLOCKS))
    trip_log = playback.boot(store)
    for number in range(120):
        playback.play(A_DAY + number)
        trip_log.close()
    assert not any(log.notes for log in logs_on(store))
    assert store.names(FOLDER)[-1].startswith("00000120-")


def test_a_full_file_is_closed_with_one_erase_a_step_at_most():
    store = FlashStore(Flash())
    for name, content in aged({}, short_table()).items():
        store.save(name.replace("/", "-"), content)
        store.move(name.replace("/", "-"), name)
    before, erases = store.names(FOLDER), []
    store.chores.pace(store.flash.writes.clear)
    LogFiles(store, pytest.fail).append(b"the last frame")
    while store.chores.waiting:
        store.flash.writes.clear()
        store.chores.step()
        erases.append(sum(data is None for _, data in store.flash.writes))
    *kept, closed = store.names(FOLDER)
    assert max(erases) == 1
    assert kept == before[2:], "four blocks take the place of two files of two"
    assert store.load(f"{FOLDER}/{closed}").endswith(b"the last frame")
    assert not store.size(OPEN_FILE)


def test_a_two_hour_run_is_thinned_and_kept_to_its_end(tmp_path):
    line = write(tmp_path / "line.csv", "position_m,stop,speed_limit_kmh\n0,A,20\n36000,B,\n")
    table = planned(line, TABLES / "tram.toml", running_time_s=7200)[1]
    link = LoggedLink(table, store_in(tmp_path))
    for second in range(0, 7200, 2):
        link.write(computer(EIGHT + second, 5 * second, 5))
    assert not (tmp_path / OPEN_FILE).exists()
    link.write(computer(EIGHT + 7200, 36000, 0))
    samples = samples_in(tmp_path)
    assert (samples[0].time, samples[-1].time) == (EIGHT, EIGHT + 7200)
    assert np.diff([sample.time for sample in samples]).max() < 90
    assert not any(sample.gap_reason for sample in samples)


def test_advice_that_changes_at_every_fix_fills_the_buffer_and_no_more(tmp_path):
    link = LoggedLink(urban()[1], store_in(tmp_path))
    for tenth in range(1500):
        link.unit.is_off = bool(tenth % 2)
        if tenth % 300 == 0:
            link.trip_log.note("x" * 500)
        link.write(computer(EIGHT + tenth / 10, tenth / 10, 1))
    link.write(computer(EIGHT + 150, 150, 0))
    assert (tmp_path / OPEN_FILE).stat().st_size <= 4096
    assert samples_in(tmp_path)[-1].gap_reason == "log full"


def test_a_receiver_that_comes_and_goes_at_a_standstill_writes_nothing(tmp_path):
    link = LoggedLink(urban()[1], store_in(tmp_path))
    for second in range(0, 6000, 10):
        link.write(computer(EIGHT - 7000 + second, 0, 0))
        link.unit.wait(3000)
        link.write(void(EIGHT - 7000 + second + 5))
    link.trip_log.close()
    assert not list(tmp_path.iterdir())


def test_names_never_repeat_though_every_file_is_freed_and_no_date_is_known(tmp_path):
    playback, store, names = short_playback(), store_in(tmp_path), []
    for number in range(4):
        trip_log = playback.boot(store)
        playback.play()
        trip_log.close()
        names += store.names(FOLDER)
        store.remove(f"{FOLDER}/{names[-1]}")
        if number == 2:
            store.save("log-number", b"\xff\x00")
    assert [name[:8] for name in names] == ["00000001", "00000002", "00000003", "00000001"]
    assert len(set(names)) == 4


class FailingStore(Store):
    is_failing = False

    def appending(self, name, content):
        if self.is_failing:
            raise OSError(errno.EIO, "failing")
        return super().appending(name, content)


def test_a_failing_flash_changes_no_advice(tmp_path):
    store = FailingStore(str(tmp_path))
    store.is_failing = True
    logged, plain = drive_logged(urban(), store, rate_hz=1), drive(urban(), rate_hz=1)
    assert [sample.answer for sample in logged.samples] == [sample.answer for sample in plain.samples]


def test_a_failing_flash_costs_one_old_file_and_is_owned_up_to_afterwards(tmp_path):
    playback, store = short_playback(), FailingStore(str(tmp_path))
    trip_log = playback.boot(store)
    for number in range(7):
        store.is_failing = number in (4, 5)
        playback.play(A_DAY + number)
        if number < 4:
            trip_log.close()
    assert [(trip.date - date(2000, 1, 1)).days - A_DAY for trip in trips_in(tmp_path)] == [1, 2, 3, 6]
    assert [note.text for log in read_logs([tmp_path]) for note in log.notes] == [
        "a part of the log could not be written"
    ]


def test_on_a_flash_that_other_files_have_filled_the_newest_trips_are_kept():
    playback, store = short_playback(), FlashStore(Flash(blocks=20))
    playback.boot(store)
    for number in range(150):
        playback.play(A_DAY + number)
    trips = join_trips(logs_on(store))
    assert 50 < len(trips) < 150
    assert all(run.energy for trip in trips[-50:] for run in trip.runs)


def test_a_fault_is_logged_with_its_time_if_that_is_known(tmp_path):
    link = LoggedLink(urban()[1], store_in(tmp_path))
    link.trip_log.note("restarted: watchdog")
    link.write(computer(EIGHT, 0, 0))
    link.trip_log.note("ż" * 100)
    link.trip_log.close()
    notes = [note for log in read_logs([tmp_path]) for note in log.notes]
    assert notes == [(None, "restarted: watchdog"), (EIGHT, "ż" * 60)]
