"""Each trip's visits to platforms, and the runs that a frequency makes of it."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from coastwise.errors import InputError
from coastwise.formats.gtfs.feed import Feed, Record
from coastwise.formats.timetable.reader import MOST_TRIPS
from coastwise.parsing import checks
from coastwise.parsing.checks import MOST_ROWS
from coastwise.parsing.times import parse_time
from coastwise.units import DAY, clock

_NOT_OFFERED, _ON_REQUEST = 1, {2, 3}  # as pickup_type and drop_off_type
_EXACT = 1  # as timepoint and exact_times


@dataclass(frozen=True, slots=True)
class Visit:
    """A row of stop_times.txt. Both times are known, or neither."""

    platform: str
    arrival: float | None
    departure: float | None
    is_exact: bool | None
    is_passing: bool
    is_on_request: bool
    where: str


@dataclass(frozen=True, eq=False)
class FeedTrip:
    name: str
    row: Record
    visits: tuple[Visit, ...]

    @property
    def departure(self) -> float:
        assert self.visits[0].departure is not None
        return self.visits[0].departure

    @property
    def arrival(self) -> float:
        assert self.visits[-1].arrival is not None
        return self.visits[-1].arrival


def check_trip_count(feed: Feed, count: int) -> None:
    if count > MOST_TRIPS:
        raise InputError(
            f"{feed.path}: that is over {MOST_TRIPS:,} rail trips, more than a timetable may hold. Choose a "
            "line with --route, or trips with --trip. --list shows them."
        )


def check_call_count(feed: Feed, count: int) -> None:
    if count > MOST_ROWS:
        raise InputError(f"{feed.path}: the trips have over {MOST_ROWS:,} calls. Choose fewer with --route.")


def read_trips(feed: Feed, rows: Mapping[str, Record]) -> list[FeedTrip]:
    """Read the trips that have two or more visits, in one pass over stop_times.txt in any order."""
    visits: dict[str, dict[int, Visit]] = defaultdict(dict)
    columns = ["trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time"]
    for count, row in enumerate(feed.rows("stop_times.txt", columns, rows), start=1):
        visit = _visit(row)
        first = visits[row["trip_id"]].setdefault(row.whole("stop_sequence"), visit)
        if first is not visit and replace(first, where=visit.where) != visit:
            raise InputError(f"{row.where}: the trip has this stop_sequence twice. Number its stops again.")
        check_call_count(feed, count)
    return [
        FeedTrip(row.name("trip_id"), row, _in_time_order([visit for _, visit in sorted(visits[id].items())]))
        for id, row in rows.items()
        if len(visits[id]) > 1
    ]


def _visit(row: Record) -> Visit:
    times = [
        parse_time(row[column], row.where) for column in ("arrival_time", "departure_time") if row[column]
    ]
    arrival, departure = (times[0], times[-1]) if times else (None, None)
    timepoint, offers = row.code("timepoint"), {row.code("pickup_type"), row.code("drop_off_type")}
    # With a dwell it is a stop all the same: for a crossing, or a change of crew.
    is_passing = offers == {_NOT_OFFERED} and arrival == departure
    return Visit(
        row["stop_id"],
        arrival,
        departure,
        None if timepoint is None else timepoint == _EXACT,
        is_passing,
        not offers.isdisjoint(_ON_REQUEST),
        row.where,
    )


def _in_time_order(visits: list[Visit]) -> tuple[Visit, ...]:
    """Count times on past midnight, so that 00:05 after 23:59 is 24:05, and check that they rise."""
    for end in (visits[0], visits[-1]):
        if end.arrival is None:
            raise InputError(f"{end.where}: a trip's first and last stops need a time. Fill it in.")
    latest, ordered = 0.0, []
    for visit in visits:
        times = []
        for time in (visit.arrival, visit.departure):
            if time is not None:
                time += DAY if latest - time > DAY / 2 else 0
                if time < latest:
                    raise InputError(
                        f"{visit.where}: {clock(time)} is earlier than {clock(latest)} before it. "
                        "Correct one of them."
                    )
                latest = time
            times.append(time)
        ordered.append(replace(visit, arrival=times[0], departure=times[1]))
    return tuple(ordered)


def read_frequencies(feed: Feed, trip_ids: Collection[str]) -> tuple[dict[str, list[float]], set[str]]:
    """The departures of the trips that run at a frequency, and those of them that keep only a headway."""
    starts: dict[str, set[float]] = defaultdict(set)
    by_headway = set()
    if feed.has("frequencies.txt"):
        for row in feed.rows(
            "frequencies.txt", ["trip_id", "start_time", "end_time", "headway_secs"], trip_ids
        ):
            start, end = (round(parse_time(row[column], row.where)) for column in ("start_time", "end_time"))
            if end < start:
                raise InputError(
                    f"{row.where}: end_time {checks.shown(row['end_time'])} is before start_time. "
                    "After midnight, write 24:30 for 00:30."
                )
            starts[row["trip_id"]].update(range(start, max(end, start + 1), row.whole("headway_secs", 1)))
            check_trip_count(feed, sum(map(len, starts.values())))
            if row.code("exact_times") != _EXACT:
                by_headway.add(row["trip_id"])
    return {trip: sorted(times) for trip, times in starts.items()}, by_headway
