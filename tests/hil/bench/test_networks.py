"""Networks that are no main line with branches, from a feed to a vehicle's day on the bench."""

from functools import cache

import pytest

from coastwise_hil.bench.day import workings_of
from coastwise_hil.links.unit_logs import wrong_trips
from coastwise_hil.plant.sensors import Sensing
from coastwise_hil.trip.blocks import Block
from coastwise_hil.trip.conditions import Conditions
from support.days import drive_installed, planned_day
from support.feeds import NETWORKS, imported_network
from support.files import TABLES, write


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


@pytest.mark.parametrize("name", ["one-way pair", "lollipop in two trips", "ring with stops on its corners"])
def test_a_trip_that_is_named_at_its_first_stop_is_advised_there(day_on, name):
    trips, table = day_on(name)
    workings = [(plan, Conditions(1.0, Sensing("gnss"))) for plan in trips]
    for record in drive_installed(workings, table).records:
        waiting = [each.answer.mode for each in record.samples if 2 < record.departures[0] - each.time < 6]
        assert set(waiting) == {"WAIT"} and record.advised_running_share > 0.99
