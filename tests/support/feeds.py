"""Small GTFS feeds drawn on a plane, and what an import's files read back as."""

import csv
import io
import zipfile

from coastwise.formats.gtfs.feed import open_feed
from coastwise.formats.gtfs.importer import import_gtfs
from coastwise.formats.gtfs.routes import choose
from coastwise.formats.readers import read_line
from coastwise.formats.timetable.reader import read_timetable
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
        self.positions = {stop.name: stop.position for route in self.line.routes for stop in route.stops}
        if "timetable" in self.paths:
            file = read_text(self.paths["timetable"])
            self.trips = {trip.name: trip for trip in read_timetable(file, self.line)}
            self.rows = list(csv.DictReader(io.StringIO(file.text.partition("\n")[2])))

    def stops_of(self, trip):
        trip = self.trips[trip]
        return " ".join(self.line.routes[trip.route].stops[call.stop].name for call in trip.calls)

    def cells(self, *columns):
        return [tuple(row.get(column, "") for column in columns) for row in self.rows]


def imported_feed(path, folder, routes=(), trips=(), line=None, limit=None, encoding=None):
    feed = open_feed(path, encoding)
    return ReadBack(import_gtfs(feed, choose(feed, routes, trips), line and read_line(line), limit), folder)


def imported(folder, stops, trips, shapes=None, options=None, **tables):
    path = write_feed(folder / "feed", feed_texts(stops, trips, shapes, **tables))
    return imported_feed(path, folder / "out", **options or {})
