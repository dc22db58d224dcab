import json
import shutil

import pytest

from coastwise.errors import InputError
from support.commands import coastwise, refusal
from support.files import TABLES, write
from support.studies import IDEAL, STUDIES, example, results, study

CASE = 'name = "A"\nstop_spacing_km = 2\ntop_speed_kmh = 72\nmean_speed_kmh = 60\ntrain_factor = 30\n'
ESTIMATE = f'kind = "estimate"\n[[case]]\n{CASE}'
GRID = 'kind = "modernisation"\nline = "TABLES/lines/trunk_96km.csv"\n'
TRAIN = '[[train]]\nname = "A"\nvehicle = "TABLES/emu.toml"\n'
DIESEL = '[[train]]\nname = "D"\nvehicle = "TABLES/diesel_railcar.toml"\n'
OTHER_LINE = '[[scenario]]\nname = "A"\n[[scenario]]\nname = "B"\nline = "TABLES/lines/branch_25km.csv"\n'
BATTERY = 'kind = "battery"\nvehicle = "TABLES/battery_railcar.toml"\n'
CRUISE = '[[cruise]]\nname = "A"\nbattery_percent = 20\nefficiency_percent = 80\nresistance_dan_per_t = 3\n'
MODULAR = 'kind = "modular"\nmasses_t = [[1000, 1]]\n'
CLIMB = "[climb]\ngradient_permille = 8\nspeed_kmh = 45\nadhesion = 0.2\n"
CLIMB += "locomotive_resistance_permille = 3\nwagon_resistance_permille = 2\n"
DUTY = """kind = "battery"
vehicle = "TABLES/battery_railcar.toml"
[duty]
line = "TABLES/lines/branch_25km.csv"
timetable = "TABLES/lines/branch_25km_timetable.csv"
"""


@pytest.mark.xdist_group("studies")
@pytest.mark.parametrize("name", sorted(path.stem for path in STUDIES.iterdir()))
def test_every_example_runs_and_has_a_report_with_plots(name):
    findings = example(name)
    assert json.loads(json.dumps(findings.json(), allow_nan=False))["impossible"] == []
    page = findings.page(name).decode()
    assert "<svg" in page
    assert "simulated" in page


def test_an_example_runs_from_a_copy_of_the_library_and_any_folder(tmp_path):
    copy = shutil.copytree(TABLES, tmp_path / "żółw examples")
    done = coastwise("study", "../żółw examples/studies/estimate.toml", "--json", cwd=copy)
    found = json.loads(done.stdout)
    assert (found["kind"], len(found["cases"])) == ("estimate", 5)


def test_a_report_never_replaces_a_file_that_the_study_reads(tmp_path):
    vehicle = write(tmp_path / "ideal.toml", IDEAL)
    path = write(tmp_path / "study.toml", ESTIMATE + 'vehicle = "ideal.toml"')
    assert "already uses that file" in refusal("study", path, "--report", vehicle)
    assert vehicle.read_text() == IDEAL


def test_names_stay_text_in_a_report(tmp_path):
    findings = study(tmp_path, ESTIMATE.replace('"A"', '"<script>$x^$"')).conduct()
    assert "<script>" not in findings.page("<script>").decode()


def test_a_simulated_estimate_loses_its_kinetic_energy_at_each_stop(tmp_path):
    text = ESTIMATE + 'curve_resistance_permille = 0\nvehicle = ".\\\\ideal.toml"'
    (case,) = results(tmp_path, text, ideal_toml=IDEAL)["cases"]
    # 2 km in 120 s at 1 m/s² is flat out at 20 m/s: 200 J/kg, or 27.78 Wh/tkm.
    terms = case["simulated"]["capped"]["terms_wh_per_tkm"]
    assert terms == pytest.approx(dict.fromkeys(terms, 0) | {"braking": 27.78}, abs=0.01)
    assert case["estimate"]["terms_wh_per_tkm"]["braking"] == pytest.approx(27.78, rel=0.002)


def test_one_impossible_estimate_leaves_its_formula_and_the_other_cases(tmp_path):
    steep = CASE.replace('"A"', '"B"') + 'vehicle = "TABLES/et22.toml"\nmean_gradient_permille = 40'
    plain, failed = results(tmp_path, f'{ESTIMATE}vehicle = "TABLES/emu.toml"\n[[case]]\n{steep}')["cases"]
    assert plain["simulated"]
    assert "too steep" in failed["impossible"]
    assert failed["estimate"]["wh_per_tkm"] > plain["estimate"]["wh_per_tkm"]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (ESTIMATE.replace("= 60", "= 5") + 'vehicle = "TABLES/emu.toml"', "cannot average 5 km/h"),
        (ESTIMATE.replace("= 72", "= 120") + 'vehicle = "TABLES/emu.toml"', "top speed is 80"),
        (ESTIMATE + 'vehicle = "TABLES/diesel_railcar.toml"', "the heat of its fuel"),
        (ESTIMATE + "mean_gradient_permille = -30", "the formula does not hold"),
        (BATTERY + '[[run]]\nname = "A"\nlength_km = 1\nmean_speed_kmh = 4', "cannot average 4 km/h"),
    ],
)
def test_a_case_that_is_not_the_one_asked_for_has_a_note(tmp_path, text, note):
    assert note in " ".join(results(tmp_path, text)["notes"])


