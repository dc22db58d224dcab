"""Lines and vehicles from bench passes, against those that the bench really drove."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from coastwise.errors import InputError
from coastwise.formats.delays.reader import read_delays
from coastwise.formats.line.writer import line_csv
from coastwise.formats.readers import read_line, read_vehicle
from coastwise.model.geometry import Geometry, distances_along, metres_per_degree, offsets
from coastwise.model.line import Stop
from coastwise.model.steps import Steps
from coastwise.pilot.passes import read_sample
from coastwise.pilot.survey import survey
from support.commands import coastwise_json
from support.files import write
from support.recordings import LINE, VEHICLE, advised_energy, both_ways, driven, record, rewritten

pytestmark = pytest.mark.xdist_group("pilot")
TRUE = read_line(LINE)
MARKS = [0, 2200, 4600, 6900]
SIGNAL = 3700.0, 25.0


@pytest.fixture(scope="module")
def passes(tmp_path_factory):
    """40 passes by a typical driver. Half of those on the way out are held at a signal."""
    out, back = both_ways("typical")
    held = driven(LINE, VEHICLE, "typical", signal=SIGNAL)
    return record(tmp_path_factory.mktemp("passes"), [out, back, held, back])


@pytest.fixture(scope="module")
def sample(passes):
    return read_sample([passes])


@pytest.fixture(scope="module")
def surveyed(passes, tmp_path_factory):
    return coastwise_json("survey", passes, "-o", tmp_path_factory.mktemp("survey"))


def gradient_rms(line):
    windows = np.arange(0, 6700, 10.0)[:, None] + np.arange(0, 200, 2.0)
    return np.sqrt(np.mean((line.gradients.at(windows) - TRUE.gradients.at(windows)).mean(axis=1) ** 2))


def marks(line, direction=1):
    return [stop.mark(direction) for stop in line.stops]


def test_the_examples_track_is_as_long_on_the_ground_as_its_metres_say():
    assert distances_along(TRUE.geometry.points) == pytest.approx(TRUE.geometry.positions, abs=0.1)


def test_40_passes_give_stops_within_5_m_and_gradients_within_3_permille(surveyed):
    line = read_line(Path(surveyed["line"]))
    for direction in (1, -1):
        assert marks(line, direction) == pytest.approx(MARKS, abs=5)
        assert abs(offsets(line.geometry.at(marks(line, direction)), TRUE.geometry.at(MARKS))).max() < 2
    assert gradient_rms(line) < 0.003
    assert surveyed["gradient_error_permille"] == pytest.approx(1000 * gradient_rms(line), rel=0.4)
    assert line.curvatures.at(np.arange(6900)).sum() == pytest.approx(
        0.8, rel=0.1
    )  # 400 m at a radius of 500


def test_surveyed_limits_are_marked_as_guesses_and_are_no_higher_than_trains_ran(surveyed):
    line = read_line(Path(surveyed["line"]))
    assert line.guessed.values.all() and surveyed["guessed_limits"]
    assert line.limits.at([150, 6700]) * 3.6 == pytest.approx([50, 50])
    everywhere = np.arange(6900)  # the curve's 70 too, into which trains coast from under 75
    assert (line.limits.at(everywhere) <= TRUE.limits.at(everywhere) + 1e-6).all()


def test_a_guess_follows_a_long_coast_down_since_it_may_hide_a_limit(tmp_path):
    """The train powers to 80 km/h, coasts up a hill to 45, and brakes. A guess is rounded up to 5 km/h."""
    speeds = np.r_[np.zeros(5), np.arange(0, 22), np.arange(22.2, 12.5, -0.1), np.arange(12, 0, -1), [0] * 5]
    places = np.cumsum(speeds) - speeds / 2
    rows = map("{},{:.1f},{:.2f}".format, range(999), places, speeds)
    path = write(tmp_path / "hill.csv", "\n".join(["time_s,position_m,speed_mps", *rows]))
    over = (survey(read_sample([path])).line.limits.at(places) - speeds)[28:120] * 3.6
    assert over.min() > -2 and over.max() < 5 + 3


def test_a_signal_is_no_stop_but_a_wait_that_a_plan_can_expect(surveyed):
    (wait,) = read_delays([Path(surveyed["delays"])], read_line(Path(surveyed["line"]))).waits
    assert (wait.position, wait.direction, wait.delay.share) == (pytest.approx(SIGNAL[0], abs=10), 1, 0.5)
    assert wait.delay.mean == pytest.approx(SIGNAL[1], abs=5)


@pytest.fixture(scope="module", params=[(1.3, 0.85)])
def calibrated(request, surveyed, passes, tmp_path_factory):
    """The text of a vehicle whose resistance and power are off by these factors, and its calibration."""
    (resistance, power), folder = request.param, tmp_path_factory.mktemp("vehicle")
    text = VEHICLE.read_text().replace("power_kw = 1200", f"power_kw = {1200 * power}", 1)
    text = re.sub(r"(?m)^([abc]_kn\w* = )(\S+)", lambda key: f"{key[1]}{float(key[2]) * resistance}", text)
    wrong = write(folder / "wrong.toml", text)
    return text, coastwise_json("calibrate", surveyed["line"], wrong, passes, "-o", folder / "fitted.toml")


@pytest.mark.parametrize("calibrated", [(1.3, 0.85), (0.7, 1.15)], indirect=True)
def test_resistance_and_power_come_within_a_third_of_their_errors_and_the_rest_stays(calibrated):
    text, result = calibrated
    true, fitted = read_vehicle(VEHICLE), read_vehicle(output := Path(result["vehicle"]))
    assert fitted.davis == pytest.approx(true.davis, rel=0.1)
    assert fitted.traction.power == pytest.approx(true.traction.power, rel=0.05)
    truths = {"power_kw_per_t": 1200 / 95, "traction_efficiency_percent": 86, "acceleration_mps2": 1}
    for key, value in truths.items():
        low, high = result["figures"][key]["interval"]
        assert low < value < high
    kept = [row for row in output.read_text().splitlines() if "fitted to recordings" not in row]
    assert set(kept) <= set(text.splitlines()) and "deceleration_mps2 = 0.8" in kept


@pytest.mark.parametrize("is_confirmed", [True, False])
def test_advice_from_the_surveyed_line_and_the_fitted_vehicle_costs_at_most_3_percent_more(
    surveyed, calibrated, tmp_path, is_confirmed
):
    line = read_line(Path(surveyed["line"]))
    (tmp_path / "line.csv").write_bytes(line_csv(replace(line, limits=TRUE.limits) if is_confirmed else line))
    best, _ = advised_energy(LINE, VEHICLE, LINE, VEHICLE, tmp_path)
    energy, late = advised_energy(LINE, VEHICLE, tmp_path / "line.csv", calibrated[1]["vehicle"], tmp_path)
    assert energy <= 1.03 * best and abs(late) < 3


def test_a_given_line_keeps_its_metres_names_and_confirmed_limits(sample):
    stops = tuple(replace(stop, position=stop.position + 15 * (stop.name == "Market")) for stop in TRUE.stops)
    given = replace(TRUE, stops=stops, gradients=Steps.of([]), gradient_errors=Steps.of([], np.inf))
    line = survey(sample, given).line
    assert [stop.name for stop in line.stops] == [stop.name for stop in TRUE.stops]
    assert marks(line) == pytest.approx(MARKS, abs=2)
    assert line.limits.values.tolist() == TRUE.limits.values.tolist() and not line.guessed.values.any()
    assert gradient_rms(line) < 0.003


def test_a_guess_is_raised_only_as_far_as_trains_were_seen_to_run_there(tmp_path):
    """The map's guesses are 40, and 15 on a curve just out of Market. There are no fixes in a tunnel."""
    guesses = Steps.of([(0, 40 / 3.6), (2205, 15 / 3.6), (2225, 40 / 3.6)])
    folder = rewritten(
        record(tmp_path, both_ways("unadvised"), 2),
        lambda rows, _: rows[(rows["lat"] < 50.008) | (rows["lat"] > 50.012)],
    )
    line = survey(read_sample([folder]), replace(TRUE, limits=guesses, guessed=Steps.of([], 1))).line
    in_the_open, in_the_tunnel, on_the_curve = line.limits.at([700, 1100, 2215]) * 3.6
    # At 1 m/s², a train reaches 25.5 km/h in 25 m.
    assert in_the_open > 60 and in_the_tunnel == pytest.approx(40) and on_the_curve < 31


