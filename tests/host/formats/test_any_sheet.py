"""A random line and timetable, written in a random mix of units, headings and layouts, read back equal."""

import csv
import io
import random
from datetime import timedelta
from itertools import accumulate

import pytest

from coastwise.formats.readers import read_line
from coastwise.formats.timetable.reader import read_timetable
from coastwise.parsing.text import read_text
from support.files import write
from support.workbooks import workbook

CHAIN_M, MPH_IN_KMH = 20.1168, 1.609344
NAMES = [
    "Alder",
    "Birch Cross",
    "Łódź Kaliska",
    "Gare du Nord",
    "St. Mary's",
    "Köln Süd",
    "Ash Road",
    "Elm Park",
]

# Each way to write a value: the headings for it, the units that follow one, and its cell.
POSITIONS = [  # from chains
    (["Position", "Chainage", "Distance"], ["m", "metres"], lambda ch: ch * CHAIN_M),
    (["Position", "Kilometrage", "PK"], ["km"], lambda ch: ch * CHAIN_M / 1000),
    (["Position", "Milepost"], ["miles", "mi"], lambda ch: ch / 80),
    (["Stationing"], ["ft", "feet"], lambda ch: f"{ch * 66 // 100}+{ch * 66 % 100:02}"),
    (["Mileage"], ["miles.chains", "m.ch"], lambda ch: f"{ch // 80}.{ch % 80:02}"),
    (["Mileage", "position_m"], [""], lambda ch: f"{ch // 80}m {ch % 80}ch"),
    (["Position"], [""], lambda ch: f"{ch // 80}m {ch % 80 * 22}yd"),
    (["Chainage", "km"], [""], lambda ch: "K{:.0f}+{:08.4f}".format(*divmod(ch * CHAIN_M, 1000))),
]
LIMITS = [  # from mph
    (
        ["Speed limit", "Line speed", "Vmax", "Vitesse", "Prędkość"],
        ["km/h", "kph"],
        lambda mph: mph * MPH_IN_KMH,
    ),
    (["Speed", "PSR", "Max speed"], ["mph", "MPH"], lambda mph: mph),
    (["Speed limit", "speed_limit_kmh"], [""], lambda mph: f"{mph} mph"),
]
GRADIENTS = [  # from 1 in N
    (["Gradient", "Neigung", "Déclivité", "Pochylenie"], ["‰", "mm/m", "per mille"], lambda n: 1000 / n),
    (["Grade", "Slope"], ["%", "per cent"], lambda n: 100 / n),
    (["Gradient"], ["1 in"], lambda n: n),
    (["Gradient", "gradient_permille"], [""], lambda n: f"1 in {abs(n)} {'rising' if n > 0 else 'falling'}"),
]
STOPS = ["stop", "Station", "Stop name", "Bahnhof", "Gare", "Stacja"]
DAYS = {
    (0, 1, 2, 3, 4): ["Mon-Fri", "Monday to Friday", "1-5", "weekdays", "SX"],
    (5, 6): ["Sat/Sun", "Sat Sun", "6-7", "weekends"],
    (0, 1, 2, 3, 4, 5, 6): ["daily", "1234567"],
}
WORDS = [
    ("trip", "days", "arrival", "departure"),
    ("Train no.", "Runs on", "Arr", "Dep"),
    ("Service", "Days", "Arrives", "Departs"),
    ("Zug", "Verkehrstage", "an", "ab"),
    ("Train", "Circule", "Arrivée", "Départ"),
    ("Nr pociągu", "Kursuje", "Przyjazd", "Odjazd"),
]
TIMES = [
    lambda s: timedelta(seconds=s),
    lambda s: f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}",
    lambda s: f"{s // 3600:02}:{s // 60 % 60:02}{'½' * (s % 60 > 0)}",
    lambda s: f"{s // 3600:02}{s // 60 % 60:02}{'H' * (s % 60 > 0)}",
    lambda s: f"{s // 3600:02} {s // 60 % 60:02}{'½' * (s % 60 > 0)}",
]


def saved(path, rows, pick):
    """The rows as a workbook, or as CSV with either decimal mark, perhaps under a title."""
    rows = pick([[], [["Northern Division"], []]]) + rows
    if (separator := pick([",", ";", "\t", None])) is None:
        return workbook(path, Sheet1=rows)
    mark, text = "," if separator == ";" else ".", io.StringIO()
    for row in rows:
        cells = (f"{cell:.7f}".replace(".", mark) if isinstance(cell, float) else cell for cell in row)
        csv.writer(text, delimiter=separator).writerow(cells)
    return write(path, text.getvalue(), pick(["utf-8", "utf-8-sig", "utf-16"]))


