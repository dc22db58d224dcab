import pytest

from coastwise.errors import InputError
from coastwise.studies.modernisation import ranking
from support.studies import IDEAL, results

LINE = "position_m,stop,speed_limit_kmh\n0,A,72\n4000,B,\n8000,C,\n12000,D,\n"
RESTRICTIONS = "name,from_m,to_m,speed_limit_kmh,direction\nMild,1000,1500,54,\nHarsh,5000,5500,36,\n"
TOP = 'kind = "modernisation"\nline = "line.csv"\nrestrictions = "slow.csv"\nprice_per_mwh = 200\n'
TRAIN = '[[train]]\nname = "Ideal"\nvehicle = "ideal.toml"\ntrains_a_day = 10\n'
AS_IT_IS = '[[scenario]]\nname = "As it is"\n'
# To regain 20 m/s from 10 and from 15, with 100 t.
HARSH_KWH, MILD_KWH = (100e3 * (20**2 - speed**2) / 2 / 3.6e6 for speed in (10, 15))


def modernised(folder, text, line=LINE, restrictions=RESTRICTIONS, **files):
    return results(folder, text, line_csv=line, slow_csv=restrictions, ideal_toml=IDEAL, **files)


def test_lifting_saves_the_energy_and_time_of_slowing_down(tmp_path):
    found = modernised(tmp_path, TOP + TRAIN)
    harsh, mild = found["restrictions"]
    assert (harsh["name"], mild["name"]) == ("Harsh", "Mild")
    assert harsh["saving"]["kwh_a_day"] == pytest.approx(10 * HARSH_KWH, rel=1e-3)
    # 500 m at half speed lose 25 s, and braking and regaining speed 2.5 s each.
    assert harsh["trains"][0]["time_saved_s"] == pytest.approx(30, abs=0.05)
    lifted = found["scenarios"][1]
    assert lifted["trains"][0]["time_s"] == pytest.approx(3 * 220 + 2 * 60, abs=0.05)
    a_year = 10 * 365 * (HARSH_KWH + MILD_KWH) / 1000
    assert lifted["saving"]["mwh_a_year"] == pytest.approx(a_year, rel=1e-3)
    assert lifted["saving"]["money_a_year"] == pytest.approx(200 * a_year, rel=1e-3)


def test_only_the_segments_that_a_restriction_touches_are_recomputed(tmp_path, monkeypatch):
    recomputed, segment_between = [], ranking.segment_between

    def counted(way, vehicle, origin, *rest):
        recomputed.append(origin)
        return segment_between(way, vehicle, origin, *rest)

    monkeypatch.setattr(ranking, "segment_between", counted)
    modernised(tmp_path, TOP + TRAIN)
    assert sorted(recomputed) == [0, 1]


@pytest.mark.parametrize(
    ("stops", "start", "end"), [("[0, 1, 2, 3]", 3700, 3950), ("[3, 2, 1, 0]", 4050, 4300)]
)
def test_the_ranking_matches_a_whole_rerun_where_the_rear_clears_after_a_stop(tmp_path, stops, start, end):
    train = f'[[train]]\nname = "Long"\nvehicle = "TABLES/trains/ew55.toml"\nstops = {stops}\n'
    scenarios = AS_IT_IS + '[[scenario]]\nname = "Sooner"\nlift = "Yard"\n'
    scenarios += '[[scenario]]\nname = "Kept"\nlift = "Yard"\nkeep_times = true\n'
    restrictions = f"{RESTRICTIONS}Yard,{start},{end},15,\n"
    found = modernised(
        tmp_path, f"{TOP}supplement_percent = 8\n{train}{scenarios}", restrictions=restrictions
    )
    (yard,) = (each["trains"][0] for each in found["restrictions"] if each["name"] == "Yard")
    _, sooner, kept = (scenario["trains"][0] for scenario in found["scenarios"])
    assert yard["time_saved_s"] == pytest.approx(sooner["time_saved_s"], abs=0.01)
    assert yard["saving_kwh"] == pytest.approx(sooner["saving_kwh"], abs=0.01)
    assert yard["saving_in_same_time_kwh"] == pytest.approx(kept["saving_kwh"], abs=0.05)
    assert kept["time_saved_s"] == pytest.approx(0, abs=0.01)
    assert kept["saving_kwh"] > sooner["saving_kwh"]


def test_a_restriction_for_the_other_direction_costs_nothing(tmp_path):
    found = modernised(tmp_path, TOP + TRAIN, restrictions=RESTRICTIONS.replace("36,", "36,falling"))
    assert found["scenarios"][1]["saving"]["kwh_a_day"] == pytest.approx(10 * MILD_KWH, rel=1e-3)
    assert found["restrictions"][1]["saving"]["kwh_a_day"] == 0


