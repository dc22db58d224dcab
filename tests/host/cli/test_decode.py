"""Real receivers' logs, against what gpsd makes of them."""

import json
import re
from collections import defaultdict

import pynmea2
import pytest

from coastwise.cli.decode import read_fixes
from support.commands import coastwise, coastwise_json, refusal
from support.positions import NOON, ORIGIN, degree_lengths, rmc, void


@pytest.fixture(scope="module")
def logs(shared):
    found = sorted((shared / "data" / "nmea").glob("*.log"))
    assert len(found) == 16
    return found


def gpsd_fixes(log):
    """Its reports of a fix, by time of day. Those made before it knows the date have none."""
    reports = defaultdict(list)
    for line in log.with_suffix(".log.chk").read_bytes().splitlines():
        if (
            line.startswith(b'{"class":"TPV"')
            and "lat" in (report := json.loads(line))
            and report["mode"] > 1
        ):
            clock = [float(part) for part in report["time"][11:-1].split(":")] if "time" in report else None
            reports[clock and round(clock[0] * 3600 + clock[1] * 60 + clock[2], 3)].append(report)
    return reports


def sound_sentences(log):
    """Each position that pynmea2 finds with a right checksum and calls valid, by time of day."""
    found = {}
    for text in re.findall(rb"\$\w\w(?:RMC|GGA|GLL)[ -#%-)+-~]*\*[0-9A-F]{2}", log.read_bytes()):
        try:
            parsed = pynmea2.parse(text.decode(), check=True)
        except pynmea2.ParseError:
            continue
        if parsed.is_valid:
            at = parsed.timestamp
            seconds = at.hour * 3600 + at.minute * 60 + at.second + at.microsecond / 1e6
            found[round(seconds, 3)] = {"lat": parsed.latitude, "lon": parsed.longitude}
    return found


def metres_apart(one, other):
    east, north = degree_lengths(one["lat"])
    return abs(complex((one["lon"] - other["lon"]) * east, (one["lat"] - other["lat"]) * north))


def test_every_fix_of_gpsd_is_read_within_ten_centimetres(logs):
    compared = 0
    for log in logs:
        ours = {fix["time_s"]: fix for fix in read_fixes(log.read_bytes())[1]}
        for time, reports in gpsd_fixes(log).items():
            if time is not None:
                assert metres_apart(ours[time], reports[-1]) < 0.1, (log.name, time)
                assert ours[time]["date"] in (None, reports[-1]["time"][:10]), (log.name, time)
                compared += 1
    assert compared > 400


def test_no_void_or_corrupt_fix_is_taken(logs):
    for log in logs:
        sound, ours = sound_sentences(log), read_fixes(log.read_bytes())[1]
        assert [fix["time_s"] for fix in ours] == list(sound), log.name
        assert all(metres_apart(fix, sound[fix["time_s"]]) < 0.1 for fix in ours), log.name


def test_the_command_prints_each_fix_once(tmp_path):
    log = tmp_path / "run.log"
    log.write_bytes(b"\xb5\x62\0" + void(NOON - 1) + rmc(NOON + 0.25, ORIGIN + 1.234e-5, 10j) * 2)
    result = coastwise_json("decode", log)
    (fix,) = result["fixes"]
    assert (result["epochs"], fix["time_s"], fix["date"], fix["speed_mps"]) == (
        2,
        43_200.25,
        "2026-03-02",
        10,
    )
    assert metres_apart(fix, {"lat": 52.1, "lon": 19.40001234}) < 0.02
    assert re.search(
        r"12:00:00.25 +2026-03-02 +52.1000000 +19.400012\d +36.0", coastwise("decode", log).stdout
    )


def test_a_log_that_is_not_nmea_or_not_there_is_explained(tmp_path):
    log = tmp_path / "run.log"
    assert "run.log: cannot be read" in refusal("decode", log)
    log.write_bytes(bytes(range(256)))
    assert "Check the baud rate" in coastwise("decode", log).stdout
