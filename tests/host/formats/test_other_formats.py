"""RailJSON vehicles, and what is said of files that are neither a line nor a vehicle."""

import copy
import json
import math
import zipfile

import numpy as np
import pytest

import coastwise as cw
from coastwise.checking.files import check_files
from coastwise.errors import InputError
from coastwise.formats.readers import read_vehicle
from support.files import write

CURVE = {"speeds": [0, 10, 30], "max_efforts": [120_000, 120_000, 40_000]}
STOCK = {
    "railjson_version": "3.2",
    "name": "Two cars",
    "length": 46,
    "max_speed": 25,
    "mass": 90_000,
    "inertia_coefficient": 1.1,
    "comfort_acceleration": 0.5,
    "gamma": {"value": 0.625, "type": "CONST"},
    "rolling_resistance": {"type": "davis", "A": 1000, "B": 20, "C": 4},
    "effort_curves": {
        "default_mode": "750V",
        "modes": {
            "thermal": {"default_curve": {"speeds": [0, 30], "max_efforts": [9000, 9000]}},
            "750V": {"curves": [], "default_curve": CURVE, "is_electric": True},
        },
    },
}


def stock(folder, **changes):
    """A key with "__" in it leads into an object. None takes a key out."""
    document = copy.deepcopy(STOCK)
    for keys, value in changes.items():
        *outer, last = keys.replace("curve__", "effort_curves__modes__750V__default_curve__").split("__")
        values = document
        for key in outer:
            values = values[key]
        values.pop(last) if value is None else values.update({last: value})
    return write(folder / "stock.json", json.dumps(document))


def test_railjson_is_read_in_its_default_mode_and_says_what_is_left(tmp_path, caplog):
    train = read_vehicle(stock(tmp_path))
    assert (train.name, train.length, train.top_speed, train.mass) == ("Two cars", 46, 25, 90_000)
    assert train.inertia == pytest.approx(99_000)
    assert train.resistance(np.array([10.0])) == pytest.approx(1000 + 200 + 400)
    assert train.traction.at(np.array([5.0, 20.0])) == pytest.approx([120_000, 80_000])
    assert "work at the wheel" in caplog.text and 'not read: the mode "thermal"' in caplog.text


@pytest.mark.parametrize("changes", [{}, {"gamma": None, "const_gamma": 0.625, "railjson_version": "3.3"}])
def test_a_railjson_train_keeps_to_its_rates(tmp_path, changes):
    line = cw.read_line(write(tmp_path / "line.csv", "position_m,stop,speed_limit_kmh\n0,A,54\n2000,B,\n"))
    run = cw.run(line, cw.read_vehicle(stock(tmp_path, **changes)))
    assert run.running_time_s == pytest.approx(2000 / 15 + 15 / 0.5 / 2 + 15 / 0.625 / 2, abs=0.3)


def test_a_greatest_deceleration_is_a_force(tmp_path):
    assert read_vehicle(stock(tmp_path, gamma__type="MAX")).friction_brake == pytest.approx(0.625 * 99_000)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"railjson_version": "4.0"}, '"railjson_version" is "4.0". Export it as version 3'),
        ({"effort_curves": None}, "has no traction"),
        ({"mass": 90}, '"mass" must be from 1000 to 20000000 kg'),
        ({"max_speed": 160}, '"max_speed" must be from .* m/s'),
        ({"gamma": None}, '"const_gamma" is missing'),
        ({"gamma": 0.5}, '"gamma" must be an object'),
        ({"rolling_resistance__B": math.nan}, '"rolling_resistance.B" "nan" is not a number'),
        ({"effort_curves__default_mode": "750"}, 'Did you mean "750V"'),
        ({"curve__speeds": [0, 10]}, "has 2 values for 3 efforts"),
        ({"curve__speeds": [0, 30, 10]}, '750V.default_curve.speeds" must rise'),
        ({"curve__max_efforts": [120, 120, 40]}, "Give them in N"),
    ],
)
def test_faulty_railjson_is_refused_by_its_key(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        cw.read_vehicle(stock(tmp_path, **changes))


@pytest.mark.parametrize(("name", "starting_kn"), [("electric", 500), ("fast", 441.667)])
def test_osrds_own_trains_are_read(shared, name, starting_kn):
    (finding,) = check_files([shared / f"data/railjson/{name}_rolling_stock.json"], None)
    train = finding.content
    assert (finding.kind, train.mass, train.length, train.davis) == ("vehicle", 900_000, 400, (5400, 200, 12))
    assert train.traction.at(np.zeros(1)) == pytest.approx(starting_kn * 1000, abs=1)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('{"type": "FeatureCollection", "features": []}', "this is GeoJSON.* with geometry"),
        ('<?xml version="1.0"?>\n<!-- <osm> -->\n<gpx/>', "this is GPX.* with geometry"),
        ('<kml xmlns="http://www.opengis.net/kml/2.2"/>', "this is KML.* Convert it"),
        ('<?xml version="1.0"?><osm version="0.6"/>', "OpenStreetMap.* `coastwise import osm`"),
        ('{"version": 0.6, "elements": []}', "OpenStreetMap.* `coastwise import osm`"),
        (b"\0\0\0\x0e\n\tOSMHeader\x18\xff", "OpenStreetMap.* `coastwise import osm`"),
        ("<!DOCTYPE x><r:railML/>", "this is railML, which is not read"),
        ("<SFERA_G2B_ReplyMessage/>", "this is SFERA.* `coastwise import sfera`"),
        ('{"version": "3.4.12", "track_sections": []}', "RailJSON infrastructure"),
        ("<html/>", "XML of a kind that is not read"),
    ],
)
@pytest.mark.parametrize("read", [cw.read_line, cw.read_vehicle])
def test_a_file_of_another_kind_is_told_what_it_is_and_what_reads_it(tmp_path, read, content, words):
    (tmp_path / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(InputError, match=words):
        read(tmp_path / "file")


def test_railjson_as_a_line_and_zipped_kml_are_named(tmp_path):
    with pytest.raises(InputError, match="this is a vehicle, not a line"):
        cw.read_line(stock(tmp_path))
    with zipfile.ZipFile(tmp_path / "track.kmz", "w") as archive:
        archive.writestr("doc.kml", "<kml/>")
    with pytest.raises(InputError, match="zipped KML"):
        cw.read_line(tmp_path / "track.kmz")
