"""`review --compare`. The truth is what made-up trials were given, and the bench's own train."""

import json
import math
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from scipy import stats

import coastwise as cw
from coastwise.errors import InputError
from coastwise.review.effects import effect_of_advice
from coastwise.review.trial import compare_arms
from coastwise.review.trial_words import answer, effects_grid, trial_json
from coastwise_hil.drivers.human import driver_named
from coastwise_hil.plant.sensors import Sensing
from coastwise_unit.table import ADVISED, NO_TRIAL, SILENT
from support.commands import coastwise_json, refusal
from support.files import ROOT, TABLES, write
from support.logs import drive_logged, store_in
from support.trials import KWH, MONDAY, made_up_trial

STORED = ROOT / "tests" / "stored"


def compared(*arguments, **options):
    return compare_arms(made_up_trial(*arguments, **options), 60)


def holds(effect, truth):
    return effect.interval[0] <= truth <= effect.interval[1]


@pytest.mark.parametrize(("design", "days"), [("day", 6), ("day", 14), ("trip", 4)])
@pytest.mark.parametrize(("saving", "later_s"), [(0, 0), (0.08, 10)])
def test_the_interval_holds_the_truth_in_ninety_trials_of_a_hundred(design, days, saving, later_s):
    trials = [compared(seed, design, days, saving, later_s) for seed in range(100)]
    counts = [
        sum(holds(trial.saving, saving) for trial in trials),
        sum(holds(trial.late, later_s) for trial in trials),
    ]
    counts += [sum(holds(trial.on_time, 0) for trial in trials)] * (not later_s)
    assert min(counts) >= 90
    # An interval could hold the truth by being uselessly wide.
    assert np.mean([trial.saving.error for trial in trials]) < 1.5 * np.std(
        [trial.saving.value for trial in trials]
    )


def test_with_one_figure_a_day_it_is_students_test_and_a_little_wider():
    values, arms = np.random.default_rng(1).normal(size=20), np.arange(20) % 2
    effect = effect_of_advice(np.column_stack([np.arange(20), np.zeros(20), arms, values]))
    low, high = stats.ttest_ind(values[arms == 1], values[arms == 0]).confidence_interval()
    assert effect.value == pytest.approx((low + high) / 2)
    assert np.ptp(effect.interval) == pytest.approx((high - low) * math.sqrt(19 / 18))


def test_slower_running_and_lighter_loads_are_not_taken_for_a_saving():
    slower = compared(1, "trip", 28, slower=0.03)
    assert holds(slower.saving, 0) and slower.as_driven.value == pytest.approx(1 - math.exp(-0.06), abs=0.015)
    assert holds(compared(1, "trip", 28, fuller=-0.2).saving, 0)


def test_an_arm_that_misses_the_hungry_segment_more_often_gains_nothing_by_it():
    trips = list(made_up_trial(1, "trip", 28))
    for trip in [trip for trip in trips if trip.arm == ADVISED][::2]:
        trip.runs[1].energy = None
    assert abs(compare_arms(trips, 60).saving.value) < 0.01


def test_a_trial_that_runs_the_days_it_asks_for_mostly_gets_its_answer():
    """The days asked for are to show the saving four times in five."""
    asked = [compared(seed, days=8, saving=0.04).saving.more_days(0.04, 0.8) for seed in range(20)]
    days = 8 + round(np.mean(asked))
    assert 28 <= sum(compared(seed, days=days, saving=0.04).saving.sign == 1 for seed in range(40)) < 40


def test_nothing_is_claimed_where_the_interval_holds_zero():
    trial = compared(2, saving=0.01)
    assert trial.saving.sign == 0 and trial_json(trial)["verdict"] == "not shown"
    assert answer(trial).startswith("The trial shows no clear change in energy")
    assert answer(trial).endswith(f"about {trial.more_days} more days.")
    assert {row[1] for row in effects_grid(trial).rows} == {"no clear change"}


def test_a_loss_is_called_more_energy_and_worse_timekeeping_is_told():
    trial = compared(1, "trip", saving=-0.1, later_s=30)
    assert (trial_json(trial)["verdict"], trial.more_days) == ("loss", 0)
    assert "% more energy" in answer(trial) and "points lower" in answer(trial) and "-" not in answer(trial)