def line_rows(values, rng):
    ways = [rng.choice(each) for each in (POSITIONS, [(STOPS, [""], str)], LIMITS, GRADIENTS)]
    names, units = ([rng.choice(way[part]) for way in ways] for part in (0, 1))
    pattern = rng.choice(["{} ({})", "{} [{}]", "{} {}", None if any(units) else "{}"])
    header = [names, units]
    if pattern:
        header = [[pattern.format(*pair) if pair[1] else pair[0] for pair in zip(names, units, strict=True)]]
    body = [
        [None if cell is None else way[2](cell) for way, cell in zip(ways, row, strict=True)]
        for row in values
    ]
    order = rng.sample(range(4), 4)
    return [[row[at] or (row[at] if row[at] == 0 else None) for at in order] for row in header + body]


def random_trips(stops, rng):
    """Each trip's name, days and, by stop, its arrival and departure. Some run past midnight."""
    trips, start = [], rng.randrange(5 * 120, 23 * 120) * 30
    for number in range(rng.randint(1, 4)):
        calls = [stops[0], *(stop for stop in stops[1:-1] if rng.random() < 0.7), stops[-1]]
        times = list(accumulate((rng.randint(1, 9) * 30 for _ in range(2 * len(calls) - 3)), initial=start))
        times = [None, *times, None]
        trips.append(
            (
                f"2A{number:02}",
                rng.choice(list(DAYS)),
                dict(zip(calls, zip(times[::2], times[1::2], strict=True), strict=True)),
            )
        )
        start += rng.randint(10, 90) * 30
    return trips


def timetable_rows(trips, stops, rng):
    (train, runs, *events), write_time, stop_heading = rng.choice(WORDS), rng.choice(TIMES), rng.choice(STOPS)

    def times(calls, stop):
        return [each and write_time(each) for each in calls.get(stop, (None, None))]

    names, days = [trip[0] for trip in trips], [rng.choice(DAYS[trip[1]]) for trip in trips]
    layout = rng.choice(["calls", "down", "across", "pairs" if len(trips) > 1 else "calls"])
    if layout == "calls":
        repeat = rng.choice([None, "ditto", "same"])
        rows = [[train, runs, stop_heading, *events]]
        for name, text, (*_, calls) in zip(names, days, trips, strict=True):
            for index, stop in enumerate(calls):
                about = [name, text] if not index or repeat == "same" else [repeat, repeat]
                rows.append([*about, stop, *times(calls, stop)])
        return rows
    if layout == "pairs":
        head = [
            [train, *(cell for name in names for cell in (name, None))],
            [runs, *(cell for text in days for cell in (text, None))],
        ]
        gap = rng.choice([None, "..", "-"])
        body = [
            [stop, *(cell or gap for *_, calls in trips for cell in times(calls, stop))] for stop in stops
        ]
        return [*head, [stop_heading, *events * len(trips)], *body]
    gap, is_named_twice = rng.choice([None, "-", "|", ".."]), layout == "across" or rng.random() < 0.5
    rows = [[train, None, *names], [runs, None, *days]]
    for stop in stops:
        for index, event in enumerate(events):
            cells = [times(calls, stop)[index] or gap for *_, calls in trips]
            rows.append([stop if is_named_twice or not index else None, event, *cells])
    return rows if layout == "down" else [list(column) for column in zip(*rows, strict=True)]


@pytest.mark.parametrize("seeds", [range(start, start + 40) for start in (0, 40, 80)], ids=str)
def test_a_line_and_its_timetable_read_back_equal(tmp_path, seeds):
    for seed in seeds:
        rng = random.Random(seed)
        stops = rng.sample(NAMES, rng.randint(2, 6))
        names = [cell for stop in stops for cell in [*[None] * rng.randint(0, 2), stop]]
        posts = list(accumulate((rng.randint(3, 90) for _ in names[1:]), initial=rng.randint(1, 9000)))
        limits = [rng.randrange(10, 126, 5) for _ in names]
        slopes = [rng.choice([-1, 1]) * rng.randint(30, 990) for _ in names]
        rows = line_rows(list(zip(posts, names, limits, slopes, strict=True)), rng)
        line = read_line(saved(tmp_path / f"line-{seed}", rows, rng.choice))
        metres = [post * CHAIN_M for post in posts]
        marks = {name: at for name, at in zip(names, metres, strict=True) if name}
        assert {stop.name: stop.position for stop in line.stops} == pytest.approx(marks, abs=1e-3), seed
        within = [at + 1 for at in metres]
        assert line.limits.at(within) * 3.6 / MPH_IN_KMH == pytest.approx(limits), seed
        assert 1 / line.gradients.at(within) == pytest.approx(slopes), seed

        stops = stops[:: rng.choice([1, -1])]
        trips = random_trips(stops, rng)
        file = read_text(saved(tmp_path / f"times-{seed}", timetable_rows(trips, stops, rng), rng.choice))
        assert trips == [
            (
                trip.name,
                tuple(sorted(trip.calendar.weekdays)),
                {call.name: (call.published_arrival, call.earliest_departure) for call in trip.points},
            )
            for trip in read_timetable(file, line)
        ], seed
