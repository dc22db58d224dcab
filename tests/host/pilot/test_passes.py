"""Recordings as loggers and fleets leave them."""

import gzip
import logging

import numpy as np
import pytest

from coastwise.errors import InputError
from coastwise.formats.recording.reader import read_recording, read_recordings
from coastwise.pilot.passes import read_sample
from coastwise_unit.nmea import frame
from support.files import write
from support.recordings import both_ways, record, rewritten

pytestmark = pytest.mark.xdist_group("pilot")
POINT = '<trkpt lat="50" lon="20"><ele>{}</ele><time>2026-03-02T08:00:0{}Z</time></trkpt>'
GGA = "GPGGA,08000{}.00,5000.000,N,02000.000,E,1,12,0.9,{},M,34.5,M,,"


@pytest.mark.parametrize(
    "content",
    [
        f"<gpx><trk><trkseg>{POINT.format(30.48, 0)}{POINT.format('NaN', 1)}</trkseg></trk></gpx>".encode(),
        frame(GGA.format(0, 30.48)) + frame(GGA.format(1, "")),
        b"time,lat,lon,Altitude (ft)\n1772438400000,50,20,100\n1772438401000,50,20,-9999",
        b"time;lat;lon;ele\n08:00:00;50;20;30,48\n08:00:01;50;20;",
    ],
)
@pytest.mark.parametrize("packed", [bytes, gzip.compress])
def test_heights_are_read_from_every_format_gzipped_or_not(tmp_path, content, packed):
    (tmp_path / "trip").write_bytes(packed(content))
    fixes = read_recording(tmp_path / "trip").fixes
    assert [(fix.time % 86400, fix.height) for fix in fixes] == [(28800, pytest.approx(30.48)), (28801, None)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b"time,lat,lon\n" * 99)[:-12], "damaged or cut short"),
        (gzip.compress(bytes(33 << 20), 1), "larger than the limit of 32 MB"),
        (b"time_s,position_m\n0,0\n30,300\n60,600", "30 s apart"),
        (
            b"time_s,position_m\n" + b"".join(b"%d,5\n" % time for time in range(20)),
            "no train was found to move",
        ),
    ],
    ids=["cut", "bomb", "sparse", "standing"],
)
def test_a_recording_of_no_use_is_refused_by_name(tmp_path, content, message):
    (tmp_path / "trip").write_bytes(content)
    with pytest.raises(InputError, match=f"trip: .*{message}"):
        read_sample([tmp_path / "trip"])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,lat,lon,Speed (km/h),Altitude (ft),meter_kwh", "177243840{}.5,50.123,-20.5,36.125,100,1.310"),
        ("veh,note,tst,lat,long,speed_mps", '7,"a, b",177243840{}250,50,20,'),
        ("timestamp,latitude,longitude", "2026-03-02T08:00:0{}.25+02:00,50.1,20.1"),
        ("time,position_m", "2026-03-02 08:00:0{},1.310"),
        ("time_s,position_m,height_m", "{},0,-9999"),
        ("time_s,position_km", "{},1.310"),
    ],
)
def test_a_plain_sheet_reads_as_one_with_a_title_or_with_its_header_given(tmp_path, header, row):
    """A title makes the reader go row by row."""
    rows = "\n".join(map(row.format, range(3)))
    found = [
        {
            name: each.fixes
            for name, each in read_recordings(write(tmp_path / "a.csv", text), None, names).items()
        }
        for text, names in ((f"# A\n{header}\n{rows}", ""), (f"{header}\n{rows}", "x,y"), (rows, header))
    ]
    assert found[0] == found[1] == found[2] and [len(fixes) for fixes in found[0].values()] == [3]


@pytest.mark.parametrize(
    "row", ["2,91,20,1", "2,50,20,999", "2,50,,1", "2,50,20,1,7", "0,50,20,1", ",50,20,1"]
)
def test_a_fault_in_a_sheet_with_no_header_is_found_by_its_row(tmp_path, row):
    with pytest.raises(InputError, match="row 2: "):
        read_recordings(write(tmp_path / "a.csv", f"1,50,20,1\n{row}"), None, "time_s,lat,lon,speed_mps")


def test_a_copy_counts_once_and_a_bad_file_in_a_folder_is_only_noted(tmp_path, caplog):
    record(tmp_path, both_ways("unadvised"), 2)
    (tmp_path / "copy.csv.gz").write_bytes(gzip.compress((tmp_path / "000.csv").read_bytes()))
    write(tmp_path / "notes.txt", "Recorded in rain.")
    with caplog.at_level(logging.WARNING):
        assert read_sample([tmp_path]).passes_read == 2
    assert "notes.txt" in caplog.text


def test_the_sample_is_bounded_and_does_not_depend_on_the_order_of_reading(tmp_path):
    files = sorted(record(tmp_path, both_ways("unadvised"), 12).iterdir())
    forwards, backwards = (read_sample(each, most_fixes=2000) for each in (files, files[::-1]))
    starts = [[moves[0].fixes.places[0] for moves in each.passes] for each in (forwards, backwards)]
    assert starts[0] == starts[1][::-1]
    assert str(forwards) == "The recordings hold 12 passes, of which a random 4 are used"


def test_a_fleets_file_is_parted_by_vehicle(tmp_path):
    files = sorted(record(tmp_path / "own", both_ways("unadvised"), 2).iterdir())
    (header, *first), (_, *second) = (path.read_text().split() for path in files)
    rows = sorted([f"{row},7" for row in first] + [f"{row},9" for row in second])
    fleet = write(tmp_path / "fleet.csv", "\n".join([f"{header},Vehicle", *rows]))
    assert [len(moves) for moves in read_sample([fleet]).passes] == [3, 3]
    with pytest.raises(InputError, match=r"several vehicles \(7, 9\)"):
        read_recording(fleet)


def test_speeds_in_the_wrong_unit_are_not_believed(tmp_path, caplog):
    def in_kmh(rows, _):
        rows["speed_mps"] *= 3.6
        return rows

    (moves,) = read_sample([rewritten(record(tmp_path, both_ways("unadvised"), 1), in_kmh)]).passes
    assert "3.6 times" in caplog.text and np.max(moves[0].fixes.speeds) < 26
