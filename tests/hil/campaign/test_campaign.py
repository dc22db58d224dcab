import csv
import json
import os
import signal
import subprocess
import sys
import time
from collections import Counter
from dataclasses import replace
from datetime import date
from functools import partial
from statistics import fmean

import psutil
import pytest
from click.testing import CliRunner

import coastwise as cw
from coastwise.cli import coastwise as cli
from coastwise.errors import OperationError
from coastwise.examples import example
from coastwise.model.delays import USUAL_DELAYS, Delay, Delays, Wait
from coastwise_hil.bench.trip import Bench
from coastwise_hil.campaign import draws, pairs
from coastwise_hil.campaign.data import findings_json
from coastwise_hil.campaign.findings import Findings
from coastwise_hil.campaign.hindsight import against_best_runs, least_energy
from coastwise_hil.campaign.journal import Journal
from coastwise_hil.campaign.pairs import Campaign, Outcome
from coastwise_hil.campaign.workers import drive_pairs
from coastwise_hil.links.no_unit import NoUnit
from coastwise_hil.trip.conditions import Conditions
from coastwise_hil.trip.record import Record
from support.files import write
from support.trips import drive, planned

METRO = example("metro.toml")
LINE = "position_m,stop,speed_limit_kmh\n0,<b>A,60\n400,B,\n900,C,\n"
CHANCES = draws.Chances(USUAL_DELAYS, 0.1)
TIMES = """trip,stop,arrival,departure,timing,days,valid_from,valid_until
=work,<b>A,,8:00:00,,Mon-Fri,2026-03-02,2026-03-15
=work,B,8:00:55,8:01:15,yes
=work,C,8:02:20,,
rest,C,,9:00:00,,Sat Sun,2026-03-02,2026-03-15
rest,B,9:01:05,,
"""


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    return write(tmp_path_factory.mktemp("campaign") / "line.csv", LINE)


@pytest.fixture(scope="module")
def campaign(line):
    trip, table = planned(line, METRO, supplement_percent=20)
    return Campaign([[trip]], table, CHANCES, "typical", 1, 4)


@pytest.fixture(scope="module")
def driven(campaign):
    return [campaign.pair(number) for number in (1, 2, 3, 4)]


@pytest.fixture
def command(line, tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path)

    def run(*options, vehicle=METRO):
        arguments = map(str, [line, vehicle, "--jobs", 1, *options])
        return CliRunner().invoke(cli, ["campaign", *arguments], catch_exceptions=False).stdout

    return run


def test_draws_have_the_stated_chances(campaign):
    drawn = [draws.draw(campaign.days, CHANCES, 7, number) for number in range(5000)]
    delays = [each.delays[0][1] for each in drawn if each.delays[0]]
    assert len(delays) == pytest.approx(1000, abs=90) and fmean(delays) == pytest.approx(15, abs=1.5)
    weights = [each.weight for each in drawn]
    assert (min(weights), fmean(weights), max(weights)) == pytest.approx((0.9, 1, 1.1), abs=0.003)


def test_waits_are_met_in_their_direction_and_shift_no_other_luck(campaign):
    waits = Wait(200, 1, Delay.of([0, 10, 30, 0])), Wait(700, -1, Delay(1, 9)), Wait(950, 0, Delay(1, 9))
    with_waits = replace(CHANCES, delays=replace(USUAL_DELAYS, waits=waits))
    drawn = [draws.draw(campaign.days, with_waits, 7, number) for number in range(2000)]
    met = Counter(tuple(each.waits[0].items()) for each in drawn)
    assert met == pytest.approx({(): 1000, ((200, 10),): 500, ((200, 30),): 500}, abs=70)
    for number, each in enumerate(drawn[:50]):
        assert replace(each, waits=[{}]) == draws.draw(campaign.days, CHANCES, 7, number)


def test_all_three_drivers_stand_for_a_wait(campaign):
    held = replace(campaign, chances=draws.Chances(Delays(waits=(Wait(200, 0, Delay.of([12])),)), 0))
    for record in held.records(1):
        assert sum(not each.speed and abs(each.position - 200) < 1 for each in record.samples) / 2 >= 12


def test_trips_are_drawn_as_often_as_they_run(line, tmp_path):
    plan = cw.plan(line, METRO, timetable=write(tmp_path / "times.csv", TIMES))._service

    def drawn(name=None, day=None):
        days = [[trip] for trip in draws.service(plan, name, day)]
        return Counter(draws.draw(days, CHANCES, 1, number).trips[0].trip.name for number in range(3500))

    assert drawn()["rest"] == pytest.approx(1000, abs=80)
    assert drawn(name="rest") == drawn(day=date(2026, 3, 7)) == {"rest": 3500}


def test_a_trip_that_recovers_by_its_end_was_still_late_at_a_binding_stop(line, tmp_path):
    trip, _ = planned(line, METRO, timetable=write(tmp_path / "times.csv", TIMES))
    record = Record(trip, Conditions(), "none", arrivals=[8 * 3600 + 95, 8 * 3600 + 165])
    record.departures, record.energies = [8 * 3600, 8 * 3600 + 110], [1e7, 1e7]
    assert Outcome.of(record)[2:4] == (25, 40)


