"""A simulated train on made-up lines: the position in each answer is compared with where it really is."""

import cmath
import math
import random
from itertools import groupby

import pytest

from coastwise_unit.position.place import MOST_DOUBT_CM
from support.cab import quick_cab
from support.positions import (
    NOON,
    ORIGIN,
    bend,
    computer,
    fix_on,
    gga,
    hhmmss,
    lat_lon,
    on_earth,
    rmc,
    sentence,
    table_along,
    void,
    wheel,
)

STOPS = (0, 1500, 3000, 4500, 6000)


@pytest.fixture
def cab():
    return quick_cab(table_along(bend, STOPS))


def there_and_back(position):
    """2 km east, round a balloon loop, and back on a track 4 m from the first."""
    if position <= 2000:
        return complex(position)
    if position <= 2400:
        turned = (position - 2000) / 400
        return 2000 + 4j * turned + _balloon(turned)
    return 4400 - position + 4j


def _balloon(turned):
    return 160 * math.sin(math.pi * turned) - 45j * math.sin(math.tau * turned) * math.sin(math.pi * turned)


def ring(position):
    return 3000j / math.tau * (1 - cmath.exp(1j * math.tau * position / 3000))


def stopping_run(rate=1, short=0):
    """Time, position and speed: 20 s at each stop, then 1 m/s² up to 20 m/s and down again."""
    time, origin = NOON, 0
    for stop in STOPS[1:]:
        length = stop - short - origin
        lasts = length / 20 + 20
        for step in range(round((20 + lasts) * rate) + 1):
            since = min(max(step / rate - 20, 0), lasts)
            speed = min(since, 20, lasts - since)
            gone = length - speed**2 / 2 if lasts - since < 20 else speed**2 / 2 + max(since - 20, 0) * 20
            yield time, origin + gone, speed
            time += 1 / rate
        origin += length


def cruise(cab, seconds, start=1600, speed=15):
    for second in range(seconds):
        answer = cab.receive(fix_on(bend, NOON + second, start + speed * second, speed))
    return answer


@pytest.mark.parametrize(
    "origin", [ORIGIN, 151.2 - 33.9j, -122.4 + 37.8j, -0.02 + 51.5j, 32.5 - 0.005j, 33 + 78j]
)
def test_the_first_fix_finds_the_train_anywhere_on_earth(origin):
    table = table_along(bend, (0, 3000), origin=origin)
    for position in range(5, 3000, 97):
        answer = quick_cab(table).receive(fix_on(bend, NOON, position, 10, origin=origin))
        assert answer.position == pytest.approx(position, abs=0.6)


@pytest.mark.parametrize("rate", [1, 10])
@pytest.mark.parametrize("noise", [1.5, 4])
def test_noisy_fixes_give_a_place_within_its_own_doubt_and_never_a_reversal(cab, rate, noise):
    chance, errors, covered = random.Random(1), [], []
    for time, position, speed in stopping_run(rate):
        off = complex(chance.gauss(), chance.gauss()) * noise
        answer = cab.receive(fix_on(bend, time, position, speed + chance.gauss() * 0.05, off))
        assert cab.unit.advice.reason != "reversing"
        if time > NOON + 10:
            errors.append(abs(answer.position - position))
            covered.append(errors[-1] <= cab.unit.place.doubt / 100)
    assert math.sqrt(sum(error**2 for error in errors) / len(errors)) < 0.7 * noise
    assert sum(covered) >= 0.995 * len(covered)


def test_a_receiver_with_no_speed_is_followed_and_seen_to_stand(cab):
    for time, position, speed in stopping_run():
        answer = cab.receive(gga(time, on_earth(bend(position))))
        if time > NOON:
            assert answer.position == pytest.approx(position, abs=1.5)
            assert cab.unit.place.speed / 100 == pytest.approx(speed, abs=2.2)
        if position == 1500 and time > NOON + 120:
            assert cab.unit.is_standing


@pytest.mark.parametrize("jump", [-200, -30, 30, 60, 2900])
def test_a_jump_along_the_track_does_not_move_the_train(cab, jump):
    for second in range(40):
        position = 1600 + 15 * second
        answer = cab.receive(fix_on(bend, NOON + second, position + (jump if 10 <= second < 16 else 0), 15))
        if answer.position is not None or not 13 <= second < 16:
            assert answer.position == pytest.approx(position, abs=1)


