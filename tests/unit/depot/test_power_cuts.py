"""The power fails in every write to real littlefs, and then in every write of the recovery."""

import random
from functools import cache

import pytest

from coastwise.depot import tables
from coastwise.depot.logs import download_logs
from coastwise.depot.session import Session
from coastwise.formats.trip_log.reader import decode_log
from coastwise.review.trips import join_trips
from coastwise_unit.depot.slots import Slots
from coastwise_unit.nmea import frame
from coastwise_unit.trip_log import TripLog
from support.depot import KEY, NOW, BenchUnit, Cable, identity, no_progress, recorded_trip, table, upload
from support.flash import Flash, FlashStore, cuts
from support.pico import fix

BLOCKS = 40  # few, so that a copy is quick, and so that erased blocks have held something before


def prepared(**files):
    store = FlashStore(Flash(blocks=BLOCKS))
    store.save("used", random.Random(0).randbytes(4000 * (BLOCKS - 4)))
    store.remove("used")
    for name, content in {"identity": identity(), **files}.items():
        store.save(name, content)
    return bytes(store.flash.buffer)


def cut_everywhere(image, action, recover, check):
    """`recover` follows each cut in `action`, and is cut in turn. Returns both numbers of cuts."""
    chance, first, second = random.Random(1), 0, 0

    def run(work, start):
        store = FlashStore(Flash(start))
        work(store)
        return store.flash.writes

    for once, done in cuts(image, run(action, image), chance):
        check(FlashStore(Flash(once)), done)
        first += 1
        for twice, _ in cuts(once, run(recover, once), chance):
            check(FlashStore(Flash(twice)), done)
            second += 1
    print(f"{first} cuts, and {second} in the recoveries")
    return first, second


def holds_one_of(*allowed):
    def check(store, _):
        slots = Slots(store)
        slots.load()
        assert store.load(slots.in_use) in allowed
        assert not slots.is_damaged()

    return check


def test_an_upload_leaves_the_old_table_or_the_new():
    old, new = table(1), table(2)

    def load(store):
        unit = BenchUnit(store)
        upload(Cable(unit), new)
        assert (store.load("table.cwt"), store.load("previous.cwt")) == (new, old)

    image = prepared(**{"table.cwt": old, "previous.cwt": table(0)})
    first, second = cut_everywhere(image, load, load, holds_one_of(old, new))
    assert second > first > 3 * len(new) / 256


def test_an_upload_for_today_never_loses_next_seasons_table():
    old, new, next_season = table(1), table(2), table(3, days=(20, 30))

    def load(store):
        upload(Cable(BenchUnit(store)), new)
        assert store.load("table.cwt") == new

    def check(store, done):
        holds_one_of(old, new)(store, done)
        assert store.load("pending.cwt") == next_season

    image = prepared(**{"table.cwt": old, "pending.cwt": next_season})
    assert cut_everywhere(image, load, BenchUnit, check)[0] > len(new) / 256


def test_an_activation_on_the_first_day_leaves_the_old_table_or_the_new():
    old, new = table(1), table(2, days=(20, 30))

    def begin_the_day(store):
        BenchUnit(store).hear(*(frame("PCWT,20260520,,") + fix(second) for second in range(8)))
        assert (store.load("table.cwt"), store.load("previous.cwt")) == (new, old)

    image = prepared(**{"table.cwt": old, "previous.cwt": table(0), "pending.cwt": new})
    assert min(cut_everywhere(image, begin_the_day, begin_the_day, holds_one_of(old, new))) >= 6


def test_a_rollback_leaves_the_old_table_or_the_new():
    def roll_back(store):
        if store.size("previous.cwt"):
            tables.roll_back(Session(Cable(BenchUnit(store)), KEY), NOW)
        assert store.load("table.cwt") == table(0)

    image = prepared(**{"table.cwt": table(1), "previous.cwt": table(0)})
    assert min(cut_everywhere(image, roll_back, roll_back, holds_one_of(table(0), table(1)))) >= 6


@cache
def _complete_trips(contents):
    return sum(trip.is_complete for trip in join_trips([decode_log(data, "flash") for data in contents]))


def closed_trips(store, downloaded=()):
    names = [f"logs/{name}" for name in store.names("logs")] + ["trip-log"]
    return _complete_trips(tuple(dict.fromkeys(filter(None, [*downloaded, *map(store.load, names)]))))


def drive(store, day):
    BenchUnit(store).hear(frame(f"PCWT,202605{day:02},,"), *recorded_trip()[1])


@pytest.fixture
def after_two_trips():
    store = FlashStore(Flash(prepared(**{"table.cwt": recorded_trip()[0]})))
    for day in (1, 2):
        drive(store, day)
    assert closed_trips(store) == 2
    return bytes(store.flash.buffer)


def test_a_log_append_keeps_every_closed_trip(after_two_trips):
    closed_after = []

    def drive_twice(store):
        for day in (3, 4):
            drive(store, day)
            closed_after.append(len(store.flash.writes))
        assert closed_trips(store) == 4

    def note_and_close(store):
        trip_log = TripLog(store)
        trip_log.note("restarted")
        trip_log.close()
        assert store.names("logs")

    def check(store, done):
        assert closed_trips(store) == 2 + sum(done >= writes for writes in closed_after)
        assert store.load("table.cwt") == recorded_trip()[0]

    assert min(cut_everywhere(after_two_trips, drive_twice, note_and_close, check)) >= 12


def test_a_download_keeps_every_closed_trip_on_one_side_or_the_other(after_two_trips, tmp_path):
    """Nothing is freed before it is on the laptop, so until then the unit alone must have it."""
    saved_after = []

    def download(store):
        def note(done, total):
            saved_after.append(len(store.flash.writes))

        download_logs(Session(Cable(BenchUnit(store)), KEY), tmp_path, no_progress if saved_after else note)
        assert closed_trips(store) == 0

    def check(store, done):
        on_the_laptop = [path.read_bytes() for path in tmp_path.glob("*/*")] * (done >= saved_after[-1])
        assert closed_trips(store, on_the_laptop) == 2

    assert min(cut_everywhere(after_two_trips, download, lambda store: TripLog(store).close(), check)) >= 6
