"""A feed's trips as the rows of a timetable, with their times as published."""

from binascii import crc32
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from coastwise.errors import InputError
from coastwise.formats.gtfs.feed import Feed
from coastwise.formats.gtfs.layout import Itinerary
from coastwise.formats.gtfs.patterns import Pattern, Run
from coastwise.formats.gtfs.trips import FeedTrip, Visit, check_call_count, check_trip_count, read_frequencies
from coastwise.formats.timetable.writer import CallRow, TripRows, written_time
from coastwise.model.block import overlaps
from coastwise.model.calendar import LONGEST_VALIDITY_DAYS, Calendar
from coastwise.parsing import checks
from coastwise.wording import listed, unique


def timetable_of(
    feed: Feed,
    patterns: Mapping[FeedTrip, Pattern],
    itineraries: Mapping[Run, Itinerary],
    calendars: Mapping[str, Calendar],
    remarks: list[str],
) -> list[TripRows]:
    starts, by_headway = read_frequencies(feed, {trip.row["trip_id"] for trip in patterns})
    runs: dict[Pattern, list[Run]] = defaultdict(list)
    for run in itineraries:
        runs[run.pattern].append(run)
    written: list[TripRows] = []
    own_blocks: list[str] = []  # by which the parts of a trip follow on, where the feed has no block for them
    calls_in_all = 0
    # Where a feed marks no time at all as a timepoint, the GTFS reference calls them all exact.
    unmarked = "no" if any(visit.is_exact is not None for trip in patterns for visit in trip.visits) else ""
    remarks += _timing_remarks(patterns, unmarked)
    for trip, pattern in patterns.items():
        parts = [(run.first, itineraries[run]) for run in runs[pattern]]
        for whole, name, calls, branch in _departures(trip, parts, starts.get(trip.row["trip_id"]), unmarked):
            written.append(TripRows(name, calls, calendars[trip.row["service_id"]], _block(trip), branch))
            own_blocks.append(_short(f"trip {whole}") if len(parts) > 1 else "")
            calls_in_all += len(calls)
            check_trip_count(feed, len(written))
            check_call_count(feed, calls_in_all)
    periods = [trip.calendar.period for trip in written]
    days = [day for period in periods for day in (period.first, period.last) if day]
    if (max(days) - min(days)).days >= LONGEST_VALIDITY_DAYS:
        remarks.append(
            f"The calendar runs from {min(days)} to {max(days)}, longer than a table can. Plan with "
            "--valid-from and --valid-until."
        )
    if by_headway:
        remarks.append(f"These keep a headway, so their times are nominal: {listed(sorted(by_headway))}.")
    if parted := [trip.name for trip, pattern in patterns.items() if len(runs[pattern]) > 1]:
        remarks.append(
            f"These turn back or start another lap, and so are cut into parts, as {parted[0]} and "
            f"{parted[0]}-2: {listed(parted)}."
        )
    if gaps := [gap for trip, pattern in patterns.items() for gap in _gaps(trip, pattern, runs[pattern])]:
        remarks.append(f"Left out, as the train turns back between stops: {listed(gaps)}.")
    names_once = unique(trip.name for trip in written)
    written = [replace(trip, name=name) for trip, name in zip(written, names_once, strict=True)]
    repeated = {_block(trip) for trip in patterns if len(starts.get(trip.row["trip_id"], ())) > 1}
    written = _with_workable_blocks(written, repeated - {""}, remarks)
    return [replace(trip, block=trip.block or own) for trip, own in zip(written, own_blocks, strict=True)]


def _timing_remarks(patterns: Mapping[FeedTrip, Pattern], unmarked: str) -> Iterator[str]:
    between = [
        (visit, station.name)
        for trip, pattern in patterns.items()
        for visit, station in zip(trip.visits[1:-1], pattern.stations[1:], strict=False)
    ]
    if any(visit.is_exact is None and visit.arrival is not None for visit, _ in between):
        yield (
            "Times with an empty timepoint are taken as approximate. To bind one, write yes under timing."
            if unmarked
            else "The feed marks no timepoints, so every time is binding. To relax those between a trip's "
            "ends, plan with --tolerance."
        )
    if on_request := [name for visit, name in between if visit.is_on_request]:
        yield f"Request stops are planned and advised as if the train always called: {listed(on_request)}."


