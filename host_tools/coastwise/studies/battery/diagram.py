"""A diagram: the trips that one battery train makes in turn, and where it charges between them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from coastwise.errors import suggest
from coastwise.formats.timetable.reader import read_timetable
from coastwise.model.calendar import DAILY_IN_UTC
from coastwise.model.line import Line, Stop
from coastwise.model.timetable import Trip
from coastwise.parsing import checks
from coastwise.parsing.text import read_text
from coastwise.parsing.toml_entry import Entry
from coastwise.studies.keys import line_of, read_battery_train, refuse_too_large
from coastwise.studies.trains import battery_of
from coastwise.units import KILO, clock

MOST_TRIPS, MOST_CHARGERS = 100, 50
# The search for the smallest battery costs about as much as driving the duty this often.
DRIVES_A_SEARCH = 20
KEYS = [
    "line",
    "timetable",
    "trips",
    "dwell_s",
    "tolerance_s",
    "charger_kw",
    "charge_at",
    "connecting_s",
    "reserve_percent",
    "winter_heating_kw",
]


class Diagram:
    """The [duty] of a study."""

    def __init__(self, top: Entry, entry: Entry) -> None:
        self.vehicle, self.line = vehicle, line = read_battery_train(top), line_of(entry)
        self.trips = trips = _trips(entry, line)
        for key in ("charge_at", "connecting_s"):
            entry.needs(key, "charger_kw")
        length = sum(abs(_ends(line, trip)[1].position - _ends(line, trip)[0].position) for trip in trips)
        refuse_too_large(top, DRIVES_A_SEARCH * length, "Choose fewer trips.")
        self.charger_power = entry.number("charger_kw", 0, 20_000, default=0) * KILO
        self.reserve = entry.share("reserve_percent", 90, default=20)
        if self.reserve >= battery_of(vehicle).start_charge:
            raise entry.fault(
                "reserve_percent", f"{vehicle.source} starts with no more charge than the reserve. Lower it."
            )
        self.chargers = _chargers(entry, line, trips) if self.charger_power else frozenset()  # by name
        self.connecting = entry.number("connecting_s", 0, 3600, default=60)  # of each stand at a charger
        self.winter_heating = entry.number("winter_heating_kw", 0, 2000, default=0) * KILO
        has_winter = battery_of(vehicle).winter_share or self.winter_heating
        self.seasons = ["summer", "winter"] if has_winter else ["summer"]


def _ends(line: Line, trip: Trip) -> tuple[Stop, Stop]:
    stops = line.routes[trip.route].stops
    return stops[trip.stops[0]], stops[trip.stops[-1]]


def _trips(entry: Entry, line: Line) -> list[Trip]:
    file = read_text(entry.path("timetable"), entry.file.encoding)
    trips = read_timetable(
        file, line, entry.optional("dwell_s", 0, 3600), entry.optional("tolerance_s", 0, 3600)
    )
    # One day is studied, on the timetable's own clock.
    by_name = {trip.name: replace(trip, calendar=DAILY_IN_UTC) for trip in trips}
    names = entry.names("trips", MOST_TRIPS) if "trips" in entry else list(by_name)
    remedy = 'A duty is what one train does. List its trips, as in trips = ["101", "102"].'
    if len(names) > MOST_TRIPS:
        raise entry.fault(
            "timetable", f"the timetable has {len(names)} trips, and the limit is {MOST_TRIPS}. {remedy}"
        )
    for name in names:
        if names.count(name) > 1:
            raise entry.fault("trips", f"trip {checks.shown(name)} is listed twice. Remove one.")
        if name not in by_name:
            raise entry.fault(
                "trips", f"the timetable has no trip {checks.shown(name)}. {suggest(name, by_name)}"
            )
    trips = sorted((by_name[name] for name in names), key=lambda trip: trip.departure)
    for before, trip in pairwise(trips):
        reached, left = _ends(line, before)[1].name, _ends(line, trip)[0].name
        if trip.departure < before.arrival or reached != left:
            raise entry.fault(
                "trips",
                f'trip "{before.name}" reaches {reached} at {clock(before.arrival)}, but trip "{trip.name}" '
                f"leaves {left} at {clock(trip.departure)}. {remedy}",
            )
    return trips


def _chargers(entry: Entry, line: Line, trips: Sequence[Trip]) -> frozenset[str]:
    """Return the stops named in charge_at, or else those where a trip starts or ends."""
    if "charge_at" not in entry:
        return frozenset(stop.name for trip in trips for stop in _ends(line, trip))
    chargers = set()
    for name in entry.names("charge_at", MOST_CHARGERS):
        route = next((route for route in line.routes if route.stops_named(name)), line)
        chargers.add(route.stops[route.stop_index(name, entry.where("charge_at"))].name)
    return frozenset(chargers)
