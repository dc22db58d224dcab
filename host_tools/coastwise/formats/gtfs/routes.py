"""A feed's routes, and which of their trips are wanted."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from coastwise.errors import InputError, suggest
from coastwise.formats.gtfs.feed import Feed, Record
from coastwise.parsing import checks
from coastwise.wording import counted, listed

# route_type, basic and extended. 110 is a service that replaces a train, mostly by road.
MODES = {
    "rail": {2, *range(100, 110), *range(111, 118), 300},
    "metro": {1, 12, *range(400, 406), 500, 600},
    "tram": {0, *range(900, 907)},
    "bus": {3, 11, 110, *range(200, 210), *range(700, 717), 800},
}
ON_RAILS = ("rail", "metro", "tram")


@dataclass(frozen=True)
class Route:
    id: str
    short_name: str
    long_name: str
    mode: str


@dataclass
class Choice:
    """The rail trips that the user asked for, as rows of trips.txt by trip_id."""

    routes: dict[str, Route]
    trips: dict[str, Record] = field(default_factory=dict)
    trips_by_route: Counter[str] = field(default_factory=Counter)
    not_on_rails: Counter[str] = field(default_factory=Counter)

    def mode_of(self, trip: Record) -> str:
        """Return a trip's mode. Some feeds mark a replacement bus on the trip, within a rail route."""
        return (
            _mode(trip, "trip_route_type") if trip["trip_route_type"] else self.routes[trip["route_id"]].mode
        )

    @property
    def remarks(self) -> list[str]:
        if not self.not_on_rails:
            return []
        return [
            f"Left out as buses, or otherwise not on rails: {counted(self.not_on_rails.total(), 'trip')} of "
            f"{listed(self.not_on_rails)}."
        ]


def choose(feed: Feed, route_names: Sequence[str] = (), trip_names: Sequence[str] = ()) -> Choice:
    """Select routes and trips by id or short name. With no names, select all."""
    choice = Choice(_routes(feed))
    wanted = {route for name in route_names for route in _routes_named(name, choice.routes, feed)}
    for row in feed.rows("trips.txt", ["route_id", "trip_id", "service_id"], wanted or None):
        if trip_names and row["trip_id"] not in trip_names and row["trip_short_name"] not in trip_names:
            continue
        route = choice.routes.get(row["route_id"])
        if route is None:
            raise InputError(f"{row.where}: routes.txt has no route {checks.shown(row['route_id'])}. Add it.")
        choice.trips_by_route[route.id] += 1
        if choice.mode_of(row) not in ON_RAILS:
            choice.not_on_rails[route.id] += 1
        elif choice.trips.setdefault(row["trip_id"], row).cells != row.cells:
            raise InputError(f"{row.where}: trip {checks.shown(row['trip_id'])} is here twice. Rename one.")
    if trip_names:
        choice.trips = {
            row["trip_id"]: row for name in trip_names for row in _trips_named(name, choice, feed)
        }
    return choice


def _routes(feed: Feed) -> dict[str, Route]:
    return {
        id: Route(id, row["route_short_name"], row["route_long_name"], _mode(row, "route_type"))
        for id, row in feed.by_id("routes.txt", ["route_id", "route_type"]).items()
    }


def _mode(row: Record, column: str) -> str:
    code = row.whole(column)
    return next((mode for mode, codes in MODES.items() if code in codes), "other")


def _routes_named(name: str, routes: dict[str, Route], feed: Feed) -> list[str]:
    if name in routes:
        return [name]
    if named := [route.id for route in routes.values() if route.short_name.casefold() == name.casefold()]:
        return named
    raise InputError(
        f"--route: {feed.path} has no route {checks.shown(name)}. {suggest(name, routes)} "
        "--list shows them all."
    )


def _trips_named(name: str, choice: Choice, feed: Feed) -> list[Record]:
    if name in choice.trips:
        return [choice.trips[name]]
    if named := [row for row in choice.trips.values() if row["trip_short_name"] == name]:
        return named
    reason = " Buses are left out." if choice.not_on_rails else ""
    raise InputError(
        f"--trip: {feed.path} has no rail trip {checks.shown(name)}.{reason} --list shows those that it has."
    )
