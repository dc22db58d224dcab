"""Reviewing trains that stand off their marks, or carry two units. Logs are written out here, or moved."""

from dataclasses import replace

import pytest

from coastwise.formats.trip_log.reader import decode_log, read_logs
from coastwise.formats.trip_log.records import RecordReader
from coastwise.model.trip_log import Log, Names, Passage, Sample, Segment, Stop, TimetabledTrip
from coastwise.review.grids import scope
from coastwise.review.rows import review_json
from coastwise.review.summary import review_logs
from coastwise.review.trips import join_trips
from coastwise_hil.plant.sensors import Sensing
from support.logs import drive_logged, short_playback, store_in, urban

DAY = 86_400
SEGMENTS = [
    Segment(0, index, index, index + 1, 150 * index, 120 + 150 * index, True, 1, 1) for index in range(2)
]
NAMES = Names(trips={0: TimetabledTrip("1", 0, 0, 3)}, stops={n: Stop("ABC"[n], 1000 * n) for n in range(3)})


def stand(time, position, mode="POWER", reason="", gap_reason=""):
    return Sample(time, position, 0, 0, mode, 0, reason, gap_reason)


def move(time, position, speed=10):
    return Sample(time, position, speed, 0, "POWER", 20, "", "")


def times(*passages):
    """Each run's departure and arrival, from passages as their segment and samples."""
    log = Log(
        "log",
        "unit",
        [Passage(1, SEGMENTS[segment], list(samples)) for segment, *samples in passages],
        [],
        {1: NAMES},
    )
    [trip] = join_trips([log])
    return [(run.departure, run.arrival) for run in trip.runs]


def first_segment(offset, arrival=120, short_by=0):
    stands_at = 1000 + offset - short_by
    return 0, stand(0, offset), move(1, offset + 0.5, 1), move(60, 500), stand(arrival, stands_at)


def last_segment(offset, *before, mode="WAIT"):
    start = before or [stand(120, 1000 + offset, mode)]
    on_the_way = stand(150, 1000 + offset), move(151, 1000.5 + offset, 1), move(200, 1500)
    return 1, *start, *on_the_way, stand(270, 2000 + offset)


def ended(offset, time=270):
    return 1, stand(time, 2000 + offset, "NONE", "end of trip")


@pytest.mark.parametrize("offset", [-245, -72, 0, 36, 117])
@pytest.mark.parametrize("mode", ["WAIT", "POWER"])
def test_a_stand_off_the_mark_is_a_stop_where_the_unit_says_so(offset, mode):
    assert times(first_segment(offset), last_segment(offset, mode=mode), ended(offset)) == [
        (0, 120),
        (150, 270),
    ]


def test_a_unit_that_is_switched_off_at_the_terminus_has_arrived_if_it_stands_as_usual():
    assert times(first_segment(-110), last_segment(-110))[1] == (150, 270)
    assert times(first_segment(-110), (*last_segment(-110)[:-1], stand(270, 1800)))[1] == (150, None)


def test_a_train_that_is_held_just_short_arrives_when_it_has_drawn_up():
    draws_up = stand(100, 920, "WAIT"), stand(115, 920), move(116, 921, 1), stand(135, 1000, "WAIT")
    assert times(first_segment(0, 100, 80), last_segment(0, *draws_up), ended(0)) == [(0, 135), (150, 270)]


def test_a_signal_stop_by_the_mark_is_no_departure_for_a_train_that_stands_well_short_of_it():
    held = stand(120, 850, "WAIT"), stand(140, 850), move(141, 850.5, 1), stand(160, 1000), stand(170, 1000)
    onward = 1, *held, move(171, 1000.5, 1), stand(270, 1850)
    assert times(first_segment(-150), onward, ended(-150)) == [(0, 120), (140, 270)]


def test_a_stand_short_of_the_terminus_is_no_arrival_unless_it_ends_the_trip_at_once():
    short = (*last_segment(0)[:-1], stand(270, 1900))
    assert (
        times(first_segment(0), short)[1]
        == times(first_segment(0), short, ended(-100, 11_000))[1]
        == (150, None)
    )


def test_a_unit_that_finds_itself_on_the_next_segment_has_seen_no_stop():
    lost = (*first_segment(0)[:-1], stand(120, 1200, gap_reason="no fix"))
    onward = 1, stand(120, 1200), stand(150, 1200), move(151, 1200.5, 1), stand(270, 2000)
    assert times(lost, onward) == [(0, None), (None, 270)]