def test_an_estimate_that_empties_its_battery_is_impossible(tmp_path):
    # Reaching 20 m/s takes 5.6 kWh.
    small = IDEAL + "[battery]\ncapacity_kwh = 3"
    (case,) = results(tmp_path, ESTIMATE + 'vehicle = "car.toml"', car_toml=small)["cases"]
    assert "the battery is flat" in case["impossible"]


def test_a_train_of_another_mass_is_not_named_for_its_files_wagons(tmp_path):
    text = ESTIMATE + 'vehicle = "TABLES/et22.toml"\ntrailing_mass_t = 4000\nmean_gradient_permille = 12'
    assert "the train with 4000 t behind has" in results(tmp_path, text)["impossible"][0]


@pytest.mark.filterwarnings("error")
def test_a_module_far_larger_than_any_need_is_still_plotted(tmp_path):
    page = study(tmp_path, f"{MODULAR}module_kw = 9000\n{CLIMB}").conduct().page("")
    assert b">given<" in page


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mass_t = 40", "not a study"),
        ('kind = "batery"', 'Did you mean "battery"'),
        ("version = 2\n" + ESTIMATE, "newer than this Coastwise"),
        (f"{ESTIMATE}[[case]]\n{CASE}braking_sped_kmh = 3", 'line 14: .*Did you mean "braking_speed_kmh"'),
        (f"{ESTIMATE}[[case]]\n{CASE}", "line 9: another case is called"),
        (ESTIMATE.replace("[[case]]", "[case]"), "two brackets"),
        (ESTIMATE.replace("train_factor = 30", ""), "line 2: train_factor is missing"),
        (ESTIMATE.replace("= 60", "= 90"), "mean_speed_kmh must be from 1 to 72"),
        (ESTIMATE + "starting_speed_kmh = 40\nresistor_loss_percent = 0.55", "write 55"),
        (ESTIMATE + "starting_speed_kmh = 40", "no effect without"),
        (ESTIMATE + 'vehicle = "none.toml"', "line 8: there is no file .* this file's folder"),
        (ESTIMATE + 'vehicle = "TABLES/emu.toml"\ntrailing_mass_t = 50', r"no \[wagons\]"),
        ('kind = "estimate"\n' + f"[[case]]\n{CASE}" * 41, "from 1 to 40"),
        (GRID + TRAIN + 'stops = ["Westmark", "Eastprot"]', 'Did you mean "Eastport"'),
        (GRID + TRAIN + "stops = [0, 5, 3]", "in the order"),
        (GRID + TRAIN + '[[scenario]]\nname = "B"\nlift = "Bridge"', 'no restriction called "Bridge"'),
        (GRID + TRAIN + '[[scenario]]\nname = "B"\nkeep_times = true', "first scenario"),
        (GRID + 'driving = "capped"\n' + TRAIN, "supplement_percent is missing"),
        (MODULAR + CLIMB.replace("0.2", "0.02").replace("= 8", "= 20"), "cannot lift even itself"),
        (MODULAR + "module_kw = 100\n" + CLIMB, "13 modules"),
        (MODULAR.replace("[[1000, 1]]", "[1000, 2000]") + CLIMB, "each row of masses_t"),
        ('kind = "battery"', "nothing is asked"),
        (DUTY.replace("battery_railcar", "emu"), r"needs \[battery\]"),
        (DUTY + "trips = [101, 103]", '"101" reaches Foxholt at .* "103" leaves Millbrook'),
        (DUTY + 'charge_at = "Foxholt"', "no effect without charger_kw"),
        (DUTY + "trips = [101, 101]", "listed twice"),
        (ESTIMATE + "starting_factor = 1.4", "no effect without starting_speed_kmh"),
        (GRID + 'supply = "TABLES/supply_3kv.toml"\n' + DIESEL, "line 3: no train here draws from a supply"),
        (GRID + 'currency = "EUR"\n' + TRAIN, "no effect without price_per_mwh"),
        (GRID + TRAIN + DIESEL + "price_per_mwh = 90", "line 4: other trains have a price"),
        (GRID + "price_per_mwh = 80\n" + DIESEL + "price_per_mwh = 90", "every train has a price of its own"),
        (GRID + TRAIN + "top_speed_kmh = 160", "can only lower the 80 km/h"),
        (GRID + TRAIN + '[[scenario]]\nname = "B"\nline_speed_kmh = 20', "only raises limits"),
        (GRID + TRAIN + OTHER_LINE + 'lift = "all"', "no restrictions to lift"),
        (GRID + TRAIN + OTHER_LINE, "runs Westmark to Eastport, but in “B” Millbrook to Foxholt"),
        ('kind = "battery"\ncruise = []', "nothing is asked"),
        (f'kind = "battery"\n{CRUISE}', "add energy_kwh_per_t for a range"),
        (f"{BATTERY}{CRUISE}power_kw_per_t = 10", "takes no vehicle"),
        (BATTERY + '[[run]]\nname = "A"\nlength_km = 2\ntop_speed_kmh = 120', "can only lower the 80 km/h"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        study(tmp_path, text)


def test_a_study_that_would_take_too_long_is_refused_before_it_starts(tmp_path):
    stops = "".join(f"{index * 400_000},S{index},100\n" for index in range(7))
    trains = "".join(TRAIN.replace('"A"', f'"{index}"') for index in range(20))
    scenarios = "".join(f'[[scenario]]\nname = "{index}"\n' for index in range(8))
    with pytest.raises(InputError, match="would simulate 384000 km"):
        text = f'kind = "modernisation"\nline = "line.csv"\n{trains}{scenarios}'
        study(tmp_path, text, line_csv="position_m,stop,speed_limit_kmh\n" + stops)
