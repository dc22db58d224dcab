"""Networks that are no main line with branches, from a feed to a vehicle's day on the bench."""

import io
from functools import cache

import pytest

from coastwise_hil.bench.day import workings_of
from coastwise_hil.links.unit_logs import wrong_trips
from coastwise_hil.plant.sensors import Sensing
from coastwise_hil.trip.blocks import Block
from coastwise_hil.trip.conditions import Conditions
from coastwise_unit.table import Table
from coastwise_unit.unit import Unit
from support.days import drive_installed, planned_day
from support.feeds import NETWORKS, imported_network
from support.files import TABLES, write
from support.positions import rmc, sentence
from support.scenarios import power_cut


@pytest.fixture(scope="module")
def day_on(tmp_path_factory):
    @cache
    def day_on(name):
        folder = tmp_path_factory.mktemp("network")
        paths, (first, *later) = imported_network(folder, name).paths, NETWORKS[name][1]
        # So that a position in the wrong metres would show a wrong limit.
        slow = write(folder / "slow.csv", "from_m,to_m,speed_limit_kmh\n150,250,25\n")
        options = {"timetable": paths["timetable"], "restrictions": slow, "trip": first}
        return planned_day(paths["line"], TABLES / "tram.toml", Block(then=tuple(later)), **options)

    return day_on


@pytest.mark.parametrize("sensors", ["computer", "gnss"])
@pytest.mark.parametrize("name", NETWORKS)
def test_a_unit_that_is_told_no_trip_advises_each_of_the_day(day_on, name, sensors):
    trips, table = day_on(name)
    day = drive_installed(workings_of(trips, Conditions(1.0, Sensing(sensors), names_trip=False)), table)
    assert not wrong_trips(day.records, day.logs) and not day.targets_over_limit
    for record in day.records:
        assert record.advised_running_share > 0.95 and abs(record.arrivals[-1] - record.plan.arrivals[-1]) < 5
        assert max(abs(error) for _, error in record.position_errors) < 15


@pytest.mark.parametrize(
    ("way", "lengths"), [("A B C B A", [900, 700, 700, 900]), ("A B C D A B C", [900, 700] * 3)]
)
def test_the_parts_of_a_trip_that_turns_back_or_laps_follow_on(tmp_path, way, lengths):
    stops = {"A": 0, "B": 900, "C": 900 + 700j, "D": 700j}
    paths = imported_network(tmp_path, (stops, {"1": way}, {}, {"1": lengths})).paths
    options = {"timetable": paths["timetable"], "trip": "1"}
    trips, table = planned_day(paths["line"], TABLES / "tram.toml", Block(then=("1-2",)), **options)
    day = drive_installed(workings_of(trips, Conditions(1.0, Sensing("gnss"), names_trip=False)), table)
    assert not wrong_trips(day.records, day.logs)
    assert [record.advised_running_share > 0.95 for record in day.records] == [True, True]


@pytest.mark.parametrize("name", ["one-way pair", "lollipop in two trips", "ring with stops on its corners"])
def test_a_trip_that_is_named_at_its_first_stop_is_advised_there(day_on, name):
    trips, table = day_on(name)
    workings = [(plan, Conditions(1.0, Sensing("gnss"))) for plan in trips]
    for record in drive_installed(workings, table).records:
        waiting = [each.answer.mode for each in record.samples if 2 < record.departures[0] - each.time < 6]
        assert set(waiting) == {"WAIT"} and record.advised_running_share > 0.99


@pytest.mark.parametrize("name", ["one-way pair", "lollipop in one trip", "figure of eight"])
def test_a_late_train_is_found_again_after_each_power_cut(day_on, name):
    trips, table = day_on(name)
    plan = trips[1]
    start, end = (plan.line.stops[plan.trip.stops[at]].position for at in (0, -1))
    cuts = [power_cut(start + (end - start) * share) for share in (0.1, 0.3, 0.5, 0.7, 0.9)]
    conditions = Conditions(1.0, Sensing("gnss"), delays={plan.trip.stops[0]: 400}, disturbances=cuts)
    (record,) = drive_installed([(plan, conditions)], table).records
    assert record.advised_running_share > 0.7 and not record.targets_over_limit
    assert max(abs(error) for _, error in record.position_errors) < 15


@pytest.mark.parametrize(("late_s", "position_m"), [(0, 800), (500, None)])
def test_a_train_that_may_be_on_either_pass_is_not_advised(day_on, late_s, position_m):
    """Late at J on the way out, it stands just where and when it should on the way back."""
    (plan, _), table = day_on("lollipop in one trip")
    unit = Unit(Table(io.BytesIO(table)), lambda _: None)
    unit.receive(sentence("PCWT,,first,"))
    due = plan.trip.calls[1].earliest_departure + late_s
    for second in range(-12, 0):
        unit.receive(rmc(due + second, complex(plan.line.geometry.at(800)), 0j, f"{plan.trip.day:%d%m%y}"))
    assert unit.trip.name() == b"first" and (unit.advice.mode == "NONE") == (position_m is None)
    assert position_m is None or unit.advice.position == pytest.approx(position_m * 100, abs=300)
