"""Scenario files: what is read, what is refused, and what is measured."""

import shutil
from functools import cache

import pytest

from coastwise.errors import InputError
from coastwise.examples import example
from coastwise.model.display_units import IMPERIAL
from coastwise_hil.drivers.human import driver_named
from coastwise_hil.plant.disturbances import GnssJump, LowVoltage, Span, Tunnel
from coastwise_hil.scenarios import plans, reader
from coastwise_hil.scenarios.checks import Check, judge
from coastwise_hil.scenarios.plans import Plans
from coastwise_hil.scenarios.reader import read_suite
from coastwise_hil.trip.answer import Answer
from support.days import drive_installed
from support.files import TABLES, write
from support.scenarios import scenario_file

pytestmark = pytest.mark.xdist_group("scenarios")
SHIPPED = sorted(set(example("scenarios").glob("*.toml")) - {example("scenarios") / "recorded_trip.toml"})


@pytest.fixture
def read(tmp_path, monkeypatch):
    """A short scenario with more text. Its plans are kept from one test to the next."""
    monkeypatch.setattr(reader.plans, "Plans", shared_plans)
    return lambda text="", **keys: read_suite([scenario_file(tmp_path / "a.toml", text, **keys)])[0]


@cache
def shared_plans():
    return Plans()


def driven(scenario):
    return drive_installed(scenario.workings, scenario.table, driver_named(scenario.driver, scenario.seed))


def measured(scenario, day):
    return {check.key: check.measured for check in judge(scenario, day)}


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_a_shipped_scenario_holds(read, path):
    [scenario] = read_suite([path])
    assert [str(check) for check in judge(scenario, driven(scenario)) if not check.holds] == []


def test_the_shipped_scenarios_show_every_disturbance():
    text = "".join(path.read_text() for path in SHIPPED)
    assert len(SHIPPED) >= 15
    assert [key for key in reader.disturbances.KEYS if f"[{key}]" not in text] == []


def test_keys_arrive_in_the_benchs_units(read):
    text = """sensors = "GNSS"
        [train]
        mass_percent = 110
        [weather]
        headwind_kmh = 36
        [[dwell]]
        stop = 1
        extra_s = 10
        [[dwell]]
        stop = "orchard lane"
        extra_s = 5
        [[signal]]
        at_m = 400
        for_s = 20
        [[low_voltage]]
        from_stop = "Orchard Lane"
        after_s = 2
        power_percent = 50
        [[gnss_jump]]
        from_m = 100
        for_s = 3
        right_m = -30"""
    conditions = read(text).conditions
    assert (conditions.weight, conditions.headwind) == pytest.approx((1.1, 10))
    assert (conditions.delays, conditions.signal_stops) == ({1: 15}, {400: 20})
    assert conditions.disturbances == (
        LowVoltage(Span(stop=1, after=2), 0.5),
        GnssJump(Span(100, seconds=3), 0, -30),
    )


def test_a_section_acts_on_the_trip_that_it_names_or_on_each_that_it_can(read):
    text = """[day]\nfollow_on = 2\n[real_train]\nantenna_m = 20
        [[dwell]]\nstop = "Foundry"\nextra_s = 5
        [[dwell]]\nstop = "Orchard Lane"\nextra_s = 7\ntrip = 3
        [[tunnel]]\nfrom_m = 100\nto_m = 200"""
    met = [working.conditions for working in read(text).workings]
    assert [each.delays for each in met] == [{}, {2: 5}, {1: 7}]
    assert [each.names_trip for each in met] == [True, False, False]
    assert {(each.rate_hz, each.real_train.antenna, *each.disturbances) for each in met} == {
        (1, 20, Tunnel(Span(100, end=200)))
    }


