import json
import re
from dataclasses import replace

import numpy as np
import pytest

from coastwise.errors import InputError
from coastwise.formats.readers import read_vehicle
from coastwise.formats.supply import read_supply
from coastwise.optimiser.duty_cycle import DutyCycle
from coastwise.optimiser.indicators import indicators
from coastwise.optimiser.segment import lay_out
from coastwise.optimiser.strategies import fastest, optimal
from support.files import TABLES, write
from support.library import SUPPLY, train
from support.models import line, made_segment

TRAM = (TABLES / "tram.toml").read_text(encoding="utf-8")
NUMBERS = [match for match in re.finditer(r"(?m)^(\w+) = ([\d.]+)", TRAM) if match[1] != "version"]


def outcome(path):
    segment = made_segment(read_vehicle(path), 3000, [(0, 30), (200, 90)], [(0, -30), (100, 25), (1500, -45)])
    quick = fastest(segment)
    return quick.time, quick.balance.net, optimal(segment, 900).balance.net


@pytest.mark.parametrize("number", NUMBERS, ids=lambda match: match[1])
def test_every_parameter_has_an_effect(tmp_path, number):
    changed = TRAM[: number.start(2)] + f"{float(number[2]) * 0.4:f}" + TRAM[number.end(2) :]
    assert outcome(write(tmp_path / "tram.toml", changed)) != outcome(TABLES / "tram.toml")


def test_units_are_converted_and_an_effort_table_is_interpolated():
    railcar = read_vehicle(TABLES / "railcar.toml")
    assert (railcar.mass, railcar.inertia) == pytest.approx((77e3, 77e3 + 4.2e3))
    assert railcar.resistance(np.array([100 / 3.6])) == pytest.approx(1300 + 1200 + 4500)
    assert railcar.traction.at(np.array([40 / 3.6])) == pytest.approx(43e3)
    assert not railcar.has_electric_brake


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("length_m", "lenght_m", r'tram.toml, line 10: "lenght_m" is not known. Did you mean "length_m"'),
        ("[comfort]", "[confort]", 'Did you mean "comfort"'),
        ("[comfort]", "[comfort]\nlength_m = 3", r"Move it above \[comfort]"),
        ("percent = 86", "percent = 0.9", "is 0.9 %. If 90 % is meant, write 90"),
        ("percent = 10", "percent = 1.08", "too small"),
        ("mass_t = 40", "mass_t = 40000", "line 6: mass_t must be from 1 to 20000"),
        ("mass_t = 40", 'mass_t = "40"', "is not a number"),
        ("mass_t = 40", "mass_t = 40,5", "not TOML.*line 6"),
        ("mass_t = 40", "", "mass_t is missing"),
        ("# table_kmh_kn = [[0,", "table_kmh_kn = [[30,", "pair 2: 22 km/h is not above"),
        ("version = 1", "version = 2", "newer than this Coastwise"),
    ],
)
def test_a_wrong_vehicle_is_refused_by_name(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_vehicle(write(tmp_path / "tram.toml", TRAM.replace(old, new)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"efficiency traction": {"unit": "%", "value": 0.9}}, '"efficiency traction" is 0.9 %'),
        ({"max tracton power": {"unit": "kW", "value": 900}}, 'Did you mean "max traction power"'),
        ({"max traction power": {"unit": "kW", "value": 0}}, '"max traction power": the value must be'),
        ({"mass": {"unit": "lb", "value": 9000}}, 'the unit "lb" is not known'),
        ({"mass": 278000}, '"mass": "unit" is missing'),
    ],
)
def test_a_wrong_ttobench_train_is_refused_by_name(tmp_path, yizhuang, change, message):
    document = json.loads(yizhuang[1].read_text()) | change
    with pytest.raises(InputError, match=message):
        read_vehicle(write(tmp_path / "train.json", json.dumps(document)))


def library_numbers(name):
    text = (TABLES / f"{name}.toml").read_text(encoding="utf-8")
    matches = re.finditer(r"(?m)^(\w+) = ([\d.]+)", text)
    return [pytest.param(match, id=f"{name}-{match[1]}") for match in matches if match[1] != "version"]


def every_figure(vehicle):
    stops = line([0, 1500, 4000], [(0, 30), (200, 160)], [(0, 3), (2500, -12)])
    found = indicators(DutyCycle.of([fastest(each) for each in lay_out(stops, vehicle, range(3))], 30))
    speeds = np.linspace(0, 30, 7)
    return found, vehicle.service_force(speeds).tolist(), vehicle.heating


