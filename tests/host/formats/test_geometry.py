"""A track from a line's columns, GeoJSON or GPX, and from there into a table and back."""

import cmath
import json
import math
import random

import numpy as np
import pytest

from coastwise.errors import InputError
from coastwise.formats.readers import read_line, read_vehicle
from coastwise.model.geometry import Geometry, offsets
from coastwise.model.line import Line, Stop, Way
from coastwise.table.geometry import geometry_sections
from coastwise_unit.position import map_match as firmware
from support.files import TABLES, write
from support.positions import bend, on_earth

HEADER = "position_m,stop,speed_limit_kmh,lat,lon,advice\n"
LINE = HEADER + "1000,Ash,60\n1800,Birch\n3000,Cedar\n"
STOPS = {"Ash": 1000, "Birch": 1800, "Cedar": 3000}


def drawn(start=1000, end=3000, shape=bend):
    step = 20 if end > start else -20
    return [on_earth(shape(position)) for position in range(start, end + step, step)]


def geojson(*pieces, stops=None):
    shapes = [({}, "LineString", [[point.real, point.imag, 99] for point in piece]) for piece in pieces]
    shapes += [({"name": name}, "Point", [at.real, at.imag]) for name, at in (stops or {}).items()]
    features = [
        {"type": "Feature", "properties": named, "geometry": {"type": kind, "coordinates": coordinates}}
        for named, kind, coordinates in shapes
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def gpx(*pieces, stops=None):
    marks = [
        f'<wpt lat="{at.imag}" lon="{at.real}"><name>{name}</name></wpt>'
        for name, at in (stops or {}).items()
    ]
    segments = ["\n".join(f'<trkpt lat="{at.imag}" lon="{at.real}"/>' for at in piece) for piece in pieces]
    track = "".join(f"<trkseg>{segment}</trkseg>" for segment in segments)
    return f'<gpx xmlns="http://www.topografix.com/GPX/1/1">{"".join(marks)}<trk><name>A</name>{track}</trk></gpx>'


def platforms(shape=bend):
    return {name.upper(): on_earth(shape(position)) for name, position in STOPS.items()}


@pytest.fixture
def read(tmp_path):
    def read(track=None, line=LINE):
        return read_line(
            write(tmp_path / "line.csv", line), geometry=track and write(tmp_path / "track", track)
        )

    return read


def worst_error(line, shape=bend):
    positions = range(1000, 3001, 50)
    return np.abs(offsets(line.geometry.at(positions), [on_earth(shape(at)) for at in positions])).max()


def test_lengths_agree_with_the_published_ones_of_a_degree():
    assert abs(offsets(0, 0.01)) == pytest.approx(1113.195, abs=0.01)
    assert abs(offsets(44.995j, 45.005j)) == pytest.approx(1111.32, abs=0.01)
    assert abs(offsets(60j, 0.01 + 60j)) == pytest.approx(558.00, abs=0.01)


@pytest.mark.parametrize("form", [geojson, gpx])
@pytest.mark.parametrize(
    ("pieces", "stops"),
    [
        ([drawn()], None),
        ([drawn(1400, 1000), drawn(1400, 2000), drawn(3000, 2000)], None),
        ([drawn(0, 4000)], platforms()),
        ([drawn(3500, 900)], platforms()),
    ],
    ids=["stop to stop", "pieces either way round", "longer", "backwards"],
)
def test_a_track_is_tied_to_the_line_however_it_was_drawn(read, form, pieces, stops):
    assert worst_error(read(form(*pieces, stops=stops))) < 0.5


def test_the_lines_own_points_tie_a_finer_track(read):
    rows = [
        f"{at},{name},60,{on_earth(bend(at)).imag},{on_earth(bend(at)).real}\n" for name, at in STOPS.items()
    ]
    assert worst_error(read(line=HEADER + "".join(rows))) > 80
    assert worst_error(read(geojson(drawn(3300, 0)), HEADER + "".join(rows))) < 0.5


def test_a_ring_is_tied_though_its_ends_meet(read):
    def ring(position):
        return 2000 / math.tau * cmath.exp(1j * math.tau * position / 2000)

    assert worst_error(read(gpx(drawn(shape=ring), stops=platforms(ring))), ring) < 0.5


@pytest.mark.parametrize(
    ("track", "message"),
    [
        (geojson(drawn(0, 4000)), r"is 400\d m long, but Ash to Cedar is 2000 m|is 399\d m long, but Ash"),
        (geojson(drawn(1000, 1500), drawn(2000, 3000)), r"feature 2: this piece is 49\d m from the end"),
        (geojson(drawn(), stops=platforms() | {"BIRCH": on_earth(900j)}), r"Birch is \d+ m from the track"),
        (gpx(drawn(), stops=platforms() | {"BIRCH": on_earth(bend(2000))}), r"Ash to Birch is 100\d m along"),
        (gpx(drawn(3000, 1000), stops={"Ash": on_earth(bend(1500))}), "Ash is not where the track puts it"),
        (geojson([650_000 + 170_000j, 0]), "feature 1, point 1: the latitude must be from -85 to 85 degrees"),
        (geojson([5j, 5j]), "the track is 0 m long"),
        (geojson(), "there is no track in it"),
        (
            '{"type": "LineString", "coordinates": [[1, 2], [NaN, 2]]}',
            "point 2: the longitude .* not a number",
        ),
        ('{"type": "LineString", "coordinates": [1, 2]}', r"point 1: .* \[longitude, latitude\]"),
        ('{"type": "FeatureCollection", "features": [7]}', "feature 1: this is not a GeoJSON object"),
        (
            '<gpx><rte>\n<rtept lat="52,1" lon="3"/></rte></gpx>',
            'line 2: the latitude "52,1" is not a number',
        ),
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx>&a;</gpx>', "line 1: a DOCTYPE is not read"),
        ("<gpx>\n<trk>", "line 2: this is not XML"),
        ("<kml/>", "this is KML, which is not read. Convert it to GeoJSON or GPX"),
        ("lat,lon", "neither GeoJSON nor GPX"),
    ],
    ids=lambda text: text[:24],
)
def test_a_wrong_track_is_refused_with_its_place(read, track, message):
    with pytest.raises(InputError, match=message):
        read(track)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,A,50,52.1,\n900,B", "row 2: the longitude is missing"),
        ("0,A,50,52.1,19.4\n900,B,,19.41,52.1", r"row 3: this point is \d+ m from the one before"),
        ("0,A,50,,,maybe\n900,B", 'row 2: advice is "maybe". Write on or off'),
    ],
)
def test_wrong_columns_are_refused_with_their_row(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(line=HEADER + rows)


def test_a_zone_without_advice_lies_at_the_same_place_both_ways(read):
    line = read(line=HEADER + "0,A,50\n200,,,,,OFF\n250,,40\n300,,,,,yes\n900,B")
    assert geometry_sections(line) == {}
    for direction in (1, -1):
        way = Way.along(line, read_vehicle(TABLES / "tram.toml"), direction)
        assert way.quiet.at(np.array([199, 201, 299, 301]) * direction).tolist() == [0, 1, 1, 0]


def test_points_that_all_lie_before_the_first_stop_give_the_unit_no_geometry(read):
    assert geometry_sections(read(line=HEADER + "0,,50,52.1,19.4\n111,,,52.101,19.4\n900,A\n2000,B")) == {}


class CountingTable:
    """Just the geometry's sections, with a count of the reads from them."""

    def __init__(self, sections):
        self._data, self.reads = b"".join(sections.values()), 0
        self._sections = {tag: (self._data.index(data), len(data)) for tag, data in sections.items()}

    def section(self, tag):
        return self._sections[tag]

    def read_into(self, values, offset):
        data = self._data[offset : offset + 4 * len(values)]
        memoryview(values).cast("B")[: len(data)] = data
        self.reads += 1


@pytest.mark.parametrize("length", [300, 3_720, 30_000, 450_000])
def test_a_cold_search_finds_any_place_in_a_few_reads_however_long_the_line(read, length):
    positions = np.arange(0, length + 1, 10.0)
    metres = np.cumsum(10 * np.exp(1j * np.sin(positions / 700) * (length > 4000)))
    track, flat = Geometry(positions, np.array([on_earth(at) for at in metres])), read()
    line = Line(
        "", "", (Stop("A", 0), Stop("B", length)), flat.limits, flat.gradients, flat.curvatures, track
    )
    table, chance = CountingTable(geometry_sections(line)), random.Random(0)
    geometry = firmware.Geometry(table)
    for index in [0, len(positions) - 1, *(chance.randrange(len(positions)) for _ in range(200))]:
        point, table.reads = track.points[index] * firmware.PER_DEGREE, 0
        (match,) = geometry.anywhere(round(point.imag), round(point.real))
        assert match.position / 100 == pytest.approx(positions[index], abs=0.7)
        assert table.reads <= 8


@pytest.mark.parametrize("ends", [(1000, 3000), (3000, 1000)])
def test_one_named_stop_shows_which_end_of_the_track_is_which(read, ends):
    line = read(geojson(drawn(*ends), stops={"Ash": on_earth(bend(1000))}))
    assert abs(offsets(line.geometry.at(1800), on_earth(bend(1800)))) < 1


def test_a_piece_of_an_unknown_type_is_not_skipped(read):
    with pytest.raises(InputError, match='feature 1: "linestring" is no GeoJSON type'):
        read(geojson(drawn(1000, 1020), drawn(1020, 3000)).replace("LineString", "linestring", 1))


def test_a_piece_that_an_export_repeats_counts_once(read):
    pieces = drawn(1000, 1500), drawn(1500, 2000), drawn(2000, 3000), drawn(2000, 1500)
    line = read(geojson(*pieces, stops=platforms()))
    assert abs(offsets(line.geometry.at(2500), on_earth(bend(2500)))) < 1
