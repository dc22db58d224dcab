import json

import numpy as np
import pytest
from click.testing import CliRunner

from coastwise.cli import coastwise
from coastwise.errors import InputError
from coastwise.formats.readers import read_line, read_vehicle
from support.commands import coastwise_json
from support.files import write

PATH = """schema: https://railtoolkit.org/schema/running-path.json
schema_version: "2024.07"
paths:
  - id: hill
    characteristic_sections:
      - {position: 500, speed: 60, resistance: 4}
      - {position: 900, resistance: -2}
      - {position: 1200, speed: 80}
      - {position: 2500, speed: 10}
"""
STOCK = """schema: https://railtoolkit.org/schema/rolling-stock.json
schema_version: "2022.05"
trains:
  - {id: goods, formation: [engine, wagon, wagon]}
vehicles:
  - &any {id: wagon, vehicle_type: freight, length: 10, mass: 20, load_limit: 30, base_resistance: 2}
  - <<: *any
    id: engine
    vehicle_type: traction unit
    load_limit: 0
    speed_limit: 90
    tractive_effort: [[0, 50000], [90, 10000]]
"""


@pytest.fixture
def data(shared):
    return shared / "data" / "railtoolkit"


@pytest.mark.parametrize("path", ["const", "slope", "speed", "realworld"])
@pytest.mark.parametrize("train", ["freight", "local", "longdistance"])
def test_running_times_are_those_that_trainruns_publishes(data, train, path):
    files = data / f"trainruns/data/paths/{path}.yaml", data / f"trainruns/data/trains/{train}.yaml"
    done = CliRunner().invoke(coastwise, ["run", *map(str, files), "--json"], catch_exceptions=False)
    published = float((data / f"trainruns/snapshots/default/{train}_{path}.csv").read_text().split()[1])
    assert json.loads(done.stdout)["running_time_s"] == pytest.approx(published, rel=0.007)


def test_json_gives_what_yaml_gives(data):
    folder = data / "trainruns" / "data"
    lines = [read_line(folder / f"paths/path_schema_2022.{kind}") for kind in ("yaml", "json")]
    trains = [read_vehicle(folder / f"trains/train_schema_2022.{kind}") for kind in ("yaml", "json")]
    assert lines[0].stops == lines[1].stops
    assert lines[0].limits.values.tolist() == lines[1].limits.values.tolist()
    assert (trains[0].davis, trains[0].traction) == (trains[1].davis, trains[1].traction)


def test_two_coupled_units_are_twice_one(data):
    pair = read_vehicle(data / "examples-2024.07/rolling-stock.example.yaml")
    assert (pair.mass, pair.length) == (176_000, 83.4)
    assert pair.traction.at(np.array([0, 10 / 3.6])) == pytest.approx([2 * 94_400, 2 * 80_000])


def test_a_single_locomotive_is_driven_over_a_path_by_the_unit(data):
    files = (
        data / "examples-2024.07/running-path.example.yaml",
        data / "rolling-stock-data/traction-unit/DB_V90.yaml",
    )
    trip = coastwise_json("hil", *files, "--supplement", 8, "--runtime", "cpython")
    assert -3 < trip["late_s"] < 2


@pytest.mark.parametrize(
    ("read", "name", "message"),
    [
        (read_line, "trainruns/data/paths/broken.yaml", "paths must be a list"),
        (read_line, "trainruns/data/paths/missing_path.yml", "paths is missing"),
        (read_line, "trainruns/data/paths/missing_schema.yml", "the schema is missing"),
        (read_line, "trainruns/data/paths/missing_schema_version.yml", "the version is missing"),
        (read_line, "trainruns/data/trains/local.yaml", "this is a vehicle"),
        (read_vehicle, "trainruns/data/paths/const.yaml", "this is a line"),
        (read_vehicle, "rolling-stock-data/freight-wagon/Facs124.yaml", "has no traction"),
    ],
)
def test_published_files_that_cannot_be_run_are_refused(data, read, name, message):
    with pytest.raises(InputError, match=message):
        read(data / name)


def test_a_section_keeps_what_it_leaves_out_and_the_last_only_marks_the_end(tmp_path):
    line = read_line(write(tmp_path / "path", PATH))
    assert [stop.position for stop in line.stops] == [500, 2500]
    assert line.limits.at([1000, 1300, 2500]) * 3.6 == pytest.approx([60, 80, 80])
    assert line.gradients.at([600, 1300]) == pytest.approx([0.004, -0.002])


def test_a_wagons_resistance_follows_its_load(tmp_path):
    full, empty = read_vehicle(write(tmp_path / "stock", STOCK)).cases([0])
    assert full.resistance(0) == pytest.approx(0.002 * 120_000 * 9.81)
    assert empty.resistance(0) == pytest.approx(0.002 * 60_000 * 9.81)


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_line, PATH.replace("speed: 60, ", ""), "entry 1: the path starts without a limit"),
        (read_line, PATH.replace("1200", "800"), "entry 3: the position 800 m comes after 900 m"),
        (read_line, PATH.replace("resistance: -2", "resistence: -2"), 'Did you mean "resistance"'),
        (read_line, PATH.replace("80}", "80"), "line 9: this is not plain YAML"),
        (read_line, PATH + "paths: []", "duplicate key"),
        (read_vehicle, STOCK.replace("2022.05", "2024.07"), 'schema_version "2024.07" is not read'),
        (read_vehicle, STOCK.replace("wagon]", "wagn]"), 'Did you mean "wagon"'),
        (read_vehicle, STOCK.replace("0000", "0"), "Give it in N, not kN"),
        (read_vehicle, STOCK.replace("mass: 20", "mass: 20000"), "mass must be from 1 to 5000 t"),
    ],
    ids=lambda value: value[-24:] if isinstance(value, str) else "",
)
def test_a_wrong_path_or_train_is_refused_with_its_place(tmp_path, read, text, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path / "file.yaml", text))
