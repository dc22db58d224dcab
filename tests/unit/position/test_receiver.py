"""Epochs: each is answered once, as soon as it can be, and only what is sound in it is believed."""

from datetime import date, timedelta
from itertools import permutations

import pynmea2
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coastwise.cli.decode import read_fixes
from coastwise_unit.position.clock import day_number
from support.cab import quick_cab
from support.positions import (
    NOON,
    ORIGIN,
    computer,
    gga,
    hhmmss,
    lat_lon,
    rmc,
    sentence,
    void,
    wheel,
)

HERE = lat_lon(ORIGIN)
KINDS = {
    "RMC": lambda time: rmc(time, ORIGIN, 5),
    "GGA": lambda time: gga(time, ORIGIN),
    "GLL": lambda time: sentence(f"GLGLL,{HERE},{hhmmss(time)},A,A"),
    "CWD": lambda time: wheel(time, time, 1),
    "CWO": lambda time: computer(time, 10, 0),
    "VTG": lambda time: sentence("GPVTG,90.0,T,,M,10.0,N,18.5,K,A"),
    "ZDA": lambda time: sentence(f"GPZDA,{hhmmss(time)},02,03,2026,00,00"),
}
ORDERS = [order for size in (1, 2, 3) for order in permutations(["RMC", "GGA", "GLL", "CWD", "CWO"], size)]


def fixes(*sentences):
    return read_fixes(b"".join(sentences))[1]


def test_every_epoch_is_answered_once_by_its_own_sentences_in_any_order():
    for order in ORDERS:
        for extras in ((), ("VTG", "ZDA")):
            cab = quick_cab(None)
            for time in NOON + 0, NOON + 0.1, NOON + 0.1, NOON + 0.2, NOON - 50:
                answer = cab.receive(b"".join(KINDS[kind](time) for kind in order + extras))
                assert (answer.time_field, answer.mode) == (hhmmss(time), "NONE"), order


def test_an_epoch_waits_for_the_speed_that_usually_follows_but_not_for_long():
    cab = quick_cab(None)
    cab.receive(gga(NOON, ORIGIN) + rmc(NOON, ORIGIN, 5))
    assert not cab.unit.receive(gga(NOON + 1, ORIGIN))
    assert cab.unit.receive(rmc(NOON + 1, ORIGIN, 5))
    assert not cab.unit.receive(gga(NOON + 2, ORIGIN))
    cab.unit.wait(200)
    assert cab.answers[-1].time_field == "120002.00"
    assert cab.receive(gga(NOON + 3, ORIGIN)).time_field == "120003.00"


def test_a_void_fix_is_answered_if_it_carries_a_time():
    cab = quick_cab(None)
    assert not cab.unit.receive(sentence("GPRMC,,V,,,,,,,,,,N"))
    assert cab.receive(void(NOON)).time_field == "120000.00"
    assert cab.receive(sentence("PCWO,120001,,")).time_field == "120001"


@pytest.mark.parametrize(
    "body",
    [
        f"GPRMC,120000,V,{HERE},1.0,2.0,020326,,",
        f"GPRMC,120000,A,{HERE},1.0,2.0,020326,,,E",
        f"GPRMC,120000,A,{HERE},1.0,2.0,020326,,,S",
        f"GPRMC,120000,A,{HERE}",
        f"PGRMC,120000,A,{HERE},1.0,2.0,020326,,",
        "GPRMC,120000,A,0000.000,N,00000.000,E,0.0,0.0,020326,,",
        "GPRMC,120000,A,,,,,0.0,0.0,020326,,",
        "GPRMC,120000,A,5260.000,N,01924.000,E,,,020326,,",
        "GPRMC,120000,A,9100.000,N,01924.000,E,,,020326,,",
        "GPRMC,120000,A,5206.000,,01924.000,E,,,020326,,",
        "GPRMC,120000,A,52-6.000,N,01924.000,E,,,020326,,",
        f"GPGGA,120000,{HERE},0,00,,,,,,,",
        f"GPGGA,120000,{HERE},6,04,1.0,,,,,,",
        f"GPGLL,{HERE},120000,V",
    ],
)
def test_what_is_not_a_measured_position_is_no_fix(body):
    assert fixes(sentence(body)) == []


def test_one_void_sentence_voids_its_epoch():
    assert fixes(gga(NOON, ORIGIN), void(NOON)) == fixes(void(NOON), gga(NOON, ORIGIN)) == []


def test_an_empty_course_and_a_long_line_are_no_obstacle():
    long = sentence("GNRMC,120000.000,A,5206.0000000000000,N,01924.0000000000000,E,0.00000000,,020326,,,D,V")
    assert len(long) > 82
    assert [(f["lat"], f["lon"], f["speed_mps"], f["course_deg"]) for f in fixes(long)] == [
        (52.1, 19.4, 0, None)
    ]


def test_a_vtg_gives_its_speed_to_the_epoch_before_it():
    (fix,) = fixes(gga(NOON, ORIGIN), KINDS["VTG"](NOON))
    assert (fix["speed_mps"], fix["course_deg"]) == (5.14, 90)


@given(st.floats(-89.9, 89.9), st.floats(0.001, 179.999), st.sampled_from([1, -1]), st.floats(0, 140))
def test_any_place_on_earth_is_read_as_another_parser_reads_it(lat, lon, side, speed):
    data = rmc(NOON, complex(lon * side, lat), speed)
    (fix,), other = fixes(data), pynmea2.parse(data.decode())
    assert (fix["lat"], fix["lon"]) == pytest.approx((other.latitude, other.longitude), abs=2e-7)
    assert fix["speed_mps"] == pytest.approx(other.spd_over_grnd * 1852 / 3600, abs=0.011)


@given(st.dates(date(2000, 1, 1), date(2079, 12, 31)))
def test_days_are_counted_as_the_calendar_counts_them(day):
    assert day_number(day.year, day.month, day.day) == (day - date(2000, 1, 1)).days


@pytest.mark.parametrize(
    "told", [f"{date(2026, 3, 2) - timedelta(weeks=1024):%d%m%y}", "060180", "220899", "300226", "000000"]
)
def test_a_date_that_cannot_be_right_is_unknown(told):
    assert fixes(rmc(NOON, ORIGIN), rmc(NOON + 1, ORIGIN, date=told))[1]["date"] is None


def test_a_date_is_not_taken_before_the_first_fix():
    assert fixes(void(NOON), gga(NOON + 1, ORIGIN))[0]["date"] is None


def test_the_date_turns_at_midnight_without_being_told():
    told = fixes(rmc(86_399, ORIGIN, date="311226"), gga(86_400, ORIGIN), rmc(86_401, ORIGIN, date="010127"))
    assert [(fix["time_s"], fix["date"]) for fix in told] == [
        (86_399, "2026-12-31"),
        (0, "2027-01-01"),
        (1, "2027-01-01"),
    ]


@pytest.mark.parametrize(
    ("step", "date"), [(-60, "2026-03-02"), (3500, "2026-03-02"), (-3700, None), (3700, None)]
)
def test_the_date_is_forgotten_when_time_steps_by_over_an_hour(step, date):
    told = fixes(gga(NOON, ORIGIN), KINDS["ZDA"](NOON), gga(NOON + step, ORIGIN))
    assert [fix["date"] for fix in told] == ["2026-03-02", date]