def test_a_wrong_first_fix_is_given_up(cab):
    cab.receive(fix_on(bend, NOON - 1, 4000, 15))
    assert cruise(cab, 13).position == pytest.approx(1780, abs=1)


def test_a_gap_is_reckoned_through_until_the_doubt_is_too_large(cab):
    cruise(cab, 5)
    doubts = []
    for second in range(5, 11):
        answer = cab.receive(void(NOON + second))
        assert answer.mode != "NONE"
        assert answer.position == pytest.approx(1600 + 15 * second, abs=1)
        doubts.append(cab.unit.place.doubt)
    assert doubts == sorted(set(doubts))
    assert doubts[-1] >= 100 * 1.2 * 6**2 / 2  # a train that braked all the while
    assert {cab.receive(void(NOON + second)).mode for second in range(11, 30)} >= {"NONE"}
    assert (cab.answers[-17].mode, cab.answers[-1].position) == ("NONE", None)
    for second in range(30, 33):
        answer = cab.receive(fix_on(bend, NOON + second, 1500 + 15 * second, 15))
    assert answer.position == pytest.approx(1980, abs=1)


def test_off_the_line_there_is_no_advice(cab):
    assert cab.receive(fix_on(bend, NOON - 1, 100, 15, 60j)).mode == "NONE"
    assert cab.unit.advice.reason == "off the line"
    assert cruise(cab, 5).mode != "NONE"
    modes = [cab.receive(fix_on(bend, NOON + s, 1600 + 15 * s, 15, -100)).mode for s in range(5, 40)]
    assert set(modes[3:]) == {"NONE"}


@pytest.mark.parametrize("say", [computer, lambda time, position, speed: fix_on(bend, time, position, speed)])
def test_a_roll_back_is_borne_but_reversing_is_not(cab, say):
    for second in range(5):
        cab.receive(say(NOON + second, 2000, 0))
    modes = [cab.receive(say(NOON + 4 + second, 2000 - 1.2 * second, -1.2)).mode for second in range(1, 16)]
    assert "NONE" not in modes[:3]
    assert set(modes[9:]) == {"NONE"}


@pytest.mark.parametrize("sign", [1, -1])
def test_a_train_computer_may_sign_its_speed_or_not(sign):
    cab = quick_cab(table_along(bend, STOPS, backwards=True))
    for second in range(3):
        answer = cab.receive(computer(NOON + second, 5500 - 12 * second, sign * 12))
    assert answer.mode != "NONE"
    assert (cab.unit.place.heading, cab.unit.place.speed, cab.unit.place.doubt) == (-1, 1200, 0)


def test_a_train_computer_wins_over_gnss_while_it_speaks(cab):
    for second in range(30):
        time, position = NOON + second, 1600 + 15 * second
        answer = cab.receive(fix_on(bend, time, position + 6, 15) + computer(time, position, 15))
        assert answer.position == position or not second
    for second in range(30, 45):
        cab.unit.receive(fix_on(bend, NOON + second, 1606 + 15 * second, 15))
    assert cab.answers[-1].position == pytest.approx(1606 + 15 * 44, abs=1)


def test_history_keeps_the_train_on_its_own_track_of_two():
    cab = quick_cab(table_along(there_and_back, (0, 2200, 4400)))
    for second in range(290):
        position = 15 * second
        nearer_the_other = 3j if position <= 2000 else -3j if position >= 2400 else 0
        answer = cab.receive(fix_on(there_and_back, NOON + second, position, 15, nearer_the_other))
        assert answer.position == pytest.approx(position, abs=12 if 2000 < position < 2500 else 1)


