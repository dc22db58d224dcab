"""A real train through a day: what the advice costs, and whether it can be obeyed. All is simulated."""

import random
from dataclasses import replace
from datetime import date

import pytest

import coastwise as cw
from coastwise.units import KMH
from coastwise_hil.bench.day import Working, workings_of
from coastwise_hil.drivers.ideal import Driver
from coastwise_hil.drivers.literal import LiteralDriver
from coastwise_hil.links.unit_logs import wrong_trips
from coastwise_hil.plant.real_train import RealTrain
from coastwise_hil.trip.blocks import Block
from coastwise_hil.trip.conditions import Conditions, usual_conditions
from support.commands import coastwise_json
from support.days import drive_installed, planned_day
from support.files import TABLES, write
from support.trips import STEEP_LINE

URBAN = TABLES / "urban_line.csv", TABLES / "metro.toml"
CRAWL = 1.5  # m/s


class Abrupt(Driver):
    """Takes the whole brake as soon as BRAKE is shown, and then has to crawl up to the platform."""

    def acceleration(self, advice, seconds):
        train = self._train
        if advice.mode != "BRAKE":
            return super().acceleration(advice, seconds)
        to_target = (max(advice.target_kmh * KMH, CRAWL) - train.speed) / seconds
        wanted = max(
            min(to_target, self._coasting(seconds)), -train.hardest_deceleration(train.position, train.speed)
        )
        wanted = max(wanted, min((CRAWL - train.speed) / seconds, self._briskest(0)))
        return min(wanted, self._safe_acceleration(seconds, wanted))


def on_gnss(seed, **fitting):
    conditions = usual_conditions(RealTrain(**fitting))
    return replace(conditions, sensing=replace(conditions.sensing, seed=seed))


def assert_advised_safely(day):
    assert day.advised_running_share >= 0.99
    assert day.total(lambda record: record.due_early) == 0
    assert day.total(lambda record: record.power_while_braking) == 0
    assert day.targets_over_limit == 0
    assert wrong_trips(day.records, day.logs) == []


@pytest.fixture(scope="module")
def both_marks(tmp_path_factory):
    """The urban line, where the 72 m train uses the same platforms both ways."""
    heading, *rows = [row for row in URBAN[0].read_text(encoding="utf-8").splitlines() if row[0] != "#"]
    backs = [max(float(row.split(",")[0]) - 72, 0) if row.split(",")[1] else "" for row in rows]
    text = "".join(
        f"{row},{back}\n" for row, back in zip([heading, *rows], ["back_position_m", *backs], strict=True)
    )
    return write(tmp_path_factory.mktemp("marks") / "line.csv", text)


def excess_energy(line, driver, conditions):
    """Of four trips out and back, over that with exact marks and a train computer."""
    trips, table = planned_day(line, URBAN[1], Block(follow_on=3), supplement_percent=12, from_="1", to="7")
    perfect, real = (
        drive_installed(workings_of(trips, each), table, driver) for each in (Conditions(), conditions)
    )
    assert_advised_safely(real)
    print(f"{real.energy / perfect.energy - 1:+.1%}, advised for {real.advised_running_share:.2%}")
    return real.energy / perfect.energy - 1


@pytest.mark.xdist_group("four trips")
@pytest.mark.parametrize(("antenna", "driver"), [(0, Driver), (36, Abrupt), (72, Driver), (72, Abrupt)])
def test_with_nothing_configured_four_trips_take_at_most_8_percent_more(antenna, driver):
    assert excess_energy(URBAN[0], driver, on_gnss(antenna, antenna=antenna, mark_error=30)) <= 0.08


@pytest.mark.xdist_group("four trips")
@pytest.mark.parametrize(("antenna", "driver"), [(10, Driver), (60, Abrupt)])
def test_with_the_antenna_and_both_marks_given_they_take_at_most_3_percent_more(both_marks, antenna, driver):
    conditions = on_gnss(antenna, antenna=antenna, is_antenna_told=True, mark_error=0)
    assert excess_energy(both_marks, driver, conditions) <= 0.03


@pytest.mark.parametrize(
    "conditions", [Conditions(), on_gnss(1, is_antenna_told=True, mark_error=0)], ids=["computer", "gnss"]
)
@pytest.mark.parametrize("vehicle", ["metro.toml", "tram.toml", "railcar.toml"])
def test_a_driver_who_only_obeys_the_screen_3_s_late_makes_every_stop_and_limit(
    tmp_path, vehicle, conditions
):
    line = URBAN[0] if vehicle == "metro.toml" else write(tmp_path / "steep.csv", STEEP_LINE)
    trips, table = planned_day(line, TABLES / vehicle, Block(follow_on=1), supplement_percent=15, to="9")
    day = drive_installed(workings_of(trips, conditions), table, LiteralDriver)
    errors = [error for record in day.records for error in record.stand_errors]
    assert [record.incidents for record in day.records] == [[], []]
    print(f"stands from {min(errors):.0f} m to {max(errors):+.0f} m")
    assert max(record.overspeed_at_limit for record in day.records) < 0.05 * KMH
    assert_advised_safely(day)


def test_one_wkd_vehicle_is_advised_through_a_day_of_delays_from_nmea_alone(shared, tmp_path):
    files = coastwise_json("import", "gtfs", shared / "data" / "gtfs" / "wkd-2023-12", "-o", tmp_path)
    made = cw.plan(tmp_path / files["line"], TABLES / "emu.toml", timetable=tmp_path / files["timetable"])
    plan = made._service
    trips = Block(follow_on=99, turnaround_s=300)._trips(plan, plan.trip_named("D-100", date(2023, 12, 20)))
    chance = random.Random(1)

    def delayed(working):
        stops = chance.sample(working.plan.trip.stops[:-1], chance.randrange(3))
        delays = {stop: chance.choice([20, 60, 240, 600]) for stop in stops}
        return Working(working.plan, replace(working.conditions, delays=delays))

    day = drive_installed([delayed(each) for each in workings_of(trips, on_gnss(5))], cw.build_table(made))
    print(f"{len(trips)} trips, advised for {day.advised_running_share:.2%}")
    assert trips[-1].trip.arrival - trips[0].trip.departure > 20 * 3600
    assert {trip.trip.route for trip in trips} == {0, 1}
    assert max(record.late for record in day.records) > 300
    assert_advised_safely(day)