def _block(trip: FeedTrip) -> str:
    return checks.name(_short(trip.row["block_id"]), trip.row.where)


def _short(id: str) -> str:
    """Cut an id that is too long for a name, and keep it distinct by its checksum."""
    is_long = len(id) > checks.LONGEST_NAME
    return f"{id[: checks.LONGEST_NAME // 2]}~{crc32(id.encode()):08x}" if is_long else id


def _with_workable_blocks(
    trips: Sequence[TripRows], repeated: set[str], remarks: list[str]
) -> list[TripRows]:
    """Drop the blocks that no one vehicle could work, with a note.

    `repeated` blocks have a trip at a frequency, whose one block_id cannot say who works each run.
    """
    if repeated:
        remarks.append(
            f"These blocks are left out, as they have trips at a frequency: {listed(sorted(repeated))}."
        )
    trips = [replace(trip, block="") if trip.block in repeated else trip for trip in trips]
    if found := overlaps(trips):
        words = (
            f"{block} ({trips[one].name} and {trips[other].name})" for block, (one, other) in found.items()
        )
        remarks.append(
            f"These blocks are left out, as one vehicle cannot work two trips at once: {listed(words)}."
        )
    return [replace(trip, block="") if trip.block in found else trip for trip in trips]


def _gaps(trip: FeedTrip, pattern: Pattern, runs: Sequence[Run]) -> Iterator[str]:
    ends = [
        0,
        *(end for run in runs for end in (run.first, run.first + len(run.stations) - 1)),
        len(pattern.tracks),
    ]
    for start, end in zip(ends[::2], ends[1::2], strict=True):
        if start < end:
            yield f"{trip.name} from {pattern.stations[start].name} to {pattern.stations[end].name}"


def _departures(
    trip: FeedTrip, parts: Sequence[tuple[int, Itinerary]], starts: Sequence[float] | None, unmarked: str
) -> Iterator[tuple[str, str, list[CallRow], str]]:
    """Each time that the trip runs, yield its name with each part's own name, calls and branch."""
    for start in starts or [trip.departure]:
        digits = written_time(start).removesuffix(":00").replace(":", "")
        name = f"{trip.name}-{digits}" if starts else trip.name
        for number, (first, (stops, branch)) in enumerate(parts, start=1):
            calls = _calls(stops, trip.visits[first : first + len(stops)], start - trip.departure, unmarked)
            yield name, (f"{name}-{number}" if number > 1 else name), calls, branch


def _calls(stops: Sequence[str], visits: Sequence[Visit], shift: float, unmarked: str) -> list[CallRow]:
    """`unmarked` is the timing of a visit whose timepoint is empty."""
    calls = []
    for index, (stop, visit) in enumerate(zip(stops, visits, strict=True)):
        is_first, is_last = index == 0, index == len(stops) - 1
        if visit.arrival is None or visit.departure is None:
            if is_first or is_last:
                raise InputError(
                    f"{visit.where}: the trip is cut in two here, which needs a time. Fill it in."
                )
            if not visit.is_passing:
                calls.append(CallRow(stop))
        elif is_first:
            calls.append(CallRow(stop, departure=visit.departure + shift))
        elif is_last:
            calls.append(CallRow(stop, visit.arrival + shift))
        elif not visit.is_passing:
            timing = {True: "yes", False: "no", None: unmarked}[visit.is_exact]
            calls.append(CallRow(stop, visit.arrival + shift, visit.departure + shift, timing=timing))
        elif visit.is_exact is not False:
            calls.append(CallRow(stop, visit.arrival + shift, timing="pass"))
    return calls
