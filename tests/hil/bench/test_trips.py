"""Whole trips in closed loop."""

from dataclasses import replace
from itertools import pairwise

import pytest

from coastwise.model.vehicle import Effort
from coastwise.optimiser.strategies import optimal
from coastwise.planning.allowance import Allowance, drive_in_time
from coastwise.planning.plan import total_energy
from coastwise_hil.bench.trip import Bench
from coastwise_hil.links.direct import DirectLink
from coastwise_hil.plant.sensors import Sensing
from coastwise_hil.trip.conditions import Conditions
from support.days import planned_day
from support.files import TABLES, write
from support.scenarios import power_cut, tunnel
from support.trips import STEEP_LINE, drive, instructions, planned

URBAN = TABLES / "urban_line.csv", TABLES / "metro.toml"


def best_in_hindsight(plan, stop, delay):
    """As planned up to the delay, and the best split of what is left after it."""
    left = Allowance(sum(plan.times[stop:]) - delay)
    return total_energy(plan.runs[:stop]) + total_energy(drive_in_time(plan.segments[stop:], "optimal", left))


def assert_followable(record):
    """No instruction is shorter than 4 s, and each is announced throughout the 5 s before it."""
    for samples, following in pairwise(instructions(record)):
        change = following[0]
        assert change.time - samples[0].time >= 4, samples[0]
        notice = {sample.answer.next_mode for sample in samples if sample.time >= change.time - 5}
        assert notice == {change.answer.mode}, change


@pytest.mark.parametrize("rate_hz", [1, 2, 10])
def test_yizhuang_recovers_from_40_s_on_nearly_the_least_energy(yizhuang, rate_hz):
    record = drive(planned(*yizhuang, running_time_s=1478.5), delays={3: 40}, rate_hz=rate_hz)
    assert abs(record.late) <= 2
    assert record.energy / 3.6e6 == pytest.approx(230.34, rel=0.015)
    assert record.targets_over_limit == 0
    assert_followable(record)


@pytest.mark.parametrize("weight", [0.85, 1.15])
def test_a_lighter_or_heavier_train_is_on_time_with_calm_advice(yizhuang, weight):
    record = drive(planned(*yizhuang, running_time_s=1478.5), weight=weight)
    assert abs(record.late) <= 3
    assert record.advice_changes / 13 <= 6
    assert record.targets_over_limit == 0


@pytest.mark.parametrize("vehicle", ["tram.toml", "railcar.toml"])
def test_a_tram_and_a_railcar_without_electric_brake_recover_on_40_permille(tmp_path, vehicle):
    plan = planned(write(tmp_path / "steep.csv", STEEP_LINE), TABLES / vehicle, supplement_percent=20)
    record = drive(plan, delays={3: 40})
    best = best_in_hindsight(plan[0], 3, 40)
    print(f"{record.late:.1f} s late, {record.energy / best - 1:+.2%} on the best in hindsight")
    assert abs(record.late) <= 2
    assert record.energy == pytest.approx(best, rel=0.04)
    assert record.targets_over_limit == 0


def test_a_long_hilly_segment_is_driven_close_to_the_optimum(shared):
    data = shared / "data" / "ttobench"
    plan = planned(
        data / "tracks/CH_StGallen_Wil.json", data / "trains/NL_Intercity_VIRM6.json", supplement_percent=12
    )
    record = drive(plan, delays={0: 20})
    assert abs(record.late) <= 2
    assert record.energy == pytest.approx(best_in_hindsight(plan[0], 0, 20), rel=0.04)
    assert_followable(record)


def test_advice_does_not_hunt_when_the_best_speed_is_just_under_the_limit(shared):
    data = shared / "data" / "ttobench"
    train = data / "trains/NL_Intercity_VIRM6_noregen.json"
    record = drive(planned(data / "tracks/00_reference.json", train, supplement_percent=12), delays={0: 20})
    assert record.advice_changes / 3 <= 6
    assert abs(record.late) <= 2


