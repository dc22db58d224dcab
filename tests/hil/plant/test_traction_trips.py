"""The bench's train, whose code is its own, against the planner's diesel, battery, supply and heat."""

from dataclasses import astuple

import numpy as np
import pytest

from coastwise.errors import OperationError
from coastwise.model.consist import with_battery_mass
from coastwise.optimiser.duty_cycle import DutyCycle
from coastwise.optimiser.segment import lay_out
from coastwise.optimiser.strategies import capped, fastest, optimal
from coastwise_hil.plant.track import Track
from coastwise_hil.plant.train import Train
from support.files import TABLES, write
from support.library import WEAK_SUPPLY, heated, train
from support.models import line
from support.trips import drive, planned

HILLY = line([0, 5000], [(0, 100), (2500, 50), (2900, 100)], [(0, 5), (1500, -14), (3500, 2)])
VEHICLES = {
    "diesel": train("diesel_railcar"),
    "battery": train("battery_railcar").under(winter=True),
    "weak supply": train("emu").under(WEAK_SUPPLY),
    "resistors on a weak supply": train("ep08").under(WEAK_SUPPLY),
    "wet rail": train("eu07").under(rail="wet"),
    "hot motors": heated(train("ep09"), limit=60, time_constant=300),
}
LINE = "position_m,stop,speed_limit_kmh,gradient_permille\n0,A,80,3\n2200,B,,-2\n4200,C,,\n"
FILES = {
    "line.csv": LINE,
    "weak.toml": (TABLES / "supply_3kv.toml")
    .read_text("utf-8")
    .replace("_spacing_m = 20000", "s_m = [-20000]"),
    "hot.toml": (TABLES / "eu07.toml")
    .read_text("utf-8")
    .replace("limit_c = 155", "limit_c = 60\nstart_c = 58"),
}


@pytest.mark.parametrize("strategy", [capped, optimal])
@pytest.mark.parametrize("name", VEHICLES)
def test_the_balance_closes_with_each_term_integrated_over_time(name, strategy):
    vehicle = VEHICLES[name]
    segment = lay_out(HILLY, vehicle, [0, 1])[0]
    run, bench = strategy(segment, 1.06 * fastest(segment).time), Train(vehicle, Track(HILLY, 1), 0)
    resistance = gradient = friction = 0.0
    for acceleration, seconds in zip(run.accelerations.tolist(), (run.durations / 3).tolist(), strict=True):
        beyond_electric = 0.0
        for _ in range(3):
            speed = bench.speed + acceleration * seconds / 2
            middle, metres = bench.position + speed * seconds / 2, speed * seconds
            held_back, climbing = (
                bench.total_resistance(middle, speed),
                bench.mass * 9.81 * HILLY.gradients.at(middle),
            )
            resistance, gradient = resistance + (held_back - climbing) * metres, gradient + climbing * metres
            beyond_electric -= (
                bench.inertia * acceleration + held_back + bench.electric_brake(speed)
            ) * metres
            bench.move(acceleration, seconds)
        friction += max(beyond_electric, 0)
    terms = run.balance
    close = {"abs": 0.001 * terms.drawn}
    assert (terms.resistance, terms.gradient) == pytest.approx((resistance, gradient), **close)
    assert terms.friction_brake == pytest.approx(friction, **close)
    assert sum(astuple(terms)[2:]) == pytest.approx(bench.energy, **close)
    assert terms.net == pytest.approx(bench.energy, **close)
    assert bench.drive.temperature == pytest.approx(run.end.temperature, abs=0.05)
    if vehicle.battery:
        assert 1 - bench.drive.charge == pytest.approx(1 - run.end.charge, rel=0.003)


@pytest.mark.parametrize("name", VEHICLES)
def test_both_trains_gather_speed_alike_flat_out(name):
    level, vehicle = line([0, 6000], [(0, 160)]), VEHICLES[name]
    run, bench = fastest(lay_out(level, vehicle, [0, 1])[0]), Train(vehicle, Track(level, 1), 0)
    while bench.position < 400:
        free = (
            bench.traction(bench.speed) - bench.total_resistance(bench.position, bench.speed)
        ) / bench.inertia
        bench.move(min(free, vehicle.acceleration_limit), 0.02)
    assert bench.speed == pytest.approx(
        np.interp(bench.position, run.segment.positions, run.speeds), rel=0.003
    )