@pytest.mark.parametrize("ends", [("A", "B"), ("B", "A")])
def test_places_are_the_lines_own_metres_even_where_they_count_down(read, tmp_path, ends):
    rows = "position_m,stop,speed_limit_kmh,lat,lon\n9000,A,60,50,20\n8000,B,,50.00899,20\n"
    text = f"""from = "{ends[0]}"\nsensors = "gnss"\n[[tunnel]]\nfrom_m = 8300\nto_m = 8600
        [expect]\nmax_position_error_m = 50"""
    scenario = read(text, line=write(tmp_path / "down.csv", rows), to=ends[1])
    day = driven(scenario)
    [record] = day.records
    [episode] = record.episodes
    portals = [
        abs(sample.position) for sample in record.samples if sample.time in (episode.began, episode.ended)
    ]
    assert isinstance(episode.cause, Tunnel)
    assert sorted(portals) == pytest.approx([8300, 8600], abs=9)
    assert measured(scenario, day)["max_position_error_m"] < 50


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("version = 2", {}, "newer than this Coastwise"),
        ("[[tunel]]", {}, '"tunel" is not known. Did you mean "tunnel"?'),
        ("[tunnel]", {}, "with two brackets"),
        ("[expect]\nmax_lat_s = 3", {}, 'Did you mean "max_late_s"?'),
        ('[expect]\nmax_late_s = "3"', {}, "line 6: max_late_s"),
        ("[expect]\nmax_advice_back_s = 3", {}, "nothing to come back from"),
        ("seed = 1.5", {}, "whole number"),
        ('driver = "sleepy"', {}, "ideal, typical, unadvised"),
        ("running_time_s = 200", {}, "exactly one of timetable, supplement_percent and running_time_s"),
        ("", {"to": "Fondry"}, 'Did you mean "Foundry"?'),
        ("", {"line": "none.csv"}, "there is no file"),
        ('[weather]\nrail = "wet"', {}, "Add driven_mass_t to"),
        ("[[low_voltage]]", {}, "power_percent is missing"),
        ("[[low_voltage]]\npower_percent = 0.6", {}, "from 5 to 99"),
        ("[[low_voltage]]", {"vehicle": TABLES / "diesel_railcar.toml"}, "draws nothing from a supply"),
        ("[[tunnel]]", {}, 'no effect with sensors = "computer"'),
        ('sensors = "gnss"\n[[wheel_slip]]\npercent = 9', {}, 'Use "gnss+odometer"'),
        ('sensors = "gnss"\n[[gnss_jump]]', {}, "jump nowhere"),
        ("noise_m = 3", {}, "noise_m has no effect"),
        ("[[silence]]\nfrom_m = 5000", {}, "The trip runs from 0 m to 1850 m"),
        ("[[silence]]\nfrom_stop = 1\nto_m = 500", {}, "would never act with to_m = 500"),
        ("[[silence]]\nto_m = 500\nfor_s = 3", {}, "not both"),
        ("[[power_cut]]\nfrom_m = 500", {}, "for_s is missing"),
        ("[[signal]]\nat_m = 1850\nfor_s = 3", {}, "would never act"),
        ('[[dwell]]\nstop = "Foundry"\nextra_s = 3', {}, "does not leave from Foundry"),
        ("[[skipped_stop]]\nstop = 0", {}, "North Gate"),
        ("[day]\nturnaround_s = 60", {}, "exactly one of block, then and follow_on"),
        ('[day]\nblock = "A"', {}, "block has no effect without timetable. Use follow_on"),
        ('[day]\nfollow_on = 1\nturn_back = "Foundry"', {}, "turn_back: no trip calls at Foundry on its way"),
        ("[day]\nfollow_on = 1\n[[silence]]\ntrip = 3", {}, 'trip "3" is not driven'),
        ("[real_train]\nantenna_m = 80", {}, "from 0 to 72"),
        ("lag_s = 0.2\n[real_train]", {}, 'lag_s has no effect with sensors = "gnss"'),
        ('roofs = ["Theatre"]\n[real_train]', {}, "does not call at Theatre"),
        ("[[clock_step]]\nstep_s = 2\nfor_s = 3", {}, "lasts for good"),
        ("[[off_the_mark]]\nstop = 0\npast_m = 5", {}, "does not stop at North Gate"),
        ("[[off_the_mark]]\nstop = 1\npast_m = -400", {}, "from -280 to 30"),
        ("[[expect_target]]\nto_m = 500", {}, "max_kmh is missing"),
    ],
)
def test_a_wrong_or_idle_key_is_refused_with_its_remedy(read, text, keys, message):
    with pytest.raises(InputError) as refusal:
        read(text, **keys)
    assert message in str(refusal.value) and "a.toml" in str(refusal.value)


