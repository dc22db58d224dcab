"""A vehicle's day on the bench, with the firmware in this process."""

from contextlib import closing
from functools import cache

import coastwise as cw
from coastwise.api.planning import with_files_read
from coastwise_hil.bench.day import drive_day
from coastwise_hil.drivers.human import driver_named
from coastwise_hil.drivers.ideal import Driver
from coastwise_hil.links.direct import InstalledLink
from coastwise_hil.scenarios.checks import judge
from coastwise_hil.scenarios.reader import read_suite
from coastwise_hil.trip.blocks import Block
from coastwise_hil.trip.planning import for_the_bench, trips_to_drive, with_track


@cache
def planned_day(line, vehicle, block=Block(), **options):  # noqa: B008 (it is frozen)
    """The day's trips, and their table. A line with no geometry gets a made-up track."""
    plan = for_the_bench(cw.plan(**with_track(with_files_read(line, vehicle, **options))), block)
    return trips_to_drive(plan, block), cw.build_table(plan)


def drive_installed(workings, table, driver=Driver, watchers=()):
    """With the settings that the conditions give the unit. Its logs are fetched."""
    plan, conditions = workings[0]
    with closing(InstalledLink(table, conditions.unit_settings(plan.vehicle))) as link:
        day = drive_day(workings, link, driver, watchers)
        day.logs = link.logs()
    return day


def broken_promises(scenario_file):
    [scenario] = read_suite([scenario_file])
    day = drive_installed(scenario.workings, scenario.table, driver_named(scenario.driver, scenario.seed))
    return [str(check) for check in judge(scenario, day) if not check.holds]
