"""The bench's real train and its sensors, and the measures of a trip, with no unit to get in the way."""

from contextlib import closing
from functools import partial

import numpy as np
import pynmea2
import pytest

from coastwise.errors import OperationError
from coastwise.units import KMH
from coastwise_hil.bench.day import drive_day, workings_of
from coastwise_hil.bench.trip import Bench
from coastwise_hil.drivers.literal import LiteralDriver
from coastwise_hil.links.direct import DirectLink
from coastwise_hil.links.link import Link
from coastwise_hil.links.no_unit import NoUnit
from coastwise_hil.plant.disturbances import ClockStep, Span
from coastwise_hil.plant.real_train import RealTrain
from coastwise_hil.plant.sensors import REST_NOISE_MPS, Sensing
from coastwise_hil.trip.answer import Answer
from coastwise_hil.trip.blocks import Block
from coastwise_hil.trip.conditions import Conditions
from coastwise_hil.trip.planning import MADE_UP_TRACK
from coastwise_unit.position.antenna import parse_antenna
from support.days import planned_day
from support.files import TABLES, write

LENGTH = 72
METRES_A_DEGREE = 78_846.8  # of longitude at 45° north, where a made-up track runs due east from 10°
LINE = "position_m,stop,speed_limit_kmh,back_position_m\n0,A,60,\n500,B,,450\n900,,30,\n1000,C,,\n"
EIGHT = 8 * 3600


class Listener(NoUnit):
    """Keeps each fix's sentences by their kind, and answers with `advice(seconds after eight)`."""

    def __init__(self, advice=lambda seconds: Answer()):
        super().__init__()
        self.fixes, self._advice = [], advice

    def exchange(self, sentences, time_field):
        self.fixes.append({line.split(",")[0][-3:]: line for line in sentences.decode().split()})
        return self._advice(int(time_field[2:4]) * 60 + float(time_field[4:]) - 3600 * (time_field < "08"))


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    line = write(tmp_path_factory.mktemp("real") / "line.csv", LINE)
    return planned_day(line, TABLES / "metro.toml", Block(follow_on=2), supplement_percent=20)


def heard(trips, sensing=Sensing("gnss", noise_m=0), **conditions):  # noqa: B008 (it is frozen)
    link = Listener()
    records = drive_day(workings_of(trips, Conditions(1, sensing, **conditions)), link).records
    return records, link.fixes


def antenna_at(fix):
    rmc = pynmea2.parse(fix["RMC"], check=True)
    return (rmc.longitude - 10) * METRES_A_DEGREE if rmc.status == "A" else None


def stands(record):
    """The front at each arrival, in the line's metres."""
    times, positions = zip(*((sample.time, sample.position) for sample in record.samples), strict=True)
    return np.interp(np.add(record.arrivals, 1), times, positions) * record.plan.trip.direction


def test_on_the_way_back_the_front_is_a_length_beyond_a_shared_mark_or_at_the_back_mark(day):
    (out, back, _), _ = heard(day[0], real_train=RealTrain(10, mark_error=0, stop_scatter=0))
    assert stands(out) == pytest.approx([500, 1000], abs=0.5)
    assert stands(back) == pytest.approx([450, -LENGTH], abs=0.5)
    assert MADE_UP_TRACK in out.plan.line.notes


def test_an_exact_train_stands_on_the_marks_of_its_direction(day):
    assert stands(heard(day[0])[0][1]) == pytest.approx([450, 0], abs=0.5)


def test_the_antenna_stays_where_it_is_on_the_roof_while_the_driver_changes_ends(day):
    (out, back, _), fixes = heard(day[0], real_train=RealTrain(10))
    places = [antenna_at(fix) for fix in fixes]
    behind_out = [sample.position - place for sample, place in zip(out.samples, places, strict=False)]
    later = places[len(out.samples) :]
    behind_back = [sample.position + place for sample, place in zip(back.samples, later, strict=False)]
    assert behind_out == pytest.approx([10] * len(behind_out), abs=0.1)
    assert behind_back == pytest.approx([LENGTH - 10] * len(behind_back), abs=0.1)
    assert np.abs(np.diff(places)).max() < 60 * KMH + 0.1


