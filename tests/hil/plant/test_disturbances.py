"""Each disturbance really acts: on the train by Newton's law, and on the line as another parser reads it."""

import math
import random
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pynmea2
import pytest

from coastwise.formats.nmea_fields import time_field
from coastwise.model.vehicle import Effort
from coastwise_hil.bench.trip import Bench
from coastwise_hil.links.direct import DirectLink
from coastwise_hil.links.no_unit import NoUnit
from coastwise_hil.links.wire import corrupted
from coastwise_hil.plant.disturbances import (
    CorruptBytes,
    FlashBlackout,
    GnssJump,
    GnssNoise,
    LowVoltage,
    PowerCut,
    Silence,
    Span,
    Tunnel,
    WheelSlip,
)
from coastwise_hil.plant.sensors import Sensing
from coastwise_hil.trip.conditions import Conditions
from support.files import TABLES
from support.trips import drive, planned

METRES_A_DEGREE = 111_229  # of latitude at 50° north, on WGS 84
STRETCH = Span(500, end=1500)


@pytest.fixture(scope="module")
def north():
    """2200 m due north from 50° N, 20° E."""
    return planned(TABLES / "starter/line.csv", TABLES / "emu.toml", to="1", supplement_percent=15)


class Tapped(DirectLink):
    """`heard` has the bytes that reached the unit, for each fix."""

    def __init__(self, table):
        self.heard, self.starts, self._since = [], 0, b""
        super().__init__(table)

    def write(self, data):
        self._since += data
        super().write(data)

    def power_cycle(self):
        self.starts += 1
        super().power_cycle()

    def watch(self, bench):
        self.heard.append(self._since)
        self._since = b""


def tapped(plan, *disturbances, kind="computer", **conditions):
    link, sensing = Tapped(plan[1]), Sensing(kind, noise_m=0)
    wanted = Conditions(sensing=sensing, disturbances=disturbances, **conditions)
    return Bench(plan[0], link, wanted, [link.watch]).drive(), link


def fixes(record, link):
    """Each sample, with its RMC sentence's metres north and east of the train: None if it is void."""
    for sample, burst in zip(record.samples, link.heard, strict=True):
        [rmc] = [pynmea2.parse(line, check=True) for line in burst.decode().split() if "RMC" in line]
        north = (rmc.latitude - 50) * METRES_A_DEGREE - sample.position
        east = (rmc.longitude - 20) * 71_690
        yield sample, complex(north, east) if rmc.status == "A" else None


def unaided(plan, **conditions):
    return Bench(plan[0], NoUnit(), Conditions(**conditions)).drive()


@pytest.mark.parametrize("headwind", [15, -10])
def test_wind_adds_the_drag_of_the_air_that_passes(north, headwind):
    """Where both trains hold 50 km/h, the extra work is c ((v + w)² - v²) times the distance."""
    vehicle, speed = north[0].segments[0].vehicle, 50 / 3.6

    def joules_a_metre(record):
        held = [sample for sample in record.samples if 180 < sample.position < 290]
        assert [sample.speed for sample in held] == pytest.approx([speed] * len(held))
        return (held[-1].energy - held[0].energy) / (held[-1].position - held[0].position)

    extra = joules_a_metre(unaided(north, headwind=headwind)) - joules_a_metre(unaided(north))
    drag = vehicle.davis[2] * ((speed + headwind) ** 2 - speed**2)
    assert extra == pytest.approx(drag / vehicle.traction_efficiency, rel=0.001)


def test_poor_adhesion_limits_starting_and_braking_as_parodi_says(north):
    vehicle = replace(north[0].segments[0].vehicle, davis=(0, 0, 0), load_davis=(0, 0, 0))
    samples = unaided(north, vehicle=vehicle, adhesion=0.08).samples
    starting, braking = [], []
    for one, other in pairwise(samples):
        if one.speed > 2 and other.speed > 2:
            grip = 0.08 * 9.81 / (1 + 0.01 * 3.6 * (one.speed + other.speed) / 2)
            force = vehicle.inertia * (other.speed - one.speed) * 2
            starting += [force / grip] * (one.position < 100)
            braking += [-(force - 0.004 * 9.81 * 119e3) / grip] * (one.position > 2120)
    assert np.median(starting) == pytest.approx(62e3 * 119 / 101.5, rel=0.01)  # on the driven axles
    assert np.median(braking) == pytest.approx(119e3, rel=0.03)  # on all


def test_low_voltage_caps_the_power_for_its_stretch_alone(north):
    vehicle = replace(north[0].segments[0].vehicle, traction=Effort(155e3, 1000e3), auxiliary_power=0)
    samples = unaided(north, vehicle=vehicle, disturbances=[LowVoltage(Span(end=300), 0.3)]).samples
    powers = [(one.position, (other.energy - one.energy) * 2 * 0.87) for one, other in pairwise(samples)]
    assert max(power for at, power in powers if at < 290) == pytest.approx(300e3, rel=0.02)
    assert max(power for at, power in powers if at > 300) == pytest.approx(1000e3, rel=0.02)


def test_a_tunnel_voids_the_fixes_from_portal_to_portal(north):
    for sample, error in fixes(*tapped(north, Tunnel(STRETCH), kind="gnss")):
        assert (error is None) == (500 <= sample.position < 1500)


