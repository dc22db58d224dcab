"""Checks of each vehicle on each line, and then on the timetable."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from coastwise.checking.finding import TOGETHER, Finding
from coastwise.errors import InputError
from coastwise.model.calendar import ALWAYS, DAILY_IN_UTC
from coastwise.model.line import Line, Way
from coastwise.model.restriction import Restriction
from coastwise.model.timetable import Trip, validity_of
from coastwise.model.vehicle import Vehicle
from coastwise.optimiser import strategies
from coastwise.optimiser.segment import Segment, segment_between, warn_of_rushed_climbs
from coastwise.parsing.problems import Problems, messages_of
from coastwise.planning.service import plan_timetable
from coastwise.table.geometry import warn_if_no_length
from coastwise.units import PERCENT

LITTLE_SLACK, MUCH_SLACK = 2 * PERCENT, 100 * PERCENT


def check_together(findings: Sequence[Finding]) -> list[Finding]:
    def valid(kind: str) -> list[Finding]:
        return [each for each in findings if each.kind == kind and each.content and not each.errors]

    is_one_line = sum(each.kind == "line" for each in findings) == 1
    supplies = valid("supply") if len(valid("supply")) == 1 else []
    restrictions = [restriction for each in valid("restrictions") for restriction in each.content]
    together = []
    for line in valid("line"):
        for vehicle in valid("vehicle"):
            pair = Finding([path for each in (line, vehicle, *supplies) for path in each.paths], TOGETHER)
            together.append(pair)
            with pair.collecting():
                train = vehicle.content.under(supplies[0].content if supplies else None)
                if valid("geometry") or any(route.geometry for route in line.content.routes):
                    warn_if_no_length(train, vehicle.title)
                _on_the_line(pair, line.content, train)
            for timetable in valid("timetable") if is_one_line and not pair.errors else []:
                timed = Finding(timetable.paths + vehicle.paths, TOGETHER)
                together.append(timed)
                with timed.collecting():
                    _on_the_timetable(timed, line.content, train, timetable.content, restrictions)
                timed.warnings = [warning for warning in timed.warnings if warning not in pair.warnings]
    return together


def _on_the_line(finding: Finding, line: Line, vehicle: Vehicle) -> None:
    """Run flat out both ways. A line may be used one way only, so a fault on the way back is a warning."""
    times = []
    try:
        times.append(f"{_flat_out(line, vehicle, -1):.0f} s back")
    except InputError as error:
        finding.warnings += [f"On the way back: {message}" for message in messages_of(error)]
    times.insert(0, f"{_flat_out(line, vehicle, 1):.0f} s out")
    finding.summary = f"flat out, {' and '.join(times)}, less dwells (simulated)"


def _flat_out(line: Line, vehicle: Vehicle, direction: int) -> float:
    """The main line's shortest running time. Any segment of any route that is impassable is refused."""
    segments: dict[str, Segment] = {}
    time = 0.0
    with Problems() as problems:
        for route in line.routes:
            way = Way.along(route, vehicle, direction)
            for ends in pairwise(range(len(route.stops))[::direction]):
                with problems.caught():
                    segment = segment_between(way, vehicle, *ends)
                    segments.setdefault(segment.name, segment)
                    time += strategies.fastest(segment).time if route is line else 0
        warn_of_rushed_climbs(list(segments.values()))
    return time


def _on_the_timetable(
    finding: Finding, line: Line, vehicle: Vehicle, trips: list[Trip], restrictions: list[Restriction]
) -> None:
    trips = [replace(trip, block="") for trip in trips]  # checked with the timetable itself
    try:
        validity_of(trips, ALWAYS)
    except InputError:  # the timetable has its warning, and times can be checked without dates
        trips = [replace(trip, calendar=DAILY_IN_UTC) for trip in trips]
    plan = plan_timetable(line, vehicle, trips, ALWAYS, restrictions)
    slack = sorted(
        (sum(each.given_times) / sum(ladder.shortest_time for ladder in each.ladders) - 1, each.trip.name)
        for each in plan.trips
    )
    (least, tightest), (most, loosest) = slack[0], slack[-1]
    shares = dict.fromkeys(f"{share / PERCENT:z.0f}" for share in (least, most))
    finding.summary = f"running times are {' to '.join(shares)} % over flat out (simulated)"
    if least < LITTLE_SLACK:
        finding.warn([f'trip "{tightest}" runs all but flat out, which leaves little to save.'])
    if most > MUCH_SLACK:
        finding.warn([f'trip "{loosest}" has over twice the time that it needs. Check its times.'])
    finding.warn(
        f'the restriction "{cost.restriction.name}" makes a train {cost.lateness:.0f} s late.'
        for cost in plan.costs
        if cost.lateness >= 1
    )
