"""Import a feed's chosen trips as a line and a timetable."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from coastwise.errors import InputError
from coastwise.formats.gtfs.calendars import read_calendars
from coastwise.formats.gtfs.feed import Feed
from coastwise.formats.gtfs.layout import itinerary, lay_out
from coastwise.formats.gtfs.marks import Marks
from coastwise.formats.gtfs.network import find_network
from coastwise.formats.gtfs.patterns import Pattern, one_way_runs
from coastwise.formats.gtfs.routes import Choice
from coastwise.formats.gtfs.shapes import cut, read_shapes, without_spurs
from coastwise.formats.gtfs.stations import Station, read_stations, station_remarks
from coastwise.formats.gtfs.timetable import timetable_of
from coastwise.formats.gtfs.trips import FeedTrip, check_trip_count, read_trips
from coastwise.formats.importing.merging import with_assumptions
from coastwise.formats.importing.result import Imported
from coastwise.formats.timetable.writer import TripRows
from coastwise.model.line import HIGHEST_LIMIT_KMH, Line
from coastwise.units import KMH
from coastwise.wording import listed

USUAL_LIMITS_KMH = {"rail": 160, "metro": 100, "tram": 80}
TOP_OVER_MEAN_SPEED = 1.3
ROUNDING_S = 60


def import_gtfs(feed: Feed, choice: Choice, known: Line | None, limit: float | None) -> Imported:
    """Make a line and a timetable of the chosen trips.

    `known` gives limits, gradients and curves. `limit` holds wherever it gives none.
    """
    remarks = choice.remarks
    check_trip_count(feed, len(choice.trips))
    calendars = read_calendars(feed, {row["service_id"] for row in choice.trips.values()})
    running = {id: row for id, row in choice.trips.items() if row["service_id"] in calendars}
    trips = read_trips(feed, running)
    stations = read_stations(feed, trips, known)
    trips = [
        trip for trip in (_one_visit_per_station(trip, stations) for trip in trips) if len(trip.visits) > 1
    ]
    if idle := sorted(choice.trips.keys() - running.keys()):
        remarks.append(f"Left out for running on no day: {listed(idle)}.")
    if stopless := sorted(running.keys() - {trip.row["trip_id"] for trip in trips}):
        remarks.append(f"Left out for having under two stops in stop_times.txt: {listed(stopless)}.")
    trips.sort(key=lambda trip: (trip.row.code("direction_id") == 1, trip.departure, trip.name))
    patterns = _patterns(feed, trips, stations, remarks)
    runs = [run for pattern in dict.fromkeys(patterns.values()) for run in one_way_runs(pattern)]
    if not runs:
        raise InputError(
            " ".join([f"{feed.path}: there is no rail trip to import.", *remarks, "Try --list."])
        )

    network = find_network(str(feed.path), runs)
    marks = Marks(network.links, patterns)
    layout = lay_out(str(feed.path), network, marks, known, remarks)
    remarks += [*station_remarks(stations.values()), *marks.remarks()]
    itineraries = {run: itinerary(layout, *network.calls(run)) for run in runs}
    timetable = timetable_of(feed, patterns, itineraries, calendars, remarks)
    usual_kmh = max(USUAL_LIMITS_KMH[choice.mode_of(trip.row)] for trip in trips)
    limit = limit or _assumed_limit(layout.line, timetable, usual_kmh)
    return Imported(with_assumptions(layout.line, limit), timetable, remarks)


def _one_visit_per_station(trip: FeedTrip, stations: Mapping[str, Station]) -> FeedTrip:
    """Merge successive visits to one station: some feeds arrive at one platform and leave from another."""
    visits = []
    for _, group in groupby(trip.visits, key=lambda visit: stations[visit.platform]):
        first, *others = group
        if others:
            timed = [visit for visit in (first, *others) if visit.arrival is not None] or [first]
            first = replace(timed[0], departure=timed[-1].departure, is_passing=False)
        visits.append(first)
    return replace(trip, visits=tuple(visits))


def _patterns(
    feed: Feed, trips: Sequence[FeedTrip], stations: Mapping[str, Station], remarks: list[str]
) -> dict[FeedTrip, Pattern]:
    """Find each trip's pattern. Trips with the same stations and shape share one."""
    shapes = read_shapes(feed, {trip.row["shape_id"] for trip in trips})
    keys = {
        trip: (trip.row["route_id"], trip.row["shape_id"], tuple(stations[v.platform] for v in trip.visits))
        for trip in trips
    }
    uses = Counter(shape for shape, _ in {key[1:] for key in keys.values()})
    found: dict[tuple[str, str, tuple[Station, ...]], Pattern] = {}
    over_chords = set()
    for key in keys.values():
        if key not in found:
            route, shape, visited = key
            points = [station.point for station in visited]
            tracks = cut(shapes[shape], points) if shape in shapes else [None] * (len(points) - 1)
            direct = [None if track is None else without_spurs(track, uses[shape] > 1) for track in tracks]
            found[key] = Pattern(route, visited, direct)
            if any(one is not other for one, other in zip(tracks, direct, strict=True)):
                over_chords.add(key)
        found[key].trips += 1
    if names := [trip.name for trip, key in keys.items() if key in over_chords]:
        remarks.append(
            "The shapes of these trips run up a spur and back with no call there, so the trains are taken "
            f"to miss it out on a straight chord: {listed(names)}."
        )
    return {trip: found[key] for trip, key in keys.items()}


def _assumed_limit(line: Line, trips: Sequence[TripRows], usual_kmh: float) -> float:
    """Return the usual limit for the kind of railway, or a higher one if the timetable needs it."""
    positions = {("", stop.name): stop.position for route in line.routes[::-1] for stop in route.stops}
    positions |= {(each.name, stop.name): stop.position for each in line.branches for stop in each.line.stops}
    means = [
        abs(positions[trip.branch, end.stop] - positions[trip.branch, start.stop])
        / (end.arrival - start.departure + ROUNDING_S)
        for trip in trips
        for start, end in pairwise(trip.calls)
        if start.departure is not None and end.arrival is not None
    ]
    needed_kmh = 10 * math.ceil(max(means, default=0) * TOP_OVER_MEAN_SPEED / KMH / 10)
    return min(max(usual_kmh, needed_kmh), HIGHEST_LIMIT_KMH) * KMH
