"""Trips on the bench with a trip log fitted, and the drivers who make them."""

from copy import copy
from functools import cache
from types import SimpleNamespace

from coastwise.formats.trip_log.reader import read_logs
from coastwise.review.trips import join_trips
from coastwise_hil.bench.trip import Bench
from coastwise_hil.drivers.ideal import Driver
from coastwise_hil.links.direct import DirectLink
from coastwise_hil.trip.answer import Answer
from coastwise_hil.trip.conditions import Conditions
from coastwise_unit.position.place import Place
from coastwise_unit.store import Store
from coastwise_unit.trip_log import TripLog
from support.files import TABLES
from support.trips import planned


def urban(**options):
    """The first few segments of the example line, unless told otherwise."""
    return planned(
        TABLES / "urban_line.csv", TABLES / "metro.toml", **({"supplement_percent": 10, "to": "4"} | options)
    )


class LoggedLink(DirectLink):
    """A power cut takes the trip log's RAM with it."""

    def __init__(self, table, store, name="Unit 1"):
        self._name = name.encode()
        super().__init__(table, store)

    def power_cycle(self):
        super().power_cycle()
        self.trip_log = TripLog(self._store, self._name)
        self.trip_log.attach(self.unit)


class Heedless(Driver):
    """Runs at a pace of their own whatever is shown, and never coasts."""

    def acceleration(self, advice, seconds):
        return super().acceleration(Answer(), seconds)


def store_in(folder):
    folder.mkdir(parents=True, exist_ok=True)
    return Store(str(folder))


def drive_logged(plan_and_table, store, name="Unit 1", driver=Driver, watchers=(), **conditions):
    trip, table = plan_and_table
    link = LoggedLink(table, store, name)
    record = Bench(trip, link, Conditions(**conditions), watchers, driver).drive()
    link.trip_log.close()
    return record


def trips_in(folder):
    return join_trips(read_logs([folder]))


class Playback:
    """All that a trip log sees of a trip. Playing it again is far quicker than driving it."""

    def __init__(self, plan_and_table, driver=Driver, **conditions):
        trip, table = plan_and_table
        link, self._states = DirectLink(table), []
        link.unit.listeners.append(self._keep)
        self.record = Bench(trip, link, Conditions(**conditions), driver=driver).drive()
        self.seconds = self.record.arrivals[-1] - self.record.departures[0]
        self.unit = SimpleNamespace(place=Place(), table=link.unit.table, listeners=[])

    def _keep(self, unit):
        pacer = SimpleNamespace(price=unit.pacer.price, pace=copy(unit.pacer.pace), load_percent=None)
        pacer.train_estimator = SimpleNamespace(train=copy(unit.pacer.train_estimator.train))
        state = {"advice": unit.advice, "trip_state": copy(unit.trip_state), "pacer": pacer}
        self._states.append((dict(vars(unit.place)), state | {"is_standing": unit.is_standing}))

    def boot(self, store, name="Unit 1"):
        trip_log = TripLog(store, name.encode())
        self.unit.listeners.clear()
        trip_log.attach(self.unit)
        return trip_log

    def play(self, day=None):
        """`day` counts from 2000."""
        for place, state in self._states:
            vars(self.unit.place).update(place, day=day)
            vars(self.unit).update(state)
            for listener in self.unit.listeners:
                listener(self.unit)


@cache
def short_playback():
    return Playback(urban(), rate_hz=1)
