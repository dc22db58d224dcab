import gzip
import random
from statistics import fmean

import pytest

import coastwise as cw
from coastwise.checking.files import check_files
from coastwise.model.delays import Delay, Wait
from coastwise.units import clock
from support import boston
from support.files import ROOT, TABLES, write
from support.logs import drive_logged, store_in
from support.trips import planned

LINE = "position_m,stop,speed_limit_kmh\n0,Alpha,60\n500,Bełt,\n1000,Cove,\n1500,Dale,\n"
FALLING_LINE = "position_m,stop,speed_limit_kmh\n1500,Alpha,60\n1000,Bełt,\n500,Cove,\n0,Dale,\n"
STOPS = ["Alpha", "Bełt", "Cove", "Dale"]
OVERRUNS = [0] * 15 + [4, 8, 8, 20, 60]  # at Bełt, on 20 trips
EXPECTED = Delay(0.25, 20, (4, 8, 8, 20, 60))


@pytest.fixture
def read(tmp_path):
    def reading(text, line=LINE):
        return cw.read_delays(write(tmp_path / "delays.csv", text), write(tmp_path / "line.csv", line))

    return reading


def calls(stops=STOPS, overruns=OVERRUNS, start=8 * 3600):
    """Each call's trip, number, stop, arrival and departure. The ends have layovers of growing length."""
    for trip, overrun in enumerate(overruns):
        now = start + 600 * trip
        for number, stop in enumerate(stops):
            dwell = 100 + 9 * trip if stop in (stops[0], stops[-1]) else 31 + overrun * (stop == "Bełt")
            yield f"{stops[0]}{trip}", number, stop, now, now + dwell
            now += dwell + 50


def sheet(header, row, rows=None):
    return "\n".join([header, *(row(*call) for call in rows or calls())])


def plain(trip, _, stop, arrival, departure):
    return f"{trip},{stop},{clock(arrival)},{clock(departure)}"


PLAIN = "trip,stop,arrival,departure"
EXPORTS = {
    PLAIN: plain,
    "trip,stop,arr,dep": lambda trip, _, stop, a, d: (
        f"{trip},{stop},7 Feb 2024 {clock(a)},{45329 + d / 86400:.8f}"
    ),
    "Train,Station,Dwell (s)": lambda trip, _, stop, a, d: f"{trip},{stop.upper()},{d - a}",
    "trip_id,stop_id,stop_timestamp,dwell_time_seconds": lambda trip, _, stop, a, d: (
        f"{trip},{stop},{1707264000 + a},{d - a}"
    ),
    "trip_id_performed,stop_id,schedule_departure_time,actual_arrival_time,actual_departure_time,dwell": (
        lambda trip, _, stop, a, d: (
            f"{trip},{stop},2024-02-07T{clock(a - 90)}Z,2024-02-07T{clock(a)}Z,2024-02-07T{clock(d)}.000Z,NA"
        )
    ),
    "FAHRT_BEZEICHNER;HALTESTELLEN_NAME;ANKUNFTSZEIT;AN_PROGNOSE;ABFAHRTSZEIT;AB_PROGNOSE": (
        lambda trip, _, stop, a, d: ";".join(
            [trip, stop, *(f"07.02.2024 {clock(t)}" for t in (a - 90, a, a - 90, d))]
        )
    ),
}


@pytest.mark.parametrize("header", EXPORTS)
def test_an_overrun_is_the_spread_of_the_dwells_and_a_layover_is_none(read, header):
    delays = read(sheet(header, EXPORTS[header]))
    assert delays.stops == ("Bełt", "Cove")
    assert delays._model.at_stop("Bełt", 1) == EXPECTED and delays._model.at_stop("Cove", 1) == Delay()


def test_rows_may_come_in_any_order_and_run_past_midnight(read):
    rows = [(*call[:3], call[3] % 86400, call[4] % 86400) for call in calls(start=86400 - 170)]
    random.Random(1).shuffle(rows)
    assert read(sheet(PLAIN, plain, rows))._model.at_stop("Bełt", 1) == EXPECTED


def test_each_direction_has_its_own_and_a_short_trip_lays_over_where_it_turns(read):
    back = calls(["Cove", "Bełt", "Alpha"], [0] * 9 + [30])
    delays = read(sheet(PLAIN, plain, [*calls(), *back]))._model
    assert (delays.at_stop("Bełt", 1), delays.at_stop("Bełt", -1)) == (EXPECTED, Delay(0.1, 30, (30,)))
    assert [each.direction for each in delays.overruns if each.stop == "Cove"] == [1]