@pytest.mark.parametrize("vehicle", ["metro", "diesel_railcar", "battery_railcar", "eu07"])
def test_hindsight_is_under_what_the_ideal_driver_used_and_close_to_it(line, vehicle):
    record = drive(
        planned(line, example(f"{vehicle}.toml"), supplement_percent=25), weight=1.06, delays={0: 6}
    )
    assert 1 <= record.energy / least_energy(record) < 1.03


def test_hindsight_may_be_as_late_as_the_trip_was(campaign):
    dawdling = Bench(campaign.service[0], NoUnit(), Conditions(signal_stops={600: 60})).drive()
    assert dawdling.late > 40
    assert least_energy(dawdling) < 0.8 * sum(campaign.service[0].energies)


def test_processes_give_the_same_bits_as_one(campaign, driven, tmp_path):
    assert drive_pairs(campaign, Journal("key", tmp_path), jobs=2) == driven


def test_resuming_drives_only_what_is_missing_or_damaged(campaign, driven, tmp_path, monkeypatch):
    first, second = Journal("key", tmp_path), Journal("key", tmp_path)
    for journal, pair in zip((first, second, first, first), driven, strict=True):
        journal.add(pair)
    path = max(tmp_path.iterdir(), key=lambda path: path.stat().st_size)
    path.write_bytes(path.read_bytes().replace(b" [3,", b" [2,")[:-9])
    again = []
    monkeypatch.setattr(Campaign, "pair", lambda _, number: again.append(number) or driven[number - 1])
    assert drive_pairs(campaign, Journal("key", tmp_path), jobs=1) == driven
    assert again == [3, 4]


def test_a_journal_serves_no_other_campaign(campaign, line, driven, tmp_path, monkeypatch):
    changes = {
        "seed": 2,
        "driver": "ideal",
        "chances": replace(CHANCES, delays=Delays(Delay(0.2, 16))),
        "trips": 5,
    }
    changes["conditions"] = Conditions(rate_hz=1)
    changes["table"] = planned(line, METRO, supplement_percent=21)[1]
    key = campaign.key()
    others = [replace(campaign, **{name: value}).key() for name, value in changes.items()]
    monkeypatch.setattr(pairs, "code_digest", lambda: "edited")
    Journal(key, tmp_path).add(driven[0])
    assert Journal(key, tmp_path).read() == {1: driven[0]}
    assert not any(Journal(other, tmp_path).read() for other in [*others, campaign.key(), key[:-1]])


def test_a_campaign_goes_on_where_no_journal_can_be_kept(driven, tmp_path, caplog):
    journal = Journal("key", write(tmp_path / "a file", "") / "campaigns")
    journal.add(driven[0])
    journal.add(driven[1])
    assert journal.read() == {} and caplog.text.count("could not resume") == 1


def test_the_figures_follow_from_the_rows(command, tmp_path):
    times, rows_file, page = write(tmp_path / "times.csv", TIMES), tmp_path / "trips.csv", tmp_path / "r.html"
    options = "--trips", 5, "--on-time", 3, "--overrun-percent", 60, "--price", 2, "--json"
    result = json.loads(command("--timetable", times, "--csv", rows_file, "--report", page, *options))
    rows = list(csv.DictReader(rows_file.read_text("utf-8-sig").splitlines()))
    used, unadvised = (
        fmean(float(row[f"{side}_energy_kwh"]) for row in rows) for side in ("advised", "unadvised")
    )
    assert result["saving_percent"] == pytest.approx(100 * (1 - used / unadvised), abs=0.01)
    assert result["on_time_percent"] == 20 * sum(float(row["advised_worst_late_s"]) <= 3 for row in rows)
    assert result["year"]["saved_money"] == pytest.approx(365 * 2 * (unadvised - used), abs=0.2)
    assert "'=work" in {row["trip"] for row in rows}
    html = page.read_text("utf-8")
    assert (
        f"{result['saving_percent']:.1f} %" in html
        and "not fitted to measured" in html
        and "<b>A" not in html
    )
    assert not list((tmp_path / "campaigns").iterdir())


def test_advice_that_arrives_later_has_a_positive_later_s(campaign, driven):
    def arriving(pair, advised, unadvised):
        return pair._replace(
            advised=pair.advised._replace(late=advised), unadvised=pair.unadvised._replace(late=unadvised)
        )

    found = Findings(campaign, [arriving(driven[0], 9, 2), arriving(driven[1], 4, 1)], 30, 100, 1)
    assert findings_json(found)["later_s"] == 5