def test_a_folder_is_read_in_order_without_its_vehicles_and_equal_plans_are_made_once(tmp_path, monkeypatch):
    made, make_plan = [], plans.plan
    monkeypatch.setattr(plans, "plan", lambda **given: made.append(given) or make_plan(**given))
    shutil.copy(TABLES / "metro.toml", tmp_path)
    scenario_file(tmp_path / "b.toml", vehicle="metro.toml", to=1)
    scenario_file(tmp_path / "a.TOML", 'driver = "typical"', vehicle=tmp_path / "metro.toml", to=1)
    assert [scenario.name for scenario in read_suite([tmp_path, tmp_path / "b.toml"])] == ["a", "b"]
    assert len(made) == 1


def test_a_scenario_in_a_code_page_is_read_once_that_is_named(read, tmp_path):
    path = read('title = "Mgła"').path
    write(path, path.read_text(encoding="utf-8"), "cp1250")
    assert read_suite([tmp_path], "cp1250")[0].title == "Mgła"


def test_the_measures_agree_with_a_trip_whose_faults_are_known(read):
    scenario = read(
        """[[silence]]\nfrom_m = 300\nfor_s = 13
        [[expect_no_advice]]\nfrom_m = 300\nfor_s = 10
        [[expect_no_advice]]\nfrom_stop = 1\nafter_s = 9999
        [expect]
        max_late_s = 1
        max_early_s = 1
        max_late_anywhere_s = 1
        max_energy_kwh = 1
        max_extra_energy_percent = 1
        min_advised_percent = 1
        max_advice_back_s = 1
        max_position_error_m = 1"""
    )
    day = driven(scenario)
    [record] = day.records
    samples, ended = record.samples, record.episodes[0].ended
    back = next(index for index, sample in enumerate(samples) if sample.time == ended)
    # Advice flickers for 7 s more, once is 12 m out, and once is too fast.
    for index in set(range(back, back + 14)) - {back + 4, back + 5}:
        samples[index] = samples[index]._replace(answer=Answer())
    samples[-20:] = [sample._replace(answer=Answer(mode="BRAKE")) for sample in samples[-20:]]
    samples[40] = samples[40]._replace(answer=Answer("", "POWER", 81, samples[40].position - 12))
    record.arrivals[-1], record.energies = scenario.trip.trip.arrival + 0.25, [3.6e6, 7.2e6]
    found, checks = measured(scenario, day), judge(scenario, day)
    assert (found["max_late_s"], found["max_early_s"], found["max_late_anywhere_s"]) == (0.25, -0.25, 0.25)
    planned = sum(scenario.trip.energies)
    assert found["max_energy_kwh"] == 3
    assert found["max_extra_energy_percent"] == pytest.approx(100 * 10.8e6 / planned - 100, abs=0.5)
    assert found["max_advice_back_s"] == 7
    assert found["max_position_error_m"] == pytest.approx(12)
    assert found["targets_over_limit"] == 1
    blank_s = 13 - 2.5 + 6
    assert found["min_advised_percent"] == pytest.approx(
        100 - 100 * blank_s / (record.arrivals[-1] - record.departures[0]), abs=0.3
    )
    assert [str(check) for check in checks[-2:]] == [
        "Advice from 300 m for 10 s: 2.5 s, expected at most 0 s.",
        "Advice from 9999 s after Orchard Lane on: nothing to measure, expected at most 0 s.",
    ]
    assert not any(check.holds for check in checks[-2:])