def test_waiting_for_the_departure_time_is_no_overrun(read):
    luck, rows, needs = random.Random(2), [], []
    for trip in range(600):
        due = 20000 + 100 * trip
        arrival = due - luck.randint(0, 80)
        needs.append(round(luck.expovariate(1 / 20)) * (luck.random() < 0.3))
        rows += [
            f"{trip},Alpha,,{due - 150},",
            f"{trip},Bełt,{arrival},{max(arrival + 25 + needs[-1], due)},{due}",
        ]
        rows.append(f"{trip},Cove,{due + 400},,")
    text = "\n".join(["trip,stop,actual_arrival,actual_departure,planned_departure", *rows])
    found = read(text)._model.at_stop("Bełt", 1)
    assert found.expected == pytest.approx(fmean(needs), abs=1.5) and found.share == pytest.approx(
        0.3, abs=0.08
    )
    untold = read(text.replace("planned_departure", "other"))
    assert untold._model.at_stop("Bełt", 1).expected > 3 * fmean(needs)
    assert "no planned departures" in untold.notes[0]


def test_what_did_not_match_is_named(read):
    delays = read(sheet(PLAIN, plain).replace("Cove", "Kove"))
    assert "has no stop Kove" in delays.notes[0] and "under 10 dwells at Cove" in delays.notes[-1]
    assert delays._model.at_stop("Cove", 1) == EXPECTED


def test_ids_take_their_names_from_a_feeds_stops(read, tmp_path):
    text = sheet("trip,stop_id,dwell_s", lambda trip, number, _, a, d: f"{trip},70{number},{d - a}")
    with pytest.raises(cw.InputError, match=r"none of its stops \(700, 701.*stops.txt"):
        read(text)
    write(
        tmp_path / "stops.txt", "\n".join(["stop_id,stop_name", *(f"70{n},{s}" for n, s in enumerate(STOPS))])
    )
    assert read(text)._model.at_stop("Bełt", 1) == EXPECTED


def test_a_faulty_row_is_left_out_and_named(read):
    delays = read(sheet(PLAIN, plain).replace("08:03:51", "soon"))
    assert 'row 4: "soon" is not a time' in delays.notes[0] and delays._model.at_stop("Bełt", 1) == EXPECTED


def test_a_table_gives_overruns_by_stop_and_waits_by_position(read):
    rows = "*,,,10,5\nbełt,,falling,40,20\n2,,,100,3\n,0.7,rising,50,30\n"
    delays = read("Stop,km,Direction,Share (%),Mean delay (s)\n" + rows, FALLING_LINE)
    found = [delays._model.at_stop(*place) for place in (("Bełt", 1), ("Bełt", -1), ("Cove", -1))]
    assert found == [Delay(0.4, 20), Delay(0.1, 5), Delay(1, 3)]
    assert delays.waits_m == (700,) and delays._model.waits == (Wait(-700, -1, Delay(0.5, 30)),)


def test_a_table_may_list_each_trains_overrun_or_give_a_probability(read):
    assert (
        read("stop,overrun_s\n" + "".join(f"Bełt,{each}\n" for each in OVERRUNS))._model.at_stop("Bełt", 1)
        == EXPECTED
    )
    assert read("stop,probability,mean_s\nCove,0.3,12")._model.at_stop("Cove", 1) == Delay(0.3, 12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("stop,overrun_percent,overrun_mean_s\nKove,5,5", 'row 2: .* no stop "Kove". Did you mean "Cove"'),
        ("stop,overrun_percent,overrun_mean_s\nCove,5,5\nCove,6,6", "row 3: .* already have a row"),
        ("stop,overrun_percent,overrun_mean_s\nCove,150,5", "row 2: the share of trains"),
        ("stop,overrun_percent,overrun_mean_s\nCove,,5", "row 2: the share of trains is missing"),
        ("position_m,overrun_mean_s\n1600,5", "row 2: 1600 m is not between the line's stops"),
        ("trip,stop,arrival\n1,Cove,8:00", "arrivals, but no dwells"),
        (f"{PLAIN}\n1,Alpha,,8:00\n1,Bełt,8:02,8:03\n1,Cove,8:05,", "whole minutes"),
        (f"{PLAIN}\n1,Alpha,,8:00\n1,Cove,8:05,", "no train has a dwell"),
        (LINE, "this holds no delays"),
    ],
)
def test_a_wrong_file_is_refused(read, text, message):
    with pytest.raises(cw.InputError, match=message) as refusal:
        read(text)
    assert refusal.value.parameter == "delays"


