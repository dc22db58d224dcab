"""The same day driven again in another way, for comparison, without the unit's disturbances."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial

from coastwise.planning.boards import Boards
from coastwise_hil.bench.day import Day, Working, drive_day
from coastwise_hil.drivers.human import AtBoards, Unadvised, driver_named
from coastwise_hil.links.direct import DirectLink
from coastwise_hil.links.no_unit import NoUnit
from coastwise_hil.plant.disturbances import LowVoltage, Order
from coastwise_hil.plant.sensors import Sensing
from coastwise_hil.trip.conditions import Conditions


def without_unit_faults(conditions: Conditions) -> Conditions:
    """Keep only the conditions that act on the train itself."""
    return replace(
        conditions,
        sensing=Sensing(seed=conditions.sensing.seed),
        disturbances=[each for each in conditions.disturbances if isinstance(each, LowVoltage | Order)],
        roofs=(),
        reads_screen=False,
    )


def unadvised(day: Day, driver: Callable[..., Unadvised] = Unadvised) -> Day:
    workings = [Working(record.plan, without_unit_faults(record.conditions)) for record in day.records]
    return drive_day(workings, NoUnit(), partial(driver, seed=workings[0].conditions.sensing.seed))


def at_boards(day: Day, boards: Boards | None) -> Day:
    return unadvised(day, partial(AtBoards, boards=boards))


def with_perfect_computer(day: Day, table: bytes) -> Day:
    """Drive the day again in a train that stops on every mark, and tells the unit each trip."""
    workings = [
        Working(
            record.plan, replace(without_unit_faults(record.conditions), real_train=None, names_trip=True)
        )
        for record in day.records
    ]
    driver = driver_named(day.records[0].driver, workings[0].conditions.sensing.seed)
    with closing(DirectLink(table)) as link:
        return drive_day(workings, link, driver)
