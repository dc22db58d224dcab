"""Passes that are driven on the bench once, and then recorded with any noise."""

from contextlib import closing
from functools import cache

import numpy as np

import coastwise as cw
from coastwise.optimiser.strategies import optimal
from coastwise.units import clock
from coastwise_hil.bench.trip import Bench
from coastwise_hil.drivers.human import driver_named
from coastwise_hil.links.direct import DirectLink, InstalledLink
from coastwise_hil.links.no_unit import NoUnit
from coastwise_hil.plant.sensors import Sensing
from coastwise_hil.trip.conditions import Conditions
from coastwise_hil.trip.recorder import recording_csv
from support.files import TABLES, write


@cache
def driven(line, vehicle, driver, supplement=10, is_back=False, seed=0, signal=None):
    """A trip's record. `signal` is a position and the seconds for which the train is held there."""
    last = len(cw.read_line(line).stops) - 1
    ends = {"from_": last, "to": 0} if is_back else {"to": last}
    plan = cw.plan(line, vehicle, supplement_percent=supplement, **ends)
    conditions = Conditions(2.0, signal_stops=dict([signal] if signal else []))
    with closing(NoUnit() if driver == "unadvised" else DirectLink(cw.build_table(plan))) as link:
        return Bench(plan._shown, link, conditions, driver=driver_named(driver, seed)).drive()


def record(folder, trips, count=40, seed=0, logger=None, without=()):
    """Write `count` recordings, of the trips in turn, each with noise of its own."""
    folder.mkdir(exist_ok=True)
    for number in range(count):
        text = recording_csv([trips[number % len(trips)]], 1000 * seed + number, logger).decode("utf-8-sig")
        cells = np.array([row.split(",") for row in text.split()])
        rows = cells[:, ~np.isin(cells[0], without)]
        (folder / f"{number:03}.csv").write_text("\n".join(map(",".join, rows)))
    return folder


def advised_energy(line, vehicle, known_line, known_vehicle, folder):
    """Drive the true train by GNSS and a table made from what is known. Return its energy and lateness."""
    trip = cw.plan(line, vehicle, supplement_percent=10)._shown
    leaves = [arrival - time for arrival, time in zip(trip.arrivals[1:], trip.times, strict=True)]
    times = zip([None, *trip.arrivals[1:]], [*leaves, None], strict=True)
    cells = [",".join(clock(each) if each else "" for each in pair) for pair in times]
    plans = []
    for track, train in ((line, vehicle), (known_line, known_vehicle)):
        rows = map(",".join, zip(cw.read_line(track).stops, cells, strict=True))
        timetable = write(folder / "timetable.csv", "\n".join(["stop,arrival,departure", *rows]))
        plans.append(cw.plan(track, train, timetable=timetable))
    conditions = Conditions(1.0, Sensing("gnss"))
    settings = conditions.unit_settings(plans[0]._shown.vehicle)
    with closing(InstalledLink(cw.build_table(plans[1]), settings)) as link:
        record = Bench(plans[0]._shown, link, conditions).drive()
    return record.energy, record.late


LINE, VEHICLE = TABLES / "starter" / "line.csv", TABLES / "starter" / "vehicle.toml"


def both_ways(driver, line=LINE, vehicle=VEHICLE):
    return [driven(line, vehicle, driver, is_back=is_back) for is_back in (False, True)]


def true_ceiling(trips):
    """The share that the best driving saves, from the bench's own energies and instants."""
    best = 0.0
    for trip in trips:
        for segment, departure, arrival in zip(
            trip.plan.segments, trip.departures, trip.arrivals, strict=True
        ):
            first, second = [each for each in trip.samples if each.time > departure and each.speed][:2]
            start = first.time - first.speed * (second.time - first.time) / (second.speed - first.speed)
            best += optimal(segment, arrival - start).balance.net
    return 1 - best / sum(trip.energy for trip in trips)


def rewritten(folder, change):
    """Pass each recording through `change`, as an array with a named field for each column."""
    for number, path in enumerate(sorted(folder.iterdir())):
        rows = change(np.genfromtxt(path, delimiter=",", names=True), number)
        np.savetxt(path, rows, "%.7f", ",", header=",".join(rows.dtype.names), comments="")
    return folder
