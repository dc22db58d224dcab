"""Small GTFS feeds drawn on a plane, and what an import's files read back as."""

import csv
import io
import random
import zipfile
from itertools import accumulate, pairwise

from coastwise.formats.gtfs.feed import open_feed
from coastwise.formats.gtfs.importer import import_gtfs
from coastwise.formats.gtfs.routes import choose
from coastwise.formats.readers import read_line
from coastwise.formats.timetable.reader import read_timetable
from coastwise.formats.timetable.writer import written_time
from coastwise.parsing.text import read_text

METRES_PER_DEGREE_EAST, METRES_PER_DEGREE_NORTH = 78_846.8, 111_131.8  # WGS 84, at 45° north


def lat_lon(point):
    """A point is metres east, plus 1j times metres north."""
    point = complex(point)
    return f"{45 + point.imag / METRES_PER_DEGREE_NORTH:.8f},{10 + point.real / METRES_PER_DEGREE_EAST:.8f}"


def feed_texts(stops, trips, shapes=None, **tables):
    """`trips` gives each trip's stops as "A B C", and then perhaps its shape, as "A B C / north".

    Every trip leaves at 08:00, and takes three minutes from stop to stop. `tables` replace whole files.
    """
    calls = {trip: way.partition("/")[0].split() for trip, way in trips.items()}
    times = [f"{8 + index // 20:02}:{index % 20 * 3:02}:00" for index in range(99)]
    rows = {
        "agency": ["agency_name,agency_timezone", "Railway,Europe/Warsaw"],
        "routes": ["route_id,route_short_name,route_type", "R,Red,2"],
        "calendar": [
            "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date",
            "S,1,1,1,1,1,1,1,20270101,20271231",
        ],
        "stops": ["stop_id,stop_name,stop_lat,stop_lon"]
        + [f"{name},{name},{lat_lon(point)}" for name, point in stops.items()],
        "trips": ["route_id,service_id,trip_id,shape_id"]
        + [f"R,S,{trip},{way.partition('/')[2].strip()}" for trip, way in trips.items()],
        "stop_times": ["trip_id,arrival_time,departure_time,stop_id,stop_sequence"]
        + [
            f"{trip},{times[n]},{times[n]},{stop},{n}" for trip in calls for n, stop in enumerate(calls[trip])
        ],
        "shapes": ["shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence"]
        + [
            f"{id},{lat_lon(point)},{n}"
            for id, points in (shapes or {}).items()
            for n, point in enumerate(points)
        ],
    }
    return {f"{name}.txt": "\n".join(lines) + "\n" for name, lines in (rows | tables).items() if lines}


def write_feed(folder, texts, encoding="utf-8"):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        (folder / name).write_bytes(text.encode(encoding))
    return folder


def zip_feed(path, texts, inside=""):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in texts.items():
            archive.writestr(inside + name, text)
    return path


class ReadBack:
    """An import's files, through the readers that `coastwise plan` uses."""

    def __init__(self, imported, folder):
        self.paths = imported.save(folder, [], force=True)
        self.said = " ".join(imported.remarks)
        self.line = read_line(self.paths["line"])
        self.notes = " ".join(self.line.notes)
        self.positions = {
            stop.name: stop.position for route in self.line.routes[::-1] for stop in route.stops
        }
        if "timetable" in self.paths:
            file = read_text(self.paths["timetable"])
            self.trips = {trip.name: trip for trip in read_timetable(file, self.line)}
            self.rows = list(csv.DictReader(io.StringIO(file.text.partition("\n")[2])))

    def stops_of(self, trip):
        trip = self.trips[trip]
        return " ".join(self.line.routes[trip.route].stops[call.stop].name for call in trip.calls)

    def lengths(self, trip):
        """From each call to the next, in metres."""
        return [abs(end.position - start.position) for start, end in pairwise(self.trips[trip].calls)]

    def cells(self, *columns):
        return [tuple(row.get(column, "") for column in columns) for row in self.rows]


