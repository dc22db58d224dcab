"""List a feed's routes and trips."""

from coastwise.formats.gtfs.calendars import read_calendars
from coastwise.formats.gtfs.feed import Feed
from coastwise.formats.gtfs.routes import Choice
from coastwise.formats.gtfs.stations import read_stations
from coastwise.formats.gtfs.trips import check_trip_count, read_frequencies, read_trips
from coastwise.formats.timetable.calendar_cells import written_days
from coastwise.formats.timetable.writer import written_time


def list_routes(choice: Choice) -> list[dict[str, str | int]]:
    return [
        {
            "route": route.id,
            "short_name": route.short_name,
            "long_name": route.long_name,
            "mode": route.mode,
            "trips": choice.trips_by_route[route.id],
        }
        for route in choice.routes.values()
        if choice.trips_by_route[route.id]
    ]


def list_trips(feed: Feed, choice: Choice) -> list[dict[str, str | int]]:
    """The rail trips, by route and departure. One that runs at a frequency shows its first times."""
    check_trip_count(feed, len(choice.trips))
    trips = read_trips(feed, choice.trips)
    stations = read_stations(feed, trips)
    calendars = read_calendars(feed, {trip.row["service_id"] for trip in trips})
    repeated, _ = read_frequencies(feed, choice.trips)
    starts = {trip: repeated.get(trip.row["trip_id"], [trip.departure]) for trip in trips}
    days = {
        service: written_days(calendar.weekdays) if calendar.weekdays else "some dates"
        for service, calendar in calendars.items()
    }
    return [
        {
            "trip": trip.row["trip_id"],
            "short_name": trip.row["trip_short_name"],
            "route": trip.row["route_id"],
            "days": days.get(trip.row["service_id"], "never"),
            "from": stations[trip.visits[0].platform].name,
            "departure": written_time(starts[trip][0]),
            "to": stations[trip.visits[-1].platform].name,
            "arrival": written_time(starts[trip][0] + trip.arrival - trip.departure),
            "stops": len(trip.visits),
            "runs": len(starts[trip]),
        }
        for trip in sorted(trips, key=lambda trip: (trip.row["route_id"], starts[trip][0]))
    ]