@pytest.mark.parametrize("posts", [(0, 1000, 1500, 4000), (4000, 3000, 2500, 0)])
def test_without_a_list_the_dips_in_the_limit_are_the_restrictions(tmp_path, posts):
    line = "position_m,stop,speed_limit_kmh\n{},A,72\n{},,36\n{},,72\n{},B,\n".format(*posts)
    found = modernised(tmp_path, TOP.replace('restrictions = "slow.csv"', "") + TRAIN, line=line)
    (dip,) = found["restrictions"]
    assert (dip["from_m"], dip["to_m"]) == posts[1:3]
    assert dip["trains"][0]["saving_kwh"] == pytest.approx(HARSH_KWH, rel=1e-3)


def test_a_higher_line_speed_stops_at_what_a_curve_allows(tmp_path):
    line = "position_m,stop,speed_limit_kmh,radius_m\n0,A,72,400\n12000,B,,\n"
    faster = '[[scenario]]\nname = "Faster"\nlift = "all"\nline_speed_kmh = 160\n'
    found = modernised(tmp_path, TOP + TRAIN + AS_IT_IS + faster, line=line)
    # 4.6 √400 is 92, and so 90 km/h, or 25 m/s.
    assert found["scenarios"][1]["trains"][0]["time_s"] == pytest.approx(12000 / 25 + 25, abs=0.1)


SUPPLY = (
    "nominal_v = 3000\nno_load_v = 3600\nsubstation_ohm = 0.2\nline_ohm_per_km = {}\nsubstations_m = [0]\n"
)
FREIGHT = '[[train]]\nname = "Freight"\nvehicle = "TABLES/et22.toml"\nstops = ["A", "D"]\n'


def test_a_stronger_supply_raises_the_voltage_and_shortens_the_journey(tmp_path):
    text = f'{TOP}supply = "weak.toml"\n{FREIGHT}{AS_IT_IS}[[scenario]]\nname = "New"\nsupply = "strong.toml"'
    found = modernised(tmp_path, text, weak_toml=SUPPLY.format(0.3), strong_toml=SUPPLY.format(0.03))
    weak, strong = (scenario["trains"][0] for scenario in found["scenarios"])
    assert weak["lowest_voltage_v"] < weak["mean_voltage_v"] < strong["mean_voltage_v"] < 3600
    assert strong["time_saved_s"] > 1


def test_an_impossible_cell_says_where_and_why_and_hides_no_other(tmp_path):
    diesel = '[[train]]\nname = "Diesel"\nvehicle = "TABLES/diesel_railcar.toml"\n'
    text = f'{TOP}{FREIGHT}{diesel}{AS_IT_IS}[[scenario]]\nname = "Weak"\nlift = "all"\nsupply = "weak.toml"'
    found = modernised(tmp_path, text, weak_toml=SUPPLY.format(5))
    first, weak = found["scenarios"]
    assert [train["impossible"] for train in first["trains"]] == [None, None]
    (reason,) = found["impossible"]
    assert reason.startswith("Freight, in “Weak”")
    assert "m (A to D): the voltage collapses" in reason
    # The missing train is not counted as a saving.
    assert weak["left_out"] == ["Freight"]
    assert weak["saving"]["kwh_a_day"] == pytest.approx(weak["trains"][1]["saving_kwh"])


def test_a_study_in_which_nothing_can_run_is_refused(tmp_path):
    line = "position_m,stop,speed_limit_kmh,gradient_permille\n0,A,72,25\n12000,D,,\n"
    with pytest.raises(InputError, match=r"No train can run .* adhesion"):
        modernised(tmp_path, TOP + FREIGHT, line=line)


def test_a_train_that_cannot_keep_its_times_is_named(tmp_path):
    slower = '[[scenario]]\nname = "Slow"\nline = "other.csv"\nkeep_times = true\n'
    found = modernised(
        tmp_path, TOP + TRAIN + AS_IT_IS + 'lift = "all"\n' + slower, other_csv=LINE.replace("72", "36")
    )
    # Each 4 km take 410 s at 10 m/s, and 220 s at 20.
    assert found["notes"] == ["Ideal cannot keep its times in “Slow”, and arrives 570 s later."]


def test_a_diesel_has_litres_and_a_note_if_its_fuel_is_priced_as_electricity(tmp_path):
    diesel = '[[train]]\nname = "Diesel"\nvehicle = "TABLES/diesel_railcar.toml"\n'
    found = modernised(tmp_path, TOP + TRAIN + diesel)
    _, journey = found["scenarios"][0]["trains"]
    assert journey["fuel_litres"] == pytest.approx(journey["energy_kwh"] * 3.6 / 35.8)
    assert "price of electricity" in found["notes"][-1]


def test_a_line_with_no_restrictions_is_not_compared_with_itself(tmp_path):
    found = modernised(tmp_path, TOP.replace('restrictions = "slow.csv"', "") + TRAIN)
    assert [scenario["name"] for scenario in found["scenarios"]] == ["As it is"]
    assert "Nothing is compared" in found["notes"][0]