def test_a_gzip_file_reads_as_its_content_unless_it_is_cut_short_or_huge(tmp_path):
    line, path = write(tmp_path / "line.csv", LINE), tmp_path / "times.csv.gz"
    path.write_bytes(packed := gzip.compress(sheet(PLAIN, plain).encode()))
    assert cw.read_delays(path, line)._model.at_stop("Bełt", 1) == EXPECTED
    for data, message in ((packed[:-30], "cut short"), (gzip.compress(bytes(40 * 2**20), 1), "32 MB")):
        path.write_bytes(data)
        with pytest.raises(cw.InputError, match=message):
            cw.read_delays(path, line)


@pytest.mark.parametrize("text", [LINE, FALLING_LINE])
def test_logs_give_the_overruns_and_waits_that_their_trains_met(tmp_path, text):
    line = write(tmp_path / "line.csv", text)
    trip = planned(line, TABLES / "tram.toml", supplement_percent=30)
    lights = trip[0].line.stops[2].position + 200
    for number in range(10):
        met = {
            "longer_dwells": {1: {3: 20, 7: 40}.get(number, 0)},
            "signal_stops": {lights: 15} if number < 3 else {},
        }
        drive_logged(trip, store_in(tmp_path / f"logs/{number}"), f"Unit {number}", rate_hz=1, **met)
    delays = cw.read_delays(tmp_path / "logs", line)._model
    assert [each for each in delays.at_stop("Bełt", 1).measured if each > 3] == pytest.approx(
        [20, 40], abs=2.5
    )
    assert delays.at_stop("Cove", 1).expected < 1.5
    (wait,) = delays.waits
    assert (wait.position, wait.direction, wait.delay.share) == pytest.approx(
        (lights, 1, 0.3), abs=0.01, rel=0.002
    )
    assert wait.delay.mean == pytest.approx(15, abs=1.5)
    with pytest.raises(cw.InputError, match="logs are of another line"):
        cw.read_delays([tmp_path / "logs/0", tmp_path / "logs/1"], TABLES / "urban_line.csv")


def test_check_tells_delays_from_a_timetable(tmp_path):
    measured = write(tmp_path / "m.csv", sheet("trip,stop,actual arrival,actual departure", plain))
    planned_times = write(tmp_path / "t.csv", sheet(PLAIN, plain))
    _, found, timetable = check_files([write(tmp_path / "line.csv", LINE), measured, planned_times], None)
    assert (found.kind, timetable.kind) == ("delays", "timetable") and "most at Bełt: 5 s" in found.summary
    _, example = check_files([TABLES / "urban_line.csv", TABLES / "lines/urban_delays.csv"], None)
    assert example.summary.startswith("overruns at 4 stops, waits at 2 places") and not example.warnings


def test_a_stored_table_of_delays_opens():
    stored = ROOT / "tests/stored/1"
    delays = cw.read_delays(stored / "delays.csv", TABLES / "starter/line.csv")._model
    assert (delays.at_stop("Market", 1), delays.usual) == (Delay(0.4, 20), Delay(0.15, 10))
    assert delays.waits == (Wait(3500, -1, Delay(0.3, 25)),)


@pytest.mark.skipif(not boston.STOP_TIMES.exists(), reason="it needs ../shared/data/stop-times")
def test_bostons_blue_line_is_found_among_all_routes(tmp_path):
    line = boston.write_line(tmp_path)
    delays = cw.read_delays(boston.STOP_TIMES, line)
    assert len(delays.stops) == 10 and "only route Blue" in delays.notes[0]
    for name, direction in (("East", 1), ("West", -1)):
        dwells = sorted(boston.dwells()[name]["place-state"])  # which the Orange Line shares
        spread = fmean(max(each - dwells[len(dwells) // 10], 0) for each in dwells)
        assert delays._model.at_stop("place-state", direction).expected == pytest.approx(spread, abs=0.5)
    assert check_files([line, boston.STOP_TIMES], None)[1].kind == "delays"


def test_clock_times_without_colons_are_not_taken_for_seconds(read):
    rows = [
        f"{trip},{stop},{trip:02}{minute}50,{trip:02}{minute + 1}{trip:02}"
        for trip in range(6, 20)
        for stop, minute in zip(STOPS, range(10, 30, 5), strict=True)
    ]
    with pytest.raises(cw.InputError, match="Write them as 08:30:15"):
        read("\n".join(["trip,stop,actual_arrival,actual_departure", *rows]))
