"""When BRAKE comes and goes. `LINE` is level, and the train brakes at 0.8 m/s² whichever brake it uses."""

from functools import partial

import pytest

from coastwise_hil.bench.trip import Bench
from coastwise_hil.drivers.ideal import Driver
from coastwise_hil.drivers.literal import LiteralDriver
from coastwise_hil.links.direct import DirectLink
from coastwise_hil.plant.sensors import Sensing
from coastwise_hil.trip.conditions import Conditions
from support.days import drive_installed
from support.files import TABLES, write
from support.trips import instructions, planned

LINE = "position_m,stop,speed_limit_kmh\n" + "".join(f"{1000 * stop},S{stop},60\n" for stop in range(5))
VEHICLE = """mass_t = 100
top_speed_kmh = 80
resistance = {a_kn = 1, b_kn_per_kmh = 0, c_kn_per_kmh2 = 0}
traction = {force_kn = 80, power_kw = 1000, efficiency_percent = 85}
friction_brake = {force_kn = 79}
"""


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    folder = tmp_path_factory.mktemp("leads")
    return planned(
        write(folder / "line.csv", LINE), write(folder / "train.toml", VEHICLE), supplement_percent=15
    )


def leads(plan, driver, deceleration=0.8, **conditions):
    """At each stop, for how long the train could have run on after BRAKE, and still have stopped."""
    record = Bench(plan[0], DirectLink(plan[1]), Conditions(rate_hz=5, **conditions), driver=driver).drive()
    firsts = [samples[0] for samples in instructions(record) if samples[0].answer.mode == "BRAKE"]
    assert len(firsts) == 4
    return [(-first.position % 1000 - first.speed**2 / (2 * deceleration)) / first.speed for first in firsts]


@pytest.mark.parametrize("reaction", [1.2, 3])
def test_a_person_is_given_3_s_at_every_stop(plan, reaction):
    assert leads(plan, partial(LiteralDriver, reaction=reaction)) == pytest.approx([3] * 4, abs=0.3)


def test_a_driver_who_goes_by_the_countdown_is_given_them_only_at_first(plan):
    assert leads(plan, Driver) == pytest.approx([3, 0, 0, 0], abs=0.3)


def test_a_driver_who_is_slow_once_is_given_them_again(plan):
    class Distracted(LiteralDriver):
        def notice(self, record):
            self._reaction = 1.5 if 1500 < record.samples[-1].position < 1990 else 0
            super().notice(record)

    assert leads(plan, Distracted) == pytest.approx([3, 0, 3, 3], abs=0.3)


def test_a_heavy_train_is_told_to_brake_sooner(plan):
    assert leads(plan, LiteralDriver, 0.8 / 1.25, weight=1.25) == pytest.approx([3] * 4, abs=0.4)


@pytest.mark.parametrize("sensors", ["computer", "gnss"])
def test_brake_does_not_stay_on_show_while_a_climb_stalls_the_tram(tmp_path, sensors):
    rows = [(0, "A", 20, 0), (100, "", 20, 50), (300, "", 10, 50), (400, "", 20, 0), (600, "B", 20, 0)]
    text = "".join(f"{at},{stop},{limit},{slope},52,{at / 68_678}\n" for at, stop, limit, slope in rows)
    line = write(tmp_path / "line.csv", "position_m,stop,speed_limit_kmh,gradient_permille,lat,lon\n" + text)
    plan, table = planned(line, TABLES / "tram.toml", supplement_percent=2)
    record = drive_installed([(plan, Conditions(sensing=Sensing(sensors)))], table).records[0]
    assert min(each.speed for each in record.samples if 200 < each.position < 400) * 3.6 > 7
    assert not record.targets_over_limit