def hills(folder, rows):
    """The diesel railcar on one segment of 7.5 km, with these positions and gradients."""
    slopes = "".join(f"{position},,,{gradient}\n" for position, gradient in rows)
    line = f"position_m,stop,speed_limit_kmh,gradient_permille\n0,A,110,0\n{slopes}7500,B,,\n"
    return planned(write(folder / "hills.csv", line), TABLES / "diesel_railcar.toml", supplement_percent=10)


def test_traction_is_not_taken_off_on_a_climb_that_slows_the_train(tmp_path):
    record = drive(hills(tmp_path, [(3500, 22), (6800, 0)]))
    climbing = [s for s in record.samples if 3600 < s.position < 5500]
    assert climbing[-1].speed < climbing[0].speed - 3
    assert all(s.answer.mode == "POWER" and s.answer.target_kmh >= s.speed * 3.6 - 0.1 for s in climbing)
    assert abs(record.late) <= 2


def test_changes_of_gradient_are_taken_for_neither_wind_nor_weight(tmp_path):
    trip, table = hills(
        tmp_path, [(position, 12 - position // 250 % 3 * 11) for position in range(250, 7500, 250)]
    )
    link, felt = DirectLink(table), set()

    def note(bench):
        if bench.train.position > 1000:
            train = link.unit.pacer.train_estimator.train
            felt.add((train.headwind, train.weight))

    Bench(trip, link, Conditions(), [note]).drive()
    assert {headwind for headwind, _ in felt} == {0}
    assert all(abs(weight - 1000) <= 15 for _, weight in felt)


def test_noise_in_the_speed_is_taken_for_neither_wind_nor_weight(tmp_path):
    line = write(tmp_path / "line.csv", "position_m,stop,speed_limit_kmh\n0,A,110\n7500,B,\n")
    (trip,), table = planned_day(line, TABLES / "diesel_railcar.toml", supplement_percent=10)
    link = DirectLink(table)
    Bench(trip, link, Conditions(1.0, Sensing("gnss", speed_noise=0.1))).drive()
    train = link.unit.pacer.train_estimator.train
    assert (train.headwind, train.weight) == (0, pytest.approx(1000, abs=15))


def test_a_long_braking_for_a_limit_is_not_shown_as_hold(tmp_path):
    rows = "position_m,stop,speed_limit_kmh,gradient_permille\n0,A,80,17\n600,,25,-9\n800,,60,11\n1100,B,,\n"
    (trip,), table = planned_day(write(tmp_path / "line.csv", rows), URBAN[1], supplement_percent=3)
    record = drive((trip, table), sensing=Sensing("gnss"))
    holding = [sample for sample in record.samples if sample.answer.mode == "HOLD"]
    assert holding and max(sample.speed * 3.6 - sample.answer.target_kmh for sample in holding) < 5


def test_a_start_from_a_signal_is_advised_as_well_as_one_from_a_platform(tmp_path):
    rows = "position_m,stop,speed_limit_kmh,gradient_permille\n0,A,80,4\n600,Signal,,\n1500,,,-8\n3000,B,,\n"
    as_a_stop = planned(write(tmp_path / "stop.csv", rows), URBAN[1], supplement_percent=10)[0].segments
    plan = planned(write(tmp_path / "signal.csv", rows.replace("Signal", "")), URBAN[1], running_time_s=270)
    record = drive(plan, signal_stops={600: 20})
    start = [sample for sample in record.samples if sample.speed == 0 and sample.position < 610][-1]
    best = optimal(as_a_stop[1], record.arrivals[0] - start.time)
    assert start.position == pytest.approx(600, abs=1)
    assert abs(record.late) <= 2
    assert record.energy - start.energy == pytest.approx(best.balance.net, rel=0.04)


@pytest.mark.parametrize(
    "conditions",
    [
        {"overshoots": {1: 20, 2: -20, 4: -20}},
        {"signal_stops": {1400: 5}},
        {"disturbances": [power_cut(at) for at in (300, 2200, 3900)]},
        {"sensing": Sensing("gnss"), "rate_hz": 1, "delays": {1: 20}},
        {"sensing": Sensing("gnss"), "rate_hz": 10, "disturbances": [power_cut(2200)]},
        {"sensing": Sensing("gnss+odometer", wheel_error=0.02), "disturbances": [tunnel(2100, 4600)]},
    ],
    ids=lambda conditions: "+".join(conditions),
)
@pytest.mark.parametrize("ends", [("0", "9"), ("9", "0")])
def test_a_trip_over_midnight_is_on_time_through_disturbances(ends, conditions):
    plan = planned(*URBAN, from_=ends[0], to=ends[1], supplement_percent=45, depart="23:55:00")
    record = drive(plan, **conditions)
    assert abs(record.late) <= 3
    assert record.targets_over_limit == 0
    blank = sum(sample.answer.mode == "NONE" for sample in record.samples)
    assert blank <= 0.02 * len(record.samples)


@pytest.mark.parametrize(("kind", "names_trip"), [("computer", True), ("computer", False), ("gnss", False)])
def test_a_trip_with_a_calendar_is_driven_on_its_day_across_utc_midnight(tmp_path, kind, names_trip):
    rows = "trip,stop,arrival,departure,days,valid_from,valid_until,time_zone\n"
    rows += "7,North Gate,,00:59:00,Tue,2026-01-01,2026-01-31,Europe/Warsaw\n"
    rows += "7,Orchard Lane,,,,,,\n7,Foundry,01:02:00,,,,,\n"
    plan = planned(*URBAN, timetable=write(tmp_path / "times.csv", rows))
    record = drive(plan, sensing=Sensing(kind), names_trip=names_trip)
    assert abs(record.late) <= 2
    assert sum(sample.answer.mode == "NONE" for sample in record.samples) <= 0.05 * len(record.samples)


def test_a_skipped_stop_gets_no_advice_until_it_is_behind():
    record = drive(planned(*URBAN, to="4", supplement_percent=10), skipped_stops={2})
    passing = [sample.answer.mode for sample in record.samples if abs(sample.position - 1850) < 20]
    beyond = next(sample.answer for sample in record.samples if sample.position > 2000)
    assert set(passing) == {"NONE"}
    assert beyond.mode != "NONE" and beyond.next_stop == 3
    assert abs(record.late) <= 2


@pytest.mark.parametrize("told", [True, False])
@pytest.mark.parametrize("load_percent", [0, 150])
def test_the_load_is_taken_from_the_train_computer_or_weighed(load_percent, told):
    plan = planned(*URBAN, to="8", supplement_percent=15, loads_percent=(0, 150))
    vehicle = replace(plan[0].segments[0].vehicle, load_share=load_percent / 100)
    record = drive(plan, vehicle=vehicle, load_percent=load_percent if told else None)
    assert abs(record.late) <= 2
    assert record.advice_changes / 8 <= 6


def test_low_voltage_is_noticed_and_allowed_for(tmp_path):
    sagging = URBAN[1].read_text().replace("[traction]", "[traction]\nlow_voltage_power_percent = 55")
    plan = planned(URBAN[0], write(tmp_path / "metro.toml", sagging), to="8", supplement_percent=15)
    record = drive(plan, vehicle=replace(plan[0].segments[0].vehicle, traction=Effort(175e3, 0.55 * 1700e3)))
    assert abs(record.late) <= 2


@pytest.mark.parametrize(("climb_permille", "powers_again"), [(1.5, False), (4, True)])
def test_a_coast_that_falls_a_little_short_does_not_end_in_a_sprint(tmp_path, climb_permille, powers_again):
    def plan_with(gradient):
        rows = f"0,A,80,0\n700,,,{gradient}\n1800,B,,\n"
        line = write(
            tmp_path / f"{gradient}.csv", "position_m,stop,speed_limit_kmh,gradient_permille\n" + rows
        )
        return planned(line, URBAN[1], running_time_s=122)

    record = drive((plan_with(climb_permille)[0], plan_with(0)[1]))  # the table knows of no climb
    modes = [samples[0].answer.mode for samples in instructions(record)]
    assert ("POWER" in modes[modes.index("COAST") :]) == powers_again
    assert record.late < 3