def test_a_single_ended_vehicle_turns_out_of_sight_and_leads_with_the_same_end(day):
    real = RealTrain(10, is_antenna_told=True, is_single_ended=True)
    (out, back, _), fixes = heard(day[0], real_train=real)
    places = [antenna_at(fix) for fix in fixes[len(out.samples) :]]
    assert places[0] is None
    assert back.samples[-1].position + places[len(back.samples) - 1] == pytest.approx(10, abs=0.1)
    told = parse_antenna(real.unit_settings(LENGTH, 0)["antenna"])
    assert (told.setback, told.leads) == (1000, "always")


def test_marks_are_off_by_the_same_all_day_and_stands_scatter_about_them(day):
    errors, scatters = [], []
    for seed in range(12):
        (first, _, third), _ = heard(day[0], Sensing(seed=seed), real_train=RealTrain(0))
        errors += list(stands(first) - [500, 1000])
        scatters += list(stands(first) - stands(third))
    assert -33.5 <= min(errors) < -15 and 15 < max(errors) <= 33.5
    assert 2 < np.abs(scatters).max() <= 6.5


def test_a_receiver_at_rest_reports_up_to_its_noise(day):
    [record], fixes = heard(day[0][:1], Sensing("gnss", rest_noise=REST_NOISE_MPS))
    at_rest = [fix for fix, sample in zip(fixes, record.samples, strict=True) if not sample.speed]
    knots = [pynmea2.parse(fix["RMC"]).spd_over_grnd for fix in at_rest]
    assert min(knots) < 0.1 and 0.8 < max(knots) <= 0.9


def test_a_receivers_speed_has_the_noise_that_is_asked_for(day):
    [record], fixes = heard(day[0][:1], Sensing("gnss", speed_noise=0.3))
    errors = [
        pynmea2.parse(fix["RMC"]).spd_over_grnd * 1852 / 3600 - sample.speed
        for fix, sample in zip(fixes, record.samples, strict=True)
        if sample.speed > 3
    ]
    assert np.std(errors) == pytest.approx(0.3, rel=0.2)


def test_there_is_no_fix_under_a_roof_on_the_way_in_or_out(day):
    (out, back, _), fixes = heard(day[0], roofs=[day[0][0].line.stops[2]])
    fronts = [abs(sample.position) for sample in out.samples + back.samples]
    assert [antenna_at(fix) is None for fix in fixes[: len(fronts)]] == [front > 850 for front in fronts]


def test_a_lagging_computer_is_behind_in_time_and_place_and_gnss_comes_once_a_second(day):
    link, sensing = Listener(), Sensing("gnss+computer", lag=0.2, clock_offset=-1)
    record = Bench(day[0][0], link, Conditions(5, sensing)).drive()
    _, time, position, _ = link.fixes[100]["CWO"].split(",")
    assert (record.samples[100].time, time) == (EIGHT + 10, "080008.80")
    assert float(position) == pytest.approx(record.samples[99].position, abs=0.01)
    assert ["RMC" in fix for fix in link.fixes[:11]] == [index % 5 == 0 for index in range(11)]


def test_an_odometer_counts_on_through_the_day_and_not_the_change_of_ends(day):
    records, fixes = heard(day[0], Sensing("gnss+odometer"), real_train=RealTrain(10))
    first, last = (float(fixes[index]["CWD"].split(",")[2]) for index in (0, -1))
    run = sum(record.samples[-1].position - record.samples[0].position for record in records)
    assert last - first == pytest.approx(run, abs=0.02)


def test_a_step_in_the_clock_lasts(day):
    _, fixes = heard(day[0][:1], disturbances=[ClockStep(Span(after=20, seconds=0), -3)])
    times = [fix["RMC"].split(",")[1] for fix in fixes[19:23]]
    assert times == ["080009.00", "080007.00", "080008.00", "080009.00"]