def test_a_jump_displaces_fixes_that_are_still_marked_good(north):
    for sample, error in fixes(*tapped(north, GnssJump(STRETCH, 150, right=40), kind="gnss")):
        assert abs(error - (150 + 40j) * (500 <= sample.position < 1500)) < 1


def test_gnss_noise_has_the_spread_that_was_asked_for(north):
    errors = list(fixes(*tapped(north, GnssNoise(Span(100), 8), kind="gnss")))
    assert max(abs(error) for sample, error in errors if sample.position < 100) < 0.1
    spread = np.sqrt(np.mean([abs(error) ** 2 / 2 for sample, error in errors if sample.position > 100]))
    assert spread == pytest.approx(8, rel=0.25)


@pytest.mark.parametrize("share", [0.3, -0.5])
def test_a_slipping_wheel_counts_wrongly_and_never_makes_it_good(north, share):
    link = tapped(north, WheelSlip(STRETCH, share), kind="gnss+odometer")[1]
    first, last = (
        float(burst.split(b"$PCWD,")[1].split(b",")[1]) for burst in (link.heard[0], link.heard[-1])
    )
    assert last - first == pytest.approx(2200 + 1000 * share, abs=6)


def test_corrupt_bytes_spoil_as_many_sentences_as_chance_says():
    sentence, chance = (
        str(pynmea2.GGA("GN", "GGA", ("080000.00", "5206.0", "N") + ("1",) * 11)),
        random.Random(1),
    )
    whole = sum(corrupted(sentence.encode(), 0.01, chance) == sentence.encode() for _ in range(3000))
    assert whole / 3000 == pytest.approx(0.99 ** len(sentence), abs=0.03)


@pytest.mark.parametrize("kind", ["computer", "gnss", "gnss+odometer"])
@pytest.mark.parametrize("share", [0.005, 0.03])
def test_on_a_noisy_line_the_bench_awaits_just_the_answers_that_come(north, kind, share):
    """A direct link raises where an awaited answer does not come."""
    record, link = tapped(north, CorruptBytes(Span(), share), kind=kind)
    for sample, burst in zip(record.samples[1:], link.heard[1:], strict=True):
        if any(is_whole(line, time_field(sample.time)) for line in burst.split(b"\r\n")):
            assert sample.is_fresh
    assert not all(sample.is_fresh for sample in record.samples)


def is_whole(line, time):
    try:
        pynmea2.parse(line.decode(), check=True)
    except ValueError:
        return False
    name, *fields = line.decode().split(",")
    return len(fields) == {"$GNRMC": 12, "$GNGGA": 14, "$PCWO": 3, "$PCWD": 3}.get(name) and fields[0] == time


@pytest.mark.parametrize("outage", [Silence(Span(500, seconds=10)), CorruptBytes(Span(500, seconds=10), 1)])
def test_the_display_holds_its_advice_for_3_s_and_then_goes_blank(north, outage):
    record, link = tapped(north, outage)
    first = next(index for index, sample in enumerate(record.samples) if sample.position >= 500)
    last_answer = record.samples[first - 1].answer
    assert last_answer.mode != "NONE"
    assert [sample.answer for sample in record.samples[first : first + 5]] == [last_answer] * 5
    assert {sample.answer.mode for sample in record.samples[first + 5 : first + 20]} == {"NONE"}
    assert [sample.is_fresh for sample in record.samples[first - 1 : first + 21]] == [
        True,
        *[False] * 20,
        True,
    ]
    assert any(link.heard[first : first + 20]) == isinstance(outage, CorruptBytes)


def test_a_power_cut_darkens_the_screen_at_once_and_restarts_the_unit(north):
    record, link = tapped(north, PowerCut(Span(500, seconds=6)))
    dark = [sample for sample in record.samples if not sample.is_fresh]
    assert len(dark) == 12 and dark[0].position == pytest.approx(505, abs=6)
    assert {sample.answer.mode for sample in dark} == {"NONE"}
    assert link.starts == 2
    assert abs(record.late) < 3


@pytest.mark.parametrize(("lasts", "kept"), [(0.02, [32 + 600]), (0.25, [32, 0, 830 - 576])])
def test_a_flash_write_loses_all_but_the_fifo_for_as_long_as_it_lasts(north, lasts, kept):
    """At 11,520 bytes a second, and only after the train has come to a stand."""
    record, link = tapped(north, FlashBlackout(Span(100), lasts), kind="gnss", rate_hz=10)
    stood = next(index for index, each in enumerate(record.samples) if each.position > 100 and not each.speed)
    whole = len(link.heard[stood])
    expected = [size and (size if size == 32 else size + whole - 830) for size in kept]
    assert [len(burst) for burst in link.heard[stood + 1 :]][: len(kept) + 1] == pytest.approx(
        [*expected, whole], abs=3
    )
    assert min(map(len, link.heard[:stood])) >= whole - 3


def test_a_span_from_a_stop_begins_when_the_train_stands_there():
    plan = planned(TABLES / "urban_line.csv", TABLES / "metro.toml", to="2", supplement_percent=10)
    record = drive(plan, disturbances=[Silence(Span(stop=1, after=5, seconds=4))])
    silent = [sample.time - record.arrivals[0] for sample in record.samples if not sample.is_fresh]
    assert len(silent) == 8 and math.floor(silent[0]) == 5