def test_the_benchs_battery_goes_flat_too():
    bench = Train(with_battery_mass(train("battery_railcar"), 20), Track(HILLY, 1), 0)
    with pytest.raises(OperationError, match=r"The battery is flat at \d+ m"):
        for _ in range(1000):
            bench.move(0.1, 0.1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("traction")
    for name, text in FILES.items():
        write(folder / name, text)
    return folder


def coasting_point(record):
    return next(sample.position for sample in record.samples if sample.answer.mode == "COAST")


@pytest.mark.parametrize(
    ("vehicle", "options"),
    [
        ("diesel_railcar.toml", {}),
        ("battery_railcar.toml", {}),
        ("eu07.toml", {"supply": "weak.toml"}),
        ("et22.toml", {"rail": "wet"}),
    ],
)
def test_the_advised_train_keeps_the_plans_time_and_energy(folder, vehicle, options):
    options = {key: folder / value if value in FILES else value for key, value in options.items()}
    made = planned(folder / "line.csv", TABLES / vehicle, supplement_percent=8, **options)
    record, plan = drive(made), made[0]
    assert -3 < record.late < 2
    assert record.energy == pytest.approx(DutyCycle.of(plan.runs, 30).balance.net, rel=0.02)


@pytest.fixture(scope="module")
def hot_trip(folder):
    """As driven, and the plan's energy."""
    made = planned(folder / "line.csv", folder / "hot.toml", supplement_percent=8)
    return drive(made), DutyCycle.of(made[0].runs, 30).balance.net


def test_hot_motors_keep_the_plans_time_on_no_more_than_its_energy(hot_trip):
    record, planned_energy = hot_trip
    # The unit forecasts with a segment's mean cap, and motors that have cooled at a stop give more at first.
    assert -5 < record.late < 2
    assert 0.97 < record.energy / planned_energy < 1.02


@pytest.mark.xfail(strict=True, reason="the plan assumes the heat of running flat out, and so is 2.0 % high")
def test_the_plan_for_hot_motors_is_within_2_percent_of_the_trip(hot_trip):
    record, planned_energy = hot_trip
    assert record.energy == pytest.approx(planned_energy, rel=0.02)


def test_a_weak_supply_changes_the_table_and_the_advice(folder):
    files = folder / "line.csv", TABLES / "eu07.toml"
    weak = planned(*files, supplement_percent=8, supply=folder / "weak.toml", to="B")
    strong = planned(*files, running_time_s=sum(weak[0].times), to="B")
    assert coasting_point(drive(weak)) > coasting_point(drive(strong)) + 200
    misled = drive(strong, vehicle=weak[0].segments[0].vehicle)
    informed = drive(weak)
    second = weak[0].ladders[0].curve().worth_at(weak[0].times[0])  # a later arrival is no saving
    assert misled.energy + second * misled.late > informed.energy + second * informed.late


@pytest.mark.parametrize(("name", "part"), [("diesel_railcar", "[diesel]"), ("battery_railcar", "[battery]")])
def test_a_small_engine_or_battery_changes_the_table_and_the_advice(folder, name, part):
    text = (TABLES / f"{name}.toml").read_text("utf-8")
    smaller = text.replace(", [360, 88], [485, 122]", "").replace("power_kw = 225", "power_kw = 120")
    assert part in text and smaller != text
    weak = planned(
        folder / "line.csv", write(folder / f"small_{name}.toml", smaller), supplement_percent=5, to="B"
    )
    strong = planned(folder / "line.csv", TABLES / f"{name}.toml", running_time_s=sum(weak[0].times), to="B")
    assert weak[0].ladders[0].shortest_time > strong[0].ladders[0].shortest_time + 10
    assert coasting_point(drive(weak)) > coasting_point(drive(strong)) + 200