def test_the_highest_target_is_that_of_its_span(read):
    scenario = read("[[expect_target]]\nfrom_m = 300\nto_m = 400\nmax_kmh = 20")
    day = driven(scenario)
    samples = day.records[0].samples
    inside = [index for index, sample in enumerate(samples) if 300 <= sample.position < 400]
    for index, target in (inside[0] - 1, 70), (inside[0], 61), (inside[-1], 62), (inside[-1] + 1, 70):
        samples[index] = samples[index]._replace(answer=Answer("", "POWER", target))
    check = judge(scenario, day)[-1]
    assert str(check) == "Highest target from 300 m to 400 m: 62 km/h, expected at most 20 km/h."
    assert not check.holds


def test_a_light_brake_slows_a_coast_by_its_deceleration(read):
    def slowing(text):
        samples = driven(read(text)).records[0].samples
        first, second = [sample for sample in samples if sample.position > 300][:2]
        assert first.answer.mode == "COAST"
        return (first.speed - second.speed) / (second.time - first.time)

    braked = slowing("[[light_brake]]\nfrom_m = 300\nfor_s = 5\ndeceleration_mps2 = 0.1")
    assert braked - slowing("") == pytest.approx(0.1, abs=0.001)


def test_a_train_that_ends_short_of_the_mark_sets_off_from_there(read):
    out, back = driven(read('[day]\nfollow_on = 1\n[[off_the_mark]]\nstop = "Foundry"\npast_m = -45')).records
    assert [out.samples[-1].position, back.samples[0].position] == pytest.approx([1805, -1805], abs=0.5)


def test_a_disturbance_that_never_came_fails_its_scenario(read):
    scenario = read("[[silence]]\nafter_s = 5000")
    assert [check.key for check in judge(scenario, driven(scenario)) if not check.holds] == [
        "idle_disturbances"
    ]


def test_the_unadvised_driver_saves_nothing_against_the_same_driver_on_the_same_day(read):
    text = """driver = "unadvised"\nseed = 4\n[weather]\nheadwind_kmh = 30
        [[low_voltage]]\npower_percent = 60\n[[silence]]\n[expect]\nmin_saving_percent = 0"""
    scenario = read(text)
    assert measured(scenario, driven(scenario))["min_saving_percent"] == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[limit]]\nstart_m = 5000\nend_m = 5100\nlimit_kmh = 30", "would never act with start_m = 5000"),
        ("[[limit]]\nstart_m = 500\nend_m = 500\nlimit_kmh = 30", "has no length"),
        ("[[retime]]\narrive_by_s = 60", "either stop or at_m"),
        ("[[retime]]\nstop = 'Foundry'", "no new times"),
        ("[[retime]]\nstop = 'North Gate'\narrive_by_s = 60", "does not arrive at North Gate"),
        ("[[retime]]\nat_m = 400\narrive_by_s = 5\nnot_before_s = 6", "after arrive_by_s"),
        ("[[red_signal]]\nat_m = 2000\nclears_s = 30", "would never act with at_m = 2000"),
    ],
)
def test_an_order_that_could_not_act_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_new_times_are_sent_again_after_a_power_cut(read):
    retime = "[[retime]]\nstop = 'Foundry'\narrive_by_s = 30\n"
    scenario = read(retime + "[[power_cut]]\nfrom_m = 300\nfor_s = 2\n[expect]\nmax_missed_s = 3")
    assert measured(scenario, driven(scenario))["max_missed_s"] < 3


def test_a_check_is_worded_in_the_lines_unit():
    check = Check("expect_target", "Highest target", "km/h", 80.4672, 64.37376, units=IMPERIAL)
    assert str(check) == "Highest target: 40.0 mph, expected at most 50.0 mph."