def test_a_saving_is_charged_for_arriving_later_and_credited_for_sooner(campaign, driven):
    def used(kwh, late):
        return driven[0].advised._replace(energy=kwh * 3.6e6, late=late)

    pair = driven[0]._replace(
        price_of_time=0.5 * 3.6e6, advised=used(90, 6), unadvised=used(100, 2), boards=used(80, 10)
    )
    found = findings_json(Findings(campaign, [pair], 30, 100, 1))
    keys = "saving_percent", "equal_time_saving_percent", "later_s"
    assert [found[key] for key in keys] == pytest.approx([10, 8, 4])
    assert [found[f"boards_{key}"] for key in keys] == pytest.approx([-12.5, -10, -4])
    assert found["year"]["boards_saved_kwh"] == pytest.approx(-10 * 100 * 365)


def test_the_price_of_time_is_what_a_second_more_saves_the_plan(line, driven):
    planned_in = partial(cw.plan, line, METRO)
    seconds = planned_in(supplement_percent=20).running_time_s
    sooner, later = (planned_in(running_time_s=seconds + more).energy_kwh for more in (0, 2))
    assert driven[0].price_of_time / 3.6e6 == pytest.approx((sooner - later) / 2, rel=0.05)


def test_the_best_runs_take_the_drivers_own_times_and_leave_out_a_stand(line):
    trip = planned(line, METRO, supplement_percent=25)
    used, best = against_best_runs(record := drive(trip, weight=1.06, delays={0: 6}))
    assert used == pytest.approx(record.energy) and 1 <= used / best < 1.03
    held = drive(trip, signal_stops={200: 5})
    assert against_best_runs(held)[0] == held.energies[1]


def test_a_day_on_a_real_train_gives_figures_for_each_trip(command):
    options = "--supplement", 20, "--trips", 2, "--overrun-percent", 0, "--mass-spread", 0, "--json"
    one = json.loads(command(*options))
    day = json.loads(command(*options, "--follow-on", 2, "--real-train", "--mark-error", 0, "--antenna-told"))
    assert day["unadvised"]["energy_kwh"] == pytest.approx(one["unadvised"]["energy_kwh"], rel=0.1)
    assert "made up a straight track" in day["notes"][-1]
    assert "GNSS at 1 Hz. The antenna is anywhere on the roof, and the unit is told" in str(
        day["assumptions"]
    )


def test_a_campaign_draws_from_the_plans_delays_and_from_no_others(command, tmp_path):
    delays = write(tmp_path / "d.csv", "stop,position_m,overrun_s\nB,,7\nB,,7\n,200,4\n,200,4\n")
    options = "--supplement", 40, "--trips", 1, "--delays", delays, "--csv", tmp_path / "trips.csv"
    assert "Dwells overrun as in d.csv" in command(*options)
    (row,) = csv.DictReader((tmp_path / "trips.csv").read_text("utf-8-sig").splitlines())
    assert row["delay_s"] == "11"
    with pytest.raises(cw.InputError, match=r"overrun.percent has no effect with (--)?delays"):
        command(*options, "--overrun-percent", 0)


def test_a_diesel_saves_litres_and_one_trip_claims_no_interval(command):
    printed = command("--supplement", 20, "--trips", 1, vehicle=example("diesel_railcar.toml"))
    assert "litres" in printed and "a litre costs 1.5" in printed and "too few trips" in printed


def test_a_target_above_the_limit_fails_the_campaign(command, monkeypatch):
    monkeypatch.setattr(Record, "targets_over_limit", 3)
    with pytest.raises(OperationError, match="above the limit 3 times, first on trip 1"):
        command("--supplement", 20, "--trips", 1)


def test_a_trip_that_cannot_be_driven_is_named_with_no_offer_to_resume(command, monkeypatch):
    drive, trips = Campaign._drive, []

    def stuck_the_second_time(campaign, drawn):
        if trips:
            raise OperationError("The train is stuck.")
        trips.append(drawn)
        return drive(campaign, drawn)

    monkeypatch.setattr(Campaign, "_drive", stuck_the_second_time)
    with pytest.raises(OperationError, match=r"^Trip 2 of the campaign, .*stuck\.$"):
        command("--supplement", 20, "--trips", 2)


@pytest.mark.skipif(sys.platform != "linux", reason="it finds the journal by XDG_CACHE_HOME")
@pytest.mark.parametrize("ending", ["Ctrl-C", "kill"])
def test_an_interrupted_campaign_keeps_its_trips_and_leaves_no_worker(line, tmp_path, ending):
    arguments = ["campaign", line, METRO, "--supplement", "20", "--trips", "5000", "--jobs", "2"]
    with subprocess.Popen(
        [sys.executable, "-m", "coastwise", *arguments],
        env=os.environ | {"XDG_CACHE_HOME": str(tmp_path)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not any(path.stat().st_size for path in tmp_path.rglob("*.journal")):
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.1)
        workers = psutil.Process(process.pid).children()
        os.killpg(process.pid, signal.SIGINT) if ending == "Ctrl-C" else process.kill()
        said = process.communicate(timeout=300)[1]  # it returns once no worker holds the pipe open
    assert len(workers) >= 2 and "Traceback" not in said
    assert ending == "kill" or "trips are kept. Run the same command again to resume" in said