def imported_feed(path, folder, routes=(), trips=(), line=None, limit=None, encoding=None):
    feed = open_feed(path, encoding)
    return ReadBack(import_gtfs(feed, choose(feed, routes, trips), line and read_line(line), limit), folder)


def imported(folder, stops, trips, shapes=None, options=None, **tables):
    path = write_feed(folder / "feed", feed_texts(stops, trips, shapes, **tables))
    return imported_feed(path, folder / "out", **options or {})


# Networks that are no main line with branches. Each has its stops, trips, shapes and trips' segment lengths.
_SQUARE = [0, 1000, 1000 + 1000j, 1000j, 0]
_SOUTH = [2000, 1400, 1400 - 200j, 600 - 200j, 600, 0]
_WYE = [0, 3200, 3500 + 400j, 3500 + 1500j, 3500 + 400j, 3800, 5000]
NETWORKS = {
    "one-way pair": (
        {"A": 0, "B": 500, "N": 900, "S": 1100 - 200j, "C": 1500, "D": 2000},
        {"out": "A B N C D / north", "back": "D C S B A / south"},
        {"north": [0, 2000], "south": _SOUTH},
        {"out": [500, 400, 600, 500], "back": [500, 600, 800, 500]},
    ),
    "one stop for both streets": (
        {"A": 0, "M": 1000 - 100j, "D": 2000},
        {"out": "A M D / north", "back": "D M A / south"},
        {"north": [0, 2000], "south": _SOUTH},
        {"out": [1000, 1000], "back": [1200, 1200]},
    ),
    "chord on the spur's shape": (
        {"A": 0, "B": 2000, "P": 3500 + 1500j, "D": 5000},
        {"via": "A B P D / wye", "back": "D B A / wye", "direct": "A B D / wye"},
        {"wye": _WYE},
        {"via": [2000, 2800, 2800], "back": [3000, 2000], "direct": [2000, 3000]},
    ),
    "chord with a shape of its own": (
        {"A": 0, "B": 2000, "P": 2900 + 1200j, "D": 3800},
        {"via": "A B P D / round", "direct": "D B A / straight"},
        {"round": [0, 2000, 2900 + 1200j, 3800], "straight": [3800, 0]},
        {"via": [2000, 1500, 1500], "direct": [1800, 2000]},
    ),
    "ring on a shape that starts elsewhere": (
        {"A": 1000 + 300j, "B": 500 + 1000j, "C": 400j},
        {
            "first": "A B C A / ring",
            "second": "A B C A / ring",
            "part": "A B / ring",
            "over": "B C A B / ring",
        },
        {"ring": _SQUARE},
        {
            "first": [1200, 1100, 1700],
            "second": [1200, 1100, 1700],
            "part": [1200],
            "over": [1100, 1700, 1200],
        },
    ),
    "ring with stops on its corners": (
        {"A": 0, "B": 1000, "C": 1000 + 1000j, "D": 1000j},
        {"first": "A B C D A / ring", "second": "A B C D A / ring", "back": "A D C B A / ring"},
        {"ring": _SQUARE},
        {"first": [1000] * 4, "second": [1000] * 4, "back": [1000] * 4},
    ),
    "lollipop in one trip": (
        {"T": -1200, "J": -400, "B": 1000 + 500j, "C": 700j},
        {"first": "T J B C J T / loop", "second": "T J B C J T / loop"},
        {"loop": [-1200, *_SQUARE, -1200]},
        {"first": [800, 1900, 1800, 1100, 800], "second": [800, 1900, 1800, 1100, 800]},
    ),
    "lollipop in two trips": (
        {"T": -1200, "J": -400, "B": 1000 + 500j, "C": 700j},
        {"out": "T J B / loop", "back": "B C J T / loop"},
        {"loop": [-1200, *_SQUARE, -1200]},
        {"out": [800, 1900], "back": [1800, 1100, 800]},
    ),
    "lollipop both ways round": (
        {"T": -1200, "J": 0, "B": 1000 + 1000j},
        {"left": "T J B J T / left", "right": "T J B J T / right"},
        {"left": [-1200, *_SQUARE, -1200], "right": [-1200, *_SQUARE[::-1], -1200]},
        {"left": [1200, 2000, 2000, 1200], "right": [1200, 2000, 2000, 1200]},
    ),
    "figure of eight": (
        {"A": -700, "X": 0, "B": 600 + 600j, "C": -600 - 600j},
        {"first": "A X B X C A / eight", "second": "A X B X C A / eight"},
        {"eight": [-700, 600, 600 + 600j, 600j, -600j, -600 - 600j, -900 - 600j, -900, -700]},
        {"first": [700, 1200, 1200, 1200, 1100], "second": [700, 1200, 1200, 1200, 1100]},
    ),
    "ring with no shapes, in open trips": (
        {"A": 0, "B": 900, "C": 900 + 700j, "D": 700j},
        {"1": "A B C D", "2": "D A B"},
        {},
        {"1": [900, 700, 900], "2": [700, 900]},
    ),
    "triangle": (
        {"W": -1500, "A": -600, "E": 1500, "B": 600, "N": 1700j, "C": 800j},
        {"1": "W A B E", "2": "E B C N", "3": "N C A W"},
        {},
        {"1": [900, 1200, 900], "2": [900, 1000, 900], "3": [900, 1000, 900]},
    ),
}


