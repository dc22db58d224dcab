"""What could be saved, against the bench's own energies. A false saving is the worst outcome."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from coastwise.formats.readers import read_line, read_vehicle
from coastwise.model.steps import Steps
from coastwise.pilot.assessment import assess
from coastwise.pilot.assessment_report import data, page, parts
from coastwise.pilot.passes import read_sample
from coastwise_hil.trip.recorder import Logger
from support.commands import coastwise, coastwise_json, refusal
from support.files import SHARED, TABLES, write
from support.recordings import LINE, VEHICLE, both_ways, driven, record, rewritten, true_ceiling

pytestmark = pytest.mark.xdist_group("pilot")
TRUE, TRAIN = read_line(LINE), read_vehicle(VEHICLE)
FIGURES = ("ceiling_percent", "saving_percent", "saving_interval_percent")


def assessed(folder, trips, line=TRUE, vehicle=TRAIN, count=4, **options):
    return assess(line, vehicle, read_sample([record(folder, trips, count, **options)]))


@pytest.mark.parametrize("driver", ["unadvised", "ideal"])
@pytest.mark.parametrize("files", [(LINE, VEHICLE), (TABLES / "urban_line.csv", TABLES / "tram.toml")])
def test_the_ceiling_is_within_3_points_for_a_capping_driver_and_a_perfect_one(tmp_path, driver, files):
    trips = [driven(*files, driver)]
    saving, truth = (
        assessed(tmp_path, trips, read_line(files[0]), read_vehicle(files[1])).saving,
        true_ceiling(trips),
    )
    assert (truth > 0.1) if driver == "unadvised" else (truth < 0.01 and saving.typical == 0)
    assert truth - 0.03 <= saving.ceiling <= truth + 0.005


def test_the_typical_saving_holds_what_the_benchs_typical_driver_saves(tmp_path):
    today, advised = both_ways("unadvised"), true_ceiling(both_ways("typical"))
    low, high = assessed(tmp_path, today).saving.interval
    assert low < 1 - (1 - true_ceiling(today)) / (1 - advised) < high


def test_a_stand_at_a_signal_is_cut_out(tmp_path):
    short, long = (
        assessed(tmp_path, [driven(LINE, VEHICLE, "unadvised", signal=(3700.0, held))])
        for held in (200.0, 400.0)
    )
    assert [len(each.runs) for each in short.segments] == [4, 8, 4]
    assert short.segments[1].means[0] < 200
    assert short.saving.ceiling == pytest.approx(long.saving.ceiling, abs=0.015)


@pytest.mark.parametrize(
    ("doubt", "remark"),
    [
        ({"limits": Steps.of([], 160 / 3.6), "guessed": Steps.of([], 1)}, "limits are guessed"),
        ({"limits": Steps.of([(0, 50 / 3.6), (300, 25), (6500, 50 / 3.6)])}, None),
        ({"gradient_errors": Steps.of([], 0.0015)}, None),
    ],
)
def test_a_perfect_driver_shows_no_saving_for_what_the_line_does_not_know(tmp_path, doubt, remark):
    found = assessed(tmp_path, both_ways("ideal"), replace(TRUE, **doubt))
    assert found.saving.ceiling < 0.02 and (not remark or remark in found.remarks[0])


@pytest.mark.parametrize(
    ("row", "rows"),
    [("1400,,,-4", "1000,,20\n1010,,90\n1400,,,-4"), ("2200,Market,", "2050,,15\n2200,Market,90")],
    ids=["a check", "a crawl"],
)
def test_being_held_back_by_a_signal_is_not_waste(tmp_path, row, rows):
    slow = write(tmp_path / "line.csv", LINE.read_text().replace(row, rows))
    found = assessed(tmp_path / "passes", [driven(slow, VEHICLE, "ideal")])
    assert found.saving.ceiling < 0.02 and "slows or crawls" in found.remarks[0]


def test_a_vehicle_file_that_is_livelier_than_the_train_shows_no_saving(tmp_path):
    lively = replace(
        TRAIN, traction=TRAIN.traction.scaled(1.5), acceleration_limit=1.5, deceleration_limit=1.3
    )
    found = assessed(tmp_path, both_ways("ideal"), vehicle=lively, count=8)
    assert found.saving.ceiling < 0.02 and "show less" in found.remarks[0]


@pytest.mark.parametrize(
    ("doubt", "options", "remedy"),
    [
        ({"gradient_errors": Steps.of([], np.inf)}, {}, "record heights"),
        (
            {"gradients": Steps.of([]), "notes": ("No gradients are known for this line.",)},
            {},
            "record heights",
        ),
        ({"gradient_errors": Steps.of([], 0.005)}, {}, "survey again"),
        ({"gradients": Steps.of([])}, {"logger": Logger(height_m=1)}, "survey again"),
        (
            {"gradients": Steps.of([]), "gradient_errors": Steps.of([(0, 0), (6800, np.inf)])},
            {"logger": Logger(height_m=1)},
            "survey again",
        ),
        ({"gradients": Steps.of([])}, {"without": ["height_m"]}, "record heights"),
        ({}, {"logger": Logger(speed_mps=0.8)}, "receiver's own speed"),
    ],
)
def test_where_a_saving_could_be_false_no_figure_is_quoted_anywhere(tmp_path, doubt, options, remedy):
    found = assessed(tmp_path, both_ways("ideal"), replace(TRUE, **doubt), **options)
    result, said = data(found, 100), parts(found, 100)
    assert [result[key] for key in FIGURES] == [None] * 3 and not result["segments"]
    assert said[0].startswith("No figure can be quoted") and remedy in said[1]
    assert b"would save" not in page(found, 100)


def test_speeds_in_whole_kmh_show_no_saving_for_a_perfect_driver(tmp_path):
    def rounded(rows, _):
        rows["speed_mps"] = (rows["speed_mps"] * 3.6).round() / 3.6
        return rows

    folder = rewritten(record(tmp_path, both_ways("ideal"), 2, logger=Logger(speed_mps=0)), rounded)
    assert assess(TRUE, TRAIN, read_sample([folder])).saving.ceiling < 0.01


def test_a_run_with_a_gap_is_left_out(tmp_path):
    folder = rewritten(
        record(tmp_path, [driven(LINE, VEHICLE, "ideal")], 2), lambda rows, _: np.delete(rows, range(60, 90))
    )
    found = assess(TRUE, TRAIN, read_sample([folder]))
    assert [each.name for each in found.segments] == ["Market to College", "College to Hilltop"]


def test_one_run_gives_no_figure(tmp_path):
    folder = rewritten(record(tmp_path, [driven(LINE, VEHICLE, "unadvised")], 1), lambda rows, _: rows[:160])
    found = assess(TRUE, TRAIN, read_sample([folder]))
    assert not found.saving and "too few whole runs" in found.refusals[0]


def test_a_program_is_told_of_a_line_taken_as_level_and_of_one_direction(tmp_path):
    level = replace(TRUE, gradients=Steps.of([]))
    found = assessed(tmp_path, [driven(LINE, VEHICLE, "unadvised")], level, count=1, without=["height_m"])
    notes = " ".join(data(found, 100)["notes"])
    assert "taken to be level" in notes and "Only one direction" in notes
    assert parts(found, 100)[0].startswith("Do not quote") and b"only if the line is level" in page(
        found, 100
    )


@pytest.mark.parametrize("without", [[], ["height_m"]])
def test_a_line_that_is_level_gets_its_figure_and_needs_no_caution_with_heights(tmp_path, without):
    text = "position_m,stop,speed_limit_kmh,gradient_permille\n0,A,90,0\n1500,B,,\n4000,C,,"
    path, logger = write(tmp_path / "level.csv", text), Logger(height_m=1)
    trips = both_ways("typical", path)
    found = assessed(tmp_path / "passes", trips, read_line(path), logger=logger, without=without)
    assert found.saving.ceiling == pytest.approx(true_ceiling(trips), abs=0.03)
    assert parts(found, 100)[0].startswith("Do not quote" if without else "Perfect driving")


def test_a_units_logs_and_a_logger_agree_with_the_bench_on_the_energy(tmp_path):
    logs, logger = tmp_path / "logs", tmp_path / "day.csv"
    options = ["--supplement", 10, "--driver", "unadvised", "--runtime", "cpython", "--follow-on", 1]
    day = coastwise_json("hil", LINE, VEHICLE, *options, "--logs", logs, "--record", logger)
    ceilings = []
    for recording in (logs, logger):
        result = data(assess(TRUE, TRAIN, read_sample([recording])), 2)
        assert sum(each["energy_kwh"] for each in result["segments"]) == pytest.approx(
            day["energy_kwh"], rel=0.03
        )
        assert result["year_kwh"] == pytest.approx(365 * day["energy_kwh"], rel=0.03)
        ceilings.append(result["ceiling_percent"])
    assert ceilings[0] == pytest.approx(ceilings[1], abs=3)


def test_the_helsinki_hour_gives_a_line_and_a_gentler_tram_but_no_figure(tmp_path):
    folder, tram = SHARED / "data" / "tram-runs", tmp_path / "tram.toml"
    if not folder.exists():
        pytest.skip("the recorded tram runs are not at hand")
    assert "--header" in refusal("survey", folder / "vp_test.csv.gz", "-o", tmp_path)
    names = re.search(r"acc,\S+", (folder / "SOURCE.md").read_text("utf-8"))[0].replace("spd", "speed_mps")
    hour = folder / "vp_test.csv.gz", "--header", names  # it has a bus too
    found = coastwise_json("survey", *hour, "-o", tmp_path)
    assert found["length_m"] == pytest.approx(7500, rel=0.06) and found["gradient_error_permille"] is None
    figures = coastwise_json("calibrate", found["line"], TABLES / "tram.toml", *hour, "-o", tram)["figures"]
    fitted = {key: each["fitted"] for key, each in figures.items() if each["fitted"]}
    # Between the median and the ninth decile of the feed's own accelerations.
    assert fitted == {
        "acceleration_mps2": pytest.approx(0.79, abs=0.24),
        "deceleration_mps2": pytest.approx(0.615, abs=0.155),
    }
    result = coastwise_json("assess", found["line"], tram, *hour)
    assert [result[key] for key in FIGURES] == [None] * 3 and "gradients are unknown" in result["refusals"][0]
    level = write(tmp_path / "level.csv", Path(found["line"]).read_text("utf-8").replace("unknown", "0"))
    result = coastwise_json("assess", level, tram, *hour)
    assert result["ceiling_percent"] is None and "gain speed one way" in result["notes"][0]
    assert (
        "GUESSED"
        in coastwise("plan", found["line"], tram, "--supplement", 10, "-o", tmp_path / "t.cwt").stderr
    )
