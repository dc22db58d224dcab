"""A vehicle's day: trip after trip on one clock, against a unit that is never restarted."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from coastwise.parallel import progress_bars, tracked
from coastwise.planning.plan import TripPlan
from coastwise_hil.bench.trip import Bench
from coastwise_hil.drivers.ideal import Driver
from coastwise_hil.links.link import Link
from coastwise_hil.plant.train import Train
from coastwise_hil.trip.conditions import Conditions
from coastwise_hil.trip.record import Record, advised_share


class Working(NamedTuple):
    """A trip to drive, and what it meets. The fitting and the rate of fixes are the same all day."""

    plan: TripPlan
    conditions: Conditions


def workings_of(trips: Sequence[TripPlan], conditions: Conditions) -> list[Working]:
    """Pair each trip with the conditions. The unit is told only the first trip's name."""
    later = replace(conditions, names_trip=False)
    return [Working(trip, later if number else conditions) for number, trip in enumerate(trips)]


@dataclass
class Day:
    """One trip or more, as driven. A layover belongs to the trip after it."""

    records: list[Record]
    logs: Mapping[str, bytes] = field(default_factory=dict)  # the unit's files, if they were fetched
    screens_saved: int = 0

    def total(self, measure: Callable[[Record], float]) -> float:
        return sum(map(measure, self.records))

    @property
    def late(self) -> float:
        return self.records[-1].late

    @property
    def energy(self) -> float:
        return sum(record.energy for record in self.records)

    @property
    def targets_over_limit(self) -> int:
        return sum(record.targets_over_limit for record in self.records)

    @property
    def advised_share(self) -> float:
        """The share of time with advice, from each departure to its last arrival."""
        return advised_share([sample for record in self.records for sample in record.under_way])

    @property
    def advised_running_share(self) -> float:
        """The share of time with advice, while the train moves."""
        return advised_share([sample for record in self.records for sample in record.samples if sample.speed])


def drive_day(
    workings: Sequence[Working],
    link: Link,
    driver: Callable[[Train], Driver] = Driver,
    watchers: Sequence[Callable[[Bench], object]] = (),
) -> Day:
    (first, conditions), *later = workings
    bench = Bench(first, link, conditions, watchers, driver)
    records = [bench.drive()]
    for plan, conditions in tracked(later, "Driving the day", len(later)) if later else ():
        bench = Bench(plan, link, conditions, watchers, driver, before=bench)
        with progress_bars(shown=False):
            records.append(bench.drive())
    return Day(records)
