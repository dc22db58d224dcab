"""What the unit learns of a driver, and what it does with that, on a level line."""

from itertools import pairwise

import pytest

from coastwise.examples import example
from coastwise_hil.bench.trip import Bench
from coastwise_hil.drivers.ideal import Driver
from coastwise_hil.links.direct import DirectLink
from coastwise_hil.trip.conditions import Conditions
from support.files import write
from support.trips import planned

LEGS = 7
LAST_DWELL = LEGS - 1


class Slow(Driver):
    """Moves off 3 s after departure is due, and is otherwise ideal."""

    def notice(self, record):
        self.samples = record.samples

    def stays(self, advice):
        return any(sample.answer.mode == "WAIT" for sample in self.samples[-7:])


class Cautious(Driver):
    braking_share = 0.8


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    rows = "".join(f"{1200 * stop},S{stop},80\n" for stop in range(LEGS + 1))
    return write(tmp_path_factory.mktemp("habits") / "line.csv", "position_m,stop,speed_limit_kmh\n" + rows)


def drive(line, driver, delays=None, **options):
    trip, table = planned(line, example("metro.toml"), supplement_percent=15, **options)
    link = DirectLink(table)
    record = Bench(trip, link, Conditions(delays=delays or {}), driver=driver).drive()
    return record, link.unit.pacer.driver


def slack(line):
    trip, _ = planned(line, example("metro.toml"), supplement_percent=15)
    return trip.times[-1] * (1 - 1 / 1.15)


def test_a_long_dwell_is_not_held_against_an_exact_driver(line):
    _, habits = drive(line, Driver, {2: 20, 5: 9})
    assert habits.reaction + habits.stopping < 200
    assert habits.allowance() < 500


def test_a_slow_start_is_learnt_and_allowed_for(line):
    record, habits = drive(line, Slow)
    assert habits.reaction == pytest.approx(3000, abs=700)
    assert habits.stopping < 200
    assert abs(record.late) < 1


def test_early_braking_is_learnt_and_allowed_for(line):
    record, habits = drive(line, Cautious)
    assert habits.stopping > 500
    assert habits.reaction < 200
    assert abs(record.late) < 1


def test_a_driver_who_loses_time_is_spared_the_dearest_second(line):
    delays = {LAST_DWELL: slack(line)}
    spared, _ = drive(line, Slow, delays)
    flat_out, _ = drive(line, Slow, delays, recovery="soonest")
    assert 0 < spared.late - flat_out.late < 0.025 * spared.plan.times[-1] + 0.5
    assert spared.energies[-1] < 0.95 * flat_out.energies[-1]


@pytest.mark.parametrize(("driver", "beyond_slack"), [(Driver, 0), (Slow, 25)])
def test_an_exact_driver_and_a_train_over_20_s_late_get_no_grace(line, driver, beyond_slack):
    delays = {LAST_DWELL: slack(line) + beyond_slack}
    times = [
        record.arrivals[-1] - record.departures[-1]
        for record, _ in (drive(line, driver, delays, recovery=each) for each in (None, "soonest"))
    ]
    assert times[0] == pytest.approx(times[1], abs=0.1)


def test_a_slow_driver_s_target_does_not_move_while_the_start_is_as_slow_as_ever(line):
    record, _ = drive(line, Slow)
    last_leg = [sample.answer for sample in record.samples if sample.time > record.arrivals[-2]]
    targets = [answer.target_kmh for answer in last_leg if answer.mode == "POWER"]
    assert sum(before != after for before, after in pairwise(targets)) <= 1