def test_recordings_in_the_railways_metres_are_not_mixed_into_a_new_track(tmp_path):
    folder = record(tmp_path, [driven(LINE, VEHICLE, "unadvised")], 1)
    rows = np.genfromtxt(folder / "000.csv", delimiter=",", names=True)
    posts = 700 + np.cumsum(rows["speed_mps"])
    write(folder / "posts.csv", "time_s,position_m\n" + "\n".join(map("{},{:.1f}".format, range(999), posts)))
    found = survey(read_sample([folder]))
    assert len(found.passes) == 1 and marks(found.line) == pytest.approx(MARKS, abs=15)


def test_gradients_that_are_replaced_are_not_said_to_disagree(sample):
    found = survey(sample, replace(TRUE, gradients=Steps.of([]), gradient_errors=Steps.of([], 0.005)))
    assert gradient_rms(found.line) < 0.003 and not found.remarks


def test_known_gradients_stay_but_a_disagreement_is_said(sample):
    assert not survey(sample, TRUE).remarks
    found = survey(sample, replace(TRUE, gradients=Steps.of([])))
    assert not found.line.gradients.values.any() and "heights differ" in found.remarks[0]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_line_with_no_coordinates_is_recognised_by_the_spacing_of_its_stops(sample, sign):
    stops = tuple(Stop(f"{at}", 20_000 + sign * at) for at in MARKS[::sign])
    line = survey(sample, replace(TRUE, stops=stops, geometry=None)).line
    points = line.geometry.at([20_000 + sign * at for at in (*MARKS, 3100)])
    assert abs(offsets(points, TRUE.geometry.at([*MARKS, 3100]))).max() < 4