@pytest.mark.parametrize(("degrees", "way"), [(120, 1), (120, -1), (170, 1)])
def test_a_train_that_leaves_a_stop_on_a_sharp_corner_is_followed_round_it(degrees, way):
    def corner(position):
        return cmath.rect(position - 500, math.radians(degrees) * (position > 500))

    cab = quick_cab(table_along(corner, (0, 500, 1000), way < 0))
    for second in range(-5, 15):
        speed = max(second, 0)
        position = 500 + way * speed**2 / 2
        back_along_the_track = corner(500 - 3 * way)
        answer = cab.receive(fix_on(corner, NOON + 90 + second, position, way * speed, back_along_the_track))
        assert answer.mode != "NONE" and answer.position == pytest.approx(position, abs=4)


@pytest.mark.parametrize("position", [1000, 3400])
def test_of_two_tracks_the_course_picks_one_and_a_standing_train_neither(position):
    table = table_along(there_and_back, (0, 2200, 4400))
    assert quick_cab(table).receive(fix_on(there_and_back, NOON, position, 0)).position is None
    assert quick_cab(table).receive(fix_on(there_and_back, NOON, position, 9)).position == pytest.approx(
        position, abs=1
    )
    cab = quick_cab(table)
    for second in range(4):
        answer = cab.receive(gga(NOON + second, on_earth(there_and_back(position + 12 * second))))
    assert answer.position == pytest.approx(position + 36, abs=1)


@pytest.mark.parametrize("backwards", [False, True])
def test_a_ring_is_started_at_its_start(backwards):
    cab = quick_cab(table_along(ring, (0, 1500, 3000), backwards))
    assert cab.receive(fix_on(ring, NOON, 0, 0)).position == pytest.approx(3000 * backwards, abs=1)


@pytest.mark.parametrize("wear", [-0.025, 0.025])
@pytest.mark.parametrize("wheels_first", [True, False])
def test_wheel_wear_learnt_in_the_open_carries_the_train_through_a_tunnel(cab, wear, wheels_first):
    for second in range(280):
        time, position = NOON + second, 100 + 20 * second
        sky = fix_on(bend, time, position, 20) if position < 3000 else void(time)
        count = wheel(time, 5e5 + position * (1 + wear), 20 * (1 + wear))
        answer = cab.receive(count + sky if wheels_first else sky + count)
        if second:
            assert cab.unit.place.doubt <= MOST_DOUBT_CM
            assert abs(answer.position - position) <= min(4, cab.unit.place.doubt / 100)


@pytest.mark.parametrize("lag", [0, 0.3, -0.3])
@pytest.mark.parametrize("wheels_first", [True, False])
def test_wheels_and_noisy_fixes_agree_through_starts_and_stops(cab, wheels_first, lag):
    chance = random.Random(2)
    for time, position, speed in stopping_run():
        sky = fix_on(bend, time, position, speed, complex(chance.gauss(), chance.gauss()) * 2)
        count = wheel(time - lag, (position - speed * lag) * 1.04, speed * 1.04)
        cab.unit.receive(count + sky if wheels_first else sky + count)
        told = [answer for answer in cab.answers[-2:] if answer.time_field == hhmmss(time)]
        if time > NOON:
            assert abs(told[-1].position - position) <= min(8, cab.unit.place.doubt / 100)
            assert cab.unit.advice.reason != "reversing"


@pytest.mark.parametrize("lag", [0.4, 0.1, -0.1, -0.4])
def test_a_train_stops_once_and_starts_once_though_wheels_and_receiver_are_out_of_step(cab, lag):
    def run(second):  # it brakes to a stand at 1500 m, and leaves 5 s later
        speed = 0.7 * max(5 - second, second - 10, 0)
        return 1500 + math.copysign(speed**2 / 1.4, second - 5), speed

    stands = []
    cab.unit.listeners.append(lambda unit: stands.append(unit.is_standing))
    for second in (fix / 5 for fix in range(75)):
        position, speed = run(second)
        cab.unit.receive(fix_on(bend, NOON + second, position, speed or 0.4))  # a receiver's noise at rest
        cab.unit.receive(wheel(NOON + second - lag, *run(second - lag)))
    assert [is_standing for is_standing, _ in groupby(stands)] == [False, True, False]


@pytest.mark.parametrize("count_falls", [True, False])
def test_an_odometer_may_count_either_way_on_the_way_back(count_falls):
    cab = quick_cab(table_along(bend, STOPS, backwards=True))
    cab.receive(fix_on(bend, NOON - 1, 6000, 0) + wheel(NOON - 1, 9000, 0))
    for time, gone, speed in stopping_run():
        answer = cab.receive(wheel(time, 9000 + (-gone if count_falls else gone), speed))
        assert answer.position == pytest.approx(6000 - gone, abs=1)