def random_network(seed):
    """Trips that wander over a grid of streets, each from where the last ended, and that skip some stops."""
    chance, trips, shapes, lengths, stops = random.Random(seed), {}, {}, {}, {}
    corners = [complex(east, north) for east in range(3) for north in range(3)]
    places = {
        (one + other) / 2: (one + other) * 400 + complex(chance.uniform(-60, 60), chance.uniform(-60, 60))
        for one in corners
        for other in corners
        if abs(one - other) <= 1
    }
    way = [chance.choice(corners)]
    for trip in "1234":
        way = way[-1:]
        for _ in range(chance.randint(3, 8)):
            onward = [each for each in corners if abs(each - way[-1]) == 1 and each not in way[-2:]]
            way += chance.sample(onward, 1)
            if tuple(way[-2:]) in pairwise(way[:-1]):  # another lap would be another trip
                way.pop()
        passed = [way[0], *(at for one, other in pairwise(way) for at in ((one + other) / 2, other))]
        shapes[trip] = [places[at] for at in passed]
        along = list(accumulate((abs(b - a) for a, b in pairwise(shapes[trip])), initial=0))
        calls = [
            n for n in range(len(passed)) if n % 2 or n == 0 or n == len(passed) - 1 or chance.random() < 0.7
        ]
        names = [f"S{2 * passed[n].real:.0f}{2 * passed[n].imag:.0f}" for n in calls]
        stops |= {name: shapes[trip][n] for name, n in zip(names, calls, strict=True)}
        trips[trip] = f"{' '.join(names)} / {trip}"
        lengths[trip] = [round(along[end] - along[start]) for start, end in pairwise(calls)]
    return stops, trips, shapes, lengths


def imported_network(folder, network, options=None):
    """One vehicle works the trips in turn, at about 36 km/h, with two minutes to turn in."""
    stops, trips, shapes, lengths = NETWORKS[network] if isinstance(network, str) else network
    rows, time = ["trip_id,arrival_time,departure_time,stop_id,stop_sequence"], 8 * 3600
    for trip, way in trips.items():
        for number, (stop, metres) in enumerate(zip(way.split(), [0, *lengths[trip]], strict=False)):
            time += 20 + metres // 10 if metres else 120
            rows.append(f"{trip},{written_time(time)},{written_time(time + 15)},{stop},{number}")
    return imported(
        folder, stops, trips, shapes, options, stop_times=rows, routes=["route_id,route_type", "R,0"]
    )