def test_a_line_whose_stops_are_not_in_the_recordings_is_refused(sample):
    other = replace(TRUE, stops=tuple(Stop(f"{at}", at) for at in (0, 900, 1700, 3000)), geometry=None)
    with pytest.raises(InputError, match="cannot be recognised"):
        survey(sample, other)
    with pytest.raises(InputError, match="no train runs within 30 m"):
        survey(sample, replace(TRUE, geometry=Geometry(TRUE.geometry.positions, TRUE.geometry.points + 1)))


def test_each_direction_has_its_own_mark(tmp_path):
    text = LINE.read_text().replace("50.019779,20.000000,", "50.019779,20.000000,2155")
    trips = both_ways("unadvised", write(tmp_path / "line.csv", text))
    line = survey(read_sample([record(tmp_path / "passes", trips, 8)])).line
    assert (line.stops[1].position, line.stops[1].back_position) == pytest.approx((2200, 2155), abs=5)


def test_a_phone_with_no_speeds_a_tunnel_jumps_and_a_depot_run_gives_the_same_line(tmp_path):
    chance, (east, north) = np.random.default_rng(1), metres_per_degree(50)

    def spoilt(rows, number):
        rows["lat"] += chance.normal(0, 1.5 / north, len(rows))
        rows["lon"] += chance.normal(0, 1.5 / east, len(rows))
        rows["lon"][60 + 9 * number :][:4] += 200 / east
        if number == 0:  # it comes 600 m from a depot, from the west
            depot = np.repeat(rows[:1], 100)
            depot["time"] -= np.arange(100, 0, -1)
            depot["lon"] -= 300 * (1 + np.cos(np.linspace(-0.5, 3.6, 100).clip(0, np.pi))) / east
            rows = np.concatenate([depot, rows])
        return rows[(rows["lat"] < 50.008) | (rows["lat"] > 50.012)]

    folder = rewritten(record(tmp_path, both_ways("unadvised"), 16, without=["speed_mps"]), spoilt)
    line = survey(read_sample([folder])).line
    assert marks(line) == pytest.approx(MARKS, abs=8)
    assert np.isinf(line.gradient_errors.at([500, 1100, 4000])).tolist() == [False, True, False]


@pytest.mark.parametrize("count", [2, 8])
def test_too_few_passes_or_a_height_that_never_changes_leave_the_gradients_unknown(tmp_path, count):
    def stuck(rows, _):
        rows["height_m"] *= count == 2
        return rows

    line = survey(read_sample([rewritten(record(tmp_path, both_ways("unadvised"), count), stuck)])).line
    assert b",unknown" in line_csv(line) and np.isinf(line.gradient_errors.values).all()


def test_a_tram_that_turns_in_a_loop_makes_a_line_and_not_a_ring(tmp_path):
    """It runs 1 km north, round a loop and back, three times. It stands at each end and half way."""
    loop = 30 * (1 - np.exp(-1j * np.linspace(0, np.pi, 20)))
    track = np.r_[0, 850j, 1000j - 27 + loop, 6 + 850j, 6, 33 - 150j - loop, 0]
    along = np.r_[0, np.cumsum(abs(np.diff(track)))]
    stands = [0, 500, along[11], along[22] + 350, along[23], along[33], along[-1]]
    eased = (1 - np.cos(np.linspace(-0.7, 3.8, 100).clip(0, np.pi))) / 2
    lap = np.concatenate([first + (last - first) * eased for first, last in pairwise(stands)])
    points, (east, north) = np.tile(np.interp(lap, along, track), 3), metres_per_degree(50)
    rows = (f"{time},{50 + at.imag / north:.7f},{20 + at.real / east:.7f}" for time, at in enumerate(points))
    found = survey(read_sample([write(tmp_path / "loop.csv", "\n".join(["time_s,lat,lon", *rows]))]))
    assert 1000 < np.ptp(found.line.extent) < 1400
    assert {moves[0].direction for moves in found.passes} == {1, -1}


@pytest.mark.parametrize("without", [[], ["speed_mps"]])
def test_a_logger_that_pauses_at_every_stand_still_finds_the_stops(tmp_path, without):
    def paused(rows, _):
        return rows[rows["speed_mps"] > 1][[name for name in rows.dtype.names if name not in without]]

    line = survey(read_sample([rewritten(record(tmp_path, both_ways("unadvised"), 8), paused)])).line
    assert marks(line) == pytest.approx(MARKS, abs=8)