@pytest.mark.parametrize("short", [0, 20, -15])
def test_stops_keep_a_worn_wheel_true_with_no_sky_at_all(cab, short):
    wear = 0.02 if short >= 0 else -0.02
    cab.receive(fix_on(bend, NOON - 1, 0, 0) + wheel(NOON - 1, 0, 0))
    for time, position, speed in stopping_run(short=short):
        answer = cab.receive(wheel(time, position * (1 + wear), speed * (1 + wear)))
        assert abs(answer.position - position) <= max(cab.unit.place.doubt / 100, 21)
    answer = cab.receive(wheel(time + 1, position * (1 + wear), 0))
    assert answer.position == pytest.approx(position, abs=abs(short) + 5)  # the count alone is 120 m out


def test_a_count_that_starts_again_is_not_a_distance(cab):
    cab.receive(fix_on(bend, NOON - 1, 1585, 15) + wheel(NOON - 1, 985, 15))
    for second in range(20):
        answer = cab.receive(wheel(NOON + second, 15 * second + (1000 if second < 9 else -135), 15))
    assert answer.position == pytest.approx(1600 + 15 * 19, abs=1)


def test_a_receiver_that_freezes_does_not_hold_back_the_wheels(cab):
    for second in range(70):
        time, position = NOON + second, 1600 + 15 * second
        answer = cab.receive(
            wheel(time, position, 15) + fix_on(bend, time, min(position, 1900), 15 * (position < 1900))
        )
    assert answer.position == pytest.approx(position, abs=1)


@pytest.mark.parametrize("drift", [0.5, 2, 5, -3])
def test_fixes_that_drift_from_the_wheels_are_not_followed_far(cab, drift):
    for second in range(100):
        time, position = NOON + second, 1600 + 15 * second
        drifted = drift * max(second - 40, 0)
        answer = cab.receive(
            wheel(time, position, 15) + fix_on(bend, time, position + drifted, 15 + drift * (second > 40))
        )
        if answer.mode != "NONE":
            assert answer.position == pytest.approx(position, abs=35)


def test_an_odometer_that_sticks_blanks_the_advice(cab):
    for second in range(60):
        time, position, turns = NOON + second, 1600 + 15 * second, second < 10
        answer = cab.receive(wheel(time, min(position, 1735), 15 * turns) + fix_on(bend, time, position, 15))
        assert answer.mode == "NONE" or abs(answer.position - position) < 50
    assert answer.mode == "NONE"


def test_an_odometer_may_lag_the_receiver(cab):
    for second in range(40):
        time, position = NOON + second, 1600 + 15 * second
        assert cab.receive(fix_on(bend, time, position, 15)).position == pytest.approx(position, abs=1)
        assert cab.receive(wheel(time - 0.2, position - 3, 15)).position == pytest.approx(position - 3, abs=1)


@pytest.mark.parametrize("leap", [[], ["235960.00"]])
def test_midnight_and_a_leap_second_do_not_lose_the_train(cab, leap):
    for second, field in enumerate(["235957.00", "235958.00", "235959.00", *leap, "000000.00", "000001.00"]):
        position = 100 + 20 * second
        answer = cab.receive(sentence(f"GPRMC,{field},A,{lat_lon(on_earth(bend(position)))},38.877,87,,,"))
        assert (answer.time_field, answer.position) == (field, pytest.approx(position, abs=1))


def test_a_fix_from_too_few_satellites_is_not_used(cab):
    for second in range(5):
        answer = cab.receive(sentence(f"GPGGA,{hhmmss(NOON + second)},{lat_lon(ORIGIN)},1,03,99.0,,,,,,"))
    assert answer.position is None


def test_a_fix_at_null_island_is_not_a_standstill(cab):
    cruise(cab, 3)
    assert cab.receive(rmc(NOON + 3, 0j, 0)).position == pytest.approx(1645, abs=1)
    assert not cab.unit.is_standing