@pytest.mark.parametrize(("design", "days", "more"), [("day", 1, 5), ("day", 4, 2), ("trip", 2, 1)])
def test_too_few_days_give_no_figure(design, days, more):
    result = trial_json(compared(1, design, days, 0.2))
    assert (result["verdict"], result["saving_percent"], result["more_days"]) == ("too early", None, more)


def test_trips_that_were_all_on_time_do_not_prove_that_none_could_be_late():
    on_time = compare_arms(made_up_trial(1), 3600).on_time
    assert on_time.value == 0 and on_time.interval[1] > 0.03


def test_a_trip_from_both_cabs_counts_once_and_a_silent_baseline_is_no_part_of_a_trial():
    trips = list(made_up_trial(1, saving=0.05))
    others = [replace(trip, unit="Rear cab") for trip in trips]
    others += [replace(trip, date=trip.date - timedelta(30), arm=SILENT) for trip in trips]
    assert compare_arms(trips + others, 60) == replace(compare_arms(trips, 60), left_out=len(trips))


def test_a_silent_table_is_compared_with_an_ordinary_one_with_a_warning():
    trips = [
        replace(each, arm=NO_TRIAL if each.arm == ADVISED else SILENT)
        for each in made_up_trial(1, saving=0.2)
    ]
    trial = compare_arms(trips, 60)
    assert holds(trial.saving, 0.2) and "Advice was not alternated" in answer(trial)
    with pytest.raises(InputError, match="--trial"):
        compare_arms([trip for trip in trips if trip.arm == NO_TRIAL], 60)


def test_logs_of_no_trial_and_meters_without_one_are_refused(tmp_path):
    logs, output = STORED / "1" / "logs", tmp_path / "out"
    assert "Plan the table with --trial" in refusal("review", logs, "--compare", "-o", output)
    assert "--meter has no effect without --compare" in refusal(
        "review", logs, "--meter", "m.csv", "-o", output
    )
    assert not output.exists()


def test_a_trial_on_the_bench_finds_the_saving_that_its_trains_made_and_names_nobody(tmp_path):
    """The driver follows any advice, and else keeps time by a lower speed."""
    rows = "".join(
        f"X90{hour},North Gate,,{hour}:00:00,2027-01-04,2027-01-31\n"
        f",Orchard Lane,{hour}:01:15,{hour}:01:35,,\n"
        f",Foundry,{hour}:02:55,{hour}:03:15,,\n,Canal Bridge,{hour}:04:25,,,\n"
        for hour in range(6, 10)
    )
    times = write(tmp_path / "times.csv", "trip,stop,arrival,departure,valid_from,valid_until\n" + rows)
    plan = cw.plan(TABLES / "urban_line.csv", TABLES / "metro.toml", timetable=times, trial="trip")
    table, energies, meter = cw.build_table(plan), {True: [], False: []}, "date,trip,energy_kwh\n"
    for seed, (day, name) in enumerate(
        (MONDAY + timedelta(n), name) for n in range(8) for name in plan.trips
    ):
        trip, driver = plan._service.trip_named(name, day), driver_named("typical", seed)
        store, sensing = store_in(tmp_path / "logs"), Sensing("gnss", seed=seed)
        record = drive_logged((trip, table), store, "Tram Z77", driver, rate_hz=1, sensing=sensing)
        assert not 0 < record.advised_share < 0.98
        energies[bool(record.advised_share)].append(record.energy)
        meter += f"{day},{name},{record.energy / KWH:.3f}\n"
    true = 100 * (1 - np.mean(energies[True]) / np.mean(energies[False]))
    options = "--compare", "--meter", write(tmp_path / "meter.csv", meter), "-o", tmp_path / "out"
    result = coastwise_json("review", tmp_path / "logs", *options)
    assert (result["verdict"], result["metered"]) == ("saving", True)
    assert result["advised"] == result["unadvised"] == {"days": 8, "trips": 16}
    assert result["as_driven_saving_percent"] == pytest.approx(true, abs=0.01)
    assert result["estimated_saving_percent"] == pytest.approx(result["saving_percent"], abs=2)
    [page] = (tmp_path / "out").iterdir()
    published = page.read_text(encoding="utf-8") + json.dumps(result)
    assert not [secret for secret in ("Z77", "X90", "08:0", "09:0", "2027-01-06") if secret in published]