def scripted(seconds, brake_at):
    if seconds < 0:
        return Answer(mode="WAIT")
    return Answer("", "POWER", 54) if seconds < brake_at else Answer("", "BRAKE", 0)


def first_segment(trip, advice, reaction):
    """Until the train has come to its first stop, or run through it."""

    class DoneError(Exception):
        pass

    def stop_there(bench):
        if bench.record.arrivals:
            raise DoneError

    bench = Bench(
        trip, Listener(advice), Conditions(10), [stop_there], partial(LiteralDriver, reaction=reaction)
    )
    with pytest.raises(DoneError):
        bench.drive()
    return bench.record


@pytest.mark.parametrize("reaction", [1, 3])
def test_the_literal_driver_acts_late_and_brakes_fully(day, reaction):
    record = first_segment(day[0][0], partial(scripted, brake_at=33), reaction)
    braking = next(sample for sample in record.samples if sample.time >= EIGHT + 33 + reaction - 1e-6)
    assert record.departures == [pytest.approx(EIGHT + reaction)]
    assert braking.speed == pytest.approx(15)
    assert record.stand_errors == [pytest.approx(braking.position + 15**2 / 2 - 500, abs=0.01)]
    assert not record.missed_platforms


def test_the_literal_driver_misses_a_platform_that_the_screen_misses(day):
    late = first_segment(day[0][0], partial(scripted, brake_at=38), 3)
    assert (late.missed_platforms, late.stand_errors, late.incidents) == (1, [None], ["It overran B."])
    early = first_segment(day[0][0], lambda time: scripted(time, 20) if time < 45 else Answer(), 3)
    assert early.missed_platforms == 1 and early.stand_errors[0] < -150
    assert "m short of B" in early.incidents[0]


def test_the_literal_driver_coasts_with_no_advice_and_runs_into_a_lower_limit(day):
    link = Listener(lambda seconds: scripted(seconds, 99) if seconds < 20 else Answer())
    record = Bench(day[0][0], link, Conditions(10), driver=LiteralDriver).drive()
    coasting = [sample for sample in record.samples if sample.time > EIGHT + 23 and sample.position < 1000]
    drag = (2300 + 14 * 54 + 0.9 * 54**2) / record.plan.vehicle.inertia
    assert (coasting[0].speed - coasting[10].speed) == pytest.approx(drag, rel=0.01)
    at_limit = np.interp(900, [each.position for each in coasting], [each.speed for each in coasting])
    assert record.overspeed_at_limit == record.overspeed == pytest.approx(at_limit - 30 * KMH, abs=0.001)


def test_the_literal_driver_never_starts_with_no_advice_and_the_error_says_so(day):
    with pytest.raises(OperationError, match=r"stuck at 0 m\. Its driver waits for advice"):
        Bench(day[0][0], NoUnit(), Conditions(1), driver=LiteralDriver).drive()


def test_due_before_time_and_power_under_braking_are_counted(day):
    def driven(advice):
        return Bench(day[0][0], Listener(advice), Conditions(1, signal_stops={300: 0})).drive()

    calm = driven(lambda seconds: Answer("", "HOLD", 54))
    braking = next(sample.time for sample in calm.samples if sample.speed < 13 and sample.position > 200)
    assert (calm.due_early, calm.power_while_braking) == (0, 0)
    rash = driven(
        lambda time: Answer("", "POWER" if -7 <= time < 5 or time == braking - EIGHT else "HOLD", 54)
    )
    assert (rash.due_early, rash.power_while_braking) == (7, 1)


def test_power_is_told_from_due_by_the_picture_of_the_screen(day):
    seen = set()

    def look(bench):
        if bench.record.samples[-1].answer.mode == "POWER" and bench.train.position < 20:
            seen.add((bench.train.speed > 2, Link.shows_power(link), link.shows_power()))

    with closing(DirectLink(day[1])) as link:
        Bench(day[0][0], link, Conditions(1), [look]).drive()
    assert {(False, False, False), (True, True, True)} <= seen
    assert all(by_picture == directly for _, by_picture, directly in seen)