def test_a_change_of_ends_that_shows_only_as_the_train_moves_off_is_no_loss_of_position():
    leaves = 0, stand(-200, -72), move(1, 0.5, 1), *first_segment(0)[3:]
    assert times(leaves, last_segment(0))[0] == (0, 120)


def test_each_direction_keeps_its_own_marks():
    def stop(index, position):
        return [31, index, position, 1, ord("0") + index]

    def segment(origin, destination):
        return [15, 0, 0, origin, destination, 9, 0, 1, 1]

    log = Log("log")
    # Every number here is under 64, and so takes one byte.
    assert RecordReader(log).read_frame(
        bytes([*stop(0, 0), *stop(1, 50), *segment(0, 1), *stop(1, 40), *stop(0, 10), *segment(1, 0)])
    )
    out, back = (
        log.names[None].ends_of(replace(SEGMENTS[0], origin=a, destination=b)) for a, b in ((0, 1), (1, 0))
    )
    assert [stop.position for stop in (*out, *back)] == [0, 5, 4, 1]


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    """A trip on the bench, as another unit would have logged it: some metres along the train, or later."""
    folder = tmp_path_factory.mktemp("log")
    trip_log = short_playback().boot(store_in(folder))
    short_playback().play(9600)
    trip_log.close()
    data = next(folder.glob("logs/*")).read_bytes()

    def by(unit, metres=0.0, seconds=0.0, passages=slice(None), thinned=1):
        log = decode_log(data, unit)
        log.unit, log.passages = unit, log.passages[passages]
        for passage in log.passages:
            kept = (each for n, each in enumerate(passage.samples) if not each.speed or not n % thinned)
            passage.samples = [s._replace(time=s.time + seconds, position=s.position + metres) for s in kept]
        return log

    return by


def reviewed(*logs):
    return review_json(review_logs(logs, 60))


def test_an_antenna_at_the_rear_changes_no_figure(logged):
    front, rear = reviewed(logged("a")), reviewed(logged("a", -110))
    assert (rear["measured_runs"], rear["trips"][0]["complete"]) == (4, True)
    assert [rear[key] for key in ("energy_kwh", "late_s")] == pytest.approx(
        [front["energy_kwh"], front["late_s"]]
    )


@pytest.mark.parametrize("metres", [0, -140])
def test_a_trip_logged_in_both_cabs_counts_once(logged, metres):
    alone, both = reviewed(logged("a")), reviewed(logged("a"), logged("b", metres, 0.5, thinned=2))
    assert (len(both["trips"]), both["runs"]) == (1, 4)
    assert both["moving_s"] == pytest.approx(alone["moving_s"], abs=2)
    assert {both["trips"][0]["unit"], both["trips"][0]["also_logged_by"]} == {"a", "b"}
    assert "1 logged by two units on one train" in scope(both) and "two units" not in scope(alone)


@pytest.mark.parametrize("partial", ["a", "b"])
def test_the_more_complete_record_is_the_one_that_counts(logged, partial):
    whole = "ab".replace(partial, "")
    [trip] = reviewed(logged(partial, -70, passages=slice(2, None)), logged(whole))["trips"]
    assert (trip["unit"], trip["also_logged_by"], trip["measured_runs"]) == (whole, partial, 4)


@pytest.mark.parametrize("seconds", [5, 120, DAY])
def test_another_train_or_another_day_is_another_trip(logged, seconds):
    assert len(reviewed(logged("a"), logged("b", seconds=seconds))["trips"]) == 2


def test_two_trains_that_differ_by_one_signal_stop_are_two_trips(tmp_path):
    last_stop = urban()[0].line.stops[4].position
    for name, signals in {"a": {}, "b": {last_stop - 60: 15}}.items():
        drive_logged(urban(), store_in(tmp_path / name), name, sensing=Sensing("gnss"), signal_stops=signals)
    trips = reviewed(*read_logs([tmp_path]))["trips"]
    assert len(trips) == 2 and trips[0]["date"] == trips[1]["date"] is not None


def test_records_with_no_date_are_never_taken_for_one_train(logged):
    assert len(reviewed(*(logged(unit, seconds=-9600 * DAY) for unit in "ab"))["trips"]) == 2