@pytest.mark.parametrize(
    "number", [each for name in ("ep09", "battery_railcar") for each in library_numbers(name)]
)
def test_every_parameter_of_wagons_motors_and_batteries_has_an_effect(tmp_path, number):
    text, value = number.string, float(number[2])
    changed = {"mass_t": 1.25 * value, "driven_mass_t": 0.2 * value}.get(
        number[1], round(0.6 * value, 6) or 50
    )
    changed = int(changed) if number[1] in ("count", "axles") else changed
    vehicles = [
        read_vehicle(write(tmp_path / "train.toml", each)).under(winter="[battery]" in text)
        for each in (text, f"{text[: number.start(2)]}{changed}{text[number.end(2) :]}")
    ]
    assert every_figure(vehicles[0]) != every_figure(vehicles[1])


@pytest.mark.parametrize("number", library_numbers("supply_3kv"))
def test_every_parameter_of_a_supply_has_an_effect(tmp_path, number):
    text = f"{number.string[: number.start(2)]}{0.95 * float(number[2])}{number.string[number.end(2) :]}"
    changed = read_supply(write(tmp_path / "supply.toml", text))
    vehicle = replace(train("ep09"), regeneration_efficiency=0.8)
    assert every_figure(vehicle.under(changed)) != every_figure(vehicle.under(SUPPLY))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("ep08", "axles = 4", "axles = 4\na_kn = 2", 'a_kn has no effect with formula = "locomotive"'),
        ("ep08", '"polish"', '"rockl"', 'Did you mean "roeckl"'),
        ("ep08", "count = 8", "count = 8.5", "Give a whole number"),
        ("ep08", "driven_mass_t = 80", "driven_mass_t = 440", "driven_mass_t must be from 0.5 to 80"),
        ("ep08", "continuous_kw = 2000", "", r"continuous_kw is missing. Add it under \[motors]"),
        ("ep08", "loss_percent = 55", "loss_percent = 0.55", "loss_percent must be from 2"),
        ("diesel_railcar", "[[0, 5], ", "[", "does not say what idling takes"),
        ("diesel_railcar", "[485, 122]", "[485, 80]", "must rise with power"),
        ("diesel_railcar", "[485, 122]", "[4850, 122]", "over 60 % efficient"),
        (
            "diesel_railcar",
            "[comfort]",
            "[battery]\ncapacity_kwh = 9\n[comfort]",
            r"cannot go with \[diesel]",
        ),
        ("diesel_railcar", "= 80 ", "= 80\nlow_voltage_power_percent = 70 ", "no effect on a train with no"),
        ("battery_railcar", "power_kw = 225", "power_kw = 5", "leave nothing for traction"),
        ("battery_railcar", "[3, 86.67]", "[3, 60]", "from 2.1 h to 3 h"),
        ("supply_3kv", "no_load_v = 3600", "no_load_v = 3.6", "no_load_v must be from 3000 to 4000"),
        ("supply_3kv", "substation_spacing_m = 20000", "substations_m = [0, 18.5]", "positions in metres"),
        ("supply_3kv", "substation_spacing_m = 20000", "", "there is no substation"),
        ("supply_3kv", "accepted", "substations_m = [0]\naccepted", "no effect beside substations_m"),
    ],
)
def test_a_wrong_part_or_supply_is_refused_by_name(tmp_path, name, old, new, message):
    text = (TABLES / f"{name}.toml").read_text(encoding="utf-8")
    read = read_supply if name.startswith("supply") else read_vehicle
    with pytest.raises(InputError, match=message):
        read(write(tmp_path / "file.toml", text.replace(old, new)))


@pytest.mark.parametrize(
    ("name", "conditions", "message"),
    [
        ("diesel_railcar", {"supply": SUPPLY}, "draws nothing from a supply"),
        ("tram", {"rail": "wet"}, "Add driven_mass_t"),
        ("emu", {"winter": True}, "only on a battery"),
    ],
)
def test_a_condition_that_could_have_no_effect_is_refused(name, conditions, message):
    with pytest.raises(InputError, match=message):
        train(name).under(**conditions)


def test_a_misspelt_key_is_named_before_the_key_that_is_missing_for_it(tmp_path):
    text = (TABLES / "ep08.toml").read_text(encoding="utf-8").replace("mass_each_t", "mas_each_t")
    with pytest.raises(InputError, match=r'(?s)"wagons.mas_each_t" is not known.*mass_each_t is missing'):
        read_vehicle(write(tmp_path / "ep08.toml", text))
